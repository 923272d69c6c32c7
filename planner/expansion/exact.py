"""The models of an expansion: which is solved when, and what is taken from its answer."""

from typing import NamedTuple

from planner.algorithms.exact import hold_model_limit, job_for, method_of, wait_for
from planner.engine.options import GAP
from planner.engine.run import Run
from planner.expansion.cheapest import Cheapest
from planner.expansion.exact_root import Jobs, strengthened
from planner.models.formulations.loads import LoadModel
from planner.models.formulations.routing import RoutingModel, arc_model_size
from planner.models.formulations.split_flow import SplitFlow, split_flow_size
from planner.models.program import Answer, Job, Matrix
from planner.models.solvers.backend import Solving, prepare
from planner.models.solvers.proofs import EXACT_SOLVER


class ModelParameters(NamedTuple):
    """Which models are tried, and for how long. Sizes count variables, and shares are of the time that is left."""

    most_for_a_tiny_model: int = 1_000  # it is solved after the first cycle, even if no core is free for it
    most_for_routes: int = 12_000
    most_for_split_flows: int = 40_000
    share_alone: float = 0.5  # for all models, with one worker
    share_for_cuts: float = 0.4
    share_for_split_flows: float = 0.5
    split_as_strong: float = (
        0.99  # split flows get a turn if their root has this share of the bound of the routes' root
    )
    seconds_for_a_zero_gap: float = 2.0


