"""Admission under strict priorities: one optimization for each, the highest first."""

from dataclasses import replace
from functools import partial

import numpy as np

from planner.algorithms.polish import polished
from planner.engine.incumbent import Value
from planner.engine.objectives.max_admitted import Allowance, MaxAdmitted
from planner.graph.routes import Routes, is_left_out, no_routes, without
from planner.routing.objective_search import ObjectiveSearch

_OVERTIME_FOR_POLISHING = 0.1  # seconds
_MOST_SHARES = 4  # a priority gets a quarter of the time that is left, or more


def admit_by_priority(search: ObjectiveSearch, objective: MaxAdmitted) -> None:
    """Leave the search with its best routes, and with a bound for each priority. Only the last may stop at a gap."""
    problem, clock = objective.problem, search.run.clock
    objective = objective.over(np.setdiff1d(objective.members, problem.excluded))
    starts = [without(problem, start, problem.excluded) for start in (*search.starts, no_routes(problem))]
    filled = [polished(objective, start, clock.overtime(_OVERTIME_FOR_POLISHING)) for start in starts]
    search.routes = min(filled, key=partial(_highest_first, objective))
    bounds: list[Value] = [0] * len(_left_out(objective, search.routes))
    # A bound holds for plans that keep the higher priorities as they are. The optimum is one of those if all of
    # them, or all but the last, are proven.
    since_last_proven = 0
    for tier in reversed(range(len(bounds))):
        left_out = _left_out(objective, search.routes)
        if left_out[tier] and not clock.stopped():
            bound = _admit_one(search, objective, tier)
            ties_are_true = not (objective.weights.are_rounded and any(left_out[tier + 1 :]))
            bounds[tier] = bound if since_last_proven <= 1 and ties_are_true else 0
        if since_last_proven or bounds[tier] < _left_out(objective, search.routes)[tier]:
            since_last_proven += 1
    search.bounds = bounds
    if since_last_proven:
        search.stopped = search.stopped or clock.stopped()


def _admit_one(search: ObjectiveSearch, whole: MaxAdmitted, tier: int) -> Value:
    """Admit as much as can be of one priority, and fill up with the lower ones. Returns the priority's bound."""
    problem, run = whole.problem, search.run
    before = search.routes
    objective = _of_one_priority(whole, tier, _left_out(whole, before))
    search.starts = [without(problem, before, np.flatnonzero(problem.services.highest(problem.tiers) < tier))]
    incumbent = search.new_incumbent(objective, 0 if tier else run.options.gap)
    incumbent.prove(int(objective.weight[problem.excluded].sum()), "islands")
    search.optimize(incumbent, run.for_share(1 / min(tier + 1, _MOST_SHARES)))
    filled = polished(whole, search.routes, run.clock.overtime(_OVERTIME_FOR_POLISHING))
    search.routes = min(before, filled, key=partial(_highest_first, whole))
    return incumbent.bound


def _of_one_priority(whole: MaxAdmitted, tier: int, left_out: list[int]) -> MaxAdmitted:
    """Return the objective of one priority, under which no higher one leaves out more than it does."""
    tiers, weight = whole.problem.tiers, whole.weight
    allowances = [
        Allowance(weight * (tiers == higher), left_out[higher])
        for higher in range(tier + 1, len(left_out))
        if left_out[higher]
    ]
    is_fully_admitted = (tiers > tier) & (np.array(left_out)[tiers] == 0)
    allowances.append(Allowance(weight * is_fully_admitted, 0))
    members = whole.members[whole.problem.services.highest(tiers)[whole.members] >= tier]
    return replace(whole, members=members, weight=weight * (tiers == tier), allowances=allowances)


def _left_out(objective: MaxAdmitted, routes: Routes) -> list[int]:
    """Return the weight that is left out of each priority, the lowest first."""
    return objective.weights.by_tier(is_left_out(routes))


def _highest_first(objective: MaxAdmitted, routes: Routes) -> list[int]:
    return _left_out(objective, routes)[::-1]
