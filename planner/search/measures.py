"""The paper's measures of how tight a network is."""

import numpy as np

from planner.graph.arrays import Arrays, each_group
from planner.graph.clock import Clock
from planner.graph.paths import new_scratch, shortest_from
from planner.graph.routes import Routes
from planner.islands.tree import bandwidth_connectivity, build_islands


def measure(arrays: Arrays, routes: Routes, clock: Clock) -> dict[str, float]:
    """The measures of routes within capacity, by their names in `Stats`. Those with no time left are left out."""
    graph, bandwidth = arrays.graph, arrays.demands.bandwidth
    # From the instance, because the arrays cut very large capacities down.
    capacity = sum(float(link.capacity or 0) for link in arrays.instance.links) * arrays.channels_per_link
    share = 10.0**-arrays.shift / capacity if capacity else 0.0
    measures = {"tightness": float(np.maximum(routes.hops, 0) @ bandwidth.astype(float)) * share}
    if not clock.stopped():
        levels = np.unique(bandwidth[bandwidth > 0])
        measures["bandwidth_connectivity"] = bandwidth_connectivity(build_islands(graph, routes.room, levels).tree)
    hop, scratch, least = np.ones(len(graph.tail)), new_scratch(graph), np.zeros(len(bandwidth))
    for source, group in each_group(arrays.demands.source, arrays.node_count):
        if clock.stopped():
            return measures
        shortest_from(graph.out, hop, source, scratch)
        least[group] = scratch.label[arrays.demands.target[group]]
    if np.isfinite(least).all():
        measures["min_required_tightness"] = float(least @ bandwidth) * share
    return measures
