"""The cut-set of a region, which is the paper's cocycle, and the demands that must cross it."""

from msgspec.structs import replace

from planner.problem.instance import Instance
from planner.problem.records import Demand, Link


def cut_set(instance: Instance, region: set[str]) -> list[Link]:
    """Return the links by which traffic can leave `region`."""
    either_way = instance.link_model != "directed"
    return [link for link in instance.links if _crosses(region, link, either_way)]


def crossing(instance: Instance, region: set[str]) -> list[Demand]:
    """Return the demands that draw on the cut-set: those that leave, and on undirected links those that enter.

    A protected demand is followed by its backup, which has the id ``ID (backup)``. A tree counts by its first target.
    """
    either_way = instance.link_model == "undirected"
    demands = [demand for demand in instance.demands if _crosses(region, demand, either_way)]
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


def _crosses(region: set[str], record: Link | Demand, either_way: bool) -> bool:
    if record.source in region:
        return record.target not in region
    return either_way and record.target in region
