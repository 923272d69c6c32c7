"""The checker's own view of a network."""

import heapq
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from planner.checking.claims import FalseClaim
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.loads import UnevenLink
from planner.problem.numbers import Number
from planner.problem.records import Demand, Link

Pool = tuple[str, int]  # a link's id, and 1 for the way back on a duplex link


class Arc(NamedTuple):
    """A way along a link. Arcs with the same `pool` draw on the same capacity.

    The way back along it draws on `back_pool`, which is another only if the link is duplex.
    """

    link: Link
    start: str
    end: str
    pool: Pool
    back_pool: Pool

    @property
    def capacity(self) -> Number:
        return _capacity_of(self.link, self.pool)

    @property
    def capacity_back(self) -> Number:
        return _capacity_of(self.link, self.back_pool)

    @property
    def travel(self) -> int:
        """How many slots it takes to cross."""
        return self.link.delay_slots or 0


Leaving = Mapping[str, Sequence[Arc]]


def _capacity_of(link: Link, pool: Pool) -> Number:
    if pool[1] and isinstance(link, UnevenLink):
        return link.capacity_back
    return link.capacity or 0


def arcs_of(instance: Instance) -> Iterator[Arc]:
    """Yield every direction in which a link may be used."""
    for link in instance.links:
        forth = link.id, 0
        back = link.id, int(instance.link_model == "duplex")
        yield Arc(link, link.source, link.target, forth, back)
        if instance.link_model != "directed":
            yield Arc(link, link.target, link.source, back, forth)


def with_links(instance: Instance, change: Callable[[Link], Link]) -> Instance:
    """Return the instance with each link changed."""
    links = [change(link) for link in instance.links]
    return replace(instance, network=replace(instance.network, links=links))


def arcs_by_start(instance: Instance) -> dict[str, list[Arc]]:
    """Return the arcs that leave each node."""
    leaving: dict[str, list[Arc]] = {node.id: [] for node in instance.nodes}
    for arc in arcs_of(instance):
        leaving[arc.start].append(arc)
    return leaving


def arcs_in_service(instance: Instance) -> dict[str, list[Arc]]:
    """Return `arcs_by_start` without the links that are out of service: those with no capacity and no connection."""
    leaving = arcs_by_start(instance)
    for node, arcs in leaving.items():
        leaving[node] = [arc for arc in arcs if arc.capacity or arc.link.max_connections != 0]
    return leaving


def distances(leaving: Leaving, source: str, length: Callable[[Arc], Number]) -> dict[str, Number]:
    """Return the distance from `source` to each node that it reaches, by Dijkstra's algorithm."""
    distance: dict[str, Number] = {}
    heap: list[tuple[Number, str]] = [(0, source)]
    while heap:
        so_far, node = heapq.heappop(heap)
        if node in distance:
            continue
        distance[node] = so_far
        for arc in leaving[node]:
            if arc.end not in distance:
                heapq.heappush(heap, (so_far + length(arc), arc.end))
    return distance


def demand_named(instance: Instance, name: str) -> Demand:
    """Return the demand that a claim names. Raises FalseClaim if there is none."""
    for demand in instance.demands:
        if demand.id == name:
            return demand
    raise FalseClaim(f"demand {quoted(name)} is not in the instance.")


def ends_of(demand: Demand) -> set[str]:
    """Return a demand's source and all its targets."""
    return {demand.source, demand.target, *demand.targets}
