"""``cpsat`` and ``mip``: the whole problem as one model."""

import numpy as np

from planner.algorithms.candidates import candidate_routes
from planner.algorithms.lagrangian_ascent import Ascent
from planner.diagnosis.explanation import explain
from planner.engine.board import Board
from planner.engine.goal import Goal
from planner.engine.run import Run
from planner.graph.routes import Routes
from planner.models.formulations.arc_flow import ArcFlow, arc_flow_size
from planner.models.formulations.path_flow import PathFlow
from planner.models.formulations.routing import Routing
from planner.models.program import Answer, Job, Matrix
from planner.models.solvers.backend import Solving, deadline_of, prepare
from planner.models.solvers.proofs import EXACT_SOLVER, needs_exact_solver
from planner.problem.errors import InputError
from planner.runtime.clock import Clock

MOST_VARIABLES = 3_000_000
_MOST_FOR_ARCS = 300_000
_MOST_CANDIDATES = 12
_RETRIES = 3
_IN_DOUBT = "in doubt"


def solve_exactly(board: Board, run: Run) -> str | None:
    """Put what the solver finds on `board`. Returns why it stopped, unless it closed the gap.

    Where a floating-point solver ends with nothing to show, a certificate or else CP-SAT decides in its place.
    """
    stopped = _solve_with(board, run, run.options.solver)
    if stopped != _IN_DOUBT:
        return stopped
    if board.routes is None and _has_certificate(board.goal, run):
        board.refute(run.options.method)
        return None
    return _solve_with(board, run, EXACT_SOLVER)


def _has_certificate(goal: Goal, run: Run) -> bool:
    """Whether a cut, a packing or a metric shows that a goal which needs every demand placed has no solution."""
    if goal.name not in ("fit", "min-cost"):
        return False
    arrays, clock = goal.arrays, run.for_share(0.5).clock
    return explain(arrays, None, arrays.graph.capacity, clock, 1, fits=False)[0] is not None


def _solve_with(board: Board, run: Run, solver: str) -> str | None:
    options, clock = run.options, run.clock
    if board.closed:
        return None
    prepare()
    model = formulate(board, run, exact=solver == EXACT_SOLVER)
    if why := clock.stopped():
        return why
    matrix, is_complete = model.program.matrix(), model.complete
    for _ in range(_RETRIES):
        job = job_for(board, model, matrix, solver, clock)._replace(threads=options.workers, seed=options.seed)
        solving = Solving(job)
        while not solving.done(0.05) and not clock.stopped():
            run.tell(lambda: f"{solver} is at work on {model.program.variable_count:,} variables")
        answer = solving.wait(clock)
        routes = take_answer(board, model, job, answer)
        if board.closed or answer.status == "stopped" or clock.stopped():
            return None if board.closed else clock.stopped() or "time-limit"
        is_false_solution = routes is not None and board.goal.loss(routes) is None
        if routes is None or not is_false_solution or model.exact:
            break
        matrix = model.tighten(matrix, routes)
    if not is_complete:
        return "incomplete"
    if needs_exact_solver(job, answer) or (not model.exact and (is_false_solution or not model.complete)):
        return _IN_DOUBT
    return "solver-failed" if answer.status == "failed" else "precision"


def formulate(board: Board, run: Run, *, exact: bool) -> Routing:
    """The formulation that the options ask for: by default arcs, unless that model would be too large to solve."""
    goal, options = board.goal, run.options
    size = arc_flow_size(goal)
    if options.formulation == "arc" or (options.formulation == "auto" and size <= _MOST_FOR_ARCS):
        hold_model_limit(size, "arc", "Use --formulation path, or --method auto.")
        return ArcFlow(goal, goal.members, exact=exact)
    hold_model_limit(4 * len(goal.members), "path", "Use --method auto.")
    ascent, preparing = Ascent(_priced_as(goal)), run.for_share(1 / 3).clock
    while not (ascent.converged or preparing.stopped()):
        ascent.advance()
    if goal.name != "fit":
        board.prices = ascent.relaxation.prices
        board.prove(ascent.relaxation.bound, "prices")
    most = min(_MOST_CANDIDATES, MOST_VARIABLES // 4 // max(1, len(goal.members)) + 2)
    preparing = run.for_share(1 / 6).clock
    candidates = candidate_routes(goal, ascent.relaxation.prices, board.routes, most, options.seed, preparing)
    return PathFlow(goal, goal.members, candidates, exact=exact)


def job_for(board: Board, model: Routing, matrix: Matrix, solver: str, clock: Clock) -> Job:
    """The job of improving on the board's solution, to the board's gap."""
    goal = board.goal
    job = Job(matrix, solver, deadline_of(clock), hint=board.routes and model.hint(board.routes))
    if goal.name == "fit":
        return job._replace(gap=1e18)
    if goal.name == "max-admitted":
        return job._replace(
            gap=model.in_objective_units(0.9 * board.gap * float(goal.weight.sum() - (board.loss or 0)))
        )
    return job._replace(relative_gap=0.9 * board.gap)


def take_answer(board: Board, model: Routing, job: Job, answer: Answer) -> Routes | None:
    """Put the answer of a model of all members on the board, and return its routes."""
    routes, engine = model.routes(answer), "cpsat" if job.solver == EXACT_SOLVER else "mip"
    board.offer(routes, engine)
    board.take(model.proven(job, answer), engine)
    return routes


def _priced_as(goal: Goal) -> Goal:
    """`fit` has no prices of its own, and borrows those of the fewest hops."""
    if goal.name != "fit":
        return goal
    return Goal("min-cost", goal.arrays, goal.members, np.ones(len(goal.arrays.graph.tail), np.int64))


def hold_model_limit(size: int, formulation: str, remedy: str) -> None:
    """Refuse a model that would not fit in memory."""
    if size > MOST_VARIABLES:
        raise InputError(
            f"the {formulation} model would have {size:,} variables, over the limit of {MOST_VARIABLES:,}. {remedy}"
        )
