"""The exact search for a steady request: a path, and a start at which all its links are free.

A label holds all the slots at which one walk can reach its node, as a bit set, so one pass serves every start time.
A slot that an earlier label has reached at the same node is struck out. That is safe where the paper's domination is
not, because it compares arrival times and not departures. Data cannot wait, so with travel times the best walk may
loop to pass time, and it may turn back from a waypoint. Nodes that it passes twice are then remembered, and the search
runs again (state-space relaxation).
"""

import heapq
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from planner.problem.numbers import Number
from planner.runtime.clock import Clock
from planner.scheduling.choices import SOONEST, Choice, Measures
from planner.scheduling.profiles import Way, between, lowest
from planner.scheduling.waypoints import stage_at

_LABELS_BETWEEN_CLOCKS = 1024


class Found(NamedTuple):
    """A path and its start. With `rates` it sends so much in each slot, and else its bandwidth for `duration` slots.

    A protected request sends the same over its `backup`, from the same start.
    """

    ways: tuple[Way, ...]
    start: int
    duration: int
    rates: tuple[Number, ...] = ()
    backup: tuple[Way, ...] | None = None

    @property
    def travel(self) -> int:
        """The slots that the data takes to arrive: with a backup, over the slower path."""
        travel = sum(way.travel for way in self.ways)
        if self.backup:
            return max(travel, sum(way.travel for way in self.backup))
        return travel

    @property
    def hops(self) -> int:
        """The number of links taken, with those of the backup."""
        return len(self.ways) + len(self.backup or ())

    @property
    def finish(self) -> int:
        """The slot by which all has arrived."""
        return self.start + self.duration + self.travel

    @property
    def measures(self) -> Measures:
        """What a choice compares it by."""
        travel = self.travel
        return Measures(self.start + self.duration + travel, travel, self.hops)

    def entries(self) -> Iterator[tuple[Way, int]]:
        """Yield each way of the path and of the backup, with the slot in which the data first enters it."""
        for path in (self.ways, self.backup or ()):
            slot = self.start
            for way in path:
                yield way, slot
                slot += way.travel


class Ask(NamedTuple):
    """What one search seeks: a path that starts from `earliest` to `latest`, and has arrived whole by `deadline`."""

    source: str
    target: str
    earliest: int
    latest: int
    deadline: int
    duration: int
    max_hops: int | None = None
    choice: Choice = SOONEST
    probe_slot: int | None = None  # under tell-and-wait, the start is at least a round trip after this slot
    arrival: int = 0  # the first slot in which the data may begin to arrive
    via: tuple[str, ...] = ()
    # For a pair, the links that its path and its backup may not take. A single path is given a view without them.
    closed_to_path: frozenset[str] = frozenset()
    closed_to_backup: frozenset[str] = frozenset()

    @property
    def stops(self) -> tuple[str, ...]:
        """The nodes that the path must reach in turn: the waypoints, and then the target."""
        return (*self.via, self.target)

    def first_start(self, travel: int) -> int:
        """Return the first slot in which a path with this travel time may start."""
        if self.probe_slot is None:
            return self.earliest
        return max(self.earliest, self.probe_slot + 2 * travel)


class Stopped(Exception):
    """The clock stopped before the search could end."""


class _Label(NamedTuple):
    """A walk from the source."""

    arrivals: int  # the slots in which it can reach its last node, as bits
    travel: int
    ways: tuple[Way, ...]
    passed: frozenset[str]  # of the nodes that are remembered
    stage: int


def find_window(
    leaving: Mapping[str, Sequence[Way]], opens: Callable[[int], int], ask: Ask, clock: Clock
) -> Found | None:
    """Return the best simple path and start, or None.

    `opens` gives the slots in which the data may enter an arc, as bits. It is called often, so it should be cached.
    """
    remembered = frozenset[str]()
    while found := _best_walk(leaving, opens, ask, remembered, clock):
        visits = Counter([ask.source, *(way.end for way in found.ways)])
        passed_twice = {node for node, times in visits.items() if times > 1}
        if not passed_twice:
            return found
        remembered |= passed_twice
    return None


def _best_walk(
    leaving: Mapping[str, Sequence[Way]],
    opens: Callable[[int], int],
    ask: Ask,
    remembered: frozenset[str],
    clock: Clock,
) -> Found | None:
    """Return the best walk that passes none of the `remembered` nodes twice."""
    stage = stage_at(ask.source, ask.via, 0)
    if stage is None:
        return None
    # Labels at one node are compared only if they agree in all that limits their way on.
    travel_matters = ask.probe_slot is not None
    hops_matter = ask.choice.by_travel and ask.max_hops is not None
    in_time = between(0, ask.deadline - ask.duration)
    starts = between(ask.earliest, min(ask.latest, ask.deadline)) & in_time
    heap = [(0, 0, 0, _Label(starts, 0, (), frozenset(), stage))]
    order = count(1)
    reached: dict[tuple[object, ...], int] = {}
    best: Found | None = None
    best_rank = 0
    while heap:
        rank, hops, number, label = heapq.heappop(heap)
        if best and not ask.choice.by_finish and rank > best_rank:
            break
        if (number + 1) % _LABELS_BETWEEN_CLOCKS == 0 and clock.stopped():
            raise Stopped
        node = label.ways[-1].end if label.ways else ask.source
        state = (node, label.passed, label.stage, label.travel if travel_matters else 0, hops if hops_matter else 0)
        reached_before = reached.get(state, 0)
        arrivals = label.arrivals & in_time & ~reached_before
        if not arrivals:
            continue
        reached[state] = arrivals | reached_before
        if node == ask.target:
            arrival = _first_arrival(ask, label, arrivals)
            if arrival is not None:
                best = Found(label.ways, arrival - label.travel, ask.duration)
                best_rank = rank
                in_time = between(0, arrival - 1)
            continue
        if hops == ask.max_hops:
            continue
        for way in leaving[node]:
            if way.end == ask.source or way.end in label.passed:
                continue
            onward = ((arrivals & opens(way.arc)) << way.travel) & in_time
            stage = stage_at(way.end, ask.via, label.stage) if ask.via else 0
            if not onward or stage is None:
                continue
            passed = label.passed | {way.end} if way.end in remembered else label.passed
            further = _Label(onward, label.travel + way.travel, (*label.ways, way), passed, stage)
            further_rank = further.travel if ask.choice.by_travel else hops + 1
            heapq.heappush(heap, (further_rank, hops + 1, next(order), further))
    return best


def _first_arrival(ask: Ask, label: _Label, arrivals: int) -> int | None:
    """Return the first of `arrivals` at the target that the request allows, or None."""
    if label.stage < len(ask.via):
        return None
    soonest = max(ask.arrival, ask.first_start(label.travel) + label.travel)
    allowed = arrivals >> soonest
    return soonest + lowest(allowed) if allowed else None
