"""The route of each attempt at a lightpath, under the five policies of Toku's thesis."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import cycle, islice

from planner.graph.simple_paths import OutOfSteps, Path, StepBudget, distances_from, simple_paths
from planner.routing import qos_paths
from planner.simulation.network import SimulatedNetwork

_MOST_STEPS = 100_000  # of the search for one pair's routes
_KNOWN_PAIRS = 2**14
_KNOWN_TARGETS = 2**10
_KEPT_IN_ORDER = {"far-ll": 0, "far-1sp-ll": 1}  # so many routes keep their place, and the rest go by their load


class Alternates:
    """The routes that a source tries under a `policy`, in so many `attempts`."""

    def __init__(self, network: SimulatedNetwork, policy: str, attempts: int) -> None:
        self._network = network
        self._policy = policy
        self._count = 1 if policy == "sp" else attempts
        self._shortest_routes = lru_cache(_KNOWN_PAIRS)(self._find_shortest_routes)
        self._hops_to = lru_cache(_KNOWN_TARGETS)(self._find_hops_to)

    def routes(self, source: int, target: int, loads: Sequence[int]) -> Iterator[Path]:
        """Return a route for each attempt, without end if there is any. `loads` may change meanwhile."""
        if self._policy == "least-loaded":
            return self._least_loaded(source, target, loads)
        paths = self._shortest_routes(source, target)
        kept = _KEPT_IN_ORDER.get(self._policy, len(paths))
        by_load = sorted(paths[kept:], key=lambda path: max(loads[arc] for arc in path))
        return cycle(paths[:kept] + by_load)

    def _least_loaded(self, source: int, target: int, loads: Sequence[int]) -> Iterator[Path]:
        """Yield the route whose busiest arc has the least load, searched anew each time: a widest path."""
        find = self._network.finder(source, target)
        while True:
            widths = [-float(load) for load in loads]
            path = qos_paths.lowest_level(find, widths, min(widths), widths)
            if not path:
                return
            yield path

    def _find_shortest_routes(self, source: int, target: int) -> list[Path]:
        network = self._network
        budget = StepBudget(_MOST_STEPS)
        paths = simple_paths(network.out, source, target, network.hops, self._hops_to(target), budget=budget)
        routes = []
        with suppress(OutOfSteps):
            for _, path in islice(paths, self._count):
                routes.append(path)
        return routes

    def _find_hops_to(self, target: int) -> list[float]:
        return distances_from(self._network.into, target, self._network.hops)
