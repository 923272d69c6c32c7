"""What the routers know: for each target, the graph of all shortest paths to it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence, Set
from heapq import heapify, heappop, heappush
from math import inf
from typing import NamedTuple

from planner.checking.igp.amounts import PARTS, Amount, split
from planner.checking.igp.topology import Topology
from planner.problem.numbers import Number

Neighbour = tuple[int, int, int]  # an arc, the node at its other end, and its metric
Hops = tuple[int, ...]  # arcs that leave one node


class PathGraph(NamedTuple):
    """All shortest paths to one target.

    Attributes:
        distance: By node. It is a whole number, or infinite where there is no path.
        next_hops: By node, the arcs that leave it on a shortest path.
        rerouted: The nodes whose next hops a failure has changed.
    """

    distance: list[float]
    next_hops: list[Hops]
    rerouted: Sequence[int] = ()


class Routers:
    """The IGP of a topology without the `absent` arcs. Each graph is worked out when it is first asked for."""

    def __init__(self, topology: Topology, metrics: Sequence[int], absent: Set[int]) -> None:
        self.topology = topology
        self.absent = absent
        self.leaving: list[list[Neighbour]] = [[] for _ in topology.nodes]
        self.entering: list[list[Neighbour]] = [[] for _ in topology.nodes]
        for arc, (start, end) in enumerate(zip(topology.starts, topology.ends, strict=True)):
            if arc not in absent:
                self.leaving[start].append((arc, end, metrics[arc]))
                self.entering[end].append((arc, start, metrics[arc]))
        self._graphs: dict[int, PathGraph] = {}

    def towards(self, target: int) -> PathGraph:
        """Return the shortest paths to a target."""
        if target not in self._graphs:
            self._graphs[target] = self._graph(target)
        return self._graphs[target]

    def has_path(self, start: int, target: int) -> bool:
        """Return whether any path leads from one node to another."""
        return self.towards(target).distance[start] < inf

    def upstream(self, target: int, nodes: Iterable[int]) -> list[int]:
        """Return some nodes and all whose traffic for a target passes them, the nearest to the target first."""
        distance, next_hops, _ = self.towards(target)
        found = set(nodes)
        waiting = list(found)
        while waiting:
            for arc, start, _ in self.entering[waiting.pop()]:
                if start not in found and arc in next_hops[start]:
                    found.add(start)
                    waiting.append(start)
        return sorted(found, key=distance.__getitem__)

    def parts_over(self, arc: int, target: int) -> dict[int, Amount]:
        """Return how many of the `PARTS` of a node's traffic for a target take an arc, for the nodes where any do."""
        next_hops = self.towards(target).next_hops
        start, ends = self.topology.starts[arc], self.topology.ends
        if arc not in next_hops[start]:
            return {}
        parts = {start: split(PARTS, len(next_hops[start]))}
        for node in self.upstream(target, [start])[1:]:
            onward = [parts.get(ends[hop], 0) for hop in next_hops[node]]
            parts[node] = split(sum(onward), len(onward))
        return parts

    def heaviest(self, start: int, target: int, weight: Callable[[int], Number], known: dict[int, Number]) -> Number:
        """Return the most that the arcs' weights add up to on a shortest path. `known` keeps that for each node."""
        distance, next_hops, _ = self.towards(target)
        ends = self.topology.ends
        found = set()
        waiting = [start]
        while waiting:
            node = waiting.pop()
            if node not in known and node not in found:
                found.add(node)
                waiting += [ends[arc] for arc in next_hops[node]]
        for node in sorted(found, key=distance.__getitem__):
            known[node] = max((weight(arc) + known[ends[arc]] for arc in next_hops[node]), default=0)
        return known[start]

    def _graph(self, target: int) -> PathGraph:
        count = len(self.entering)
        graph = PathGraph([inf] * count, [()] * count)
        graph.distance[target] = 0
        self._settle(graph, [(0, target)])
        return graph

    def _settle(self, graph: PathGraph, heap: list[tuple[float, int]]) -> None:
        """Run Dijkstra's algorithm backwards from the nodes on the heap, and keep every tie."""
        distance, next_hops, _ = graph
        entering = self.entering
        while heap:
            so_far, node = heappop(heap)
            if so_far > distance[node]:
                continue
            for arc, start, metric in entering[node]:
                further = so_far + metric
                if further > distance[start]:
                    continue
                if further == distance[start]:
                    next_hops[start] = (*next_hops[start], arc)
                else:
                    distance[start] = further
                    next_hops[start] = (arc,)
                    heappush(heap, (further, start))


class RoutersInFailure(Routers):
    """The IGP once some arcs have `failed`. Of each graph, only the part that has lost its paths is worked out anew."""

    def __init__(self, intact: Routers, failed: Set[int]) -> None:
        self.topology = intact.topology
        self.failed = failed - intact.absent
        self.absent = intact.absent | failed
        self.leaving = list(intact.leaving)
        self.entering = list(intact.entering)
        for arc in self.failed:
            start, end = self.topology.starts[arc], self.topology.ends[arc]
            self.leaving[start] = [neighbour for neighbour in self.leaving[start] if neighbour[0] != arc]
            self.entering[end] = [neighbour for neighbour in self.entering[end] if neighbour[0] != arc]
        self._intact = intact
        self._graphs = {}

    def _graph(self, target: int) -> PathGraph:
        old = self._intact.towards(target)
        hops_left = self._hops_left(old)
        if not hops_left:
            return old
        graph = PathGraph(list(old.distance), list(old.next_hops), list(hops_left))
        for node, hops in hops_left.items():
            graph.next_hops[node] = hops
        lost = [node for node, hops in hops_left.items() if not hops]
        for node in lost:
            graph.distance[node] = inf
        detours = [(node, *self._detour(graph, node)) for node in lost]
        for node, distance, hops in detours:
            graph.distance[node] = distance
            graph.next_hops[node] = hops
        heap = [(distance, node) for node, distance, hops in detours if hops]
        heapify(heap)
        self._settle(graph, heap)
        return graph

    def _hops_left(self, old: PathGraph) -> dict[int, Hops]:
        """Return the next hops that still begin a path as short as before, for each node that loses any."""
        starts = self.topology.starts
        hops_left: dict[int, Hops] = {}
        broken = [arc for arc in self.failed if arc in old.next_hops[starts[arc]]]
        while broken:
            arc = broken.pop()
            node = starts[arc]
            hops_left[node] = tuple(hop for hop in hops_left.get(node, old.next_hops[node]) if hop != arc)
            if not hops_left[node]:
                broken += [hop for hop, start, _ in self.entering[node] if hop in old.next_hops[start]]
        return hops_left

    def _detour(self, graph: PathGraph, node: int) -> tuple[float, Hops]:
        """Return a node's distance and next hops by way of the neighbours that have kept their distance."""
        distance = graph.distance
        offers = [(distance[end] + metric, arc) for arc, end, metric in self.leaving[node] if distance[end] < inf]
        least = min(offers)[0] if offers else inf
        return least, tuple(arc for length, arc in offers if length == least)
