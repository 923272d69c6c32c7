"""FCRAIN under several concave metrics, through connectivity clusters (Frei et al., VIII).

A cluster is an island for a vector of requirements: bandwidth, trust, and the links that a demand may take at all,
with a connection to spare. Forward checking asks that each waiting demand's ends share one. Clusters are only partly
ordered, so there are two ways to say which is the lowest that holds a demand:

=============  ========================================================================================
serialization  the highest bandwidth that joins its ends, and at that bandwidth the highest trust
combination    the clusters of the highest bandwidth and of the highest trust, taken together
=============  ========================================================================================

The demand with the fewest levels to spare goes first (DVO-NL), and its routes inside that cluster before all others
(LL). The search is complete, and runs in plain Python.
"""

import math
from bisect import bisect_left
from collections.abc import Generator, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from planner.algorithms.algorithm import Algorithm, Verdict
from planner.engine.enumeration import RouteEnumerator
from planner.engine.problem import Problem
from planner.engine.runner import INCOMPLETE
from planner.graph.routes import Routes
from planner.graph.simple_paths import OutOfSteps, Path
from planner.problem.numbers import Number
from planner.problem.plan import Search

_STEPS_A_DEMAND = 10**6  # in listing its routes
_ARCS_A_SLICE = 400  # summed over the demands that a slice rates


class _Rating(NamedTuple):
    """A waiting demand. The least goes first."""

    spare_levels: tuple[int, ...]
    negated_bandwidth: int
    demand: int
    in_lowest_cluster: list[float]  # lengths by arc, infinite outside
    anywhere: list[float]


