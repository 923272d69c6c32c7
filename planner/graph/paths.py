"""Shortest and widest path trees, by Dijkstra's algorithm on a binary heap: O(m log n) each."""

from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Graph, Star
from planner.runtime.compiled import Floats, Ints, helper, ints, kernel

ALL = -1  # as the target of a search
NO_PATH = -1  # as a number of hops

_UNREACHED = -1.0  # as a width
_MOST_TABLE_ENTRIES = 32_000_000


class Scratch(NamedTuple):
    """The workspace of one search at a time, and its result."""

    label: Floats  # by node: its distance or width
    via: Ints  # by node: the arc that reached it
    order: Ints  # the nodes reached, best first
    zone: Ints  # by node: a tree stays among the nodes that share its root's zone
    path: Ints
    heap_key: Floats
    heap_item: Ints
    work: Ints  # one counter: the arcs looked at so far


def new_scratch(graph: Graph, longest_route: int = 0) -> Scratch:
    """Return a workspace for searches on `graph`. Its path holds a simple path, or else the `longest_route`."""
    return scratch_over(graph.out, longest_route)


def scratch_over(star: Star, longest_route: int = 0) -> Scratch:
    """Return such a workspace for the graph that has this adjacency."""
    node_count = len(star.first) - 1
    heap_size = len(star.arc) + node_count + 1
    return Scratch(
        label=np.zeros(node_count),
        via=ints(node_count),
        order=ints(node_count),
        zone=ints(node_count),
        path=ints(max(node_count, longest_route)),
        heap_key=np.zeros(heap_size),
        heap_item=ints(heap_size),
        work=ints(1),
    )


def rows_for(targets: Ints, node_count: int) -> tuple[Ints, int]:
    """Lay out a table with a row of nodes for each of `targets`, or for the most frequent if memory is short.

    Returns where each node's row starts, and the table's size. The nodes with no row of their own share the first.
    """
    frequency = np.bincount(targets, minlength=node_count)
    rows = min(int(np.count_nonzero(frequency)), _MOST_TABLE_ENTRIES // max(node_count, 1))
    row = ints(node_count)
    row[(-frequency).argsort(kind="stable")[:rows]] = np.arange(1, rows + 1) * node_count
    return row, (rows + 1) * node_count


@helper
def push(keys: Floats, items: Ints, size: int, key: float, item: int) -> None:
    """Add an item to a min-heap that holds `size` entries."""
    at = size
    while at > 0 and keys[(at - 1) >> 1] > key:
        above = (at - 1) >> 1
        keys[at], items[at] = keys[above], items[above]
        at = above
    keys[at], items[at] = key, item


@helper
def pop(keys: Floats, items: Ints, size: int) -> None:
    """Remove the top of a min-heap, which leaves `size` entries."""
    key, item = keys[size], items[size]
    at = 0
    below = 1
    while below < size:
        below += keys[below + 1] < keys[below]  # the lesser child, chosen without a branch
        if keys[below] >= key:
            break
        keys[at], items[at] = keys[below], items[below]
        at = below
        below = 2 * below + 1
    keys[at], items[at] = key, item


@helper
def shortest_tree(star: Star, length: Floats, root: int, target: int, scratch: Scratch) -> int:
    """Label nodes with their distance from `root`, up to `target` or for ALL. Returns how many were reached."""
    label, keys, items = scratch.label, scratch.heap_key, scratch.heap_item
    for node in range(len(label)):
        label[node] = np.inf
    label[root] = 0.0
    keys[0], items[0] = 0.0, root
    queued = 1
    reached = 0
    while queued:
        distance, node = keys[0], items[0]
        queued -= 1
        pop(keys, items, queued)
        if distance > label[node]:
            continue
        scratch.order[reached] = node
        reached += 1
        if node == target:
            break
        scratch.work[0] += star.first[node + 1] - star.first[node] + 1
        for entry in range(star.first[node], star.first[node + 1]):
            other = star.neighbour[entry]
            further = distance + length[star.arc[entry]]
            if further < label[other] and scratch.zone[other] == scratch.zone[root]:
                label[other] = further
                scratch.via[other] = star.arc[entry]
                push(keys, items, queued, further, other)
                queued += 1
    return reached


@helper
def widest_tree(star: Star, residual: Ints, floor: int, root: int, target: int, scratch: Scratch) -> int:
    """Label nodes with the width of the widest path from `root`, over arcs with a residual of `floor` or more.

    Nodes that are not reached get -1. Returns how many were reached.
    """
    label, keys, items = scratch.label, scratch.heap_key, scratch.heap_item
    for node in range(len(label)):
        label[node] = _UNREACHED
    label[root] = np.inf
    keys[0], items[0] = -np.inf, root
    queued = 1
    reached = 0
    while queued:
        width, node = -keys[0], items[0]
        queued -= 1
        pop(keys, items, queued)
        if width < label[node]:
            continue
        scratch.order[reached] = node
        reached += 1
        if node == target:
            break
        scratch.work[0] += star.first[node + 1] - star.first[node] + 1
        for entry in range(star.first[node], star.first[node + 1]):
            other = star.neighbour[entry]
            narrowed = min(width, float(residual[star.arc[entry]]))
            if narrowed > label[other] and narrowed >= floor and scratch.zone[other] == scratch.zone[root]:
                label[other] = narrowed
                scratch.via[other] = star.arc[entry]
                push(keys, items, queued, -narrowed, other)
                queued += 1
    return reached


@helper
def across(graph: Graph, arc: int, node: int) -> int:
    """Return the end of `arc` that is not `node`."""
    other: int = graph.tail[arc] + graph.head[arc] - node
    return other


@helper
def trace(graph: Graph, root: int, target: int, scratch: Scratch) -> int:
    """Put the last search's arcs from `root` to `target` in ``scratch.path``. Returns their number."""
    hops = 0
    node = target
    while node != root:
        node = across(graph, scratch.via[node], node)
        hops += 1
    node = target
    for at in range(hops - 1, -1, -1):
        scratch.path[at] = scratch.via[node]
        node = across(graph, scratch.via[node], node)
    return hops


@kernel
def shortest_from(star: Star, length: Floats, root: int, scratch: Scratch) -> int:
    """Run `shortest_tree` to all nodes, for Python to call."""
    return shortest_tree(star, length, root, ALL, scratch)


@kernel
def widest_from(star: Star, residual: Ints, root: int, scratch: Scratch) -> int:
    """Run `widest_tree` to all nodes, for Python to call."""
    return widest_tree(star, residual, 0, root, ALL, scratch)
