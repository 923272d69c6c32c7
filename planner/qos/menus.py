"""Each demand's known routes, as what they take of each resource.

The resources are the arcs, then each link's connections, then one for each link, node or risk group that two
demands may not share. So the engines need no idea of any constraint.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import chain

import numpy as np

from planner.algorithms.certificates.diversity import Risk, risks_on
from planner.graph.arrays import Arrays
from planner.graph.routes import Routes, no_routes, rerouted
from planner.problem.errors import quoted
from planner.problem.records import Demand, Link
from planner.qos.shapes import STEPS, Shape, Shapes
from planner.qos.terrain import Terrain, TooHard
from planner.runtime.clock import Clock
from planner.runtime.compiled import Floats, Ints

Choice = list[Shape | None]

_ALL_STEPS = 150_000
_ALL_ROUTES = 30_000


class Menus:
    """`known` has, for each demand, its shapes with their resources. A demand in `fixed` gets no more.

    A demand takes no arc whose `widest` it exceeds. It is `stranded` if it is proven to have no route. Where the
    arrays are rounded against the demands, that takes a search in which `is_wide` says exactly what it may take.
    """

    def __init__(self, arrays: Arrays, widest: Ints, is_wide: Callable[[Link, Demand], bool] | None = None) -> None:
        self.arrays, self.terrain, self.widest, self.is_wide = arrays, Terrain(arrays), widest, is_wide
        self.demands, self.sizes = arrays.instance.demands, arrays.demands.bandwidth.tolist()
        self.arcs = len(arrays.graph.tail)
        limited = [at for at, link in enumerate(arrays.instance.links) if link.max_connections is not None]
        self._connections = {at: self.arcs + number for number, at in enumerate(limited)}
        self.limits = [min(arrays.instance.links[at].max_connections or 0, 2**31) for at in limited]
        self._names = [f"the max_connections of link {quoted(arrays.instance.links[at].id)}" for at in limited]
        # By demand: for each arc, the resources beyond it that its disjointness adds.
        self._apart: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        self._keep_apart()
        self.known: list[dict[Shape, list[int]]] = [{} for _ in self.demands]
        self.fixed: set[int] = set()
        self.stranded: set[int] = set()
        self.complete = False

    def add(self, demand: int, shape: Shape) -> bool:
        """Returns whether the shape is new."""
        if shape in self.known[demand]:
            return False
        self.known[demand][shape] = [*(arcs := list(chain.from_iterable(shape))), *self._beyond(demand, arcs)]
        return True

    def lengths_for(self, at: int, demand: Demand, prices: Floats) -> list[float]:
        """Each arc's price to a demand, with those of the resources that go with it. Infinite if barred."""
        lengths: list[float] = np.where(self.widest >= self.sizes[at], prices[: self.arcs], np.inf).tolist()
        sides = self.terrain.sides
        for link, resource in self._connections.items():
            for arc in range(link * sides, link * sides + sides):
                lengths[arc] += prices[resource]
        for arc, resources in self._apart.get(at, {}).items():
            lengths[arc] += prices[resources].sum()
        for arc in self.terrain.barred(demand):
            lengths[arc] = math.inf
        return lengths

    def cheapest(self, at: int, prices: Floats, to_go: dict[int, list[float]] | None = None) -> Shape | None:
        """Find a demand's cheapest route at `prices`, and add it."""
        try:
            steps = STEPS // 10 if self.known[at] else 10 * STEPS
            shape = Shapes(
                self.terrain, self.demands[at], self.lengths_for(at, self.demands[at], prices), to_go, steps
            ).cheapest()
        except TooHard:
            return None
        if shape is not None:
            self.add(at, shape)
        elif np.isfinite(prices).all() and not self._has_exact_route(self.demands[at]):
            self.stranded.add(at)
        return shape

    def exact_lengths(self, demand: Demand) -> list[float]:
        """1 for each arc that a demand may take, by the instance's own numbers, and infinite for the others."""
        barred = self.terrain.barred(demand)
        is_open = (
            arc not in barred and (self.is_wide is None or self.is_wide(link, demand))
            for arc, link in enumerate(self.terrain.links)
        )
        return [1 if may_take else math.inf for may_take in is_open]

    def _has_exact_route(self, demand: Demand) -> bool:
        """Whether a demand with no route in the arrays may have one in the instance."""
        if not self.arrays.rounded or self.is_wide is None:
            return False
        try:
            return Shapes(self.terrain, demand, self.exact_lengths(demand)).cheapest() is not None
        except TooHard:
            return True

    def bounds_under(self, prices: Floats) -> dict[int, list[float]]:
        """Distances that are worked out when asked for, and hold for all demands at `prices` or above."""
        return _Distances(self.terrain, prices[: self.arcs].tolist())

    def list_all(self, clock: Clock) -> bool:
        """Add every route of every demand, if there are few enough. Returns whether the menus are `complete`."""
        steps, prices, found = _ALL_STEPS, np.ones(self.arcs + len(self.limits)), list[tuple[int, Shape]]()
        try:
            for at, demand in enumerate(() if self.complete else self.demands):
                shapes = Shapes(
                    self.terrain,
                    demand,
                    self.lengths_for(at, demand, prices),
                    steps=min(steps, 20 * _ALL_STEPS // len(self.demands)),
                )
                before = shapes.steps_left
                for shape in () if at in self.fixed else shapes.every():
                    found.append((at, shape))
                    if len(found) > _ALL_ROUTES or clock.stopped():
                        return False
                steps -= before - shapes.steps_left
        except TooHard:
            return False
        for at, shape in found:
            self.add(at, shape)
        self.complete = True
        return True

    def rooms(self, choice: Choice) -> Ints:
        """What a choice leaves of each resource."""
        room = [*self.arrays.graph.capacity.tolist(), *self.limits]
        for at, shape in enumerate(choice):
            for resource, amount in () if shape is None else self.takes(at, shape):
                room[resource] -= amount
        return np.array(room, np.int64)

    def takes(self, at: int, shape: Shape) -> Iterator[tuple[int, int]]:
        return ((resource, self.sizes[at] if resource < self.arcs else 1) for resource in self.known[at][shape])

    def name_of(self, resource: int) -> str:
        """What a resource beyond the arcs stands for."""
        return self._names[resource - self.arcs]

    def to_routes(self, choice: Choice) -> Routes:
        paths = [None if shape is None else list(chain.from_iterable(shape)) for shape in choice]
        return rerouted(self.arrays, no_routes(self.arrays), np.arange(len(choice)), paths)

    def _beyond(self, demand: int, arcs: Sequence[int]) -> list[int]:
        counted = [self._connections[link] for arc in arcs if (link := arc // self.terrain.sides) in self._connections]
        apart = self._apart.get(demand, {})
        return [
            *counted,
            *dict.fromkeys(resource for arc in arcs if arc in apart for resource in apart[arc]),
        ]

    def _keep_apart(self) -> None:
        position = {demand.id: at for at, demand in enumerate(self.demands)}
        pairs = {
            (*sorted((at, position[name])), one.disjoint_by or "link")
            for at, one in enumerate(self.demands)
            for name in one.disjoint_from
        }
        for first, second, by in sorted(pairs):
            members = (int(first), int(second))
            one, other = (self.demands[at] for at in members)
            pair = " and ".join(quoted(self.demands[at].id) for at in members)
            resources: dict[Risk, int] = {}
            for arc, link in enumerate(self.terrain.links):
                for risk in risks_on(link, str(by), one, other):
                    if risk not in resources:
                        resources[risk] = self.arcs + len(self.limits)
                        self.limits.append(1)
                        self._names.append(f"the disjointness of {pair}")
                    for at in members:
                        self._apart[at][arc].append(resources[risk])


class _Distances(dict[int, list[float]]):
    def __init__(self, terrain: Terrain, lengths: list[float]) -> None:
        self._terrain, self._lengths = terrain, lengths

    def __contains__(self, _: object) -> bool:
        return True

    def __missing__(self, target: int) -> list[float]:
        return self.setdefault(target, self._terrain.distances_to(target, self._lengths))
