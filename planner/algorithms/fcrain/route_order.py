"""Lazy, resumable generators of a demand's simple routes, each route once and the best first.

Every order gives each arc a grade, and ranks routes by their worst grade, then by hops, then by how
little of each arc's room they take.

====  ===============================================================================
SP    all arcs have one grade
WP    the grade is the arc's room
LL    the grade is the level of the lowest island that holds the arc and the source
MS    as LL, but the first few routes are reordered by how many islands they split
====  ===============================================================================

Routes are enumerated by Lawler's partition: once a route is used, the best route that leaves it at each of
its nodes becomes a candidate. So the delay between two routes is polynomial. Only the deepest demand's
generator ever runs, which lets all of them share one stack.
"""

from typing import NamedTuple

import numpy as np

from planner.engine.strategy import MINIMAL_SPLITTING, SHORTEST, WIDEST
from planner.graph.arrays import Graph
from planner.graph.paths import Scratch, across, pop, push, shortest_tree, trace, widest_tree
from planner.islands.forest import NONE, add_room
from planner.islands.tree import Islands, common_father, level_of, refresh
from planner.runtime.compiled import Floats, Ints, helper, ints

WORKING, EXHAUSTED = -1, -2
SAMPLES = 4

# A candidate in the store: the route that it leaves, the hop at which it does, the next hop from which its
# own candidates are still to be made, its hop count, and then its arcs.
ELDER, FORK, NEXT_FORK, HOPS, ARCS = range(5)
# A frame: where the generator's store and heap begin and end, its last route, and how many it has sampled.
STORE_END, HEAP_START, HEAP_SIZE, CURRENT, SAMPLED = range(5)


class Generators(NamedTuple):
    """A stack of generators, one for each depth of the search."""

    frames: Ints  # a row a depth
    store: Ints
    heap_key: Floats
    heap_item: Ints
    grade: Ints  # by arc, for the running generator; NONE where the demand does not fit
    length: Floats  # workspace, by arc
    sample: Ints


def new_generators(graph: Graph, depths: int, space: int) -> Generators:
    """Generators whose store holds `space` numbers."""
    arcs, heap = len(graph.tail), space // ARCS + 1
    frames = ints((depths + 1) * 5).reshape(-1, 5)
    return Generators(frames, ints(space), np.zeros(heap), ints(heap), ints(arcs), np.zeros(arcs), ints(SAMPLES))


def enlarged(generators: Generators) -> Generators:
    """The same generators with twice the space."""
    return generators._replace(
        store=np.tile(generators.store, 2),
        heap_key=np.tile(generators.heap_key, 2),
        heap_item=np.tile(generators.heap_item, 2),
    )


@helper
def open_generator(frames: Ints, depth: int) -> None:
    """Start a new generator at `depth`, above those of the demands already placed."""
    frames[depth, STORE_END] = frames[depth - 1, STORE_END] if depth else 0
    frames[depth, HEAP_START] = frames[depth - 1, HEAP_START] + frames[depth - 1, HEAP_SIZE] if depth else 0
    frames[depth, HEAP_SIZE], frames[depth, CURRENT], frames[depth, SAMPLED] = 0, NONE, 0


@helper
def grade_arcs(graph: Graph, islands: Islands, order: int, source: int, bandwidth: int, grade: Ints) -> None:
    """Grade the arcs for a generator that starts or resumes."""
    tree, node_grade = islands.tree, islands.forest.listed
    if order not in (SHORTEST, WIDEST):
        refresh(islands.forest, tree)
        for node in range(len(node_grade)):
            node_grade[node] = tree.level[common_father(tree, source, node)]
    for arc in range(len(grade)):
        if islands.room[arc] < bandwidth:
            grade[arc] = NONE
        elif order == SHORTEST:
            grade[arc] = 0
        elif order == WIDEST:
            grade[arc] = islands.room[arc]
        else:
            grade[arc] = min(node_grade[graph.tail[arc]], node_grade[graph.head[arc]])


