"""One call of `solve`: what its parts are given, and what they return."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from planner.algorithms.algorithm import Verdict
from planner.engine.options import Options
from planner.graph.arrays import Arrays
from planner.graph.routes import Routes
from planner.problem.plan import Plan
from planner.runtime.clock import Clock

_PROGRESS_SECONDS = 0.2


@dataclass(frozen=True)
class Run:
    """The options, the clock, the plan to start from, and where progress goes."""

    options: Options
    clock: Clock
    start: Plan | None = None
    on_progress: Callable[[str], None] | None = None
    _told: list[float] = field(default_factory=lambda: [0.0])

    def until(self, limit: float) -> "Run":
        """The same run with an earlier time limit."""
        return replace(self, clock=self.clock.until(limit))

    def for_share(self, share: float) -> "Run":
        """The same run, for a share of the time that is left."""
        now = self.clock.seconds()
        return self.until(now + share * (self.clock.limit - now))

    def tell(self, progress: Callable[[], str]) -> None:
        """Report progress, a few times a second."""
        if self.on_progress and self.clock.seconds() > self._told[0] + _PROGRESS_SECONDS:
            self._told[0] = self.clock.seconds()
            self.on_progress(progress())


@dataclass(frozen=True)
class Outcome:
    """The end of a search. `decided` is when it became known whether everything fits."""

    arrays: Arrays
    verdict: Verdict
    routes: Routes
    counts: dict[str, int]
    decided: float | None = None
