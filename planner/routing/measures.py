"""The paper's measures of how tight a network is."""

from collections.abc import Sequence

import numpy as np

from planner.graph.arrays import Arrays, each_group
from planner.graph.paths import new_scratch, shortest_from
from planner.graph.routes import Routes
from planner.islands.tree import bandwidth_connectivity, build_islands
from planner.problem.instance import Instance
from planner.problem.loads import usage
from planner.problem.plan import Route
from planner.runtime.clock import Clock
from planner.runtime.compiled import Floats, Ints


def measure(arrays: Arrays, routes: Routes, named: Sequence[Route], clock: Clock) -> dict[str, float]:
    """The measures of `routes`, which are `named` in the plan, by their names in `Stats`.

    Those with no time left are left out.
    """
    graph, bandwidth = arrays.graph, _true_bandwidths(arrays)
    # From the instance, because the arrays cut very large capacities down.
    capacity = sum(float(link.capacity or 0) for link in arrays.instance.links) * arrays.arcs_per_link
    share = 1 / capacity if capacity else 0.0
    measures = {"tightness": float(np.maximum(routes.size, 0) @ bandwidth) * share}
    if not clock.stopped():
        sizes = arrays.demands.bandwidth
        room, levels = (
            _ranked(arrays.instance, named) if arrays.rounded else (routes.residual, np.unique(sizes[sizes > 0]))
        )
        measures["bandwidth_connectivity"] = bandwidth_connectivity(build_islands(graph, room, levels).tree)
    hop, scratch, least = np.ones(len(graph.tail)), new_scratch(graph), np.zeros(len(bandwidth))
    for source, group in each_group(arrays.demands.source, arrays.node_count):
        if clock.stopped():
            return measures
        shortest_from(graph.out, hop, source, scratch)
        least[group] = scratch.label[arrays.demands.target[group]]
    if np.isfinite(least).all():
        measures["min_required_tightness"] = float(least @ bandwidth) * share
    return measures


def _true_bandwidths(arrays: Arrays) -> Floats:
    if arrays.rounded:
        return np.array([float(demand.bandwidth or 0) for demand in arrays.instance.demands])
    return np.asarray(arrays.demands.bandwidth * 10.0**-arrays.shift, np.float64)


def _ranked(instance: Instance, routes: Sequence[Route]) -> tuple[Ints, Ints]:
    """Each arc's room, and the bandwidths above zero, as their ranks. Islands depend only on that order."""
    rooms = [max(0, load.room) for load in usage(instance, routes)]
    levels = sorted({demand.bandwidth for demand in instance.demands if demand.bandwidth})
    rank = {number: at for at, number in enumerate(sorted({*rooms, *levels}))}
    return np.array([rank[room] for room in rooms], np.int64), np.array([rank[level] for level in levels], np.int64)
