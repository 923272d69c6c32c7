"""The knapsack of one arc: which demands would pay most for its capacity."""

from typing import NamedTuple

import numpy as np

from planner.graph.paths import pop, push
from planner.runtime.compiled import Floats, Ints, Marks, helper, ints

_MOST_STEPS = 1_000  # of one branch and bound. The checker takes many more, so its bound is no weaker


class Knapsack(NamedTuple):
    """Items by falling profit for their weight, once they are sorted, and the `share` of each that is packed."""

    size: Ints  # one number: that of the items
    item: Ints
    density: Floats  # its profit for a unit of weight; 0 after the last
    weight_before: Ints
    profit_before: Floats
    share: Floats
    is_tried: Marks
    heap_key: Floats
    heap_item: Ints


def new_knapsack(most: int) -> Knapsack:
    """Return an empty knapsack for so many items at most."""
    entries = most + 1
    return Knapsack(
        size=ints(1),
        item=ints(entries),
        density=np.zeros(entries),
        weight_before=ints(entries),
        profit_before=np.zeros(entries),
        share=np.zeros(entries),
        is_tried=np.zeros(entries, bool),
        heap_key=np.zeros(entries),
        heap_item=ints(entries),
    )


@helper
def fill(knapsack: Knapsack, weights: Ints, profits: Floats) -> None:
    """Take the items that have a profit, and sort them."""
    count = 0
    for item in range(len(weights)):
        if profits[item] > 0:
            push(knapsack.heap_key, knapsack.heap_item, count, -profits[item] / weights[item], item)
            count += 1
    knapsack.size[0] = count
    knapsack.density[count] = 0.0
    for rank in range(count):
        item = knapsack.heap_item[0]
        knapsack.density[rank] = -knapsack.heap_key[0]
        pop(knapsack.heap_key, knapsack.heap_item, count - rank - 1)
        knapsack.item[rank] = item
        knapsack.weight_before[rank + 1] = knapsack.weight_before[rank] + weights[item]
        knapsack.profit_before[rank + 1] = knapsack.profit_before[rank] + profits[item]


@helper
def split_profit(knapsack: Knapsack, capacity: int) -> float:
    """Return the most profit within a capacity if items may be split."""
    return _with_part_of(knapsack, _first_beyond(knapsack, capacity), capacity)


@helper
def unit_profit(knapsack: Knapsack, capacity: int) -> float:
    """Return what one more unit of capacity adds to `split_profit`."""
    profit: float = knapsack.density[_first_beyond(knapsack, capacity)]
    return profit


@helper
def pack_split(knapsack: Knapsack, capacity: int) -> float:
    """Set the shares that give `split_profit`, and return that."""
    before = knapsack.weight_before
    for rank in range(knapsack.size[0]):
        knapsack.share[rank] = min(1.0, max(0, capacity - before[rank]) / (before[rank + 1] - before[rank]))
    return split_profit(knapsack, capacity)


@helper
def pack_whole(knapsack: Knapsack, capacity: int) -> float:
    """Pack the most profit in whole items, or do as `pack_split` if that takes too long. Returns the profit.

    This is Horowitz and Sahni's branch and bound: take items in turn while they fit, and then give up the last.
    """
    count, is_tried = knapsack.size[0], knapsack.is_tried
    weights, profits = knapsack.weight_before, knapsack.profit_before
    best = -1.0
    earned = 0.0
    residual = capacity
    rank = 0
    steps = 0
    while steps < _MOST_STEPS:
        end = rank
        while end < count and weights[end + 1] - weights[rank] <= residual:
            end += 1
        steps += end - rank + 1
        if earned + _with_part_of(knapsack, end, weights[rank] + residual) - profits[rank] > best:
            for taken in range(rank, end + 1):
                is_tried[taken] = taken < end
            residual -= weights[end] - weights[rank]
            earned += profits[end] - profits[rank]
            rank = min(end + 1, count)
            if end < count:
                continue
            best = earned
            for taken in range(count):
                knapsack.share[taken] = is_tried[taken]
        while rank > 0 and not is_tried[rank - 1]:
            rank -= 1
        if rank == 0:
            return best
        is_tried[rank - 1] = False
        residual += weights[rank] - weights[rank - 1]
        earned -= profits[rank] - profits[rank - 1]
    return pack_split(knapsack, capacity)


@helper
def _with_part_of(knapsack: Knapsack, rank: int, capacity: int) -> float:
    """Return the profit of all items before `rank`, and of as much of that one as then fits."""
    profit: float = knapsack.profit_before[rank] + knapsack.density[rank] * (capacity - knapsack.weight_before[rank])
    return profit


@helper
def _first_beyond(knapsack: Knapsack, capacity: int) -> int:
    """Return the rank of the first item that does not fit after all before it, or else the number of items."""
    low = 0
    high = knapsack.size[0]
    while low < high:
        middle = (low + high + 1) >> 1
        if knapsack.weight_before[middle] <= capacity:
            low = middle
        else:
            high = middle - 1
    return low
