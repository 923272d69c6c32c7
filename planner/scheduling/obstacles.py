"""Why a single demand has no route, and what can help.

The demand is tried on easier calendars. What still stops it there is the obstacle, so its remedy is one that is needed.
"""

from functools import cached_property
from typing import NamedTuple

from msgspec.structs import replace

from planner.problem.instance import Instance
from planner.problem.records import Demand
from planner.problem.request import PROTOCOLS, Request
from planner.runtime.clock import Clock
from planner.scheduling.horizon import Horizon
from planner.scheduling.profiles import Profiles
from planner.scheduling.widest import search_for


class Obstacle(NamedTuple):
    """The reason of a rejection, and the advice that goes with it."""

    reason: str
    remedy: str

    def for_a_pair(self) -> "Obstacle":
        """Return the obstacle in words that hold for a protected demand, to which one path alone is no use."""
        return self._replace(reason=self.reason.replace("path", "pair of disjoint paths"))

    def remedy_for(self, request: Request | None) -> str:
        """Return the advice for a request. One that takes any bandwidth cannot ask for less."""
        if request is None or not request.widest or request.demand.bandwidth:
            return self.remedy
        return _REMEDIES_AT_ANY_RATE.get(self.remedy, self.remedy)

    def reason_for(self, demand: Demand) -> str:
        """Return the reason of this demand's rejection."""
        if demand.protection and self in _OF_ANY_PATH:
            return self.for_a_pair().reason
        return self.reason


DISCONNECTED = Obstacle("no links lead from its source to its target", "Add a link that joins them.")
CONSTRAINED = Obstacle("its filters or its hop limit rule out every path", "Ease those, or add links.")
OFF_WAYPOINTS = Obstacle(
    "no path that it may take passes its waypoints in order, and no node twice", "Ease its waypoints, or add links."
)
NO_BACKUP = Obstacle(
    "no path that it may take has a disjoint backup, at any capacity", "Ease its protection, or add a diverse link."
)
TOO_WIDE = Obstacle(
    "no path that it may take has the capacity, even with nothing reserved", "Ask for less, or add capacity."
)
TOO_SLOW = Obstacle(
    "no path with the capacity meets its delay bound, even with nothing reserved",
    "Loosen the delay bound, or add a faster path.",
)
CANNOT_WAIT = Obstacle(
    "its fixed start leaves no time for the round trip of tell-and-wait", "Give --earliest in place of --start."
)
SHORT_WINDOW = Obstacle(
    "its window is too short, even with nothing reserved",
    "Widen its window, which ends at its deadline or at the horizon.",
)
BOOKED = Obstacle(
    "bookings leave too little free on every path that it may take",
    "Allow it other slots, ask for less, or let it --preempt them at a priority above theirs.",
)
NOT_FREE = Obstacle(
    "no path that it may take has enough free for long enough", "Allow it other slots, or ask for less."
)
_REMEDIES_AT_ANY_RATE = {
    TOO_WIDE.remedy: "Add capacity, or bring a link back into service.",
    BOOKED.remedy: "Allow it other slots, or let it --preempt them at a priority above theirs.",
    NOT_FREE.remedy: "Allow it other slots.",
}
_OF_ANY_PATH = (TOO_WIDE, TOO_SLOW, BOOKED, NOT_FREE)
_OBSTACLES = (
    *(DISCONNECTED, CONSTRAINED, OFF_WAYPOINTS, NO_BACKUP, CANNOT_WAIT, SHORT_WINDOW),
    *_OF_ANY_PATH,
    *(obstacle.for_a_pair() for obstacle in _OF_ANY_PATH),
)


def obstacle_named(reason: str) -> Obstacle | None:
    """Return the obstacle that a rejection's reason begins with, if any."""
    return next((obstacle for obstacle in _OBSTACLES if reason.startswith(obstacle.reason)), None)


def explaining_clock(clock: Clock, seconds: float) -> Clock:
    """Return a clock that runs for `seconds` from now, even past the time limit."""
    overtime = clock.overtime(seconds)
    return overtime.until(overtime.seconds() + seconds)


class Obstacles:
    """The easier calendars. A search on them that the clock stops names no obstacle."""

    def __init__(self, calendar: Instance, horizon: Horizon, clock: Clock) -> None:
        self._calendar = calendar
        self._horizon = horizon
        self._clock = clock

    def at_any_time(self, request: Request) -> Obstacle | None:
        """Return what stops a request in every slot, whatever is reserved. This alone proves that it has no route."""
        demand = request.demand
        rate = demand.bandwidth or 0
        takes_any_rate = demand.bandwidth is None and demand.volume
        if takes_any_rate or (request.widest and not rate):
            rate = min((link.capacity for link in self._calendar.links if link.capacity), default=1)
        one_slot = replace(demand, duration=1, volume=None, start=None, end=None, earliest=None, deadline=None)
        sized = replace(one_slot, bandwidth=rate)
        weightless = replace(one_slot, bandwidth=0, max_delay=None)
        trials = {
            DISCONNECTED: Request(Demand(demand.id, demand.source, demand.target, 0, duration=1)),
            CONSTRAINED: Request(replace(weightless, via=(), protection=None)),
            OFF_WAYPOINTS: Request(replace(weightless, protection=None)) if demand.via else None,
            NO_BACKUP: Request(weightless) if demand.protection else None,
            TOO_WIDE: Request(replace(sized, max_delay=None)),
            TOO_SLOW: Request(sized, burst=request.burst, packet=request.packet, classes=request.classes),
        }
        for obstacle, trial in trials.items():
            if trial and self._fails(trial, self._timeless, 1):
                return obstacle
        return None

    def in_its_window(self, request: Request) -> Obstacle:
        """Return what stops a request that is known to have no route, although it has one at some time."""
        last_arrival = self._horizon.last_arrival
        if not self._fails(request, self._unreserved, last_arrival):
            return NOT_FREE
        at_once = replace(request, protocol=PROTOCOLS[0])
        waits_despite_fixed_start = request.demand.start is not None and request != at_once
        if not waits_despite_fixed_start or self._fails(at_once, self._unreserved, last_arrival):
            return SHORT_WINDOW
        return NOT_FREE if self._clock.stopped() else CANNOT_WAIT

    @cached_property
    def _unreserved(self) -> Profiles:
        return Profiles(self._calendar, self._horizon.slots, lambda reservation: False)

    @cached_property
    def _timeless(self) -> Profiles:
        """One slot, with no reservations and no travel times."""
        links = [replace(link, reserved=(), delay_slots=None) for link in self._calendar.links]
        return Profiles(Instance(replace(self._calendar.network, links=links)), 1)

    def _fails(self, request: Request, profiles: Profiles, last_arrival: int) -> bool:
        """Return whether a search ran to its end and found nothing."""
        if self._clock.stopped():
            return False
        search = search_for(request, last_arrival, self._clock)
        return search.answer(profiles) is None and not search.stopped
