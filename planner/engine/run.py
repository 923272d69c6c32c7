"""One call of a planning command: what all its parts are given."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from planner.engine.options import Options
from planner.problem.plan import Plan
from planner.runtime.clock import Clock

_PROGRESS_SECONDS = 0.2


@dataclass
class _LastReport:
    seconds: float = 0.0


@dataclass(frozen=True)
class Run:
    """The options, the clock, the plan to start from, and where progress goes."""

    options: Options
    clock: Clock
    start: Plan | None = None
    on_progress: Callable[[str], None] | None = None
    _last_report: _LastReport = field(default_factory=_LastReport)

    def until(self, limit: float) -> "Run":
        """Return the same run with an earlier time limit."""
        return replace(self, clock=self.clock.until(limit))

    def for_share(self, share: float) -> "Run":
        """Return the same run, for a share of the time that is left."""
        now = self.clock.seconds()
        return self.until(now + share * (self.clock.limit - now))

    def leaving(self, seconds: float) -> "Run":
        """Return the same run, ending so many seconds early. It keeps half of its time at least."""
        return self.until(max(self.clock.limit / 2, self.clock.limit - seconds))

    def by_method(self, method: str) -> "Run":
        """Return the same run under another method."""
        return replace(self, options=replace(self.options, method=method))

    def tell(self, progress: Callable[[], str]) -> None:
        """Report progress, a few times a second."""
        if self.on_progress and self.clock.seconds() > self._last_report.seconds + _PROGRESS_SECONDS:
            self._last_report.seconds = self.clock.seconds()
            self.on_progress(progress())
