"""Bin packing, item by item from the largest, decided exactly where that is quick."""

import math
from bisect import bisect_left, insort
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate

from planner.problem.numbers import Number, exactly

_STEPS_A_STATE = 4  # beside those that grow with the number of bins


def packs_greedily(sizes: Sequence[Number], bins: Sequence[Number]) -> bool:
    """Return whether each size, the largest first, fits the fullest bin that can take it (best fit decreasing)."""
    spare = sorted(bins)
    with exactly():
        for size in sorted(sizes, reverse=True):
            fullest = bisect_left(spare, size)
            if fullest == len(spare):
                return False
            insort(spare, spare.pop(fullest) - size)
    return True


def can_pack(sizes: Sequence[Number], bins: Sequence[Number], most_steps: int) -> bool | None:
    """Return whether each size fits, whole, in some bin. None if that takes too long to tell."""
    if not bins:
        return not sizes
    fractions = sorted((Fraction(size) for size in sizes if size), reverse=True)
    if not fractions:
        return True
    scale = math.lcm(*(size.denominator for size in fractions))
    unit = Fraction(math.gcd(*(int(size * scale) for size in fractions)), scale)
    items = [int(size / unit) for size in fractions]
    capacities = tuple(sorted(Fraction(capacity) // unit for capacity in bins))
    return _has_enough_places(items, capacities) and _search(items, capacities, most_steps)


def _has_enough_places(items: Sequence[int], capacities: Sequence[int]) -> bool:
    """Return whether the largest items, down to any one size, have that many places of that size."""
    at_least_as_large = {size: count for count, size in enumerate(items, 1)}
    return all(sum(capacity // size for capacity in capacities) >= count for size, count in at_least_as_large.items())


def _search(items: Sequence[int], capacities: tuple[int, ...], most_steps: int) -> bool | None:
    """Search depth first. A state is the number of items that are packed, and what the bins have to spare, sorted."""
    still_to_pack = list(accumulate(reversed(items)))[::-1]
    stack = [(0, capacities)]
    seen = set()
    steps = 0
    while stack:
        packed, spare = stack.pop()
        if packed == len(items):
            return True
        spare = tuple(space for space in spare if space >= items[-1])
        if sum(spare) < still_to_pack[packed] or (packed, spare) in seen:
            continue
        seen.add((packed, spare))
        steps += len(spare) ** 2 + _STEPS_A_STATE
        if steps > most_steps:
            return None
        for place in reversed(range(len(spare))):
            if spare[place] >= items[packed]:
                after = sorted([*spare[:place], spare[place] - items[packed], *spare[place + 1 :]])
                stack.append((packed + 1, tuple(after)))
    return False
