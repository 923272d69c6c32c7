"""Shortest and widest path trees, by Dijkstra's algorithm on a binary heap: O(m log n) each."""

from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Graph, Star
from planner.runtime.compiled import Floats, Ints, helper, ints, kernel

ALL = -1  # as the goal of a search
NO_PATH = -1  # as a number of hops

_MOST_TABLE_ENTRIES = 32_000_000


class Scratch(NamedTuple):
    """The workspace of one search at a time, and its result."""

    label: Floats  # each node's distance or width
    via: Ints  # the arc that reached it
    order: Ints  # the nodes reached, best first
    zone: Ints  # a tree stays among the nodes that share its root's zone
    path: Ints
    heap_key: Floats
    heap_item: Ints
    work: Ints  # one counter: the links looked at so far


def new_scratch(graph: Graph) -> Scratch:
    """A workspace for searches on `graph`."""
    size, entries = len(graph.out.first) - 1, len(graph.out.arc) + 1
    nodes = [ints(size) for _ in range(4)]
    return Scratch(np.zeros(size), nodes[0], nodes[1], nodes[2], nodes[3], np.zeros(entries), ints(entries), ints(1))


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
    """Add to a min-heap that holds `size` entries."""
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
    at, below = 0, 1
    while below < size:
        below += keys[below + 1] < keys[below]
        if keys[below] >= key:
            break
        keys[at], items[at] = keys[below], items[below]
        at, below = below, 2 * below + 1
    keys[at], items[at] = key, item


@helper
def shortest_tree(star: Star, length: Floats, root: int, goal: int, scratch: Scratch) -> int:
    """Label nodes with their distance from `root`, up to `goal` or for ALL. Returns how many were reached."""
    label, keys, items = scratch.label, scratch.heap_key, scratch.heap_item
    for node in range(len(label)):
        label[node] = np.inf
    label[root], keys[0], items[0] = 0.0, 0.0, root
    size, reached = 1, 0
    while size:
        distance, node = keys[0], items[0]
        size -= 1
        pop(keys, items, size)
        if distance > label[node]:
            continue
        scratch.order[reached] = node
        reached += 1
        if node == goal:
            break
        scratch.work[0] += star.first[node + 1] - star.first[node] + 1
        for entry in range(star.first[node], star.first[node + 1]):
            other, further = star.neighbour[entry], distance + length[star.arc[entry]]
            if further < label[other] and scratch.zone[other] == scratch.zone[root]:
                label[other], scratch.via[other] = further, star.arc[entry]
                push(keys, items, size, further, other)
                size += 1
    return reached


@helper
def widest_tree(star: Star, room: Ints, floor: int, root: int, goal: int, scratch: Scratch) -> int:
    """Label nodes with the width of the widest path from `root`, over arcs with `floor` or more of room.

    Nodes that are not reached get -1. Returns how many were reached.
    """
    label, keys, items = scratch.label, scratch.heap_key, scratch.heap_item
    for node in range(len(label)):
        label[node] = -1.0
    label[root], keys[0], items[0] = np.inf, -np.inf, root
    size, reached = 1, 0
    while size:
        width, node = -keys[0], items[0]
        size -= 1
        pop(keys, items, size)
        if width < label[node]:
            continue
        scratch.order[reached] = node
        reached += 1
        if node == goal:
            break
        scratch.work[0] += star.first[node + 1] - star.first[node] + 1
        for entry in range(star.first[node], star.first[node + 1]):
            other, narrowed = star.neighbour[entry], min(width, float(room[star.arc[entry]]))
            if narrowed > label[other] and narrowed >= floor and scratch.zone[other] == scratch.zone[root]:
                label[other], scratch.via[other] = narrowed, star.arc[entry]
                push(keys, items, size, -narrowed, other)
                size += 1
    return reached


@helper
def across(graph: Graph, arc: int, node: int) -> int:
    """The other end of `arc`."""
    other: int = graph.tail[arc] + graph.head[arc] - node
    return other


@helper
def trace(graph: Graph, root: int, goal: int, scratch: Scratch) -> int:
    """Put the last search's arcs from `root` to `goal` in ``scratch.path``. Returns their number."""
    hops, node = 0, goal
    while node != root:
        node = across(graph, scratch.via[node], node)
        hops += 1
    node = goal
    for at in range(hops - 1, -1, -1):
        scratch.path[at] = scratch.via[node]
        node = across(graph, scratch.via[node], node)
    return hops


@kernel
def shortest_from(star: Star, length: Floats, root: int, scratch: Scratch) -> int:
    """`shortest_tree` to all nodes, for Python to call."""
    return shortest_tree(star, length, root, ALL, scratch)


@kernel
def widest_from(star: Star, room: Ints, root: int, scratch: Scratch) -> int:
    """`widest_tree` to all nodes, for Python to call."""
    return widest_tree(star, room, 0, root, ALL, scratch)
