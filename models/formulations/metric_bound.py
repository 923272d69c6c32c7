"""A relaxation of expansion with no routes: purchases that hold loads h, of which only some inequalities are known.

    Σ length[c] × h[c] ≥ need,  for each given metric

A cut is the metric whose lengths are 1, and its row is also rounded to whole modules (``expansion.py``). Lengths round
up and needs down, by more than a solver's tolerance, so that no true expansion lies on the edge of a row.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planner.engine.model_terms import ShortCutSet
from planner.engine.scenarios.solution import ScenarioObjective
from planner.models.formulations.scenarios import HeldLoadModel
from planner.models.program import Answer, Matrix
from planner.runtime.compiled import Floats

_STEPS = 2**16  # in the longest length of a metric, and about in its need


class Inequality(NamedTuple):
    """Every plan has held loads that, times these lengths by arc, add up to `need` or more."""

    lengths: Floats
    need: float


class MetricBound(HeldLoadModel):
    """The relaxation. It is for a floating-point solver, and its solutions are capacities and not routes."""

    def __init__(
        self, objective: ScenarioObjective, metrics: Sequence[Inequality], cut_sets: Sequence[ShortCutSet]
    ) -> None:
        super().__init__(objective, cut_sets, exact=False)
        lengths = np.array([metric.lengths for metric in metrics]).reshape(len(metrics), len(self.held))
        longest = lengths.max(axis=1, initial=0)
        needs = np.array([metric.need for metric in metrics]) / longest / self.unit
        rows = self.program.rows(len(metrics), lower=needs * (1 - 1 / _STEPS))
        row, arc = np.nonzero(lengths)
        self.program.terms(rows[row], self.held[arc], np.ceil(lengths[row, arc] / longest[row] * _STEPS) / _STEPS)
        self.objective.add_to(self)

    def matrix(self) -> Matrix:
        """Return the program. No digit of a bandwidth matters in it that is finer than the margin on its rows."""
        matrix = self.program.matrix()
        return matrix._replace(steps=min(matrix.steps, _STEPS))

    def loads_paid_for(self, answer: Answer) -> Floats | None:
        """Return the most that each arc could hold at no more than the answer's cost."""
        if answer.values is None:
            return None
        assert self.purchases is not None
        bought = self.purchases.bought(answer.values).repeat(self.problem.arcs_per_link)
        held = answer.values[self.held] * self.unit
        return np.where(self.objective.arc_costs > 0, held, self.problem.graph.capacity + bought)
