"""The units in which a model counts: near 1 for the floating-point solvers, and whole for CP-SAT."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from planner.runtime.compiled import Floats, Ints

_LARGEST_AMOUNT = 64  # in a floating-point model, about
_LEVEL_TIMES_CAPACITY = 2.0**46  # the most that leaves U some thousand steps in 64 bits
_LOWEST_CEILING = 64.0  # of U
_ENOUGH_STEPS = 2.0**24
_MOST_ROW = 2.0**58
_MOST_STEPS = 2.0**51
_NO_CAPACITY = 2**62


class Loads(NamedTuple):
    """Terms of the arcs' loads: each variable puts its amount, in the model's unit, on its arc."""

    variable: Ints
    arc: Ints
    amount: Floats


class Owners(NamedTuple):
    """Whose each term of the loads is. The terms of one commodity on one arc add up to its `most` at most."""

    of_term: Ints
    most: Ints  # by commodity, as bandwidth
    step: Ints  # its load is a multiple of this bandwidth, or any number if this is 0


class UtilizationScale(NamedTuple):
    """How the rows ``load_factor × load ≤ level_factor × L`` are scaled, where U is L × `step`."""

    step: Fraction
    load_factor: Floats  # by arc
    level_factor: Floats
    most_steps: int
    is_capped: bool  # whether some solutions have more steps


def joined(parts: Sequence[Loads]) -> Loads:
    """Return the terms of all `parts`, of which there is at least one."""
    return Loads(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def power_of_two(value: float) -> float:
    """Return the greatest power of two up to `value`. Dividing by it loses no digit."""
    return 2.0 ** math.floor(math.log2(value))


def unit_for(amounts: Ints | Floats) -> float:
    """Return the unit in which a floating-point model should count `amounts`."""
    return power_of_two(float(amounts.max(initial=1)) / _LARGEST_AMOUNT)


def utilization_scale(capacity: Ints, most_load: int, unit: float | None) -> UtilizationScale:
    """Return the scale for loads that are counted in `unit`s, or that are whole if it is None."""
    highest = most_load / int(capacity[capacity > 0].min(initial=_NO_CAPACITY))
    if unit is not None:
        typical = power_of_two(max(most_load, 1) / max(1, int(capacity.sum())) / _LARGEST_AMOUNT)
        load_factor = unit / typical / np.maximum(capacity, 1)
        return UtilizationScale(Fraction(typical), load_factor, np.ones(len(capacity)), 0, False)
    largest = float(capacity.max(initial=1))
    ceiling = max(_LOWEST_CEILING, _LEVEL_TIMES_CAPACITY / largest)
    is_capped = highest > ceiling
    highest = min(highest, ceiling)
    # Two utilizations differ by 1 / largest² or more. Powers of two keep the products exact as floats.
    useful = power_of_two(min(4.0 * largest**2, _ENOUGH_STEPS * max(1, 1 / (highest or 1))) + 1)
    row_reach = max(2.0 * most_load, highest * largest, 1.0)
    safe = min(power_of_two(_MOST_ROW / row_reach), power_of_two(_MOST_STEPS / max(highest, 1)))
    steps = max(1.0, min(useful, safe))
    load_factor = np.full(len(capacity), steps)
    most_steps = math.ceil(highest * steps) + 1
    return UtilizationScale(Fraction(1 / steps), load_factor, capacity.astype(np.float64), most_steps, is_capped)
