"""Bounds from cuts and from the split LP. Both ignore continuity and reach, which only makes them safer.

Each comes with prices of the fibres, from which the checker works it out again.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from functools import partial

import numpy as np

from planner.algorithms.certificates.cut_search import CutFinder
from planner.algorithms.certificates.cuts import crosses
from planner.algorithms.certificates.metrics import SIMPLEST_FIRST, find_metric
from planner.algorithms.certificates.prover import Prover
from planner.algorithms.split_bounds import least_rejected, least_utilization
from planner.engine.certified_bounds import by_link
from planner.engine.incumbent import Certified
from planner.engine.problem import unconstrained
from planner.engine.run import Run
from planner.engine.runner import Rounds, run_rounds
from planner.graph.arrays import Arrays, Demands, resized, to_arrays
from planner.optical.requests import Requests
from planner.problem.bound_proofs.wavelengths import FibrePrices
from planner.problem.optics import as_capacities
from planner.problem.plan import Proof
from planner.problem.records import MOST_WAVELENGTHS
from planner.runtime.compiled import Floats, Ints, Marks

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
        # A cut comes first, since it is the plainer proof where the LP shows no more.
        metrics = [*_tightest_cuts(self._arrays, self.prices), (self.prices, utilization * float(self.prices.sum()))]
        bounds = [self._wavelengths_worth(need, prices) for prices, need in metrics]
        self.fewest_wavelengths = max(bounds)
        self._proving_prices, _ = metrics[bounds.index(self.fewest_wavelengths)]

    def proof_of_fewest(self) -> FibrePrices:
        """Return the prices that show `fewest_wavelengths`."""
        return self._proof(self._proving_prices, np.ones(len(self.prices), bool))

    def least_left_out(self, wavelengths: int, run: Run) -> tuple[Certified, Floats]:
        """Return how many members must be left out on fewer than `fewest_wavelengths`, and the LP's prices."""
        free = self._network.free_counts(wavelengths)
        left_out, prices = least_rejected(resized(self._arrays, free), run)
        if left_out <= 1:
            return Certified(1, self.proof_of_fewest), prices
        return Certified(math.ceil(left_out), partial(self._proof, prices, free > 0)), prices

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

    def _proof(self, prices: Floats, is_open: Marks) -> FibrePrices:
        """Return for each direction of a link the price of its cheapest open fibre, which is all that a path pays."""
        network = self._network
        cheapest = np.full(len(network.instance.links) * network.arrays.arcs_per_link, np.inf)
        np.minimum.at(cheapest, network.link_arc[is_open], prices[is_open])
        return FibrePrices(by_link(network.arrays, np.where(np.isinf(cheapest), 0.0, cheapest)))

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