class ClusterSearch(Algorithm):
    """The backtracking search, with clusters in the `order` ``serialization`` or ``combination``."""

    def __init__(self, problem: Problem, order: str) -> None:
        self._problem = problem
        self._network = problem.network
        self._combines = order == "combination"
        self._bandwidths: list[int] = problem.demands.bandwidth.tolist()
        self._trusts = [link.trust or 0 for link in self._network.links]
        self._bandwidth_levels = sorted(set(self._bandwidths))
        self._trust_levels = sorted(set(self._trusts))[1:]
        self._residual = problem.capacity.copy()
        self._assignment: dict[int, Path] = {}
        self._deepest: dict[int, Path] = {}
        self._routes_tried = 0
        self._backtracks = 0
        self._steps = self._search()

    def advance(self) -> Verdict | None:
        try:
            for _ in range(1 + _ARCS_A_SLICE // (self._problem.arc_count + 1)):
                if verdict := next(self._steps):
                    return verdict
        except OutOfSteps:
            return Verdict(None, stopped=INCOMPLETE)
        return None

    def best(self) -> Routes:
        return self._problem.routed(self._deepest)

    def counts(self) -> dict[str, int]:
        return {"routes": self._routes_tried, "backtracks": self._backtracks}

    def progress(self) -> str:
        return f"{len(self._deepest):,} of {self._problem.demand_count:,} demands placed at once"

    def _search(self) -> Iterator[Verdict | None]:
        """Yield None after each step, and at last the verdict."""
        stack: list[tuple[int, Iterator[Path]]] = []
        while len(self._assignment) < self._problem.demand_count:
            rating = yield from self._most_constrained()
            if rating is not None:
                stack.append((rating.demand, self._routes_of(rating)))
            while stack and not self._try_next_route(*stack[-1]):
                stack.pop()
            if not stack:
                yield Verdict("fcrain", proof=Search("fcrain"))
            if len(self._assignment) > len(self._deepest):
                self._deepest = dict(self._assignment)
        yield Verdict("fcrain", routes=self.best())

    def _try_next_route(self, demand: int, routes: Iterator[Path]) -> bool:
        """Take a demand off its route, and put it on the next. Returns whether it has one."""
        if demand in self._assignment:
            self._load(demand, self._assignment.pop(demand), -1)
            self._backtracks += 1
        # Open arcs may still be too narrow for a hose, which only its whole tree tells.
        route = next((route for route in routes if self._problem.fits(demand, route, self._residual)), None)
        if route is None:
            return False
        self._assignment[demand] = route
        self._load(demand, route, 1)
        self._routes_tried += 1
        return True

    def _load(self, demand: int, route: Path, sign: int) -> None:
        taken = self._problem.takings_of(demand, self._problem.resources_of(demand, route))
        self._residual[taken.resource] -= sign * taken.amount

    def _most_constrained(self) -> Generator[None, None, _Rating | None]:
        """Return the demand to route next, or None if one that waits has no cluster. Yields after rating each."""
        ratings = []
        for demand in range(self._problem.demand_count):
            if demand in self._assignment:
                continue
            lengths = self._open_lengths(demand)
            yield
            if not self._joins(demand, lengths):
                return None
            spare_levels, lowest = self._lowest_cluster(demand, lengths)
            ratings.append(_Rating(spare_levels, -self._bandwidths[demand], demand, lowest, lengths))
        return min(ratings)

    def _open_lengths(self, demand: int) -> list[float]:
        """Return 1 for each arc that a demand may take now, and infinity for the others."""
        problem = self._problem
        is_open = problem.wide_arcs(demand, self._residual[: problem.arc_count])
        if problem.has_counted_resources:
            is_full = self._residual < problem.count_weight
            is_open &= [not is_full[list(problem.resources_of(demand, [arc]))[1:]].any() for arc in range(len(is_open))]
        return self._network.open_lengths(problem.instance.demands[demand], np.where(is_open, 1, np.inf).tolist())

    def _routes_of(self, rating: _Rating) -> Iterator[Path]:
        problem = self._problem
        if problem.is_pinned[rating.demand]:
            assert problem.old_routes is not None
            old_route = problem.arcs_taken(problem.old_routes, np.array([rating.demand]))[0] or ()
            if all(rating.anywhere[arc] < math.inf for arc in old_route):
                yield old_route
            return
        demand = problem.instance.demands[rating.demand]
        enumerators = (
            RouteEnumerator(self._network, demand, lengths, _STEPS_A_DEMAND)
            for lengths in (rating.in_lowest_cluster, rating.anywhere)
        )
        seen = set()
        for ways in chain.from_iterable(enumerator.every() for enumerator in enumerators):
            if ways not in seen:
                seen.add(ways)
                yield sum(ways, ())

    def _lowest_cluster(self, demand: int, lengths: list[float]) -> tuple[tuple[int, ...], list[float]]:
        """Return how many levels a demand has to spare, and the lengths inside its lowest cluster."""
        wider = [level for level in self._bandwidth_levels if level > self._bandwidths[demand]]
        residual = self._residual[: self._problem.arc_count].tolist()
        by_bandwidth, wide = self._climb(demand, lengths, residual, wider)
        if self._combines:
            by_trust, trusted = self._climb(demand, lengths, self._trusts, self._trust_levels)
            return (by_bandwidth + by_trust,), list(map(min, wide, trusted))
        by_trust, trusted = self._climb(demand, wide, self._trusts, self._trust_levels)
        return (by_bandwidth, by_trust), trusted

    def _climb(
        self, demand: int, lengths: list[float], offered: Sequence[Number], levels: Sequence[Number]
    ) -> tuple[int, list[float]]:
        """Return at how many of the rising `levels` the demand's ends stay joined, and the lengths at the last."""

        def at_level(level: Number) -> list[float]:
            return [length if has >= level else math.inf for length, has in zip(lengths, offered, strict=True)]

        joined = bisect_left(levels, True, key=lambda level: not self._joins(demand, at_level(level)))
        return joined, at_level(levels[joined - 1]) if joined else lengths

    def _joins(self, position: int, lengths: list[float]) -> bool:
        network = self._network
        demand = self._problem.instance.demands[position]
        source = network.position[demand.source]
        targets = (network.position[end] for end in (demand.target, *demand.targets))
        return all(network.distances_to(target, lengths)[source] < math.inf for target in targets)
