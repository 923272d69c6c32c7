"""The multicost algorithms of Varvarigos et al., over availability vectors as bit sets.

A path's vector is the AND of its links' vectors, each shifted by the travel time before it. Labels are settled by
rising delay, and one is dropped if another at its node is no slower and:

=====  ===========================================================================
OM     available whenever it is
OM-BB  the same; and labels that cannot beat the best path so far are dropped too
AWHM   available in at least as many slots
CSAHM  has at least as many starts for the whole duration
=====  ===========================================================================

Even OM is not exact: a slower path may be the only one to meet a later link's free window.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import count
from typing import NamedTuple

from planner.runtime.clock import Clock
from planner.scheduling.profiles import Way, between, lowest, runs_of
from planner.scheduling.windows import Ask, Found, Stopped


@dataclass
class Effort:
    """The paths that reached the target, and the operations on vectors."""

    paths: int = 0
    operations: int = 0


class _Label(NamedTuple):
    travel: int
    vector: int
    ways: tuple[Way, ...]


def consecutive_slots(vector: int, length: int) -> int:
    """The paper's L(b): how many runs of `length` set bits the vector holds.

    >>> vector = int("00111101001100011100011", 2)
    >>> vector.bit_count(), consecutive_slots(vector, 3), consecutive_slots(vector, 2)
    (12, 3, 7)
    """
    return runs_of(vector, length).bit_count()


def multicost(
    leaving: Mapping[str, Sequence[Way]],
    available: Callable[[int], int],
    ask: Ask,
    method: str,
    guard: int,
    clock: Clock,
    effort: Effort,
) -> Found | None:
    """The path that `method` chooses, given each arc's availability vector."""
    held, available = ask.duration + guard, cache(available)
    blind, by_hops = method.startswith("dijkstra"), ask.choose == "hops" and not method.startswith("dijkstra")
    measures: dict[str, Callable[[int], int]] = {
        "awhm": int.bit_count,
        "csahm": lambda vector: consecutive_slots(vector, held),
    }
    measure = measures.get(method, (lambda _: 0) if blind else None)
    heap, order = [(0, 0, 0, _Label(0, between(ask.earliest, ask.deadline + guard - 1), ()))], count(1)
    settled: dict[str, list[tuple[int, int]]] = defaultdict(list)
    best: Found | None = None
    while heap:
        _, hops, number, label = heapq.heappop(heap)
        if number % 256 == 255 and clock.stopped():
            raise Stopped
        node, mark = (
            label.ways[-1].end if label.ways else ask.source,
            label.vector if measure is None else measure(label.vector),
        )
        effort.operations += len(settled[node])
        if any(
            (mark & ~other == 0 if measure is None else mark <= other) and (not by_hops or fewer <= hops)
            for other, fewer in settled[node]
        ):
            continue
        settled[node].append((mark, hops))
        found = (
            _schedule(label, ask, held, at_once=method == "dijkstra")
            if node == ask.target or method == "om-bb"
            else None
        )
        if node == ask.target:
            effort.paths += 1
            best = min(filter(None, (best, found)), key=lambda one: rank_of(one, ask.choose), default=None)
            if blind:
                break
        elif method != "om-bb" or (found and (best is None or rank_of(found, ask.choose) < rank_of(best, ask.choose))):
            passed = {way.start for way in label.ways}
            for way in leaving[node]:
                effort.operations += 1
                vector = label.vector & available(way.arc) >> label.travel
                if way.end not in passed and (vector or blind):
                    further = _Label(label.travel + way.travel, vector, (*label.ways, way))
                    heapq.heappush(heap, (further.travel, hops + 1, next(order), further))
    return best


def rank_of(found: Found, choose: str) -> tuple[int, int, int]:
    """What a choice minimizes, and its tie-breaks."""
    return {"reception": 0, "delay": found.travel, "hops": len(found.ways)}[choose], found.finish, len(found.ways)


def _schedule(label: _Label, ask: Ask, held: int, *, at_once: bool) -> Found | None:
    """The first start on a path, if there is one in time."""
    first = ask.earliest + 2 * label.travel * ask.wait
    last = min(first if at_once else ask.latest, ask.latest, ask.deadline - ask.duration - label.travel)
    starts = runs_of(label.vector, held) & between(first, last)
    return Found(label.ways, lowest(starts), ask.duration) if starts else None
