"""What the engines of one run know together."""

import numpy as np

from planner.engine.goal import Goal, Loss
from planner.engine.proven import Proven
from planner.graph.routes import UNPLACED, Routes, repacked
from planner.runtime.clock import Clock
from planner.runtime.compiled import Floats


class Board:
    """The best solution of a goal, and its best bound. `prices` are those behind the best bound from prices.

    `bound` may rest on a floating-point solver. `exact_bound` does not, so only it can show that not everything fits.
    """

    def __init__(self, goal: Goal, gap: float, clock: Clock) -> None:
        self.goal, self.gap, self._clock = goal, gap, clock
        self.routes: Routes | None = None
        self.loss: Loss | None = None
        self.bound: Loss = 0
        self.exact_bound: Loss = 0
        self.prices: Floats = np.zeros(len(goal.arrays.graph.tail))
        self.finder: str | None = None
        self.prover: str | None = None
        self.impossible = False  # no solution exists
        self.decided: float | None = None  # when it became known whether everything fits

    def offer(self, routes: Routes | None, engine: str) -> bool:
        """Keep a copy of `routes` if they are a better solution. Returns whether they are."""
        loss = None if routes is None else self.goal.loss(routes)
        if routes is None or loss is None or (self.loss is not None and loss >= self.loss):
            return False
        self.routes, self.loss, self.finder = repacked(self.goal.arrays, routes), loss, engine
        if loss < self.bound:  # The floating-point solver was wrong.
            self.bound = self.exact_bound
        self._note_verdict()
        return True

    def prove(self, bound: float | Loss, engine: str) -> None:
        """Take a lower bound on the loss that is beyond doubt."""
        if bound > self.exact_bound:
            self.exact_bound, self.prover = self.goal.rounded_up(bound), engine
            self.bound = max(self.bound, self.exact_bound)
            self._note_verdict()

    def take(self, proven: Proven, engine: str) -> None:
        """Take what a solver has proven of the goal, unless a known solution contradicts it."""
        if proven.infeasible and self.routes is None:
            self.refute(engine)
        if proven.bound is None or (self.loss is not None and proven.bound > self.loss):
            return
        if proven.exact:
            self.prove(proven.bound, engine)
        else:
            self.bound = max(self.bound, self.goal.rounded_up(proven.bound))

    def refute(self, engine: str) -> None:
        """Take the proof that there is no solution."""
        self.impossible, self.prover = True, engine
        self._note_verdict()

    @property
    def fits(self) -> bool:
        """Whether the best solution places every member within capacity."""
        routes = self.routes
        return routes is not None and not ((routes.residual < 0).any() or UNPLACED in routes.size[self.goal.members])

    @property
    def cannot_fit(self) -> bool:
        return self.impossible or (self.goal.name != "min-cost" and self.exact_bound > self.goal.fitting_loss)

    @property
    def closed(self) -> bool:
        """Whether there is no more to do."""
        return self.impossible or (self.loss is not None and self.goal.gap(self.loss, self.bound) <= self.gap)

    def progress(self) -> str:
        if self.loss is None:
            return "no plan yet"
        return f"the best plan is within {self.goal.gap(self.loss, self.bound):.2%} of the bound"

    def _note_verdict(self) -> None:
        if self.decided is None and (self.fits or self.cannot_fit):
            self.decided = self._clock.seconds()
