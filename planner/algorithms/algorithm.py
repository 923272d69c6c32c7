"""What all engines have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from planner.graph.routes import Routes
from planner.problem.plan import Proof
from planner.runtime.clock import Clock


@dataclass(frozen=True)
class Verdict:
    """How an engine ended: with routes for all demands, with a proof that there are none, or with neither."""

    engine: str | None
    routes: Routes | None = None
    proof: Proof | None = None
    stopped: str | None = None


class Engine(ABC):
    """A search that runs in slices. A slice is a fixed amount of work, not of time, so runs repeat exactly."""

    is_closing_in = False  # while it is, rounds are not counted

    @abstractmethod
    def advance(self) -> Verdict | None:
        """Run for some milliseconds. Returns None while there is more to do."""

    @abstractmethod
    def best(self) -> Routes:
        """The most promising routes so far. They may leave demands out or overload arcs."""

    @abstractmethod
    def counts(self) -> dict[str, int]:
        """The engine's counters, under their names in `Stats`."""

    @abstractmethod
    def progress(self) -> str:
        """A few words on how far the search has come."""

    def cut_short(self, why: str) -> Verdict:
        """What the engine can say when it has to stop."""
        return Verdict(None, stopped=why)

    def close(self) -> None:  # noqa: B027
        """End whatever still runs in the background."""

    def run(self, clock: Clock, tell: Callable[[Callable[[], str]], None], rounds: float = math.inf) -> Verdict:
        """Advance until there is a verdict, the clock stops, or the `rounds` are up. There is always one."""
        try:
            while (verdict := self.advance()) is None:
                rounds -= not self.is_closing_in
                if why := clock.stopped() or ("incomplete" if rounds <= 0 else None):
                    return self.cut_short(why)
                tell(self.progress)
            return verdict
        finally:
            self.close()
