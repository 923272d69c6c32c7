"""Metric certificates from congestion prices.

Take the prices as lengths. If the demands, each on its shortest path, need more length × bandwidth than the
links hold, no routing exists, split or not.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from planner.graph.arrays import Arrays, each_group
from planner.graph.paths import new_scratch, shortest_from
from planner.problem.plan import Metric
from planner.runtime.compiled import SLICE, Floats

FINE = (10**6,)
SIMPLEST_FIRST = (1, 2, 3, 4, 6, 10, 30, 100, 10**3, 10**4, 10**6)


def find_metric(arrays: Arrays, prices: Floats, longest: Iterable[int]) -> Iterator[Metric | None]:
    """Round the prices to whole lengths up to each of `longest` in turn, and yield the first that prove anything.

    Yields None after each slice of work.
    """
    graph, demands, scratch = arrays.graph, arrays.demands, new_scratch(arrays.graph)
    # An arc that can hold all demands at once proves nothing, and its capacity may have been cut down.
    prices = np.where((graph.capacity > 0) & (graph.capacity < demands.bandwidth.sum()), prices, 0.0)
    by_source, work = list(each_group(demands.source, arrays.node_count)), 0
    for most in longest:
        lengths = np.rint(prices * (most / (prices.max(initial=0.0) or 1.0)))
        lengths[graph.capacity == 0] = most * arrays.node_count
        need = 0.0
        for source, group in by_source:
            shortest_from(graph.out, lengths, source, scratch)
            need += float(np.minimum(scratch.label[demands.target[group]], 1e12) @ demands.bandwidth[group])
            if (work := work + len(graph.out.arc) + len(group) + 1500) > SLICE:
                work = 0
                yield None
        if need > float(lengths @ graph.capacity) * (1 + 1e-10):
            rows = lengths.astype(np.int64).reshape(-1, arrays.arcs_per_link).tolist()
            pairs = zip(arrays.instance.links, rows, strict=True)
            yield Metric({link.id: row[0] if len(row) == 1 else (row[0], row[1]) for link, row in pairs})
            return


def lengths_of(arrays: Arrays, metric: Metric) -> Floats:
    """The lengths of a metric that `find_metric` made, by arc."""
    return np.array([metric.lengths[link.id] for link in arrays.instance.links], np.float64).ravel()
