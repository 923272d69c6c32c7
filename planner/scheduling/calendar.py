"""`Calendar`: booking and cancelling in a calendar file."""

from collections.abc import Set
from itertools import count
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from planner.formats.calendar_file import editing_calendar, read_calendar
from planner.formats.files import PathLike
from planner.problem.errors import InputError, quoted, suggestion
from planner.problem.instance import Instance
from planner.problem.plan import Plan
from planner.problem.records import Demand
from planner.scheduling.bookings import Booking, bookings_of, reservations_for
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
    ...     plan.status, calendar.cancel("copy").start
    ('feasible', 10)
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
        """
        with editing_calendar(self._path, options.get("stop")) as edit:
            taken = {held.id for link in edit.instance.links for held in link.reserved if held.id is not None}
            if rename:
                demand = replace(demand, id=_numbered(demand.id, taken))
            elif demand.id in taken:
                raise InputError(f"{self._path}: booking {quoted(demand.id)} exists. Cancel it, or choose another id.")
            plan = reserve(edit.instance, demand, **options)
            if plan.request is None or not plan.routes:
                return plan
            if plan.request.likeliest and plan.objective and plan.objective.value != 1:
                raise InputError("the route is not certain to be free, so booking it could overbook. Drop --likeliest.")
            edit.remove(set(plan.preempted))
            for link, reservation in reservations_for(edit.instance, plan.routes[0], plan.request):
                edit.add(link, reservation)
        return plan

    def cancel(self, name: str) -> Booking:
        """Remove the booking of this name, with its backup, and return it. Raises InputError if there is none."""
        with editing_calendar(self._path) as edit:
            bookings = {booking.id: booking for booking in bookings_of(edit.instance)}
            if name not in bookings:
                remedy = suggestion(name, bookings) or " --list shows those there are."
                raise InputError(f"{self._path}: there is no booking {quoted(name)}.{remedy}")
            edit.remove({name})
        return bookings[name]


def _numbered(name: str, taken: Set[str]) -> str:
    """Return `name` with the first number, above the count of bookings, that makes it a new name."""
    candidates = (f"{name}-{number}" for number in count(len(taken) + 1))
    return next(candidate for candidate in candidates if candidate not in taken)
