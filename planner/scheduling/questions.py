"""Which search answers a request, on one view of the calendar."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from planner.problem.numbers import Number
from planner.problem.request import Request
from planner.problem.timing import timing_of
from planner.runtime.clock import Clock
from planner.scheduling.delay_bounds import CheapestPath
from planner.scheduling.multicost import Effort, multicost, rank_of
from planner.scheduling.odds import likeliest
from planner.scheduling.profiles import Profiles, decimal_rate, runs_of
from planner.scheduling.volumes import Transfer
from planner.scheduling.windows import Ask, Found, Stopped, find_window


class Reply(NamedTuple):
    """What was found. The lower its `rank`, the better, and `value` is that of the objective `aim`."""

    found: Found
    aim: str
    value: Number | Fraction
    rank: tuple[int | Fraction, ...]


class Question:
    """A request that must have arrived by `last_arrival`, and how to search for it.

    `stopped` is set if the clock cut a search short. Its reply may then not be the best, and None proves nothing.
    """

    def __init__(
        self, request: Request, last_arrival: int, clock: Clock, method: str = "exact", choose: str = "reception"
    ) -> None:
        self._request, self._method, self._clock, demand = request, method, clock, request.demand
        self._timing = timing = timing_of(demand, last_arrival)
        is_pinned = demand.start is not None if request.longest else timing.pinned
        self._ask = Ask(
            demand.source,
            demand.target,
            timing.earliest,
            timing.earliest if is_pinned else timing.deadline,
            timing.deadline,
            timing.duration,
            demand.max_hops,
            choose,
            wait=request.protocol == "tell-and-wait",
        )
        self.effort, self.stopped = Effort(), False

    def answer(self, profiles: Profiles, certain: Profiles) -> Reply | None:
        """`certain` is the same view without the reservations that may not come true."""
        demand = self._request.demand
        with self._keeping_the_best():
            return self._answer(profiles.open_to(demand), certain.open_to(demand))
        return None

    def is_out_of_time(self) -> bool:
        """Whether the clock forbids another search. If so, the question counts as `stopped`."""
        self.stopped |= bool(self._clock.stopped())
        return self.stopped

    def _answer(self, profiles: Profiles, certain: Profiles) -> Reply | None:
        request, ask, bandwidth = self._request, self._ask, self._request.demand.bandwidth or 0
        if request.longest:
            return self._longest(profiles)
        if request.likeliest:
            return self._likeliest(profiles, certain)
        if request.bounds_delay:
            return self._within_delay(profiles)
        if self._timing.kind == "varying":
            found = self._constant_rate(profiles) if request.constant_rate else self._varying_rate(profiles)
        elif self._timing.kind == "open":
            found = self._open_ended(profiles)
        elif self._method == "exact":
            found = self._window(profiles, ask, bandwidth)
        else:
            vectors: Callable[[int], int] = lambda arc: profiles.available(arc, bandwidth)  # noqa: E731
            found = multicost(profiles.leaving, vectors, ask, self._method, profiles.guard, self._clock, self.effort)
        if found is None:
            return None
        rank = rank_of(found, ask.choose)
        aim = {"reception": "earliest-finish", "delay": "least-delay", "hops": "fewest-hops"}[ask.choose]
        return Reply(found, aim, rank[ask.choose == "reception"], rank)

    def _window(self, profiles: Profiles, ask: Ask, bandwidth: Number | Fraction) -> Found | None:
        if ask.earliest + ask.duration > ask.deadline:
            return None
        return find_window(profiles.leaving, _openings(profiles, ask.duration, bandwidth), ask, self._clock)

    def _longest(self, profiles: Profiles) -> Reply | None:
        """What fits for some time fits for less, so the longest is found by bisection.

        Under uncertain durations it holds no more than the longest of them, and its value is the chance of lasting.
        """
        ask, bandwidth, odds = self._ask, self._request.demand.bandwidth or 0, self._request.durations
        fits, too_long, best = 0, ask.deadline - ask.earliest + 1, None
        if odds:
            too_long = min(too_long, max(slots for slots, _ in odds) + 1)
        with self._keeping_the_best():
            while fits + 1 < too_long:
                duration = (fits + too_long) // 2
                if found := self._window(profiles, ask._replace(duration=duration), bandwidth):
                    fits, best = duration, found
                else:
                    too_long = duration
        if best is None:
            return None
        rank = (-best.duration, best.start)
        if not odds:
            return Reply(best, "longest-duration", best.duration, rank)
        chance = sum((Fraction(chance) for slots, chance in odds if slots <= best.duration), Fraction(0))
        return Reply(best, "likeliest", chance, rank)

    def _open_ended(self, profiles: Profiles) -> Found | None:
        """It sends until the deadline less its travel time, so each travel time is another duration."""
        ask, bandwidth = self._ask, self._request.demand.bandwidth or 0
        slots, replies = ask.deadline - ask.earliest, []
        for travel in range(min(slots, sum(way.travel for way in profiles.arcs) + 1)):
            if self._clock.stopped() and travel:
                raise Stopped
            if found := self._window(
                profiles, ask._replace(duration=slots - travel, arrival=ask.earliest + travel), bandwidth
            ):
                replies.append(found)
                if ask.choose != "hops":
                    break
        return min(replies, key=lambda found: len(found.ways), default=None)

    def _constant_rate(self, profiles: Profiles) -> Found | None:
        """The best rate is the free bandwidth of some link. A higher one may have to wait longer, so each is tried."""
        ask, volume, best = self._ask, Fraction(self._request.demand.volume or 0), None
        levels = profiles.levels()
        with self._keeping_the_best():
            for duration in sorted({1} | {max(1, math.ceil(volume / level)) for level in levels if level}):
                if self._clock.stopped() and duration > 1:
                    raise Stopped
                needed = volume / duration
                deadline = best.finish - 1 if best else ask.deadline
                if found := self._window(profiles, ask._replace(duration=duration, deadline=deadline), needed):
                    surely_free = levels[bisect_left(levels, needed)] if found.ways else None
                    best = found._replace(rates=(decimal_rate(needed, surely_free),) * duration)
        return best

    def _varying_rate(self, profiles: Profiles) -> Found | None:
        if not self._request.demand.volume:
            found = self._window(profiles, self._ask, 0)
            return found and found._replace(rates=(0,))
        transfer = Transfer(profiles, self._ask, self._request.demand.volume, self._clock)
        with self._keeping_the_best():
            transfer.search(self._method)
        return transfer.best

    def _within_delay(self, profiles: Profiles) -> Reply | None:
        if not self._window(profiles, self._ask, self._request.demand.bandwidth or 0):
            return None
        cheapest = CheapestPath(profiles, self._ask, self._request, self._clock)
        with self._keeping_the_best():
            cheapest.search()
        if (found := cheapest.best) is None:
            return None
        cost = cheapest.cost * found.duration
        return Reply(found, "least-cost", cost, (cost, found.start))

    def _likeliest(self, profiles: Profiles, certain: Profiles) -> Reply | None:
        bandwidth, best, chance = self._request.demand.bandwidth or 0, None, Fraction(0)
        with self._keeping_the_best():
            for turn, start in enumerate(self._starts_worth_trying(profiles, certain)):
                if turn and self._clock.stopped():
                    raise Stopped
                best, chance = likeliest(profiles, self._ask, bandwidth, start, chance, self._clock) or (best, chance)
                if chance == 1:
                    break
        return best and Reply(best, "likeliest", chance, (-chance, best.start))

    def _starts_worth_trying(self, profiles: Profiles, certain: Profiles) -> Iterator[int]:
        """The starts that may have better odds than all before them.

        Without travel times, those from which the `certain` reservations leave no path are passed over.
        """
        ask = self._ask
        opens = cache(_openings(certain, ask.duration, self._request.demand.bandwidth or 0))
        travel = sum(way.travel for way in profiles.arcs)
        ends = sorted({one.end for way in profiles.arcs for one in way.link.reserved})
        start = ask.earliest
        while start <= min(ask.latest, ask.deadline - ask.duration):
            if not (found := find_window(certain.leaving, opens, ask._replace(earliest=start), self._clock)):
                return
            start = start if travel else found.start
            yield start
            # A start is no better than the one before, unless it enters some link just as a reservation ends.
            if (later := bisect_left(ends, start + 1)) == len(ends):
                return
            start = max(start + 1, ends[later] - travel)

    @contextmanager
    def _keeping_the_best(self) -> Iterator[None]:
        """Note a stop by the clock, and go on after the block with what it has found."""
        try:
            yield
        except Stopped:
            self.stopped = True


def _openings(profiles: Profiles, duration: int, bandwidth: Number | Fraction) -> Callable[[int], int]:
    """For each arc, the bits of the slots from which `bandwidth` is free for `duration` and the guard slots."""
    return lambda arc: runs_of(profiles.available(arc, bandwidth), duration + profiles.guard)
