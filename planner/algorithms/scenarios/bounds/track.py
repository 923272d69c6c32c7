"""The lower bounds and the models that run beside the search under periods and failures."""

import math
from collections.abc import Iterator
from itertools import islice, takewhile
from typing import NamedTuple

from planner.algorithms.exact import wait_for
from planner.algorithms.scenarios.bounds.models import ExactRounds, Jobs
from planner.algorithms.scenarios.bounds.modules import ModuleBound
from planner.algorithms.scenarios.bounds.prices import PriceBound, in_steps
from planner.engine.objectives.min_moves import MinMoves
from planner.engine.run import Run
from planner.engine.scenarios.solution import ScenarioIncumbent, to_solution
from planner.graph.arrays import resized
from planner.models.program import Answer, Job
from planner.models.solvers.backend import Solving, deadline_of, prepare
from planner.problem.bound_proofs.scenarios import ScenarioPrices
from planner.runtime.clock import Clock


class TrackParameters(NamedTuple):
    """How bounds and models share the time. Sizes count variables, and efforts about seconds."""

    few_steps: int = 10  # of the ascent, before a small model
    most_for_a_small_model: int = 2_000
    many_steps: int = 60  # before any other
    steps_between_rounds: int = 2
    first_effort: float = 1.0
    effort_growth: int = 4
    share_for_a_job_alone: float = 0.4  # of the time that is left, with one worker
    rest_alone: float = 1.5  # times as long as a job has kept the search waiting
    brief: float = 0.3  # seconds of waiting, which need no rest


_PARAMETERS = TrackParameters()
_POLL_SECONDS = 0.001  # so that a caller with nothing else to do does not spin
_GRACE_WHEN_CLOSED = 0.02  # seconds
_GRACE_WHEN_OPEN = 0.3


class SolverTrack:
    """Gives an incumbent bounds, and the solutions of models. The search calls `advance` between its rounds.

    `is_done` once it can add nothing more. With one worker it waits for each solver, and then rests for longer.
    """

    def __init__(self, incumbent: ScenarioIncumbent, run: Run) -> None:
        self._incumbent = incumbent
        self._run = run
        self._is_alone = run.options.workers == 1
        self._solving: Solving | None = None
        self._rests_until = 0.0
        self._jobs = self._schedule()
        self.is_done = False

    @property
    def is_solving(self) -> bool:
        """Whether a solver holds a core."""
        return self._solving is not None

    def advance(self) -> None:
        """Work for some milliseconds, or start a solver, or collect its answer."""
        if self._solving is not None:
            if self._solving.done(_POLL_SECONDS):
                self._collect(_GRACE_WHEN_OPEN)
        elif not self.is_done and self._run.clock.seconds() >= self._rests_until and (job := self._go_on(None)):
            self._start(job)

    def close(self) -> None:
        """Stop any solver, and give the incumbent what it has found."""
        self._collect(_GRACE_WHEN_CLOSED if self._incumbent.is_closed else _GRACE_WHEN_OPEN)
        self._jobs.close()
        self.is_done = True

    def _start(self, job: Job) -> None:
        if not self._is_alone:
            self._solving = Solving(job)
            return
        prepare()
        run = self._run.for_share(_PARAMETERS.share_for_a_job_alone)
        began = run.clock.seconds()
        self._go_on(wait_for(job._replace(deadline=deadline_of(run.clock)), run))
        now = run.clock.seconds()
        if now - began > _PARAMETERS.brief:
            self._rests_until = now + _PARAMETERS.rest_alone * (now - began)

    def _collect(self, grace: float) -> None:
        solving, self._solving = self._solving, None
        if solving is not None:
            self._go_on(solving.stop(grace))

    def _go_on(self, answer: Answer | None) -> Job | None:
        """Do the next step of the schedule. Returns a job if that needs a solver."""
        try:
            return self._jobs.send(answer)
        except StopIteration:
            self.is_done = True
            return None

    def _schedule(self) -> Jobs:
        incumbent, run = self._incumbent, self._run
        if isinstance(incumbent.objective.routing, MinMoves):
            _certify_moves(incumbent, incumbent.objective.routing)
        prices = PriceBound(incumbent) if _has_prices(incumbent) else None
        steps = iter(()) if prices is None else self._steps_of(prices)
        if run.options.method != "negotiate":
            yield from self._with_solvers(prices, steps)
        yield from _some_of(steps)

    def _with_solvers(self, prices: PriceBound | None, steps: Iterator[None]) -> Jobs:
        """Take the first of the `steps` that need no solver, and then give the models their turns between the rest."""
        incumbent, effort = self._incumbent, _PARAMETERS.first_effort
        models = ExactRounds(incumbent, self._run)
        is_small = models.size <= _PARAMETERS.most_for_a_small_model
        yield from _some_of(steps, _PARAMETERS.few_steps if is_small else _PARAMETERS.many_steps)
        if prices is not None:
            models.prefer_periods(prices.ascent.prices.sum(axis=0) @ incumbent.objective.routing.usable.clip(1))
        if prices is not None and incumbent.objective.routing.buys_capacity and not self._has_ended():
            modules = ModuleBound(incumbent, prices, self._run)
            yield from _some_of(modules.start())
            if is_small:
                yield from modules.certify()  # The model may end the search, and leaves no proof.
                yield from models.solve(effort)
            yield from self._with_modules(modules, prices, steps)
            models.cut_sets = modules.cut_sets
        elif is_small:
            yield from models.solve(effort)
        while not (models.is_exhausted or self._has_ended()):
            effort = effort * _PARAMETERS.effort_growth if self._is_alone or not is_small else math.inf
            yield from models.solve(effort)
            yield from _some_of(steps, _PARAMETERS.many_steps)

    def _with_modules(self, modules: ModuleBound, prices: PriceBound, steps: Iterator[None]) -> Jobs:
        """Bound an expansion by its modules. On a large network the prices come first, after one round of that."""
        while not (modules.is_exhausted or self._has_ended()):
            yield from modules.one_round()
            yield from _some_of(takewhile(lambda _: not prices.is_ripe, steps))
            yield from _some_of(steps, _PARAMETERS.steps_between_rounds)

    def _has_ended(self) -> bool:
        return self._incumbent.is_closed or self._run.clock.stopped() is not None

    def _steps_of(self, prices: PriceBound) -> Iterator[None]:
        """Yield after each step of the bounds that need no solver, until they can rise no more or need not."""
        for _ in in_steps(prices.slices(self._run.clock), prices.work):
            if self._incumbent.is_closed:
                return
            yield


