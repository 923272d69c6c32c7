"""What a plan puts on each link, in the instance's exact numbers."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from msgspec.structs import asdict, replace

from planner.problem.held_loads import held_loads
from planner.problem.instance import Instance, Network
from planner.problem.numbers import Number, exactly, ratio
from planner.problem.plan import Plan, Recovery, Route
from planner.problem.records import Demand, Link
from planner.problem.survival import protection_of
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
    """A link, or one direction of a duplex link, and its load. It has that load in the `failure` and the `period`."""

    link: Link
    source: str
    target: str
    load: Number
    failure: str | None = None
    period: str | None = None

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


def usage(instance: Instance, routes: Iterable[Route] = (), recovery: Iterable[Recovery] = ()) -> list[Usage]:
    """Return the load that checked routes put on each link, in the links' order. A duplex link has two entries.

    With periods, shared backups or a `recovery`, it is the link's held load: that of its own worst scenario.
    """
    instance, plan = unfolded(instance, Plan(status="unknown", routes=tuple(routes), recovery=tuple(recovery)))
    sides = [(link, link.source, link.target) for link in instance.links]
    if instance.link_model == "duplex":
        sides = [side for link, source, target in sides for side in ((link, source, target), (link, target, source))]
    with exactly():
        held = held_loads(instance, plan.routes, plan.recovery)
    return [Usage(*side, *worst) for side, worst in zip(sides, held, strict=True)]


def plan_usage(instance: Instance, plan: Plan) -> list[Usage]:
    """Return the `usage` of a checked plan, with the backups shared that it takes as shared."""
    return usage(protection_of(plan).applied_to(instance), plan.routes, plan.recovery)


def narrowest_link(demand: Demand) -> Number:
    """Return the capacity below which a link cannot be in an unfolded demand's route."""
    if isinstance(demand, Hose):
        return min(demand.site_bandwidths)
    return max(demand.bandwidth or 0, demand.reverse_bandwidth or 0)


def residual(instance: Instance, loads: Sequence[Usage], routes: Sequence[Route]) -> Network:
    """Return the network with the capacity and the connections that `routes` and their `loads` leave."""
    sides = 2 if instance.link_model == "duplex" else 1
    connections = Counter(name for route in routes for way in route.ways for name in way.links)
    links = []
    for position, link in enumerate(instance.links):
        free = [max(0, entry.residual) for entry in loads[position * sides : (position + 1) * sides]]
        most = link.max_connections
        if most is not None:
            most = max(0, most - connections[link.id])
        left = replace(link, capacity=free[0], max_connections=most)
        links.append(left if free[0] == free[-1] else UnevenLink(**asdict(left), capacity_back=free[-1]))
    return replace(instance.network, links=links)
