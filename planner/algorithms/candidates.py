"""Candidate routes for the path formulation."""

from planner.algorithms.greedy import GreedyTerms, routes_alone
from planner.engine.objectives.base import RoutingObjective
from planner.engine.run import Run
from planner.graph.routes import Routes
from planner.runtime.compiled import Floats

PathPool = list[dict[tuple[int, ...], None]]  # for each member, its routes in the order in which they were found

_HOP_LENGTH = 0.1  # as a share of an arc's mean price
_FIRST_NOISE = 0.01  # it doubles with each round


def candidate_routes(
    objective: RoutingObjective, prices: Floats, known: Routes | None, rounds: int, run: Run
) -> PathPool:
    """Return each member's route in `known`, and its shortest under the split LP's prices, ever more disturbed."""
    problem, members = objective.problem, objective.members
    pool: PathPool = [{} for _ in members]

    def keep(routes: Routes) -> None:
        for own, route in zip(pool, problem.arcs_taken(routes, members), strict=True):
            if route is not None:
                own[route] = None

    if known:
        keep(known)
    lengths = prices + objective.arc_costs
    lengths = lengths / (lengths.mean() if lengths.any() else 1) + _HOP_LENGTH
    for turn in range(rounds):
        terms = GreedyTerms(lengths, objective.widest, _FIRST_NOISE * 2**turn, run.options.seed + turn)
        keep(routes_alone(problem.with_move_penalty(0.0), members, run.clock, terms))
        if run.clock.stopped():
            break
    return pool
