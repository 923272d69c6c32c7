"""Bounds from cuts and from the split LP. Both ignore continuity and reach, which only makes them safer."""

import math
from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

from planner.algorithms.certificates.cut_search import CutFinder
from planner.algorithms.certificates.cuts import crosses
from planner.algorithms.certificates.metrics import SIMPLEST_FIRST, find_metric
from planner.algorithms.certificates.prover import Prover
from planner.algorithms.split_bounds import least_rejected, least_utilization
from planner.engine.problem import unconstrained
from planner.engine.run import Run
from planner.engine.runner import Rounds, run_rounds
from planner.graph.arrays import Arrays, Demands, resized, to_arrays
from planner.optical.requests import Requests
from planner.problem.optics import as_capacities
from planner.problem.plan import Proof
from planner.problem.records import MOST_WAVELENGTHS
from planner.runtime.compiled import Floats, Ints

_BOUND_CUT_SLICES = 2  # of the search for cuts, for a bound
_PROOF_CUT_SLICES = 30  # and for a certificate
_CUTS_TRIED = 3
_SAFETY = 1 - 1e-12  # takes the rounding of floats off a bound


class Bounds:
    """The `fewest_wavelengths` that could carry the members, and the `prices` of the arcs in the split LP."""

    def __init__(self, requests: Requests, run: Run) -> None:
        self._network = requests.network
        self._arrays = _by_pair(requests.network.arrays, requests.members)
        utilization, self.prices = least_utilization(self._arrays, run)
        metrics = [(self.prices, utilization * float(self.prices.sum())), *_tightest_cuts(self._arrays, self.prices)]
        self.fewest_wavelengths = max(self._wavelengths_worth(need, prices) for prices, need in metrics)

    def least_left_out(self, wavelengths: int, run: Run) -> tuple[int, Floats]:
        """Return how many members so many wavelengths must leave out, and the prices that show it."""
        left_out, prices = least_rejected(resized(self._arrays, self._network.free_counts(wavelengths)), run)
        return math.ceil(left_out), prices

    def certificate(self, run: Run) -> Proof | None:
        """Return why the wavelengths that are given are too few: a cut if one shows it, or else a metric."""
        network = self._network
        if network.optics.wavelengths is None or self.fewest_wavelengths <= network.optics.wavelengths:
            return None
        arrays = to_arrays(as_capacities(network.instance, network.optics))
        prices = np.zeros(arrays.arc_count)
        np.maximum.at(prices, network.link_arc, self.prices)
        found: list[Proof] = []

        def rounds() -> Rounds:
            for proof in _proof_search(arrays, prices):
                if proof:
                    found.append(proof)
                    return
                yield ()

        run_rounds(rounds(), run)
        return found[0] if found else None

    def _wavelengths_worth(self, need: float, prices: Floats) -> int:
        """Return the fewest wavelengths whose free arcs are worth `need` at these prices."""
        if not (prices.any() and need > 0):
            return 0
        if self._network.is_symmetric:
            return math.ceil(need / float(prices.sum()) * _SAFETY)

        def is_enough(wavelengths: int) -> bool:
            return float(self._network.free_counts(wavelengths) @ prices) >= need * _SAFETY

        return bisect_left(range(2 * MOST_WAVELENGTHS), True, key=is_enough)


def _by_pair(arrays: Arrays, members: Ints) -> Arrays:
    """Return the arrays that have one demand for each pair of nodes, as large as the members between them."""
    size = arrays.node_count
    keys = arrays.demands.source[members] * size + arrays.demands.target[members]
    pairs, counts = np.unique(keys, return_counts=True)
    return Arrays(arrays.instance, arrays.graph, Demands(pairs // size, pairs % size, counts), 0, False)


def _tightest_cuts(arrays: Arrays, prices: Floats) -> Iterator[tuple[Floats, float]]:
    """Yield a few tight cuts, each as a price of 1 on its arcs and the bandwidth that must cross it."""
    finder = CutFinder(arrays)
    for _ in finder.search(prices, None, _BOUND_CUT_SLICES):
        pass
    for _, inside in finder.tightest(_CUTS_TRIED):
        is_cut = crosses(arrays, inside, arrays.graph.tail, arrays.graph.head)
        must_cross = crosses(arrays, inside, arrays.demands.source, arrays.demands.target)
        yield is_cut.astype(np.float64), arrays.demands.bandwidth[must_cross].sum()


def _proof_search(arrays: Arrays, prices: Floats) -> Iterator[Proof | None]:
    """Yield None after each slice of work, or a proof that the demands do not fit. Cuts are tried first."""
    problem = unconstrained(arrays)
    yield from Prover(problem).cut(prices, arrays.graph.capacity, _PROOF_CUT_SLICES)
    yield from find_metric(problem, prices, SIMPLEST_FIRST)
