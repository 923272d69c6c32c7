"""What a plan under IGP routing is worth: its peak utilization, or the cost of its expansion."""

from fractions import Fraction
from itertools import product
from math import ceil, prod

from planner.checking.claims import Claims, FalseClaim, Unconfirmed, members
from planner.checking.conditions import usable_share
from planner.checking.igp.amounts import agrees, rounded
from planner.checking.igp.outcome import Outcome
from planner.checking.igp.proofs import METRIC_FIELDS, candidates, least_peak
from planner.checking.quality import ROUNDED, Quality, examine_no_value, examine_quality
from planner.problem.numbers import plain
from planner.problem.plan import Metric, Objective, Plan
from planner.problem.records import Link

_MOST_MIXES = 20_000  # of modules, that are tried for one link


def examine_objective(claims: Claims, outcome: Outcome, plan: Plan) -> None:
    """Examine the objective. One that has no rule stays unconfirmed."""
    objective = plan.objective
    if objective is None or objective.name not in ("min-utilization", "min-expansion"):
        return
    if objective.value is None:
        examine_no_value(claims, objective)
    elif objective.name == "min-utilization":
        limit = _proven_peak(claims, outcome, objective)
        examine_quality(claims, objective, Quality(outcome.peak, limit=limit, rounding=ROUNDED))
    else:
        with claims.examining("The objective"):
            examine_quality(claims, objective, _expansion_cost(outcome, plan, thorough=claims.thorough))


def _proven_peak(claims: Claims, outcome: Outcome, objective: Objective) -> Fraction:
    """Examine the objective's proof. Returns the peak below which no routing is then known to be."""
    if not isinstance(objective.proof, Metric) or not (claims.thorough or outcome.setting.is_quick(1)):
        return Fraction(0)
    with claims.examining("The objective's proof", *members("objective.proof", *METRIC_FIELDS)):
        least = least_peak(outcome.setting, objective.proof)
        bound = objective.bound or 0
        if Fraction(bound) > least and not agrees(bound, least):
            raise FalseClaim(f"its lengths give a bound of {plain(rounded(least))}, not {bound}.")
        return least
    return Fraction(0)


def _expansion_cost(outcome: Outcome, plan: Plan, *, thorough: bool) -> Quality:
    if plan.additions is None:
        raise Unconfirmed("the plan lists no additions.")
    if plan.status != "feasible":
        raise FalseClaim(f"it has a value, but the status is {plan.status}.")
    bought = Fraction(sum(addition.cost for addition in plan.additions))
    loads = zip(outcome.setting.topology.pools, outcome.worst, strict=True)
    routing = sum(load * Fraction(arc.link.routing_cost or 0) for arc, (load, _) in loads)
    forced = _forced_cost(outcome, plan) if thorough else None
    if forced is None:
        return Quality(bought + routing, rounding=ROUNDED)
    return Quality(bought + routing, limit=forced + routing, rival=forced + routing, rounding=ROUNDED)


def _forced_cost(outcome: Outcome, plan: Plan) -> Fraction | None:
    """Return the cost of the cheapest purchases for the loads. None if one could change them, or is hard to find."""
    if candidates(outcome.setting):
        return None
    added = {addition.link: addition.capacity for addition in plan.additions or ()}
    costs: dict[str, Fraction] = {}
    for arc, (load, _) in zip(outcome.setting.topology.pools, outcome.worst, strict=True):
        name = arc.link.id
        installed = arc.capacity - added.get(name, 0)
        if name in added and not installed:
            return None
        cost = _cheapest(arc.link, load / Fraction(usable_share(plan)) - Fraction(installed))
        if cost is None:
            return None
        costs[name] = max(cost, costs.get(name, cost))  # One purchase serves both directions.
    return Fraction(sum(costs.values()))


def _cheapest(link: Link, missing: Fraction) -> Fraction | None:
    """Return the least cost of the capacity that a link lacks. None if there is none, or too many mixes to try."""
    if missing <= 0:
        return Fraction(0)
    if not link.modules:
        return missing * Fraction(1 if link.expansion_cost is None else link.expansion_cost)
    useful = [module for module in link.modules if module.capacity != 0]
    offers = sorted((Fraction(module.capacity or missing), Fraction(module.cost)) for module in useful)
    counts = [ceil(missing / size) + 1 for size, _ in offers[1:]]
    if not offers or prod(counts) > _MOST_MIXES:
        return None
    smallest, _ = offers[0]
    costs = []
    for of_larger in product(*map(range, counts)):
        rest = missing - sum(count * size for count, (size, _) in zip(of_larger, offers[1:], strict=True))
        mix = (max(0, ceil(rest / smallest)), *of_larger)
        if link.max_modules is None or sum(mix) <= link.max_modules:
            costs.append(Fraction(sum(count * cost for count, (_, cost) in zip(mix, offers, strict=True))))
    return min(costs, default=None)
