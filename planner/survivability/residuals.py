"""The capacity that routes leave on each arc in each period, in the instance's exact numbers."""

import copy
from collections.abc import Callable, Collection, Iterator, Sequence
from operator import add, ge, sub

from msgspec.structs import asdict, replace

from planner.problem.instance import Instance, Network
from planner.problem.loads import UnevenLink
from planner.problem.numbers import Number
from planner.problem.records import Demand, Link
from planner.problem.route_loads import loads_along
from planner.problem.vpns import Hose

Amounts = tuple[Number, ...]  # one for each period, or just one if the instance has no periods

_OWN_BANDWIDTHS = -1  # stands for a demand's bandwidths, where `loads_along` takes one number


class Residuals:
    """What is left of an unfolded instance's links. Use it within `exactly`.

    Attributes:
        arcs: Each link with its ends. A duplex link is there once for each direction.
        free: The residual capacities of each arc.
        connections: How many more routes may take each link that limits them, by its id.
        down: The ids of the links that have failed.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self._links = {link.id: link for link in instance.links}
        self._periods = len(instance.periods) or 1
        self._sides = 2 if instance.link_model == "duplex" else 1
        self._first_arc = {name: self._sides * position for position, name in enumerate(self._links)}
        self.arcs = [arc for link in instance.links for arc in _directions(link)[: self._sides]]
        self.free: list[Amounts] = [(link.capacity or 0,) * self._periods for link, _, _ in self.arcs]
        self.connections = {one.id: one.max_connections for one in instance.links if one.max_connections is not None}
        self.down: Collection[str] = ()
        self._leaving: dict[str, list[tuple[str, int]]] = {node.id: [] for node in instance.nodes}
        for arc, (_, source, target) in enumerate(self.arcs):
            self._leaving[source].append((target, arc))
            if instance.link_model == "undirected":
                self._leaving[target].append((source, arc))

    def copy(self, down: Collection[str] | None = None) -> "Residuals":
        """Return residuals that change apart from these, with other links `down` if those are given."""
        other = copy.copy(self)
        other.free = self.free.copy()
        other.connections = self.connections.copy()
        other.down = self.down if down is None else down
        return other

    def take(self, demand: Demand, links: Sequence[str], *, is_idle: bool = False) -> None:
        """Book a demand's path or tree. An idle backup takes connections, and no bandwidth."""
        self._book(demand, links, sub, is_idle=is_idle)

    def release(self, demand: Demand, links: Sequence[str], *, is_idle: bool = False) -> None:
        """Undo `take`."""
        self._book(demand, links, add, is_idle=is_idle)

    def take_if_it_fits(self, demand: Demand, links: Sequence[str]) -> bool:
        """Book a path or a tree if it is whole and fits in every period. Return whether it does."""
        if any(map(self.is_closed, links)):
            return False
        left = {arc: tuple(map(sub, self.free[arc], amounts)) for arc, amounts in self._takings(demand, links)}
        if any(min(free) < 0 for free in left.values()):
            return False
        for arc, free in left.items():
            self.free[arc] = free
        self.take(demand, links, is_idle=True)
        return True

    def is_closed(self, name: str) -> bool:
        """Return whether a link has failed, or has no connection left."""
        return name in self.down or self.connections.get(name) == 0

    def arcs_of(self, link: Link) -> range:
        """Return the positions of a link's arcs."""
        first = self._first_arc[link.id]
        return range(first, first + self._sides)

    def network(self, period: int | None = None) -> Network:
        """Return the network with what is left in one period, or for None with what is left in all of them.

        Failed links stay in it with no capacity, so that constraints and cuts can name them.
        """
        links = []
        for link in self.instance.links:
            free = [min(self.free[arc]) if period is None else self.free[arc][period] for arc in self.arcs_of(link)]
            connections = self.connections.get(link.id)
            if link.id in self.down:
                free, connections = [0], 0
            left = replace(link, capacity=free[0], max_connections=connections, down=())
            links.append(left if free[0] == free[-1] else UnevenLink(**asdict(left), capacity_back=free[-1]))
        return replace(self.instance.network, links=links)

    def reached(self, source: str, amounts: Amounts) -> set[str]:
        """Return the nodes to which a path leads from `source` that has these amounts left on each arc."""
        seen = {source}
        frontier = [source]
        while frontier:
            for node, arc in self._leaving[frontier.pop()]:
                if node in seen or self.is_closed(self.arcs[arc][0].id):
                    continue
                if all(map(ge, self.free[arc], amounts)):
                    seen.add(node)
                    frontier.append(node)
        return seen

    def constant(self, amount: Number) -> Amounts:
        """Return the same amount for each period."""
        return (amount,) * self._periods

    def _book(
        self, demand: Demand, links: Sequence[str], change: Callable[[Number, Number], Number], *, is_idle: bool
    ) -> None:
        if self.connections:
            for name in filter(self.connections.__contains__, links):
                self.connections[name] = int(change(self.connections[name], 1))
        if not is_idle:
            free = self.free
            for arc, amounts in self._takings(demand, links):
                free[arc] = tuple(map(change, free[arc], amounts))

    def _takings(self, demand: Demand, links: Sequence[str]) -> Iterator[tuple[int, Amounts]]:
        """Yield each arc that a path or a tree loads, with those loads."""
        own = demand.bandwidths or self.constant(demand.bandwidth or 0)
        if self._sides == 1 and not isinstance(demand, Hose):
            for name in links:
                yield self._first_arc[name], own
            return
        for name, *loads in loads_along(demand, links, self._links, _OWN_BANDWIDTHS):
            for arc, load in enumerate(loads[: self._sides], self._first_arc[name]):
                if load:
                    yield arc, own if load == _OWN_BANDWIDTHS else self.constant(load)


def _directions(link: Link) -> list[tuple[Link, str, str]]:
    return [(link, link.source, link.target), (link, link.target, link.source)]
