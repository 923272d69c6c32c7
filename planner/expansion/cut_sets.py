"""The cut-sets of small regions that lack capacity. Their rounded inequalities strengthen an expansion's models."""

import numpy as np

from planner.algorithms.certificates.cuts import crosses
from planner.engine.model_terms import ShortCutSet
from planner.engine.problem import Problem
from planner.graph.arrays import Arrays

_MOST_REGIONS = 400
_LARGEST_REGION = 5  # nodes


def short_cut_sets(problem: Problem) -> list[ShortCutSet]:
    """Return the links around each small connected region that lacks capacity, and how much they lack."""
    arrays = problem.by_bandwidth_alone()
    graph, demands = arrays.graph, arrays.demands
    short = []
    for region in _small_regions(arrays):
        inside = np.isin(np.arange(arrays.node_count), list(region))
        for side in (inside,) if graph.undirected else (inside, ~inside):
            arcs = np.flatnonzero(crosses(arrays, side, graph.tail, graph.head))
            need = demands.bandwidth[crosses(arrays, side, demands.source, demands.target)].sum()
            if problem.uneven is not None:
                need += problem.uneven.hoses_across(side)
            missing = int(need - graph.capacity[arcs].sum())
            if missing > 0:
                short.append(ShortCutSet(arcs // arrays.arcs_per_link, missing))
    return short


def _small_regions(arrays: Arrays) -> list[frozenset[int]]:
    """Return the single nodes, and all connected regions of each further size while they are few."""
    neighbours: list[set[int]] = [set() for _ in range(arrays.node_count)]
    for tail, head in zip(arrays.graph.tail.tolist(), arrays.graph.head.tolist(), strict=True):
        neighbours[tail].add(head)
        neighbours[head].add(tail)
    largest = [frozenset([node]) for node in range(arrays.node_count)]
    regions = list(largest)
    for _ in range(min(_LARGEST_REGION, arrays.node_count // 2) - 1):
        grown: dict[frozenset[int], None] = {}
        for region in largest:
            for node in sorted(region):
                grown |= dict.fromkeys(region | {other} for other in sorted(neighbours[node] - region))
        largest = list(grown)
        if len(regions) + len(largest) > _MOST_REGIONS:
            break
        regions += largest
    return regions
