"""The free wavelengths of a fibre network, as lightpaths come and go.

A wavelength's free arcs are a bit mask, here called its *layer*, so its islands and routes can be remembered by it.
"""

import math
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from planner.graph.arrays import steps_of
from planner.graph.fibres import FREE, FibreNetwork, Lightpath
from planner.graph.simple_paths import Lengths, Limit, OutOfSteps, Path, StepBudget, distances_from, simple_paths
from planner.optical.reachability import reachability

_MOST_STEPS = 20_000  # of one search for routes

# How many answers are remembered.
_KNOWN_LAYERS = 2**14
_KNOWN_ISLAND_COUNTS = 2**10
_KNOWN_LENGTHS = 2**10
_KNOWN_DISTANCES = 2**12
_KNOWN_ROUTES = 2**16


class Request(NamedTuple):
    """The ends of a lightpath, and its row of the network's `limits` if it has one."""

    source: int
    target: int
    limits: tuple[float, ...] = ()


class Spectrum:
    """`free` has each wavelength's layer, and `uses` the number of arcs on which it is taken.

    `out` has the network's steps, and `all_arcs` is the layer of a wavelength that is free everywhere.
    """

    def __init__(self, network: FibreNetwork, wavelengths: int) -> None:
        self._network = network
        self._link_arc: list[int] = network.link_arc.tolist()
        self._fibres: dict[int, list[int]] = {}  # by direction of a link
        for arc, link_arc in enumerate(self._link_arc):
            self._fibres.setdefault(link_arc, []).append(arc)
        self.has_parallel_fibres = len(self._fibres) < len(self._link_arc)
        self.all_arcs = (1 << len(self._link_arc)) - 1
        self.out = steps_of(network.arrays.graph.out)
        self._into = steps_of(network.arrays.graph.into)
        self._spend: list[list[float]] = network.spend.T.tolist()

        self.reached = lru_cache(_KNOWN_LAYERS)(reachability(self.out, self._into, len(self._link_arc)))
        self.shortest_routes = lru_cache(_KNOWN_ROUTES)(self._find_shortest_routes)
        self._island_count = lru_cache(_KNOWN_ISLAND_COUNTS)(self._count_islands)
        self._lengths = lru_cache(_KNOWN_LENGTHS)(self._find_lengths)
        self._hops_to_go = lru_cache(_KNOWN_DISTANCES)(self._find_hops_to_go)
        self._spend_to_go = lru_cache(_KNOWN_DISTANCES)(self._find_spend_to_go)
        self.reset(wavelengths)

    def reset(self, wavelengths: int) -> None:
        """Start again with so many wavelengths, and no lightpath."""
        is_free = self._network.owners(wavelengths) == FREE
        self.free = [int.from_bytes(np.packbits(row, bitorder="little").tobytes(), "little") for row in is_free]
        self.uses = [0] * wavelengths
        self._loads = [0] * (1 + max(self._link_arc, default=0))  # by direction of a link

    def take(self, lightpath: Lightpath) -> None:
        """Set up a lightpath on free wavelengths."""
        self._flip(lightpath, 1)

    def release(self, lightpath: Lightpath) -> None:
        """Take down a lightpath."""
        self._flip(lightpath, -1)

    def congestion(self, path: Path) -> int:
        """Return the most lightpaths on any link of a path, over all of its fibres."""
        loads = self._loads
        link_arc = self._link_arc
        return max([loads[link_arc[arc]] for arc in path])

    def islands_split(self, layer: int, path: Path) -> int:
        """Return how many more islands a layer has once a path is taken."""
        path_arcs = sum([1 << arc for arc in path])
        return self._island_count(layer & ~path_arcs) - self._island_count(layer)

    def on_wavelength(self, path: Path, wavelength: int) -> Lightpath | None:
        """Return the lightpath along the links of a path, over the first fibres that have a wavelength free."""
        layer = self.free[wavelength]
        arcs = []
        for arc in path:
            for fibre in self._fibres[self._link_arc[arc]]:
                if layer >> fibre & 1:
                    arcs.append(fibre)
                    break
            else:
                return None
        return Lightpath(tuple(arcs), (wavelength,) * len(path))

    def _flip(self, lightpath: Lightpath, change: int) -> None:
        for arc, wavelength in zip(*lightpath, strict=True):
            self.free[wavelength] ^= 1 << arc
            self._loads[self._link_arc[arc]] += change
            self.uses[wavelength] += change

    def _count_islands(self, layer: int) -> int:
        # Nodes reach the same nodes exactly if they reach each other.
        return len(set(self.reached(layer)))

    def _find_shortest_routes(self, layer: int, request: Request, count: int) -> list[Path]:
        """Return up to `count` routes in a layer that keep the request's limits, by rising hops."""
        source, target, _ = request
        limits = [
            Limit(self._spend[kind], self._spend_to_go(kind, target), most)
            for kind, most in enumerate(request.limits)
            if most < math.inf
        ]
        lengths = self._lengths(layer)
        to_go = self._hops_to_go(layer, target)
        budget = StepBudget(_MOST_STEPS)
        paths = simple_paths(self.out, source, target, lengths, to_go, limits=limits, ties_by_arcs=True, budget=budget)
        routes = []
        with suppress(OutOfSteps):
            for _, path in islice(paths, count):
                routes.append(path)
        return routes

    def _find_lengths(self, layer: int) -> Lengths:
        """Return a length of 1 for the first free fibre of each link's direction. All other arcs are closed."""
        lengths = [math.inf] * len(self._link_arc)
        for fibres in self._fibres.values():
            for arc in fibres:
                if layer >> arc & 1:
                    lengths[arc] = 1
                    break
        return lengths

    def _find_hops_to_go(self, layer: int, target: int) -> Lengths:
        return distances_from(self._into, target, self._lengths(layer))

    def _find_spend_to_go(self, kind: int, target: int) -> Lengths:
        return distances_from(self._into, target, self._spend[kind])
