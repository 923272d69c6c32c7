"""A demand's routes: a path, a path with its backup, or a tree. The engines see only their channels."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import chain

from msgspec.structs import replace

from planner.problem.constraints import constraints_of
from planner.problem.plan import Backup, Route
from planner.problem.records import Demand, defaults
from planner.qos.terrain import Path, Terrain, TooHard

Shape = tuple[Path, ...]  # one path or tree; or a path and its backup

STEPS = 30_000
_PRIMARIES = 3  # tried for a cheaper pair, once there is one


class Shapes:
    """The routes of one demand under `lengths`, which are infinite on the channels that it may not take.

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

    @property
    def steps_left(self) -> int:
        return self._steps[0]

    def cheapest(self, *, exactly: bool = False) -> Shape | None:
        """A short route: the shortest single path, or `exactly` the shortest pair. None proves that there is none."""
        demand = self._demand
        if demand.targets:
            return next(self.every(), None)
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
        return best and best[1]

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
                # A pair and its mirror image load the same channels.
                if self._demand.via or other >= length:
                    yield path, backup

    def _paths(
        self, lengths: Sequence[float], *, every: bool, via: bool = True, target: int | None = None
    ) -> Iterator[tuple[float, Path]]:
        terrain, demand, goal = self._terrain, self._demand, self._targets[0] if target is None else target
        if goal not in self._to_go:
            self._to_go[goal] = terrain.distances_to(goal, self._lengths)
        to_go = self._to_go[goal] if target is None else terrain.distances_to(goal, lengths)
        waypoints = [terrain.position[node] for node in demand.via if via]
        if not demand.paths:
            return terrain.paths(demand, goal, lengths, to_go, waypoints, self._steps, every=every)
        listed = (path for names in demand.paths if (path := terrain.channels_of(demand.source, names)) is not None)
        confined = (
            [length if channel in path else math.inf for channel, length in enumerate(lengths)]
            for path in dict.fromkeys(listed)
        )
        found = {
            one
            for own in confined
            for one in terrain.paths(demand, goal, own, to_go, waypoints, self._steps, every=True)
        }
        return iter(
            sorted(one for one in found if tuple(terrain.links[channel].id for channel in one[1]) in demand.paths)
        )

    def _trees(self, tree: Path, targets: Sequence[int]) -> Iterator[Path]:
        """Each further target's path follows the tree from the source, and then leaves it for good."""
        nodes = self._terrain.nodes_of(self._source, tree)
        if not (targets := [target for target in targets if target not in nodes]):
            yield tree
            return
        lengths = list(self._lengths)
        for node in nodes:
            for other, channel in self._terrain.out[node] + self._terrain.into[node]:
                lengths[channel] = math.inf if other in nodes else lengths[channel]
        for channel in tree:
            lengths[channel] = 0
        for _, path in self._paths(lengths, every=True, target=targets[0]):
            added = tuple(channel for channel in path if channel not in tree)
            if path[len(path) - len(added) :] == added and len(
                self._terrain.nodes_of(self._source, tree + added)
            ) == len(nodes) + len(added):
                yield from self._trees(tree + added, targets[1:])

    def _risks(self, path: Path) -> list[list[int]]:
        """For each link, node or risk group of a path that its backup must keep clear of, the channels."""
        terrain, sides = self._terrain, self._terrain.sides
        risks = [[channel // sides * sides + side for side in range(sides)] for channel in path]
        if self._demand.protection == "node":
            risks += [
                [channel for _, channel in terrain.into[node]] for node in terrain.nodes_of(self._source, path)[1:-1]
            ]
        elif self._demand.protection == "srlg":
            groups = dict.fromkeys(group for channel in path for group in terrain.links[channel].srlgs)
            risks += [
                [channel for channel, link in enumerate(terrain.links) if group in link.srlgs] for group in groups
            ]
        return risks

    def _without(self, risks: Sequence[Sequence[int]]) -> list[float]:
        lengths = list(self._lengths)
        for channel in chain.from_iterable(risks):
            lengths[channel] = math.inf
        return lengths

    def _has_bottleneck(self, path: Path) -> bool:
        """Whether one risk lies on every path."""
        return any(
            not next(self._paths(self._without([risk]), every=False, via=False), None) for risk in self._risks(path)
        )


def to_route(terrain: Terrain, demand: Demand, shape: Shape) -> Route:
    """A shape in the instance's names."""
    nodes, source = terrain.instance.nodes, terrain.position[demand.source]
    ways = [
        (
            tuple(terrain.links[channel].id for channel in path),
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
