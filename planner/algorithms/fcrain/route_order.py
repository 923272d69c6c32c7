"""Lazy, resumable generators of a demand's simple routes, each route once and the best first.

Every order gives each arc a grade, and ranks routes by their worst grade, then by hops, then by how little of each
arc's residual capacity they take.

====  ===============================================================================
SP    all arcs have one grade
WP    the grade is the arc's residual capacity
LL    the grade is the level of the lowest island that holds the arc and the source
MS    as LL, but the first few routes are reordered by how many islands they split
====  ===============================================================================

Routes are enumerated by Lawler's partition: once a route is used, the best route that leaves it at each of its nodes
becomes a candidate. So the delay between two routes is polynomial. Only the deepest demand's generator ever runs, which
lets all of them share one stack.
"""

from typing import NamedTuple

import numpy as np

from planner.engine.strategy import MINIMAL_SPLITTING, SHORTEST, WIDEST
from planner.graph.arrays import Graph
from planner.graph.paths import Scratch, across, pop, push, shortest_tree, trace, widest_tree
from planner.islands.forest import NONE, add_residual
from planner.islands.tree import Islands, common_father, level_of, refresh
from planner.runtime.compiled import Floats, Ints, expanded, helper, inlined, ints

# What `next_route` returns in place of a route.
WORKING = -1
EXHAUSTED = -2

SAMPLES = 4  # the routes that MS reorders

# A route is known by its place in the store. Its entries there are the route that it branches from, the hop at which it
# does, the next hop from which its own candidates are still to be made, its hop count, and then its arcs.
_PARENT, _FORK, _NEXT_FORK, _HOPS, _ARCS = range(5)

# A generator's frame has where its part of the store ends, where its heap of candidates begins and how large it is, its
# latest route, and how many routes it has sampled, or NONE once those are reordered.
_FRAME_SIZE = 5
_STORE_END, _HEAP_START, _HEAP_SIZE, _CURRENT, _SAMPLED = range(_FRAME_SIZE)


class Request(NamedTuple):
    """The demand that a generator routes, and in which `order`."""

    source: int
    target: int
    bandwidth: int
    order: int


class Generators(NamedTuple):
    """A stack of generators, one for each depth of the search."""

    frames: Ints  # a row a depth
    store: Ints
    heap_key: Floats
    heap_item: Ints
    grade: Ints  # by arc, for the running generator; NONE where the demand does not fit
    length: Floats  # workspace, by arc
    sample: Ints  # the running generator's first routes, under MS


def new_generators(graph: Graph, depths: int, space: int) -> Generators:
    """Return generators for so many `depths`, whose store holds `space` numbers."""
    arc_count = len(graph.tail)
    most_routes = space // _ARCS + 1
    return Generators(
        frames=np.zeros((depths + 1, _FRAME_SIZE), np.int64),
        store=ints(space),
        heap_key=np.zeros(most_routes),
        heap_item=ints(most_routes),
        grade=ints(arc_count),
        length=np.zeros(arc_count),
        sample=ints(SAMPLES),
    )


def enlarged(generators: Generators) -> Generators:
    """Return the same generators with twice the space."""
    return generators._replace(
        store=np.tile(generators.store, 2),
        heap_key=np.tile(generators.heap_key, 2),
        heap_item=np.tile(generators.heap_item, 2),
    )


@helper
def has_space(generators: Generators, depth: int, most_hops: int) -> bool:
    """Return whether the generator at `depth` can store one more route."""
    return bool(generators.frames[depth, _STORE_END] + _ARCS + most_hops <= len(generators.store))


@inlined
def current_span(generators: Generators, depth: int) -> slice:
    """Return where the store has the arcs of the route that the generator at `depth` gave last."""
    return _span_of(generators.store, generators.frames[depth, _CURRENT])


@helper
def open_generator(generators: Generators, depth: int) -> None:
    """Start a new generator at `depth`, above those of the demands already placed."""
    frame = generators.frames[depth]
    frame[_STORE_END] = 0
    frame[_HEAP_START] = 0
    if depth:
        below = generators.frames[depth - 1]
        frame[_STORE_END] = below[_STORE_END]
        frame[_HEAP_START] = below[_HEAP_START] + below[_HEAP_SIZE]
    frame[_HEAP_SIZE] = 0
    frame[_CURRENT] = NONE
    frame[_SAMPLED] = 0


@helper
def grade_arcs(graph: Graph, islands: Islands, request: Request, grade: Ints) -> None:
    """Grade the arcs for a generator that starts or resumes."""
    tree = islands.tree
    node_grade = islands.forest.listed
    if request.order not in (SHORTEST, WIDEST):
        refresh(islands.forest, tree)
        for node in range(len(node_grade)):
            node_grade[node] = tree.level[common_father(tree, request.source, node)]
    for arc in range(len(grade)):
        if islands.residual[arc] < request.bandwidth:
            grade[arc] = NONE
        elif request.order == SHORTEST:
            grade[arc] = 0
        elif request.order == WIDEST:
            grade[arc] = islands.residual[arc]
        else:
            grade[arc] = min(node_grade[graph.tail[arc]], node_grade[graph.head[arc]])


