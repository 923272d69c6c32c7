"""A network as Python lists and exact numbers, for the searches that take one demand at a time."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

from planner.graph.arrays import Arrays, node_positions, steps_of
from planner.graph.risks import BY_NODE, BY_SRLG, to_risks
from planner.graph.simple_paths import Limit, Path, distances_from
from planner.problem.filters import LinkIndex
from planner.problem.numbers import Number, exactly
from planner.problem.records import Demand
from planner.problem.route_loads import loads_along
from planner.problem.vpns import Hose

Ways = tuple[Path, ...]  # a route: one path or tree, or a path and its backup


class ExactNetwork:
    """`links`, `delays` and all lengths are by arc. Delays are scaled to whole numbers, so limits are met exactly."""

    def __init__(self, arrays: Arrays) -> None:
        self._arrays = arrays
        self.instance = arrays.instance
        self.position = node_positions(self.instance.network)
        self.out = steps_of(arrays.graph.out)
        self.into = steps_of(arrays.graph.into)
        self.links = [link for link in self.instance.links for _ in range(arrays.arcs_per_link)]
        self.hops = [1] * len(self.links)
        self._tail: list[int] = arrays.graph.tail.tolist()
        self._head: list[int] = arrays.graph.head.tolist()
        self._index = LinkIndex(self.instance.links)
        self._closed: dict[frozenset[int], frozenset[int]] = {}
        self._hops_to: dict[int, list[float]] = {}
        self._delay_to: dict[int, list[float]] = {}

    @cached_property
    def delay_scale(self) -> int:
        """A delay in ms times this is whole."""
        return math.lcm(*{Fraction(link.delay or 0).denominator for link in self.instance.links})

    @cached_property
    def delays(self) -> list[int]:
        return [int(Fraction(link.delay or 0) * self.delay_scale) for link in self.links]

    def closed_to(self, demand: Demand) -> frozenset[int]:
        """Return the arcs that a demand may not take, whatever its bandwidth."""
        links = self._index.closed_to(demand)
        if links not in self._closed:
            sides = self._arrays.arcs_per_link
            arcs = {link * sides + side for link in links for side in range(sides)}
            self._closed[links] = frozenset(arcs | self._unconnectable)
        return self._closed[links]

    def open_lengths(self, demand: Demand, lengths: Iterable[float]) -> list[float]:
        """Return `lengths`, made infinite on the arcs that are closed to a demand."""
        opened = list(lengths)
        for arc in self.closed_to(demand):
            opened[arc] = math.inf
        return opened

    def distances_to(self, target: int, lengths: Sequence[float]) -> list[float]:
        """Return each node's distance to `target`."""
        return distances_from(self.into, target, lengths)

    def limits_toward(self, demand: Demand, target: int) -> list[Limit]:
        """Return a demand's limits on the path to one of its targets."""
        limits = []
        if demand.max_hops is not None:
            if target not in self._hops_to:
                self._hops_to[target] = self.distances_to(target, self.hops)
            limits.append(Limit(self.hops, self._hops_to[target], demand.max_hops))
        if demand.max_delay is not None:
            if target not in self._delay_to:
                self._delay_to[target] = self.distances_to(target, self.delays)
            limits.append(Limit(self.delays, self._delay_to[target], self.most_delay(demand)))
        return limits

    def most_delay(self, demand: Demand) -> float:
        """Return a demand's limit on delay, in the unit of `delays`."""
        if demand.max_delay is None:
            return math.inf
        return math.floor(Fraction(demand.max_delay) * self.delay_scale)

    def parents_of(self, source: int, way: Path) -> dict[int, tuple[int, int]]:
        """Return each node that a path or a tree adds, in order, with the node and the arc that lead to it."""
        parents: dict[int, tuple[int, int]] = {}
        for arc in way:
            tail, head = self._tail[arc], self._head[arc]
            if tail == source or tail in parents:
                parents[head] = tail, arc
            else:
                parents[tail] = head, arc
        return parents

    def nodes_of(self, source: int, way: Path) -> list[int]:
        """Return `source`, and the node that each arc of a path or a tree adds."""
        return list(dict.fromkeys([source, *self.parents_of(source, way)]))

    def arcs_of(self, source: str, links: Sequence[str]) -> Path | None:
        """Return the arcs of links that lead on from `source`, each from a node reached before. None if they do not."""
        reached = {self.position[source]}
        arcs = []
        for name in links:
            steps = [(end, arc) for start, end, arc in self._steps_by_link.get(name, ()) if start in reached]
            if len(steps) != 1 or steps[0][0] in reached:
                return None
            reached.add(steps[0][0])
            arcs.append(steps[0][1])
        return tuple(arcs)

    def split_into_ways(self, demand: Demand, arcs: Sequence[int]) -> Ways:
        """Return a route's arcs as its path and its backup, or as its one path or tree."""
        if not demand.protection:
            return (tuple(arcs),)
        node = self.position[demand.source]
        target = self.position[demand.target]
        hops = 0
        while node != target:
            node = self._tail[arcs[hops]] + self._head[arcs[hops]] - node
            hops += 1
        return tuple(arcs[:hops]), tuple(arcs[hops:])

    def takings(self, demand: Demand, way: Path) -> dict[int, Number]:
        """Return what a demand takes of each arc with a path or a tree, and of any opposite arcs that it loads."""
        if not (demand.reverse_bandwidth or isinstance(demand, Hose)):
            return dict.fromkeys(way, demand.bandwidth or 0)
        arc_of = {self.links[arc].id: arc for arc in way}
        links = {name: self.links[arc] for name, arc in arc_of.items()}
        taken = {}
        with exactly():
            for name, forth, back in loads_along(demand, list(arc_of), links):
                if self._arrays.arcs_per_link == 1:
                    taken[arc_of[name]] = forth
                else:
                    taken |= {arc_of[name] & ~1: forth, arc_of[name] | 1: back}
        return taken

    def risks_of(self, arcs: Iterable[int], level: int, exempt_nodes: Iterable[int] = ()) -> set[int]:
        """Return the risks that `arcs` run at a level of disjointness, without those of some nodes."""
        risks = set()
        for arc in arcs:
            link, one_end, other_end, *groups = self._risks_by_arc[arc]
            risks.add(link)
            if level == BY_NODE:
                risks.update((one_end, other_end))
            elif level == BY_SRLG:
                risks.update(groups)
        return risks - {len(self.instance.links) + node for node in exempt_nodes}

    def failures_cutting(self, arcs: Iterable[int]) -> set[int]:
        """Return the risks of every kind that `arcs` run."""
        return {risk for arc in arcs for risk in self._risks_by_arc[arc]}

    def arcs_running(self, risk: int) -> list[int]:
        """Return the arcs that run a risk."""
        return self._arcs_by_risk[risk]

    def without_risks(self, lengths: Iterable[float], risks: Iterable[int]) -> list[float]:
        """Return `lengths`, made infinite on the arcs that run any of `risks`."""
        left = list(lengths)
        for risk in risks:
            for arc in self._arcs_by_risk[risk]:
                left[arc] = math.inf
        return left

    @cached_property
    def _unconnectable(self) -> set[int]:
        return {arc for arc, link in enumerate(self.links) if link.max_connections == 0}

    @cached_property
    def _steps_by_link(self) -> dict[str, list[tuple[int, int, int]]]:
        """Each link's directions, as (from, to, arc). A link that is out of service has them too."""
        steps: dict[str, list[tuple[int, int, int]]] = {link.id: [] for link in self.instance.links}
        for arc, (link, tail, head) in enumerate(zip(self.links, self._tail, self._head, strict=True)):
            steps[link.id].append((tail, head, arc))
            if self._arrays.graph.undirected:
                steps[link.id].append((head, tail, arc))
        return steps

    @cached_property
    def _risks_by_arc(self) -> list[list[int]]:
        risks = to_risks(self._arrays)
        return [risks.risk[first:end].tolist() for first, end in pairwise(risks.first_risk.tolist())]

    @cached_property
    def _arcs_by_risk(self) -> list[list[int]]:
        risks = to_risks(self._arrays)
        return [risks.arc[first:end].tolist() for first, end in pairwise(risks.first_arc.tolist())]
