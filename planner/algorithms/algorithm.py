"""What the searches for a fit have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from planner.engine.run import Run
from planner.engine.runner import Rounds, run_rounds
from planner.graph.routes import Routes
from planner.problem.plan import Proof


@dataclass(frozen=True)
class Verdict:
    """How a search ended: with routes for all demands, with a proof that there are none, or with neither.

    `engine` names the method that decided, as ``stats.engine`` does.
    """

    engine: str | None
    routes: Routes | None = None
    proof: Proof | None = None
    stopped: str | None = None


class Algorithm(ABC):
    """A search for a fit that runs in slices. A slice is an amount of work, not of time, so runs repeat exactly."""

    _verdict: Verdict | None = None

    @abstractmethod
    def advance(self) -> Verdict | None:
        """Run for some milliseconds. Returns None while there is more to do."""

    @abstractmethod
    def best(self) -> Routes:
        """Return the most promising routes so far. They may leave demands out or overload resources."""

    @abstractmethod
    def counts(self) -> dict[str, int]:
        """Return the search's counters, under their names in `Stats`."""

    @abstractmethod
    def progress(self) -> str:
        """Return a few words on how far the search has come."""

    def cut_short(self, why: str) -> Verdict:
        """Return what the search can say when it has to stop."""
        return Verdict(None, stopped=why)

    def decide(self, run: Run) -> Verdict:
        """Search until there is a verdict or the run's clock stops."""
        why = run_rounds(self.rounds(), run, self.progress)
        return self._verdict or self.cut_short(str(why))

    def rounds(self) -> Rounds:
        """Yield one slice after another, until there is a verdict."""
        while self._verdict is None:
            yield [self.take_turn]

    def take_turn(self) -> None:
        """Advance, and keep the verdict if there is one."""
        self._verdict = self.advance()
