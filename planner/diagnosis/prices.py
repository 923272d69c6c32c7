"""Proofs of infeasibility from congestion prices.

Take the prices as lengths. If the demands, each on its shortest path, need more length × bandwidth than the
links hold, no routing exists, split or not: a metric certificate. A cut is easier to act on, and the nodes
within some distance of one node often form one.
"""

from collections.abc import Iterator

import numpy as np

from planner.diagnosis.cuts import CutSweeper, cut_certificate
from planner.graph.arrays import Arrays, each_group
from planner.graph.compiled import SLICE, Floats
from planner.graph.paths import new_scratch, shortest_from
from planner.problem.plan import Cut, Metric

_RESOLUTION = 10_000


class Prover:
    """Examines one set of prices after another."""

    def __init__(self, arrays: Arrays) -> None:
        self._arrays, self._sweeper, self._scratch = arrays, CutSweeper(arrays), new_scratch(arrays.graph)

    def examine(self, prices: Floats) -> Iterator[Cut | Metric | None]:
        """Yield None after each slice of work, and at last the worst cut or else a metric, if there is one."""
        graph, demands, scratch = self._arrays.graph, self._arrays.demands, self._scratch
        # A channel that can hold all demands at once proves nothing, and its capacity may have been cut down.
        prices = np.where(graph.capacity < demands.bandwidth.sum(), prices, 0.0)
        lengths = np.rint(prices * (_RESOLUTION / (prices.max(initial=0.0) or 1.0)))
        lengths[graph.capacity == 0] = _RESOLUTION * self._arrays.node_count
        by_source = dict(each_group(demands.source, self._arrays.node_count))
        need, work, shortfall, cut = 0.0, 0, 0.0, None
        for root in range(self._arrays.node_count):
            for star in (graph.out,) if graph.undirected else (graph.out, graph.into):
                # Among free channels, the tiny length puts the nearer nodes first.
                reached = shortest_from(star, lengths + 2.0**-15, root, scratch)
                if star is graph.out and root in by_source:
                    distance = np.floor(scratch.label[demands.target[by_source[root]]])
                    need += float(np.minimum(distance, 1e12) @ demands.bandwidth[by_source[root]])
                found = self._sweeper.worst(scratch.order[:reached], inward=star is not graph.out)
                if found[0] > shortfall:
                    shortfall, cut = found
                if (work := work + self._sweeper.cost + len(star.channel) + 2000) > SLICE:
                    work = 0
                    yield None
        if cut is not None and (proof := cut_certificate(self._arrays.instance, cut)).demand > proof.capacity:
            yield proof
        elif need > float(lengths @ graph.capacity) * (1 + 1e-9):
            yield self._metric(lengths)

    def _metric(self, lengths: Floats) -> Metric:
        rows = lengths.astype(np.int64).reshape(-1, self._arrays.channels_per_link).tolist()
        links = self._arrays.instance.links
        return Metric(
            {link.id: row[0] if len(row) == 1 else (row[0], row[1]) for link, row in zip(links, rows, strict=True)}
        )
