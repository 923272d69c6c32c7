"""When to stop."""

import copy
from threading import Event

from planner.runtime.compiled import working_seconds


class Clock:
    """Counts the seconds of a run, without those spent loading kernels, until a limit or until `stop` is set."""

    def __init__(self, limit: float, stop: Event | None = None) -> None:
        self.limit, self._stop = limit, stop or Event()
        self._zero = working_seconds()

    def seconds(self) -> float:
        return working_seconds() - self._zero

    def stopped(self) -> str | None:
        """Why the run must end now, or None."""
        if self._stop.is_set():
            return "interrupted"
        return "time-limit" if self.seconds() >= self.limit else None

    def until(self, limit: float) -> "Clock":
        """The same clock with an earlier limit."""
        clock = copy.copy(self)
        clock.limit = min(limit, self.limit)
        return clock

    def overtime(self, seconds: float) -> "Clock":
        """A clock for tidying up: it runs to the limit, and for `seconds` more once this one has stopped."""
        if self.stopped():
            return Clock(seconds)
        clock = copy.copy(self)
        clock.limit += seconds
        return clock
