"""The path that is most likely to be free, where reservations may not come true (Guérin and Orda, III-D).

Each reservation comes true with its own probability, whatever the others do. For one start, labels are settled by
falling chance, so one is dropped if an earlier one at its node has no more hops. With travel times or waypoints, that
one must also arrive in the same slot at the same stage, and have passed no node that this one has not.
"""

import heapq
import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache
from itertools import count
from typing import NamedTuple

from planner.problem.errors import InputError, quoted
from planner.problem.numbers import Number
from planner.runtime.clock import Clock
from planner.scheduling.profiles import Profiles, Way
from planner.scheduling.waypoints import hops_to_go, stage_at
from planner.scheduling.windows import Ask, Found, Stopped

# The reservations that have come true and still run, as sorted pairs of end and size.
Outcome = tuple[tuple[int, Fraction], ...]

_MOST_OUTCOMES = 200_000
_LABELS_BETWEEN_CLOCKS = 64
_QUICK_OUTCOMES = 1000  # so few take less time than a user would notice


class _Label(NamedTuple):
    """A path from the source, which reaches `node` in `slot`."""

    ways: tuple[Way, ...]
    node: str
    slot: int
    stage: int


class LikeliestPath:
    """`best` is the likeliest answer so far, even if the search has been stopped."""

    def __init__(self, profiles: Profiles, ask: Ask, bandwidth: Number, clock: Clock) -> None:
        self._profiles = profiles
        self._ask = ask
        self._bandwidth = bandwidth
        self._clock = clock
        self._hops_to_go = hops_to_go(profiles.entering(), ask.stops)
        self._order_matters = bool(profiles.total_travel or ask.via)
        self.best: Found | None = None
        self._chance = Fraction(0)

    def search(self, first_possible: Callable[[Ask], Found | None]) -> None:
        """Find the best odds, and the first start that has them.

        `first_possible` gives the soonest answer in the reservations that are certain, or None.
        """
        for turn, start in enumerate(self._starts_worth_trying(first_possible)):
            if turn and self._clock.stopped():
                raise Stopped
            self._search_from(start)
            if self._chance == 1:
                return

    def _starts_worth_trying(self, first_possible: Callable[[Ask], Found | None]) -> Iterator[int]:
        """Yield the starts that may have better odds than all before them.

        Without travel times, those from which the certain reservations leave no path are passed over.
        """
        ask = self._ask
        travel = self._profiles.total_travel
        ends = sorted({reservation.end for way in self._profiles.arcs for reservation in way.link.reserved})
        start = ask.earliest
        while start <= min(ask.latest, ask.deadline - ask.duration):
            found = first_possible(ask._replace(earliest=start))
            if found is None:
                return
            if not travel:
                start = found.start
            yield start
            # A start is no better than the one before, unless it enters some link just as a reservation ends.
            later = bisect_left(ends, start + 1)
            if later == len(ends):
                return
            start = max(start + 1, ends[later] - travel)

    def _search_from(self, start: int) -> None:
        """Keep the likeliest path from one start, if it beats the best so far."""
        ask = self._ask
        stage = stage_at(ask.source, ask.via, 0)
        if stage is None:
            return
        chance_on = cache(self._chance_on)
        # Of equal chances, the path that could end with the fewest hops goes first.
        heap = [(Fraction(-1), 0, 0, _Label((), ask.source, start, stage))]
        settled: dict[tuple[str, int, int], list[set[str]]] = defaultdict(list)
        order = count(1)
        for turn in count(1):
            if not heap:
                return
            if turn % _LABELS_BETWEEN_CLOCKS == 0 and self._clock.stopped():
                raise Stopped
            negated_chance, _, _, label = heapq.heappop(heap)
            if label.node == ask.target and label.stage == len(ask.via):
                self.best = Found(label.ways, start, ask.duration)
                self._chance = -negated_chance
                return
            passed = {way.start for way in label.ways}
            rivals = settled[label.node, label.slot, label.stage]
            if label.node == ask.target or self._is_dominated(passed, rivals):
                continue
            rivals.append(passed)
            for hops, further in self._extensions(label, passed):
                chance = -negated_chance * chance_on(further.ways[-1].arc, label.slot)
                if chance > self._chance:
                    heapq.heappush(heap, (-chance, hops, next(order), further))

    def _is_dominated(self, passed: set[str], rivals: list[set[str]]) -> bool:
        if self._order_matters:
            return any(rival <= passed for rival in rivals)
        return any(len(rival) <= len(passed) for rival in rivals)

    def _extensions(self, label: _Label, passed: set[str]) -> Iterator[tuple[int, _Label]]:
        """Yield the paths that are one link longer and can still arrive, each after the fewest hops that would take."""
        ask = self._ask
        for way in self._profiles.leaving[label.node]:
            slot = label.slot + way.travel
            stage = stage_at(way.end, ask.via, label.stage)
            if way.end in passed or slot + ask.duration > ask.deadline:
                continue
            if stage is None or way.end not in self._hops_to_go[stage]:
                continue
            hops = len(label.ways) + 1 + self._hops_to_go[stage][way.end]
            if ask.max_hops is None or hops <= ask.max_hops:
                yield hops, _Label((*label.ways, way), way.end, slot, stage)

    def _chance_on(self, arc: int, entered: int) -> Fraction:
        held = range(entered, entered + self._ask.duration + self._profiles.guard)
        return chance_free(self._profiles, arc, self._bandwidth, held, self._clock)


