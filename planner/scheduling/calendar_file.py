"""A calendar on disk, shared by any number of processes."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Event
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout
from msgspec.structs import replace

from planner.formats import native
from planner.formats.files import PathLike, read_text, require_writable, write_files
from planner.formats.json_text import Document, encode
from planner.formats.reading import load
from planner.problem.errors import InputError, quoted, suggestion
from planner.problem.instance import Instance
from planner.problem.plan import Plan
from planner.problem.records import Demand
from planner.scheduling.bookings import Booking, bookings_of, reservations_for
from planner.scheduling.reserving import reserve

_LOCK_SECONDS = 300
_POLL_SECONDS = 0.2
# Taking the lock needs write access to its file, which is empty. The folder decides who may replace the calendar.
_LOCK_MODE = 0o666


class Calendar:
    """An instance file in the planner's JSON, whose links' reservations are kept up to date.

    Each change reads, decides and writes under a lock, on a file beside it that ends in ``.lock``. The file is replaced
    in one step, so that it is whole at any moment. Whatever else it holds stays as it is.
    """

    def __init__(self, path: PathLike) -> None:
        self._path = Path(path)

    def read(self) -> Instance:
        return load([self._path], lambda note: None).instance

    def bookings(self) -> list[Booking]:
        """The bookings, by start."""
        return bookings_of(self.read())

    def book(self, demand: Demand, *, rename: bool = False, **options: Any) -> Plan:
        """`reserve` with these options, and record the route if there is one. What it preempts is cancelled.

        The demand's id names the booking. With `rename`, a number is added to make it one that is not in use.
        """
        with self._editing(options.get("stop")) as (calendar, links):
            taken = {one.id for link in calendar.links for one in link.reserved}
            if rename:
                names = (f"{demand.id}-{number}" for number in range(len(taken - {None}) + 1, 2 * len(taken) + 3))
                demand = replace(demand, id=next(name for name in names if name not in taken))
            elif demand.id in taken:
                raise InputError(f"{self._path}: booking {quoted(demand.id)} exists. Cancel it, or choose another id.")
            plan = reserve(calendar, demand, **options)
            if plan.request and plan.request.likeliest and plan.objective and plan.objective.value != 1:
                raise InputError("the route is not certain to be free, so booking it could overbook. Drop --likeliest.")
            if plan.request and plan.routes:
                _remove(links, set(plan.preempted))
                for name, reservation in reservations_for(calendar, plan, plan.request):
                    links[name]["reserved"] = [*(links[name].get("reserved") or ()), reservation]
        return plan

    def cancel(self, name: str) -> Booking:
        """Remove a booking, and return it."""
        with self._editing() as (calendar, links):
            bookings = {booking.id: booking for booking in bookings_of(calendar)}
            if name not in bookings:
                remedy = suggestion(name, bookings) or " --list shows those there are."
                raise InputError(f"{self._path}: there is no booking {quoted(name)}.{remedy}")
            _remove(links, {name})
        return bookings[name]

    @contextmanager
    def _editing(self, stop: Event | None = None) -> Iterator[tuple[Instance, dict[str, dict[str, Any]]]]:
        """The instance, and its links as the file has them, by id. They are written back if they change."""
        if not native.recognizes(read_text(self._path, lambda note: None)):
            raise InputError(f"{self._path}: only the planner's JSON can hold bookings. Convert it first.")
        require_writable(self._path)
        lock = self._acquire_lock(stop or Event())
        try:
            calendar = self.read()
            members = Document(read_text(self._path, lambda note: None), str(self._path)).members
            before = encode(members)
            yield calendar, {str(link.get("id", f"L{at}")): link for at, link in enumerate(members["links"], 1)}
            if (after := encode(members)) != before:
                write_files({self._path: after})
        finally:
            lock.release()

    def _acquire_lock(self, stop: Event) -> BaseFileLock:
        """Wait for the lock, and return it held."""
        lock = FileLock(os.path.realpath(self._path) + ".lock", mode=_LOCK_MODE)
        deadline = time.monotonic() + _LOCK_SECONDS
        while True:
            try:
                lock.acquire(_POLL_SECONDS)
                return lock
            except Timeout:
                if stop.is_set() or time.monotonic() > deadline:
                    raise InputError(
                        f"{self._path}: another process holds its lock, so nothing was changed. Try again later."
                    ) from None
            except OSError as error:
                raise InputError(
                    f"{lock.lock_file}: the calendar's lock cannot be taken: {error.strerror}. "
                    "Delete this file while nobody is booking, or have its owner make it writable."
                ) from None


def _remove(links: dict[str, dict[str, Any]], names: set[str]) -> None:
    for link in links.values():
        if link.get("reserved"):
            link["reserved"] = [one for one in link["reserved"] if one.get("id") is None or str(one["id"]) not in names]
