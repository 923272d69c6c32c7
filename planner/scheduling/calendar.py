"""`Calendar`: booking, changing and cancelling in a calendar file."""

from collections.abc import Set
from itertools import count
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from planner.formats.calendar_file import CalendarEdit, editing_calendar, read_calendar
from planner.formats.files import PathLike
from planner.problem.errors import InputError, quoted
from planner.problem.instance import Instance
from planner.problem.plan import Plan
from planner.problem.records import Demand, to_name
from planner.scheduling.bookings import Booking, booking_named, bookings_of, parts_of, reservations_for
from planner.scheduling.changing import plan_change, probability_of
from planner.scheduling.reserving import reserve


class Calendar:
    """An instance file in the planner's JSON, whose links' reservations are kept up to date.

    Each change reads, decides and writes under a lock, on a file beside it that ends in ``.lock``. The file is replaced
    in one step, so that it is whole at any moment. Whatever else it holds stays as it is.

    Args:
        path: The file. It is read anew by each call, so any number of processes may share it.

    >>> import tempfile, planner
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     (path,) = planner.write(planner.read("example:calendar"), f"{folder}/calendar.json")
    ...     calendar = Calendar(path)
    ...     plan = calendar.book(Demand("copy", "Bern", "Lugano", 80, duration=4))
    ...     change = calendar.change("copy", bandwidth=100)
    ...     booking = calendar.cancel("copy")
    >>> plan.status, change.status, booking.start, booking.bandwidth
    ('feasible', 'feasible', 10, 100)
    """

    def __init__(self, path: PathLike) -> None:
        self._path = Path(path)

    def read(self) -> Instance:
        """Return the instance, with the reservations that the file holds at this moment."""
        return read_calendar(self._path)

    def bookings(self) -> list[Booking]:
        """Return the bookings, by start."""
        return bookings_of(self.read())

    def book(self, demand: Demand, *, rename: bool = False, **options: Any) -> Plan:
        """Answer a request, and record its route and its backup if it has any. What it preempts is cancelled.

        Args:
            demand: The request. Its id names the booking.
            rename: Add a number to the id, to make it one that is not in use.
            options: Those of `reserve`.

        Returns:
            The plan of `reserve`. If it has no route, the file is unchanged.

        Raises:
            InputError: If the id is in use, the route is not certain to be free, or the file cannot be changed.

        Warns:
            InputNote: If the calendar has dates, and the booking lies in the past.
        """
        with editing_calendar(self._path, options.get("stop")) as edit:
            taken = {held.id for link in edit.instance.links for held in link.reserved if held.id is not None}
            if rename:
                demand = replace(demand, id=_numbered(demand.id, taken))
            elif demand.id in taken:
                remedy = "Change it, cancel it, or choose another id."
                raise InputError(f"{self._path}: booking {quoted(demand.id)} exists. {remedy}")
            plan = reserve(edit.instance, demand, **options)
            _record(edit, plan)
        return plan

    def change(self, name: str, **changes: Any) -> Plan:
        """Give a booking a new form in one step. What it holds counts as free, and it keeps its route if that serves.

        What is not restated stays: its ends, start, duration, bandwidth or volume, priority, protection and wavelength.
        The calendar does not record filters, limits and waypoints, so those hold only if they are given again.

        Args:
            name: The booking's id, which stays.
            changes: Fields of `Demand`, whose times may be dates, and options of `reserve`. ``earliest`` frees the
                start, and ``protection=None`` gives up the backup.

        Returns:
            The plan of `reserve`. If it has no route, the file is unchanged and the booking stands as it was.

        Raises:
            InputError: If there is no such booking, if it is maintenance, if its reservations do not tell something
                that is not restated, or if the file cannot be changed.

        Warns:
            InputNote: If the booking lies in the past, or if something about it had to be assumed.
        """
        with editing_calendar(self._path, changes.get("stop")) as edit:
            booking = self._booking(edit, name)
            plan = plan_change(edit.instance, booking.id, **changes)
            _record(edit, plan)
        return plan

    def cancel(self, name: str) -> Booking:
        """Remove the booking of this name, with its backup, and return it. Raises InputError if there is none."""
        with editing_calendar(self._path) as edit:
            booking = self._booking(edit, name)
            edit.remove({booking.id})
        return booking

    def _booking(self, edit: CalendarEdit, name: str) -> Booking:
        try:
            return booking_named(edit.instance, to_name(name, "the booking's id"))
        except InputError as error:
            raise InputError(f"{self._path}: {error}") from None


def _record(edit: CalendarEdit, plan: Plan) -> None:
    """Put a plan's route into the calendar, if it has one, in place of what it preempts and what it changes."""
    request = plan.request
    if request is None or not plan.routes:
        return
    if request.likeliest and plan.objective and plan.objective.value != 1:
        raise InputError("the route is not certain to be free, so booking it could overbook. Drop --likeliest.")
    gone = set(plan.preempted)
    probability = None
    if request.change:
        gone.add(request.demand.id)
        probability = probability_of(parts_of(edit.instance, request.demand.id))
    edit.remove(gone)
    for link, reservation in reservations_for(edit.instance, plan.routes[0], request):
        edit.add(link, replace(reservation, probability=probability))


def _numbered(name: str, taken: Set[str]) -> str:
    """Return `name` with the first number, above the count of bookings, that makes it a new name."""
    candidates = (f"{name}-{number}" for number in count(len(taken) + 1))
    return next(candidate for candidate in candidates if candidate not in taken)
