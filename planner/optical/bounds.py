"""Bounds from cuts and from the split LP. Both ignore continuity and reach, which only makes them safer."""

import math
from bisect import bisect_left

import numpy as np

from planner.algorithms.certificates.cut_search import CutFinder
from planner.algorithms.certificates.cuts import crosses
from planner.algorithms.certificates.metrics import SIMPLEST_FIRST, find_metric
from planner.algorithms.certificates.prover import Prover
from planner.algorithms.lagrangian_ascent import Ascent
from planner.engine.goal import Goal
from planner.graph.arrays import Arrays, Demands, resized, to_arrays
from planner.graph.fibres import FREE, Plant
from planner.problem.optics import as_capacities
from planner.problem.plan import Proof
from planner.problem.records import MOST_WAVELENGTHS
from planner.runtime.clock import Clock
from planner.runtime.compiled import Floats, Ints

_SLICES = 250


class Bounds:
    """The `fewest` wavelengths that could carry the `members`, and the `prices` of the arcs."""

    def __init__(self, plant: Plant, members: Ints, clock: Clock) -> None:
        self._plant, self._members, self._arrays = plant, members, _by_pair(plant.arrays, members)
        arrays = self._arrays
        ascent = _climbed(Goal("min-utilization", arrays, np.arange(len(arrays.demands.source))), clock)
        self.prices = ascent.relaxation.prices
        self.fewest = self._least_for(self.prices, ascent.relaxation.bound * float(self.prices.sum()))
        finder = CutFinder(arrays)
        list(finder.search(self.prices, None, 2))
        for _, inside in finder.tightest(3):
            need = arrays.demands.bandwidth[crosses(arrays, inside, *arrays.demands[:2])].sum()
            self.fewest = max(
                self.fewest,
                self._least_for(crosses(arrays, inside, arrays.graph.tail, arrays.graph.head).astype(np.float64), need),
            )

    def most(self, wavelengths: int, clock: Clock) -> tuple[int, Floats]:
        """The most lightpaths that so many wavelengths could carry, and the prices that show it."""
        arrays = resized(self._arrays, (self._plant.owners(wavelengths) == FREE).sum(axis=0))
        # Each pair is one demand here, so no step may be read into their sizes.
        goal = _Divisible(
            "max-admitted", arrays, np.arange(len(arrays.demands.source)), weight=arrays.demands.bandwidth
        )
        relaxation = _climbed(goal, clock).relaxation
        return len(self._members) - math.ceil(relaxation.bound), relaxation.prices

    def certificate(self, clock: Clock) -> Proof | None:
        """Why the wavelengths that are given are too few: a cut if one shows it, or else a metric."""
        plant = self._plant
        arrays = to_arrays(as_capacities(plant.instance, plant.optics))
        sides, prices = arrays.arcs_per_link, np.zeros(len(arrays.graph.tail))
        np.maximum.at(prices, plant.link * sides + np.arange(len(plant.link)) % sides, self.prices)
        for search in (
            Prover(arrays).cut(prices, arrays.graph.capacity, 30),
            find_metric(arrays, prices, SIMPLEST_FIRST),
        ):
            for proof in search:
                if proof or clock.stopped():
                    return proof
        return None

    def _least_for(self, prices: Floats, need: float) -> int:
        """The fewest wavelengths whose free arcs are worth `need` at these prices."""
        if not (prices.any() and need > 0):
            return 0
        if self._plant.is_symmetric:
            return math.ceil(need / float(prices.sum()) * (1 - 1e-12))
        enough = lambda count: float((self._plant.owners(count) == FREE).sum(axis=0) @ prices) >= need * (1 - 1e-12)  # noqa: E731
        return bisect_left(range(2 * MOST_WAVELENGTHS), True, key=enough)


class _Divisible(Goal):
    step = 1


def _by_pair(arrays: Arrays, members: Ints) -> Arrays:
    size = arrays.node_count
    pairs, counts = np.unique(
        arrays.demands.source[members] * size + arrays.demands.target[members], return_counts=True
    )
    return Arrays(arrays.instance, arrays.graph, Demands(pairs // size, pairs % size, counts), 0, False)


def _climbed(goal: Goal, clock: Clock) -> Ascent:
    ascent = Ascent(goal)
    for _ in range(_SLICES):
        ascent.advance()
        if ascent.converged or clock.stopped():
            break
    return ascent
