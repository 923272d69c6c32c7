"""The objective of ``max-admitted`` over timed demands: the weight that a placement leaves out."""

import math
from collections.abc import Sequence

import numpy as np

from planner.engine.admission_weights import AdmissionWeights
from planner.engine.incumbent import SearchObjective, Value
from planner.graph.arrays import Arrays
from planner.graph.timetable import Placement
from planner.problem.plan import Objective
from planner.runtime.compiled import Ints


class WeightLeftOut(SearchObjective[Placement]):
    """Leave out the least weight of the highest priority, then of the next, and at last the fewest demands.

    A *tier* is the rank of a priority, from 0 for the lowest. A value is one integer in a mixed radix, with a digit for
    each tier, so that values compare as the priorities ask. A bound has the same form.

    Attributes:
        weight: By demand, in whole units. It rounds up, so that a bound holds for the instance.
        is_rounded: If so, two placements that tie here may differ in truth, so a tie bounds no lower tier.
    """

    def __init__(self, arrays: Arrays, admit: str) -> None:
        self._demands = arrays.instance.demands
        self._tiers = arrays.tiers
        self._weights = AdmissionWeights(arrays, admit)
        self.weight = self._weights.whole
        self.is_rounded = self._weights.are_rounded
        self._totals = self.by_tier(np.arange(len(self._demands)))

    def by_tier(self, demands: Ints) -> list[int]:
        """Return the weight of these demands in each tier."""
        tier_count = int(self._tiers.max(initial=-1)) + 1
        return [int(weight) for weight in np.bincount(self._tiers[demands], self.weight[demands], tier_count)]

    def in_tier(self, tier: int) -> Ints:
        """Return the weights of one tier's demands, and 0 for all others."""
        weights: Ints = self.weight * (self._tiers == tier)
        return weights

    def encode(self, by_tier: Sequence[int]) -> int:
        """Return the least value of a placement that leaves out these weights."""
        value = 0
        for total, weight in zip(reversed(self._totals), reversed(by_tier), strict=True):
            value = value * (total + 1) + min(weight, total)
        return value * (len(self._demands) + 1)

    def decode(self, value: Value) -> list[int]:
        """Return the weight in each tier that a value or a bound stands for."""
        rest = int(value) // (len(self._demands) + 1)
        by_tier = []
        for total in self._totals:
            rest, weight = divmod(rest, total + 1)
            by_tier.append(weight)
        return by_tier

    def value(self, solution: Placement) -> int:
        """Return the value of a placement, which must overload nothing."""
        left_out = solution.left_out
        return self.encode(self.by_tier(left_out)) + len(left_out)

    def gap(self, value: Value, bound: Value) -> float:
        """Return the lowest tier's gap, as a share of the most that it could admit. The others must have none."""
        left_out = self.decode(value)
        least = self.decode(bound)
        if left_out[1:] != least[1:]:
            return math.inf
        if left_out[:1] <= least[:1]:
            return 0.0
        return (left_out[0] - least[0]) / (self._totals[0] - least[0])

    def shows_fit(self, solution: Placement) -> bool:
        """Return whether the placement leaves nothing out."""
        return solution.fits

    def reported(self, name: str, placement: Placement, bound: Value) -> Objective:
        """Return the objective for a plan: what is admitted and its bound, in the instance's own numbers."""
        is_placed = np.ones(len(self._demands), bool)
        is_placed[placement.left_out] = False
        return self._weights.summary(name, is_placed, self.decode(bound))
