"""The checker has the last word on every plan that an engine makes."""

import logging
from collections import Counter
from collections.abc import Iterator

from msgspec.structs import replace

from planner.checking.checker import check, errors_in
from planner.checking.conditions import with_conditions_of
from planner.checking.igp.restating import restated
from planner.problem.instance import Instance
from planner.problem.plan import Objective, Plan, Recovery, Rejection, Route, Stats

BUG = "bug"  # in `stats.stopped`

_MOST_CHECKS = 60  # in the search for the routes that are true
_REASON = "the checker refused the planner's answer for it"

_log = logging.getLogger("planner")


def last_word(instance: Instance, plan: Plan) -> Plan:
    """Return `plan` if nothing in it is false, and otherwise the part of it that the checker confirms.

    In that case one line is logged that calls it a bug, and ``stats.stopped`` is `BUG`. A plan under IGP routing then
    has the loads that the checker finds.
    """
    errors = errors_in(instance, plan)
    if not errors:
        return plan
    _log.error(
        "The checker refused the planner's own answer, so only its true part is kept. This is a bug: %s", errors[0]
    )
    kept = restated(instance, plan) if plan.follows_igp else _with_true_routes(instance, plan)
    doubts = check(instance, kept).unconfirmed
    for claim in _further_claims(plan):
        bolder = replace(kept, **claim)
        verdict = check(instance, bolder)
        if verdict.valid and len(verdict.unconfirmed) <= len(doubts):
            kept, doubts = bolder, verdict.unconfirmed
    return replace(kept, stats=Stats(stopped=BUG, engine=plan.stats.engine))


def _with_true_routes(instance: Instance, plan: Plan) -> Plan:
    """Return a plan that claims nothing but routes: those of `plan` that pass, found by bisection."""
    kept: tuple[Route, ...] = ()
    untried = [plan.routes]
    for _ in range(_MOST_CHECKS):
        if not untried:
            break
        routes = untried.pop()
        if not errors_in(instance, _only_routes(instance, plan, kept + routes)):
            kept += routes
        elif len(routes) > 1:
            middle = len(routes) // 2
            untried += [routes[middle:], routes[:middle]]
    return _only_routes(instance, plan, kept)


def _only_routes(instance: Instance, plan: Plan, routes: tuple[Route, ...]) -> Plan:
    """Return a plan for the same question as `plan`, with these routes and every other demand rejected."""
    left_out = _routes_wanted(instance, plan) - Counter(route.demand for route in routes)
    routed = {route.demand for route in routes}
    whole = Plan(
        status="feasible",
        method=plan.method,
        link_model=plan.link_model,
        objective=plan.objective and Objective(plan.objective.name),
        optics=plan.optics,
        horizon=plan.horizon,
        request=plan.request,
        preempted=plan.preempted,
        additions=plan.additions,
        routes=routes,
        recovery=_recovery_of(plan, routed),
        exposed=tuple(entry for entry in plan.exposed if entry.demand in routed),
    )
    whole = with_conditions_of(plan, whole)
    if not left_out:
        return whole
    rejected = tuple(Rejection(name, _REASON) for name in left_out.elements())
    nothing_bought = None if plan.additions is None else ()
    return replace(whole, status="unknown", preempted=(), additions=nothing_bought, rejected=rejected)


def _recovery_of(plan: Plan, routed: set[str]) -> tuple[Recovery, ...]:
    """Return the plan's new routes for some demands alone."""
    entries = (
        replace(entry, routes=tuple(route for route in entry.routes if route.demand in routed))
        for entry in plan.recovery
    )
    return tuple(entry for entry in entries if entry.routes)


def _routes_wanted(instance: Instance, plan: Plan) -> Counter[str]:
    """Return how many routes each demand needs."""
    if plan.request is not None:
        return Counter([plan.request.demand.id])
    if plan.optics is not None:
        demands = plan.optics.applied_to(instance).demands
        return Counter({demand.id: plan.optics.lightpaths(demand) for demand in demands})
    return Counter(demand.id for demand in instance.demands)


def _further_claims(plan: Plan) -> Iterator[dict[str, object]]:
    """Yield the fields of `plan` that may be put back, one group at a time."""
    if plan.certificate is not None:
        yield {"status": "infeasible", "certificate": plan.certificate}
    if plan.objective is not None:
        yield {"objective": Objective(plan.objective.name, plan.objective.value, admit=plan.objective.admit)}
        yield {"objective": plan.objective}
    yield {"bottlenecks": plan.bottlenecks}
    if plan.loads:
        yield {"loads": plan.loads}
