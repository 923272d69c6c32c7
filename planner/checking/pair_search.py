"""The shortest route and backup of a protected demand, taken together.

Two units of minimum-cost flow give a lower bound that ignores limits and risk groups. Branch and bound closes the gap:
if the shortest route and the shortest backup share a risk, then in any true pair one of the two avoids it.
"""

import heapq
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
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


def risks_along(steps: Iterable[Step], demand: Demand) -> set[Risk]:
    """Return what the demand's other path may not share with these steps."""
    ends = ends_of(demand)
    return {risk for step in steps for risk in risks_of(step.arc.link, demand.protection or "link", ends)}


class PairSearch:
    """The search for one protected demand."""

    def __init__(self, graph: Subgraph, demand: Demand, limits: Limits, effort: Effort) -> None:
        self._graph = graph
        self._demand = demand
        self._limits = limits
        self._effort = effort
        self._paths: dict[tuple[tuple[str, ...], frozenset[int]], Path] = {}
        self._found: Number = ENDLESS
        self._steps_at_risk: dict[Risk, set[int]] = defaultdict(set)
        ends = ends_of(demand)
        for step in graph.steps():
            for risk in risks_of(step.arc.link, demand.protection or "link", ends):
                self._steps_at_risk[risk].add(step.number)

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
            steps = self._steps_at_risk[risk]
            yield _Branch(branch.to_route | steps, branch.to_backup), _Branch(branch.to_route, branch.to_backup | steps)

    def _bound(self, branch: _Branch) -> Number:
        return self._route(branch.to_route).length + self._backup(branch.to_backup).length

    def _complete(self, branch: _Branch) -> None:
        """Look for a true pair: the branch's route, with the shortest backup that avoids it."""
        route = self._route(branch.to_route)
        if route.steps is None:
            return
        at_risk = (self._steps_at_risk[risk] for risk in risks_along(route.steps, self._demand))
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
        """Return the least length of two paths that share no link, and under node protection no node."""
        steps = self._graph.steps()
        edges = [_Edge((step.arc.start, "out"), (step.end, "in"), step.length) for step in steps]
        for node in self._graph.leaving:
            through = _Edge((node, "in"), (node, "out"), 0)
            edges += [through] if self._demand.protection == "node" else [through, through]
        self._effort.left -= 2 * len(edges)
        used: set[int] = set()
        for _ in ("route", "backup"):
            changed = _augmenting_path(edges, used, (self._demand.source, "out"), (self._demand.target, "in"))
            if changed is None:
                return ENDLESS
            used ^= changed
        in_flow = {step.number for position, step in enumerate(steps) if position in used}
        self._complete(_Branch(to_route=frozenset(step.number for step in steps) - in_flow))
        return sum(edges[position].length for position in used)


def _augmenting_path(edges: list[_Edge], used: set[int], source: _Vertex, target: _Vertex) -> set[int] | None:
    """Return the positions of the edges on the shortest residual path, by Bellman and Ford. None if there is none."""
    residual: dict[_Vertex, list[tuple[_Vertex, Number, int]]] = defaultdict(list)
    for position, edge in enumerate(edges):
        if position in used:
            residual[edge.head].append((edge.tail, -edge.length, position))
        else:
            residual[edge.tail].append((edge.head, edge.length, position))
    distance: dict[_Vertex, Number] = {source: 0}
    reached_by: dict[_Vertex, tuple[_Vertex, int]] = {}
    queue = deque([source])
    waiting = {source}
    while queue:
        vertex = queue.popleft()
        waiting.remove(vertex)
        for head, length, position in residual[vertex]:
            if head in distance and distance[head] <= distance[vertex] + length:
                continue
            distance[head] = distance[vertex] + length
            reached_by[head] = vertex, position
            if head not in waiting:
                waiting.add(head)
                queue.append(head)
    if target not in distance:
        return None
    positions = set()
    while target != source:
        target, position = reached_by[target]
        positions.add(position)
    return positions
