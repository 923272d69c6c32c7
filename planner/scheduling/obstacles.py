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
from planner.scheduling.questions import Question


class Obstacle(NamedTuple):
    """The reason of a rejection, and the advice that goes with it."""

    reason: str
    remedy: str


DISCONNECTED = Obstacle("no links lead from its source to its target", "Add a link that joins them.")
CONSTRAINED = Obstacle("its filters or its hop limit rule out every path", "Ease those, or add links.")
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
_OBSTACLES = (DISCONNECTED, CONSTRAINED, TOO_WIDE, TOO_SLOW, CANNOT_WAIT, SHORT_WINDOW, BOOKED, NOT_FREE)


def obstacle_named(reason: str) -> Obstacle | None:
    """The obstacle that a rejection's reason begins with, if any."""
    return next((obstacle for obstacle in _OBSTACLES if reason.startswith(obstacle.reason)), None)


def explaining_clock(clock: Clock, seconds: float) -> Clock:
    """A clock that runs for `seconds` from now, even past the time limit."""
    overtime = clock.overtime(seconds)
    return overtime.until(overtime.seconds() + seconds)


class Obstacles:
    """The easier calendars. A search on them that the clock stops names no obstacle."""

    def __init__(self, calendar: Instance, horizon: Horizon, clock: Clock) -> None:
        self._calendar, self._horizon, self._clock = calendar, horizon, clock

    def at_any_time(self, request: Request) -> Obstacle | None:
        """What stops a request in every slot, whatever is reserved. This alone proves that it has no route."""
        demand = request.demand
        rate = demand.bandwidth or 0
        if demand.bandwidth is None and demand.volume:
            rate = min((link.capacity for link in self._calendar.links if link.capacity), default=1)
        one_slot = replace(demand, duration=1, volume=None, start=None, end=None, earliest=None, deadline=None)
        sized = replace(one_slot, bandwidth=rate)
        trials = {
            DISCONNECTED: Request(Demand(demand.id, demand.source, demand.target, 0, duration=1)),
            CONSTRAINED: Request(replace(one_slot, bandwidth=0, max_delay=None)),
            TOO_WIDE: Request(replace(sized, max_delay=None)),
            TOO_SLOW: Request(sized, burst=request.burst, packet=request.packet, classes=request.classes),
        }
        return next((obstacle for obstacle, trial in trials.items() if self._fails(trial, self._timeless, 1)), None)

    def in_its_window(self, request: Request) -> Obstacle:
        """What stops a request that is known to have no route, although it has one at some time."""
        last_arrival = self._horizon.last_arrival
        if not self._fails(request, self._unreserved, last_arrival):
            return NOT_FREE
        at_once = replace(request, protocol=PROTOCOLS[0])
        if request.demand.start is None or request == at_once or self._fails(at_once, self._unreserved, last_arrival):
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
        """Whether a search ran to its end and found nothing."""
        if self._clock.stopped():
            return False
        question = Question(request, last_arrival, self._clock)
        return question.answer(profiles, profiles) is None and not question.stopped