@helper
def next_route(
    graph: Graph, islands: Islands, generators: Generators, depth: int, request: Request, scratch: Scratch
) -> int:
    """Take one step toward the next route of the generator at `depth`. A step adds at most one candidate.

    Returns the route, whose arcs are then at the `current_span`, or WORKING, or EXHAUSTED.
    """
    frame = generators.frames[depth]
    store = generators.store
    current = frame[_CURRENT]
    if current == NONE or store[current + _NEXT_FORK] < store[current + _HOPS]:
        _add_candidate(graph, islands.residual, generators, frame, request, scratch)
        if current != NONE:
            store[current + _NEXT_FORK] += 1
            return WORKING

    is_sampling = request.order == MINIMAL_SPLITTING and frame[_SAMPLED] != NONE
    if is_sampling and (frame[_SAMPLED] == SAMPLES or frame[_HEAP_SIZE] == 0):
        _reorder_sample(graph, islands, generators, frame, request.bandwidth, scratch)
        is_sampling = False
    if frame[_HEAP_SIZE] == 0:
        return EXHAUSTED
    route = _pop_candidate(generators, frame)
    frame[_CURRENT] = route
    if is_sampling:
        generators.sample[frame[_SAMPLED]] = route
        frame[_SAMPLED] += 1
        return WORKING
    return route


@expanded
def add_along(graph: Graph, islands: Islands, arcs: Ints, amount: int, scratch: Scratch) -> None:
    """Add `amount` to the residual capacity of each of these arcs, and update the islands."""
    for arc in arcs:
        add_residual(graph, islands.residual, islands.forest, arc, amount, scratch)


@helper
def _span_of(store: Ints, route: int) -> slice:
    # A helper that returned the arcs themselves would need reference counts, which make the search far slower.
    return slice(route + _ARCS, route + _ARCS + store[route + _HOPS])


@inlined
def _push_candidate(generators: Generators, frame: Ints, key: float, route: int) -> None:
    start = frame[_HEAP_START]
    push(generators.heap_key[start:], generators.heap_item[start:], frame[_HEAP_SIZE], key, route)
    frame[_HEAP_SIZE] += 1


@inlined
def _pop_candidate(generators: Generators, frame: Ints) -> int:
    start = frame[_HEAP_START]
    route = generators.heap_item[start]
    frame[_HEAP_SIZE] -= 1
    pop(generators.heap_key[start:], generators.heap_item[start:], frame[_HEAP_SIZE])
    return int(route)


@expanded
def _reorder_sample(
    graph: Graph, islands: Islands, generators: Generators, frame: Ints, bandwidth: int, scratch: Scratch
) -> None:
    """Put the sampled routes back ahead of all other candidates, those that split the fewest islands first."""
    for rank in range(frame[_SAMPLED]):
        route = generators.sample[rank]
        arcs = generators.store[_span_of(generators.store, route)]
        add_along(graph, islands, arcs, -bandwidth, scratch)
        levels_kept = 0  # Each island that the route splits takes one level from an edge of the forest.
        for width in islands.forest.width:
            levels_kept += level_of(islands.tree.levels, width)
        add_along(graph, islands, arcs, bandwidth, scratch)
        _push_candidate(generators, frame, float(rank - SAMPLES * (levels_kept + 1)), route)
    frame[_SAMPLED] = NONE


@helper
def _add_candidate(
    graph: Graph, residual: Ints, generators: Generators, frame: Ints, request: Request, scratch: Scratch
) -> None:
    """Store the best route that follows the current one up to its next fork and then takes a new arc, if any does."""
    store = generators.store
    grade = generators.grade
    node_count = len(scratch.zone)
    parent = frame[_CURRENT]
    route = frame[_STORE_END]
    fork = 0 if parent == NONE else store[parent + _NEXT_FORK]

    # Copy the parent up to the fork, and keep the search away from the nodes before it.
    node = request.source
    worst_grade = np.inf
    for hop in range(fork):
        arc = store[parent + _ARCS + hop]
        store[route + _ARCS + hop] = arc
        worst_grade = min(worst_grade, float(grade[arc]))
        scratch.zone[node] = 1
        node = across(graph, arc, node)

    # Find the best grade that leads on, and then the shortest path over arcs that make the route no worse.
    _toggle_taken(store, parent, fork, grade)
    widest_tree(graph.out, grade, 0, node, request.target, scratch)
    is_found = scratch.label[request.target] >= 0
    worst_grade = min(worst_grade, scratch.label[request.target])
    share = request.bandwidth / node_count  # so that a whole route's shares of residuals come to less than one hop
    if is_found:
        for arc in range(len(grade)):
            generators.length[arc] = 1 + share / (residual[arc] + 1) if grade[arc] >= worst_grade else np.inf
        shortest_tree(graph.out, generators.length, node, request.target, scratch)
    _toggle_taken(store, parent, fork, grade)
    for other in range(node_count):
        scratch.zone[other] = 0
    scratch.work[0] += len(grade)
    if not is_found:
        return

    hops = fork + trace(graph, node, request.target, scratch)
    for hop in range(fork, hops):
        store[route + _ARCS + hop] = scratch.path[hop - fork]
    store[route + _PARENT] = parent
    store[route + _FORK] = fork
    store[route + _NEXT_FORK] = fork
    store[route + _HOPS] = hops
    frame[_STORE_END] = route + _ARCS + hops

    # Rank by the worst grade, as the number of arcs that are better, then by hops, and then by shares of residuals.
    better_arcs = 0
    for arc in range(len(grade)):
        better_arcs += grade[arc] > worst_grade
    key = float(better_arcs * node_count + hops)
    for arc in store[_span_of(store, route)]:
        key += share / (residual[arc] + 1)
    _push_candidate(generators, frame, key, route)


@helper
def _toggle_taken(store: Ints, route: int, fork: int, grade: Ints) -> None:
    """Close, or open again, the arcs by which `route` and its ancestors already leave the fork."""
    while route != NONE:
        arc = store[route + _ARCS + fork]
        grade[arc] = ~grade[arc]
        route = store[route + _PARENT] if store[route + _FORK] == fork else NONE
