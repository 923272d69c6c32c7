"""The cut-sets of regions that lack capacity. Their rounded inequalities strengthen an expansion's models."""

import numpy as np

from planner.algorithms.certificates.cuts import crosses
from planner.engine.model_terms import ShortCutSet
from planner.engine.problem import Problem
from planner.runtime.compiled import Marks


def short_cut_sets(problem: Problem) -> list[ShortCutSet]:
    """Return the links around each node that lacks capacity, and how much they lack."""
    return cut_sets_around(problem, single_nodes(problem))


def single_nodes(problem: Problem) -> Marks:
    """Return each node as a region, and also all the others where a cut-set has a direction."""
    nodes = np.eye(problem.node_count, dtype=bool)
    return nodes if problem.graph.undirected else np.concatenate([nodes, ~nodes])


def cut_sets_around(problem: Problem, regions: Marks) -> list[ShortCutSet]:
    """Return the links that leave each region which lacks capacity, and how much they lack."""
    arrays = problem.by_bandwidth_alone()
    graph, demands = arrays.graph, arrays.demands
    short = []
    for inside in regions:
        arcs = np.flatnonzero(crosses(arrays, inside, graph.tail, graph.head))
        need = demands.bandwidth[crosses(arrays, inside, demands.source, demands.target)].sum()
        if problem.uneven is not None:
            need += problem.uneven.hoses_across(inside)
        missing = int(need - graph.capacity[arcs].sum())
        if missing > 0:
            short.append(ShortCutSet(arcs // arrays.arcs_per_link, missing))
    return short
