"""A network as Python lists, and the simple paths through it that keep a demand's constraints."""

import heapq
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import count

from planner.graph.arrays import Arrays, node_positions, steps_of
from planner.problem.constraints import FILTERS, bars
from planner.problem.records import Demand

Path = tuple[int, ...]  # arcs


class TooHard(Exception):
    """A search has used up its steps, so its silence proves nothing."""


def distances_from(steps: Sequence[Sequence[tuple[int, int]]], root: int, lengths: Sequence[float]) -> list[float]:
    """Dijkstra's algorithm over each node's (neighbour, arc) pairs."""
    distance = [math.inf] * len(steps)
    heap: list[tuple[float, int]] = [(0, root)]
    while heap:
        so_far, node = heapq.heappop(heap)
        if distance[node] == math.inf:
            distance[node] = so_far
            for other, arc in steps[node]:
                if distance[other] == math.inf and lengths[arc] < math.inf:
                    heapq.heappush(heap, (so_far + lengths[arc], other))
    return distance


class Terrain:
    """Delays are whole numbers here, so limits on them are met exactly."""

    def __init__(self, arrays: Arrays) -> None:
        graph, instance = arrays.graph, arrays.instance
        self.instance, self.position, self.sides = instance, node_positions(instance.network), arrays.arcs_per_link
        self.out, self.into = steps_of(graph.out), steps_of(graph.into)
        self.links = [link for link in instance.links for _ in range(self.sides)]
        self.by_id = {link.id: link for link in instance.links}
        self.first_arc = {link.id: at * self.sides for at, link in enumerate(instance.links)}
        self.scale = math.lcm(*{Fraction(link.delay or 0).denominator for link in instance.links})
        self.delays = [int(Fraction(link.delay or 0) * self.scale) for link in self.links]
        self.hops = [1] * len(self.links)
        self._barred: dict[tuple[object, ...], frozenset[int]] = {}
        self._to_go: dict[tuple[int, bool], list[float]] = {}

    def barred(self, demand: Demand) -> frozenset[int]:
        """The arcs that the demand's filters close."""
        if (key := tuple(getattr(demand, name) for name in FILTERS)) not in self._barred:
            closed = (arc for arc, link in enumerate(self.links) if link.max_connections == 0 or bars(demand, link))
            self._barred[key] = frozenset(closed)
        return self._barred[key]

    def distances_to(self, target: int, lengths: Sequence[float]) -> list[float]:
        return distances_from(self.into, target, lengths)

    def least_to(self, target: int, *, delay: bool) -> list[float]:
        """The least delay, or the fewest hops, from each node."""
        if (target, delay) not in self._to_go:
            self._to_go[target, delay] = self.distances_to(target, self.delays if delay else self.hops)
        return self._to_go[target, delay]

    def nodes_of(self, source: int, path: Path) -> list[int]:
        """`source`, and the node that each arc of a path or a tree adds."""
        nodes = {source: None}
        for arc in path:
            one, other = self.position[self.links[arc].source], self.position[self.links[arc].target]
            nodes[other if one in nodes else one] = None
        return list(nodes)

    def arcs_of(self, source: str, links: Sequence[str]) -> Path | None:
        """The arcs of links that lead on from `source`, each from a node reached before. None if they do not."""
        reached, path = {self.position[source]}, []
        for name in links:
            if name not in self.first_arc:
                return None
            first = self.first_arc[name]
            ends = (self.position[end] for end in (self.links[first].source, self.links[first].target))
            steps = [
                step
                for end in ends
                if end in reached
                for step in self.out[end]
                if step[1] // self.sides == first // self.sides
            ]
            if len(steps) != 1 or steps[0][0] in reached:
                return None
            reached.add(steps[0][0])
            path.append(steps[0][1])
        return tuple(path)

    def paths(
        self,
        demand: Demand,
        target: int,
        lengths: Sequence[float],
        to_go: Sequence[float],
        via: Sequence[int],
        steps: list[int],
        *,
        every: bool,
    ) -> Iterator[tuple[float, Path]]:
        """Simple paths within the demand's limits, the shortest first. `to_go` are lower bounds on the lengths left.

        Unless `every` path is wanted, one is dropped if another has reached its node with no more hops and delay. That
        keeps the shortest, except through waypoints. Each step is taken off ``steps[0]``.
        """
        source, order, settled = self.position[demand.source], count(), dict[tuple[int, int], list[tuple[int, int]]]()
        most_hops = math.inf if demand.max_hops is None else demand.max_hops
        most_delay = math.inf if demand.max_delay is None else math.floor(Fraction(demand.max_delay) * self.scale)
        hops_to, delay_to = (
            self.least_to(target, delay=False),
            self.least_to(target, delay=True) if most_delay < math.inf else None,
        )
        heap: list[tuple[float, int, float, int, int, int, int, Path]] = [
            (0, 0, 0, source, 0, int(via[:1] == [source]), 1 << source, ())
        ]
        while heap:
            _, _, length, node, delay, stage, passed, path = heapq.heappop(heap)
            if node == target:
                if stage == len(via):
                    yield length, path
                continue
            if not every:
                spent, rivals = (
                    (len(path) * (most_hops < math.inf), delay * (most_delay < math.inf)),
                    settled.setdefault((node, stage), []),
                )
                if any(hops <= spent[0] and slower <= spent[1] for hops, slower in rivals):
                    continue
                rivals.append(spent)
            steps[0] -= 1
            if steps[0] < 0:
                raise TooHard
            for other, arc in self.out[node]:
                further, later = length + lengths[arc], delay + self.delays[arc]
                if (
                    passed >> other & 1
                    or further + to_go[other] == math.inf
                    or len(path) + 1 + hops_to[other] > most_hops
                ):
                    continue
                if (delay_to and later + delay_to[other] > most_delay) or other in via[stage + 1 :]:
                    continue
                reached = stage + (stage < len(via) and via[stage] == other)
                # Of equal estimates the latest goes first, which dives to the target.
                heapq.heappush(
                    heap,
                    (
                        further + to_go[other],
                        -next(order),
                        further,
                        other,
                        later,
                        reached,
                        passed | 1 << other,
                        (*path, arc),
                    ),
                )
