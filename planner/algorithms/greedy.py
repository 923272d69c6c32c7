"""Shortest routes in the room that is left: the greedy baseline, and the last steps of every other engine."""

from collections.abc import Iterator

import numpy as np

from planner.algorithms.algorithm import Engine, Verdict
from planner.graph.arrays import Arrays, Demands, Graph
from planner.graph.astar import AStar, Penalties, cheapest_path, new_astar
from planner.graph.paths import Scratch, new_scratch
from planner.graph.routes import (
    UNPLACED,
    Routes,
    add_load,
    gather,
    is_full,
    least_residual,
    no_routes,
    record,
    remove_load,
    repacked,
    with_space,
)
from planner.runtime.clock import Clock
from planner.runtime.compiled import SLICE, Floats, Ints, ints, kernel

_CURSOR, _CHANGES = range(2)


class Greedy(Engine):
    """The paper's basic-SP: the largest demand first, on a shortest route that has room, with no second try."""

    def __init__(
        self, arrays: Arrays, routes: Routes | None = None, queue: Ints | None = None, lengths: Floats | None = None
    ) -> None:
        self._arrays, self._routes = arrays, routes or no_routes(arrays)
        self._astar, self._scratch = new_astar(arrays, length=lengths), new_scratch(arrays.graph)
        self._queue, self._state = _largest_first(arrays) if queue is None else queue, ints(2)

    def advance(self) -> Verdict | None:
        if not self.fit():
            return None
        if UNPLACED in self._routes.size:
            return Verdict(None, stopped="incomplete")
        return Verdict("greedy", routes=self._routes)

    def fit(self) -> bool:
        """Go on through the queue for one slice, placing demands and shortening routes. True at its end."""
        arrays = self._arrays
        self._routes = with_space(arrays, self._routes)
        _fit(arrays.graph, arrays.demands, self._routes, self._astar, self._queue, self._state, self._scratch)
        return bool(self._state[_CURSOR] == len(self._queue))

    def rewind(self) -> bool:
        """Go back to the head of the queue. Returns whether a route was shortened, which may help others."""
        changed = bool(self._state[_CHANGES])
        self._state[:] = 0
        return changed

    def best(self) -> Routes:
        return self._routes

    def counts(self) -> dict[str, int]:
        return {"routes": int(np.count_nonzero(self._routes.size != UNPLACED))}

    def progress(self) -> str:
        return f"{self._state[_CURSOR]:,} of {len(self._queue):,} demands tried"


def tidy(arrays: Arrays, routes: Routes, clock: Clock) -> Routes:
    """A copy of `routes` with no overload, in which no further demand fits and no route can be shorter.

    If the clock stops first, there is still no overload.
    """
    greedy = _evicted(arrays, routes, None, None)
    while not clock.stopped() and (not greedy.fit() or greedy.rewind()):
        pass
    return greedy.best()


def tidying(arrays: Arrays, routes: Routes, queue: Ints, lengths: Floats | None) -> Iterator[tuple[Routes, bool]]:
    """`tidy` in slices, for the demands in `queue`, the most important first. Says whether a pass has ended."""
    greedy, changed = _evicted(arrays, routes, queue, lengths), True
    while changed:
        while not greedy.fit():
            yield greedy.best(), False
        changed = greedy.rewind()
        yield greedy.best(), True


def _largest_first(arrays: Arrays) -> Ints:
    return np.lexsort((-arrays.demands.bandwidth, -arrays.tiers))


def _evicted(arrays: Arrays, routes: Routes, queue: Ints | None, lengths: Floats | None) -> Greedy:
    """A greedy search from a copy of `routes`, less the demands that had to go to end the overload."""
    routes = repacked(arrays, routes)
    if (routes.residual < 0).any():
        # Of equal priority, a demand that is on several overloaded arcs frees the most by leaving.
        hops = np.maximum(routes.size, 0)
        overloaded = routes.residual[gather(routes.pool, routes.start, hops)] < 0
        blame = np.bincount(np.arange(len(hops)).repeat(hops), overloaded, len(hops))
        leaving = (_largest_first(arrays) if queue is None else queue)[::-1]
        _evict(arrays.demands, routes, leaving[np.lexsort((-blame[leaving], arrays.tiers[leaving]))])
    return Greedy(arrays, routes, queue, lengths)


@kernel
def _fit(
    graph: Graph, demands: Demands, routes: Routes, astar: AStar, queue: Ints, state: Ints, scratch: Scratch
) -> None:
    until = scratch.work[0] + SLICE
    while state[_CURSOR] < len(queue) and scratch.work[0] < until and not is_full(routes, len(scratch.label)):
        demand = queue[state[_CURSOR]]
        source, target, bandwidth = demands.source[demand], demands.target[demand], demands.bandwidth[demand]
        placed = routes.size[demand] != UNPLACED
        length = 0.0 if placed else np.inf
        for at in range(routes.start[demand], routes.start[demand] + routes.size[demand]):
            length += astar.length[routes.pool[at]]
        terms = Penalties(np.inf, 0.0, 0.0, length * (1 - 1e-6))
        remove_load(routes, demand, bandwidth)
        hops = cheapest_path(graph, routes.residual, astar, (source, target, bandwidth), terms, scratch)
        if hops >= 0:
            record(routes, demand, scratch.path, hops)
            state[_CHANGES] += placed
        add_load(routes, demand, bandwidth)
        state[_CURSOR] += 1
        scratch.work[0] += 4


@kernel
def _evict(demands: Demands, routes: Routes, queue: Ints) -> None:
    for demand in queue:
        if demands.bandwidth[demand] and least_residual(routes, demand) < 0:
            remove_load(routes, demand, demands.bandwidth[demand])
            routes.size[demand] = UNPLACED
