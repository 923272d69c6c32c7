"""Replanning: from routes that fit to routes that fit and move as few demands as can be.

A negotiation starts from the old routes, with a penalty for leaving one. A path model then picks the best combination
of the routes that it tried, and of detours for the demands that were in the way. On a small problem the arc model
goes on to prove the optimum. Last, prices give a bound that the checker can confirm.
"""

import math
from typing import NamedTuple

import numpy as np

from planner.algorithms.candidates import PathPool
from planner.algorithms.congestion import parameters_at
from planner.algorithms.exact import job_for, method_of, solve_exactly, wait_for
from planner.algorithms.greedy import GreedyTerms, routes_alone
from planner.algorithms.lagrangian_ascent import LagrangianAscent
from planner.algorithms.lns import LargeNeighbourhoodSearch
from planner.algorithms.move_bounds import MovesRelaxation
from planner.algorithms.negotiation import Negotiation
from planner.algorithms.polish import polished, polishing
from planner.engine.certified_bounds import no_prices
from planner.engine.incumbent import Certified
from planner.engine.negotiation_terms import NegotiationTerms
from planner.engine.objectives.base import RoutingObjective
from planner.engine.objectives.min_moves import MinMoves
from planner.engine.options import EXACT_METHODS
from planner.engine.problem import Problem
from planner.engine.routing_incumbent import RoutingIncumbent
from planner.engine.run import Run
from planner.engine.runner import Rounds, run_rounds
from planner.graph.arrays import resized
from planner.graph.routes import Routes, is_left_out, repacked, uses_of, without
from planner.models.formulations.routing import RoutingModel, arc_model_size
from planner.models.solvers.backend import prepare
from planner.runtime.compiled import Ints


class MovesParameters(NamedTuple):
    """How long fewer moves are looked for."""

    negotiations_without_models: int = 6  # each doubles the penalty for a move. With models there is one
    first_penalty: float = 4.0  # in hops
    most_sweeps: int = 300  # of one
    sweeps_for_detours: tuple[int, ...] = (4, 16, 64)  # and the last
    dear_length: float = 1.5  # in hops
    most_in_the_pool: int = 5_000  # routes
    share_for_the_pool: float = 0.5  # of the time that is left
    most_for_a_proof: int = 5_000  # variables. A larger arc model seldom closes the gap
    share_of_the_time_limit: float = 0.1  # for such a problem
    slices_for_prices: int = 40  # of Lagrangian ascent, which by then has most of its bound
    poll_seconds: float = 0.02


_PARAMETERS = MovesParameters()
_SOLVER = "scip"  # quicker than HiGHS on these small models


def minimize_moves(problem: Problem, routes: Routes, run: Run) -> tuple[Routes, int, Certified | None]:
    """Return routes that fit and place the same demands with fewer moves, and a lower bound on the moves.

    Also returns what the checker can confirm of that bound, unless it finds all of it without a proof.
    """
    objective = MinMoves(problem, np.flatnonzero(~is_left_out(routes)))
    incumbent = _first_incumbent(objective, routes, run)
    evident = incumbent.bound
    _search(incumbent, run)
    if incumbent.is_beaten_by(evident):
        ascent = LagrangianAscent(objective, MovesRelaxation(objective))
        ascent.certify(incumbent, run.clock, _PARAMETERS.slices_for_prices)
    certified = incumbent.certified or Certified(0, no_prices)
    return incumbent.solution or routes, math.ceil(incumbent.bound), certified if incumbent.bound > evident else None


def with_fewer_moves(objective: RoutingObjective, routes: Routes, run: Run) -> Routes:
    """Return a solution of another objective that is no worse than `routes`, with as few moves as are found."""
    if objective.arc_costs.any():
        return polished(objective, routes, run.clock)  # That takes each old route which costs no more.
    within = resized(objective.problem, objective.capacities_keeping(routes))
    placed = objective.over(np.flatnonzero(~is_left_out(routes)))
    incumbent = _first_incumbent(MinMoves(within, placed.members), repacked(within, routes), run)
    _search(incumbent, run)
    fewer = repacked(objective.problem, incumbent.solution or routes)
    before = placed.value(routes)
    after = placed.value(fewer)
    return fewer if before is not None and after is not None and after <= before else routes


def _first_incumbent(objective: MinMoves, routes: Routes, run: Run) -> RoutingIncumbent:
    """Return an incumbent with the routes, polished, and with the bound that needs no prices."""
    incumbent = RoutingIncumbent(objective, 0, run.clock)
    incumbent.offer(routes, "start")
    incumbent.offer(polished(objective, routes, run.clock), "greedy")
    incumbent.certify(objective.least_moves(), "prices", no_prices)
    return incumbent


