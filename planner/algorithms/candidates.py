"""Candidate routes for the path formulation."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np

from planner.algorithms.greedy import GreedyTerms, routes_alone
from planner.engine.objectives.base import RoutingObjective
from planner.engine.problem import Problem
from planner.engine.run import Run
from planner.graph.routes import Routes
from planner.graph.simple_paths import Path
from planner.runtime.compiled import Floats, Ints

_HOP_LENGTH = 0.1  # as a share of an arc's mean price
_FIRST_NOISE = 0.01  # it doubles with each round


class PathPool:
    """The distinct routes of each demand, in the order in which they were found."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.size = 0  # routes, of all demands together
        self._routes: dict[int, dict[Path, None]] = defaultdict(dict)

    def add(self, routes: Routes, demands: Ints) -> None:
        """Add the route of each of `demands` that has one in `routes`."""
        for demand, route in zip(demands.tolist(), self.problem.arcs_taken(routes, demands), strict=True):
            if route is not None and route not in self._routes[demand]:
                self._routes[demand][route] = None
                self.size += 1

    def demands(self) -> Ints:
        """Return the demands that have a route in the pool, in their order."""
        return np.array(sorted(self._routes), np.int64)

    def routes_of(self, demands: Ints) -> list[Collection[Path]]:
        """Return the routes of each of `demands`."""
        return [self._routes.get(demand, ()) for demand in demands.tolist()]


def candidate_routes(
    objective: RoutingObjective, prices: Floats, known: Routes | None, rounds: int, run: Run
) -> PathPool:
    """Return each member's route in `known`, and its shortest under the split LP's prices, ever more disturbed."""
    problem, members = objective.problem, objective.members
    pool = PathPool(problem)
    if known:
        pool.add(known, members)
    lengths = prices + objective.arc_costs
    lengths = lengths / (lengths.mean() if lengths.any() else 1) + _HOP_LENGTH
    for turn in range(rounds):
        terms = GreedyTerms(lengths, objective.widest, _FIRST_NOISE * 2**turn, run.options.seed + turn)
        pool.add(routes_alone(problem.with_move_penalty(0.0), members, run.clock, terms), members)
        if run.clock.stopped():
            break
    return pool
