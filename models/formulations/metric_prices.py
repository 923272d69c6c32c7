"""The linear relaxation of an expansion whose multipliers the checker can follow.

    minimize    Σ cost × n + Σ routing[c] × h[c]
    subject to  h[c] ≤ installed + Σ size × n,  for each arc c
                Σ length[c] × h[c] ≥ need,  for each given metric
                the roundings of what each given cut-set lacks (``rounding.py``)

n counts modules or units, and h are the held loads. Set-up costs are left out, and a limit on modules only caps h.
The bound is worked out from the duals, and holds whatever they are, so it does not rest on the solver.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planner.engine.capacity_options import CapacityOptions
from planner.engine.model_terms import ShortCutSet
from planner.engine.objectives.base import RoutingObjective
from planner.models.formulations.metric_bound import Inequality
from planner.models.formulations.rounding import Rounding, Supply
from planner.models.program import Floats, Ints, Program

_AMPLE = 2  # times all traffic: no link has a use for more capacity
_MARGIN_ON_ROWS = 1e-9  # for floats, and for the multipliers' last digits
_MARGIN_ON_COSTS = 1e-11


class RoundingPrice(NamedTuple):
    """The multiplier of a cut-set, which is known by its position, as it is rounded up to one size of module."""

    cut_set: int
    module: int
    price: float


class Multipliers(NamedTuple):
    """No expansion costs less than `bound`, as these multipliers show."""

    bound: float
    of_metrics: Floats
    of_roundings: list[RoundingPrice]


class MetricPrices:
    """The relaxation, as a `matrix` for a solver that gives duals."""

    def __init__(
        self,
        objective: RoutingObjective,
        options: Sequence[CapacityOptions],
        metrics: Sequence[Inequality],
        cut_sets: Sequence[ShortCutSet],
    ) -> None:
        self._objective = objective
        self._program = program = Program()
        total = max(1, int(objective.problem.demands.bandwidth.sum()))
        self._unit = total / max(1, len(options))
        self._supply = self._add_supply(options, _AMPLE * total)
        most_held = np.minimum(objective.widest, _AMPLE * total) / self._unit
        self._held = program.variables(objective.problem.arc_count, most_held, whole=False)
        program.minimize(self._held, objective.arc_costs * self._unit)
        self._cover_loads()
        self._metric_rows, self._metric_scales = self._add_metrics(metrics)
        self._roundings = [own for number, cut_set in enumerate(cut_sets) for own in self._round(number, cut_set)]
        self.matrix = program.matrix()

    def multipliers(self, duals: Floats) -> Multipliers:
        """Return the bound that follows from some duals, with those that the checker needs for it."""
        matrix, duals = self.matrix, duals.clip(0)
        earned = np.bincount(matrix.column, matrix.coefficient * duals[matrix.row], len(matrix.cost))
        reduced = matrix.cost * (1 - _MARGIN_ON_COSTS) - earned
        needed = matrix.row_lower - _MARGIN_ON_ROWS * np.abs(matrix.row_lower)
        bound = float(duals @ needed + reduced.clip(max=0) @ matrix.upper)
        priced = [RoundingPrice(cut_set, module, duals[row]) for row, cut_set, module in self._roundings if duals[row]]
        return Multipliers(bound, duals[self._metric_rows] / self._metric_scales, priced)

    def loads_paid_for(self, values: Floats) -> Floats:
        """Return the most that each arc could hold at no more than a solution's cost."""
        supply, problem = self._supply, self._objective.problem
        bought = np.bincount(supply.link, supply.amount * values[supply.variable], len(problem.instance.links))
        capacity = problem.graph.capacity + bought.repeat(problem.arcs_per_link)
        return np.where(self._objective.arc_costs > 0, values[self._held] * self._unit, capacity)

    def _add_supply(self, options: Sequence[CapacityOptions], ample: int) -> Supply:
        offers: list[tuple[int, int, float]] = [
            (link, *module) for link, own in enumerate(options) for module in own.modules
        ]
        offers += [(link, 0, own.rate * self._unit) for link, own in enumerate(options) if own.rate is not None]
        links, sizes = np.array([offer[:2] for offer in offers], np.int64).reshape(-1, 2).T
        variables = self._program.variables(len(offers), ample / np.where(sizes > 0, sizes, self._unit), whole=False)
        self._program.minimize(variables, [cost for _, _, cost in offers])
        return Supply(variables, links, sizes, self._unit)

    def _cover_loads(self) -> None:
        """An arc holds no more than is installed and bought on its link."""
        program, supply, problem = self._program, self._supply, self._objective.problem
        rows = program.rows(problem.arc_count, lower=-problem.graph.capacity / self._unit)
        program.terms(rows, self._held, -1)
        for side in range(problem.arcs_per_link):
            program.terms(rows[supply.link * problem.arcs_per_link + side], supply.variable, supply.amount / self._unit)

    def _add_metrics(self, metrics: Sequence[Inequality]) -> tuple[Ints, Floats]:
        """Add a row for each metric. Returns those, and by what each was divided."""
        lengths = np.array([metric.lengths for metric in metrics]).reshape(len(metrics), len(self._held))
        scales = lengths.max(axis=1, initial=0) * self._unit
        rows = self._program.rows(len(metrics), lower=np.array([metric.need for metric in metrics]) / scales)
        row, arc = np.nonzero(lengths)
        self._program.terms(rows[row], self._held[arc], lengths[row, arc] * self._unit / scales[row])
        return rows, scales

    def _round(self, number: int, cut_set: ShortCutSet) -> list[tuple[int, int, int]]:
        """Add the roundings of a cut-set. Returns the row of each, the cut-set's number and the module."""
        supply = self._supply.on(cut_set.links)
        added = []
        for module in supply.divisors():
            if cut_set.missing % module:
                rounding = Rounding.of(cut_set.missing, module)
                (row,) = self._program.rows(1, lower=rounding.parts).tolist()
                self._program.terms(row, supply.variable, supply.coefficients(rounding))
                added.append((row, number, module))
        return added
