"""The cheapest path within limits on hops and delay (CSPF), by label setting.

A label is a path from the start: its cost, hops and delay. Labels are extended in the order of A*. One is dropped if
even the fewest hops or the least delay to go would break a limit, or if another at its node is no worse in all three.
That is exact.

Through waypoints, a label also has a stage: how many it has passed. A path may then meet itself. If it must stay
simple, dropping labels is only a heuristic. If it may be a walk, its cost is a lower bound.
"""

from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Graph, Star
from planner.graph.paths import NO_PATH, new_scratch, pop, push, rows_for, shortest_from
from planner.runtime.compiled import Floats, Ints, Records, Singles, helper, ints

NO_LABEL = -1

_LABEL = np.dtype(
    [
        ("cost", np.float64),
        ("delay", np.float64),
        ("hops", np.int64),
        ("node", np.int64),
        ("stage", np.int64),
        ("arc", np.int64),  # the last of its path
        ("parent", np.int64),  # the label that it extends
        ("older", np.int64),  # the label that reached the same node and stage before it
    ]
)
_LEAST_LABELS = 512
_LABELS_AN_ARC = 16
_SETUP_WORK = 12
_WORK_AN_ARC = 2  # a label costs about twice what a step of A* does


class LeastToGo(NamedTuple):
    """Each arc's delay, and the fewest hops and the least delay from each node to some targets."""

    arc_delay: Floats
    hops_row: Ints  # by target: where its row starts. Row 0 stays zero, for the targets that have none
    hops: Floats
    delay_row: Ints
    delay: Floats


class PathRequest(NamedTuple):
    """The ends and the limits of a path. A limit that it does not have is infinite."""

    source: int
    target: int
    max_hops: float
    max_delay: float
    estimate_row: int  # where the target's row starts in `PathSearch.estimate`
    trust: float  # the factor that makes those estimates lower bounds


class PathSearch(NamedTuple):
    """The network, and the workspace of one search at a time."""

    star: Star
    to_go: LeastToGo
    estimate: Singles  # of the cost from each node to a target
    labels: Records
    label_count: Ints  # one counter
    newest: Ints  # by stage and node: the latest label there
    is_start: Ints  # by node
    heap_key: Floats
    heap_item: Ints
    bound: Floats  # one number: no path that the last search could have found costs less
    work: Ints


def least_to_go(graph: Graph, arc_delay: Floats, hop_targets: Ints, delay_targets: Ints) -> LeastToGo:
    """Return the tables toward the targets of the demands that limit their hops, and of those that limit delay."""
    hops_row, hops = _distance_table(graph, np.ones(len(arc_delay)), hop_targets)
    delay_row, delay = _distance_table(graph, arc_delay, delay_targets)
    return LeastToGo(arc_delay, hops_row, hops, delay_row, delay)


def _distance_table(graph: Graph, length: Floats, targets: Ints) -> tuple[Ints, Floats]:
    node_count = len(graph.out.first) - 1
    row, size = rows_for(targets, node_count)
    table = np.zeros(size)
    scratch = new_scratch(graph)
    for target in np.flatnonzero(row).tolist():
        shortest_from(graph.into, length, target, scratch)
        table[row[target] : row[target] + node_count] = scratch.label
    return row, table


def new_path_search(graph: Graph, to_go: LeastToGo, estimate: Singles, most_waypoints: int, work: Ints) -> PathSearch:
    """Return a workspace that counts its work in `work`."""
    node_count = len(graph.out.first) - 1
    stages = most_waypoints + 1
    size = _LEAST_LABELS + node_count + (_LABELS_AN_ARC + stages) * len(graph.out.arc)
    return PathSearch(
        star=graph.out,
        to_go=to_go,
        estimate=estimate,
        labels=np.empty(size, _LABEL),
        label_count=ints(1),
        newest=ints(stages * node_count, NO_LABEL),
        is_start=ints(node_count),
        heap_key=np.empty(size),
        heap_item=np.empty(size, np.int64),
        bound=np.zeros(1),
        work=work,
    )


@helper
def add_start(search: PathSearch, node: int, hops: int, delay: float) -> None:
    """Let the next search begin at `node`, with so much of its limits spent. No simple path enters a start."""
    label = search.labels[search.label_count[0]]
    label["cost"] = 0.0
    label["delay"] = delay
    label["hops"] = hops
    label["node"] = node
    label["stage"] = 0
    label["parent"] = NO_LABEL
    label["older"] = NO_LABEL
    search.newest[node] = search.label_count[0]
    search.is_start[node] = 1
    search.label_count[0] += 1


