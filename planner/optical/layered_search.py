"""One lightpath's cheapest route and wavelengths: A* on the layered graph, which has a copy of each node a wavelength.

An arc costs its length, plus the weight of the lightpath that it would evict. A *label* is a node on a wavelength,
numbered wavelength × nodes + node. A *cell* is an arc on a wavelength, numbered wavelength × arcs + arc.
"""

from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Graph
from planner.graph.fibres import BARRED, FREE
from planner.graph.paths import pop, push
from planner.optical.guide import Guide
from planner.runtime.compiled import Floats, Ints, inlined, ints
from planner.runtime.randomness import draw

FIRST_FIT, PLACE_ALL, PLACE_MOST = range(3)  # the modes: evict nothing, evict until all fit, or evict for a gain
NONE = -1  # as a label, a cell, a number of hops or a kind of limit

# The entries of `Labels.counters`: the stamp of the latest search, and the work of all searches.
STAMP, WORK = range(2)

_FIRST_FIT_STEP = 0.02  # what each wavelength costs more than the one below, in FIRST_FIT
_LEAST_WEIGHT = 0.5  # of a victim in PLACE_MOST, as a share of a lightpath's worth
_TOLERANCE = 1e-9
_WORK_A_SEARCH = 8
_WORK_A_WAVELENGTH = 4


class EjectionParameters(NamedTuple):
    """How an ejection search weighs its moves. Weights and costs are in units of a mean arc's length."""

    mode: int
    first_weight: float = 0.3  # PLACE_ALL: the weight of a lightpath that has never waited
    growth: float = 0.045  # PLACE_ALL: what each insertion adds to it
    decay: float = 0.993  # PLACE_ALL: of what has grown, each time that as many moves are made as there are lightpaths
    noise: float = 1e-4  # the most that is added at random to a wavelength's cost
    inflation: float = 1.01  # of the distances to go, so that A* follows one of many equal ways to its end
    worth: float = 0.0  # PLACE_MOST: of a lightpath
    temperature: float = 0.0  # PLACE_MOST: the mean of how much a move may lose


class Placement(NamedTuple):
    """Where the lightpaths are."""

    owner: Ints  # by cell: its lightpath, or FREE or BARRED
    hops: Ints  # by lightpath; NONE if it is not placed
    cells: Ints  # by lightpath and hop
    weight: Floats  # by lightpath: what its insertions have added


class Labels(NamedTuple):
    """The workspace of one search at a time, by label, and its result."""

    cost: Floats
    stamp: Ints  # the search's own if it has reached the label, and one more once it has settled it
    before: Ints  # the label that it was reached from
    cell: Ints  # the cell that it was reached over
    spent: Floats  # by label and kind of limit
    heap_key: Floats
    heap_item: Ints
    counters: Ints
    random: Ints


class Request(NamedTuple):
    """What one search looks for."""

    lightpath: int
    source: int
    target: int
    ceiling: float  # the route must cost less
    spared: int  # a kind of limit of which the route must spend the least possible, or NONE


def new_labels(count: int, steps: int, kinds: int, random: Ints) -> Labels:
    """Return a workspace for `count` labels with so many `kinds` of limits, on a layered graph of so many `steps`."""
    heap = 2 * steps + 2
    spent = np.zeros((count, kinds))
    return Labels(
        np.zeros(count), ints(count), ints(count), ints(count), spent, np.zeros(heap), ints(heap), ints(2), random
    )


