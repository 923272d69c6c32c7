"""The solvers' part in the search for an expansion: when they get a core, and for which work."""

import sys
from typing import NamedTuple

from planner.algorithms.exact import hold_model_limit, wait_for
from planner.engine.options import GAP
from planner.engine.run import Run
from planner.expansion.cheapest import Cheapest
from planner.expansion.exact_models import WholeModels
from planner.expansion.exact_root import Jobs
from planner.expansion.repair import Repair
from planner.models.program import Answer, Job
from planner.models.solvers.backend import Solving, prepare


class ExactParameters(NamedTuple):
    """How much the solvers get, where they have no core of their own."""

    share_alone: float = 0.5  # of the time that is left, for one turn
    more_repairs_a_turn: int = 6  # the first turn has none, since the annealing still gains faster
    seconds_for_a_zero_gap: float = 2.0


_PARAMETERS = ExactParameters()
_GRACE_WHEN_CLOSED = 0.02  # seconds
_GRACE_WHEN_OPEN = 0.3


class ExactSearch:
    """Improves the cheapest routes and the bound by models, beside another search or in turns with it.

    That search calls `start_next` between its cycles and `poll` after each round. It leaves a core free while
    `is_busy`, ends once `has_solved`, and calls `finish` however it ends.
    """

    def __init__(self, cheapest: Cheapest, run: Run) -> None:
        self._cheapest = cheapest
        self._incumbent = cheapest.incumbent
        self._run = run
        self._is_alone = run.options.workers == 1
        self._models = WholeModels(cheapest)
        self._has_models_to_try = self._models.is_small or self._models.has_split_flows
        self._repair = Repair(cheapest, run.options.seed)
        self._repairs_a_turn = 0 if self._is_alone else sys.maxsize
        self._background: tuple[Jobs[None], Solving] | None = None

    @property
    def is_busy(self) -> bool:
        """Whether a solver is using a core."""
        return self._background is not None

    @property
    def has_solved(self) -> bool:
        """Whether the model of all routes is solved, so that only `close_gap` can add anything."""
        return self._models.has_solved

    def solve(self) -> None:
        """Solve the model of all routes, with all the time and no other search."""
        hold_model_limit(self._models.size, "arc", "Use --method auto.")
        self._work_through(self._models.solve_routes(self._run), self._run)

    def start_next(self, *, is_early: bool) -> None:
        """Give the solvers a turn, if they have work that may pay. With one worker, this returns when it has ended.

        A turn that `is_early`, before the other search has settled, is taken only for a model that may end the search.
        """
        if self._run.options.method != "auto" or self.is_busy:
            return
        if is_early and not (self._models.is_tiny if self._is_alone else self._models.is_small):
            return
        repairs = self._repairs_a_turn if not self._models.is_small and self._repair.is_promising() else 0
        self._repairs_a_turn += _PARAMETERS.more_repairs_a_turn
        if not (repairs or self._has_models_to_try):
            return
        if self._is_alone:
            run = self._run.for_share(_PARAMETERS.share_alone)
            self._work_through(self._turn(run, repairs), run)
        else:
            jobs = self._turn(self._run, repairs)
            self._start(jobs, next(jobs, None))

    def poll(self) -> None:
        """Take the answer of a solver that has ended, and give it the next job."""
        if self._background and self._background[1].done():
            (jobs, solving), self._background = self._background, None
            self._start(jobs, _next_job(jobs, solving.stop()))

    def finish(self) -> None:
        """Stop the solver, and take what it has found."""
        if self._background:
            (jobs, solving), self._background = self._background, None
            _next_job(jobs, solving.stop(_GRACE_WHEN_CLOSED if self._cheapest.is_within_gap() else _GRACE_WHEN_OPEN))

    def close_gap(self) -> None:
        """Use the time that is left on a small model.

        CP-SAT closes a gap that is too fine for floats. A gap within the default gets a moment to become zero.
        """
        run, method = self._run, self._run.options.method
        if run.clock.stopped() or not (method == "mip" or (method == "auto" and self._models.is_small)):
            return
        if not self._incumbent.is_closed:
            self._work_through(self._models.solve_in_whole_numbers(run), run)
        elif self._models.is_small and self._incumbent.gap <= GAP and self._has_a_gap():
            moment = run.until(run.clock.seconds() + _PARAMETERS.seconds_for_a_zero_gap)
            self._work_through(self._to_a_zero_gap(moment), moment)

    def _has_a_gap(self) -> bool:
        return self._incumbent.value is not None and self._incumbent.bound < self._incumbent.value

    def _turn(self, run: Run, repairs: int) -> Jobs[None]:
        """Where repairs pay, split flows give a weak bound, so the repairs come first."""
        if repairs:
            yield from self._repair.turn(run, repairs)
        if self._has_models_to_try:
            self._has_models_to_try = False
            yield from self._models.solve_those_that_fit(run)

    def _to_a_zero_gap(self, run: Run) -> Jobs[None]:
        yield from self._models.solve_routes(run, gap=0.0)
        if self.has_solved and self._has_a_gap():
            yield from self._models.solve_in_whole_numbers(run, gap=0.0)

    def _work_through(self, jobs: Jobs[None], run: Run) -> None:
        """Solve each job while nothing else runs."""
        prepare()
        job = next(jobs, None)
        while job and not run.clock.stopped():
            job = _next_job(jobs, wait_for(job, run))

    def _start(self, jobs: Jobs[None], job: Job | None) -> None:
        self._background = (jobs, Solving(job)) if job else None


def _next_job(jobs: Jobs[None], answer: Answer) -> Job | None:
    """Give some work the answer to its job, and return its next job if it has one."""
    try:
        return jobs.send(answer)
    except StopIteration:
        return None
