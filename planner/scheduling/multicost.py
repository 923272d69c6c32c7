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
from planner.scheduling.choices import CHOICES, Choice
from planner.scheduling.profiles import Way, between, lowest, runs_of
from planner.scheduling.windows import Ask, Found, Stopped

_BLIND_METHODS = ("dijkstra", "dijkstra-ca")  # which take the fastest path, whatever is reserved on it
_LABELS_BETWEEN_CLOCKS = 256


@dataclass
class Effort:
    """The paths that reached the target, and the operations on vectors."""

    paths: int = 0
    operations: int = 0


class _Label(NamedTuple):
    travel: int
    vector: int
    ways: tuple[Way, ...]


class _Domination:
    """The labels settled at each node, and a method's rule for dropping another."""

    def __init__(self, method: str, held: int, *, by_hops: bool) -> None:
        measures: dict[str, Callable[[int], int]] = {
            "awhm": int.bit_count,
            "csahm": lambda vector: consecutive_slots(vector, held),
            **dict.fromkeys(_BLIND_METHODS, lambda vector: 0),
        }
        self._measure = measures.get(method)  # With none, whole vectors are compared.
        self._by_hops = by_hops
        self.settled: dict[str, list[tuple[int, int]]] = defaultdict(list)

    def settle(self, node: str, vector: int, hops: int) -> bool:
        """Add a label to those settled at its node, unless one of them dominates it. Returns whether it was added."""
        measure = self._measure
        mark = vector if measure is None else measure(vector)
        for other_mark, other_hops in self.settled[node]:
            is_no_better = mark & ~other_mark == 0 if measure is None else mark <= other_mark
            if is_no_better and (other_hops <= hops or not self._by_hops):
                return False
        self.settled[node].append((mark, hops))
        return True


def consecutive_slots(vector: int, length: int) -> int:
    """Return the paper's L(b): how many runs of `length` set bits the vector holds.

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
    """Return the path that `method` chooses, or None. `available` gives each arc's availability vector."""
    available = cache(available)
    held = ask.duration + guard
    is_blind = method in _BLIND_METHODS
    domination = _Domination(method, held, by_hops=ask.choice.by_hops and not is_blind)
    heap = [(0, 0, 0, _Label(0, between(ask.earliest, ask.deadline + guard - 1), ()))]
    order = count(1)
    best: Found | None = None
    while heap:
        _, hops, number, label = heapq.heappop(heap)
        if (number + 1) % _LABELS_BETWEEN_CLOCKS == 0 and clock.stopped():
            raise Stopped
        node = label.ways[-1].end if label.ways else ask.source
        effort.operations += len(domination.settled[node])
        if not domination.settle(node, label.vector, hops):
            continue
        if node == ask.target:
            effort.paths += 1
            found = _first_start(label, ask, held, at_once=method == "dijkstra")
            if _beats(found, best, ask.choice):
                best = found
            if is_blind:
                break
            continue
        if method == "om-bb" and not _beats(_first_start(label, ask, held, at_once=False), best, ask.choice):
            continue
        passed = {way.start for way in label.ways}
        for way in leaving[node]:
            effort.operations += 1
            vector = label.vector & (available(way.arc) >> label.travel)
            if way.end not in passed and (vector or is_blind):
                further = _Label(label.travel + way.travel, vector, (*label.ways, way))
                heapq.heappush(heap, (further.travel, hops + 1, next(order), further))
    return best


def rank_of(found: Found, choose: str) -> tuple[int, int, int]:
    """Return the rank of an answer under the choice of this name. Lower is better."""
    return CHOICES[choose].rank(found.measures)


def _beats(found: Found | None, best: Found | None, choice: Choice) -> bool:
    if found is None:
        return False
    return best is None or choice.rank(found.measures) < choice.rank(best.measures)


def _first_start(label: _Label, ask: Ask, held: int, *, at_once: bool) -> Found | None:
    """Return the label's path with its first start, or None if it has none in time. `at_once` allows no waiting."""
    first = ask.first_start(label.travel)
    last = min(ask.latest, ask.deadline - ask.duration - label.travel)
    if at_once:
        last = min(last, first)
    starts = runs_of(label.vector, held) & between(first, last)
    return Found(label.ways, lowest(starts), ask.duration) if starts else None
