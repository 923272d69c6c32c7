"""A demand's routes: a path, a path with its backup, or a tree. The engines see only their arcs."""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import chain

from msgspec.structs import replace

from planner.algorithms.certificates.diversity import risks_on
from planner.problem.constraints import constraints_of
from planner.problem.plan import Backup, Route
from planner.problem.records import Demand, defaults
from planner.qos.terrain import Path, Terrain, TooHard

Shape = tuple[Path, ...]  # one path or tree; or a path and its backup

Promise = Callable[[Path, Sequence[int]], bool]

STEPS = 30_000
_STEPS_FOR_TREES = 40_000  # in the search for a cheaper one
_PRIMARIES = 3  # tried for a cheaper pair, once there is one


class Shapes:
    """The routes of one demand under `lengths`, which are infinite on the arcs that it may not take.

    `to_go` remembers, for each target, lower bounds under lengths that are no longer than these.
    """

    def __init__(
        self,
        terrain: Terrain,
        demand: Demand,
        lengths: Sequence[float],
        to_go: dict[int, list[float]] | None = None,
        steps: int = STEPS,
    ) -> None:
        self._terrain, self._demand, self._lengths, self._steps = terrain, demand, lengths, [steps]
        self._to_go, self._source = {} if to_go is None else to_go, terrain.position[demand.source]
        self._targets = [terrain.position[node] for node in (demand.target, *demand.targets)]
        self.cut_short = False  # whether `cheapest` ran out of steps after it had found a route

    @property
    def steps_left(self) -> int:
        return self._steps[0]

    def cheapest(self, *, exactly: bool = False) -> Shape | None:
        """A short route. A single path is the shortest; a pair or a tree is if asked for `exactly`, unless `cut_short`.

        None proves that there is no route.
        """
        demand = self._demand
        if demand.targets:
            first = next(self.every(), None)
            return (self._cheapest_tree(first[0]),) if first and exactly else first
        shortest = next(self._paths(self._lengths, every=bool(demand.via)), None)
        if shortest is None or not demand.protection:
            return shortest and (shortest[1],)
        best: tuple[float, Shape] | None = None
        try:
            for tried, (length, path) in enumerate(chain([shortest], self._paths(self._lengths, every=True))):
                if best and ((tried > _PRIMARIES and not exactly) or length * (1 if demand.via else 2) >= best[0]):
                    break
                if tried and path == shortest[1]:
                    continue
                if backup := next(self._paths(self._without(self._risks(path)), every=False, via=False), None):
                    best = min(best or (math.inf, ()), (length + backup[0], (path, backup[1])))
                elif not tried and self._has_bottleneck(path):
                    break
        except TooHard:
            if best is None:
                raise
            self.cut_short = True
        return best and best[1]

    def _cheapest_tree(self, best: Path) -> Path:
        """Improve on a tree by branch and bound."""
        least = self._length_of(best)

        def may_be_cheaper(tree: Path, targets: Sequence[int]) -> bool:
            nodes = self._terrain.nodes_of(self._source, tree)
            to_go = (min(self._distances_to(target)[node] for node in nodes) for target in targets)
            return self._length_of(tree) + max(to_go, default=0) < least

        self._steps[0] = min(self._steps[0], _STEPS_FOR_TREES)
        try:
            for tree in self._trees((), self._targets, may_be_cheaper):
                best, least = tree, self._length_of(tree)
        except TooHard:
            self.cut_short = True
        return best

    def _length_of(self, path: Path) -> float:
        return sum(self._lengths[arc] for arc in path)

    def _distances_to(self, target: int) -> list[float]:
        if target not in self._to_go:
            self._to_go[target] = self._terrain.distances_to(target, self._lengths)
        return self._to_go[target]

    def every(self) -> Iterator[Shape]:
        """All routes, the shorter ones about first."""
        if self._demand.targets:
            yield from ((tree,) for tree in self._trees((), self._targets))
            return
        for length, path in self._paths(self._lengths, every=True):
            if not self._demand.protection:
                yield (path,)
                continue
            for other, backup in self._paths(self._without(self._risks(path)), every=True, via=False):
                # A pair and its mirror image load the same arcs.
                if self._demand.via or other >= length:
                    yield path, backup

    def _paths(
        self, lengths: Sequence[float], *, every: bool, via: bool = True, target: int | None = None
    ) -> Iterator[tuple[float, Path]]:
        terrain, demand, goal = self._terrain, self._demand, self._targets[0] if target is None else target
        to_go = self._distances_to(goal) if target is None else terrain.distances_to(goal, lengths)
        waypoints = [terrain.position[node] for node in demand.via if via]
        if not demand.paths:
            return terrain.paths(demand, goal, lengths, to_go, waypoints, self._steps, every=every)
        listed = (path for names in demand.paths if (path := terrain.arcs_of(demand.source, names)) is not None)
        confined = (
            [length if arc in path else math.inf for arc, length in enumerate(lengths)]
            for path in dict.fromkeys(listed)
        )
        found = {
            one
            for own in confined
            for one in terrain.paths(demand, goal, own, to_go, waypoints, self._steps, every=True)
        }
        return iter(sorted(one for one in found if tuple(terrain.links[arc].id for arc in one[1]) in demand.paths))

    def _trees(self, tree: Path, targets: Sequence[int], is_promising: Promise | None = None) -> Iterator[Path]:
        """Each further target's path follows the tree from the source, and then leaves it for good.

        A tree is not grown, or given, unless it `is_promising` for the targets that are left.
        """
        nodes = self._terrain.nodes_of(self._source, tree)
        if not (targets := [target for target in targets if target not in nodes]):
            yield tree
            return
        lengths = list(self._lengths)
        for node in nodes:
            for other, arc in self._terrain.out[node] + self._terrain.into[node]:
                lengths[arc] = math.inf if other in nodes else lengths[arc]
        for arc in tree:
            lengths[arc] = 0
        self._steps[0] -= len(self._terrain.out) if is_promising else 0
        for _, path in self._paths(lengths, every=True, target=targets[0]):
            added = tuple(arc for arc in path if arc not in tree)
            leaves_once = path[len(path) - len(added) :] == added
            if not leaves_once or len(self._terrain.nodes_of(self._source, tree + added)) < len(nodes) + len(added):
                continue
            if is_promising and not is_promising(tree + added, ()):
                return  # The paths come shortest first, so no later one is cheaper.
            if is_promising is None or is_promising(tree + added, targets[1:]):
                yield from self._trees(tree + added, targets[1:], is_promising)

    def _risks(self, path: Path) -> list[list[int]]:
        """For each link, node or risk group of a path that its backup must keep clear of, the arcs."""
        terrain, sides = self._terrain, self._terrain.sides
        risks = [[arc // sides * sides + side for side in range(sides)] for arc in path]
        if self._demand.protection == "node":
            risks += [[arc for _, arc in terrain.into[node]] for node in terrain.nodes_of(self._source, path)[1:-1]]
        elif self._demand.protection == "srlg":
            groups = dict.fromkeys(group for arc in path for group in terrain.links[arc].srlgs)
            risks += [[arc for arc, link in enumerate(terrain.links) if group in link.srlgs] for group in groups]
        return risks

    def _without(self, risks: Sequence[Sequence[int]]) -> list[float]:
        lengths = list(self._lengths)
        for arc in chain.from_iterable(risks):
            lengths[arc] = math.inf
        return lengths

    def _has_bottleneck(self, path: Path) -> bool:
        """Whether one risk lies on every path."""
        return any(
            not next(self._paths(self._without([risk]), every=False, via=False), None) for risk in self._risks(path)
        )


def is_route_of(terrain: Terrain, demand: Demand, shape: Shape) -> bool:
    """Whether arcs that lead on from the demand's source reach its targets, and keep all its constraints."""
    barred = terrain.barred(demand)
    if len(shape) != 1 + bool(demand.protection) or any(not barred.isdisjoint(path) for path in shape):
        return False
    if not all(_keeps_limits(terrain, demand, path, is_backup=at > 0) for at, path in enumerate(shape)):
        return False
    if not demand.protection:
        return True
    first, second = (
        {risk for arc in path for risk in risks_on(terrain.links[arc], demand.protection, demand, demand)}
        for path in shape
    )
    return first.isdisjoint(second)


def _keeps_limits(terrain: Terrain, demand: Demand, path: Path, *, is_backup: bool) -> bool:
    links = [terrain.links[arc] for arc in path]
    spent, last = {demand.source: (0, 0)}, demand.source  # by node: the hops and the delay up to it
    for arc, link in zip(path, links, strict=True):
        near, far = (link.source, link.target) if link.source in spent else (link.target, link.source)
        if near != last and not demand.targets:
            return False
        spent[far], last = (spent[near][0] + 1, spent[near][1] + terrain.delays[arc]), far
    if not (spent.keys() >= {demand.target, *demand.targets} if demand.targets else last == demand.target):
        return False
    hops, delay = map(max, zip(*spent.values(), strict=True))
    if demand.max_hops is not None and hops > demand.max_hops:
        return False
    if demand.max_delay is not None and delay > Fraction(demand.max_delay) * terrain.scale:
        return False
    if demand.paths and tuple(link.id for link in links) not in demand.paths:
        return False
    return is_backup or [node for node in spent if node in demand.via] == list(demand.via)


def to_route(terrain: Terrain, demand: Demand, shape: Shape) -> Route:
    """A shape in the instance's names."""
    nodes, source = terrain.instance.nodes, terrain.position[demand.source]
    ways = [
        (
            tuple(terrain.links[arc].id for arc in path),
            tuple(nodes[node].id for node in terrain.nodes_of(source, path)),
        )
        for path in shape
    ]
    return Route(demand.id, *ways[0], backup=Backup(*ways[1]) if ways[1:] else None)


def blocking_constraint(
    terrain: Terrain, demand: Demand, lengths_for: Callable[[Demand], Sequence[float]]
) -> str | None:
    """Why a demand has no route under some lengths: the constraints without any one of which it would, or else all."""

    def has_route(*dropped: str) -> bool:
        eased = replace(demand, **{name: defaults(Demand)[name] for name in dropped})
        try:
            return Shapes(terrain, eased, lengths_for(eased), steps=STEPS // 10).cheapest() is not None
        except TooHard:
            return False

    names = [name for name in constraints_of(demand) if name != "disjoint_from"]
    if not names or not has_route(*names):
        return None
    return " or its ".join(name for name in names if has_route(name)) or " and its ".join(names)
