"""What each demand counts for under ``max-admitted``: its bandwidth, its value, or one."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING
from fractions import Fraction
from functools import cached_property
from itertools import zip_longest

import numpy as np

from planner.engine.incumbent import Value
from planner.graph.arrays import Arrays, to_units
from planner.problem.errors import Fault, quoted, raise_faults
from planner.problem.instance import Instance
from planner.problem.numbers import Number, exactly, ratio, to_decimal
from planner.problem.plan import Objective, Tier
from planner.problem.unfolding import Piece, own_bandwidth
from planner.runtime.compiled import Marks

_MOST_TOTAL = 2**51


class AdmissionWeights:
    """`whole` has the weights in `unit`s. With too many digits they round up, so that a bound still holds."""

    def __init__(self, arrays: Arrays, admit: str) -> None:
        self._arrays = arrays
        self._admit = admit
        self._exact = _weights_of(arrays.instance, admit)
        with exactly():
            self._total = sum(self._exact)
        self.whole, shift = to_units(self._exact, self._total, _MOST_TOTAL, math.ceil)
        self.unit = Fraction(10) ** -shift

    @cached_property
    def are_rounded(self) -> bool:
        """If so, two plans that tie here may differ in truth, so a tie on a higher priority bounds no lower one."""
        return int(self.whole.sum()) * self.unit != Fraction(self._total)

    @cached_property
    def priorities(self) -> list[int]:
        """The priority of each tier, the lowest first."""
        return sorted({demand.priority or 0 for demand in self._arrays.instance.demands})

    def by_tier(self, is_counted: Marks) -> list[int]:
        """Return the weight of the marked demands in each priority, the lowest first."""
        sums = np.bincount(self._arrays.tiers, self.whole * is_counted)
        return [int(weight) for weight in sums]

    def summary(self, name: str, is_placed: Marks, least_left_out: Sequence[Value]) -> Objective:
        """Return what is admitted, given a bound on the weight that each priority leaves out, the lowest first."""
        tiers = self._tiers(is_placed, least_left_out)[::-1]
        with exactly():
            value = sum(tier.value for tier in tiers)
            bound = sum(tier.bound for tier in tiers)
            gap = max((ratio(tier.bound - tier.value, tier.bound) for tier in tiers), default=0.0)
        return Objective(name, value, bound, not gap, gap, self._admit, tuple(tiers) if len(tiers) > 1 else ())

    def _tiers(self, is_placed: Marks, least_left_out: Sequence[Value]) -> list[Tier]:
        demands = self._arrays.instance.demands
        priorities = self.priorities
        admitted: list[Number] = [0] * len(priorities)
        offered: list[Number] = [0] * len(priorities)
        with exactly():
            for weight, tier, is_admitted in zip(self._exact, self._arrays.tiers.tolist(), is_placed, strict=True):
                offered[tier] += weight
                if is_admitted:
                    admitted[tier] += weight
        totals = self.by_tier(np.ones(len(demands), bool))
        most = [
            to_decimal((total - left_out) * self.unit, ROUND_CEILING)
            for total, left_out in zip_longest(totals, least_left_out, fillvalue=0)
        ]
        return [Tier(priority, admitted[at], min(offered[at], most[at])) for at, priority in enumerate(priorities)]


def _weights_of(instance: Instance, admit: str) -> list[Number]:
    if admit == "demands":
        return [demand.count if isinstance(demand, Piece) else 1 for demand in instance.demands]
    if admit == "value":
        raise_faults(
            Fault(f"demand {quoted(demand.id)} has no value. Give it one, or use --admit bandwidth.", "demands", at)
            for at, demand in enumerate(instance.demands)
            if demand.value is None
        )
        return [demand.value or 0 for demand in instance.demands]
    return list(map(own_bandwidth, instance.demands))
