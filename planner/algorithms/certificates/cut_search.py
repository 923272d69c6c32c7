"""The search for tight cuts: those whose cut-set has the most to carry for what it holds.

A search adds nodes to a region in some order and keeps the tightest prefix. It then moves single nodes in or out,
for a while even if that loosens the cut, and never the same node twice in a row (tabu search). Orders by distance
under congestion prices follow the overloaded links. Orders by width pass through every blocking island around their
first node. On a small network, all cuts are rated instead.
"""

from collections.abc import Iterator

import numpy as np

from planner.algorithms.certificates.cut_moves import (
    TINY_CAPACITY,
    TOWARD,
    Region,
    Ties,
    tighten,
    tightness_of,
    to_hoses,
)
from planner.graph.arrays import Arrays, Star, group_by
from planner.graph.paths import new_scratch, shortest_from, widest_from
from planner.graph.uneven import Uneven, all_even
from planner.runtime.compiled import SLICE, Floats, Ints, Marks, ints

ALL_CUTS_UP_TO = 13  # nodes

_KEPT_OF_ALL_CUTS = 200
_LEAST_RATED_AGAIN = 4  # regions, when capacities change
_MOST_RATED_AGAIN = 64
_STRIDE = 10_007  # a prime above any number of nodes, so that roots come in a scattered order, each once
_TIE_BREAK = 1e-9  # as a share of the highest price: among free arcs, it puts the nearer nodes first
_WORK_A_TIE, _WORK_A_NODE, _WORK_A_SEARCH = 3, 20, 2000


