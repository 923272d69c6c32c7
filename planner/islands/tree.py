"""The abstraction tree, as an index over the forest.

Taking the forest's edges from the widest down merges islands two at a time. Those merges, numbered in that
order, are the inner vertices of the tree. The merge that first unites two nodes is their lowest common
father, and union by size finds it in O(log n).
"""

from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Graph
from planner.graph.paths import Scratch, new_scratch
from planner.islands.forest import NONE, Forest, new_forest, plant
from planner.runtime.compiled import Ints, helper, ints, kernel


class Tree(NamedTuple):
    """With n nodes, merge n - 1 stands for a node with itself and merge n for nodes that never unite."""

    levels: Ints  # the distinct bandwidths, in rising order
    order: Ints  # the nodes, by falling width of their forest edge
    above: Ints  # by node: the representative that absorbed it
    absorbed: Ints  # by node: the merge in which that happened
    size: Ints  # by representative
    latest: Ints  # by representative: its last merge
    width: Ints  # by merge, like all below
    level: Ints  # how many levels the width can carry
    nodes: Ints
    pairs: Ints  # how many pairs of nodes it unites
    links: Ints  # arcs inside the island, after `count_links`
    father: Ints
    narrowest: Ints  # one number: the merge that unites the whole network


class Islands(NamedTuple):
    """The hierarchy for the room that the arcs have left."""

    room: Ints
    forest: Forest
    tree: Tree


def build_islands(graph: Graph, room: Ints, levels: Ints) -> Islands:
    """The hierarchy of `graph` with a copy of `room`, none of which may be negative."""
    size = len(graph.out.first) - 1
    by_node = [ints(size) for _ in range(4)]
    by_merge = [ints(size + 1) for _ in range(6)]
    tree = Tree._make([levels, np.arange(size), *by_node, *by_merge, ints(1)])
    islands = Islands(room.copy(), new_forest(size), tree)
    if size:
        _build(graph, islands, new_scratch(graph))
    return islands


def bandwidth_connectivity(tree: Tree) -> float:
    """The share of (pair of nodes, level) combinations for which the pair lies in one island."""
    size = len(tree.order)
    combinations = size * (size - 1) // 2 * len(tree.levels)
    return int(tree.pairs @ tree.level) / combinations if combinations else 1.0


@kernel
def _build(graph: Graph, islands: Islands, scratch: Scratch) -> None:
    plant(graph, islands.room, islands.forest, scratch)
    refresh(islands.forest, islands.tree)


@helper
def level_of(levels: Ints, width: int) -> int:
    """How many of the levels `width` can carry."""
    low, high = 0, len(levels)
    while low < high:
        middle = (low + high) >> 1
        if levels[middle] <= width:
            low = middle + 1
        else:
            high = middle
    return low


@helper
def refresh(forest: Forest, tree: Tree) -> None:
    """Bring the tree up to date, if the forest has changed."""
    if not forest.changed[0]:
        return
    forest.changed[0] = 0
    size, order = len(tree.order), tree.order
    for rank in range(size):
        # Insertion sort, since few edges change between two calls.
        node, at = order[rank], rank
        while at and forest.width[order[at - 1]] < forest.width[node]:
            order[at] = order[at - 1]
            at -= 1
        order[at] = node
        tree.above[rank], tree.absorbed[rank], tree.size[rank], tree.latest[rank] = rank, size, 1, size
        tree.pairs[rank], tree.father[rank] = 0, size
    tree.narrowest[0] = size - 2 if size > 1 and forest.parent[order[size - 2]] != NONE else size
    for merge in range(size - 1):
        one, other = order[merge], forest.parent[order[merge]]
        if other == NONE:
            break
        tree.width[merge], tree.level[merge] = forest.width[one], level_of(tree.levels, forest.width[one])
        while tree.above[one] != one:
            one = tree.above[one]
        while tree.above[other] != other:
            other = tree.above[other]
        if tree.size[one] > tree.size[other]:
            one, other = other, one
        tree.father[tree.latest[one]] = tree.father[tree.latest[other]] = merge
        tree.pairs[merge] = tree.size[one] * tree.size[other]
        tree.size[other] += tree.size[one]
        tree.above[one], tree.absorbed[one], tree.latest[other] = other, merge, merge
        tree.nodes[merge] = tree.size[other]
    tree.width[size - 1], tree.level[size - 1], tree.nodes[size - 1] = 1 << 62, len(tree.levels), 1
    tree.width[size], tree.level[size], tree.nodes[size], tree.father[size] = NONE, 0, 1, size


@helper
def common_father(tree: Tree, one: int, other: int) -> int:
    """The merge that first unites two nodes. A route of its width joins them: the route existence property."""
    never = len(tree.order)
    merge = never - 1
    while one != other and merge != never:
        if tree.absorbed[one] > tree.absorbed[other]:
            one, other = other, one
        merge, one = tree.absorbed[one], tree.above[one]
    return merge


@helper
def island_at(tree: Tree, merge: int, bandwidth: int) -> int:
    """The merge that completes the `bandwidth`-island around `merge`."""
    while tree.width[tree.father[merge]] >= bandwidth:
        merge = tree.father[merge]
    return merge


@helper
def count_links(graph: Graph, tree: Tree) -> None:
    """Fill ``tree.links``."""
    size = len(tree.order)
    for merge in range(size + 1):
        tree.links[merge] = 0
    for arc in range(len(graph.tail)):
        tree.links[common_father(tree, graph.tail[arc], graph.head[arc])] += 1
    for merge in range(size - 1):
        tree.links[tree.father[merge]] += tree.links[merge]
    tree.links[size - 1] = tree.links[size] = 0