def chance_of(found: Found, profiles: Profiles, bandwidth: Number) -> Fraction:
    """Return the chance that every link of an answer has `bandwidth` free for as long as the answer holds it."""
    held = found.duration + profiles.guard
    chance = Fraction(1)
    for way, entered in found.entries():
        chance *= chance_free(profiles, way.arc, bandwidth, range(entered, entered + held), Clock(math.inf))
    return chance


def chance_free(profiles: Profiles, arc: int, bandwidth: Number, slots: range, clock: Clock) -> Fraction:
    """Return the chance that an arc has `bandwidth` free in all of `slots`.

    The reservations are taken by start. Only the outcomes that leave enough free are kept, each with its probability.
    """
    link = profiles.arcs[arc].link
    capacity = Fraction(link.capacity or 0)
    spare = capacity - Fraction(bandwidth)
    if spare < 0:
        return Fraction(0)
    if not bandwidth:
        return Fraction(1)
    end = min(slots.stop, profiles.horizon)
    met = [
        reservation
        for reservation in profiles.reservations(arc)
        if max(reservation.start, slots.start) < min(reservation.end, end)
    ]
    outcomes: dict[Outcome, Fraction] = {(): Fraction(1)}
    for reservation in sorted(met, key=lambda reservation: reservation.start):
        size = capacity if reservation.bandwidth is None else Fraction(reservation.bandwidth)
        chance = Fraction(1 if reservation.probability is None else reservation.probability)
        before = outcomes
        outcomes = defaultdict(Fraction)
        for outcome, weight in before.items():
            running = tuple((until, taken) for until, taken in outcome if until > reservation.start)
            if chance < 1:
                outcomes[running] += weight * (1 - chance)
            if chance and sum(taken for _, taken in running) + size <= spare:
                with_it = tuple(sorted([*running, (min(reservation.end, end), size)]))
                outcomes[with_it] += weight * chance
        if len(outcomes) > _MOST_OUTCOMES:
            raise InputError(
                f"the uncertain reservations of link {quoted(link.id)} have more outcomes at once than the limit of "
                f"{_MOST_OUTCOMES:,}. Merge some."
            )
        if len(outcomes) > _QUICK_OUTCOMES and clock.stopped():
            raise Stopped
    return sum(outcomes.values(), Fraction(0))
