"""The arcs of a network, and the way from a flow on them back to routes."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Graph
from planner.runtime.compiled import Ints


class Arcs(NamedTuple):
    """Each direction in which a resource may be used."""

    start: Ints
    end: Ints
    resource: Ints


def arcs_of(graph: Graph) -> Arcs:
    """Return the directions of a graph's arcs. An undirected arc has two."""
    star = graph.out
    return Arcs(np.arange(len(star.first) - 1).repeat(np.diff(star.first)), star.neighbour, star.arc)


def orient(graph: Graph, source: Ints, target: Ints, kind: Ints) -> tuple[Ints, Ints]:
    """Return each demand's two ends. Undirected, the end that more demands of its `kind` share comes first."""
    if not graph.undirected:
        return source, target
    size = len(graph.out.first)
    ends = np.append(source, target)
    _, group, count = np.unique(ends + np.tile(kind, 2) * size, return_inverse=True, return_counts=True)
    # The node's number breaks ties, so that the demands between two nodes all go the same way.
    source_rank, target_rank = (count[group] * size + ends).reshape(2, -1)
    is_forward = source_rank >= target_rank
    return np.where(is_forward, source, target), np.where(is_forward, target, source)


def decompose(arcs: Arcs, used: Iterable[tuple[int, int]], root: int, targets: Iterable[int]) -> list[list[int] | None]:
    """Split a whole flow out of `root`, given as (arc, amount), into a simple route to each target.

    Each route is walked back from its target. A cycle that the walk closes is dropped, with its flow.
    """
    entering: dict[int, list[int]] = defaultdict(list)
    for arc, amount in used:
        entering[int(arcs.end[arc])] += [arc] * amount
    paths: list[list[int] | None] = []
    for node in targets:
        nodes = [node]
        resources: list[int] = []
        while node != root and entering[node]:
            arc = entering[node].pop()
            node = int(arcs.start[arc])
            if node in nodes:
                at = nodes.index(node)
                del nodes[at + 1 :], resources[at:]
            else:
                nodes.append(node)
                resources.append(int(arcs.resource[arc]))
        paths.append(resources[::-1] if node == root else None)
    return paths
