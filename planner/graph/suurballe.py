"""The cheapest pair of link-disjoint paths, by Suurballe's transformation.

After the shortest path, a second search runs on reduced costs, and may walk the first path backward for nothing. The
links that it so takes back cancel, and what is left of the two is the cheapest pair. It knows no limits, nodes or risk
groups, so under those its cost is a lower bound.
"""

from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Graph
from planner.graph.paths import Scratch, across, pop, push, shortest_tree
from planner.graph.risks import Risks, link_of
from planner.runtime.compiled import Floats, Ints, helper, ints

_NO_ARC = -1


class FirstPath(NamedTuple):
    """What the second search must know of the first."""

    potential: Floats  # by node
    entering: Ints  # by node: the first path's arc into it
    is_taken: Ints  # by link


def new_first_path(node_count: int, link_count: int) -> FirstPath:
    """Return an empty workspace."""
    return FirstPath(np.zeros(node_count), ints(node_count, _NO_ARC), ints(link_count))


@helper
def suurballe(
    graph: Graph, risks: Risks, cost: Floats, ends: tuple[int, int], first: FirstPath, scratch: Scratch, pair: Floats
) -> float:
    """Return the cost of the cheapest pair, which is infinite if there is none.

    `pair` is set to the costs of the pair's arcs, and is infinite on all others.
    """
    source, target = ends
    shortest_tree(graph.out, cost, source, target, scratch)
    shortest = scratch.label[target]
    if shortest == np.inf:
        return np.inf
    for node in range(len(first.potential)):
        first.potential[node] = min(scratch.label[node], shortest)
        first.entering[node] = _NO_ARC
    for link in range(len(first.is_taken)):
        first.is_taken[link] = 0
    for arc in range(len(pair)):
        pair[arc] = np.inf
    node = target
    while node != source:
        arc = scratch.via[node]
        first.entering[node] = arc
        first.is_taken[link_of(risks, arc)] = 1
        pair[arc] = cost[arc]
        node = across(graph, arc, node)
    detour = _second_search(graph, risks, cost, ends, first, scratch)
    node = target
    while node != source and detour < np.inf:
        arc = scratch.via[node]
        is_taken_back = first.is_taken[link_of(risks, arc)]
        pair[arc] = np.inf if is_taken_back else cost[arc]
        node = across(graph, arc, node)
    total: float = 2 * shortest + detour
    return total


@helper
def _second_search(
    graph: Graph, risks: Risks, cost: Floats, ends: tuple[int, int], first: FirstPath, scratch: Scratch
) -> float:
    """Run Dijkstra's algorithm on the transformed graph. Returns the target's distance in reduced costs."""
    source, target = ends
    star, label, keys, items = graph.out, scratch.label, scratch.heap_key, scratch.heap_item
    for node in range(len(label)):
        label[node] = np.inf
    label[source] = 0.0
    keys[0], items[0] = 0.0, source
    queued = 1
    while queued and items[0] != target:
        distance, node = keys[0], items[0]
        queued -= 1
        pop(keys, items, queued)
        if distance > label[node]:
            continue
        scratch.work[0] += star.first[node + 1] - star.first[node] + 1
        if first.entering[node] != _NO_ARC:
            before = across(graph, first.entering[node], node)
            if distance < label[before]:
                label[before] = distance
                scratch.via[before] = first.entering[node]
                push(keys, items, queued, distance, before)
                queued += 1
        for entry in range(star.first[node], star.first[node + 1]):
            other, arc = star.neighbour[entry], star.arc[entry]
            reduced = max(0.0, cost[arc] + first.potential[node] - first.potential[other])
            if distance + reduced < label[other] and not first.is_taken[link_of(risks, arc)]:
                label[other] = distance + reduced
                scratch.via[other] = arc
                push(keys, items, queued, distance + reduced, other)
                queued += 1
    found: float = label[target]
    return found
