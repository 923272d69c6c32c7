"""``min-cost``: the least Σ cost × load, with every demand placed within capacity."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from operator import mul

import numpy as np

from planner.engine.model_terms import ModelTerms
from planner.engine.objectives.base import RoutingObjective
from planner.graph.arrays import to_units
from planner.graph.routes import Routes
from planner.problem.loads import Usage
from planner.problem.numbers import Number, exactly
from planner.problem.records import Link
from planner.runtime.compiled import Floats, Ints

_HIGHEST_COST = 2**30


class MinCost(RoutingObjective):
    """Costs with too many digits round down, so that a bound holds for the instance."""

    name = "min-cost"

    def value_of(self, routes: Routes) -> int:
        # The sum may be too large for an array's integers.
        return sum(map(mul, self._whole_costs[0].tolist(), self.loads_of(routes).tolist()))

    @property
    def value_step(self) -> int:
        return self.load_step * math.gcd(*self._whole_costs[0].tolist())

    @property
    def arc_costs(self) -> Floats:
        return self._whole_costs[0].astype(np.float64)

    def add_to(self, model: ModelTerms) -> None:
        model.keep_capacities()
        model.minimize_load(self.arc_costs)

    @property
    def unit(self) -> Fraction:
        return Fraction(10) ** -(self.problem.shift + self._whole_costs[1])

    def exact_value(self, loads: Sequence[Usage]) -> Fraction:
        with exactly():
            return Fraction(sum(entry.load * _cost_of(entry.link) for entry in loads))

    @cached_property
    def _whole_costs(self) -> tuple[Ints, int]:
        """Each arc's cost as a whole number, and the power of ten that made it so."""
        costs = [_cost_of(link) for link in self.problem.instance.links]
        whole, shift = to_units(costs, max(costs, default=0), _HIGHEST_COST, math.floor)
        return whole.repeat(self.problem.arcs_per_link), shift


def _cost_of(link: Link) -> Number:
    return 1 if link.cost is None else link.cost
