"""Lightpaths that come and go: BI-RWA's choice of route and wavelength, and the four baselines.

Each wavelength's free channels are a bit mask, so its islands and routes can be remembered by that mask.

======  ========================================================================================================
BI-RWA  of K shortest routes on each wavelength: the fewest islands split off, then hops, then congestion
FR      one fixed shortest route;  AR: any of the shortest routes, in a fixed order
FF      the first free wavelength;  MU: the most used in the network;  RAN: any
======  ========================================================================================================
"""

import heapq
from collections import defaultdict, deque
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice, pairwise, takewhile
from random import Random

import numpy as np

from planner.graph.plant import FREE, Light, Plant
from planner.optical.closure import MOST_NODES, Closure

Path = tuple[int, ...]

_MOST_ALTERNATES = 32
_MOST_STEPS = 20_000
_SMALL = 128  # channels, up to which a pair's shortest routes are listed once for all wavelengths
_LISTED = 128


class Spectrum:
    """The free wavelengths of a plant. These policies use no converters."""

    def __init__(self, plant: Plant, wavelengths: int, policy: str, alternates: int, seed: int) -> None:
        self._plant, self._policy, self._alternates, self.random = plant, policy, alternates, Random(seed)
        graph, self._size = plant.arrays.graph, plant.arrays.node_count
        self._out, self._into = (
            [
                list(zip(star.neighbour[a:b].tolist(), star.channel[a:b].tolist(), strict=True))
                for a, b in pairwise(star.first)
            ]
            for star in (graph.out, graph.into)
        )
        sides = plant.arrays.channels_per_link
        self._way = (plant.link * sides + np.arange(len(plant.link)) % sides).tolist()
        self._fibres: dict[int, list[int]] = {}
        for channel, way in enumerate(self._way):
            self._fibres.setdefault(way, []).append(channel)
        self.reached = lru_cache(2**14)(self._reached)
        self._routes = lru_cache(2**16)(self._shortest)
        self._listed = lru_cache(2**12)(self._list)
        self._is_small = len(self._fibres) == len(self._way) <= _SMALL
        self._closure = Closure(self._out, len(self._way)) if self._size <= MOST_NODES else None
        self.reset(wavelengths)

    def reset(self, wavelengths: int) -> None:
        """Start again, with no lightpath."""
        free = self._plant.owners(wavelengths) == FREE
        self.free = [int.from_bytes(np.packbits(row, bitorder="little").tobytes(), "little") for row in free]
        self._loads, self._uses = [0] * (1 + max(self._way, default=0)), [0] * wavelengths

    def take(self, light: Light, sign: int = 1) -> None:
        """Light a lightpath, or with a `sign` of -1 release it."""
        for channel, colour in zip(*light, strict=True):
            self.free[colour] ^= 1 << channel
            self._loads[self._way[channel]] += sign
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
        by_hops = defaultdict[int, list[tuple[Path, int]]](list)
        for free in dict.fromkeys(self.free):
            for path in self._shortest_on(free, source, target):
                by_hops[len(path)].append((path, free))
        best, fewest, load = None, self._size, lambda channel: self._loads[self._way[channel]]
        for hops in sorted(by_hops):
            for path, free in sorted(by_hops[hops], key=lambda one: (max(map(load, one[0])), self.random.random())):
                if (splits := self._splits(free, path)) < fewest:
                    best, fewest = Light(path, (self.free.index(free),) * hops), splits
                    if not splits:
                        return best
        return best

    def _shortest_on(self, free: int, source: int, target: int) -> list[Path]:
        if not self.reached(free)[source] >> target & 1:
            return []
        if self._is_small:
            listed, taken, paths = self._listed(source, target), ~free, []
            for mask, path in listed:
                if not mask & taken:
                    paths.append(path)
                    if len(paths) == self._alternates:
                        return paths
            if paths and len(listed) < _LISTED:
                return paths
        return self._routes(free, source, target, (), self._alternates)

    def _list(self, source: int, target: int) -> list[tuple[int, Path]]:
        paths = self._shortest((1 << len(self._way)) - 1, source, target, (), _LISTED)
        return [(sum(1 << channel for channel in path), path) for path in paths]

    def _on(self, path: Path, colour: int) -> Light | None:
        """The path on a wavelength, over whichever fibres have it free."""
        free = self.free[colour]
        channels = [next((fibre for fibre in self._fibres[self._way[step]] if free >> fibre & 1), -1) for step in path]
        return None if -1 in channels else Light(tuple(channels), (colour,) * len(path))

    def _rated(
        self, source: int, target: int, limits: tuple[float, ...]
    ) -> Iterator[tuple[int, int, int, float, Light]]:
        seen = set()
        for colour, free in enumerate(self.free):
            # Wavelengths with the same free channels are alike.
            if free not in seen and self.reached(free)[source] >> target & 1:
                seen.add(free)
                for path in self._routes(free, source, target, limits, self._alternates):
                    splits = self._splits(free, path)
                    congestion = max(self._loads[self._way[channel]] for channel in path)
                    yield splits, len(path), congestion, self.random.random(), Light(path, (colour,) * len(path))

    def _splits(self, free: int, path: Path) -> int:
        return self._islands(free & ~sum(1 << channel for channel in path)) - self._islands(free)

    def _islands(self, free: int) -> int:
        """Nodes reach the same nodes exactly if they reach each other."""
        return len(set(self.reached(free)))

    def _reached(self, free: int) -> tuple[int, ...]:
        """For each node, the nodes that it reaches over free channels."""
        if self._closure:
            return self._closure(free)
        reached = [1 << node for node in range(self._size)]
        waiting = deque(range(self._size))
        while waiting:
            node = waiting.popleft()
            for other, channel in self._into[node]:
                if free >> channel & 1 and reached[node] & ~reached[other]:
                    reached[other] |= reached[node]
                    waiting.appendleft(other)
        return tuple(reached)

    def _shortest(self, free: int, source: int, target: int, limits: tuple[float, ...], count: int) -> list[Path]:
        return list(islice(self._paths(free, source, target, limits), count))

    def _paths(self, free: int, source: int, target: int, limits: tuple[float, ...]) -> Iterator[Path]:
        """Simple paths by rising hops, over one fibre of each link."""
        hops, waiting = {target: 0}, deque([target])
        while waiting:
            for other, channel in self._into[node := waiting.popleft()]:
                if free >> channel & 1 and other not in hops:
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
            steps = {
                self._way[channel]: (other, channel)
                for other, channel in reversed(self._out[node])
                if free >> channel & 1
            }
            for other, channel in steps.values():
                if other in hops and not passed >> other & 1:
                    heapq.heappush(
                        heap, (len(path) + 1 + hops[other], hops[other], (*path, channel), other, passed | 1 << other)
                    )
