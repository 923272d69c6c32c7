"""The most bandwidth that one route has free throughout a request's time.

A route's width is what one of its links has free in one slot, and what fits at some rate fits at a lower one. So the
search is a bisection over the amounts that are free anywhere, and is as exact as the search for a given bandwidth.
"""

from bisect import bisect_right
from decimal import ROUND_FLOOR
from fractions import Fraction

from msgspec.structs import replace

from planner.problem.numbers import to_decimal
from planner.problem.request import Request
from planner.runtime.clock import Clock
from planner.scheduling.profiles import Profiles
from planner.scheduling.replies import ALL_OPEN, Closed, Reply
from planner.scheduling.request_search import RequestSearch
from planner.scheduling.windows import Found


class WidestSearch(RequestSearch):
    """A request for the most bandwidth. Its own bandwidth is the least that will do, and none at all never does."""

    def __init__(self, request: Request, last_arrival: int, clock: Clock, closed: Closed) -> None:
        super().__init__(request, last_arrival, clock)
        self._last_arrival = last_arrival
        self._closed = closed

    def answer(self, profiles: Profiles, certain: Profiles | None = None) -> Reply | None:
        """Return the widest answer, or None. Among equals, it is the one that a request for its rate would get."""
        least = Fraction(self._bandwidth)
        levels = [level for level in profiles.levels() if level and level >= least]
        best = None
        fitting = 0  # so many of the levels are known to fit
        too_wide = len(levels)
        while fitting < too_wide and not (best and self.is_out_of_time()):
            # The lowest level goes first, so that a search that is stopped has an answer.
            tried = (fitting + too_wide) // 2 if best else 0
            if found := self._route_at(profiles, levels[tried]):
                best = found
                fitting = bisect_right(levels, _width_of(found, profiles))
            else:
                too_wide = tried
        if best is None:
            return None
        width = levels[fitting - 1]
        best = best._replace(rates=(to_decimal(width, ROUND_FLOOR),) * best.duration)
        return Reply(best, "max-bandwidth", width, (-width, best.finish), may_be_beaten_later=True)

    def _route_at(self, profiles: Profiles, bandwidth: Fraction) -> Found | None:
        demand = replace(self._request.demand, bandwidth=to_decimal(bandwidth, ROUND_FLOOR))
        request = replace(self._request, demand=demand, widest=False)
        search = RequestSearch(request, self._last_arrival, self._clock, closed=self._closed)
        reply = search.answer(profiles)
        self.stopped |= search.stopped
        return reply.found if reply else None


def search_for(
    request: Request,
    last_arrival: int,
    clock: Clock,
    method: str = "exact",
    choose: str = "reception",
    closed: Closed = ALL_OPEN,
) -> RequestSearch:
    """Return the search that answers a request of any kind."""
    if request.widest:
        return WidestSearch(request, last_arrival, clock, closed)
    return RequestSearch(request, last_arrival, clock, method, choose, closed)


def _width_of(found: Found, profiles: Profiles) -> Fraction:
    """Return the least that a link of a route, or of its backup, has free while it is held."""
    held = found.duration + profiles.guard
    return Fraction(min(min(profiles.free(way.arc)[slot : slot + held].tolist()) for way, slot in found.entries()))
