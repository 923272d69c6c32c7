"""Does everything fit?"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from planner.algorithms.algorithm import Engine, Verdict
from planner.algorithms.fcrain.search import Fcrain
from planner.algorithms.greedy import Greedy
from planner.checking.checker import errors_in, is_confirmed
from planner.diagnosis.reasons import find_no_route
from planner.engine.goal import Goal
from planner.engine.naming import named_routes, routes_of
from planner.engine.options import EXACT_METHODS
from planner.engine.run import Outcome, Run
from planner.graph.arrays import Arrays, to_arrays
from planner.graph.routes import no_routes
from planner.problem.errors import InputError
from planner.problem.instance import Instance
from planner.problem.plan import Plan, Search
from planner.routing.portfolio import Portfolio


def decide(instance: Instance, run: Run) -> Outcome:
    """Search until everything fits, or is proven not to, or the clock stops.

    Numbers with too many digits are rounded against the demands; if that settles nothing, in their favour.
    """
    safe = to_arrays(instance)
    if not safe.rounded:
        return search(safe, run)
    if run.options.count_solutions:
        raise InputError("the numbers have too many digits to count solutions exactly. Round them.")
    first = search(safe, run.for_share(0.75))
    proof = first.verdict.proof
    if first.verdict.routes or (proof and is_confirmed(instance, Plan(status="infeasible", certificate=proof))):
        return first
    second = search(to_arrays(instance, generous=True), run)
    if second.verdict.routes is None:
        return replace(second, arrays=safe, routes=first.routes)
    if not errors_in(instance, Plan(status="feasible", routes=named_routes(second.arrays, second.routes))):
        return second
    return Outcome(safe, Verdict(None, stopped="precision"), first.routes, second.counts)


def search(arrays: Arrays, run: Run, rounds: float = np.inf) -> Outcome:
    """`decide`, for the numbers as `arrays` hold them. After so many `rounds` it gives up."""
    options, clock = run.options, run.clock
    start = routes_of(arrays, run.start) if run.start else None
    if proof := find_no_route(arrays, clock):
        counts = {"solutions": 0} if options.count_solutions else {}
        return Outcome(arrays, Verdict("islands", proof=proof), no_routes(arrays), counts, clock.seconds())
    if options.method in EXACT_METHODS:
        return _search_exactly(arrays, run)
    with ThreadPoolExecutor(options.workers) as pool:
        engine: Engine
        if options.method == "greedy":
            engine = Greedy(arrays)
        elif options.method == "fcrain":
            engine = Fcrain(arrays, options.strategy, counting=options.count_solutions)
        else:
            engine = Portfolio(arrays, run, pool, start, models=options.method == "auto" and rounds == np.inf)
        verdict = engine.run(clock, run.tell, rounds)
    decided = clock.seconds() if verdict.routes or verdict.proof else None
    return Outcome(arrays, verdict, verdict.routes or engine.best(), engine.counts(), decided)


def _search_exactly(arrays: Arrays, run: Run) -> Outcome:
    from planner.algorithms.exact import solve_exactly
    from planner.engine.board import Board

    board = Board(Goal("fit", arrays, np.arange(len(arrays.demands.source))), 0, run.clock)
    start = routes_of(arrays, run.start) if run.start else None
    board.offer(start, "start")
    stopped = solve_exactly(board, run)
    proof = Search(str(board.prover)) if board.impossible else None
    verdict = Verdict(board.finder or board.prover, board.routes, proof, stopped)
    return Outcome(arrays, verdict, board.routes or start or no_routes(arrays), {}, board.decided)
