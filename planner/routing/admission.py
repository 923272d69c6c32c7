"""Admission under strict priorities: one optimization for each, the highest first."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from planner.algorithms.polish import polished
from planner.engine.incumbent import Certified, Value
from planner.engine.objectives.max_admitted import Allowance, MaxAdmitted
from planner.engine.run import Run
from planner.graph.routes import Routes, is_left_out, no_routes, without
from planner.routing.admission_proofs import joint_proof
from planner.routing.objective_search import ObjectiveSearch

AdmitOne = Callable[[MaxAdmitted, Run, float], Value]  # optimizes one priority up to a gap, and returns its bound

_OVERTIME_FOR_POLISHING = 0.1  # seconds
_MOST_SHARES = 4  # a priority gets a quarter of the time that is left, or more


def admit_by_priority(search: ObjectiveSearch, objective: MaxAdmitted) -> None:
    """Leave the search with its best routes, and each priority's bound and proof. Only the last may stop at a gap."""
    problem, clock = objective.problem, search.run.clock
    objective = objective.over(np.setdiff1d(objective.members, problem.excluded))
    starts = [without(problem, start, problem.excluded) for start in (*search.starts, no_routes(problem))]
    filled = [polished(objective, start, clock.overtime(_OVERTIME_FOR_POLISHING)) for start in starts]
    search.routes = min(filled, key=partial(_highest_first, objective))
    left_out = partial(_left_out_by, search, objective)
    certified: dict[int, Certified] = {}
    admit_one = partial(_admit_one, search, objective, certified)
    search.bounds, is_proven = settle_priorities(objective, search.run, left_out, admit_one)
    search.certified = joint_proof(objective, search.routes, search.bounds, certified)
    if not is_proven:
        search.stopped = search.stopped or clock.stopped()


def settle_priorities(
    whole: MaxAdmitted, run: Run, left_out: Callable[[], list[int]], admit_one: AdmitOne
) -> tuple[list[Value], bool]:
    """Admit one priority after another. Returns the bound of each, the lowest first, and whether all are met.

    `left_out` returns the weight that the best routes so far leave out of each priority.
    """
    bounds: list[Value] = [0] * len(left_out())
    # A bound holds for plans that keep the higher priorities as they are. The optimum is one of those if all of
    # them, or all but the last, are proven.
    since_last_proven = 0
    for tier in reversed(range(len(bounds))):
        before = left_out()
        if before[tier] and not run.clock.stopped():
            share = run.for_share(1 / min(tier + 1, _MOST_SHARES))
            bound = admit_one(_of_one_priority(whole, tier, before), share, 0 if tier else run.options.gap)
            ties_are_true = not (whole.weights.are_rounded and any(before[tier + 1 :]))
            bounds[tier] = bound if since_last_proven <= 1 and ties_are_true else 0
        if since_last_proven or bounds[tier] < left_out()[tier]:
            since_last_proven += 1
    return bounds, not since_last_proven


def _admit_one(
    search: ObjectiveSearch,
    whole: MaxAdmitted,
    certified: dict[int, Certified],
    objective: MaxAdmitted,
    run: Run,
    gap: float,
) -> Value:
    """Admit as much as can be of one priority, and fill up with the lower ones. Returns the priority's bound.

    What the checker can confirm of that is entered in `certified`, under the priority's tier.
    """
    problem, before = whole.problem, search.routes
    search.starts = [without(problem, before, np.setdiff1d(whole.members, objective.members))]
    incumbent = search.new_incumbent(objective, gap)
    without_prices = partial(objective.proof_at, np.zeros(problem.arc_count))
    incumbent.certify(int(objective.weight[problem.excluded].sum()), "islands", without_prices)
    search.optimize(incumbent, run)
    if incumbent.certified:
        certified[objective.tier] = incumbent.certified
    filled = polished(whole, search.routes, search.run.clock.overtime(_OVERTIME_FOR_POLISHING))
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
    return replace(whole, members=members, weight=weight * (tiers == tier), allowances=allowances, tier=tier)


def _left_out_by(search: ObjectiveSearch, objective: MaxAdmitted) -> list[int]:
    """Return the weight that is left out of each priority, the lowest first."""
    return objective.weights.by_tier(is_left_out(search.routes))


def _highest_first(objective: MaxAdmitted, routes: Routes) -> list[int]:
    return objective.weights.by_tier(is_left_out(routes))[::-1]