@inlined
def cheapest_lightpath(
    graph: Graph, guide: Guide, placement: Placement, labels: Labels, request: Request, parameters: EjectionParameters
) -> int:
    """Return the label at the end of the cheapest route, or NONE. ``labels.before`` leads back from it."""
    _, source, target, ceiling, spared = request
    star = graph.out
    node_count = len(guide.row)
    arc_count = len(guide.length)
    wavelengths = len(labels.cost) // node_count
    kinds = guide.spend.shape[1]
    row = guide.row[target]
    has_converters = guide.converter.any()
    needs_check = kinds > 0 or has_converters or placement.cells.shape[1] < node_count - 1

    labels.counters[STAMP] += 2
    reached = labels.counters[STAMP]
    settled = reached + 1
    work = _WORK_A_SEARCH + _WORK_A_WAVELENGTH * wavelengths

    # Start from the source on every wavelength.
    heap_size = 0
    for wavelength in range(wavelengths):
        cost = wavelength * _FIRST_FIT_STEP
        if parameters.mode != FIRST_FIT:
            cost = parameters.noise * draw(labels.random)
        label = wavelength * node_count + source
        labels.cost[label] = cost
        labels.stamp[label] = reached
        labels.before[label] = NONE
        labels.cell[label] = NONE
        for kind in range(kinds):
            labels.spent[label, kind] = 0.0
        if not has_converters:
            cost += _least_weight_into(graph, guide, placement, target, wavelength, parameters)
        estimate = cost + parameters.inflation * guide.length_to_go[row, source]
        if estimate < ceiling:
            push(labels.heap_key, labels.heap_item, heap_size, estimate, label)
            heap_size += 1

    while heap_size:
        label = labels.heap_item[0]
        heap_size -= 1
        pop(labels.heap_key, labels.heap_item, heap_size)
        if labels.stamp[label] != reached:
            continue
        labels.stamp[label] = settled
        node = label % node_count
        if node == target:
            labels.counters[WORK] += work
            return int(label)

        cost = labels.cost[label]
        last_victim = FREE if labels.cell[label] == NONE else placement.owner[labels.cell[label]]
        arrival = label // node_count
        converts = guide.converter[node] and node != source
        lowest = 0 if converts else arrival
        highest = wavelengths - 1 if converts else arrival
        for wavelength in range(lowest, highest + 1):
            if wavelength != arrival:
                if labels.stamp[wavelength * node_count + node] == settled and not kinds:
                    continue
                labels.stamp[wavelength * node_count + node] = settled
            for entry in range(star.first[node], star.first[node + 1]):
                work += 1
                neighbour = star.neighbour[entry]
                arc = star.arc[entry]
                cell = wavelength * arc_count + arc
                onward = wavelength * node_count + neighbour
                owner = placement.owner[cell]
                if owner == BARRED or labels.stamp[onward] == settled or neighbour == source:
                    continue
                if spared != NONE and _is_wasteful(guide, row, node, neighbour, arc, spared):
                    continue
                further = cost + guide.length[arc]
                if owner >= 0 and owner != last_victim:
                    further += _eviction_weight(guide, placement, owner, parameters)
                estimate = further + parameters.inflation * guide.length_to_go[row, neighbour]
                if estimate >= ceiling or (labels.stamp[onward] == reached and further >= labels.cost[onward]):
                    continue
                if needs_check and not _may_extend(guide, placement, labels, request, label, neighbour, arc):
                    continue
                labels.cost[onward] = further
                labels.stamp[onward] = reached
                labels.before[onward] = label
                labels.cell[onward] = cell
                for kind in range(kinds):
                    labels.spent[onward, kind] = labels.spent[label, kind] + guide.spend[arc, kind]
                if neighbour == target:
                    ceiling = min(ceiling, estimate + _TOLERANCE)
                if heap_size < len(labels.heap_key) - 1:
                    push(labels.heap_key, labels.heap_item, heap_size, estimate, onward)
                    heap_size += 1
    labels.counters[WORK] += work
    return NONE


@inlined
def _least_weight_into(
    graph: Graph, guide: Guide, placement: Placement, target: int, wavelength: int, parameters: EjectionParameters
) -> float:
    """Return the least weight that any route on a wavelength must evict to enter its target."""
    least = np.inf
    for entry in range(graph.into.first[target], graph.into.first[target + 1]):
        owner = placement.owner[wavelength * len(guide.length) + graph.into.arc[entry]]
        if owner == FREE:
            return 0.0
        if owner != BARRED:
            least = min(least, _eviction_weight(guide, placement, owner, parameters))
    return least


@inlined
def _eviction_weight(guide: Guide, placement: Placement, victim: int, parameters: EjectionParameters) -> float:
    """Return what it costs to evict a lightpath."""
    if parameters.mode == FIRST_FIT:
        return np.inf
    if parameters.mode == PLACE_ALL:
        weight: float = parameters.first_weight + placement.weight[victim]
        return weight
    weight = parameters.worth
    for hop in range(placement.hops[victim]):
        weight -= guide.length[placement.cells[victim, hop] % len(guide.length)]
    return max(weight, _LEAST_WEIGHT * parameters.worth)


@inlined
def _is_wasteful(guide: Guide, row: int, node: int, neighbour: int, arc: int, kind: int) -> bool:
    """Return whether an arc leaves the routes that spend the least of a kind of limit."""
    return bool(guide.spend[arc, kind] + guide.spend_to_go[row, neighbour, kind] > guide.spend_to_go[row, node, kind])


@inlined
def _may_extend(
    guide: Guide, placement: Placement, labels: Labels, request: Request, label: int, node: int, arc: int
) -> bool:
    """Return whether a route can go on from `label` to `node`: within its limits and storage, and to no node twice."""
    row = guide.row[request.target]
    for kind in range(guide.spend.shape[1]):
        least = labels.spent[label, kind] + guide.spend[arc, kind] + guide.spend_to_go[row, node, kind]
        if least > guide.limits[request.lightpath, kind]:
            return False
    hops = 0
    while label != NONE:
        if label % len(guide.row) == node:
            return False
        hops += 1
        label = labels.before[label]
    return bool(hops <= placement.cells.shape[1])
