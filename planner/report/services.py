"""Services and VPNs in an engineer's words."""

from collections.abc import Iterator
from functools import cache
from itertools import combinations
from typing import NamedTuple

from planner.problem.instance import Instance
from planner.problem.loads import loads_along
from planner.problem.numbers import Number, exactly, ratio
from planner.problem.plan import Plan
from planner.problem.services import WITH_ITS_SERVICE, all_demands, services_of
from planner.problem.unfolding import unfolded
from planner.problem.vpns import Hose
from planner.report.text import amount, counted, percent, some


class ServiceOutcome(NamedTuple):
    """What has become of a service: its demands' ids, their bandwidth, and why it is rejected, if it is."""

    name: str
    demands: list[str]
    bandwidth: Number
    reason: str | None


class HoseSaving(NamedTuple):
    """What the hoses that have a route hold, summed over the links, and the least that meshes of their sites would."""

    hoses: int
    on_trees: Number
    on_meshes: Number


def service_outcomes(instance: Instance, plan: Plan) -> list[ServiceOutcome]:
    """Return the outcome of each service. Its reason is that of a demand which is in its own way, if there is one."""
    reasons = {rejection.demand: rejection.reason for rejection in plan.rejected}
    outcomes = []
    for name, demands in services_of(instance).items():
        own = [(demand.id, reasons[demand.id]) for demand in demands if demand.id in reasons]
        reason = None
        if own:
            culprit, reason = min(own, key=lambda pair: pair[1].startswith(WITH_ITS_SERVICE))
            if len(own) > 1 and not reason.startswith(WITH_ITS_SERVICE):
                reason = f"{culprit}: {reason}"
        with exactly():
            bandwidth = sum(demand.bandwidth or 0 for demand in demands)
        outcomes.append(ServiceOutcome(name, [demand.id for demand in demands], bandwidth, reason))
    return outcomes


def rejections_by_service(instance: Instance, plan: Plan) -> list[tuple[str, str]]:
    """Return each rejection's name and reason, with one for a whole service of several demands."""
    if not plan.rejected:
        return []
    service_of = {name: outcome for outcome in service_outcomes(instance, plan) for name in outcome.demands}
    rows = {}
    for rejection in plan.rejected:
        service = service_of.get(rejection.demand)
        if service is None or len(service.demands) == 1:
            rows[rejection.demand] = rejection.reason
        else:
            rows[f"service {service.name} ({counted(len(service.demands), 'demand')})"] = service.reason or ""
    return list(rows.items())


def share_routed(instance: Instance, plan: Plan) -> str:
    """Return how many demands have their routes, as in ``3 of 4 demands``. Those of VPNs count too."""
    routed = {route.demand for route in plan.routes}
    return f"{len(routed):,} of {counted(len(all_demands(instance)), 'demand')}"


def describe_services(instance: Instance, plan: Plan) -> Iterator[str]:
    """Yield how many services are admitted, and what the hoses save."""
    outcomes = service_outcomes(instance, plan)
    if outcomes and (plan.routes or plan.rejected):
        left_out = [outcome.name for outcome in outcomes if outcome.reason is not None]
        names = f" Left out whole: {some(left_out)}." if left_out else ""
        yield f"Admitted {len(outcomes) - len(left_out):,} of {counted(len(outcomes), 'service')}.{names}"
    if any(vpn.model == "hose" for vpn in instance.vpns) and (saving := hose_saving(instance, plan)).hoses:
        yield _saving_in_words(saving, instance.unit)


def hose_saving(instance: Instance, plan: Plan) -> HoseSaving:
    """Return what the plan's hoses hold, beside meshes in which each circuit takes a path of the fewest hops."""
    import networkx as nx

    instance, plan = unfolded(instance, plan)
    hoses = {demand.id: demand for demand in instance.demands if isinstance(demand, Hose)}
    links = {link.id: link for link in instance.links}
    graph = nx.Graph((link.source, link.target) for link in instance.links)
    hops_from = cache(lambda node: nx.single_source_shortest_path_length(graph, node))
    routes = [route for route in plan.routes if route.demand in hoses]
    on_trees: Number = 0
    on_meshes: Number = 0
    with exactly():
        for route in routes:
            hose = hoses[route.demand]
            on_trees += sum(forth for _, forth, _ in loads_along(hose, route.links, links))
            for (one, size), (other, other_size) in combinations(hose.sites.items(), 2):
                on_meshes += min(size, other_size) * hops_from(one)[other]
    return HoseSaving(len(routes), on_trees, on_meshes)


def _saving_in_words(saving: HoseSaving, unit: str | None) -> str:
    held = f"Over all links, the trees of {counted(saving.hoses, 'hose')} hold {amount(saving.on_trees, unit)}."
    meshes = f"Full meshes of the same sites would hold at least {amount(saving.on_meshes, unit)}"
    if saving.on_trees >= saving.on_meshes:
        return f"{held} {meshes}, so the hoses are not shown to save anything."
    return f"{held} {meshes}, so the hoses save {percent(1 - ratio(saving.on_trees, saving.on_meshes))}."
