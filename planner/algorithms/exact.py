"""``cpsat`` and ``mip``: the whole problem as one model."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from planner.algorithms.candidates import candidate_routes
from planner.algorithms.certificates.prices import has_certificate
from planner.algorithms.lagrangian_ascent import LagrangianAscent
from planner.engine.incumbent import Incumbent
from planner.engine.routing_incumbent import RoutingIncumbent
from planner.engine.run import Run
from planner.engine.runner import INCOMPLETE, Rounds, run_rounds
from planner.models.formulations.loads import LoadProgram
from planner.models.formulations.routing import RoutingModel, arc_model_size
from planner.models.program import Answer, Job, Matrix
from planner.models.solvers.backend import Solving, deadline_of, prepare
from planner.models.solvers.proofs import EXACT_SOLVER, needs_exact_solver
from planner.problem.errors import InputError
from planner.runtime.clock import Clock

S = TypeVar("S")  # a solution

MOST_VARIABLES = 3_000_000
PRECISION = "precision"  # in `stats.stopped`: the answer hangs on digits that the search cannot hold
IN_DOUBT = "in doubt"  # a floating-point solver has ended with nothing to show

_MOST_FOR_ARCS = 300_000  # variables, unless the arc formulation is asked for
_LEAST_CANDIDATES = 4  # that a member is reckoned to have
_MOST_CANDIDATES = 12
_SHARE_FOR_PRICES = 1 / 3  # of the time
_SHARE_FOR_CANDIDATES = 1 / 6
_SHARE_FOR_A_CERTIFICATE = 0.5
_SHARE_OF_THE_GAP = 0.9  # that a solver may leave; the rest is for the margin on its bound
_ANY_GAP = 1e18
_TRIES = 3
_POLL_SECONDS = 0.05


def solve_exactly(incumbent: RoutingIncumbent, run: Run) -> str | None:
    """Give the incumbent what the run's solver finds. Returns why it stopped, unless it closed the gap.

    Where a floating-point solver ends with nothing to show, a certificate or else CP-SAT decides in its place.
    """
    model_for = partial(formulate, incumbent, run)
    stopped = solve_with(incumbent, model_for, run, run.options.solver)
    if stopped != IN_DOUBT:
        return stopped
    objective = incumbent.objective
    lacks_a_fit = incumbent.solution is None and not (objective.may_overload or objective.may_reject)
    if lacks_a_fit and has_certificate(objective.problem, run.for_share(_SHARE_FOR_A_CERTIFICATE).clock):
        incumbent.refute(run.options.method)
        return None
    return solve_with(incumbent, model_for, run, EXACT_SOLVER)


def formulate(incumbent: RoutingIncumbent, run: Run, *, exact: bool) -> RoutingModel:
    """Return the formulation that the options ask for: by default arcs, unless that is too large to solve."""
    objective, formulation = incumbent.objective, run.options.formulation
    members = objective.members
    size = arc_model_size(objective)
    if formulation == "arc" or (formulation == "auto" and size <= _MOST_FOR_ARCS):
        hold_model_limit(size, "arc", "Use --formulation path, or --method auto.")
        return RoutingModel(objective, members, exact=exact)
    hold_model_limit(_LEAST_CANDIDATES * len(members), "path", "Use --method auto.")
    relaxation = LagrangianAscent(objective).run(run.for_share(_SHARE_FOR_PRICES).clock)
    if not objective.takes_any_solution:
        relaxation.report(incumbent)
    rounds = min(_MOST_CANDIDATES, MOST_VARIABLES // _LEAST_CANDIDATES // max(1, len(members)) + 2)
    pool = candidate_routes(
        objective, relaxation.prices, incumbent.solution, rounds, run.for_share(_SHARE_FOR_CANDIDATES)
    )
    return RoutingModel(objective, members, exact=exact, candidates=pool.routes_of(members))


def job_for(incumbent: Incumbent[S], model: LoadProgram[S], matrix: Matrix, solver: str, clock: Clock) -> Job:
    """Return the job of improving on the incumbent's solution, up to the incumbent's gap."""
    objective = model.objective
    hint = None if incumbent.solution is None else model.hint(incumbent.solution)
    job = Job(matrix, solver, deadline_of(clock), hint=hint)
    if objective.takes_any_solution:
        return job._replace(gap=_ANY_GAP)
    gap = _SHARE_OF_THE_GAP * incumbent.gap
    whole = objective.gap_base(incumbent.value or 0)
    return job._replace(relative_gap=gap) if whole is None else job._replace(gap=model.in_model_units(gap * whole))


def take_answer(incumbent: Incumbent[S], model: LoadProgram[S], job: Job, answer: Answer) -> S | None:
    """Give the incumbent the answer of a model of all members. Returns the answer's routes."""
    routes = model.routes(answer)
    incumbent.offer(routes, method_of(job.solver))
    incumbent.take(model.proven(job, answer), method_of(job.solver))
    return routes


def method_of(solver: str) -> str:
    """Return the name of the method that uses a solver."""
    return "cpsat" if solver == EXACT_SOLVER else "mip"


def wait_for(job: Job, run: Run) -> Answer:
    """Solve a job while nothing else runs. Returns its answer, or what there is of it when the clock stops."""
    solving = Solving(job)

    def waiting() -> Rounds:
        while not solving.done(_POLL_SECONDS):
            yield ()

    try:
        run_rounds(waiting(), run, lambda: f"{job.solver} is at work on {len(job.matrix.cost):,} variables")
    except BaseException:
        solving.stop(0)
        raise
    return solving.stop()


def hold_model_limit(size: int, formulation: str, remedy: str) -> None:
    """Refuse a model that would not fit in memory."""
    if size > MOST_VARIABLES:
        raise InputError(
            f"the {formulation} model would have {size:,} variables, over the limit of {MOST_VARIABLES:,}. {remedy}"
        )


def solve_with(incumbent: Incumbent[S], model_for: Callable[..., LoadProgram[S]], run: Run, solver: str) -> str | None:
    """Return why the solver stopped short of the gap, if it did. `IN_DOUBT` asks for CP-SAT in its place.

    `model_for` builds the model, and is told whether that must be `exact`.
    """
    if incumbent.is_closed:
        return None
    prepare()
    model = model_for(exact=solver == EXACT_SOLVER)
    if why := run.clock.stopped():
        return why
    has_all_routes = model.is_complete
    matrix = model.program.matrix()
    for _ in range(_TRIES):
        job = job_for(incumbent, model, matrix, solver, run.clock)
        job = job._replace(threads=run.options.workers, seed=run.options.seed)
        answer = wait_for(job, run)
        routes = take_answer(incumbent, model, job, answer)
        if incumbent.is_closed:
            return None
        if answer.status == "stopped" or run.clock.stopped():
            return run.clock.stopped() or "time-limit"
        if routes is None or model.exact or incumbent.objective.value(routes) is not None:
            break
        # The solution passes a limit by the solver's tolerance.
        matrix = model.tighten(matrix, routes)
    if not has_all_routes:
        return INCOMPLETE
    if needs_exact_solver(job, answer) or not model.is_complete:
        return IN_DOUBT
    return "solver-failed" if answer.status == "failed" else PRECISION
