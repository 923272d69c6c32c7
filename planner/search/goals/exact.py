"""``cpsat`` and ``mip``: the whole problem as one model."""

import numpy as np

from planner.graph.clock import Clock
from planner.graph.goal import Goal
from planner.graph.routes import Routes
from planner.models.arc_flow import ArcFlow, arc_flow_size
from planner.models.backend import Solving, deadline_of, prepare
from planner.models.path_flow import PathFlow
from planner.models.program import Answer, Job, Matrix
from planner.models.routing import Routing
from planner.problem.errors import InputError
from planner.search.goals.ascent import Ascent
from planner.search.goals.board import Board
from planner.search.goals.candidates import candidate_routes
from planner.search.run import Run

MOST_VARIABLES = 3_000_000
_MOST_FOR_ARCS = 300_000
_MOST_CANDIDATES = 12
_RETRIES = 3


def solve_exactly(board: Board, run: Run) -> str | None:
    """Put what the solver finds on `board`. Returns why it stopped, unless it closed the gap."""
    options, clock = run.options, run.clock
    if board.closed:
        return None
    prepare()
    model = formulate(board, run)
    if why := clock.stopped():
        return why
    matrix = model.program.matrix()
    for _ in range(_RETRIES):
        job = job_for(board, model, matrix, options.solver, clock)._replace(threads=options.workers, seed=options.seed)
        solving = Solving(job)
        while not solving.done(0.05) and not clock.stopped():
            run.tell(lambda: f"{options.solver} is at work on {model.program.variable_count:,} variables")
        answer = solving.wait(clock)
        routes = take_answer(board, model, matrix, answer, options.method)
        if board.closed or answer.status == "stopped" or clock.stopped():
            return None if board.closed else clock.stopped() or "time-limit"
        if routes is None or board.goal.loss(routes) is not None:
            break
        matrix = model.tighten(matrix, routes)
    if isinstance(model, PathFlow):
        return "incomplete"
    return "solver-failed" if answer.status == "failed" else "precision"


def formulate(board: Board, run: Run) -> Routing:
    """The formulation that the options ask for: by default arcs, unless that model would be too large to solve."""
    goal, options, exact = board.goal, run.options, run.options.solver == "cpsat"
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


def take_answer(board: Board, model: Routing, matrix: Matrix, answer: Answer, engine: str) -> Routes | None:
    """Put the answer of a model of all members on the board, and return its routes."""
    routes = model.routes(answer)
    board.offer(routes, engine)
    if model.trusted(matrix):
        # A solver that contradicts a checked solution has been misled by rounding.
        if answer.status == "infeasible" and board.routes is None:
            board.refute(engine)
        elif board.loss is None or model.least(answer) <= board.loss:
            board.prove(model.least(answer), engine)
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
