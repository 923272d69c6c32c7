"""The cut-set of a region, which is the paper's cocycle, and the demands that must cross it."""

from collections.abc import Iterator

from msgspec.structs import replace

from planner.problem.instance import Instance
from planner.problem.loads import UnevenLink, capacity_from
from planner.problem.numbers import exactly
from planner.problem.records import Demand, Link
from planner.problem.vpns import Hose


def cut_set(instance: Instance, region: set[str]) -> list[Link]:
    """Return the links by which traffic can leave `region`, each with its capacity in that direction."""
    either_way = instance.link_model != "directed"
    links = []
    for link in instance.links:
        if _crosses(region, link, either_way):
            leaves_backward = isinstance(link, UnevenLink) and link.target in region
            links.append(replace(link, capacity=capacity_from(link, link.target)) if leaves_backward else link)
    return links


def crossing(instance: Instance, region: set[str]) -> list[Demand]:
    """Return the demands that draw on the cut-set: those that leave, and on undirected links those that enter.

    Each has the `bandwidth` that it takes there. A protected demand is followed by its backup, which has the id
    ``ID (backup)``. A tree counts by its first target, and a hose by the smaller of its sums on the two sides.
    """
    demands = list(_drawing_on(instance, region))
    if not any(demand.protection for demand in demands):
        return demands
    taken = {demand.id for demand in instance.demands}
    with_backups = []
    for demand in demands:
        with_backups.append(demand)
        if demand.protection:
            name = f"{demand.id} (backup)"
            while name in taken:
                name += "'"
            taken.add(name)
            with_backups.append(replace(demand, id=name))
    return with_backups


def _drawing_on(instance: Instance, region: set[str]) -> Iterator[Demand]:
    either_way = instance.link_model == "undirected"
    for demand in instance.demands:
        if isinstance(demand, Hose):
            inside = [bandwidth for node, bandwidth in demand.sites.items() if node in region]
            if 0 < len(inside) < len(demand.site_bandwidths):
                with exactly():
                    smaller = min(sum(inside), sum(demand.site_bandwidths) - sum(inside))
                yield replace(demand, bandwidth=smaller)
        elif _crosses(region, demand, either_way):
            yield demand
        elif demand.reverse_bandwidth and _crosses(region, demand, either_way=True):
            yield replace(demand, bandwidth=demand.reverse_bandwidth, bandwidths=())


def _crosses(region: set[str], record: Link | Demand, either_way: bool) -> bool:
    if record.source in region:
        return record.target not in region
    return either_way and record.target in region
