"""What a plan puts on each link, in the instance's exact numbers."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from planner.problem.instance import Instance, Network
from planner.problem.numbers import Number, exactly, ratio
from planner.problem.plan import Route
from planner.problem.records import Link
from planner.problem.services import all_demands


class Usage(NamedTuple):
    """A link, or one direction of a duplex link, and its load."""

    link: Link
    source: str
    target: str
    load: Number

    @property
    def capacity(self) -> Number:
        """The link's capacity, or 0 if it has none."""
        return self.link.capacity or 0

    @property
    def residual(self) -> Number:
        """The residual capacity. It is negative if the link is overloaded."""
        with exactly():
            return self.capacity - self.load

    @property
    def utilization(self) -> float:
        """The load as a share of the capacity."""
        return ratio(self.load, self.capacity)


def usage(instance: Instance, routes: Iterable[Route] = ()) -> list[Usage]:
    """Return the load that checked routes put on each link, in the links' order. A duplex link has two entries."""
    is_duplex = instance.link_model == "duplex"
    links = {link.id: link for link in instance.links}
    demands = {demand.id: demand for demand in all_demands(instance)}
    forward: dict[str, Number] = dict.fromkeys(links, 0)
    backward = forward.copy()
    with exactly():
        for route in routes:
            demand = demands[route.demand]
            bandwidth = demand.bandwidth or 0
            for way in route.ways:
                reached = {demand.source}
                for name in way.links:
                    if not is_duplex:
                        forward[name] += bandwidth
                    elif links[name].source in reached:
                        forward[name] += bandwidth
                        reached.add(links[name].target)
                    else:
                        backward[name] += bandwidth
                        reached.add(links[name].source)
    entries = []
    for link in instance.links:
        entries.append(Usage(link, link.source, link.target, forward[link.id]))
        if is_duplex:
            entries.append(Usage(link, link.target, link.source, backward[link.id]))
    return entries


def residual(instance: Instance, routes: Sequence[Route], down: Collection[str] = ()) -> Network:
    """Return the network with the capacity and the connections that `routes` leave.

    A duplex link keeps what is left of its freer direction. The links that are `down` keep no capacity.
    """
    free: dict[str, Number] = {link.id: 0 for link in instance.links}
    for entry in usage(instance, routes):
        if entry.link.id not in down:
            free[entry.link.id] = max(free[entry.link.id], entry.residual)
    connections = Counter(name for route in routes for way in route.ways for name in way.links)
    links = []
    for link in instance.links:
        most = link.max_connections
        if most is not None:
            most = max(0, most - connections[link.id])
        links.append(replace(link, capacity=free[link.id], max_connections=most))
    return replace(instance.network, links=links)
