"""The blocking island hierarchy of a network, in its own names and exact numbers."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import networkx as nx
import numpy as np

from planner.checking.given_plans import network_under
from planner.graph.arrays import to_graph
from planner.islands.abstraction import ForestEdge, Island, abstraction_tree
from planner.islands.forest import NONE
from planner.islands.tree import build_islands
from planner.problem.explicit_plans import require_explicit
from planner.problem.instance import Instance
from planner.problem.loads import Usage, usage
from planner.problem.numbers import Number, to_amount
from planner.problem.plan import Plan
from planner.problem.scope import require_capacities
from planner.runtime.compiled import ints


@dataclass(frozen=True)
class Hierarchy:
    """The blocking islands of every bandwidth, as `find_islands` returns them.

    Attributes:
        levels: The bandwidths that the tree is made for, in rising order.
        tree: The islands of those levels, each after its parent.
        connectivity: The share of (pair of nodes, level) combinations for which the pair lies in one island.
    """

    levels: tuple[Number, ...]
    tree: tuple[Island, ...]
    connectivity: float
    _instance: Instance = field(repr=False)
    _loads: tuple[Usage, ...] = field(repr=False)
    _forest: tuple[ForestEdge, ...] = field(repr=False)

    def islands(self, bandwidth: Number | float) -> list[tuple[str, ...]]:
        """Return the largest sets of nodes that all reach each other over links with `bandwidth` to spare.

        The bandwidth need not be one of the `levels`. Raises `InputError` if it is no amount.
        """
        least = to_amount(bandwidth, "bandwidth")
        sets: nx.utils.UnionFind[int] = nx.utils.UnionFind()
        for child, parent, width in self._forest:
            if width >= least:
                sets.union(child, parent)
        members: dict[int, list[str]] = {}
        for position, node in enumerate(self._instance.nodes):
            members.setdefault(sets[position], []).append(node.id)
        return [tuple(nodes) for nodes in members.values()]

    def island_graph(self, bandwidth: Number | float) -> nx.Graph[int]:
        """Return the graph that has a node for each island of `bandwidth`. It is directed unless the links are not.

        The islands are numbered, and have their ``nodes``. An edge has its ``links``, and as its ``room`` the largest
        of their residual capacities.

        >>> from planner import read
        >>> dict(find_islands(read("example:triangle")).island_graph(8).nodes(data="nodes"))
        {0: ('A', 'B'), 1: ('C',)}
        """
        graph: nx.Graph[int] = nx.Graph() if self._instance.link_model == "undirected" else nx.DiGraph()
        island_of: dict[str, int] = {}
        for number, nodes in enumerate(self.islands(bandwidth)):
            graph.add_node(number, nodes=nodes)
            island_of |= dict.fromkeys(nodes, number)
        for load in self._loads:
            start = island_of[load.source]
            end = island_of[load.target]
            if start != end:
                edge = graph.get_edge_data(start, end, default={"links": (), "room": 0})
                graph.add_edge(start, end, links=(*edge["links"], load.link.id), room=max(edge["room"], load.residual))
        return graph


def find_islands(
    instance: Instance, plan: Plan | None = None, *, levels: Iterable[Number | float] | None = None
) -> Hierarchy:
    """Find the blocking islands: the largest sets of nodes that all reach each other with some bandwidth.

    Args:
        instance: The network, with a capacity on every link.
        plan: If it is given, the islands are those of the capacity that it leaves. Else the network is empty.
        levels: The bandwidths of the abstraction tree. By default those of the demands, or else the capacities.

    Returns:
        The hierarchy, with the tree for the `levels` and the islands of any bandwidth.

    Raises:
        InputError: A link has no capacity, a level is no amount, or the plan is not true of the instance.

    >>> from planner import read
    >>> find_islands(read("example:triangle")).islands(8)
    [('A', 'B'), ('C',)]
    """
    require_explicit(plan, "to take off the capacities")
    if plan is not None:
        instance = network_under(instance, plan)
    require_capacities(instance)
    loads = usage(instance, plan.routes, plan.recovery) if plan else usage(instance)
    if levels is None:
        chosen = default_levels(instance)
    else:
        amounts = {to_amount(level, "a level") for level in levels}
        chosen = sorted(amounts - {0})
    edges = _forest_edges(instance, loads)
    tree, connectivity = abstraction_tree(instance, loads, edges, chosen)
    return Hierarchy(tuple(chosen), tree, connectivity, instance, tuple(loads), tuple(edges))


def default_levels(instance: Instance) -> list[Number]:
    """Return the distinct bandwidths above zero, or else the capacities, in rising order."""
    bandwidths = {demand.bandwidth for demand in instance.demands if demand.bandwidth}
    return sorted(bandwidths or {link.capacity for link in instance.links if link.capacity})


def _forest_edges(instance: Instance, loads: Sequence[Usage]) -> list[ForestEdge]:
    """Return the edges of the island forest under these loads, the widest first."""
    # Islands depend only on the order of the residual capacities, so ranks keep every digit out of the kernels.
    residuals = [max(load.residual, 0) for load in loads]
    by_rank = sorted(set(residuals))
    ranks = np.array([bisect_left(by_rank, residual) for residual in residuals], np.int64)
    graph = to_graph(instance.network, ints(len(instance.links)))
    forest = build_islands(graph, ranks, levels=ints(0)).forest
    edges = []
    for child, (parent, rank) in enumerate(zip(forest.parent.tolist(), forest.width.tolist(), strict=True)):
        if parent != NONE:
            edges.append(ForestEdge(child, parent, by_rank[rank]))
    return sorted(edges, key=lambda edge: edge.width, reverse=True)
