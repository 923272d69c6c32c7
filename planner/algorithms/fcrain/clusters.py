"""FCRAIN under several concave metrics, through connectivity clusters (Frei et al., VIII).

A cluster is an island for a vector of requirements: bandwidth, trust, and the links that a demand may take at all,
with a connection to spare. Forward checking asks that each waiting demand's ends share one. Clusters are only partly
ordered, so there are two ways to say which is the lowest that holds a demand:

=============  ========================================================================================
serialization  the highest bandwidth that joins its ends, and at that bandwidth the highest trust
combination    the clusters of the highest bandwidth and of the highest trust, taken together
=============  ========================================================================================

The demand with the fewest levels to spare goes first (DVO-NL), and its routes inside that cluster before all others
(LL).
"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from planner.problem.numbers import Number
from planner.qos.menus import Choice, Menus
from planner.qos.shapes import Shape, Shapes
from planner.qos.terrain import TooHard
from planner.runtime.clock import Clock


class ClusterSearch:
    """After `search`: `best` is the deepest assignment, and `exhausted` says that no other exists."""

    def __init__(self, menus: Menus, *, combine: bool) -> None:
        self._menus, self._combine, self._room = menus, combine, menus.rooms([]).tolist()
        self._levels, self._trusts = sorted(set(menus.sizes)), sorted({link.trust or 0 for link in menus.terrain.links})
        self.best: Choice = [None] * len(menus.sizes)
        self.exhausted, self.routes, self.backtracks = False, 0, 0

    def search(self, clock: Clock) -> None:
        choice, stack, descending = list(self.best), list[tuple[int, Iterator[Shape]]](), True
        try:
            while not clock.stopped():
                if descending:
                    self.best = min(self.best, list(choice), key=lambda some: some.count(None))
                    if None not in choice:
                        return
                    stack += self._next_demand(choice, clock)
                if not stack:
                    self.exhausted = not clock.stopped()
                    return
                at, shapes = stack[-1]
                self._load(at, choice[at], 1)
                self.backtracks += choice[at] is not None
                choice[at] = next(shapes, None)
                if descending := choice[at] is not None:
                    self._load(at, choice[at], -1)
                    self.routes += 1
                else:
                    stack.pop()
        except TooHard:
            return

    def _load(self, at: int, shape: Shape | None, sign: int) -> None:
        for resource, amount in () if shape is None else self._menus.takes(at, shape):
            self._room[resource] += sign * amount

    def _next_demand(self, choice: Choice, clock: Clock) -> list[tuple[int, Iterator[Shape]]]:
        """The demand to route next, and its routes; nothing if one that waits has no cluster."""
        menus, rated = self._menus, []
        for at in (at for at, shape in enumerate(choice) if shape is None):
            needs = np.append(np.full(menus.arcs, menus.sizes[at]), np.ones(len(menus.limits)))
            lengths = menus.lengths_for(at, menus.demands[at], np.where(np.array(self._room) >= needs, 1.0, np.inf))
            if clock.stopped() or not self._joins(at, lengths):
                return []
            spare, lowest = self._lowest(at, lengths)
            rated.append((spare, -menus.sizes[at], at, lowest, lengths))
        *_, at, lowest, lengths = min(rated)
        return [(at, self._routes(at, lowest, lengths))]

    def _routes(self, at: int, lowest: list[float], lengths: list[float]) -> Iterator[Shape]:
        menus, seen = self._menus, set()
        for shape in chain.from_iterable(
            Shapes(menus.terrain, menus.demands[at], own, steps=10**6).every() for own in (lowest, lengths)
        ):
            if shape not in seen:
                seen.add(shape)
                menus.add(at, shape)
                yield shape

    def _lowest(self, at: int, lengths: list[float]) -> tuple[tuple[int, ...], list[float]]:
        """How many levels the demand has to spare, and the lengths inside its lowest cluster."""
        wider = [level for level in self._levels if level > self._menus.sizes[at]]
        trusts = [link.trust or 0 for link in self._menus.terrain.links]
        by_bandwidth, wide = self._climb(at, lengths, self._room, wider)
        by_trust, trusted = self._climb(at, lengths if self._combine else wide, trusts, self._trusts[1:])
        if self._combine:
            return (by_bandwidth + by_trust,), list(map(min, wide, trusted))
        return (by_bandwidth, by_trust), trusted

    def _climb(
        self, at: int, lengths: list[float], offered: Sequence[Number], levels: Sequence[Number]
    ) -> tuple[int, list[float]]:
        def above(count: int) -> list[float]:
            return (
                [
                    length if has >= levels[count - 1] else math.inf
                    for length, has in zip(lengths, offered, strict=False)
                ]
                if count
                else lengths
            )

        spare = bisect_left(range(1, len(levels) + 1), True, key=lambda count: not self._joins(at, above(count)))
        return spare, above(spare)

    def _joins(self, at: int, lengths: list[float]) -> bool:
        terrain, demand = self._menus.terrain, self._menus.demands[at]
        source = terrain.position[demand.source]
        return all(
            terrain.distances_to(terrain.position[end], lengths)[source] < math.inf
            for end in (demand.target, *demand.targets)
        )
