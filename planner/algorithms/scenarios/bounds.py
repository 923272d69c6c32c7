"""The lower bounds and the models that run beside the search under periods and failures."""

import math
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from planner.algorithms.exact import wait_for
from planner.algorithms.scenarios.bounds_models import ExactRounds, Jobs
from planner.algorithms.scenarios.bounds_prices import PriceBound, in_steps
from planner.engine.run import Run
from planner.engine.scenarios.solution import ScenarioIncumbent
from planner.models.formulations.scenarios import bounds_hold
from planner.models.program import Answer, Job
from planner.models.solvers.backend import Solving, deadline_of, prepare


class TrackParameters(NamedTuple):
    """How bounds and models share the time. Sizes count variables, and efforts about seconds."""

    steps_before_a_small_model: int = 10  # of the ascent
    most_for_a_small_model: int = 2_000
    steps_before_models: int = 100
    first_effort: float = 1.0
    effort_growth: int = 4
    share_for_a_job_alone: float = 0.4  # of the time that is left, with one worker
    rest_alone: float = 1.5  # times as long as a job has kept the search waiting
    brief: float = 0.3  # seconds of waiting, which need no rest


_PARAMETERS = TrackParameters()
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
            if self._solving.done():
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
        objective = incumbent.objective
        models = ExactRounds(incumbent, run) if run.options.method != "negotiate" else None
        steps: Iterator[None] = iter(())
        if _has_prices(incumbent):
            prices = PriceBound(incumbent)
            steps = self._steps_of(prices)
            is_small = models is not None and models.size <= _PARAMETERS.most_for_a_small_model
            for _ in islice(
                steps, _PARAMETERS.steps_before_a_small_model if is_small else _PARAMETERS.steps_before_models
            ):
                yield None
            if models is not None:
                models.prefer_periods(prices.ascent.prices.sum(axis=0) @ objective.routing.usable.clip(1))
        if models is not None:
            yield from models.solve(_PARAMETERS.first_effort)
        for _ in steps:
            yield None
        effort = _PARAMETERS.first_effort
        while models is not None and not (models.is_exhausted or incumbent.is_closed or run.clock.stopped()):
            effort = effort * _PARAMETERS.effort_growth if self._is_alone else math.inf
            yield from models.solve(effort)

    def _steps_of(self, prices: PriceBound) -> Iterator[None]:
        """Yield after each step of the bounds that need no solver, until they can rise no more or need not."""
        is_min_max = self._incumbent.objective.routing.is_min_max
        slices = chain(prices.prove_by_widest_paths(self._run.clock) if is_min_max else (), prices.climb())
        for _ in in_steps(slices, prices.work):
            if self._incumbent.is_closed:
                return
            yield


def _has_prices(incumbent: ScenarioIncumbent) -> bool:
    """Return whether prices can prove anything: whether loads, or what is left out, add to the objective's value."""
    routing = incumbent.objective.routing
    depends_on_loads = routing.may_overload or routing.may_reject or routing.arc_costs.any()
    return bool(depends_on_loads and not routing.takes_any_solution and bounds_hold(incumbent.objective))
