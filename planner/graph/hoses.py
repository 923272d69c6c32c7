"""A cheap tree for a hose, and a lower bound on the price of any.

Every tree has a centre, on no side of which lies more than half of the sites' bandwidth. Its links hold just what
they would if each site sent its bandwidth to that centre. So where prices are linear, the cheapest tree is a tree of
shortest paths from the node with the least Σ bandwidth × distance (Gupta, Kleinberg, Kumar, Rastogi and Yener, 2001),
and that sum is a lower bound.

Overflow makes prices rise with the load. The sites therefore join the tree one at a time, the largest first, each by
the path that adds least to the price, with the links that it shares on the way to the centre. If the tree passes a
limit on hops or delay, it is grown again with ever more weight on what is limited.
"""

from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Graph
from planner.graph.load_prices import LoadPrices, link_price
from planner.graph.paths import ALL, NO_PATH, Scratch, across, pop, push, shortest_tree
from planner.runtime.compiled import Floats, Ints, Records, helper, inlined
from planner.runtime.randomness import draw

_OUTSIDE = -1  # as a node's load
_NO_NODE = -1
_SETTLED = -1.0  # as a node's label
_TIE_BREAK = 1e-9  # on every link, which keeps the paths of sites with no bandwidth short
_WEIGHTS_OF_LIMITS = (0.0, 0.3, 1.5, 8.0, 1e4)  # what it costs a site to use up a limit, in mean prices of a site
_BLUR = 0.5  # the share by which a site may seem larger or smaller, when the order is drawn
_ARCS_A_UNIT_OF_WORK = 4

_TREE_NODE = np.dtype(
    [
        ("load", np.int64),  # the bandwidth of the sites at it and beyond it
        ("sites", np.int64),  # their number
        ("arc", np.int64),  # from its parent
        ("is_listed", np.bool_),  # whether that is in the route already
        ("hops", np.float64),  # to the farthest site beyond it
        ("delay", np.float64),
    ]
)


class HoseRequest(NamedTuple):
    """The sites of a hose, its source first, and the limits between any two."""

    nodes: Ints
    bandwidths: Ints
    most_load: int  # on one link
    max_hops: float
    max_delay: float


class HoseSearch(NamedTuple):
    """The workspace of one hose at a time."""

    scratch: Scratch
    delay: Floats  # by arc
    toll: Floats  # by arc: what a site pays for it whatever its bandwidth
    cost: Floats  # by arc: what one site pays for it
    distance: Floats  # by site and node
    turn: Floats  # by site: the greatest goes first
    tree: Records  # by node
    order: Ints  # the tree's nodes, each after its parent
    size: Ints  # one counter


def new_hose_tree(node_count: int) -> Records:
    """Return the `tree` of a workspace, with no node in it."""
    tree = np.zeros(node_count, _TREE_NODE)
    tree["load"] = _OUTSIDE
    return tree


@helper
def cheap_hose_tree(
    graph: Graph, search: HoseSearch, prices: LoadPrices, fixed: Floats, hose: HoseRequest, random: Ints, route: Ints
) -> int:
    """Put a tree's arcs in `route`, each after the one that leads to it. Returns their number, or NO_PATH.

    `fixed` is what each arc costs whatever the load, which is infinite if it is closed.
    """
    price_of_a_site = 0.0
    for weight in _WEIGHTS_OF_LIMITS:
        for arc in range(len(fixed)):
            share_of_limits = 1 / max(hose.max_hops, 1.0) + search.delay[arc] / max(hose.max_delay, 1.0)
            search.toll[arc] = _TIE_BREAK + weight * price_of_a_site * share_of_limits
        _measure_distances(graph, search, prices, fixed, hose)
        centre, price = _best_centre(search, len(hose.nodes), weight)
        if centre == _NO_NODE or not _grow(graph, search, prices, fixed, hose, centre, random):
            return NO_PATH
        if _keeps_limits(graph, search, hose):
            return _list_arcs(graph, search, hose, prices.opposite, route)
        if weight == 0:
            price_of_a_site = price / len(hose.nodes)
    return NO_PATH


