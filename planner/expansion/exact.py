"""The models of an expansion: which is solved when, and what is taken from its answer."""

from typing import NamedTuple

from planner.algorithms.exact import hold_model_limit, job_for, method_of, wait_for
from planner.engine.run import Run
from planner.expansion.cheapest import Cheapest
from planner.models.formulations.loads import LoadModel
from planner.models.formulations.routing import RoutingModel, arc_model_size
from planner.models.formulations.split_flow import SplitFlow, split_flow_size
from planner.models.program import Answer, Job
from planner.models.solvers.backend import Solving, prepare
from planner.models.solvers.proofs import EXACT_SOLVER


class ModelParameters(NamedTuple):
    """Which models are tried. Sizes count variables."""

    most_for_an_early_model: int = 1_000  # it starts after the first cycle, and a larger one after the second
    most_for_routes: int = 8_000
    most_for_split_flows: int = 40_000
    share_for_routes_alone: float = 0.5  # of the time, with one worker
    share_for_split_flows: float = 0.5
    share_for_split_flows_alone: float = 0.3


_PARAMETERS = ModelParameters()
_GRACE_WHEN_CLOSED = 0.02  # seconds
_GRACE_WHEN_OPEN = 0.3


class _Background(NamedTuple):
    """A model that a solver is working on."""

    model: LoadModel
    job: Job
    solving: Solving


class ExactSearch:
    """Improves the cheapest routes and the bound by models, beside another search or in turns with it.

    That search calls `start_next` between its cycles and `poll` after each round. It leaves a core free while
    `is_busy`, ends once `has_solved`, and calls `finish` however it ends.
    """

    def __init__(self, cheapest: Cheapest, run: Run) -> None:
        self._cheapest = cheapest
        self._incumbent = cheapest.incumbent
        self._objective = cheapest.objective
        self._run = run
        self._size = arc_model_size(self._objective)
        self._background: _Background | None = None
        self._has_tried = False
        self.has_solved = False  # a model of all routes, so that only `close_gap` can add anything

    @property
    def is_busy(self) -> bool:
        """Whether a solver is using a core."""
        return self._background is not None

    def solve(self) -> None:
        """Solve the model of all routes, with all the time and no other search."""
        hold_model_limit(self._size, "arc", "Use --method auto.")
        self._solve_now(self._routing_model(exact=False), self._run)

    def start_next(self, *, is_early: bool) -> None:
        """Turn to the next model, if one is worth it. With one worker, this returns when that has had its turn."""
        objective, is_alone = self._objective, self._run.options.workers == 1
        if self._run.options.method != "auto" or self._has_tried:
            return
        if is_early and self._size > _PARAMETERS.most_for_an_early_model:
            return
        self._has_tried = True
        model: LoadModel
        if self._size <= _PARAMETERS.most_for_routes:
            model = self._routing_model(exact=False)
            share = _PARAMETERS.share_for_routes_alone if is_alone else 1.0
        elif self._cheapest.curves.steps.any() and split_flow_size(objective) <= _PARAMETERS.most_for_split_flows:
            model = SplitFlow(objective)
            share = _PARAMETERS.share_for_split_flows_alone if is_alone else _PARAMETERS.share_for_split_flows
        else:
            return
        if is_alone:
            self._solve_now(model, self._run.for_share(share))
        else:
            job = self._job_for(model, self._run.for_share(share))
            self._background = _Background(model, job, Solving(job))

    def poll(self) -> None:
        """Take the answer of a solver that has ended."""
        if self._background and self._background.solving.done():
            self.finish()

    def finish(self) -> None:
        """Stop the solver, and take what it has found."""
        if self._background:
            model, job, solving = self._background
            self._background = None
            grace = _GRACE_WHEN_CLOSED if self._cheapest.is_within_gap() else _GRACE_WHEN_OPEN
            self._take(model, job, solving.stop(grace))

    def close_gap(self) -> None:
        """Let CP-SAT close a gap that is too fine for floats, if time is left and the model is small."""
        method = self._run.options.method
        is_small = method == "mip" or (method == "auto" and self._size <= _PARAMETERS.most_for_routes)
        if is_small and not (self._incumbent.is_closed or self._run.clock.stopped()):
            self._solve_now(self._routing_model(exact=True), self._run)

    def _routing_model(self, *, exact: bool) -> RoutingModel:
        """Return the model of all routes. Its hint will be the incumbent's solution, so that is brought up to date."""
        self._cheapest.offer()
        return RoutingModel(self._objective, self._objective.members, exact=exact)

    def _job_for(self, model: LoadModel, run: Run) -> Job:
        solver = EXACT_SOLVER if model.exact else "highs"
        job = job_for(self._incumbent, model, model.program.matrix(), solver, run.clock)
        return job._replace(seed=run.options.seed)

    def _solve_now(self, model: LoadModel, run: Run) -> None:
        prepare()
        job = self._job_for(model, run)
        self._take(model, job, wait_for(job, run))

    def _take(self, model: LoadModel, job: Job, answer: Answer) -> None:
        routes = model.routes(answer)
        self._cheapest.consider(routes, method_of(job.solver))
        if model.exact:
            self._incumbent.offer(routes, method_of(job.solver))  # It may be cheaper by less than floats can tell.
        self._cheapest.offer()
        self._incumbent.take(model.proven(job, answer), method_of(job.solver))
        self.has_solved = isinstance(model, RoutingModel) and answer.status in ("solved", "infeasible")