class CutFinder:
    """Collects `regions` with their tightness: a mark for each node on the side that the traffic leaves.

    The hoses of `uneven` count beside the demands of the arrays.
    """

    def __init__(self, arrays: Arrays, uneven: Uneven | None = None) -> None:
        graph, demands, node_count = arrays.graph, arrays.demands, arrays.node_count
        self._arrays = arrays
        self._scratch = new_scratch(graph)
        self._last_root = 0
        start = np.append(demands.source, graph.tail)
        end = np.append(demands.target, graph.head)
        both_ways = np.append(start * node_count + end, end * node_count + start)
        ties, self._tie_of = np.unique(both_ways, return_inverse=True)
        self._start, self._end = np.divmod(ties, node_count)
        need = self._by_tie(demands.bandwidth, 0)
        self._ties = Ties(group_by(self._start, node_count)[0], self._end, need, np.zeros_like(need))
        self._hoses = hoses = to_hoses(uneven or all_even(ints(0)), node_count)
        self._region = Region(
            ints(node_count), np.zeros((node_count, 2)), np.zeros(2), ints(node_count), ints(node_count), hoses
        )
        self.regions: dict[bytes, float] = {}
        self.resize(graph.capacity.astype(np.float64))

    def resize(self, capacity: Floats) -> None:
        """Go on with another `capacity` for each arc, and rate the tightest regions so far again."""
        self.capacity = capacity
        self._ties.capacity[:] = self._by_tie(capacity, self._arrays.demand_count)
        known = self.tightest(min(_MOST_RATED_AGAIN, _LEAST_RATED_AGAIN + 2 * SLICE // (len(self._end) + 1)))
        self.regions = {}
        for _, inside in known:
            leaves = inside[self._start] & ~inside[self._end]
            self._keep(inside, tightness_of(self.need_of(inside), self._ties.capacity[leaves, TOWARD].sum()))

    def reweigh(self, bandwidth: Floats, uneven: Uneven | None) -> None:
        """Go on with another `bandwidth` for each demand, and other sizes of the same hoses. Forgets the regions."""
        self._ties.need[:] = self._by_tie(bandwidth, 0)
        if uneven is not None:
            self._hoses = to_hoses(uneven, self._arrays.node_count)
            self._region = self._region._replace(hoses=self._hoses)
        self.regions = {}

    def need_of(self, inside: Marks) -> float:
        """Return what must cross the cut-set of a region."""
        leaves = inside[self._start] & ~inside[self._end]
        return float(self._ties.need[leaves, TOWARD].sum()) + self._hoses.uneven.hoses_across(inside)

    def tightest(self, count: int) -> list[tuple[float, Marks]]:
        """Return the tightest regions so far, each after its need / capacity."""
        best = sorted(self.regions, key=self.regions.__getitem__, reverse=True)[:count]
        return [(self.regions[key], np.frombuffer(key, bool)) for key in best]

    def search(self, prices: Floats | None, residual: Ints | None, slices: int) -> Iterator[None]:
        """Search from one node after another, for up to so many slices, and yield after each."""
        node_count = self._arrays.node_count
        if node_count <= ALL_CUTS_UP_TO:
            self._rate_all()
            return
        lengths = 1 / (self.capacity + 1) if prices is None else prices + _TIE_BREAK * (prices.max(initial=0) or 1)
        work = 0
        for _ in range(node_count):
            root = self._last_root = (self._last_root + _STRIDE) % node_count
            work += self.search_from(root, lengths, residual)
            if work > SLICE:
                work = 0
                slices -= 1
                if not slices:
                    return
                yield

    def search_from(self, root: int, lengths: Floats, residual: Ints | None) -> int:
        """Search outward from one node, by `lengths` and through the islands of `residual`. Returns the work done."""
        graph = self._arrays.graph
        work = 0
        for star in (graph.out,) if graph.undirected else (graph.out, graph.into):
            work += self._search_in_order(star, shortest_from(star, lengths, root, self._scratch))
            if residual is not None:
                work += self._search_in_order(star, widest_from(star, residual, root, self._scratch))
        return work

    def _search_in_order(self, star: Star, reached: int) -> int:
        """Search along the nodes that the last tree reached. Returns the work done."""
        is_inward = star is not self._arrays.graph.out
        tightness = tighten(self._ties, self._region, self._scratch.order[:reached], is_inward)
        self._keep(self._region.best > 0, tightness)
        ties = len(self._end) + int((np.diff(self._hoses.uneven.first_site) ** 2).sum())
        return _WORK_A_TIE * ties + _WORK_A_NODE * self._arrays.node_count + _WORK_A_SEARCH

    def _keep(self, inside: Marks, tightness: float) -> None:
        if tightness > 0:
            # Undirected, both sides have one cut-set, so the side without the first node stands for them.
            is_mirrored = self._arrays.graph.undirected and inside[0]
            self.regions[(inside ^ is_mirrored).tobytes()] = float(tightness)

    def _by_tie(self, amounts: Ints | Floats, offset: int) -> Floats:
        """Return amounts of the demands, or from `offset` on of the arcs, summed toward and from each tie's end."""
        ways = self._tie_of.reshape(2, -1)[:, offset : offset + len(amounts)]
        sums = np.column_stack([np.bincount(way, amounts, len(self._end)) for way in ways]).astype(np.float64)
        sums[self._start == self._end] = 0
        return sums + sums[:, ::-1] if self._arrays.graph.undirected else sums

    def _rate_all(self) -> None:
        node_count = self._arrays.node_count
        inside = all_regions(self._arrays).astype(np.float64)

        def leaving(amounts: Floats) -> Floats:
            matrix = np.zeros((node_count, node_count))
            matrix[self._start, self._end] = amounts[:, TOWARD]
            sums: Floats = (np.einsum("ij,jk->ik", inside, matrix) * (1 - inside)).sum(axis=1)
            return sums

        tightness = (leaving(self._ties.need) + self._need_of_hoses(inside)) / (
            leaving(self._ties.capacity) + TINY_CAPACITY
        )
        for region in (-tightness).argsort(kind="stable")[:_KEPT_OF_ALL_CUTS]:
            self._keep(inside[region] > 0, tightness[region])

    def _need_of_hoses(self, regions: Floats) -> Floats:
        """Return what the hoses need of the cut-set of each region, given as a row of marks."""
        uneven = self._hoses.uneven
        need = np.zeros(len(regions))
        for hose in np.flatnonzero(uneven.is_hose).tolist():
            own = slice(uneven.first_site[hose], uneven.first_site[hose + 1])
            inside = regions[:, uneven.site_node[own]] @ uneven.site_bandwidth[own]
            need += np.minimum(inside, self._hoses.total[hose] - inside)
        return need


def all_regions(arrays: Arrays) -> Marks:
    """Return a row of marks for each region of a small network. Undirected, none holds the first node."""
    masks = np.arange(0, 2**arrays.node_count, 2 if arrays.graph.undirected else 1)
    regions: Marks = (masks[:, None] >> np.arange(arrays.node_count) & 1) > 0
    return regions