@helper
def least_hose_price(graph: Graph, search: HoseSearch, prices: LoadPrices, fixed: Floats, hose: HoseRequest) -> float:
    """Return a lower bound on the price of a hose's tree, under prices with no penalties. Limits are ignored."""
    for arc in range(len(fixed)):
        search.toll[arc] = 0.0
    _measure_distances(graph, search, prices, fixed, hose)
    return _best_centre(search, len(hose.nodes), 0.0)[1]


@helper
def _measure_distances(graph: Graph, search: HoseSearch, prices: LoadPrices, fixed: Floats, hose: HoseRequest) -> None:
    """Note what each site would pay, alone, to reach each node."""
    for site in range(len(hose.nodes)):
        if site == 0 or hose.bandwidths[site] != hose.bandwidths[site - 1]:
            _set_costs(search, prices, fixed, hose.bandwidths[site])
        shortest_tree(graph.out, search.cost, hose.nodes[site], ALL, search.scratch)
        for node in range(len(search.tree)):
            search.distance[site, node] = search.scratch.label[node]


@inlined
def _set_costs(search: HoseSearch, prices: LoadPrices, fixed: Floats, bandwidth: int) -> None:
    for arc in range(len(fixed)):
        search.cost[arc] = fixed[arc] + search.toll[arc] + link_price(prices, arc, bandwidth, bandwidth)
    search.scratch.work[0] += len(fixed) // _ARCS_A_UNIT_OF_WORK


@helper
def _best_centre(search: HoseSearch, site_count: int, weight_of_the_farthest: float) -> tuple[int, float]:
    """Return the node that the sites reach most cheaply, and that price. It is _NO_NODE if none is reached by all."""
    centre = _NO_NODE
    least = np.inf
    for node in range(len(search.tree)):
        total = 0.0
        farthest = 0.0
        for site in range(site_count):
            total += search.distance[site, node]
            farthest = max(farthest, search.distance[site, node])
        if total < np.inf and total + weight_of_the_farthest * farthest < least:
            centre = node
            least = total + weight_of_the_farthest * farthest
    return centre, least


@helper
def _grow(
    graph: Graph, search: HoseSearch, prices: LoadPrices, fixed: Floats, hose: HoseRequest, centre: int, random: Ints
) -> bool:
    """Grow a tree from `centre` to all sites. Returns whether each could be joined."""
    tree = search.tree
    for at in range(search.size[0]):
        tree[search.order[at]]["load"] = _OUTSIDE
    search.order[0] = centre
    search.size[0] = 1
    tree[centre]["load"] = 0
    tree[centre]["sites"] = 0
    for site in range(len(hose.nodes)):
        search.turn[site] = (1 + hose.bandwidths[site]) * (1 + _BLUR * (2 * draw(random) - 1))
    for _ in range(len(hose.nodes)):
        site = int(search.turn[: len(hose.nodes)].argmax())
        search.turn[site] = 0.0
        node = hose.nodes[site]
        if tree[node]["load"] == _OUTSIDE:
            if not _find_branch(graph, search, prices, fixed, hose, site):
                return False
            _add_branch(graph, search, node)
        while True:
            tree[node]["load"] += hose.bandwidths[site]
            tree[node]["sites"] += 1
            if node == centre:
                break
            node = across(graph, tree[node]["arc"], node)
    return True


@helper
def _find_branch(
    graph: Graph, search: HoseSearch, prices: LoadPrices, fixed: Floats, hose: HoseRequest, site: int
) -> bool:
    """Search by A* from the tree to a site, for the path that adds least to the price. Returns whether there is one."""
    star, scratch = graph.out, search.scratch
    label, keys, items = scratch.label, scratch.heap_key, scratch.heap_item
    bandwidth = hose.bandwidths[site]
    queued = _start_from_the_tree(graph, search, prices, hose, site)
    while queued:
        node = items[0]
        if node == hose.nodes[site]:
            return True
        queued -= 1
        pop(keys, items, queued)
        so_far = label[node]
        if so_far == _SETTLED:
            continue
        label[node] = _SETTLED
        scratch.work[0] += star.first[node + 1] - star.first[node]
        for entry in range(star.first[node], star.first[node + 1]):
            other, arc = star.neighbour[entry], star.arc[entry]
            further = so_far + fixed[arc] + search.toll[arc] + link_price(prices, arc, bandwidth, bandwidth)
            if further < label[other] and search.tree[other]["load"] == _OUTSIDE:
                label[other] = further
                scratch.via[other] = arc
                push(keys, items, queued, further + search.distance[site, other], other)
                queued += 1
    return False


