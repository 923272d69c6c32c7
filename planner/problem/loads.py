"""What a plan puts on each link, in the instance's exact numbers."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from planner.problem.instance import Instance
from planner.problem.numbers import Number, exactly, ratio
from planner.problem.plan import Route
from planner.problem.records import Link


class Usage(NamedTuple):
    """A link, or one direction of a duplex link, and its load."""

    link: Link
    source: str
    target: str
    load: Number

    @property
    def capacity(self) -> Number:
        return self.link.capacity or 0

    @property
    def room(self) -> Number:
        with exactly():
            return self.capacity - self.load

    @property
    def utilization(self) -> float:
        return ratio(self.load, self.capacity)


def usage(instance: Instance, routes: Iterable[Route] = ()) -> list[Usage]:
    """The load that checked routes put on each link, in the links' order; a duplex link has two entries."""
    duplex = instance.link_model == "duplex"
    links = {link.id: link for link in instance.links}
    demands = {demand.id: demand for demand in instance.demands}
    loads: dict[str, list[Number]] = {name: [0, 0] for name in links}
    with exactly():
        for route in routes:
            node, bandwidth = demands[route.demand].source, demands[route.demand].bandwidth or 0
            for name in route.links:
                if not duplex:
                    loads[name][0] += bandwidth
                    continue
                backward = node != links[name].source
                loads[name][backward] += bandwidth
                node = links[name].source if backward else links[name].target
    return [entry for link in instance.links for entry in _directions(link, loads[link.id], duplex)]


def _directions(link: Link, loads: list[Number], duplex: bool) -> Iterator[Usage]:
    yield Usage(link, link.source, link.target, loads[0])
    if duplex:
        yield Usage(link, link.target, link.source, loads[1])
