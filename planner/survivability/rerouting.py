"""New routes for the demands that a failure has cut, in the capacity that all other routes leave."""

from collections.abc import Sequence
from functools import cache
from threading import Event
from typing import NamedTuple

from planner.problem.instance import Instance
from planner.problem.plan import Bottleneck, NoRoute, Plan, Route
from planner.problem.records import Demand
from planner.problem.vpns import Hose
from planner.routing.solving import solve
from planner.runtime.clock import Clock
from planner.survivability.periods import plan_for_all_periods
from planner.survivability.residuals import Residuals


class Rerouting(NamedTuple):
    """The new routes, and the ids of the other demands. Some are `lost` only if it is proven that not all fit."""

    routes: tuple[Route, ...] = ()
    lost: tuple[str, ...] = ()
    undecided: tuple[str, ...] = ()
    bottleneck: Bottleneck | None = None


def reroute(residuals: Residuals, cut: Sequence[Demand], seconds: float, seed: int, stop: Event) -> Rerouting:
    """Route the `cut` demands, as they are in a failure, within the `residuals` of every period. Books nothing."""
    if not cut:
        return Rerouting()
    clock = Clock(seconds, stop)

    def search(trial: Instance, share: float) -> Plan:
        time_limit = share * max(0.0, seconds - clock.seconds())
        return solve(trial, time_limit=time_limit, seed=seed, workers=1, stop=stop)

    bottleneck = None
    # That one demand has no route says nothing of the others, so they are tried again without it.
    unroutable: set[str] = set()
    while True:
        demands = [demand for demand in cut if demand.id not in unroutable]
        plan = plan_for_all_periods(residuals, demands, search)
        if bottleneck is None and plan.bottlenecks and plan.bottlenecks[0].give_up:
            bottleneck = plan.bottlenecks[0]
        newly_unroutable = _unroutable(residuals, demands, plan)
        unroutable |= newly_unroutable
        left_out = {demand.id for demand in cut} - {route.demand for route in plan.routes} - unroutable
        if not left_out or not newly_unroutable or clock.stopped():
            break
    # The plan of a search that Ctrl-C has cut short may leave out far more than it must.
    is_proven = plan.status == "infeasible" and not newly_unroutable and not stop.is_set()
    lost = unroutable | left_out if is_proven else unroutable
    return Rerouting(
        routes=plan.routes,
        lost=tuple(demand.id for demand in cut if demand.id in lost),
        undecided=tuple(demand.id for demand in cut if demand.id in left_out and not is_proven),
        bottleneck=bottleneck if lost else None,
    )


def _unroutable(residuals: Residuals, demands: Sequence[Demand], plan: Plan) -> set[str]:
    """Return demands that have no route even alone: by the plan's proof, or for lack of links wide enough."""
    if plan.status == "feasible":
        return set()
    reached = cache(residuals.reached)
    routed = {route.demand for route in plan.routes}
    unroutable = {plan.certificate.demand} if isinstance(plan.certificate, NoRoute) else set()
    for demand in demands:
        narrowest = min(demand.site_bandwidths) if isinstance(demand, Hose) else demand.bandwidth or 0
        amounts = demand.bandwidths or residuals.constant(narrowest)
        if demand.id not in routed and not {demand.target, *demand.targets} <= reached(demand.source, amounts):
            unroutable.add(demand.id)
    return unroutable
