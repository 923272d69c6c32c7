"""Shortest paths and k shortest simple paths in plain Python, for one request at a time.

A graph is each node's list of (neighbour, arc) pairs, as `steps_of` gives it. Lengths are by arc and never negative.
They may be ints, floats or Fractions, and ``math.inf`` closes an arc.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from heapq import heappop, heappush
from typing import Any, NamedTuple, TypeVar

Path = tuple[int, ...]  # arcs, from the source on
Steps = Sequence[Sequence[tuple[int, int]]]  # by node: its (neighbour, arc) pairs
Lengths = Sequence[float | Fraction]
L = TypeVar("L", bound=float | Fraction)

_Spent = tuple[float | Fraction, ...]  # how much of each limit a path has used


class OutOfSteps(Exception):
    """A search has used up its budget, so the paths that it has not given may still exist."""


class StepBudget:
    """How many more partial paths may be extended. Several searches may share one budget."""

    def __init__(self, steps: float) -> None:
        self.left = steps

    def spend(self) -> None:
        """Take one step off the budget. Raises `OutOfSteps` if there is none."""
        self.left -= 1
        if self.left < 0:
            raise OutOfSteps


class Limit(NamedTuple):
    """A sum along a path, such as its hops or its delay, that may come to `most` and no more."""

    amounts: Lengths  # by arc
    to_go: Lengths  # by node: a lower bound on the sum from there to the target
    most: float | Fraction


def distances_from(steps: Steps, root: int, lengths: Sequence[L]) -> list[L | float]:
    """Return each node's distance from `root`, or ``math.inf``, by Dijkstra's algorithm.

    Over steps that follow the arcs backward, these are the distances to `root`.

    >>> distances_from([[(1, 0), (2, 1)], [(2, 2)], [], []], 0, [1, 5, 2])
    [0, 1, 3, inf]
    """
    closed = math.inf
    distances: list[Any] = [closed] * len(steps)
    distances[root] = 0
    heap: list[tuple[Any, int]] = [(0, root)]
    while heap:
        distance, node = heappop(heap)
        if distance > distances[node]:
            continue
        for neighbour, arc in steps[node]:
            length = lengths[arc]
            if length == closed:
                continue
            further = distance + length
            if further < distances[neighbour]:
                distances[neighbour] = further
                heappush(heap, (further, neighbour))
    return distances


def shortest_path(steps: Steps, source: int, target: int, lengths: Lengths) -> Path | None:
    """Return a shortest path, or None if there is no path. Of equal lengths, it has the fewest hops.

    >>> shortest_path([[(1, 0), (2, 1)], [(2, 2)], []], 0, 2, [1, 3, 2])
    (1,)
    """
    heap: list[tuple[float | Fraction, int, int, Path]] = [(0, 0, source, ())]
    settled = set()
    while heap:
        length, hops, node, path = heappop(heap)
        if node == target:
            return path
        if node in settled:
            continue
        settled.add(node)
        for neighbour, arc in steps[node]:
            if neighbour not in settled and lengths[arc] != math.inf:
                heappush(heap, (length + lengths[arc], hops + 1, neighbour, (*path, arc)))
    return None


def simple_paths(
    steps: Steps,
    source: int,
    target: int,
    lengths: Sequence[L],
    to_go: Lengths,
    *,
    limits: Sequence[Limit] = (),
    via: Sequence[int] = (),
    drop_dominated: bool = False,
    ties_by_arcs: bool = False,
    budget: StepBudget | None = None,
) -> Iterator[tuple[L, Path]]:
    """Yield each path that visits no node twice, with its length, the shortest first. This is A* over partial paths.

    `to_go` has each node's distance to the target, under `lengths` or under any that are no greater. Paths keep the
    `limits`, and pass the nodes of `via` in that order. Raises `OutOfSteps` when the `budget` is used up.

    Of equally promising partial paths, the latest goes first. With `ties_by_arcs` it is the one nearest the target, and
    then the one with the lowest arcs, so that the order of the `steps` does not matter.

    If only the first path is wanted, `drop_dominated` makes this label setting: a partial path is dropped if a shorter
    one has reached its node with no more of any limit spent. With `via`, that may lose the shortest path, or all.

    >>> steps = [[(1, 0), (2, 1)], [(2, 2)], []]
    >>> list(simple_paths(steps, 0, 2, [1, 5, 2], [3, 2, 0]))
    [(3, (0, 2)), (5, (1,))]
    >>> list(simple_paths(steps, 0, 2, [1, 5, 2], [3, 2, 0], limits=[Limit([1, 1, 1], [1, 1, 0], most=1)]))
    [(5, (1,))]
    """
    closed = math.inf
    settled: dict[tuple[int, int], list[_Spent]] = {}
    # A label is its estimate, its rank, and then a partial path: its length, its last node, its nodes as bits, its
    # arcs, how many waypoints it has passed, and what it has spent. The rank decides between equal estimates. Either
    # kind of rank dives to the target.
    made = 0
    first_stage = 1 if via and via[0] == source else 0
    heap: list[tuple[Any, Any, Any, int, int, Path, int, _Spent]]
    heap = [(0, 0, 0, source, 1 << source, (), first_stage, (0,) * len(limits))]
    while heap:
        _, _, length, node, visited, path, stage, spent = heappop(heap)
        if node == target:
            if stage == len(via):
                yield length, path
            continue
        if drop_dominated and not _settle(spent, settled.setdefault((node, stage), [])):
            continue
        if budget:
            budget.spend()
        for neighbour, arc in steps[node]:
            if lengths[arc] == closed or visited >> neighbour & 1 or to_go[neighbour] == closed:
                continue
            next_stage = _stage_at(neighbour, via, stage) if via else stage
            next_spent = _spent_at(neighbour, arc, limits, spent) if limits else spent
            if next_stage is None or next_spent is None:
                continue
            made += 1
            next_path = (*path, arc)
            rank = (to_go[neighbour], next_path) if ties_by_arcs else -made
            further = length + lengths[arc]
            estimate = further + to_go[neighbour]
            next_visited = visited | 1 << neighbour
            heappush(heap, (estimate, rank, further, neighbour, next_visited, next_path, next_stage, next_spent))


def _settle(spent: _Spent, settled: list[_Spent]) -> bool:
    """Add a label to those settled at its node, unless one of them dominates it. Returns whether it was added."""
    for rival in settled:
        if all(theirs <= ours for theirs, ours in zip(rival, spent, strict=True)):
            return False
    settled.append(spent)
    return True


def _stage_at(node: int, via: Sequence[int], stage: int) -> int | None:
    """Return how many waypoints a path has passed once it enters `node`, or None if that is one out of turn."""
    if node in via[stage + 1 :]:
        return None
    if stage < len(via) and via[stage] == node:
        return stage + 1
    return stage


def _spent_at(node: int, arc: int, limits: Sequence[Limit], spent: _Spent) -> _Spent | None:
    """Return what a path has spent once `arc` takes it to `node`, or None if it can no longer keep a limit."""
    totals = []
    for (amounts, to_go, most), so_far in zip(limits, spent, strict=True):
        total = so_far + amounts[arc]
        if total + to_go[node] > most:
            return None
        totals.append(total)
    return tuple(totals)
