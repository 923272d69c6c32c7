"""Which search answers a request, on one view of the calendar."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from decimal import ROUND_CEILING
from fractions import Fraction
from typing import NamedTuple

from planner.graph.clock import Clock
from planner.problem.numbers import Number, to_decimal
from planner.problem.request import Request
from planner.problem.timing import timing_of
from planner.scheduling.guarantees import cost_of, likeliest, within_delay
from planner.scheduling.multicost import Effort, multicost, rank_of
from planner.scheduling.profiles import Profiles, runs_of
from planner.scheduling.volumes import Transfer
from planner.scheduling.windows import Ask, Found, Stopped, find_window


class Reply(NamedTuple):
    """What was found. The lower its `rank`, the better, and `value` is that of the objective `aim`."""

    found: Found
    aim: str
    value: Number | Fraction
    rank: tuple[int | Fraction, ...]


class Question:
    """A request and how to search for it. `stopped` is set if the clock cut a search short."""

    def __init__(self, request: Request, horizon: int, method: str, choose: str, wait: bool, clock: Clock) -> None:
        self._request, self._method, self._clock, demand = request, method, clock, request.demand
        self._timing = timing = timing_of(demand, horizon)
        latest = (
            timing.earliest if timing.pinned and not (request.longest and demand.start is None) else timing.deadline
        )
        self._ask = Ask(
            demand.source,
            demand.target,
            timing.earliest,
            latest,
            timing.deadline,
            timing.duration,
            demand.max_hops,
            choose,
            wait,
        )
        self.effort, self.stopped = Effort(), False

    def answer(self, profiles: Profiles, certain: Profiles) -> Reply | None:
        """`certain` is the same view without the reservations that may not come true."""
        try:
            return self._answer(*(view.open_to(self._request.demand) for view in (profiles, certain)))
        except Stopped:
            self.stopped = True
            return None

    def _answer(self, profiles: Profiles, certain: Profiles) -> Reply | None:
        request, ask, bandwidth = self._request, self._ask, self._request.demand.bandwidth or 0
        if request.longest:
            found = self._longest(profiles)
            return found and Reply(found, "longest-duration", found.duration, (-found.duration, found.start))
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
            vectors: Callable[[int], int] = lambda channel: profiles.available(channel, bandwidth)  # noqa: E731
            found = multicost(profiles.leaving, vectors, ask, self._method, profiles.guard, self._clock, self.effort)
        if found is None:
            return None
        rank = rank_of(found, ask.choose)
        aim = {"reception": "earliest-finish", "delay": "least-delay", "hops": "fewest-hops"}[ask.choose]
        return Reply(found, aim, rank[ask.choose == "reception"], rank)

    def _window(self, profiles: Profiles, ask: Ask, bandwidth: Number | Fraction) -> Found | None:
        held = ask.duration + profiles.guard
        if ask.earliest + ask.duration > ask.deadline:
            return None
        return find_window(
            profiles.leaving, lambda channel: runs_of(profiles.available(channel, bandwidth), held), ask, self._clock
        )

    def _longest(self, profiles: Profiles) -> Found | None:
        """What fits for some time fits for less, so the longest is found by bisection."""
        ask, bandwidth = self._ask, self._request.demand.bandwidth or 0

        def lasting(duration: int) -> Found | None:
            return self._window(profiles, ask._replace(duration=duration), bandwidth)

        longest = bisect_left(range(1, ask.deadline - ask.earliest + 1), True, key=lambda slots: not lasting(slots))
        return lasting(longest) if longest else None

    def _open_ended(self, profiles: Profiles) -> Found | None:
        """It sends until the deadline less its travel time, so each travel time is another duration."""
        ask, bandwidth = self._ask, self._request.demand.bandwidth or 0
        slots, replies = ask.deadline - ask.earliest, []
        for travel in range(min(slots, sum(way.travel for way in profiles.channels) + 1)):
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
        levels = {
            Fraction(level)
            for channel in range(len(profiles.channels))
            for level in profiles.steps(channel)[1].tolist()
        }
        for duration in sorted({1} | {max(1, math.ceil(volume / level)) for level in levels if level}):
            if self._clock.stopped() and duration > 1:
                self.stopped = True
                break
            deadline = best.finish - 1 if best else ask.deadline
            if found := self._window(profiles, ask._replace(duration=duration, deadline=deadline), volume / duration):
                # Rounded up, but never past a level that the exact rate is under.
                rate = min(
                    [
                        Fraction(to_decimal(volume / duration, ROUND_CEILING, 12)),
                        *(x for x in levels if x * duration >= volume),
                    ]
                )
                best = found._replace(rates=(to_decimal(rate, ROUND_CEILING),) * duration)
        return best

    def _varying_rate(self, profiles: Profiles) -> Found | None:
        if not self._request.demand.volume:
            found = self._window(profiles, self._ask, 0)
            return found and found._replace(rates=(0,))
        transfer = Transfer(profiles, self._ask, self._request.demand.volume, self._clock)
        try:
            return transfer.search(self._method)
        except Stopped:
            self.stopped = True
            return transfer.best

    def _starts(self, profiles: Profiles) -> Iterator[int]:
        """The starts at which the bandwidth alone has a path, and before which none is wasted."""
        ask = self._ask
        if not profiles.travels:
            while found := self._window(profiles, ask, self._request.demand.bandwidth or 0):
                yield found.start
                ask = ask._replace(earliest=found.start + 1)
        else:
            yield from range(ask.earliest, min(ask.latest, ask.deadline - ask.duration) + 1)

    def _within_delay(self, profiles: Profiles) -> Reply | None:
        for start in self._starts(profiles):
            if found := within_delay(profiles, self._ask, self._request, start, self._clock):
                delay = sum(Fraction(way.link.delay or 0) for way in found.ways)
                cost = cost_of(self._request, len(found.ways), Fraction(delay)) * found.duration
                return Reply(found, "least-cost", cost, (start, cost))
            if self._clock.stopped():
                raise Stopped
        return None

    def _likeliest(self, profiles: Profiles, certain: Profiles) -> Reply | None:
        best = None
        for start in self._starts(certain):
            pair = likeliest(profiles, self._ask, self._request.demand.bandwidth or 0, start, self._clock)
            if pair and (best is None or pair[1] > best.value):
                best = Reply(pair[0], "likeliest", pair[1], (-pair[1], start))
            if best and best.value == 1:
                break
            if self._clock.stopped():
                self.stopped = True
                break
        return best
