"""The search for tight cuts: those whose border has the most to carry for what it holds.

A search adds nodes to a region in some order and keeps the tightest prefix. It then moves single nodes in or out,
for a while even if that loosens the cut, and never the same node twice in a row (tabu search). Orders by distance
under congestion prices follow the overloaded links. Orders by width pass through every blocking island around their
first node. On a small network, all cuts are rated instead.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Arrays, group_by
from planner.graph.paths import new_scratch, shortest_from, widest_from
from planner.runtime.compiled import SLICE, Floats, Ints, Marks, helper, ints, kernel

_ALL_CUTS_UP_TO = 13  # nodes
_STRIDE = 10_007  # a prime above any number of nodes, so that roots come in a scattered order, each once
_TINY = 1e-13
_TABU = 3
_PATIENCE = 8


class _Ties(NamedTuple):
    """For each node, the nodes that it shares demands or arcs with."""

    first: Ints
    other: Ints
    need: Floats  # two columns: toward the other node, and from it
    hold: Floats


class _Region(NamedTuple):
    inside: Ints
    gain: Floats  # by node, two columns: what joining adds to the border's need, and to what it holds
    total: Floats  # the border's need, and what it holds
    free_at: Ints  # by node: the step from which it may move again
    best: Ints


class CutFinder:
    """Collects `regions`: a mark for each node on the side that the traffic leaves. `capacity` may be changed."""

    def __init__(self, arrays: Arrays) -> None:
        graph, demands, size = arrays.graph, arrays.demands, arrays.node_count
        self._arrays, self._scratch, self._next_root = arrays, new_scratch(graph), 0
        start, end = np.append(demands.source, graph.tail), np.append(demands.target, graph.head)
        pairs, self._pair = np.unique(np.append(start * size + end, end * size + start), return_inverse=True)
        self._start, self._end = pairs // size, pairs % size
        need = self._by_pair(demands.bandwidth, 0)
        self._ties = _Ties(group_by(self._start, size)[0], self._end, need, np.zeros_like(need))
        self._region = _Region(ints(size), np.zeros((size, 2)), np.zeros(2), ints(size), ints(size))
        self.regions: dict[bytes, float] = {}
        self.resize(graph.capacity.astype(np.float64))

    def resize(self, capacity: Floats) -> None:
        """Go on under other capacities, and rate the regions found so far again."""
        self.capacity = capacity
        self._ties.hold[:] = self._by_pair(capacity, len(self._arrays.demands.source))
        known, self.regions = self.tightest(min(64, 4 + 2 * SLICE // (len(self._end) + 1))), {}
        for _, inside in known:
            leaving = inside[self._start] & ~inside[self._end]
            self._keep(inside, _tightness(self._ties.need[leaving, 0].sum(), self._ties.hold[leaving, 0].sum()))

    def tightest(self, count: int) -> list[tuple[float, Marks]]:
        """The tightest regions so far, each after its need / capacity."""
        best = sorted(self.regions, key=self.regions.__getitem__, reverse=True)[:count]
        return [(self.regions[key], np.frombuffer(key, bool)) for key in best]

    def search(self, prices: Floats | None, room: Ints | None, slices: int) -> Iterator[None]:
        """Search from one node after another, for up to so many slices, yielding after each."""
        graph, size, scratch = self._arrays.graph, self._arrays.node_count, self._scratch
        if size <= _ALL_CUTS_UP_TO:
            self._rate_all()
            return
        # Among free arcs, the small length puts the nearer nodes first.
        lengths = 1 / (self.capacity + 1) if prices is None else prices + 1e-9 * (prices.max(initial=0) or 1)
        work = 0
        for _ in range(size):
            root = self._next_root = (self._next_root + _STRIDE) % size
            for star in (graph.out,) if graph.undirected else (graph.out, graph.into):
                for by_width in (False, True)[: 1 + (room is not None)]:
                    if by_width and room is not None:
                        reached = widest_from(star, room, root, scratch)
                    else:
                        reached = shortest_from(star, lengths, root, scratch)
                    tightness = _tighten(self._ties, self._region, scratch.order[:reached], star is not graph.out)
                    self._keep(self._region.best > 0, tightness)
                    work += 3 * len(self._end) + 20 * size + 2000
            if work > SLICE:
                work, slices = 0, slices - 1
                if not slices:
                    return
                yield

    def _keep(self, inside: Marks, tightness: float) -> None:
        if tightness > 0:
            self.regions[(inside ^ (self._arrays.graph.undirected and inside[0])).tobytes()] = float(tightness)

    def _by_pair(self, amounts: Ints | Floats, offset: int) -> Floats:
        """Amounts of the demands, or from `offset` on of the arcs, summed toward and from each pair's end."""
        ways = self._pair.reshape(2, -1)[:, offset : offset + len(amounts)]
        sums = np.column_stack([np.bincount(way, amounts, len(self._end)) for way in ways]).astype(np.float64)
        sums[self._start == self._end] = 0
        return sums + sums[:, ::-1] if self._arrays.graph.undirected else sums

    def _rate_all(self) -> None:
        size = self._arrays.node_count
        masks = np.arange(0, 2**size, 2 if self._arrays.graph.undirected else 1)
        inside = (masks[:, None] >> np.arange(size) & 1).astype(np.float64)
        sums = []
        for amounts in (self._ties.need, self._ties.hold):
            matrix = np.zeros((size, size))
            matrix[self._start, self._end] = amounts[:, 0]
            sums.append((np.einsum("ij,jk->ik", inside, matrix) * (1 - inside)).sum(axis=1))
        tightness = sums[0] / (sums[1] + _TINY)
        for at in (-tightness).argsort(kind="stable")[:200]:
            self._keep(inside[at] > 0, tightness[at])


