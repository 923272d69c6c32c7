"""Bin packing, decided by bin completion: one bin after another is filled with each set of items that matters.

A set matters if no further item fits beside it, and if the bin then wastes no more than all bins together can spare.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from planner.checking.claims import Unconfirmed
from planner.problem.numbers import Number

Counts = tuple[int, ...]  # how many items there are of each size

_MOST_STEPS = 1_500_000
_MOST_QUICK_STEPS = 100_000
_FIRST_STEPS = 2000  # for each search of the first round
_GROWTH = 4  # of that allowance, from one round to the next


class _Problem(NamedTuple):
    """The items' distinct sizes from the largest, how many there are of each, and the bins from the smallest."""

    sizes: list[int]
    counts: Counts
    bins: list[int]

    def largest(self, kinds: int) -> "_Problem":
        """Return the problem with only the items of so many sizes."""
        return _Problem(self.sizes[:kinds], self.counts[:kinds], self.bins)


def packs(items: Sequence[Number], bins: Sequence[Number], *, thorough: bool = True) -> bool:
    """Return whether each item fits, whole, in some bin. Raises Unconfirmed if that takes too long to tell."""
    if not bins:
        return not items
    problem = _in_whole_units(items, bins)
    if _packs_first_fit(problem):
        return True
    # If the largest items alone do not pack, the search need not try every way to add the small ones.
    undecided = list(range(1, len(problem.sizes) + 1))
    allowance = _FIRST_STEPS
    steps_left = _MOST_STEPS if thorough else _MOST_QUICK_STEPS
    while True:
        for kinds in undecided.copy():
            search = _Search(problem.largest(kinds), allowance)
            found = search.packs()
            if found is False:
                return False
            if found and kinds == len(problem.sizes):
                return True
            if found:
                undecided.remove(kinds)
            steps_left -= search.steps
            if steps_left <= 0:
                raise Unconfirmed("it has too many cases.")
        allowance *= _GROWTH


def _in_whole_units(items: Sequence[Number], bins: Sequence[Number]) -> _Problem:
    """Return the problem in units of the sizes' greatest common divisor."""
    counts = Counter(Fraction(item) for item in items if item)
    sizes = sorted(counts, reverse=True)
    denominator = math.lcm(*(size.denominator for size in sizes))
    divisor = math.gcd(*(int(size * denominator) for size in sizes))
    unit = Fraction(divisor or 1, denominator)
    return _Problem(
        sizes=[int(size / unit) for size in sizes],
        counts=tuple(counts[size] for size in sizes),
        bins=sorted(Fraction(capacity) // unit for capacity in bins),
    )


def _packs_first_fit(problem: _Problem) -> bool:
    free = list(problem.bins)
    for size, count in zip(problem.sizes, problem.counts, strict=True):
        for position, space in enumerate(free):
            taken = min(count, space // size)
            free[position] -= taken * size
            count -= taken
        if count:
            return False
    return True


class _OutOfSteps(Exception):
    pass


class _Search:
    """A depth-first search over the fillings of one bin after another, of at most so many `steps`."""

    def __init__(self, problem: _Problem, most_steps: int) -> None:
        self._sizes, self._counts, self._bins = problem
        self._most_steps = most_steps
        self.steps = 0

    def packs(self) -> bool | None:
        """Return whether the items pack, or None if the steps run out."""
        seen: set[tuple[int, Counts]] = set()
        stack = [iter([self._counts])]
        try:
            while stack:
                filled = len(stack) - 1
                left = next(stack[-1], None)
                if left is None:
                    stack.pop()
                elif not any(left):
                    return True
                elif (filled, left) not in seen and self._has_places(left, self._bins[filled:]):
                    seen.add((filled, left))
                    stack.append(self._fillings(left, filled))
        except _OutOfSteps:
            return None
        return False

    def _has_places(self, left: Counts, bins: list[int]) -> bool:
        """Return whether, for each size, the bins that can take it hold all from it upward, in number and in sum."""
        count = 0
        total = 0
        for size, more in zip(self._sizes, left, strict=True):
            if not more:
                continue
            self._step()
            count += more
            total += more * size
            usable = [capacity for capacity in bins if capacity >= size]
            if count > sum(capacity // size for capacity in usable) or total > sum(usable):
                return False
        return True

    def _fillings(self, left: Counts, position: int) -> Iterator[Counts]:
        """Yield the items that are left after each filling of a bin that matters, the fullest in large items first."""
        sizes = self._sizes
        from_size = [0] * (len(sizes) + 1)  # the sum of the items of each size and the smaller ones
        for kind in reversed(range(len(sizes))):
            from_size[kind] = from_size[kind + 1] + sizes[kind] * left[kind]
        spare = sum(self._bins[position:]) - from_size[0]
        stack: list[tuple[Counts, int, int]] = [((), self._bins[position], spare)]
        while stack:
            kept, free, most_waste = stack.pop()
            kind = len(kept)
            if free - from_size[kind] > most_waste:
                continue
            if kind == len(sizes):
                yield kept
                continue
            for taken in range(min(left[kind], free // sizes[kind]) + 1):
                self._step()
                # If an item stays out, the bin must end too full to take it.
                waste = most_waste if taken == left[kind] else min(most_waste, sizes[kind] - 1)
                stack.append(((*kept, left[kind] - taken), free - taken * sizes[kind], waste))

    def _step(self) -> None:
        self.steps += 1
        if self.steps > self._most_steps:
            raise _OutOfSteps
