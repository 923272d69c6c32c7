"""The best partial plan, when not everything fits."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from planner.algorithms.congestion import NegotiationParameters
from planner.algorithms.greedy import tidy
from planner.algorithms.negotiation import Negotiation
from planner.engine.negotiation_terms import NegotiationTerms
from planner.engine.problem import Problem
from planner.engine.runner import run_slices
from planner.graph.routes import Routes, is_left_out, no_routes
from planner.runtime.clock import Clock


class SalvageParameters(NamedTuple):
    """A short negotiation in which demands may drop out."""

    stages: int = 24
    sweeps_a_stage: int = 8
    most_work: int = 100_000_000
    worth: float = 30.0  # in hops: the dearest route of a demand of the lowest rank
    worth_of_the_highest_rank: float = 1000.0  # as a multiple of that
    idle_reroutes: float = 0.02
    last_step: float = 0.2


_PARAMETERS = SalvageParameters()


def salvage(problem: Problem, start: Routes, seed: int, clock: Clock) -> Routes:
    """Return the best of `start`, the greedy plan, and a short negotiation. None of them overloads anything.

    Plans are compared by the bandwidth that they place, the highest rank first.
    """
    worth_of = partial(placed_by_rank, problem)
    best = max(tidy(problem, start, clock), tidy(problem, no_routes(problem), clock), key=worth_of)
    height = problem.ranks / max(1, int(problem.ranks.max()))
    worth = _PARAMETERS.worth * _PARAMETERS.worth_of_the_highest_rank**height
    members = np.setdiff1d(np.arange(problem.demand_count), problem.excluded)
    negotiation = Negotiation(problem, seed, NegotiationTerms(members, worth=worth))
    for stage in range(1, _PARAMETERS.stages + 1):
        if clock.stopped() or not run_slices(_one_stage(negotiation, stage), clock):
            break
        best = max(best, tidy(problem, negotiation.routes, clock), key=worth_of)
        if not is_left_out(best)[members].any() or negotiation.work > _PARAMETERS.most_work:
            break
    return best


def _one_stage(negotiation: Negotiation, stage: int) -> Iterator[None]:
    step = _PARAMETERS.last_step ** (stage / _PARAMETERS.stages)
    parameters = NegotiationParameters(idle_reroutes=_PARAMETERS.idle_reroutes, step=step)
    until = stage * _PARAMETERS.sweeps_a_stage
    while negotiation.sweeps < until and not negotiation.sweep(parameters, until):
        yield


def placed_by_rank(problem: Problem, routes: Routes) -> list[float]:
    """Return the bandwidth that is placed of each rank, the highest first, and then the number of demands."""
    is_placed = ~is_left_out(routes)
    by_rank = np.bincount(problem.ranks, problem.demands.bandwidth * is_placed)
    return [*by_rank[::-1].tolist(), int(is_placed.sum())]
