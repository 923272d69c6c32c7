"""The abstraction tree, as an index over the forest.

Taking the forest's edges from the widest down merges islands two at a time. Those merges, numbered in that order, are
the inner vertices of the tree. The merge that first unites two nodes is their lowest common father, and union by size
finds it in O(log n).
"""

from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Graph
from planner.graph.paths import Scratch, new_scratch
from planner.islands.forest import NONE, Forest, fill_forest, new_forest
from planner.runtime.compiled import Ints, helper, inlined, ints, kernel

UNLIMITED = 1 << 62  # more than any capacity


class Tree(NamedTuple):
    """With n nodes, merge n - 1 stands for a node with itself, and merge n for nodes that never unite."""

    levels: Ints  # the distinct bandwidths, in rising order
    order: Ints  # the nodes, by falling width of their forest edge
    above: Ints  # by node: the representative that absorbed it
    absorbed: Ints  # by node: the merge in which that happened
    size: Ints  # by representative: the nodes of its island
    latest: Ints  # by representative: its last merge
    width: Ints  # by merge: that of its forest edge
    level: Ints  # by merge: how many levels its width can carry
    nodes: Ints  # by merge: the size of the island that it makes
    pairs: Ints  # by merge: how many pairs of nodes it unites
    links: Ints  # by merge: the arcs inside its island, after `count_links`
    father: Ints  # by merge: the next merge of its island
    narrowest: Ints  # one number: the merge that unites the whole network


class Islands(NamedTuple):
    """The `residual` capacity of each arc, and the hierarchy of its islands."""

    residual: Ints
    forest: Forest
    tree: Tree


def build_islands(graph: Graph, residual: Ints, levels: Ints) -> Islands:
    """Return the hierarchy of `graph`, with a copy of the `residual` capacities. None of them may be negative."""
    node_count = len(graph.out.first) - 1
    islands = Islands(residual.copy(), new_forest(node_count), _new_tree(node_count, levels))
    if node_count:
        _build(graph, islands, new_scratch(graph))
    return islands


def bandwidth_connectivity(tree: Tree) -> float:
    """Return the share of (pair of nodes, level) combinations for which the pair lies in one island."""
    node_count = len(tree.order)
    combinations = node_count * (node_count - 1) // 2 * len(tree.levels)
    if not combinations:
        return 1.0
    return int(tree.pairs @ tree.level) / combinations


def _new_tree(node_count: int, levels: Ints) -> Tree:
    merge_count = node_count + 1
    return Tree(
        levels=levels,
        order=np.arange(node_count),
        above=ints(node_count),
        absorbed=ints(node_count),
        size=ints(node_count),
        latest=ints(node_count),
        width=ints(merge_count),
        level=ints(merge_count),
        nodes=ints(merge_count),
        pairs=ints(merge_count),
        links=ints(merge_count),
        father=ints(merge_count),
        narrowest=ints(1),
    )


@kernel
def _build(graph: Graph, islands: Islands, scratch: Scratch) -> None:
    fill_forest(graph, islands.residual, islands.forest, scratch)
    refresh(islands.forest, islands.tree)


@helper
def level_of(levels: Ints, width: int) -> int:
    """Return how many of the levels `width` can carry."""
    low = 0
    high = len(levels)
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
    node_count = len(tree.order)
    itself = node_count - 1
    never = node_count
    _sort_by_falling_width(forest, tree.order)
    for node in range(node_count):
        tree.above[node] = node
        tree.absorbed[node] = never
        tree.size[node] = 1
        tree.latest[node] = never
    for merge in range(node_count):
        tree.pairs[merge] = 0
        tree.father[merge] = never

    last_merge = node_count - 2
    is_connected = node_count > 1 and forest.parent[tree.order[last_merge]] != NONE
    tree.narrowest[0] = last_merge if is_connected else never
    for merge in range(node_count - 1):
        child = tree.order[merge]
        if forest.parent[child] == NONE:
            break
        tree.width[merge] = forest.width[child]
        tree.level[merge] = level_of(tree.levels, forest.width[child])
        _unite(tree, child, forest.parent[child], merge)

    tree.width[itself] = UNLIMITED
    tree.level[itself] = len(tree.levels)
    tree.nodes[itself] = 1
    tree.width[never] = NONE
    tree.level[never] = 0
    tree.nodes[never] = 1
    tree.father[never] = never


@helper
def _sort_by_falling_width(forest: Forest, order: Ints) -> None:
    """Sort the nodes by the width of their edge. This is insertion sort, since few edges change between two calls."""
    for rank in range(len(order)):
        node = order[rank]
        place = rank
        while place and forest.width[order[place - 1]] < forest.width[node]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = node


@inlined
def _unite(tree: Tree, first: int, second: int, merge: int) -> None:
    """Merge the islands of two nodes. The representative of the larger absorbs that of the smaller."""
    smaller = _representative(tree, first)
    larger = _representative(tree, second)
    if tree.size[smaller] > tree.size[larger]:
        smaller, larger = larger, smaller
    tree.father[tree.latest[smaller]] = merge
    tree.father[tree.latest[larger]] = merge
    tree.pairs[merge] = tree.size[smaller] * tree.size[larger]
    tree.size[larger] += tree.size[smaller]
    tree.nodes[merge] = tree.size[larger]
    tree.above[smaller] = larger
    tree.absorbed[smaller] = merge
    tree.latest[larger] = merge


@helper
def _representative(tree: Tree, node: int) -> int:
    while tree.above[node] != node:
        node = tree.above[node]
    return node


@helper
def common_father(tree: Tree, first: int, second: int) -> int:
    """Return the merge that first unites two nodes. A route of its width joins them: the route existence property."""
    never = len(tree.order)
    merge = never - 1
    while first != second and merge != never:
        if tree.absorbed[first] > tree.absorbed[second]:
            first, second = second, first
        merge = tree.absorbed[first]
        first = tree.above[first]
    return merge


@helper
def island_at(tree: Tree, merge: int, bandwidth: int) -> int:
    """Return the merge that completes the `bandwidth`-island around `merge`."""
    while tree.width[tree.father[merge]] >= bandwidth:
        merge = tree.father[merge]
    return merge


@helper
def count_links(graph: Graph, tree: Tree) -> None:
    """Fill ``tree.links``."""
    node_count = len(tree.order)
    itself = node_count - 1
    never = node_count
    for merge in range(len(tree.links)):
        tree.links[merge] = 0
    for arc in range(len(graph.tail)):
        tree.links[common_father(tree, graph.tail[arc], graph.head[arc])] += 1
    for merge in range(node_count - 1):
        tree.links[tree.father[merge]] += tree.links[merge]
    tree.links[itself] = 0
    tree.links[never] = 0