_PARAMETERS = ModelParameters()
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
        self._objective = cheapest.objective
        self._run = run
        self._size = arc_model_size(self._objective)
        self._is_tiny = self._size <= _PARAMETERS.most_for_a_tiny_model
        self._is_small = self._size <= _PARAMETERS.most_for_routes
        has_few_flows = split_flow_size(self._objective) <= _PARAMETERS.most_for_split_flows
        self._has_split_flows = has_few_flows and cheapest.curves.steps.any() and not self._is_tiny
        self._jobs: Jobs[None] | None = None  # of the work in the background
        self._solving: Solving | None = None
        self._routing: tuple[RoutingModel, Matrix] | None = None  # the model of all routes, and its program with cuts
        self._is_zero_gap_wanted = False
        self.has_solved = False  # that model, so that only `close_gap` can add anything

    @property
    def is_busy(self) -> bool:
        """Whether a solver is using a core."""
        return self._solving is not None

    def solve(self) -> None:
        """Solve the model of all routes, with all the time and no other search."""
        hold_model_limit(self._size, "arc", "Use --method auto.")
        self._work_through(self._solve_routes(self._run), self._run)

    def start_next(self, *, is_early: bool) -> None:
        """Turn to the next model, if one is worth it. With one worker, this returns when that has had its turn."""
        run, is_alone = self._run, self._run.options.workers == 1
        if run.options.method != "auto" or self._jobs or not (self._is_small or self._has_split_flows):
            return
        if is_early and not (self._is_tiny if is_alone else self._is_small):
            return
        if is_alone:
            run = run.for_share(_PARAMETERS.share_alone)
            self._jobs = self._solve_models(run)
            self._work_through(self._jobs, run)
        else:
            self._jobs = self._solve_models(run)
            self._start(next(self._jobs, None))

    def poll(self) -> None:
        """Take the answer of a solver that has ended, and give it the next job."""
        if self._jobs and self._solving and self._solving.done():
            solving, self._solving = self._solving, None
            self._start(_next_job(self._jobs, solving.stop()))

    def finish(self) -> None:
        """Stop the solver, and take what it has found."""
        if self._jobs and self._solving:
            solving, self._solving = self._solving, None
            grace = _GRACE_WHEN_CLOSED if self._cheapest.is_within_gap() else _GRACE_WHEN_OPEN
            _next_job(self._jobs, solving.stop(grace))
            self._jobs.close()

    def close_gap(self) -> None:
        """Use the time that is left on a small model.

        CP-SAT closes a gap that is too fine for floats. A gap within the default gets a moment to become zero.
        """
        incumbent, run, method = self._incumbent, self._run, self._run.options.method
        if run.clock.stopped() or not (method == "mip" or (method == "auto" and self._is_small)):
            return
        if not incumbent.is_closed:
            self._work_through(self._solve_in_whole_numbers(run), run)
        elif self._is_small and incumbent.gap <= GAP and self._has_a_gap():
            moment = run.until(run.clock.seconds() + _PARAMETERS.seconds_for_a_zero_gap)
            self._work_through(self._solve_to_a_zero_gap(moment), moment)

    def _has_a_gap(self) -> bool:
        return self._incumbent.value is not None and self._incumbent.bound < self._incumbent.value

    def _is_over(self, run: Run) -> bool:
        return self._cheapest.is_within_gap() or bool(run.clock.stopped())

    def _solve_models(self, run: Run) -> Jobs[None]:
        """Solve the models that are small enough. Split flows bound as well as routes where demands are small."""
        least_bound = 0.0
        if self._is_small:
            least_bound = _PARAMETERS.split_as_strong * (yield from self._strengthen_routes(run))
        if self._has_split_flows and not self._is_over(run):
            yield from self._solve_split_flows(least_bound, run.for_share(_PARAMETERS.share_for_split_flows))
        if self._is_small and not self._is_over(run):
            yield from self._solve_routes(run)

    def _solve_to_a_zero_gap(self, run: Run) -> Jobs[None]:
        self._is_zero_gap_wanted = True
        yield from self._solve_routes(run)
        if self.has_solved and self._has_a_gap():
            yield from self._solve_in_whole_numbers(run)

    def _strengthen_routes(self, run: Run) -> Jobs[float]:
        """Build the model of all routes, and return the bound at its root."""
        self._cheapest.offer()
        model = RoutingModel(self._objective, self._objective.members, exact=False)
        root = yield from strengthened(model, self._incumbent, run.for_share(_PARAMETERS.share_for_cuts))
        self._routing = (model, root.matrix)
        return root.bound

    def _solve_routes(self, run: Run) -> Jobs[None]:
        if self._routing is None:
            yield from self._strengthen_routes(run)
        assert self._routing
        answer = yield from self._solve(*self._routing, run)
        self.has_solved = answer.status in ("solved", "infeasible")

    def _solve_split_flows(self, least_bound: float, run: Run) -> Jobs[None]:
        """Branch on the purchases for split flows, if the root of that model reaches `least_bound`."""
        model = SplitFlow(self._objective)
        root = yield from strengthened(model, self._incumbent, run.for_share(_PARAMETERS.share_for_cuts))
        if root.bound >= least_bound:
            yield from self._solve(model, root.matrix, run)

    def _solve_in_whole_numbers(self, run: Run) -> Jobs[None]:
        model = RoutingModel(self._objective, self._objective.members, exact=True)
        yield from self._solve(model, model.program.matrix(), run)

    def _solve(self, model: LoadModel, matrix: Matrix, run: Run) -> Jobs[Answer]:
        """Yield the job of a model of all demands, and take the routes and the bound of its answer."""
        self._cheapest.offer()  # The incumbent's solution is the hint.
        job = job_for(self._incumbent, model, matrix, EXACT_SOLVER if model.exact else "highs", run.clock)
        job = job._replace(seed=run.options.seed, relative_gap=0.0 if self._is_zero_gap_wanted else job.relative_gap)
        answer = yield job
        routes, method = model.routes(answer), method_of(job.solver)
        self._cheapest.consider(routes, method)
        if model.exact:
            self._incumbent.offer(routes, method)  # It may be cheaper by less than floats can tell.
        self._cheapest.offer()
        self._incumbent.take(model.proven(job, answer), method)
        return answer

    def _work_through(self, jobs: Jobs[None], run: Run) -> None:
        """Solve each job while nothing else runs."""
        prepare()
        job = next(jobs, None)
        while job and not run.clock.stopped():
            job = _next_job(jobs, wait_for(job, run))

    def _start(self, job: Job | None) -> None:
        self._solving = Solving(job) if job else None


def _next_job(jobs: Jobs[None], answer: Answer) -> Job | None:
    """Give some work the answer to its job, and return its next job if it has one."""
    try:
        return jobs.send(answer)
    except StopIteration:
        return None
