"""The cheapest route for one demand, by A*.

An arc costs its length, times a surcharge if the demand would overflow it, times a little
noise. The estimates are each node's distance to the target under the lengths alone. They are computed again
when searches toward that target have cost as much as the new tree will. In between, they are scaled by the
most that any length has shrunk, which keeps them lower bounds.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.graph.arrays import Arrays, Graph
from planner.graph.paths import ALL, Scratch, pop, push, shortest_tree, trace
from planner.runtime.compiled import Floats, Ints, helper, ints
from planner.runtime.randomness import draw, new_random

_MOST_ESTIMATES = 32_000_000


class Terms(NamedTuple):
    """What one search pays, and what it will accept."""

    toll: float  # the surcharge for any overflow; infinite to allow none
    penalty: float  # and further, times the share of the demand that overflows
    noise: float
    ceiling: float  # the route must cost less


class Router(NamedTuple):
    """Arc lengths, and what A* remembers about them."""

    length: Floats
    widest: Ints  # the largest demand that may take each arc
    shrunk: Floats  # one number: the sum of the logarithms of each update's strongest shrinking
    estimate: NDArray[np.float32]  # a row of nodes for each target
    row: Ints  # where each target's row starts; row 0 stays zero, for targets that memory has no row for
    shrunk_then: Floats  # `shrunk` when each target's row was computed
    spent: Ints  # the work on each target since then
    random: Ints  # one number: the generator's state


def new_router(arrays: Arrays, seed: int = 0, length: Floats | None = None, widest: Ints | None = None) -> Router:
    """A router. By default, arcs have length 1 and take any demand that fits them when they are empty."""
    size = arrays.node_count
    wanted = np.bincount(arrays.demands.target, minlength=size)
    rows = min(int(np.count_nonzero(wanted)), _MOST_ESTIMATES // max(size, 1))
    row = ints(size)
    row[(-wanted).argsort(kind="stable")[:rows]] = np.arange(1, rows + 1) * size
    estimate = np.zeros((rows + 1) * size, np.float32)
    length = np.ones(len(arrays.graph.tail)) if length is None else length.copy()
    widest = (arrays.graph.capacity if widest is None else widest).copy()
    return Router(length, widest, np.zeros(1), estimate, row, np.zeros(size), ints(size), new_random(seed))


@helper
def refresh_estimates(graph: Graph, router: Router, target: int, scratch: Scratch) -> None:
    """Compute the distances to `target` again, if they have been used enough."""
    row = router.row[target]
    if row and router.spent[target] > 2 * len(graph.out.arc):
        shortest_tree(graph.into, router.length, target, ALL, scratch)
        for node in range(len(scratch.label)):
            router.estimate[row + node] = scratch.label[node]
        router.spent[target], router.shrunk_then[target] = 0, router.shrunk[0]


@helper
def cheapest_route(
    graph: Graph,
    room: Ints,
    router: Router,
    source: int,
    target: int,
    bandwidth: int,
    terms: Terms,
    scratch: Scratch,
) -> int:
    """Put the cheapest route in ``scratch.path`` and return its hops, or -1 if none is under the ceiling."""
    toll, penalty, noise, ceiling = terms
    star, label, keys, items = graph.out, scratch.label, scratch.heap_key, scratch.heap_item
    row = router.row[target]
    refresh_estimates(graph, router, target, scratch)
    trust = max(np.exp(router.shrunk[0] - router.shrunk_then[target]), 1e-9)
    if trust * router.estimate[row + source] >= ceiling:
        return -1
    draw(router.random)
    salt, per_unit = router.random[0] | 1, penalty / max(bandwidth, 1)
    for node in range(len(label)):
        label[node] = np.inf
    label[source], keys[0], items[0] = 0.0, 0.0, source
    size, work, hops = 1, 0, -1
    while size:
        node = items[0]
        if node == target:
            hops = trace(graph, source, target, scratch)
            break
        size -= 1
        pop(keys, items, size)
        cost = label[node]
        if cost < 0:
            continue
        label[node] = -1.0
        work += star.first[node + 1] - star.first[node]
        for entry in range(star.first[node], star.first[node + 1]):
            other, arc = star.neighbour[entry], star.arc[entry]
            step = router.length[arc] * (1 + noise / 1024 * ((arc + 7919) * salt >> 21 & 1023))
            overflow = bandwidth - max(room[arc], 0)
            if overflow > 0:
                step *= 1 + toll + per_unit * overflow
            if bandwidth > router.widest[arc]:
                continue
            if cost + step < label[other]:
                bound = cost + step + trust * router.estimate[row + other]
                if bound < ceiling:
                    label[other], scratch.via[other] = cost + step, arc
                    push(keys, items, size, bound, other)
                    size += 1
    router.spent[target] += work
    scratch.work[0] += work + 8 + len(label) // 16
    return hops