@inlined
def _start_from_the_tree(graph: Graph, search: HoseSearch, prices: LoadPrices, hose: HoseRequest, site: int) -> int:
    """Label the tree's nodes with what a site would add between them and the centre. Returns how many are queued."""
    scratch = search.scratch
    for node in range(len(scratch.label)):
        scratch.label[node] = np.inf
    queued = 0
    for at in range(search.size[0]):
        node = search.order[at]
        added = 0.0
        if at:
            arc = search.tree[node]["arc"]
            before = min(search.tree[node]["load"], hose.most_load)
            after = min(before + hose.bandwidths[site], hose.most_load)
            added = scratch.label[across(graph, arc, node)] + search.toll[arc] + link_price(prices, arc, after, after)
            if added < np.inf:
                added -= link_price(prices, arc, before, before)
        if added < np.inf:
            scratch.label[node] = added
            push(scratch.heap_key, scratch.heap_item, queued, added + search.distance[site, node], node)
            queued += 1
    return queued


@inlined
def _add_branch(graph: Graph, search: HoseSearch, end: int) -> None:
    """Add to the tree, with no load yet, the path by which the last search has reached `end`."""
    tree, via = search.tree, search.scratch.via
    node = end
    while tree[node]["load"] == _OUTSIDE:
        search.size[0] += 1
        node = across(graph, via[node], node)
    at = search.size[0]
    node = end
    while tree[node]["load"] == _OUTSIDE:
        at -= 1
        search.order[at] = node
        tree[node]["load"] = 0
        tree[node]["sites"] = 0
        tree[node]["arc"] = via[node]
        node = across(graph, via[node], node)


@helper
def _keeps_limits(graph: Graph, search: HoseSearch, hose: HoseRequest) -> bool:
    """Return whether the path between any two sites is within the limits."""
    tree = search.tree
    for at in range(search.size[0]):
        tree[search.order[at]]["hops"] = -np.inf
        tree[search.order[at]]["delay"] = -np.inf
    for node in hose.nodes:
        tree[node]["hops"] = 0.0
        tree[node]["delay"] = 0.0
    for at in range(search.size[0] - 1, 0, -1):
        child = tree[search.order[at]]
        parent = tree[across(graph, child["arc"], search.order[at])]
        hops = child["hops"] + 1
        delay = child["delay"] + search.delay[child["arc"]]
        if parent["hops"] + hops > hose.max_hops or parent["delay"] + delay > hose.max_delay:
            return False
        parent["hops"] = max(parent["hops"], hops)
        parent["delay"] = max(parent["delay"], delay)
    return True


@helper
def _list_arcs(graph: Graph, search: HoseSearch, hose: HoseRequest, opposite: int, route: Ints) -> int:
    """Put the tree's arcs in `route` as they lead away from the source. Returns their number.

    An arc that has all sites on one side is left out. That is so where the centre has only one branch.
    """
    tree = search.tree
    for at in range(search.size[0]):
        tree[search.order[at]]["is_listed"] = False
    size = 0
    node = hose.nodes[0]
    while tree[node]["sites"] < len(hose.nodes):
        route[size] = tree[node]["arc"] ^ opposite
        size += 1
        tree[node]["is_listed"] = True
        node = across(graph, tree[node]["arc"], node)
    for at in range(search.size[0]):
        own = tree[search.order[at]]
        if own["sites"] < len(hose.nodes) and not own["is_listed"]:
            route[size] = own["arc"]
            size += 1
    return size
