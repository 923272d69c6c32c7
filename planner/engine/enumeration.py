"""Every admissible route of one demand, in plain Python and exact numbers.

The compiled generators are quick, but for pairs, waypoints and trees they may miss a route. This search misses none.
It serves single requests, FCRAIN under constraints, and the rare demand for which the compiled search finds nothing.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import chain

from planner.engine.admissible import is_admissible, listed_routes
from planner.engine.exact_network import ExactNetwork, Ways
from planner.engine.hose_limits import limits_of, tree_within
from planner.graph.risks import LEVELS
from planner.graph.simple_paths import OutOfSteps, Path, StepBudget, simple_paths
from planner.problem.records import Demand
from planner.problem.vpns import Hose

# Whether a partial tree is worth growing toward the targets that are left.
IsPromising = Callable[[Path, Sequence[int]], bool]

_STEPS_FOR_A_CHEAPER_TREE = 40_000


class RouteEnumerator:
    """The routes of one demand under `lengths`, which are infinite on the arcs that it may not take.

    Every search raises `OutOfSteps` once all of them together have taken so many `steps`.
    """

    def __init__(self, network: ExactNetwork, demand: Demand, lengths: Sequence[float], steps: float) -> None:
        self._network = network
        self._demand = demand
        self._lengths = network.open_lengths(demand, lengths)
        self._budget = StepBudget(steps)
        self._source = network.position[demand.source]
        self._targets = [network.position[node] for node in (demand.target, *demand.targets)]
        self._waypoints = [network.position[node] for node in demand.via]
        self._distances: dict[int, list[float]] = {}
        self.cut_short = False  # whether `cheapest` ran out of steps after it had found a route

    def every(self) -> Iterator[Ways]:
        """Yield all routes, the shorter ones about first. Of a pair and its mirror image, one may be left out."""
        if self._demand.paths:
            yield from self._listed()
        elif isinstance(self._demand, Hose):
            yield from self._hose_trees(self._demand)
        elif self._demand.targets:
            yield from ((tree,) for tree in self._trees((), self._targets))
        elif self._demand.protection:
            yield from self._pairs()
        else:
            yield from ((path,) for _, path in self._primaries())

    def some(self) -> Ways | None:
        """Return a short route, as soon as one is found. None proves that there is none."""
        return next(self._better_and_better(), None)

    def cheapest(self) -> Ways | None:
        """Return the shortest route, or the shortest found if the search is `cut_short`. None proves there is none."""
        best = None
        try:
            for best in self._better_and_better():  # noqa: B007
                pass
        except OutOfSteps:
            if best is None:
                raise
            self.cut_short = True
        return best

    def _better_and_better(self) -> Iterator[Ways]:
        """Yield routes of falling length, of which the last is the shortest."""
        if self._demand.paths:
            yield from self._listed()[:1]
        elif self._demand.targets:
            yield from self._better_trees()
        elif self._demand.protection:
            yield from self._better_pairs()
        elif shortest := self._shortest_primary():
            yield (shortest[1],)

    def _listed(self) -> list[Ways]:
        routes = [(sum(map(self._length_of, ways)), ways) for ways in listed_routes(self._network, self._demand)]
        return [ways for length, ways in sorted(routes) if length < math.inf]

    def _hose_trees(self, hose: Hose) -> Iterator[Ways]:
        """Yield a tree that is made to keep each limit, and then all trees. Some may come twice."""
        network = self._network
        # A hose takes each link both ways.
        closed = {link.id for link, length in zip(network.links, self._lengths, strict=True) if length == math.inf}
        trees = []
        for amounts, limit in limits_of(network, hose):
            lengths = [math.inf if link.id in closed else own for link, own in zip(network.links, amounts, strict=True)]
            tree = tree_within(network, hose, lengths, limit)
            if tree is None:
                return
            trees.append(tree)
        for tree in chain(trees, self._trees((), self._targets)):
            self._budget.left -= len(tree)
            if is_admissible(network, hose, (tree,)):
                yield (tree,)

    def _pairs(self) -> Iterator[Ways]:
        for length, primary in self._primaries():
            for other_length, backup in self._paths(self._without(self._risks_of(primary))):
                if self._waypoints or other_length >= length:
                    yield primary, backup

    def _better_pairs(self) -> Iterator[Ways]:
        """Give each primary path its shortest backup, until no longer primary can make a shorter pair."""
        shortest = self._shortest_primary()
        if shortest is None:
            return
        least = math.inf
        if backup := self._shortest_without(self._risks_of(shortest[1])):
            least = shortest[0] + backup[0]
            yield shortest[1], backup[1]
        elif any(self._shortest_without([risk]) is None for risk in self._risks_of(shortest[1])):
            return  # One risk lies on every path.
        for length, primary in self._primaries():
            # Without waypoints the two paths are interchangeable, so the primary is taken to be the shorter.
            if length * (1 if self._waypoints else 2) >= least:
                return
            backup = self._shortest_without(self._risks_of(primary))
            if backup and length + backup[0] < least:
                least = length + backup[0]
                yield primary, backup[1]

    def _better_trees(self) -> Iterator[Ways]:
        """Improve on a first tree by branch and bound."""
        first = next(self._trees((), self._targets), None)
        if first is None:
            return
        yield (first,)
        least = self._length_of(first)

        def may_be_shorter(tree: Path, targets: Sequence[int]) -> bool:
            nodes = self._network.nodes_of(self._source, tree)
            to_go = (min(self._distances_to(target)[node] for node in nodes) for target in targets)
            return self._length_of(tree) + max(to_go, default=0) < least

        self._budget.left = min(self._budget.left, _STEPS_FOR_A_CHEAPER_TREE)
        for tree in self._trees((), self._targets, may_be_shorter):
            least = self._length_of(tree)
            yield (tree,)

    def _trees(self, tree: Path, targets: Sequence[int], is_promising: IsPromising | None = None) -> Iterator[Path]:
        """Yield each way to extend `tree` to `targets`. A path follows the tree from the source, and leaves it once."""
        network = self._network
        nodes = network.nodes_of(self._source, tree)
        targets = [target for target in targets if target not in nodes]
        if not targets:
            yield tree
            return
        lengths = self._lengths_around(tree, nodes)
        if is_promising:
            self._budget.left -= len(network.out)
        to_go = network.distances_to(targets[0], lengths)
        limits = network.limits_toward(self._demand, targets[0])
        for _, path in simple_paths(
            network.out, self._source, targets[0], lengths, to_go, limits=limits, budget=self._budget
        ):
            branch = tuple(arc for arc in path if arc not in tree)
            grown = tree + branch
            leaves_once = path[len(path) - len(branch) :] == branch
            if not leaves_once or len(network.nodes_of(self._source, grown)) < len(nodes) + len(branch):
                continue
            if is_promising and not is_promising(grown, ()):
                return  # The paths come shortest first, so no later one is cheaper.
            if is_promising is None or is_promising(grown, targets[1:]):
                yield from self._trees(grown, targets[1:], is_promising)

    def _lengths_around(self, tree: Path, nodes: Sequence[int]) -> list[float]:
        """Return lengths under which the tree's arcs are free, and no other arc joins two of its nodes."""
        lengths = list(self._lengths)
        for node in nodes:
            for other, arc in self._network.out[node] + self._network.into[node]:
                if other in nodes:
                    lengths[arc] = math.inf
        for arc in tree:
            lengths[arc] = 0
        return lengths

    def _primaries(self) -> Iterator[tuple[float, Path]]:
        return self._paths(self._lengths, self._waypoints)

    def _shortest_primary(self) -> tuple[float, Path] | None:
        return next(self._paths(self._lengths, self._waypoints, only_first=not self._waypoints), None)

    def _shortest_without(self, risks: Sequence[int]) -> tuple[float, Path] | None:
        return next(self._paths(self._without(risks), only_first=True), None)

    def _paths(
        self, lengths: Sequence[float], waypoints: Sequence[int] = (), *, only_first: bool = False
    ) -> Iterator[tuple[float, Path]]:
        target = self._targets[0]
        return simple_paths(
            self._network.out,
            self._source,
            target,
            lengths,
            self._distances_to(target),
            limits=self._network.limits_toward(self._demand, target),
            via=waypoints,
            drop_dominated=only_first,
            budget=self._budget,
        )

    def _risks_of(self, path: Path) -> list[int]:
        level = LEVELS[self._demand.protection or "link"]
        return sorted(self._network.risks_of(path, level, (self._source, self._targets[0])))

    def _without(self, risks: Sequence[int]) -> list[float]:
        return self._network.without_risks(self._lengths, risks)

    def _length_of(self, way: Path) -> float:
        return sum(self._lengths[arc] for arc in way)

    def _distances_to(self, target: int) -> list[float]:
        if target not in self._distances:
            self._distances[target] = self._network.distances_to(target, self._lengths)
        return self._distances[target]