@helper
def _tightness(need: float, hold: float) -> float:
    return need / (max(hold, 0.0) + _TINY)


@helper
def _move(ties: _Ties, region: _Region, node: int) -> None:
    """Move a node to the other side."""
    sign = 1 - 2 * region.inside[node]
    region.inside[node] += sign
    region.total[0] += sign * region.gain[node, 0]
    region.total[1] += sign * region.gain[node, 1]
    for tie in range(ties.first[node], ties.first[node + 1]):
        region.gain[ties.other[tie], 0] -= sign * (ties.need[tie, 0] + ties.need[tie, 1])
        region.gain[ties.other[tie], 1] -= sign * (ties.hold[tie, 0] + ties.hold[tie, 1])


@kernel
def _tighten(ties: _Ties, region: _Region, order: Ints, inward: bool) -> float:
    """Put the tightest region found in ``region.best``. `inward`, the order takes nodes out of the whole."""
    size, total, way = len(region.inside), region.total, int(inward)
    total[0], total[1] = 0.0, 0.0
    for node in range(size):
        region.inside[node], region.free_at[node], need, hold = way, 0, 0.0, 0.0
        for tie in range(ties.first[node], ties.first[node + 1]):
            need, hold = need + ties.need[tie, way], hold + ties.hold[tie, way]
        region.gain[node, 0], region.gain[node, 1] = (1 - 2 * way) * need, (1 - 2 * way) * hold
    best, kept = 0.0, 0
    for rank in range(len(order)):
        _move(ties, region, order[rank])
        if total[0] > 0.5 and _tightness(total[0], total[1]) > best:
            best, kept = _tightness(total[0], total[1]), rank + 1
    for rank in range(kept, len(order)):
        _move(ties, region, order[rank])
    step = gained_at = 0
    while step <= gained_at + _PATIENCE and step < 4 * size:
        for node in range(size if step == gained_at else 0):
            region.best[node] = region.inside[node]
        chosen, tightest = -1, 0.0
        for node in range(size):
            sign = 1 - 2 * region.inside[node]
            need = total[0] + sign * region.gain[node, 0]
            tightness = _tightness(need, total[1] + sign * region.gain[node, 1])
            if need > 0.5 and tightness > tightest and region.free_at[node] <= step:
                chosen, tightest = node, tightness
        if chosen < 0 or step == 4 * size - 1:
            break
        _move(ties, region, chosen)
        step += 1
        region.free_at[chosen] = step + _TABU
        if tightest > best * (1 + 1e-12):
            best, gained_at = tightest, step
    return best
