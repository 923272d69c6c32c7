"""The choice of one lightpath's route and wavelength: BI-RWA and the four baselines. None uses converters.

======  ========================================================================================================
BI-RWA  of K shortest routes on each wavelength: the fewest islands split off, then hops, then congestion
FR      one fixed shortest route;  AR: any of the shortest routes, in a fixed order
FF      the first free wavelength;  MU: the most used in the network;  RAN: any
======  ========================================================================================================
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cache
from itertools import groupby
from random import Random
from typing import NamedTuple

from planner.graph.fibres import NO_HOPS, Lightpath
from planner.graph.simple_paths import Path
from planner.optical.spectrum import Request, Spectrum
from planner.problem.errors import InputError

ALTERNATES = 3  # BI-RWA's K, by default

_MOST_SHORTEST_ROUTES = 32  # that AR tries
_MOST_LISTED_NODES = 16  # up to which BI-RWA lists a source's routes once for all wavelengths
_MOST_LISTED_ROUTES = 3000  # from one source

_Candidates = list[tuple[Path, int]]  # routes of equal hops, each with its layer
_RouteList = list[list[list[tuple[Path, int]]]]  # by target and hops: routes, each with its arcs as a mask


class Policy(ABC):
    """Chooses lightpaths on a spectrum, which the caller keeps up to date."""

    def __init__(self, spectrum: Spectrum, seed: int) -> None:
        self._spectrum = spectrum
        self.random = Random(seed)

    @abstractmethod
    def choices(self, request: Request) -> list[Lightpath]:
        """Return what the policy would try between two different nodes, the best first."""

    def best(self, source: int, target: int) -> Lightpath | None:
        """Return the first choice for a request with no limits, or None if it is blocked."""
        if source == target:
            return NO_HOPS
        return self._first_choice(Request(source, target))

    def _first_choice(self, request: Request) -> Lightpath | None:
        choices = self.choices(request)
        return choices[0] if choices else None


class Baseline(Policy):
    """A shortest route of the empty network, and then a wavelength that is free on it. The `name` has both rules."""

    def __init__(self, spectrum: Spectrum, name: str, seed: int) -> None:
        super().__init__(spectrum, seed)
        route_rule, self._wavelength_rule = name.split("-")
        self._route_count = 1 if route_rule == "fr" else _MOST_SHORTEST_ROUTES

    def choices(self, request: Request) -> list[Lightpath]:
        spectrum = self._spectrum
        paths = spectrum.shortest_routes(spectrum.all_arcs, request, self._route_count)
        for path in paths:
            if len(path) > len(paths[0]):
                break
            on_each = [spectrum.on_wavelength(path, wavelength) for wavelength in range(len(spectrum.free))]
            free = [lightpath for lightpath in on_each if lightpath]
            if free:
                return [self._pick_wavelength(free)]
        return []

    def _pick_wavelength(self, free: list[Lightpath]) -> Lightpath:
        if self._wavelength_rule == "ran":
            return self.random.choice(free)
        if self._wavelength_rule == "mu":
            return max(free, key=lambda lightpath: self._spectrum.uses[lightpath.wavelengths[0]])
        return free[0]


class Rank(NamedTuple):
    """How BI-RWA orders its choices, the least first."""

    islands_split: int
    hops: int
    congestion: int


class BiRwa(Policy):
    """Blocking-island RWA, over so many `alternates` on each wavelength. Ties fall at random."""

    def __init__(self, spectrum: Spectrum, alternates: int, seed: int) -> None:
        super().__init__(spectrum, seed)
        self._alternates = alternates
        self._routes_from = cache(self._list_routes)

    def choices(self, request: Request) -> list[Lightpath]:
        ranked = [(rank, self.random.random(), lightpath) for rank, lightpath in self.ranked_choices(request)]
        return [lightpath for _, _, lightpath in sorted(ranked)]

    def ranked_choices(self, request: Request) -> Iterator[tuple[Rank, Lightpath]]:
        """Yield each choice with its rank."""
        spectrum = self._spectrum
        for layer in self._joining_layers(request):
            for path in spectrum.shortest_routes(layer, request, self._alternates):
                rank = Rank(spectrum.islands_split(layer, path), len(path), spectrum.congestion(path))
                yield rank, self._lightpath(path, layer)

    def _first_choice(self, request: Request) -> Lightpath | None:
        """Counting islands is dear, so this goes by hops and congestion, and stops at a route that splits none."""
        spectrum = self._spectrum
        best = None
        fewest_split = math.inf
        for candidates in self._candidates_by_hops(request):
            ranked = [(spectrum.congestion(path), self.random.random(), path, layer) for path, layer in candidates]
            for _, _, path, layer in sorted(ranked):
                split = spectrum.islands_split(layer, path)
                if split < fewest_split:
                    best = self._lightpath(path, layer)
                    fewest_split = split
                if split == 0:
                    return best
        return best

    def _lightpath(self, path: Path, layer: int) -> Lightpath:
        """Return a path on the first wavelength that has this layer. Those with the same layer are alike."""
        return Lightpath(path, (self._spectrum.free.index(layer),) * len(path))

    def _joining_layers(self, request: Request) -> list[int]:
        """Return the distinct layers in which the source reaches the target."""
        spectrum = self._spectrum
        layers = dict.fromkeys(spectrum.free)
        return [layer for layer in layers if spectrum.reached(layer)[request.source] >> request.target & 1]

    def _candidates_by_hops(self, request: Request) -> Iterator[_Candidates]:
        """Return the shortest routes in each distinct layer, in groups of rising hops."""
        listed = self._routes_from(request.source)
        if listed is not None:
            return self._listed_candidates(listed[request.target])
        candidates = [
            (path, layer)
            for layer in self._joining_layers(request)
            for path in self._spectrum.shortest_routes(layer, request, self._alternates)
        ]
        candidates.sort(key=_hops_of)
        return (list(group) for _, group in groupby(candidates, _hops_of))

    def _listed_candidates(self, routes_by_hops: list[list[tuple[Path, int]]]) -> Iterator[_Candidates]:
        """Yield the same from a list of all routes, with no search: a route is free if its mask is in the layer."""
        wanted = dict.fromkeys(self._spectrum.free, self._alternates)  # by layer: how many more routes
        for routes in filter(None, routes_by_hops):
            candidates = []
            for layer, count in wanted.items():
                for path, mask in routes:
                    if count and mask & layer == mask:
                        candidates.append((path, layer))
                        count -= 1
                wanted[layer] = count
            yield candidates

    def _list_routes(self, source: int) -> _RouteList | None:
        """Return all routes from a source, or None if the network is too large for that."""
        out = self._spectrum.out
        if len(out) > _MOST_LISTED_NODES or self._spectrum.has_parallel_fibres:
            return None
        listed: _RouteList = [[[] for _ in out] for _ in out]
        walks: list[tuple[int, int, int, Path]] = [(source, 1 << source, 0, ())]
        for node, visited, mask, path in walks:
            listed[node][len(path)].append((path, mask))
            for neighbour, arc in out[node]:
                if not visited >> neighbour & 1:
                    walks.append((neighbour, visited | 1 << neighbour, mask | 1 << arc, (*path, arc)))
            if len(walks) > _MOST_LISTED_ROUTES:
                return None
        return listed


def new_policy(name: str, spectrum: Spectrum, alternates: int, seed: int) -> Policy:
    """Return the policy of this name."""
    if name == "bi-rwa":
        return BiRwa(spectrum, alternates, seed)
    return Baseline(spectrum, name, seed)


def require_alternates(alternates: int) -> None:
    """Refuse a number of alternates with which BI-RWA would have no route."""
    if alternates < 1:
        raise InputError(f"alternates is {alternates}. Use 1 or more.")


def _hops_of(candidate: tuple[Path, int]) -> int:
    return len(candidate[0])
