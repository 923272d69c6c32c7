"""Waypoints in the searches for one request. A path's *stage* is the number of waypoints that it has passed."""

import heapq
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import TypeVar

from planner.scheduling.profiles import Way

L = TypeVar("L", int, Fraction)


def stage_at(node: str, via: Sequence[str], stage: int) -> int | None:
    """Return the stage of a path once it has entered `node`, or None if that is a waypoint out of turn.

    >>> [stage_at(node, ["B", "C"], 0) for node in "ABC"]
    [0, 1, None]
    """
    if node not in via:
        return stage
    if stage < len(via) and via[stage] == node:
        return stage + 1
    return None


def distances_to_go(
    entering: Mapping[str, Sequence[Way]], stops: Sequence[str], length: Callable[[Way], L], zero: L
) -> list[dict[str, L]]:
    """Return, for each stage, the length of the shortest walk from each node through the `stops` that are left.

    The stops are the waypoints and then the target. A node with no such walk is left out. This is Dijkstra's algorithm.
    """
    by_stage: list[dict[str, L]] = []
    onward = {stops[-1]: zero}
    for stop in reversed(stops):
        heap = [(onward[stop], stop)] if stop in onward else []
        onward = {}
        while heap:
            distance, node = heapq.heappop(heap)
            if node in onward:
                continue
            onward[node] = distance
            for way in entering[node]:
                if way.start not in onward:
                    heapq.heappush(heap, (distance + length(way), way.start))
        by_stage.insert(0, onward)
    return by_stage


def hops_to_go(entering: Mapping[str, Sequence[Way]], stops: Sequence[str]) -> list[dict[str, int]]:
    """Return `distances_to_go`, counted in links."""
    return distances_to_go(entering, stops, lambda way: 1, 0)
