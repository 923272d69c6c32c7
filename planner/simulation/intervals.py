"""Confidence intervals over replications."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from statistics import fmean, stdev

_CONFIDENCE = 0.95
_STEPS_A_UNIT = 100_000  # t is found to five decimals
_HIGHEST_T = 20


def student(freedom: int) -> float:
    """Return the t within which 95% of Student's distribution lies.

    >>> [round(student(freedom), 3) for freedom in (1, 2, 4, 9, 30)]
    [12.706, 4.303, 2.776, 2.262, 2.042]
    """
    steps = range(_HIGHEST_T * _STEPS_A_UNIT)
    least = bisect_left(steps, _CONFIDENCE, key=lambda step: _share_within(step / _STEPS_A_UNIT, freedom))
    return least / _STEPS_A_UNIT


def interval(values: Sequence[float], weights: Sequence[int]) -> tuple[float, float | None]:
    """Return the mean, and half the width of its interval. One value has no interval."""
    mean = fmean(values, weights)
    count = len(values)
    if count == 1:
        return mean, None
    return mean, student(count - 1) * stdev(values) / math.sqrt(count)


def _share_within(t: float, freedom: int) -> float:
    """Return the share of Student's distribution between −t and t: Abramowitz and Stegun, 26.7.3 and 26.7.4."""
    angle = math.atan(t / math.sqrt(freedom))
    is_odd = freedom % 2 == 1
    term = math.cos(angle) if is_odd else 1.0
    total = 0.0
    for power in range(freedom % 2, freedom - 1, 2):
        total += term
        term *= math.cos(angle) ** 2 * (power + 1) / (power + 2)
    if is_odd:
        return 2 / math.pi * (angle + math.sin(angle) * total)
    return math.sin(angle) * total
