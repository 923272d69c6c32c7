"""Confidence intervals over replications."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from statistics import fmean, stdev

_CONFIDENCE = 0.95


def student(freedom: int) -> float:
    """The t within which 95% of Student's distribution lies.

    >>> [round(student(freedom), 3) for freedom in (1, 2, 4, 9, 30)]
    [12.706, 4.303, 2.776, 2.262, 2.042]
    """
    return bisect_left(range(2_000_000), _CONFIDENCE, key=lambda t: _within(t / 100_000, freedom)) / 100_000


def interval(values: Sequence[float], weights: Sequence[int]) -> tuple[float, float | None]:
    """The mean, and half the width of its interval. One value has none."""
    mean, count = fmean(values, weights), len(values)
    return mean, student(count - 1) * stdev(values) / math.sqrt(count) if count > 1 else None


def _within(t: float, freedom: int) -> float:
    """Abramowitz and Stegun, 26.7.3 and 26.7.4."""
    angle, is_odd = math.atan(t / math.sqrt(freedom)), freedom % 2
    term, total = math.cos(angle) if is_odd else 1.0, 0.0
    for power in range(is_odd, freedom - 1, 2):
        total += term
        term *= math.cos(angle) ** 2 * (power + 1) / (power + 2)
    return 2 / math.pi * (angle + math.sin(angle) * total) if is_odd else math.sin(angle) * total
