"""Where a study starts from: a plan that is given, the instance's own routes, or those of `solve`."""

import warnings
from collections.abc import Callable, Iterable
from typing import NamedTuple

from msgspec.structs import replace

from planner.checking.checker import check, errors_in, optics_of
from planner.engine.in_service import in_service
from planner.problem.conditions import Conditions
from planner.problem.errors import InputError, InputNote, quoted
from planner.problem.explicit_plans import require_explicit
from planner.problem.instance import Instance
from planner.problem.plan import Plan, Route, Stats, Status
from planner.problem.scope import require_routable
from planner.problem.survival import Protection, protection_of
from planner.problem.unfolding import Unfolding
from planner.problem.upgrades import upgraded
from planner.survivability.own_routes import Outdated, own_plan
from planner.survivability.routes_in_use import RoutesInUse

_CALLER = 4  # the stack level of whoever has called `failures`


class Start(NamedTuple):
    """A true plan, its routes on the network in service, and whether all demands fit before any failure.

    Finding it took so many `seconds` of the time limit.
    """

    plan: Plan
    in_use: RoutesInUse
    status: Status
    seconds: float = 0


def start_for(
    instance: Instance,
    plan: Plan | None,
    protection: Protection,
    conditions: Conditions,
    solve: Callable[[Instance], Plan],
) -> Start:
    """Return the start of a study.

    Raises:
        InputError: If the instance cannot be routed, or the plan is false, overloads a link, or is not of bandwidth.
    """
    if plan is not None:
        _require_plain_bandwidth(plan)
        return _given(instance, _bought_once(instance, _under(plan, protection)), conditions)
    _require_routable(conditions.applied_to(instance))
    own = _own_if_true(instance, protection, conditions)
    if own is not None:
        network = conditions.applied_to(protection_of(own).applied_to(instance))
        return Start(own, RoutesInUse(network, own), "feasible")
    network = replace(conditions.applied_to(protection.applied_to(instance)), routes=(), recovery=())
    plan = replace(conditions.recorded_in(solve(network)), protect=protection.kind, shared=protection.shared)
    return Start(plan, RoutesInUse(network, plan), plan.status, plan.stats.seconds or 0)


def _own_if_true(instance: Instance, protection: Protection, conditions: Conditions) -> Plan | None:
    if not instance.routes:
        return None
    try:
        return own_plan(instance, protection, conditions)
    except Outdated as reason:
        note = f"the routes that the instance holds are not used, so solve looks for others. {reason}"
        warnings.warn(note, InputNote, stacklevel=_CALLER)
        return None


def _given(instance: Instance, plan: Plan, conditions: Conditions) -> Start:
    _require_routable(instance if plan.additions is None else upgraded(instance, plan))
    network = protection_of(plan).applied_to(in_service(instance, plan, conditions))
    in_use = RoutesInUse(network, plan)
    _require_within_capacity(in_use, conditions)
    return Start(plan, in_use, _confirmed_status(instance, plan))


def _under(plan: Plan, protection: Protection) -> Plan:
    """Return a plan with the protection that is asked for, which it may not record itself."""
    asked = Protection(protection.kind or plan.protect, protection.shared or plan.shared)
    if asked == protection_of(plan):
        return plan
    return replace(_routes_alone(plan), protect=asked.kind, shared=asked.shared)


def _bought_once(instance: Instance, plan: Plan) -> Plan:
    """Return the plan without its additions, if the instance is the one in which they are installed."""
    if not plan.additions or not instance.routes or _paths(plan.routes) != _paths(instance.routes):
        return plan
    installed = replace(_routes_alone(plan), additions=None)
    # A later expansion of the same instance may keep every route, and then needs what it buys.
    if any(link.capacity is None for link in instance.links) or errors_in(instance, installed):
        return plan
    note = "the instance holds the plan's routes, so it has what the plan buys. That is not added again."
    warnings.warn(note, InputNote, stacklevel=_CALLER)
    return installed


def _paths(routes: Iterable[Route]) -> set[tuple[str, tuple[str, ...]]]:
    return {(route.demand, way.links) for route in routes for way in route.ways}


def _routes_alone(plan: Plan) -> Plan:
    """Return a plan without the claims that speak of its own options."""
    status: Status = "feasible" if plan.status == "feasible" else "unknown"
    claims = dict.fromkeys(("objective", "changes", "max_scale", "certificate", "growth", "last_year"))
    return replace(plan, status=status, bottlenecks=(), overlaps=(), years=(), fills=(), stats=Stats(), **claims)


def _require_routable(instance: Instance) -> None:
    unfolding = Unfolding(instance)
    with unfolding.locating_faults():
        require_routable(unfolding.instance, "failures")


def _require_plain_bandwidth(plan: Plan) -> None:
    require_explicit(plan, "to reroute", "Use planner igp --survive link, or give a plan of planner solve.")
    if optics_of(plan):
        raise InputError("the plan has wavelengths, which failures cannot reroute. Give a plan of planner solve.")
    if plan.request or plan.horizon is not None or any(route.start is not None for route in plan.routes):
        raise InputError("the plan has times, which failures cannot reroute. Give a plan of planner solve.")


def _require_within_capacity(in_use: RoutesInUse, conditions: Conditions) -> None:
    residuals = in_use.residuals
    overloaded = (link for (link, _, _), free in zip(residuals.arcs, residuals.free, strict=True) if min(free) < 0)
    link = next(overloaded, None)
    if link is None:
        return
    if conditions.share != 1:
        raise InputError(
            f"the plan fills link {quoted(link.id)} beyond --max-utilization before any failure. "
            "Give a plan that was made with that limit, or raise it."
        )
    raise InputError(
        f"the plan overloads link {quoted(link.id)} before any failure. "
        "Give a plan within capacity, such as one of --objective max-admitted."
    )


def _confirmed_status(instance: Instance, plan: Plan) -> Status:
    """Return whether all demands fit before any failure, as far as the checker confirms it of a plan that was given."""
    if not plan.rejected and (plan.routes or plan.status != "infeasible"):
        return "feasible"
    if plan.certificate is None:
        return "unknown"
    proof = Plan(status="infeasible", additions=plan.additions, certificate=plan.certificate)
    verdict = check(instance, replace(proof, protect=plan.protect, shared=plan.shared))
    return "infeasible" if verdict.valid and not verdict.unconfirmed else "unknown"
