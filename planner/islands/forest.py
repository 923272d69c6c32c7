"""A forest that holds the blocking islands of every bandwidth at once.

A β-island is a largest set of nodes that all reach each other over arcs with a residual capacity of β or more. Cut the
forest's edges that are narrower than β, and its pieces are the β-islands, so no cost depends on how many bandwidths
there are.

On undirected links the forest is a maximum spanning forest. When an arc narrows, the forest splits there and is joined
by the widest arc across: O(m). When one widens, it replaces the narrowest edge on the cycle that it closes: O(n).

On duplex and directed links an island is a strongly connected component, and an edge of the forest says at what width
its two nodes reach each other. A change divides up again the one island that it can affect.
"""

from typing import NamedTuple

from planner.graph.arrays import Graph
from planner.graph.paths import ALL, Scratch, widest_tree
from planner.runtime.compiled import Ints, expanded, helper, ints

NONE = -1  # as a node, an arc or a width

_ZONE_OFFSET = 2  # a zone is a width plus this, so that even NONE has another zone than 0


class Forest(NamedTuple):
    """Each node's edge to its parent. At a root, all three fields of the edge are NONE."""

    parent: Ints
    width: Ints
    via: Ints  # the edge's arc, on undirected links
    listed: Ints  # workspace: a list of nodes
    marked: Ints  # workspace by node, zero between calls
    changed: Ints  # one flag: the islands may have changed since it was cleared


def new_forest(node_count: int) -> Forest:
    """Return a forest of lone nodes, for `fill_forest` to join."""
    return Forest(
        parent=ints(node_count, NONE),
        width=ints(node_count, NONE),
        via=ints(node_count, NONE),
        listed=ints(node_count),
        marked=ints(node_count),
        changed=ints(1, 1),
    )


@expanded
def fill_forest(graph: Graph, residual: Ints, forest: Forest, scratch: Scratch) -> None:
    """Join the nodes of a new forest into the islands of these residual capacities."""
    if graph.undirected:
        for arc in range(len(residual)):
            _insert_arc(graph, forest, arc, residual[arc])
    else:
        for node in range(len(forest.parent)):
            forest.listed[node] = node
        _divide(graph, residual, forest, len(forest.parent), NONE, scratch)


@helper
def add_residual(graph: Graph, residual: Ints, forest: Forest, arc: int, amount: int, scratch: Scratch) -> None:
    """Add `amount`, which may be negative, to an arc's residual capacity, and bring the forest up to date."""
    if amount == 0:
        return
    tail = graph.tail[arc]
    head = graph.head[arc]
    before = residual[arc]
    residual[arc] += amount
    if not graph.undirected:
        # Below both residuals the arc was and is open. Above both, its ends are joined without it.
        low = min(before, residual[arc])
        high = max(before, residual[arc])
        if low <= _mutual_width(forest, tail, head) <= high:
            count = _list_island(forest, tail, low)
            _divide(graph, residual, forest, count, low, scratch)
    elif forest.via[tail] == arc or forest.via[head] == arc:
        child = tail if forest.via[tail] == arc else head
        forest.width[child] = residual[arc]
        forest.changed[0] = 1
        if amount < 0:
            _reconnect(graph, residual, forest, child, scratch)
    elif amount > 0:
        _insert_arc(graph, forest, arc, residual[arc])


# Undirected links: a maximum spanning forest


@helper
def _set_edge(forest: Forest, node: int, parent: int, arc: int, width: int) -> None:
    forest.parent[node] = parent
    forest.via[node] = arc
    forest.width[node] = width


@helper
def _hang(forest: Forest, node: int, parent: int, arc: int, width: int) -> None:
    """Make `node` the root of its tree, by turning the edges above it round, and hang it under `parent`."""
    while node != NONE:
        old_parent = forest.parent[node]
        old_arc = forest.via[node]
        old_width = forest.width[node]
        _set_edge(forest, node, parent, arc, width)
        parent = node
        node = old_parent
        arc = old_arc
        width = old_width


@helper
def _insert_arc(graph: Graph, forest: Forest, arc: int, width: int) -> None:
    """Make an arc an edge if it joins two trees, or is wider than the narrowest edge between its ends."""
    tail = graph.tail[arc]
    head = graph.head[arc]
    if tail == head:
        return
    _hang(forest, tail, NONE, NONE, NONE)
    node = narrowest = head
    while forest.parent[node] != NONE:
        if forest.width[node] < forest.width[narrowest]:
            narrowest = node
        node = forest.parent[node]
    closes_a_cycle = node == tail
    if closes_a_cycle:
        if forest.width[narrowest] >= width:
            return
        _set_edge(forest, narrowest, NONE, NONE, NONE)
    _hang(forest, tail, head, arc, width)
    forest.changed[0] = 1


