"""The clock that tells a search when to stop."""

import copy
from threading import Event

from planner.runtime.compiled import working_seconds


class Clock:
    """Counts the seconds of a run, without those spent loading kernels, until a limit or until `stop` is set."""

    def __init__(self, limit: float, stop: Event | None = None) -> None:
        self.limit = limit
        self.stop = stop or Event()
        self._started = working_seconds()

    def seconds(self) -> float:
        """Return how long the run has taken so far."""
        return working_seconds() - self._started

    def stopped(self) -> str | None:
        """Return why the run must end now, ``interrupted`` or ``time-limit``, or None if it may go on."""
        if self.stop.is_set():
            return "interrupted"
        return "time-limit" if self.seconds() >= self.limit else None

    def until(self, limit: float) -> "Clock":
        """Return a clock with the same start and `stop`, which ends at `limit` if that is earlier."""
        clock = copy.copy(self)
        clock.limit = min(limit, self.limit)
        return clock

    def overtime(self, seconds: float) -> "Clock":
        """Return a clock for finishing up. It runs `seconds` past the limit or, if this one has stopped, from now."""
        if self.stopped():
            return Clock(seconds)
        clock = copy.copy(self)
        clock.limit += seconds
        return clock
