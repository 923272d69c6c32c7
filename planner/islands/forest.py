"""A forest that holds the blocking islands of every bandwidth at once.

A β-island is a largest set of nodes that all reach each other over arcs with β or more of room. Cut the
forest's edges that are narrower than β, and its pieces are the β-islands, so no cost depends on how many
bandwidths there are.

On undirected links the forest is a maximum spanning forest. When an arc narrows, the forest splits there
and is joined by the widest arc across: O(m). When one widens, it replaces the narrowest edge on the cycle
that it closes: O(n).

On duplex and directed links an island is a strongly connected component, and an edge of the forest says at
what width its two nodes reach each other. A change divides up again the one island that it can affect.
"""

from typing import NamedTuple

from planner.graph.arrays import Graph
from planner.graph.paths import ALL, Scratch, widest_tree
from planner.runtime.compiled import Ints, helper, ints

NONE = -1


class Forest(NamedTuple):
    """Each node's edge to its parent. At a root, all three fields of the edge are NONE."""

    parent: Ints
    width: Ints
    via: Ints  # the edge's arc, on undirected links
    listed: Ints  # workspace
    marked: Ints  # workspace, zero between calls
    changed: Ints  # one flag: the islands may have changed since it was cleared


def new_forest(size: int) -> Forest:
    """A forest of `size` lone nodes, for `plant` to fill."""
    return Forest(ints(size, NONE), ints(size, NONE), ints(size, NONE), ints(size), ints(size), ints(1, 1))


@helper
def plant(graph: Graph, room: Ints, forest: Forest, scratch: Scratch) -> None:
    """Fill a new forest."""
    if graph.undirected:
        for arc in range(len(room)):
            _merge(forest, graph.tail[arc], graph.head[arc], arc, room[arc])
    else:
        for node in range(len(forest.parent)):
            forest.listed[node] = node
        _divide(graph, room, forest, len(forest.parent), NONE, scratch)


@helper
def add_room(graph: Graph, room: Ints, forest: Forest, arc: int, amount: int, scratch: Scratch) -> None:
    """Add `amount`, which may be negative, to an arc's room, and bring the forest up to date."""
    one, other, before = graph.tail[arc], graph.head[arc], room[arc]
    room[arc] += amount
    if amount == 0:
        return
    if not graph.undirected:
        # Below both rooms the arc was and is open. Above both, its ends are joined without it.
        low, high = min(before, room[arc]), max(before, room[arc])
        if low <= _mutual_width(forest, one, other) <= high:
            _divide(graph, room, forest, _list_island(forest, one, low), low, scratch)
    elif forest.via[one] == arc or forest.via[other] == arc:
        child = one if forest.via[one] == arc else other
        forest.width[child], forest.changed[0] = room[arc], 1
        if amount < 0:
            _split(graph, room, forest, child, scratch)
    elif amount > 0:
        _merge(forest, one, other, arc, room[arc])


@helper
def _hang(forest: Forest, node: int, parent: int, arc: int, width: int) -> None:
    """Make `node` the root of its tree, by turning the edges above it round, and hang it under `parent`."""
    while node != NONE:
        above, via, old_width = forest.parent[node], forest.via[node], forest.width[node]
        forest.parent[node], forest.via[node], forest.width[node] = parent, arc, width
        node, parent, arc, width = above, node, via, old_width


@helper
def _merge(forest: Forest, one: int, other: int, arc: int, width: int) -> None:
    """Take in an arc if it joins two trees, or is wider than the narrowest edge between its ends."""
    if one == other:
        return
    _hang(forest, one, NONE, NONE, NONE)
    node = narrowest = other
    while forest.parent[node] != NONE:
        if forest.width[node] < forest.width[narrowest]:
            narrowest = node
        node = forest.parent[node]
    if node == one:
        if forest.width[narrowest] >= width:
            return
        forest.parent[narrowest], forest.via[narrowest], forest.width[narrowest] = NONE, NONE, NONE
    _hang(forest, one, other, arc, width)
    forest.changed[0] = 1


@helper
def _split(graph: Graph, room: Ints, forest: Forest, child: int, scratch: Scratch) -> None:
    """Cut off the subtree of `child`, and hang it back by the widest arc that leaves it."""
    star, below = graph.out, forest.listed
    inner, outer, widest = child, forest.parent[child], forest.via[child]
    below[0], forest.marked[child] = child, 1
    count, at = 1, 0
    while at < count:
        for entry in range(star.first[below[at]], star.first[below[at] + 1]):
            other = star.neighbour[entry]
            if forest.parent[other] == below[at] and not forest.marked[other]:
                below[count], forest.marked[other] = other, 1
                count += 1
        at += 1
    for at in range(count):
        scratch.work[0] += star.first[below[at] + 1] - star.first[below[at]]
        for entry in range(star.first[below[at]], star.first[below[at] + 1]):
            if room[star.arc[entry]] > room[widest] and not forest.marked[star.neighbour[entry]]:
                inner, outer, widest = below[at], star.neighbour[entry], star.arc[entry]
    for at in range(count):
        forest.marked[below[at]] = 0
    forest.parent[child] = NONE
    _hang(forest, inner, outer, widest, room[widest])


@helper
def _mutual_width(forest: Forest, one: int, other: int) -> int:
    """The width at which two nodes reach each other. `_divide` makes edges narrower toward the root."""
    width = NONE
    while one != other:
        if forest.width[one] < forest.width[other]:
            one, other = other, one
        width, one = forest.width[one], forest.parent[one]
        if one == NONE:
            break
    return width


@helper
def _list_island(forest: Forest, member: int, width: int) -> int:
    """List the `width`-island of `member`, top node first, and hang the rest straight under that node."""
    top = member
    while forest.width[top] >= width:
        top = forest.parent[top]
    forest.listed[0], count = top, 1
    for node in range(len(forest.parent)):
        above = node
        while forest.width[above] >= width:
            above = forest.parent[above]
        if above == top and node != top:
            forest.parent[node], forest.width[node], forest.listed[count] = top, width, node
            count += 1
    return count


@helper
def _divide(graph: Graph, room: Ints, forest: Forest, count: int, width: int, scratch: Scratch) -> None:
    """Find the islands inside the `count` listed nodes, which reach each other at `width`.

    Each node in turn takes as children those that it reaches both ways at more than the width known so far.
    Only nodes with the same known width can qualify, so that width, plus 2, serves as their zone.
    """
    zone, outward = scratch.zone, forest.marked
    for at in range(count):
        zone[forest.listed[at]] = width + 2
    for at in range(count):
        pivot = forest.listed[at]
        floor, leads_on = zone[pivot] - 1, False
        for entry in range(graph.out.first[pivot], graph.out.first[pivot + 1]):
            leads_on |= zone[graph.out.neighbour[entry]] == zone[pivot] and room[graph.out.arc[entry]] >= floor
        if leads_on:
            for rank in range(1, widest_tree(graph.out, room, floor, pivot, ALL, scratch)):
                outward[scratch.order[rank]] = int(scratch.label[scratch.order[rank]]) + 1
            for rank in range(1, widest_tree(graph.into, room, floor, pivot, ALL, scratch)):
                node = scratch.order[rank]
                if outward[node]:
                    forest.parent[node] = pivot
                    forest.width[node] = min(outward[node] - 1, int(scratch.label[node]))
                    zone[node] = forest.width[node] + 2
            for node in range(len(outward)):
                outward[node] = 0
        zone[pivot] = 0
    scratch.work[0] += len(zone)
    forest.changed[0] = 1
