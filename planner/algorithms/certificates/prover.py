"""Looks for the simplest proof that the demands do not fit: a cut, then a packing argument, then a metric."""

from collections.abc import Iterator

from planner.algorithms.certificates.cut_search import CutFinder
from planner.algorithms.certificates.cuts import cut_certificate, find_packing
from planner.algorithms.certificates.metrics import FINE, find_metric
from planner.graph.arrays import Arrays
from planner.problem.plan import Cut, Metric, Packing
from planner.runtime.compiled import Floats, Ints

_PACKING_CANDIDATES = 200


class Prover:
    """Each of its searches yields None after each slice of work, and at last its proof, if it has one."""

    def __init__(self, arrays: Arrays) -> None:
        self._arrays, self.finder, self._tried = arrays, CutFinder(arrays), set[bytes]()

    def cut(self, prices: Floats | None, room: Ints | None, slices: int) -> Iterator[Cut | None]:
        """Search along `prices`, and through the islands of `room`."""
        for _ in self.finder.search(prices, room, slices):
            if self._overloaded():
                break
            yield None
        if proof := self._overloaded():
            yield proof

    def packing(self) -> Iterator[Packing | None]:
        """Try the tightest cuts so far."""
        count = min(_PACKING_CANDIDATES, 1 + 2_000_000 // (len(self._arrays.demands.source) + 1))
        return find_packing(self._arrays, [inside for _, inside in self.finder.tightest(count)], self._tried)

    def examine(self, prices: Floats, room: Ints | None) -> Iterator[Cut | Packing | Metric | None]:
        """All three in turn."""
        for search in (
            lambda: self.cut(prices, room, 16),
            self.packing,
            lambda: find_metric(self._arrays, prices, FINE),
        ):
            for proof in search():
                yield proof
                if proof:
                    return

    def _overloaded(self) -> Cut | None:
        for tightness, inside in self.finder.tightest(1):
            if tightness > 1 - 1e-12 and (cut := cut_certificate(self._arrays.instance, inside)).demand > cut.capacity:
                return cut
        return None