@helper
def cheapest_label(
    search: PathSearch, cost: Floats, request: PathRequest, waypoints: Ints, is_simple: bool, ceiling: float
) -> int:
    """Search from the starts, and return the cheapest label at the target, or NO_LABEL if none is under the ceiling.

    The search also gives up if its labels run out. Either way it sets ``search.bound``.
    """
    star, labels, keys, items, to_go = search.star, search.labels, search.heap_key, search.heap_item, search.to_go
    node_count = len(search.is_start)
    hops_row = to_go.hops_row[request.target]
    delay_row = to_go.delay_row[request.target]
    count = search.label_count[0]
    for start in range(count):
        keys[start], items[start] = 0.0, start
    queued = count
    found = NO_LABEL
    search.bound[0] = ceiling
    work = 0
    while queued:
        number = items[0]
        label = labels[number]
        node, stage = label["node"], label["stage"]
        if node == request.target and stage == len(waypoints):
            found = number
            search.bound[0] = label["cost"]
            break
        degree = star.first[node + 1] - star.first[node]
        if count + degree > len(labels):
            search.bound[0] = keys[0]
            break
        queued -= 1
        pop(keys, items, queued)
        newest = search.newest[stage * node_count + node]
        if _is_dominated(labels, newest, number, (label["cost"], label["hops"], label["delay"]), request):
            continue
        work += degree
        for entry in range(star.first[node], star.first[node + 1]):
            other, arc = star.neighbour[entry], star.arc[entry]
            delay = label["delay"] + to_go.arc_delay[arc]
            hops = label["hops"] + 1
            if delay + to_go.delay[delay_row + other] > request.max_delay:
                continue
            if hops + to_go.hops[hops_row + other] > request.max_hops:
                continue
            further = label["cost"] + cost[arc]
            key = further + request.trust * search.estimate[request.estimate_row + other]
            if key >= ceiling or (is_simple and search.is_start[other]):
                continue
            next_stage = stage
            if len(waypoints):
                if is_simple and _is_barred(labels, number, other, waypoints[stage:], request.target):
                    continue
                if stage < len(waypoints) and other == waypoints[stage]:
                    next_stage += 1
            state = next_stage * node_count + other
            if _is_dominated(labels, search.newest[state], NO_LABEL, (further, hops, delay), request):
                continue
            extended = labels[count]
            extended["cost"] = further
            extended["delay"] = delay
            extended["hops"] = hops
            extended["node"] = other
            extended["stage"] = next_stage
            extended["arc"] = arc
            extended["parent"] = number
            extended["older"] = search.newest[state]
            search.newest[state] = count
            push(keys, items, queued, key, count)
            queued += 1
            count += 1
    for number in range(count):
        search.newest[labels[number]["stage"] * node_count + labels[number]["node"]] = NO_LABEL
        search.is_start[labels[number]["node"]] = 0
    search.label_count[0] = 0
    search.work[0] += _WORK_AN_ARC * work + _SETUP_WORK
    return found


@helper
def _is_dominated(labels: Records, rival: int, last: int, own: tuple[float, int, float], request: PathRequest) -> bool:
    """Return whether a label from `rival` back to before `last` is no worse than this (cost, hops, delay)."""
    cost, hops, delay = own
    while rival != last:
        other = labels[rival]
        has_no_more_hops = other["hops"] <= hops or request.max_hops == np.inf
        has_no_more_delay = other["delay"] <= delay or request.max_delay == np.inf
        if other["cost"] <= cost and has_no_more_hops and has_no_more_delay:
            return True
        rival = other["older"]
    return False


@helper
def _is_barred(labels: Records, number: int, node: int, waypoints_left: Ints, target: int) -> bool:
    """Return whether a simple path may not go on to `node`: it has been there, or must get there later."""
    if len(waypoints_left) and node == target:
        return True
    for later in range(1, len(waypoints_left)):
        if waypoints_left[later] == node:
            return True
    while number != NO_LABEL:
        if labels[number]["node"] == node:
            return True
        number = labels[number]["parent"]
    return False


@helper
def trace_label(labels: Records, number: int, path: Ints) -> int:
    """Put a label's arcs in `path`, from its start on. Returns their number."""
    hops = 0
    at = number
    while labels[at]["parent"] != NO_LABEL:
        at = labels[at]["parent"]
        hops += 1
    for hop in range(hops - 1, -1, -1):
        path[hop] = labels[number]["arc"]
        number = labels[number]["parent"]
    return hops


@helper
def constrained_path(
    search: PathSearch, cost: Floats, request: PathRequest, waypoints: Ints, ceiling: float, path: Ints
) -> int:
    """Put the cheapest simple path in `path`, and its cost in ``search.bound``. Returns its hops, or NO_PATH."""
    add_start(search, request.source, 0, 0.0)
    found = cheapest_label(search, cost, request, waypoints, True, ceiling)
    if found == NO_LABEL:
        return NO_PATH
    return trace_label(search.labels, found, path)


@helper
def least_walk_cost(search: PathSearch, cost: Floats, request: PathRequest, waypoints: Ints) -> float:
    """Return a lower bound on the cost of a path. It is infinite if there is none, and exact without waypoints."""
    add_start(search, request.source, 0, 0.0)
    cheapest_label(search, cost, request, waypoints, False, np.inf)
    bound: float = search.bound[0]
    return bound
