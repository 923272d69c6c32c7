"""The shortest route and backup of a protected demand, taken together.

Two units of minimum-cost flow give a lower bound that ignores limits and risk groups. Branch and bound closes the gap:
if the shortest route and the shortest backup share a risk, then in any true pair one of the two avoids it.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from itertools import count
from typing import NamedTuple

from planner.checking.constraints import Risk, risks_of
from planner.checking.network import ends_of
from planner.checking.path_search import ENDLESS, Effort, Estimate, Limits, Path, Step, Subgraph, shortest_path
from planner.problem.numbers import Number
from planner.problem.records import Demand

_Vertex = tuple[str, str]  # a node, and "in" or "out"


class _Branch(NamedTuple):
    """The numbers of the steps that are closed to the route, and to the backup."""

    to_route: frozenset[int] = frozenset()
    to_backup: frozenset[int] = frozenset()


class _Edge(NamedTuple):
    """An edge of the flow network, which holds one unit."""

    tail: _Vertex
    head: _Vertex
    length: Number
    number: int | None  # of its step; None for the way through a node


class StepsAtRisk(NamedTuple):
    """The numbers of the steps that each risk takes with it, and of all steps."""

    by_risk: Mapping[Risk, Set[int]]
    everything: frozenset[int]


def steps_at_risk(steps: Sequence[Step], protection: str) -> StepsAtRisk:
    """Return the table that serves all demands with this kind of protection."""
    by_risk: dict[Risk, set[int]] = defaultdict(set)
    for step in steps:
        for risk in risks_of(step.arc.link, protection, set()):
            by_risk[risk].add(step.number)
    return StepsAtRisk(by_risk, frozenset(step.number for step in steps))


def risks_along(steps: Iterable[Step], demand: Demand) -> set[Risk]:
    """Return what the demand's other path may not share with these steps."""
    ends = ends_of(demand)
    return {risk for step in steps for risk in risks_of(step.arc.link, demand.protection or "link", ends)}


