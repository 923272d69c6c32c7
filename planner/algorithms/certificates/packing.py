"""Bin packing, item by item from the largest, decided exactly where that is quick."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate

from planner.problem.numbers import Number


def can_pack(sizes: Sequence[Number], bins: Sequence[Number], most_steps: int) -> bool | None:
    """Whether each size fits, whole, in some bin. None if that takes too long to tell."""
    if not bins:
        return not sizes
    fractions = sorted((Fraction(size) for size in sizes if size), reverse=True)
    if not fractions:
        return True
    scale = math.lcm(*(size.denominator for size in fractions))
    unit = Fraction(math.gcd(*(int(size * scale) for size in fractions)), scale)
    items = [int(size / unit) for size in fractions]
    start = tuple(sorted(Fraction(room) // unit for room in bins))
    # The largest items up to any one size need that many places of that size.
    for size, count in {size: count for count, size in enumerate(items, 1)}.items():
        if sum(room // size for room in start) < count:
            return False
    left = list(accumulate(reversed(items)))[::-1]
    stack, seen, steps = [(0, start)], set(), 0
    while stack:
        at, rooms = stack.pop()
        if at == len(items):
            return True
        rooms = tuple(room for room in rooms if room >= items[-1])
        if sum(rooms) < left[at] or (at, rooms) in seen:
            continue
        seen.add((at, rooms))
        if (steps := steps + len(rooms) ** 2 + 4) > most_steps:
            return None
        for place, room in reversed(list(enumerate(rooms))):
            if room >= items[at]:
                stack.append((at + 1, tuple(sorted([*rooms[:place], room - items[at], *rooms[place + 1 :]]))))
    return False