def certify_afterwards(incumbent: ScenarioIncumbent, clock: Clock) -> None:
    """Seek the proof of as much of a solver's bound as the checker can confirm."""
    if isinstance(incumbent.objective.routing, MinMoves):
        _certify_moves(incumbent, incumbent.objective.routing)
    for _ in PriceBound(incumbent).slices(clock) if _has_prices(incumbent) else ():
        if incumbent.is_certified or clock.stopped():
            return


def _some_of(steps: Iterator[None], most: int | None = None) -> Jobs:
    """Take all of some steps that need no solver, or no more than `most`."""
    for _ in islice(steps, most):
        yield None


def _certify_moves(incumbent: ScenarioIncumbent, objective: MinMoves) -> None:
    """Count the most demands that must leave any one resource which the old routes overload in some scenario."""
    scenarios, problem, members = incumbent.objective.scenarios, objective.problem, objective.members
    assert problem.old_routes is not None
    taken = zip(members.tolist(), problem.arcs_taken(problem.old_routes, members), strict=True)
    old = {demand: arcs for demand, arcs in taken if arcs is not None}
    # The objective counts every peak and every backup at once, so each arc gets the capacity that this adds.
    added = to_solution(scenarios, old, {}).routes.residual - problem.routed(old).residual
    widened = objective.over(members, resized(problem, problem.graph.capacity + added[: problem.arc_count]))
    incumbent.certify(widened.least_moves(), "prices", ScenarioPrices)  # The checker counts for itself.


def _has_prices(incumbent: ScenarioIncumbent) -> bool:
    """Return whether prices can prove anything: whether loads, or what is left out, add to the objective's value."""
    routing = incumbent.objective.routing
    depends_on_loads = routing.may_overload or routing.may_reject or routing.arc_costs.any()
    return bool(depends_on_loads and not routing.takes_any_solution)
