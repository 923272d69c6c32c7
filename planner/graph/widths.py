"""What widest paths tell of single demands: which cannot be routed at all, and how far one alone fills a link."""

from fractions import Fraction

import numpy as np

from planner.graph.arrays import Arrays, each_group
from planner.graph.paths import Scratch, new_scratch, widest_from
from planner.runtime.clock import Clock
from planner.runtime.compiled import Floats, Ints

_TINY_WIDTH = 1e-9


def too_wide_for_any_path(arrays: Arrays, widest: Ints, among: Ints, clock: Clock) -> Ints:
    """Return those of the demands `among` that no path can carry, where an arc takes none above its `widest`.

    If the clock stops, some may be missing.
    """
    demands = arrays.demands._replace(bandwidth=arrays.least_bandwidth)
    scratch = new_scratch(arrays.graph)
    doubtful = among[_widths_by_hub(arrays, widest, scratch)[among] < demands.bandwidth[among]]
    too_wide = [among[:0]]
    for source, group in each_group(demands.source[doubtful], arrays.node_count):
        widest_from(arrays.graph.out, widest, source, scratch)
        members = doubtful[group]
        too_wide.append(members[scratch.label[demands.target[members]] < demands.bandwidth[members]])
        if clock.stopped():
            break
    return np.sort(np.concatenate(too_wide))


def most_filling(arrays: Arrays, members: Ints, clock: Clock) -> tuple[Fraction, int | None]:
    """Return the highest utilization that one of `members` causes alone on its widest path, and which, if any."""
    graph = arrays.graph
    demands = arrays.demands._replace(bandwidth=arrays.least_bandwidth)
    scratch = new_scratch(graph)
    by_hub = _widths_by_hub(arrays, graph.capacity, scratch)[members]
    at_most = demands.bandwidth[members] / np.maximum(by_hub, _TINY_WIDTH)
    bound = Fraction(0)
    filling = None
    while at_most.max(initial=0) > bound and not clock.stopped():
        source = int(demands.source[members[at_most.argmax()]])
        widest_from(graph.out, graph.capacity, source, scratch)
        is_from_source = demands.source[members] == source
        widths = scratch.label[demands.target[members[is_from_source]]].clip(1)
        sizes = demands.bandwidth[members[is_from_source]]
        worst = (sizes / widths).argmax()
        if widths[worst] < np.inf and (share := Fraction(int(sizes[worst]), int(widths[worst]))) > bound:
            bound = share
            filling = int(members[is_from_source][worst])
        at_most[is_from_source] = 0
    return bound, filling


def _widths_by_hub(arrays: Arrays, widest: Ints, scratch: Scratch) -> Floats:
    """Return each demand's widest path through one well-connected node. Most then need no search of their own."""
    graph, demands = arrays.graph, arrays.demands
    if not arrays.demand_count:
        return np.zeros(0)
    hub = int(np.bincount(graph.tail, widest, 1).argmax())
    widest_from(graph.into, widest, hub, scratch)
    to_hub = scratch.label[demands.source]
    widest_from(graph.out, widest, hub, scratch)
    widths: Floats = np.minimum(to_hub, scratch.label[demands.target])
    return widths
