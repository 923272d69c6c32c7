"""How far ahead the search for one request must look."""

import math
from fractions import Fraction
from typing import NamedTuple

from planner.problem.errors import InputError, quoted
from planner.problem.instance import LIMITS, Instance
from planner.problem.request import Request
from planner.problem.timing import Timing, timing_of, total_travel
from planner.scheduling.preemption import preemption_levels
from planner.scheduling.views import views_of

_TRIPS = 3  # a round trip under tell-and-wait, and then the data's own way


class Horizon(NamedTuple):
    """The `slots` that are searched, and the slot by which an answer must have arrived within them.

    If the slot limit `hides_answers`, there may be others that arrive later.
    """

    slots: int
    last_arrival: int
    hides_answers: bool = False


def horizon_for(calendar: Instance, request: Request) -> Horizon:
    """Return the calendar's own horizon, or else one that holds the request's deadline or a best answer."""
    if calendar.horizon is not None:
        return Horizon(calendar.horizon, calendar.horizon)
    demand = request.demand
    guard = calendar.guard_slots or 0
    limit = LIMITS["slots"]
    if demand.deadline is not None and demand.deadline + guard <= limit:
        return Horizon(demand.deadline + guard, demand.deadline)
    timing = timing_of(demand, limit)
    if timing.kind == "open" and demand.deadline is None:
        raise InputError(f"request {quoted(demand.id)} has no end, and the calendar no horizon. Give a deadline.")
    if timing.kind == "open":
        raise over_the_limit(request)
    last_booked = max((reservation.end for link in calendar.links for reservation in link.reserved), default=0)
    travel = total_travel(calendar)
    duration = _longest_duration(calendar, request, timing, last_booked)
    # Once every reservation has ended, waiting any longer gains nothing.
    needed = max(last_booked, timing.earliest) + duration + _TRIPS * travel + guard
    slots = min(needed + 1, limit) if demand.deadline is None else limit
    if timing.pinned and timing.kind == "steady":
        needed = timing.earliest + duration + travel + guard
    # The guard slots must lie within the horizon too, or a reservation past it would be overlooked.
    return Horizon(slots, slots - guard, hides_answers=needed > limit)


def over_the_limit(request: Request) -> InputError:
    """Return the error for a request that cannot be decided within the slot limit."""
    return InputError(
        f"request {quoted(request.demand.id)} cannot be decided within the limit of {LIMITS['slots']:,} slots. "
        "Use longer slots, or a window that ends within the limit."
    )


def _longest_duration(calendar: Instance, request: Request, timing: Timing, last_booked: int) -> int:
    """Return the most slots for which a best answer sends once the reservations have ended."""
    if timing.kind != "varying":
        return timing.duration
    rates = [Fraction(link.capacity or 0) for link in calendar.links]
    if request.constant_rate and timing.pinned:
        # It cannot wait, so it may have to keep to the end a rate that reservations left it.
        for gone in preemption_levels(calendar, request):
            for view in views_of(calendar, request, min(last_booked, LIMITS["slots"]), gone):
                rates += view.profiles.levels()
    slowest = min(filter(None, rates), default=Fraction(1))
    return max(1, math.ceil(Fraction(request.demand.volume or 0) / slowest))
