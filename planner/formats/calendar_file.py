"""A calendar on disk, shared by any number of processes: its lock, and the editing of its reservations."""

import os
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Event
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout

from planner.formats import native
from planner.formats.files import read_text, require_writable, write_files
from planner.formats.json_text import Document, encode
from planner.formats.reading import load
from planner.problem.errors import InputError
from planner.problem.instance import Instance
from planner.problem.records import Reservation, to_name

_LOCK_SECONDS = 300
_POLL_SECONDS = 0.2
# Taking the lock needs write access to its file, which is empty. The folder decides who may replace the calendar.
_LOCK_MODE = 0o666


class CalendarEdit:
    """A calendar file under its lock. `instance` is what it held when it was opened, whatever is changed since."""

    def __init__(self, instance: Instance, links: list[dict[str, Any]]) -> None:
        self.instance = instance
        self._links = {_id_of(link) or f"L{position}": link for position, link in enumerate(links, 1)}

    def add(self, link: str, reservation: Reservation) -> None:
        """Put a reservation on the link that has this id."""
        members = self._links[link]
        members["reserved"] = [*(members.get("reserved") or ()), reservation]

    def remove(self, bookings: Collection[str]) -> None:
        """Take out the reservations of these bookings. Call it before `add`."""
        for members in self._links.values():
            if members.get("reserved"):
                members["reserved"] = [held for held in members["reserved"] if _id_of(held) not in bookings]


def _id_of(members: dict[str, Any]) -> str | None:
    """Return the id of a link or a reservation, as the instance has it."""
    return None if members.get("id") is None else to_name(members["id"], "id")


def read_calendar(path: Path) -> Instance:
    """Return the instance in a calendar file. That takes no lock, since the file is whole at any moment."""
    return load([path], _ignore).instance


@contextmanager
def editing_calendar(path: Path, stop: Event | None = None) -> Iterator[CalendarEdit]:
    """Lock and read a calendar, and replace it in one step if the block changes it and raises nothing.

    All else in the file stays as it was written. Setting `stop` ends the wait for the lock.
    """
    if not native.recognizes(read_text(path, _ignore)):
        raise InputError(f"{path}: only the planner's JSON can hold bookings. Convert it first.")
    require_writable(path)
    lock = _acquire_lock(path, stop or Event())
    try:
        instance = read_calendar(path)
        members = Document(read_text(path, _ignore), str(path)).members
        before = encode(members)
        yield CalendarEdit(instance, members["links"])
        after = encode(members)
        if after != before:
            write_files({path: after})
    finally:
        lock.release()


def _acquire_lock(path: Path, stop: Event) -> BaseFileLock:
    """Wait for the lock, and return it held."""
    lock = FileLock(os.path.realpath(path) + ".lock", mode=_LOCK_MODE)
    deadline = time.monotonic() + _LOCK_SECONDS
    while True:
        try:
            lock.acquire(_POLL_SECONDS)
            return lock
        except Timeout:
            if stop.is_set() or time.monotonic() > deadline:
                raise InputError(
                    f"{path}: another process holds its lock, so nothing was changed. Try again later."
                ) from None
        except OSError as error:
            raise InputError(
                f"{lock.lock_file}: the calendar's lock cannot be taken: {error.strerror}. "
                "Delete this file while nobody is booking, or have its owner make it writable."
            ) from None


def _ignore(note: str) -> None:
    """Drop a reader's note."""