@helper
def next_route(
    graph: Graph,
    islands: Islands,
    generators: Generators,
    depth: int,
    order: int,
    request: tuple[int, int, int],
    scratch: Scratch,
) -> int:
    """One step toward the next route for `request`: source, target and bandwidth.

    Returns the route's place in the store, or WORKING, or EXHAUSTED. A step adds at most one candidate.
    """
    frame, store = generators.frames[depth], generators.store
    current = frame[CURRENT]
    if current == NONE or store[current + NEXT_FORK] < store[current + HOPS]:
        _add_candidate(graph, islands.room, generators, frame, request, scratch)
        if current != NONE:
            store[current + NEXT_FORK] += 1
            return WORKING
    keys, items = generators.heap_key[frame[HEAP_START] :], generators.heap_item[frame[HEAP_START] :]
    sampling = order == MINIMAL_SPLITTING and frame[SAMPLED] != NONE
    if sampling and (frame[SAMPLED] == SAMPLES or frame[HEAP_SIZE] == 0):
        for rank in range(frame[SAMPLED]):
            route = generators.sample[rank]
            kept = _levels_kept(graph, islands, store, route, request[2], scratch)
            push(keys, items, frame[HEAP_SIZE], float(rank - SAMPLES * (kept + 1)), route)
            frame[HEAP_SIZE] += 1
        frame[SAMPLED], sampling = NONE, False
    if frame[HEAP_SIZE] == 0:
        return EXHAUSTED
    frame[CURRENT] = items[0]
    frame[HEAP_SIZE] -= 1
    pop(keys, items, frame[HEAP_SIZE])
    if sampling:
        generators.sample[frame[SAMPLED]] = frame[CURRENT]
        frame[SAMPLED] += 1
        return WORKING
    return int(frame[CURRENT])


@helper
def add_route_room(graph: Graph, islands: Islands, store: Ints, route: int, amount: int, scratch: Scratch) -> None:
    """Add `amount` to the room of each arc of a stored route, and update the islands."""
    for hop in range(store[route + HOPS]):
        add_room(graph, islands.room, islands.forest, store[route + ARCS + hop], amount, scratch)


@helper
def _levels_kept(graph: Graph, islands: Islands, store: Ints, route: int, bandwidth: int, scratch: Scratch) -> int:
    """The levels of all forest edges once the route is placed. Each island that it splits takes away one."""
    add_route_room(graph, islands, store, route, -bandwidth, scratch)
    kept = 0
    for node in range(len(islands.forest.width)):
        kept += level_of(islands.tree.levels, islands.forest.width[node])
    add_route_room(graph, islands, store, route, bandwidth, scratch)
    return kept


@helper
def _add_candidate(
    graph: Graph,
    room: Ints,
    generators: Generators,
    frame: Ints,
    request: tuple[int, int, int],
    scratch: Scratch,
) -> None:
    """Store the best route that follows the current one up to its next fork and then takes a new arc."""
    store, grade, length = generators.store, generators.grade, generators.length
    node, target, bandwidth = request
    elder, new, worst = frame[CURRENT], frame[STORE_END], np.inf
    fork = 0 if elder == NONE else store[elder + NEXT_FORK]
    for hop in range(fork):
        arc = store[new + ARCS + hop] = store[elder + ARCS + hop]
        scratch.zone[node], worst = 1, min(worst, float(grade[arc]))
        node = across(graph, arc, node)
    _toggle_taken(store, elder, fork, grade)
    widest_tree(graph.out, grade, 0, node, target, scratch)
    found, worst = scratch.label[target] >= 0, min(worst, scratch.label[target])
    if found:
        # A whole route's shares of room add up to less than one hop.
        share, better = bandwidth / len(scratch.zone), 0
        for arc in range(len(grade)):
            length[arc] = 1 + share / (room[arc] + 1) if grade[arc] >= worst else np.inf
        shortest_tree(graph.out, length, node, target, scratch)
    _toggle_taken(store, elder, fork, grade)
    for other in range(len(scratch.zone)):
        scratch.zone[other] = 0
    scratch.work[0] += len(grade)
    if not found:
        return
    hops = fork + trace(graph, node, target, scratch)
    for hop in range(fork, hops):
        store[new + ARCS + hop] = scratch.path[hop - fork]
    store[new + ELDER], store[new + FORK], store[new + NEXT_FORK], store[new + HOPS] = elder, fork, fork, hops
    for arc in range(len(grade)):
        better += grade[arc] > worst
    key = float(better * len(scratch.zone) + hops)
    for hop in range(hops):
        key += share / (room[store[new + ARCS + hop]] + 1)
    start = frame[HEAP_START]
    push(generators.heap_key[start:], generators.heap_item[start:], frame[HEAP_SIZE], key, new)
    frame[HEAP_SIZE] += 1
    frame[STORE_END] = new + ARCS + hops


@helper
def _toggle_taken(store: Ints, route: int, fork: int, grade: Ints) -> None:
    """Bar, or open again, the arcs by which `route` and its elders already leave the fork."""
    while route != NONE:
        arc = store[route + ARCS + fork]
        grade[arc] = ~grade[arc]
        route = store[route + ELDER] if store[route + FORK] == fork else NONE
