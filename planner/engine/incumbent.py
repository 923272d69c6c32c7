"""The best solution and the best bound of a search, which all its algorithms share."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar

from planner.engine.proven import Proven
from planner.problem.bound_proofs import BoundProof
from planner.runtime.clock import Clock

S = TypeVar("S")  # a solution

Value = int | Fraction


class Certified(NamedTuple):
    """A `bound` that the checker can work out from a `proof`. That is written out only when the search has ended."""

    bound: Value
    proof: Callable[[], BoundProof]


class SearchObjective(ABC, Generic[S]):
    """What an incumbent must know of an objective. Values are minimized, and are never negative."""

    @abstractmethod
    def value(self, solution: S) -> Value | None:
        """Return the objective value, or None if this is not a solution."""

    def kept(self, solution: S) -> S:
        """Return a copy of the solution that no algorithm will change. By default, solutions do not change."""
        return solution

    def round_bound(self, bound: Value | float) -> Value:
        """Return the least value that a solution could have, given that it is `bound` or more."""
        return Fraction(bound)

    def gap(self, value: Value, bound: Value) -> float:
        """Return how far a value is from its bound, as a share of the value."""
        return float((value - bound) / value) if value > bound else 0.0

    def shows_fit(self, solution: S) -> bool:
        """Return whether the solution places every demand within capacity."""
        return True

    def rules_out_fit(self, bound: Value) -> bool:
        """Return whether this lower bound shows that not every demand fits."""
        return False


class Incumbent(Generic[S]):
    """The best `solution` so far, its `value`, and a `bound` that no solution beats.

    `bound` may rest on a floating-point solver. `exact_bound` does not, so only it can show that not everything fits.
    `certified` is the best bound that the checker can confirm. `finder` and `prover` name the methods behind the
    solution and the exact bound.
    """

    def __init__(self, objective: SearchObjective[S], gap: float, clock: Clock) -> None:
        self.objective = objective
        self.gap = gap
        self._clock = clock
        self.solution: S | None = None
        self.value: Value | None = None
        self.bound: Value = 0
        self.exact_bound: Value = 0
        self.certified: Certified | None = None
        self.finder: str | None = None
        self.prover: str | None = None
        self.has_no_solution = False
        self.decided_seconds: float | None = None  # when it became known whether everything fits

    def offer(self, solution: S | None, method: str) -> bool:
        """Keep a solution if it is better than the best so far. Returns whether it is."""
        if solution is None:
            return False
        value = self.objective.value(solution)
        if value is None or not self.is_beaten_by(value):
            return False
        self.solution = self.objective.kept(solution)
        self.value = value
        self.finder = method
        if value < self.bound:  # The floating-point solver was wrong.
            self.bound = self.exact_bound
        self._note_decision()
        return True

    def is_beaten_by(self, value: Value | float) -> bool:
        """Return whether a solution of this value would be the best so far."""
        return self.value is None or value < self.value

    def prove(self, bound: Value | float, method: str) -> None:
        """Take a lower bound that is beyond doubt."""
        if bound > self.exact_bound:
            self.exact_bound = self.objective.round_bound(bound)
            self.bound = max(self.bound, self.exact_bound)
            self.prover = method
            self._note_decision()

    def certify(self, bound: Value | float, method: str, proof: Callable[[], BoundProof]) -> None:
        """Take a lower bound that the checker can work out from what `proof` returns, which must not change later."""
        if bound > (self.certified.bound if self.certified else 0):
            self.certified = Certified(self.objective.round_bound(bound), proof)
        self.prove(bound, method)

    def refute(self, method: str) -> None:
        """Take the proof that there is no solution."""
        self.has_no_solution = True
        self.prover = method
        self._note_decision()

    def take(self, proven: Proven, method: str) -> None:
        """Take what a solver has proven, unless a known solution contradicts it."""
        if proven.infeasible and self.solution is None:
            self.refute(method)
        if proven.bound is None or (self.value is not None and proven.bound > self.value):
            return
        if proven.exact:
            self.prove(proven.bound, method)
        else:
            self.bound = max(self.bound, self.objective.round_bound(proven.bound))

    @property
    def is_certified(self) -> bool:
        """Whether the checker can confirm all of `bound`."""
        return self.bound <= (self.certified.bound if self.certified else 0)

    @property
    def fits(self) -> bool:
        """Whether the best solution places every demand within capacity."""
        return self.solution is not None and self.objective.shows_fit(self.solution)

    @property
    def cannot_fit(self) -> bool:
        """Whether it is proven that no solution does."""
        return self.has_no_solution or self.objective.rules_out_fit(self.exact_bound)

    @property
    def is_closed(self) -> bool:
        """Whether there is no more to do: there is no solution, or the best is within the gap of the bound."""
        if self.value is None:
            return self.has_no_solution
        return self.has_no_solution or self.objective.gap(self.value, self.bound) <= self.gap

    def progress(self) -> str:
        """Return a few words on how far the search has come."""
        if self.value is None:
            return "no plan yet"
        return f"the best plan is within {self.objective.gap(self.value, self.bound):.2%} of the bound"

    def _note_decision(self) -> None:
        if self.decided_seconds is None and (self.fits or self.cannot_fit):
            self.decided_seconds = self._clock.seconds()
