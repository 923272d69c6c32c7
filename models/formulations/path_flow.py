"""The path formulation, over given candidate routes.

    Σ x[d, p] over the candidates p of demand d = 1 − y[d],  with x binary
    load[c] = Σ bandwidth[d] × x[d, p] over the candidates that take resource c

Other routes exist, so it proves nothing: neither its bound nor its infeasibility counts.
"""

from collections.abc import Collection, Sequence
from itertools import chain

import numpy as np

from planner.engine.goal import Goal
from planner.graph.routes import Routes
from planner.models.formulations.routing import Path, Routing
from planner.runtime.compiled import Floats, Ints


class PathFlow(Routing):
    """The formulation. `candidates` has the routes of each demand in `free`."""

    complete = False

    def __init__(
        self,
        goal: Goal,
        free: Ints,
        candidates: Sequence[Collection[tuple[int, ...]]],
        around: Routes | None = None,
        *,
        exact: bool,
    ) -> None:
        super().__init__(goal, free, around, exact=exact)
        self._candidates = list(chain.from_iterable(candidates))
        self._of = np.arange(len(free)).repeat([len(paths) for paths in candidates])
        self.taken = self.program.variables(len(self._of), 1)
        self._admission()
        self._one_route_each()
        hops = np.array([len(path) for path in self._candidates], np.int64)
        resources = np.fromiter(chain.from_iterable(self._candidates), np.int64)
        amounts = self.bandwidth[self._of].repeat(hops) / self.unit
        self._capacities_and_objective(self.taken.repeat(hops), resources, amounts)

    def _one_route_each(self) -> None:
        """A demand takes one of its candidates, or is left out."""
        rows = self.program.rows(len(self.free), lower=1, upper=1)
        self.program.terms(rows[self._of], self.taken, 1)
        self.program.terms(rows[: len(self.left_out)], self.left_out, 1)

    def _paths(self, values: Floats) -> list[Path | None]:
        paths: list[Path | None] = [None] * len(self.free)
        for at in np.flatnonzero(values[self.taken] > 0).tolist():
            paths[self._of[at]] = self._candidates[at]
        return paths

    def _fill(self, values: Floats, paths: Sequence[Path | None]) -> None:
        taken = [None if path is None else tuple(path) for path in paths]
        values[self.taken] = [taken[of] == path for of, path in zip(self._of.tolist(), self._candidates, strict=True)]
