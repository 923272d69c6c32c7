"""Looks for the simplest proof that the demands do not fit: a cut, then a packing argument, then a metric."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from planner.algorithms.certificates.cut_search import CutFinder
from planner.algorithms.certificates.cuts import cut_certificate, find_packing
from planner.algorithms.certificates.diversity import find_diversity
from planner.algorithms.certificates.metrics import FINE, find_metric, find_plain_metric
from planner.engine.problem import Problem
from planner.engine.resources import DiversePair
from planner.problem.plan import Cut, Diversity, Metric, Packing, Proof
from planner.runtime.compiled import Floats, Ints

NEARLY_FULL = 1 - 1e-12  # a cut that floats rate so tight is added up exactly

_CUT_SLICES = 16
_MOST_PACKING_CANDIDATES = 200
_DEMANDS_READ_FOR_PACKING = 2_000_000


class Prover:
    """Each of its searches yields None after each slice of work, and at last its proof, if it has one.

    Cuts and packing arguments go by bandwidth alone, in which a backup is one more demand. A hose may cross a cut by
    several links, so it counts in cuts but is not packed.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._relaxed = problem.by_bandwidth_alone()
        self.finder = CutFinder(self._relaxed, problem.uneven)
        self._tried_regions: set[bytes] = set()
        self._tried_pairs: set[DiversePair] = set()

    def cut(self, prices: Floats | None, residual: Ints | None, slices: int) -> Iterator[Cut | None]:
        """Search along `prices`, and through the islands of the arcs' `residual` capacities."""
        for _ in self.finder.search(prices, residual, slices):
            if self._overloaded_cut():
                break
            yield None
        if proof := self._overloaded_cut():
            yield proof

    def packing(self) -> Iterator[Packing | None]:
        """Try the tightest cuts so far."""
        count = min(_MOST_PACKING_CANDIDATES, 1 + _DEMANDS_READ_FOR_PACKING // (self._relaxed.demand_count + 1))
        regions = [inside for _, inside in self.finder.tightest(count)]
        return find_packing(self._relaxed, regions, self._tried_regions)

    def examine(self, prices: Floats, residual: Ints | None) -> Iterator[Proof | None]:
        """Try every kind of proof in turn, given a negotiation's prices and the `residual` of each resource."""
        arc_residual = None if residual is None else residual[: self._problem.arc_count].clip(0)
        searches = (
            lambda: self._diversity(residual),
            lambda: self.cut(prices, arc_residual, _CUT_SLICES),
            self.packing,
            lambda: self._metric(prices),
        )
        for proof in chain.from_iterable(search() for search in searches):
            yield proof
            if proof:
                return

    def _diversity(self, residual: Ints | None) -> Iterator[Diversity | None]:
        """Try, once each, the pairs of demands that share what they may not."""
        problem = self._problem
        if problem.constraints is None or residual is None:
            return
        overloaded = np.flatnonzero(residual[problem.arc_count :] < 0) + problem.arc_count
        pairs = set(filter(None, map(problem.constraints.counted.pair_of, overloaded.tolist()))) - self._tried_pairs
        self._tried_pairs |= pairs
        yield from find_diversity(problem, sorted(pairs))

    def _metric(self, prices: Floats) -> Iterator[Metric | None]:
        yield from find_plain_metric(self._problem, prices, FINE)
        if self._problem.has_own_constraints:
            yield from find_metric(self._problem, prices, FINE)

    def _overloaded_cut(self) -> Cut | None:
        for tightness, inside in self.finder.tightest(1):
            if tightness > NEARLY_FULL:
                cut = cut_certificate(self._problem.instance, inside)
                return cut if cut.demand > cut.capacity else None
        return None
