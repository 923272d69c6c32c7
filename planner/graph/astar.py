"""The cheapest path under congestion prices, by A*.

An arc costs its length, times a little noise, times a surcharge if the demand would overflow it. The estimates are each
node's distance to the target under the lengths alone. They are computed again when the searches toward that target have
cost as much as the new tree will. In between, they are scaled by the most that any length has shrunk, which keeps them
lower bounds.
"""

from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Arrays, Graph
from planner.graph.paths import ALL, NO_PATH, Scratch, pop, push, rows_for, shortest_tree, trace
from planner.runtime.compiled import Floats, Ints, Singles, expanded, helper, ints
from planner.runtime.randomness import draw, new_random

_LEAST_TRUST = 1e-9
_SETTLED = -1.0  # as a node's label
_SETUP_WORK = 8
_LABELS_A_UNIT_OF_WORK = 16

# An arc's noise is ten bits of a multiplicative hash of its number.
_NOISE_LEVELS = 1024
_HASH_OFFSET = 7919
_HASH_SHIFT = 21


class Penalties(NamedTuple):
    """What one search pays beyond the arcs' lengths, as shares of those, and what it will accept."""

    fixed: float  # for any overflow; infinite to allow none
    proportional: float  # and further, times the share of the demand that overflows
    noise: float  # the most that is added at random
    ceiling: float  # the route must cost less


class AStar(NamedTuple):
    """The lengths of the resources, and what A* remembers about them."""

    length: Floats
    widest: Ints  # by arc: the largest demand that may take it
    shrunk: Floats  # one number: the sum of the logarithms of each update's strongest shrinking
    estimate: Singles  # a row of nodes for each target
    row: Ints  # by target: where its row starts. Row 0 stays zero, for the targets that have none
    shrunk_then: Floats  # by target: `shrunk` when its row was computed
    spent: Ints  # by target: the work of its searches since then
    random: Ints


def new_astar(
    arrays: Arrays, seed: int = 0, length: Floats | None = None, widest: Ints | None = None, *, estimates: bool = True
) -> AStar:
    """Return the state for searches toward the demands' targets.

    By default an arc has length 1, and takes any demand that fits it when it is empty. Without `estimates` the search
    is Dijkstra's, and the lengths may change freely between searches.
    """
    node_count = arrays.node_count
    row, entries = rows_for(arrays.demands.target if estimates else ints(0), node_count)
    return AStar(
        length=np.ones(arrays.arc_count) if length is None else length.copy(),
        widest=(arrays.graph.capacity if widest is None else widest).copy(),
        shrunk=np.zeros(1),
        estimate=np.zeros(entries, np.float32),
        row=row,
        shrunk_then=np.zeros(node_count),
        spent=ints(node_count),
        random=new_random(seed),
    )


@helper
def refresh_estimates(graph: Graph, astar: AStar, target: int, scratch: Scratch) -> float:
    """Compute the distances to `target` again if that pays. Returns the factor that keeps them lower bounds."""
    row = astar.row[target]
    if row and astar.spent[target] > 2 * len(graph.out.arc):
        shortest_tree(graph.into, astar.length, target, ALL, scratch)
        for node in range(len(scratch.label)):
            astar.estimate[row + node] = scratch.label[node]
        astar.spent[target] = 0
        astar.shrunk_then[target] = astar.shrunk[0]
    trust: float = max(np.exp(astar.shrunk[0] - astar.shrunk_then[target]), _LEAST_TRUST)
    return trust


@helper
def new_salt(random: Ints) -> int:
    """Draw the number that fixes the noise on every arc for one search."""
    draw(random)
    salt: int = random[0] | 1
    return salt


@helper
def noise_factor(arc: int, salt: int, noise: float) -> float:
    """Return a factor between 1 and 1 + `noise` that depends on the arc and the salt alone."""
    level = (arc + _HASH_OFFSET) * salt >> _HASH_SHIFT & _NOISE_LEVELS - 1
    return 1 + noise / _NOISE_LEVELS * level


@expanded
def cheapest_path(
    graph: Graph, residual: Ints, astar: AStar, request: tuple[int, int, int], penalties: Penalties, scratch: Scratch
) -> int:
    """Put the cheapest path for a (source, target, bandwidth) in ``scratch.path``.

    Returns its hops, or NO_PATH if none costs less than the ceiling.
    """
    source, target, bandwidth = request
    star, label, keys, items = graph.out, scratch.label, scratch.heap_key, scratch.heap_item
    row = astar.row[target]
    trust = refresh_estimates(graph, astar, target, scratch)
    if trust * astar.estimate[row + source] >= penalties.ceiling:
        return NO_PATH
    salt = new_salt(astar.random)
    per_unit = penalties.proportional / max(bandwidth, 1)
    for node in range(len(label)):
        label[node] = np.inf
    label[source] = 0.0
    keys[0], items[0] = 0.0, source
    queued = 1
    work = 0
    hops = NO_PATH
    while queued:
        node = items[0]
        if node == target:
            hops = trace(graph, source, target, scratch)
            break
        queued -= 1
        pop(keys, items, queued)
        cost = label[node]
        if cost < 0:
            continue
        label[node] = _SETTLED
        work += star.first[node + 1] - star.first[node]
        for entry in range(star.first[node], star.first[node + 1]):
            other, arc = star.neighbour[entry], star.arc[entry]
            step = astar.length[arc] * noise_factor(arc, salt, penalties.noise)
            overflow = bandwidth - max(residual[arc], 0)
            if overflow > 0:
                step *= 1 + penalties.fixed + per_unit * overflow
            if bandwidth > astar.widest[arc]:
                continue
            if cost + step < label[other]:
                bound = cost + step + trust * astar.estimate[row + other]
                if bound < penalties.ceiling:
                    label[other] = cost + step
                    scratch.via[other] = arc
                    push(keys, items, queued, bound, other)
                    queued += 1
    astar.spent[target] += work
    scratch.work[0] += work + _SETUP_WORK + len(label) // _LABELS_A_UNIT_OF_WORK
    return hops
