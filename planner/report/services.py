"""Services and VPNs in an engineer's words."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple

from planner.problem.instance import Instance
from planner.problem.numbers import Number, exactly, ratio
from planner.problem.phrases import counted
from planner.problem.plan import Plan
from planner.problem.route_loads import loads_along
from planner.problem.services import WITH_ITS_SERVICE, all_demands, services_of
from planner.problem.unfolding import unfolded
from planner.problem.vpns import Hose
from planner.report.text import amount, percent, some


class ServiceOutcome(NamedTuple):
    """What has become of a service: its demands' ids, their bandwidth, and why it is rejected, if it is."""

    name: str
    demands: list[str]
    bandwidth: Number
    reason: str | None


class HoseSaving(NamedTuple):
    """What a hose's tree holds, summed over its links, and the least that a full mesh of its sites would."""

    hose: str
    on_tree: Number
    on_mesh: Number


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
    if savings := hose_savings(instance, plan):
        yield _savings_in_words(savings, instance.unit)


def hose_savings(instance: Instance, plan: Plan) -> list[HoseSaving]:
    """Return what each hose with a route holds, beside a mesh in which each circuit takes a path of the fewest hops."""
    if all(vpn.model != "hose" for vpn in instance.vpns):
        return []
    import networkx as nx

    instance, plan = unfolded(instance, plan)
    hoses = {demand.id: demand for demand in instance.demands if isinstance(demand, Hose)}
    links = {link.id: link for link in instance.links}
    graph = nx.Graph((link.source, link.target) for link in instance.links)
    hops_from = cache(lambda node: nx.single_source_shortest_path_length(graph, node))
    savings = []
    with exactly():
        for route in plan.routes:
            if hose := hoses.get(route.demand):
                on_tree = sum(forth for _, forth, _ in loads_along(hose, route.links, links))
                sites = hose.sites
                circuits = combinations(sites, 2)
                on_mesh = sum(min(sites[one], sites[other]) * hops_from(one)[other] for one, other in circuits)
                savings.append(HoseSaving(hose.id, on_tree, on_mesh))
    return savings


def _savings_in_words(savings: Sequence[HoseSaving], unit: str | None) -> str:
    with exactly():
        on_trees = sum(saving.on_tree for saving in savings)
        on_meshes = sum(saving.on_mesh for saving in savings)
    held = f"{counted(len(savings), 'hose')} on {amount(on_trees, unit)}, summed over the links"
    meshes = f"{amount(on_meshes, unit)} or more as full meshes"
    if on_trees >= on_meshes:
        return f"The plan carries {held}, against {meshes}, so no saving is shown."
    return f"The plan carries {held}, against {meshes}, which saves {percent(1 - ratio(on_trees, on_meshes))}."
