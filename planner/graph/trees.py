"""A cheap tree from a source to several targets, with the path to each within the limits.

The tree grows by the cheapest path from any of its nodes to the next target (Takahashi and Matsuyama's heuristic). Each
target's own branch is then cut off and grown again, which can only make the tree cheaper.
"""

from typing import NamedTuple

import numpy as np

from planner.graph.constrained_paths import NO_LABEL, PathRequest, PathSearch, add_start, cheapest_label
from planner.graph.paths import NO_PATH
from planner.runtime.compiled import Floats, Ints, Records, helper, ints
from planner.runtime.randomness import draw_below

_OUTSIDE = -1  # as a node's number of children

_TREE_NODE = np.dtype(
    [
        ("children", np.int64),
        ("parent", np.int64),
        ("arc", np.int64),  # from its parent
        ("hops", np.int64),  # from the source
        ("delay", np.float64),
    ]
)


class Tree(NamedTuple):
    """The workspace of one tree at a time."""

    nodes: Records  # by node
    order: Ints  # the tree's nodes, each after its parent
    size: Ints  # one counter


def new_tree(node_count: int) -> Tree:
    """Return an empty workspace."""
    nodes = np.zeros(node_count, _TREE_NODE)
    nodes["children"] = _OUTSIDE
    return Tree(nodes, ints(node_count), ints(1))


def cheap_tree(
    search: PathSearch, tree: Tree, cost: Floats, request: PathRequest, targets: Ints, random: Ints, route: Ints
) -> int:
    """Put a tree's arcs in `route`, each after the one that leads to it. Returns their number, or NO_PATH."""
    for at in range(tree.size[0]):
        tree.nodes[tree.order[at]]["children"] = _OUTSIDE
    root = tree.nodes[request.source]
    root["children"] = 0
    root["hops"] = 0
    root["delay"] = 0.0
    tree.order[0] = request.source
    tree.size[0] = 1
    first = draw_below(random, len(targets))
    for turn in range(2 * len(targets)):
        target = targets[(first + turn) % len(targets)]
        if turn >= len(targets):
            _cut_branch(tree, target, targets)
        if tree.nodes[target]["children"] == _OUTSIDE and not _grow(search, tree, cost, request, target):
            return NO_PATH
    for at in range(1, tree.size[0]):
        route[at - 1] = tree.nodes[tree.order[at]]["arc"]
    return int(tree.size[0] - 1)


@helper
def toward(request: PathRequest, target: int) -> PathRequest:
    """Return the request for the path to one target of a tree. It has no estimates."""
    return PathRequest(request.source, target, request.max_hops, request.max_delay, 0, 0.0)


@helper
def _grow(search: PathSearch, tree: Tree, cost: Floats, request: PathRequest, target: int) -> bool:
    """Join `target` to the tree by its cheapest path. Returns whether it has one."""
    nodes, labels = tree.nodes, search.labels
    for at in range(tree.size[0]):
        node = tree.order[at]
        add_start(search, node, nodes[node]["hops"], nodes[node]["delay"])
    found = cheapest_label(search, cost, toward(request, target), tree.order[:0], True, np.inf)
    if found == NO_LABEL:
        return False
    number = found
    while labels[number]["parent"] != NO_LABEL:
        number = labels[number]["parent"]
        tree.size[0] += 1
    nodes[labels[number]["node"]]["children"] += 1
    at = tree.size[0]
    number = found
    while labels[number]["parent"] != NO_LABEL:
        label = labels[number]
        at -= 1
        tree.order[at] = label["node"]
        added = nodes[label["node"]]
        added["children"] = 0 if number == found else 1
        added["parent"] = labels[label["parent"]]["node"]
        added["arc"] = label["arc"]
        added["hops"] = label["hops"]
        added["delay"] = label["delay"]
        number = label["parent"]
    return True


@helper
def _cut_branch(tree: Tree, target: int, targets: Ints) -> None:
    """Remove the nodes that serve `target` alone."""
    nodes = tree.nodes
    node = target
    while node != tree.order[0] and nodes[node]["children"] == 0 and (node == target or not _holds(targets, node)):
        nodes[node]["children"] = _OUTSIDE
        node = nodes[node]["parent"]
        nodes[node]["children"] -= 1
    kept = 0
    for at in range(tree.size[0]):
        if nodes[tree.order[at]]["children"] != _OUTSIDE:
            tree.order[kept] = tree.order[at]
            kept += 1
    tree.size[0] = kept


@helper
def _holds(nodes: Ints, node: int) -> bool:
    found = False
    for one in nodes:
        found |= one == node
    return found
