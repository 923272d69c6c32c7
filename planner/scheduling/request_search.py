"""Which search answers a request, on one view of the calendar."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import cache, partial

from planner.problem.numbers import Number
from planner.problem.request import Request
from planner.problem.timing import timing_of
from planner.runtime.clock import Clock
from planner.scheduling.choices import CHOICES
from planner.scheduling.delay_bounds import CheapestPath
from planner.scheduling.multicost import Effort, multicost
from planner.scheduling.odds import LikeliestPath, chance_of
from planner.scheduling.profiles import Profiles, decimal_rate, runs_of
from planner.scheduling.protection import PairRank, PairSearch, PathSearch, Rank
from planner.scheduling.replies import ALL_OPEN, Closed, Reply
from planner.scheduling.risks import Risks
from planner.scheduling.volumes import Transfer
from planner.scheduling.windows import Ask, Found, Stopped, find_window


class RequestSearch:
    """A request that must have arrived by `last_arrival`, and how to search for it.

    `stopped` is set if the clock cut a search short. Its reply may then not be the best, and None proves nothing.
    """

    def __init__(
        self,
        request: Request,
        last_arrival: int,
        clock: Clock,
        method: str = "exact",
        choose: str = "reception",
        closed: Closed = ALL_OPEN,
    ) -> None:
        demand = request.demand
        timing = timing_of(demand, last_arrival)
        is_pinned = demand.start is not None if request.longest else timing.pinned
        self._request = request
        self._bandwidth = demand.bandwidth or 0
        self._kind = timing.kind
        self._method = method
        self._clock = clock
        self._ask = Ask(
            source=demand.source,
            target=demand.target,
            earliest=timing.earliest,
            latest=timing.earliest if is_pinned else timing.deadline,
            deadline=timing.deadline,
            duration=timing.duration,
            max_hops=demand.max_hops,
            choice=CHOICES[choose],
            probe_slot=timing.earliest if request.protocol == "tell-and-wait" else None,
            via=demand.via,
            closed_to_path=closed.to_path,
            closed_to_backup=closed.to_backup,
        )
        self.effort = Effort()
        self.stopped = False

    def answer(self, profiles: Profiles, certain: Profiles | None = None) -> Reply | None:
        """Return the best answer, or None. `certain` is the same view without the reservations that may not come."""
        request = self._request
        profiles = self._open(profiles)
        with self._keeping_the_best():
            if request.longest:
                return self._longest(profiles)
            if request.likeliest:
                return self._likeliest(profiles, self._open(certain or profiles))
            if request.bounds_delay and self._kind != "open":
                return self._within_delay(profiles, self._ask)
            return self._by_choice(profiles)
        return None

    def is_out_of_time(self) -> bool:
        """Return whether the clock forbids another search. If so, this one counts as `stopped`."""
        if self._clock.stopped():
            self.stopped = True
        return self.stopped

    def _open(self, profiles: Profiles) -> Profiles:
        """Return the profiles without the links that the request cannot take."""
        demand = self._request.demand
        if self._ask.closed_to_path and not demand.protection:
            profiles = profiles.without(lambda link: link.id in self._ask.closed_to_path)
        return profiles.open_to(demand)

    def _by_choice(self, profiles: Profiles) -> Reply | None:
        """Return the answer with the soonest finish, the least travel time or the fewest hops."""
        found = self._search_by_kind(profiles)
        if found is None:
            return None
        choice = self._ask.choice
        value = choice.value(found.measures)
        may_be_beaten_later = value > 0 and not choice.by_finish
        return Reply(found, choice.objective, value, choice.rank(found.measures), may_be_beaten_later)

    def _search_by_kind(self, profiles: Profiles) -> Found | None:
        if self._request.constant_rate:
            return self._constant_rate(profiles)
        if self._kind == "varying":
            return self._varying_rate(profiles)
        if self._kind == "open":
            return self._open_ended(profiles)
        if self._method == "exact":
            return self._window(profiles, self._ask, self._bandwidth)
        vectors = partial(profiles.available, bandwidth=self._bandwidth)
        return multicost(profiles.leaving, vectors, self._ask, self._method, profiles.guard, self._clock, self.effort)

    def _window(self, profiles: Profiles, ask: Ask, bandwidth: Number | Fraction) -> Found | None:
        """Return the best route that has `bandwidth` free for the duration of `ask`, with a backup if it needs one."""
        if ask.earliest + ask.duration > ask.deadline:
            return None
        opens = _openings(profiles, ask.duration, bandwidth)

        def find(view: Profiles, side: Ask) -> Found | None:
            return find_window(view.leaving, opens, side, self._clock)

        if self._request.demand.protection:
            return self._best_pair(profiles, ask, find, self._rank_by_choice)
        return find(profiles, ask)

    def _rank_by_choice(self, path: Found, backup: Found) -> Rank:
        """Rank a pair by the choice's value and then by finish. Hops break no tie, since they would be no bound."""
        both = path.measures.with_backup(backup.measures)
        return self._ask.choice.value(both), both.finish

    def _best_pair(self, profiles: Profiles, ask: Ask, find: PathSearch, rank: PairRank) -> Found | None:
        pairs = PairSearch(profiles, Risks(profiles, self._request.demand), find, rank, self._clock)
        with self._keeping_the_best():
            pairs.search(ask)
        return pairs.best

    def _longest(self, profiles: Profiles) -> Reply | None:
        """Return the answer that lasts longest. What fits for some time fits for less, so this is a bisection.

        Under uncertain durations it holds no more than the longest of them, and its value is the chance of lasting.
        """
        ask = self._ask
        odds = self._request.durations
        best = None
        fits = 0
        too_long = ask.deadline - ask.earliest + 1
        if odds:
            too_long = min(too_long, max(slots for slots, _ in odds) + 1)
        with self._keeping_the_best():
            while fits + 1 < too_long:
                duration = (fits + too_long) // 2
                if found := self._window(profiles, ask._replace(duration=duration), self._bandwidth):
                    best = found
                    fits = duration
                else:
                    too_long = duration
        if best is None:
            return None
        rank = (-best.duration, best.start)
        if not odds:
            return Reply(best, "longest-duration", best.duration, rank, may_be_beaten_later=True)
        chance = sum((Fraction(chance) for slots, chance in odds if slots <= best.duration), Fraction(0))
        return Reply(best, "likeliest", chance, rank, may_be_beaten_later=chance < 1)

    def _open_ended(self, profiles: Profiles) -> Found | None:
        """Return the best route that sends until the deadline. Each travel time leaves it another duration."""
        ask = self._ask
        slots = ask.deadline - ask.earliest
        routes = []
        for travel in range(min(slots, profiles.total_travel + 1)):
            if travel and self._clock.stopped():
                raise Stopped
            exactly_so_slow = ask._replace(duration=slots - travel, arrival=ask.earliest + travel)
            if found := self._within_limits(profiles, exactly_so_slow):
                routes.append(found)
                if not ask.choice.by_hops:
                    break
        return min(routes, key=lambda found: found.hops, default=None)

    def _within_limits(self, profiles: Profiles, ask: Ask) -> Found | None:
        """Return a route that has the bandwidth free for the duration of `ask`, and meets any delay bound."""
        if not self._request.bounds_delay:
            return self._window(profiles, ask, self._bandwidth)
        reply = self._within_delay(profiles, ask)
        return reply.found if reply else None

    def _constant_rate(self, profiles: Profiles) -> Found | None:
        """Return the soonest transfer at one rate.

        The best rate is the free bandwidth of some link. A higher one may have to wait longer, so each is tried.
        """
        ask = self._ask
        volume = Fraction(self._request.demand.volume or 0)
        levels = profiles.levels()
        durations = {1} | {max(1, math.ceil(volume / level)) for level in levels if level}
        best = None
        with self._keeping_the_best():
            for duration in sorted(durations):
                if duration > 1 and self._clock.stopped():
                    raise Stopped
                needed = volume / duration
                deadline = best.finish - 1 if best else ask.deadline
                if found := self._window(profiles, ask._replace(duration=duration, deadline=deadline), needed):
                    surely_free = levels[bisect_left(levels, needed)] if found.ways else None
                    best = found._replace(rates=(decimal_rate(needed, surely_free),) * duration)
        return best

    def _varying_rate(self, profiles: Profiles) -> Found | None:
        """Return the soonest transfer at a rate that may differ from slot to slot."""
        demand = self._request.demand
        if not demand.volume:
            found = self._window(profiles, self._ask, 0)
            return found._replace(rates=(0,)) if found else None
        # Branch and bound would try every path before it saw that none passes the waypoints, or has a backup.
        if (demand.via or demand.protection) and not self._window(profiles, self._ask, 0):
            return None
        transfer = Transfer(profiles, self._ask, demand, self._clock)
        with self._keeping_the_best():
            transfer.search(self._method)
        return transfer.best

    def _within_delay(self, profiles: Profiles, ask: Ask) -> Reply | None:
        """Return the cheapest answer that meets the delay bound."""
        if not self._window(profiles, ask, self._bandwidth):
            return None
        if self._request.demand.protection:
            found = self._best_pair(profiles, ask, self._cheapest_path, self._rank_by_cost)
            cost_a_slot = Fraction(self._bandwidth) * found.hops if found else Fraction(0)
        else:
            cheapest = CheapestPath(profiles, ask, self._request, self._clock)
            with self._keeping_the_best():
                cheapest.search()
            found = cheapest.best
            cost_a_slot = cheapest.cost
        if found is None:
            return None
        cost = cost_a_slot * found.duration
        return Reply(found, "least-cost", cost, (cost, found.start), may_be_beaten_later=cost > 0)

    def _cheapest_path(self, profiles: Profiles, ask: Ask) -> Found | None:
        cheapest = CheapestPath(profiles, ask, self._request, self._clock)
        cheapest.search()
        return cheapest.best

    def _rank_by_cost(self, path: Found, backup: Found) -> Rank:
        """Rank a pair by cost and then by start. A protected request has no burst, so its rate is its bandwidth."""
        return Fraction(self._bandwidth) * (path.hops + backup.hops), max(path.start, backup.start)

    def _likeliest(self, profiles: Profiles, certain: Profiles) -> Reply | None:
        """Return the answer that is most likely to be free, with its backup if it needs one."""
        opens = _openings(certain, self._ask.duration, self._bandwidth)

        def first_possible(ask: Ask) -> Found | None:
            return find_window(certain.leaving, opens, ask, self._clock)

        def find(view: Profiles, ask: Ask) -> Found | None:
            likeliest = LikeliestPath(view, ask, self._bandwidth, self._clock)
            with self._keeping_the_best():
                likeliest.search(first_possible)
            return likeliest.best

        def rank_pair(path: Found, backup: Found) -> Rank:
            chances = [chance_of(side, profiles, self._bandwidth) for side in (path, backup)]
            return -math.prod(chances), max(path.start, backup.start)

        if self._request.demand.protection:
            found = self._best_pair(profiles, self._ask, find, rank_pair)
        else:
            found = find(profiles, self._ask)
        if found is None:
            return None
        chance = chance_of(found, profiles, self._bandwidth)
        return Reply(found, "likeliest", chance, (-chance, found.start), may_be_beaten_later=chance < 1)

    @contextmanager
    def _keeping_the_best(self) -> Iterator[None]:
        """Note a stop by the clock, and go on after the block with what it has found."""
        try:
            yield
        except Stopped:
            self.stopped = True


def _openings(profiles: Profiles, duration: int, bandwidth: Number | Fraction) -> Callable[[int], int]:
    """Return a function from an arc to the slots from which `bandwidth` is free for `duration` and the guard slots."""
    return cache(lambda arc: runs_of(profiles.available(arc, bandwidth), duration + profiles.guard))
