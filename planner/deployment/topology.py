"""The links that are in the IGP, and the shortest paths over them in exact numbers."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from heapq import heappop, heappush
from typing import NamedTuple

from planner.problem.conditions import down_links
from planner.problem.errors import Fault, quoted
from planner.problem.igp import metric_of
from planner.problem.instance import Instance
from planner.problem.numbers import Number, exactly
from planner.problem.plan import Plan
from planner.problem.records import Link


class Arc(NamedTuple):
    """One direction of a link."""

    link: str
    source: str
    target: str


class Topology:
    """The arcs that are in the IGP at one time, with their `metrics`. Those must be above 0."""

    def __init__(self, metrics: dict[Arc, Number]) -> None:
        self.metrics = metrics
        self._leaving: dict[str, list[tuple[Arc, Number]]] = defaultdict(list)
        self._entering: dict[str, list[tuple[str, Number]]] = defaultdict(list)
        self._distances: dict[str, dict[str, Number]] = {}
        for arc, metric in metrics.items():
            self._leaving[arc.source].append((arc, metric))
            self._entering[arc.target].append((arc.source, metric))

    def distances_to(self, target: str) -> dict[str, Number]:
        """Return the distance to `target` from each node that has a path to it."""
        if target not in self._distances:
            with exactly():
                self._distances[target] = self._dijkstra(target)
        return self._distances[target]

    def next_hops(self, node: str, target: str) -> list[Arc]:
        """Return the arcs over which `node` splits its traffic for `target`."""
        distances = self.distances_to(target)
        with exactly():
            return [
                arc
                for arc, metric in self._leaving[node]
                if arc.target in distances and metric + distances[arc.target] == distances[node]
            ]

    def adjacency(self, node: str, link: str | None) -> Arc | None:
        """Return the arc on which a link leaves a node, if that is in the IGP."""
        return next((arc for arc, _ in self._leaving[node] if arc.link == link), None)

    def _dijkstra(self, target: str) -> dict[str, Number]:
        distances: dict[str, Number] = {target: 0}
        waiting: list[tuple[Number, str]] = [(0, target)]
        while waiting:
            distance, node = heappop(waiting)
            if distance > distances[node]:
                continue
            for neighbour, metric in self._entering[node]:
                further = distance + metric
                if neighbour not in distances or further < distances[neighbour]:
                    distances[neighbour] = further
                    heappush(waiting, (further, neighbour))
        return distances


def topologies_of(instance: Instance, plan: Plan) -> dict[str | None, Topology]:
    """Return the topology of each period, and under None that with no period's outages. Equal ones are one object."""
    down = down_links(instance, plan.down)
    bought = {addition.link for addition in plan.additions or () if addition.capacity}
    up = [link for link in instance.links if link.id not in down and (link.capacity or link.id in bought)]
    changed = plan.metrics or {}
    metrics = {arc: changed.get(arc.link, metric) for arc, metric in given_metrics(up, instance.link_model)}
    by_outages: dict[frozenset[str], Topology] = {}
    topologies = {}
    for period in (None, *instance.periods):
        outages = frozenset(link.id for link in up if period in link.down)
        if outages not in by_outages:
            by_outages[outages] = Topology({arc: metrics[arc] for arc in metrics if arc.link not in outages})
        topologies[period] = by_outages[outages]
    return topologies


def given_metrics(links: Iterable[Link], link_model: str) -> Iterator[tuple[Arc, Number]]:
    """Yield each direction of each link, with the metric that the instance gives it."""
    for link in links:
        yield Arc(link.id, link.source, link.target), metric_of(link)
        if link_model != "directed":
            yield Arc(link.id, link.target, link.source), metric_of(link, is_backward=True)


def zero_metric_faults(links: Sequence[Link], topology: Topology) -> Iterator[Fault]:
    """Yield a fault for each link of the IGP on which shortest paths could run in a circle."""
    free = {arc.link for arc, metric in topology.metrics.items() if not metric}
    for position, link in enumerate(links):
        if link.id in free:
            problem = f"link {quoted(link.id)} has a metric of 0, or a cost of 0 in its place"
            yield Fault(f"{problem}. Give it a metric above 0, or use --format hops.", "links", position)


def other_end(link: Link, node: str) -> str:
    """Return the end of a link to which it leads from `node`."""
    return link.target if node == link.source else link.source
