"""The border of a region: the paper's cocycle."""

from planner.problem.instance import Instance
from planner.problem.records import Demand, Link


def border(instance: Instance, region: set[str]) -> list[Link]:
    """The links by which traffic can leave `region`."""
    return [link for link in instance.links if _crosses(region, link, instance.link_model != "directed")]


def crossing(instance: Instance, region: set[str]) -> list[Demand]:
    """The demands that draw on the border's capacity: those that leave, and if it is shared, those that enter."""
    return [demand for demand in instance.demands if _crosses(region, demand, instance.link_model == "undirected")]


def _crosses(region: set[str], record: Link | Demand, either_way: bool) -> bool:
    return (record.source in region) != (record.target in region) and (either_way or record.source in region)
