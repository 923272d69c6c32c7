"""What a plan puts on each link, in the instance's exact numbers."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from msgspec.structs import asdict, replace

from planner.problem.instance import Instance, Network
from planner.problem.numbers import Number, exactly, ratio
from planner.problem.plan import Plan, Route
from planner.problem.records import Demand, Link
from planner.problem.unfolding import unfolded
from planner.problem.vpns import Hose


class UnevenLink(Link, frozen=True):
    """A duplex link that holds `capacity` from its source, and `capacity_back` from its target."""

    capacity_back: Number = 0

    def __post_init__(self) -> None:
        """Check nothing: it is made from a link, which is checked."""


def capacity_from(link: Link, node: str) -> Number:
    """Return what a link holds in the direction that leaves one of its ends. That is 0 if it has no capacity."""
    if isinstance(link, UnevenLink) and node == link.target:
        return link.capacity_back
    return link.capacity or 0


class Usage(NamedTuple):
    """A link, or one direction of a duplex link, and its load."""

    link: Link
    source: str
    target: str
    load: Number

    @property
    def capacity(self) -> Number:
        """The link's capacity, or 0 if it has none."""
        return capacity_from(self.link, self.source)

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
    instance, plan = unfolded(instance, Plan(status="unknown", routes=tuple(routes)))
    is_duplex = instance.link_model == "duplex"
    links = {link.id: link for link in instance.links}
    demands = {demand.id: demand for demand in instance.demands}
    forward: dict[str, Number] = dict.fromkeys(links, 0)
    backward = forward.copy()
    with exactly():
        for route in plan.routes:
            demand = demands[route.demand]
            bandwidth = demand.bandwidth or 0
            for way in route.ways:
                if is_duplex or isinstance(demand, Hose):
                    for name, forth, back in loads_along(demand, way.links, links):
                        forward[name] += forth
                        backward[name] += back
                else:
                    for name in way.links:
                        forward[name] += bandwidth
    entries = []
    for link in instance.links:
        entries.append(Usage(link, link.source, link.target, forward[link.id]))
        if is_duplex:
            entries.append(Usage(link, link.target, link.source, backward[link.id]))
    return entries


def narrowest_link(demand: Demand) -> Number:
    """Return the capacity below which a link cannot be in an unfolded demand's route."""
    if isinstance(demand, Hose):
        return min(demand.site_bandwidths)
    return max(demand.bandwidth or 0, demand.reverse_bandwidth or 0)


def loads_along(demand: Demand, way: Sequence[str], links: Mapping[str, Link]) -> Iterator[tuple[str, Number, Number]]:
    """Yield each link of an unfolded demand's path or tree, with its load from the link's source and from its target.

    Call it within `exactly`.
    """
    if isinstance(demand, Hose):
        yield from _loads_of_hose(demand, way, links)
        return
    forth, back = demand.bandwidth or 0, demand.reverse_bandwidth or 0
    reached = {demand.source}
    for name in way:
        link = links[name]
        if link.source in reached:
            reached.add(link.target)
            yield name, forth, back
        else:
            reached.add(link.source)
            yield name, back, forth


def _loads_of_hose(hose: Hose, tree: Sequence[str], links: Mapping[str, Link]) -> Iterator[tuple[str, Number, Number]]:
    """A link holds the smaller of the sums of the sites on its two sides, each way. An old tree may lack some."""
    sites = hose.sites
    beyond = {hose.source: sites[hose.source]}
    steps = []
    for name in tree:
        link = links[name]
        near, far = (link.source, link.target) if link.source in beyond else (link.target, link.source)
        beyond[far] = sites.get(far, 0)
        steps.append((name, near, far))
    total = sum(beyond.values())
    for name, near, far in reversed(steps):
        beyond[near] += beyond[far]
        load = min(beyond[far], total - beyond[far])
        yield name, load, load


def residual(instance: Instance, routes: Sequence[Route], down: Collection[str] = ()) -> Network:
    """Return the network with the capacity and the connections that `routes` leave. A link that is `down` has none."""
    loads = usage(instance, routes)
    sides = 2 if instance.link_model == "duplex" else 1
    connections = Counter(name for route in routes for way in route.ways for name in way.links)
    links = []
    for position, link in enumerate(instance.links):
        free = [max(0, entry.residual) for entry in loads[position * sides : (position + 1) * sides]]
        most = link.max_connections
        if most is not None:
            most = max(0, most - connections[link.id])
        if link.id in down:
            free, most = [0], 0
        left = replace(link, capacity=free[0], max_connections=most)
        links.append(left if free[0] == free[-1] else UnevenLink(**asdict(left), capacity_back=free[-1]))
    return replace(instance.network, links=links)
