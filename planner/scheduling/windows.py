"""The exact search for a steady request: a path, and a start at which all its links are free.

A label holds all the slots at which one walk can reach its node, as a bit set, so one pass serves every start time.
A slot that an earlier label has reached at the same node is struck out. That is safe where the paper's domination is
not, because it compares arrival times and not departures. Data cannot wait, so with travel times the best walk may
loop to pass time. Nodes that it passes twice are then remembered, and the search runs again (state-space relaxation).
"""

import heapq
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import count
from typing import NamedTuple

from planner.problem.numbers import Number
from planner.runtime.clock import Clock
from planner.scheduling.profiles import Way, between, lowest


class Found(NamedTuple):
    """A path and its start. With `rates` it sends so much in each slot, and else its bandwidth for `duration` slots."""

    ways: tuple[Way, ...]
    start: int
    duration: int
    rates: tuple[Number, ...] = ()

    @property
    def travel(self) -> int:
        return sum(way.travel for way in self.ways)

    @property
    def finish(self) -> int:
        return self.start + self.duration + self.travel

    def entries(self) -> Iterator[tuple[Way, int]]:
        """Each way of the path, with the slot in which the data first enters it."""
        slot = self.start
        for way in self.ways:
            yield way, slot
            slot += way.travel


class Ask(NamedTuple):
    """What is sought. With `wait`, the start is at least a round trip after `earliest`."""

    source: str
    target: str
    earliest: int
    latest: int  # start
    deadline: int
    duration: int
    max_hops: int | None = None
    choose: str = "reception"
    wait: bool = False
    arrival: int = 0  # the first slot in which the data may begin to arrive


class Stopped(Exception):
    """The clock stopped before the search could end."""


class _Label(NamedTuple):
    arrivals: int
    travel: int
    ways: tuple[Way, ...]
    passed: frozenset[str]


def find_window(
    leaving: Mapping[str, Sequence[Way]], opens: Callable[[int], int], ask: Ask, clock: Clock
) -> Found | None:
    """The best simple path and start, given each arc's bits at which the request can begin on it."""
    remembered, opens = frozenset[str](), cache(opens)
    while found := _best_walk(leaving, opens, ask, remembered, clock):
        visits = Counter([ask.source, *(way.end for way in found.ways)])
        if not (twice := {node for node, times in visits.items() if times > 1}):
            break
        remembered |= twice
    return found


def _best_walk(
    leaving: Mapping[str, Sequence[Way]],
    opens: Callable[[int], int],
    ask: Ask,
    remembered: frozenset[str],
    clock: Clock,
) -> Found | None:
    in_time, by_delay = between(0, ask.deadline - ask.duration), ask.choose == "delay"
    first = _Label(between(ask.earliest, min(ask.latest, ask.deadline)) & in_time, 0, (), frozenset())
    heap, order = [(0, 0, 0, first)], count(1)
    seen: dict[tuple[object, ...], int] = {}
    best: Found | None = None
    best_rank = 0
    while heap:
        rank, hops, number, label = heapq.heappop(heap)
        if best and ask.choose != "reception" and rank > best_rank:
            break
        if number % 1024 == 1023 and clock.stopped():
            raise Stopped
        node = label.ways[-1].end if label.ways else ask.source
        state = node, label.passed, ask.wait and label.travel, by_delay and ask.max_hops is not None and hops
        if not (arrivals := label.arrivals & in_time & ~seen.get(state, 0)):
            continue
        seen[state] = arrivals | seen.get(state, 0)
        if node == ask.target:
            if arrivals := arrivals & -1 << max(ask.arrival, (ask.earliest + 3 * label.travel) * ask.wait):
                best, best_rank = Found(label.ways, lowest(arrivals) - label.travel, ask.duration), rank
                in_time = between(0, lowest(arrivals) - 1)
            continue
        for way in leaving[node] if ask.max_hops is None or hops < ask.max_hops else ():
            if way.end != ask.source and way.end not in label.passed:
                onward = (arrivals & opens(way.arc)) << way.travel & in_time
                if onward:
                    passed = label.passed | {way.end} if way.end in remembered else label.passed
                    further = _Label(onward, label.travel + way.travel, (*label.ways, way), passed)
                    heapq.heappush(heap, (further.travel if by_delay else hops + 1, hops + 1, next(order), further))
    return best
