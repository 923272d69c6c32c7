"""Lightpaths that come and go: BI-RWA's choice of route and wavelength, and the four baselines.

Each wavelength's free arcs are a bit mask, so its islands and routes can be remembered by that mask.

======  ========================================================================================================
BI-RWA  of K shortest routes on each wavelength: the fewest islands split off, then hops, then congestion
FR      one fixed shortest route;  AR: any of the shortest routes, in a fixed order
FF      the first free wavelength;  MU: the most used in the network;  RAN: any
======  ========================================================================================================
"""

import heapq
from collections import deque
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import groupby, islice, takewhile
from random import Random

import numpy as np

from planner.graph.arrays import steps_of
from planner.graph.fibres import FREE, Light, Plant
from planner.optical.closure import MOST_NODES, Closure

Path = tuple[int, ...]

_MOST_ALTERNATES = 32
_MOST_STEPS = 20_000
_SMALL = 16  # nodes, up to which a source's routes are listed once for all wavelengths
_LISTED = 3000


class Spectrum:
    """The free wavelengths of a plant. These policies use no converters."""

    def __init__(self, plant: Plant, wavelengths: int, policy: str, alternates: int, seed: int) -> None:
        self._plant, self._policy, self._alternates, self.random = plant, policy, alternates, Random(seed)
        graph, self._size = plant.arrays.graph, plant.arrays.node_count
        self._out, self._into = steps_of(graph.out), steps_of(graph.into)
        sides = plant.arrays.arcs_per_link
        self._way = (plant.link * sides + np.arange(len(plant.link)) % sides).tolist()
        self._fibres: dict[int, list[int]] = {}
        for arc, way in enumerate(self._way):
            self._fibres.setdefault(way, []).append(arc)
        self.reached = lru_cache(2**14)(self._reached)
        self._islands = lru_cache(2**10)(self._count_islands)
        self._routes = lru_cache(2**16)(self._shortest)
        self._listed = cache(self._list)
        self._is_small = len(self._fibres) == len(self._way) and self._size <= _SMALL
        self._closure = Closure(self._out, len(self._way)) if self._size <= MOST_NODES else None
        self.reset(wavelengths)

    def reset(self, wavelengths: int) -> None:
        """Start again, with no lightpath."""
        free = self._plant.owners(wavelengths) == FREE
        self.free = [int.from_bytes(np.packbits(row, bitorder="little").tobytes(), "little") for row in free]
        self._loads, self._uses = [0] * (1 + max(self._way, default=0)), [0] * wavelengths

    def take(self, light: Light, sign: int = 1) -> None:
        """Light a lightpath, or with a `sign` of -1 release it."""
        for arc, colour in zip(*light, strict=True):
            self.free[colour] ^= 1 << arc
            self._loads[self._way[arc]] += sign
            self._uses[colour] += sign

    def choices(self, source: int, target: int, limits: tuple[float, ...]) -> list[Light]:
        """What the policy would try, the best first."""
        if source == target:
            return [Light((), ())]
        if self._policy == "bi-rwa":
            return [light for *_, light in sorted(self._rated(source, target, limits))]
        paths = self._routes((1 << len(self._way)) - 1, source, target, limits, _MOST_ALTERNATES)
        for path in takewhile(
            lambda path: len(path) == len(paths[0]), paths[:1] if self._policy.startswith("fr") else paths
        ):
            if lights := [light for colour in range(len(self.free)) if (light := self._on(path, colour))]:
                if self._policy.endswith("ran"):
                    return [self.random.choice(lights)]
                return [max(lights, key=lambda light: self._policy.endswith("mu") and self._uses[light.colours[0]])]
        return []

    def best(self, source: int, target: int) -> Light | None:
        """The policy's first choice. Counting islands is dear, so BI-RWA stops at a route that splits none."""
        if self._policy != "bi-rwa" or source == target:
            return next(iter(self.choices(source, target, ())), None)
        best, fewest, loads, way = None, self._size, self._loads, self._way
        for group in self._by_hops(source, target):
            ranked = [(max([loads[way[step]] for step in one[0]]), self.random.random(), one) for one in group]
            for *_, (path, free) in sorted(ranked):
                if (splits := self._splits(free, path)) < fewest:
                    best, fewest = Light(path, (self.free.index(free),) * len(path)), splits
                    if not splits:
                        return best
        return best

    def _by_hops(self, source: int, target: int) -> Iterator[list[tuple[Path, int]]]:
        """The K shortest routes on each distinct set of free arcs, in groups of rising hops."""
        left = dict.fromkeys(self.free, self._alternates)
        if (listed := self._listed(source) if self._is_small else None) is None:
            layers = [free for free in left if self.reached(free)[source] >> target & 1]
            routes = [(path, free) for free in layers for path in self._routes(free, source, target, (), left[free])]
            routes.sort(key=lambda one: len(one[0]))
            yield from (list(group) for _, group in groupby(routes, lambda one: len(one[0])))
            return
        for alike in filter(None, listed[target]):
            group = []
            for free, count in left.items():
                for mask, path in alike:
                    if count and mask & free == mask:
                        group.append((path, free))
                        left[free] = count = count - 1
            yield group

    def _list(self, source: int) -> list[list[list[tuple[int, Path]]]] | None:
        """For each target and number of hops, all routes with their arcs as masks, unless they are too many."""
        listed: list[list[list[tuple[int, Path]]]] = [[[] for _ in self._out] for _ in self._out]
        walks: list[tuple[int, int, int, Path]] = [(source, 1 << source, 0, ())]
        for node, passed, mask, path in walks:
            listed[node][len(path)].append((mask, path))
            walks += [
                (other, passed | 1 << other, mask | 1 << arc, (*path, arc))
                for other, arc in self._out[node]
                if not passed >> other & 1
            ]
            if len(walks) > _LISTED:
                return None
        return listed

    def _on(self, path: Path, colour: int) -> Light | None:
        """The path on a wavelength, over whichever fibres have it free."""
        free = self.free[colour]
        arcs = [next((fibre for fibre in self._fibres[self._way[step]] if free >> fibre & 1), -1) for step in path]
        return None if -1 in arcs else Light(tuple(arcs), (colour,) * len(path))

    def _rated(
        self, source: int, target: int, limits: tuple[float, ...]
    ) -> Iterator[tuple[int, int, int, float, Light]]:
        seen = set()
        for colour, free in enumerate(self.free):
            # Wavelengths with the same free arcs are alike.
            if free not in seen and self.reached(free)[source] >> target & 1:
                seen.add(free)
                for path in self._routes(free, source, target, limits, self._alternates):
                    splits = self._splits(free, path)
                    congestion = max(self._loads[self._way[arc]] for arc in path)
                    yield splits, len(path), congestion, self.random.random(), Light(path, (colour,) * len(path))

    def _splits(self, free: int, path: Path) -> int:
        return self._islands(free & ~sum(1 << arc for arc in path)) - self._islands(free)

    def _count_islands(self, free: int) -> int:
        """Nodes reach the same nodes exactly if they reach each other."""
        return len(set(self.reached(free)))

    def _reached(self, free: int) -> tuple[int, ...]:
        """For each node, the nodes that it reaches over free arcs."""
        if self._closure:
            return self._closure(free)
        reached = [1 << node for node in range(self._size)]
        waiting = deque(range(self._size))
        while waiting:
            node = waiting.popleft()
            for other, arc in self._into[node]:
                if free >> arc & 1 and reached[node] & ~reached[other]:
                    reached[other] |= reached[node]
                    waiting.appendleft(other)
        return tuple(reached)

    def _shortest(self, free: int, source: int, target: int, limits: tuple[float, ...], count: int) -> list[Path]:
        return list(islice(self._paths(free, source, target, limits), count))

    def _paths(self, free: int, source: int, target: int, limits: tuple[float, ...]) -> Iterator[Path]:
        """Simple paths by rising hops, over one fibre of each link."""
        hops, waiting = {target: 0}, deque([target])
        while waiting:
            for other, arc in self._into[node := waiting.popleft()]:
                if free >> arc & 1 and other not in hops:
                    hops[other] = hops[node] + 1
                    waiting.append(other)
        heap: list[tuple[int, int, Path, int, int]] = [(0, 0, (), source, 1 << source)]
        for _ in range(_MOST_STEPS):
            if not heap:
                return
            _, _, path, node, passed = heapq.heappop(heap)
            if limits and (self._plant.spend[list(path)].sum(axis=0) > limits).any():
                continue
            if node == target:
                yield path
                continue
            steps = {self._way[arc]: (other, arc) for other, arc in reversed(self._out[node]) if free >> arc & 1}
            for other, arc in steps.values():
                if other in hops and not passed >> other & 1:
                    heapq.heappush(
                        heap, (len(path) + 1 + hops[other], hops[other], (*path, arc), other, passed | 1 << other)
                    )