class PairSearch:
    """The search for one protected demand."""

    def __init__(self, graph: Subgraph, at_risk: StepsAtRisk, demand: Demand, limits: Limits, effort: Effort) -> None:
        self._graph = graph
        self._demand = demand
        self._limits = limits
        self._effort = effort
        self._paths: dict[tuple[tuple[str, ...], frozenset[int]], Path] = {}
        self._found: Number = ENDLESS
        self._at_risk = at_risk
        # Only where the two paths may not share a node is that split into a way in and a way out.
        self._side_entered = "in" if demand.protection == "node" else "out"

    def estimate(self) -> Estimate:
        """Return bounds on the length of the shortest pair. They meet unless the effort runs out."""
        least = self._bound(_Branch())
        self._complete(_Branch())
        if least < self._found:
            least = max(least, self._flow_bound())
        if least < self._found:
            least = self._branch_and_bound(least)
        return Estimate(least, self._found)

    def _branch_and_bound(self, least: Number) -> Number:
        """Return a lower bound that is no less than `least`. Of branches with the same bound, the newest goes first."""
        serials = count(step=-1)
        heap = [(least, next(serials), _Branch())]
        seen = set()
        while heap and heap[0][0] < self._found:
            bound, _, branch = heapq.heappop(heap)
            self._complete(branch)
            if self._effort.is_spent:
                return min(bound, self._found)
            for child in self._children(branch):
                # Without waypoints, a route and its backup can change places.
                key = child if self._demand.via else frozenset(child)
                if key not in seen:
                    seen.add(key)
                    heapq.heappush(heap, (max(bound, self._bound(child)), next(serials), child))
        return self._found

    def _children(self, branch: _Branch) -> tuple[_Branch, ...]:
        """Return the split that raises the bound most. There is none if the two paths share nothing."""
        return max(self._splits(branch), key=lambda pair: sorted(map(self._bound, pair)), default=())

    def _splits(self, branch: _Branch) -> Iterator[tuple[_Branch, _Branch]]:
        on_route = risks_along(self._route(branch.to_route).steps or (), self._demand)
        on_backup = risks_along(self._backup(branch.to_backup).steps or (), self._demand)
        for risk in sorted(on_route & on_backup):
            steps = self._at_risk.by_risk[risk]
            yield _Branch(branch.to_route | steps, branch.to_backup), _Branch(branch.to_route, branch.to_backup | steps)

    def _bound(self, branch: _Branch) -> Number:
        return self._route(branch.to_route).length + self._backup(branch.to_backup).length

    def _complete(self, branch: _Branch) -> None:
        """Look for a true pair: the branch's route, with the shortest backup that avoids it."""
        route = self._route(branch.to_route)
        if route.steps is None:
            return
        at_risk = (self._at_risk.by_risk[risk] for risk in risks_along(route.steps, self._demand))
        backup = self._backup(frozenset().union(*at_risk))
        if backup.steps is not None:
            self._found = min(self._found, route.length + backup.length)

    def _route(self, closed: frozenset[int]) -> Path:
        return self._path(self._demand.via, closed)

    def _backup(self, closed: frozenset[int]) -> Path:
        return self._path((), closed)

    def _path(self, via: tuple[str, ...], closed: frozenset[int]) -> Path:
        self._effort.left -= 1
        if (via, closed) not in self._paths:
            stops = (self._demand.source, *via, self._demand.target)
            self._paths[via, closed] = shortest_path(self._graph.without(closed), stops, self._limits, self._effort)
        return self._paths[via, closed]

    def _flow_bound(self) -> Number:
        """Return the least length of two paths that share no link, and under node protection no node (Suurballe)."""
        first, distance = self._augmenting_path(self._edges_from)
        if first is None:
            return ENDLESS
        in_all = sum(edge.length for edge in first)
        entering = {edge.head: edge for edge in first}

        def residual_edges(vertex: _Vertex) -> Iterator[_Edge]:
            """Yield what the first path leaves, with lengths that its distances keep from being negative."""
            before = distance.get(vertex, in_all)
            for edge in self._edges_from(vertex):
                if entering.get(edge.head) != edge:
                    yield edge._replace(length=edge.length + before - distance.get(edge.head, in_all))
            if vertex in entering:
                yield _Edge(vertex, entering[vertex].tail, 0, entering[vertex].number)

        second, _ = self._augmenting_path(residual_edges)
        if second is None:
            return ENDLESS
        in_flow = {edge.number for edge in first} ^ {edge.number for edge in second}
        self._complete(_Branch(to_route=self._at_risk.everything - in_flow))
        return 2 * in_all + sum(edge.length for edge in second)

    def _edges_from(self, vertex: _Vertex) -> Iterator[_Edge]:
        node, side = vertex
        if side == "in":
            yield _Edge(vertex, (node, "out"), 0, None)
            return
        for step in self._graph.leaving[node]:
            if step.number not in self._graph.closed:
                yield _Edge(vertex, (step.end, self._side_entered), step.length, step.number)

    def _augmenting_path(
        self, edges_from: Callable[[_Vertex], Iterable[_Edge]]
    ) -> tuple[list[_Edge] | None, dict[_Vertex, Number]]:
        """Return the edges of the shortest path, if there is one, and the distances that were settled on the way."""
        source, target = (self._demand.source, "out"), (self._demand.target, self._side_entered)
        serials = count()
        distance: dict[_Vertex, Number] = {}
        reached_by: dict[_Vertex, _Edge | None] = {}
        heap: list[tuple[Number, int, _Vertex, _Edge | None]] = [(0, next(serials), source, None)]
        while heap and target not in distance:
            so_far, _, vertex, last = heapq.heappop(heap)
            if vertex in distance:
                continue
            distance[vertex], reached_by[vertex] = so_far, last
            for edge in edges_from(vertex):
                self._effort.left -= 1
                if edge.head not in distance:
                    heapq.heappush(heap, (so_far + edge.length, next(serials), edge.head, edge))
        if target not in distance:
            return None, distance
        path = []
        while (last := reached_by[target]) is not None:
            path.append(last)
            target = last.tail
        return path, distance
