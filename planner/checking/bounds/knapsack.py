"""The most profit that some items yield within a capacity, from above."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from fractions import Fraction
from itertools import accumulate

_MOST_BRANCHES = 30_000


class Knapsack:
    """Items, each a whole weight above 0 and a whole profit above 0."""

    def __init__(self, items: Iterable[tuple[int, int]]) -> None:
        self._items = list(items)
        # Two ratios of such numbers that differ at all do so by 1 / heaviest² or more.
        scale = max((weight for weight, _ in self._items), default=1) ** 2
        self._items.sort(key=lambda item: item[1] * scale // item[0], reverse=True)
        self.weights_before = [0, *accumulate(weight for weight, _ in self._items)]
        self._profits_before = [0, *accumulate(profit for _, profit in self._items)]

    def split_profit(self, capacity: Fraction) -> Fraction:
        """Return the most profit if items may be split."""
        whole = bisect_right(self.weights_before, math.floor(capacity)) - 1
        if whole == len(self._items):
            return Fraction(self._profits_before[whole])
        weight, profit = self._items[whole]
        return self._profits_before[whole] + (capacity - self.weights_before[whole]) * profit / weight

    def whole_profit(self, capacity: Fraction) -> Fraction:
        """Return the most profit of whole items, by branch and bound, or `split_profit` if that takes too long."""
        best = 0
        waiting = [(0, math.floor(capacity), 0)]
        for _ in range(_MOST_BRANCHES):
            if not waiting:
                return Fraction(best)
            item, residual, earned = waiting.pop()
            best = max(best, earned)
            if earned + self._most_from(item, residual) <= best:
                continue
            weight, profit = self._items[item]
            waiting.append((item + 1, residual, earned))
            if weight <= residual:
                waiting.append((item + 1, residual - weight, earned + profit))
        return self.split_profit(capacity)

    def _most_from(self, first: int, residual: int) -> int:
        """Return a profit that the items from `first` on do not pass within `residual`."""
        end = self.weights_before[first] + residual
        whole = bisect_right(self.weights_before, end) - 1
        most = self._profits_before[whole] - self._profits_before[first]
        if whole == len(self._items):
            return most
        weight, profit = self._items[whole]
        return most + (end - self.weights_before[whole]) * profit // weight
