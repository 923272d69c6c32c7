"""Notes on bookings that lie in the past, for calendars whose slots have dates."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta

from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.plan import Plan
from planner.scheduling.bookings import Booking, booking_named


def now() -> datetime:
    """Return the present moment, in the computer's own time zone."""
    return datetime.now(UTC).astimezone()


def present_slot(calendar: Instance) -> int | None:
    """Return the slot that is running now, which may lie outside the horizon. None if slots have no dates.

    Dates with neither a time zone nor an offset are held against the computer's own clock.
    """
    if calendar.start_time is None or calendar.slot_length is None:
        return None
    moment = now()
    if calendar.timezone is None and datetime.fromisoformat(calendar.start_time.strip()).tzinfo is None:
        moment = moment.replace(tzinfo=UTC)  # as the timeline takes such dates
    zero = calendar.timeline.moment(calendar.start_time, "start_time")
    seconds = (moment.astimezone(UTC) - zero.astimezone(UTC)) // timedelta(seconds=1)
    return seconds // calendar.slot_length


def notes_on_answer(calendar: Instance, plan: Plan) -> Iterator[str]:
    """Yield a note if the answer to a request starts in a slot that is over, or changes a booking that has ended."""
    present = present_slot(calendar)
    if present is None or plan.request is None or not plan.routes:
        return
    (route,) = plan.routes
    name = quoted(route.demand)
    start = route.start or 0
    end = start + (route.duration or 0)
    label = calendar.timeline.label
    if end <= present:
        yield f"{name} lies in the past, from {label(start)} until {label(end)}. {_remedy(calendar, present)}"
    elif start < present:
        yield f"{name} starts in the past, at {label(start)}. {_remedy(calendar, present)}"
    elif plan.request.change:
        old_end = booking_named(calendar, route.demand).end
        if old_end <= present:
            yield f"{name} lay in the past, until {label(old_end)}. Its new form replaces that record."


def ended(calendar: Instance, bookings: Sequence[Booking]) -> list[str]:
    """Return the ids of the bookings whose last slot is over."""
    present = present_slot(calendar)
    return [booking.id for booking in bookings if present is not None and booking.end <= present]


def _remedy(calendar: Instance, present: int) -> str:
    coming = present + 1
    if calendar.horizon is not None and coming >= calendar.horizon:
        return "The calendar has no slot left to come, so check its start_time and its horizon."
    return f"For a time to come, give --earliest {coming}, which is {calendar.timeline.label(coming)}."
