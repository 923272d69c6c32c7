"""The path formulation: a binary variable x[d, p] for each given route p of demand d.

    load[c] = Σ amount[d, p, c] × x[d, p] over the routes that take arc c

It is exact for a demand whose routes are all given, such as one with `paths` or a pinned one. Over candidate routes it
proves nothing, since other routes exist.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from planner.engine.problem import Problem
from planner.engine.route_rules import end_to_end
from planner.graph.simple_paths import Path
from planner.models.formulations.scaling import Loads
from planner.models.program import Program
from planner.runtime.compiled import Floats, Ints


class PathColumns:
    """Adds a variable for each route to a program. `taken` has those, and `demand` whose each is."""

    def __init__(self, program: Program, problem: Problem, routes: Mapping[int, Iterable[Path]], unit: float) -> None:
        self._problem = problem
        self._columns = [(demand, route) for demand, own in routes.items() for route in own]
        self.demand = np.array([demand for demand, _ in self._columns], np.int64)
        self.taken = program.variables(len(self._columns), 1)
        self._variable_of = dict(zip(self._columns, self.taken.tolist(), strict=True))
        sizes, arcs = end_to_end([route for _, route in self._columns])
        takings = problem.takings(self.demand, sizes, arcs)
        self.loads = Loads(self.taken[takings.owner], takings.resource, takings.amount / unit)

    def variable_of(self, demand: int, route: Path | None) -> int | None:
        """Return the variable of a demand's route, if it has one."""
        return None if route is None else self._variable_of.get((demand, route))

    def of_demand(self, demand: int) -> list[tuple[int, Path]]:
        """Return the variable and the arcs of each of a demand's routes."""
        own = np.flatnonzero(self.demand == demand).tolist()
        return [(int(self.taken[column]), self._columns[column][1]) for column in own]

    def counted_uses(self) -> tuple[Ints, Ints]:
        """Return the variables of the routes that take counted resources, and beside each such a resource."""
        counted = [self._problem.resources_of(demand, route)[len(route) :] for demand, route in self._columns]
        sizes, resources = end_to_end(counted)
        return self.taken.repeat(sizes), resources

    def routes(self, values: Floats) -> dict[int, Path]:
        """Return the route of each demand that takes one of these in a solution."""
        return dict(self._columns[column] for column in np.flatnonzero(values[self.taken] > 0).tolist())
