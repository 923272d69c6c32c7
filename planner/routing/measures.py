"""The paper's measures of how tight a network is."""

from collections.abc import Sequence

import numpy as np

from planner.engine.problem import Problem
from planner.graph.arrays import Arrays, Demands, Graph
from planner.graph.paths import ALL, Scratch, new_scratch, shortest_tree
from planner.graph.routes import Routes, uses_of
from planner.islands.tree import bandwidth_connectivity, build_islands
from planner.problem.instance import Instance
from planner.problem.loads import usage
from planner.problem.numbers import exactly, ratio
from planner.problem.plan import Route
from planner.runtime.clock import Clock
from planner.runtime.compiled import SLICE, Floats, Ints, kernel

_NO_ROOT = -1


def measure(problem: Problem, routes: Routes, named: Sequence[Route], clock: Clock) -> dict[str, float]:
    """Return the measures of `routes`, which are `named` in the plan, by their names in `Stats`.

    Those for which no time is left are left out.
    """
    if problem.uneven is not None:
        return _measures_of_uneven_demands(problem, named, clock)
    bandwidth = _true_bandwidths(problem)
    # From the instance, because the arrays cut very large capacities down.
    capacity = sum(float(link.capacity or 0) for link in problem.instance.links) * problem.arcs_per_link
    share_of_a_unit = 1 / capacity if capacity else 0.0
    measures = {"tightness": float(_arcs_taken(problem, routes) @ bandwidth) * share_of_a_unit}
    if not clock.stopped():
        measures["bandwidth_connectivity"] = _connectivity(problem, routes, named)
    hops = _fewest_hops(problem, clock)
    if np.isfinite(hops).all():
        measures["min_required_tightness"] = float(hops @ bandwidth) * share_of_a_unit
    return measures


def _measures_of_uneven_demands(problem: Problem, named: Sequence[Route], clock: Clock) -> dict[str, float]:
    """Return the measures from the exact loads. The least required tightness is defined for paths alone."""
    loads = usage(problem.instance, named)
    with exactly():
        capacity = sum(entry.capacity for entry in loads)
        measures = {"tightness": ratio(sum(entry.load for entry in loads), capacity) if capacity else 0.0}
    if not clock.stopped():
        islands = build_islands(problem.graph, *_ranked(problem.instance, named))
        measures["bandwidth_connectivity"] = bandwidth_connectivity(islands.tree)
    return measures


def _true_bandwidths(arrays: Arrays) -> Floats:
    if arrays.rounded:
        return np.array([float(demand.bandwidth or 0) for demand in arrays.instance.demands])
    return np.asarray(arrays.demands.bandwidth * 10.0**-arrays.shift, np.float64)


def _arcs_taken(problem: Problem, routes: Routes) -> Ints:
    """Return how many arcs each demand takes."""
    if not problem.has_counted_resources:
        return np.maximum(routes.size, 0)
    resources, owner = uses_of(routes, np.arange(problem.demand_count))
    return np.bincount(owner[resources < problem.arc_count], minlength=problem.demand_count)


def _fewest_hops(arrays: Arrays, clock: Clock) -> Floats:
    """Return each demand's fewest hops to its first target. They are infinite if it has no path, or time is up."""
    hop = np.ones(arrays.arc_count)
    scratch = new_scratch(arrays.graph)
    hops = np.full(arrays.demand_count, np.inf)
    waiting = arrays.demands.source.argsort()
    while len(waiting) and not clock.stopped():
        waiting = waiting[_measure_distances(arrays.graph, arrays.demands, waiting, hop, scratch, hops) :]
    return hops


@kernel
def _measure_distances(
    graph: Graph, demands: Demands, by_source: Ints, length: Floats, scratch: Scratch, distance: Floats
) -> int:
    """Set the distances of the first demands of `by_source`, for one slice. Returns how many are done."""
    until = scratch.work[0] + SLICE
    root = _NO_ROOT
    for done in range(len(by_source)):
        demand = by_source[done]
        if demands.source[demand] != root:
            if scratch.work[0] >= until:
                return done
            root = demands.source[demand]
            shortest_tree(graph.out, length, root, ALL, scratch)
        distance[demand] = scratch.label[demands.target[demand]]
    return len(by_source)


def _connectivity(arrays: Arrays, routes: Routes, named: Sequence[Route]) -> float:
    if arrays.holds_true_numbers:
        bandwidth = arrays.demands.bandwidth
        residual = routes.residual[: arrays.arc_count].clip(0)
        levels = np.unique(bandwidth[bandwidth > 0])
    else:
        residual, levels = _ranked(arrays.instance, named)
    return bandwidth_connectivity(build_islands(arrays.graph, residual, levels).tree)


def _ranked(instance: Instance, routes: Sequence[Route]) -> tuple[Ints, Ints]:
    """Return each arc's residual capacity, and the bandwidths above zero, as ranks. Islands need only the order."""
    residuals = [max(0, entry.residual) for entry in usage(instance, routes)]
    levels = sorted({demand.bandwidth for demand in instance.demands if demand.bandwidth})
    rank = {number: place for place, number in enumerate(sorted({*residuals, *levels}))}
    residual_ranks = np.array([rank[residual] for residual in residuals], np.int64)
    return residual_ranks, np.array([rank[level] for level in levels], np.int64)
