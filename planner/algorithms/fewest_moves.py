"""Replanning: from routes that fit to routes that fit and move as few demands as can be."""

import math
from typing import NamedTuple

import numpy as np

from planner.algorithms.congestion import parameters_at
from planner.algorithms.exact import solve_exactly
from planner.algorithms.fitting import MOVE_PENALTY
from planner.algorithms.lns import LargeNeighbourhoodSearch
from planner.algorithms.negotiation import Negotiation
from planner.algorithms.polish import polished, polishing
from planner.engine.negotiation_terms import NegotiationTerms
from planner.engine.objectives.base import RoutingObjective
from planner.engine.objectives.min_moves import MinMoves
from planner.engine.options import EXACT_METHODS
from planner.engine.problem import Problem
from planner.engine.routing_incumbent import RoutingIncumbent
from planner.engine.run import Run
from planner.engine.runner import Rounds, run_rounds
from planner.graph.arrays import resized
from planner.graph.routes import Routes, is_left_out, repacked, without
from planner.models.formulations.routing import arc_model_size


class MovesParameters(NamedTuple):
    """How long fewer moves are looked for."""

    restarts: int = 6  # of a negotiation from the old routes; each doubles the penalty for a move
    most_sweeps: int = 300  # of one
    most_for_a_proof: int = 5_000  # variables. A larger model seldom closes the gap, so it gets only a share
    share_of_the_time_limit: float = 0.1
    poll_seconds: float = 0.02


_PARAMETERS = MovesParameters()


def minimize_moves(problem: Problem, routes: Routes, run: Run) -> tuple[Routes, int]:
    """Return routes that fit and place the same demands with fewer moves, and a lower bound on the moves."""
    objective = MinMoves(problem, np.flatnonzero(~is_left_out(routes)))
    incumbent = RoutingIncumbent(objective, 0, run.clock)
    incumbent.offer(routes, "start")
    incumbent.offer(polished(objective, routes, run.clock), "greedy")
    incumbent.prove(objective.least_moves(), "prices")
    if not incumbent.is_closed and not run.clock.stopped():
        if arc_model_size(objective) > _PARAMETERS.most_for_a_proof:
            run = run.until(run.clock.seconds() + _PARAMETERS.share_of_the_time_limit * run.options.time_limit)
        if run.options.method in EXACT_METHODS:
            solve_exactly(incumbent, run)
        else:
            run_rounds(_rounds(incumbent, run), run, incumbent.progress)
    return incumbent.solution or routes, math.ceil(incumbent.bound)


def with_fewer_moves(objective: RoutingObjective, routes: Routes, run: Run) -> Routes:
    """Return a solution of another objective that is no worse than `routes`, with as few moves as are found."""
    if objective.arc_costs.any():
        return polished(objective, routes, run.clock)  # That takes each old route which costs no more.
    within = resized(objective.problem, objective.capacities_keeping(routes))
    fewer = repacked(objective.problem, minimize_moves(within, repacked(within, routes), run)[0])
    placed = objective.over(np.flatnonzero(~is_left_out(routes)))
    before, after = placed.value(routes), placed.value(fewer)
    return fewer if before is not None and after is not None and after <= before else routes


def _rounds(incumbent: RoutingIncumbent, run: Run) -> Rounds:
    for restart in range(_PARAMETERS.restarts):
        if not incumbent.is_closed:
            yield from _negotiate_from_old_routes(incumbent, restart, run.options.seed)
    if run.options.method != "auto":
        return
    models = LargeNeighbourhoodSearch(incumbent, run)
    try:
        while not (incumbent.is_closed or models.is_exhausted):
            models.advance()
            models.wait(_PARAMETERS.poll_seconds)
            yield ()
    finally:
        models.close()


def _negotiate_from_old_routes(incumbent: RoutingIncumbent, restart: int, seed: int) -> Rounds:
    objective = incumbent.objective
    problem = objective.problem.with_move_penalty(MOVE_PENALTY * 2**restart)
    assert problem.old_routes is not None
    outsiders = np.setdiff1d(np.arange(problem.demand_count), objective.members)
    start = without(problem, problem.old_routes, outsiders)
    negotiation = Negotiation(problem, seed + restart + 1, NegotiationTerms(objective.members), start)
    while not negotiation.sweep(parameters_at(negotiation.sweeps), _PARAMETERS.most_sweeps):
        yield ()
        if negotiation.sweeps == _PARAMETERS.most_sweeps:
            return
    for step in polishing(objective, negotiation.routes):
        incumbent.offer(step.routes if step.ends_a_pass else None, "negotiate")
        yield ()