def _search(incumbent: RoutingIncumbent, run: Run) -> None:
    """Improve the incumbent by the run's method."""
    if incumbent.is_closed or run.clock.stopped():
        return
    may_prove = arc_model_size(incumbent.objective) <= _PARAMETERS.most_for_a_proof
    if not may_prove:
        run = run.until(run.clock.seconds() + _PARAMETERS.share_of_the_time_limit * run.options.time_limit)
    if run.options.method in EXACT_METHODS:
        solve_exactly(incumbent, run)
    else:
        run_rounds(_rounds(incumbent, run, may_prove=may_prove), run, incumbent.progress)


def _rounds(incumbent: RoutingIncumbent, run: Run, *, may_prove: bool) -> Rounds:
    """Yield the rounds of the negotiations, of the model of their routes, and of the search for a proof."""
    if run.options.method != "auto":
        for restart in range(_PARAMETERS.negotiations_without_models):
            if not incumbent.is_closed:
                yield from _negotiate_from_old_routes(incumbent, None, restart, run)
        return
    pool = PathPool(incumbent.objective.problem)
    yield from _negotiate_from_old_routes(incumbent, pool, 0, run)
    if incumbent.is_closed:
        return
    yield from _recombine(incumbent, pool, run)
    if not may_prove:
        return
    models = LargeNeighbourhoodSearch(incumbent, run)
    try:
        while not (incumbent.is_closed or models.is_exhausted):
            models.advance()
            models.wait(_PARAMETERS.poll_seconds)
            yield ()
    finally:
        models.close()


def _negotiate_from_old_routes(incumbent: RoutingIncumbent, pool: PathPool | None, restart: int, run: Run) -> Rounds:
    """Yield the rounds of one negotiation, which fills any `pool`. The incumbent gets its routes if they fit."""
    objective = incumbent.objective
    problem = objective.problem.with_move_penalty(_PARAMETERS.first_penalty * 2**restart)
    assert problem.old_routes is not None
    outsiders = np.setdiff1d(np.arange(problem.demand_count), objective.members)
    start = without(problem, problem.old_routes, outsiders)
    negotiation = Negotiation(problem, run.options.seed + restart + 1, NegotiationTerms(objective.members), start)
    fits = False
    while not fits:
        if negotiation.sweeps == _PARAMETERS.most_sweeps:
            return
        fits = negotiation.sweep(parameters_at(negotiation.sweeps), negotiation.sweeps + 1)
        if pool is not None and pool.size < _PARAMETERS.most_in_the_pool:
            _add_new_routes(pool, negotiation.routes)
            if fits or negotiation.sweeps in _PARAMETERS.sweeps_for_detours:
                _add_detours(pool, negotiation, objective.members, run)
        yield ()
    for step in polishing(objective, negotiation.routes):
        incumbent.offer(step.routes if step.ends_a_pass else None, "negotiate")
        yield ()


def _add_new_routes(pool: PathPool, routes: Routes) -> None:
    """Add those of `routes` that are no old route. The model has the old ones anyway."""
    is_new_demand = pool.problem.seniority == 0
    pool.add(routes, np.flatnonzero(is_new_demand | pool.problem.is_moved(routes)))


def _add_detours(pool: PathPool, negotiation: Negotiation, members: Ints, run: Run) -> None:
    """Add two routes for each member on a dear arc: its cheapest, and its cheapest in the residual capacity."""
    problem = pool.problem.with_move_penalty(0.0)
    resources, owner = uses_of(negotiation.routes, members)
    users = members[owner]
    is_dear = negotiation.lengths[resources] > _PARAMETERS.dear_length
    in_the_way = np.unique(users[is_dear])
    lengths = negotiation.lengths[: problem.arc_count]
    residual = negotiation.routes.residual[: problem.arc_count]
    for terms in (GreedyTerms(lengths), GreedyTerms(lengths, residual)):
        detours = routes_alone(problem, in_the_way, run.clock, terms)
        _add_new_routes(pool, detours)


def _recombine(incumbent: RoutingIncumbent, pool: PathPool, run: Run) -> Rounds:
    """Yield one round, in which a path model chooses among the old routes and those of the pool.

    The incumbent gets the model's routes but not its bound, since the pool may lack the best ones.
    """
    objective, best = incumbent.objective, incumbent.solution
    assert best is not None
    _add_new_routes(pool, best)
    free = pool.demands()
    model = RoutingModel(objective, free, best, exact=False, candidates=pool.routes_of(free))
    prepare()
    matrix = model.program.matrix()
    clock = run.for_share(_PARAMETERS.share_for_the_pool).clock
    job = job_for(incumbent, model, matrix, _SOLVER, clock)._replace(seed=run.options.seed)
    routes = model.routes(wait_for(job, run))
    if routes is not None:
        incumbent.offer(polished(objective, routes, run.clock), method_of(_SOLVER))
    yield ()