@helper
def _reconnect(graph: Graph, residual: Ints, forest: Forest, child: int, scratch: Scratch) -> None:
    """Cut off the subtree of `child`, and hang it back by the widest arc that leaves it."""
    star = graph.out
    count = _mark_subtree(graph, forest, child)
    inner = child
    outer = forest.parent[child]
    widest = forest.via[child]
    for rank in range(count):
        node = forest.listed[rank]
        scratch.work[0] += star.first[node + 1] - star.first[node]
        for entry in range(star.first[node], star.first[node + 1]):
            if residual[star.arc[entry]] > residual[widest] and not forest.marked[star.neighbour[entry]]:
                inner = node
                outer = star.neighbour[entry]
                widest = star.arc[entry]
    for rank in range(count):
        forest.marked[forest.listed[rank]] = 0
    forest.parent[child] = NONE
    _hang(forest, inner, outer, widest, residual[widest])


@helper
def _mark_subtree(graph: Graph, forest: Forest, top: int) -> int:
    """List and mark `top` and the nodes below it. Returns their number."""
    star = graph.out
    forest.listed[0] = top
    forest.marked[top] = 1
    count = 1
    visited = 0
    while visited < count:
        node = forest.listed[visited]
        visited += 1
        for entry in range(star.first[node], star.first[node + 1]):
            neighbour = star.neighbour[entry]
            if forest.parent[neighbour] == node and not forest.marked[neighbour]:
                forest.listed[count] = neighbour
                forest.marked[neighbour] = 1
                count += 1
    return count


# Duplex and directed links: nested strongly connected components


@helper
def _mutual_width(forest: Forest, first: int, second: int) -> int:
    """Return the width at which two nodes reach each other. `_divide` makes edges narrower toward the root."""
    width = NONE
    while first != second:
        if forest.width[first] < forest.width[second]:
            first, second = second, first
        width = forest.width[first]
        first = forest.parent[first]
        if first == NONE:
            break
    return width


@helper
def _top_of_island(forest: Forest, node: int, width: int) -> int:
    """Return the highest node of the `width`-island that holds `node`."""
    while forest.width[node] >= width:
        node = forest.parent[node]
    return node


@helper
def _list_island(forest: Forest, member: int, width: int) -> int:
    """List the `width`-island of `member`, top node first, and hang the rest straight under it. Returns its size."""
    top = _top_of_island(forest, member, width)
    forest.listed[0] = top
    count = 1
    for node in range(len(forest.parent)):
        if node != top and _top_of_island(forest, node, width) == top:
            forest.parent[node] = top
            forest.width[node] = width
            forest.listed[count] = node
            count += 1
    return count


@helper
def _divide(graph: Graph, residual: Ints, forest: Forest, count: int, width: int, scratch: Scratch) -> None:
    """Find the islands inside the `count` listed nodes, which reach each other at `width`.

    Each node in turn is the pivot, and takes as children those that it reaches both ways at more than the width known
    so far. Only nodes with the same known width can qualify, so that width gives the zone that a search stays in.
    """
    zone = scratch.zone
    for rank in range(count):
        zone[forest.listed[rank]] = width + _ZONE_OFFSET
    for rank in range(count):
        pivot = forest.listed[rank]
        floor = zone[pivot] - _ZONE_OFFSET + 1
        has_a_way_out = False
        for entry in range(graph.out.first[pivot], graph.out.first[pivot + 1]):
            is_in_zone = zone[graph.out.neighbour[entry]] == zone[pivot]
            has_a_way_out |= is_in_zone and residual[graph.out.arc[entry]] >= floor
        if has_a_way_out:
            _adopt(graph, residual, forest, pivot, floor, scratch)
        zone[pivot] = 0
    scratch.work[0] += len(zone)
    forest.changed[0] = 1


@expanded
def _adopt(graph: Graph, residual: Ints, forest: Forest, pivot: int, floor: int, scratch: Scratch) -> None:
    """Hang under `pivot` each node of its zone that it reaches, and is reached from, at `floor` or more."""
    outward = forest.marked  # by node: one more than the width at which the pivot reaches it, or 0
    reached = widest_tree(graph.out, residual, floor, pivot, ALL, scratch)
    for rank in range(1, reached):
        node = scratch.order[rank]
        outward[node] = int(scratch.label[node]) + 1
    reaching = widest_tree(graph.into, residual, floor, pivot, ALL, scratch)
    for rank in range(1, reaching):
        node = scratch.order[rank]
        if outward[node]:
            forest.parent[node] = pivot
            forest.width[node] = min(outward[node] - 1, int(scratch.label[node]))
            scratch.zone[node] = forest.width[node] + _ZONE_OFFSET
    for node in range(len(outward)):
        outward[node] = 0
