"""Does everything fit? The choice of a search for the run's method, on the numbers as the arrays hold them."""

import math
from dataclasses import dataclass

from planner.algorithms.algorithm import Algorithm, Verdict
from planner.algorithms.exact import solve_exactly
from planner.algorithms.fcrain.clusters import ClusterSearch
from planner.algorithms.fcrain.search import Fcrain
from planner.algorithms.greedy import Greedy, tidy
from planner.algorithms.portfolio import Portfolio
from planner.engine.objectives.fit import Fit
from planner.engine.old_plans import warm_start
from planner.engine.options import EXACT_METHODS
from planner.engine.problem import Problem
from planner.engine.routing_incumbent import RoutingIncumbent
from planner.engine.run import Run
from planner.engine.strategy import DEFAULT
from planner.graph.routes import Routes, is_a_fit, no_routes
from planner.problem.errors import InputError
from planner.problem.plan import NoRoute, Search

MOVE_PENALTY = 8.0  # the hops that a demand would go out of its way rather than leave its old route

_LEAST_ROUNDS_OF_A_TRY = 60
_DEMANDS_A_ROUND = 200  # a larger instance needs more rounds for as many sweeps


@dataclass(frozen=True)
class Outcome:
    """The end of a search. `routes` are its best, which may not fit, and `decided` is when the verdict came."""

    problem: Problem
    verdict: Verdict
    routes: Routes
    counts: dict[str, int]
    decided: float | None = None


def search_for_fit(problem: Problem, run: Run, most_rounds: float = math.inf) -> Outcome:
    """Search until everything fits, or is proven not to, or the clock stops, or the rounds are up.

    The problem has been surveyed.
    """
    problem = problem.with_move_penalty(MOVE_PENALTY)
    start = warm_start(problem, run.start) if run.start else problem.old_routes
    if proof := no_route_proof(problem):
        counts = {"solutions": 0} if run.options.count_solutions else {}
        routes = problem.old_routes or no_routes(problem)
        return Outcome(problem, Verdict("islands", proof=proof), routes, counts, run.clock.seconds())
    if problem.old_routes is not None and is_a_fit(mended := tidy(problem, problem.old_routes, run.clock)):
        return Outcome(problem, Verdict("greedy", routes=mended), mended, {}, run.clock.seconds())
    if run.options.method in EXACT_METHODS:
        return _search_exactly(problem, run, start)
    algorithm = _algorithm_for(problem, run, start, most_rounds)
    verdict = algorithm.decide(run)
    decided = run.clock.seconds() if verdict.routes or verdict.proof else None
    return Outcome(problem, verdict, verdict.routes or algorithm.best(), algorithm.counts(), decided)


def rounds_of_a_try(problem: Problem) -> float:
    """Return the rounds in which a fit is found if it is easy to find."""
    return _LEAST_ROUNDS_OF_A_TRY + problem.demand_count / _DEMANDS_A_ROUND


def no_route_proof(problem: Problem) -> NoRoute | None:
    """Return the certificate of the first demand that is stranded, if any is."""
    return NoRoute(problem.instance.demands[problem.stranded[0]].id) if len(problem.stranded) else None


def _algorithm_for(problem: Problem, run: Run, start: Routes | None, most_rounds: float) -> Algorithm:
    options = run.options
    if options.method == "greedy":
        return Greedy(problem)
    if options.method != "fcrain":
        return Portfolio(problem, run, start, most_rounds)
    if problem.constraints is None:
        return Fcrain(problem, options.strategy, counting=options.count_solutions)
    if options.count_solutions or options.strategy != DEFAULT:
        raise InputError("strategies and counting cannot honour constraints. Use --method alone.")
    return ClusterSearch(problem, options.clusters)


def _search_exactly(problem: Problem, run: Run, start: Routes | None) -> Outcome:
    incumbent = RoutingIncumbent(Fit.of(problem, run.options), 0, run.clock)
    incumbent.offer(start, "start")
    stopped = solve_exactly(incumbent, run)
    proof = Search(str(incumbent.prover)) if incumbent.has_no_solution else None
    verdict = Verdict(incumbent.finder or incumbent.prover, incumbent.solution, proof, stopped)
    routes = incumbent.solution or start or no_routes(problem)
    return Outcome(problem, verdict, routes, {}, incumbent.decided_seconds)
