"""The routes of all demands in one pool, so that memory follows their total length."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Arrays
from planner.runtime.compiled import Ints, helper, ints

UNPLACED = -1


class Routes(NamedTuple):
    """Demand d runs over the ``hops[d]`` arcs from ``pool[start[d]]`` on, unless it is UNPLACED."""

    start: Ints
    hops: Ints
    space: Ints  # how long a route the demand's place in the pool can hold
    pool: Ints
    used: Ints  # one counter: where the pool's free end begins
    room: Ints  # each arc's capacity less its load; negative when it is overloaded


def no_routes(arrays: Arrays) -> Routes:
    """Routes in which no demand is placed."""
    count = len(arrays.demands.source)
    return from_arcs(arrays, ints(count, UNPLACED), ints(0))


def from_arcs(arrays: Arrays, hops: Ints, arcs: Ints) -> Routes:
    """Routes from each demand's hop count and all their arcs end to end, with space to grow."""
    space = np.maximum(hops, 0)
    pool = ints(2 * len(arcs) + 6 * len(hops) + 16 * arrays.node_count)
    pool[: len(arcs)] = arcs
    room = arrays.graph.capacity.copy()
    np.subtract.at(room, arcs, arrays.demands.bandwidth.repeat(space))
    return Routes(space.cumsum() - space, hops.copy(), space, pool, ints(1, len(arcs)), room)


def gather(pool: Ints, start: Ints, hops: Ints) -> Ints:
    """The arcs of all placed demands, end to end."""
    hops = np.maximum(hops, 0)
    places: Ints = (start - (hops.cumsum() - hops)).repeat(hops) + np.arange(hops.sum())
    return pool[places]


def repacked(arrays: Arrays, routes: Routes) -> Routes:
    """A copy of `routes` with no gaps in its pool, and space to grow."""
    return from_arcs(arrays, routes.hops, gather(routes.pool, routes.start, routes.hops))


def rerouted(arrays: Arrays, routes: Routes, demands: Ints, paths: Sequence[Sequence[int] | None]) -> Routes:
    """A copy of `routes` in which each of `demands` takes its path, or is left out for None."""
    start, hops = routes.start.copy(), routes.hops.copy()
    hops[demands] = [UNPLACED if path is None else len(path) for path in paths]
    added = np.maximum(hops[demands], 0)
    start[demands] = routes.used[0] + added.cumsum() - added
    pool = np.append(routes.pool[: routes.used[0]], np.fromiter(chain.from_iterable(filter(None, paths)), np.int64))
    return from_arcs(arrays, hops, gather(pool, start, hops))


def without(arrays: Arrays, routes: Routes, demands: Ints) -> Routes:
    """A copy of `routes` in which `demands` are left out."""
    hops = routes.hops.copy()
    hops[demands] = UNPLACED
    return repacked(arrays, routes._replace(hops=hops))


def paths_of(routes: Routes, demands: Ints) -> list[tuple[int, ...] | None]:
    """The arcs of each of `demands`, or None where it is left out."""
    hops = routes.hops[demands]
    arcs, ends = gather(routes.pool, routes.start[demands], hops).tolist(), np.maximum(hops, 0).cumsum().tolist()
    spans = zip(ends, hops.tolist(), strict=True)
    return [None if count == UNPLACED else tuple(arcs[end - count : end]) for end, count in spans]


def overload_of(routes: Routes) -> int:
    """The load above capacity, summed over the arcs."""
    return int(np.maximum(-routes.room, 0).sum())


def with_space(arrays: Arrays, routes: Routes) -> Routes:
    """`routes`, or a larger copy if the pool could not take a few more routes."""
    return repacked(arrays, routes) if is_full(routes, 8 * arrays.node_count) else routes


@helper
def is_full(routes: Routes, node_count: int) -> bool:
    """Whether a route through every node would overrun the pool."""
    full: bool = routes.used[0] + node_count > len(routes.pool)
    return full


@helper
def add_load(routes: Routes, demand: int, bandwidth: int) -> None:
    """Load the arcs of a demand's route with `bandwidth`, which is negative to unload them."""
    for at in range(routes.start[demand], routes.start[demand] + routes.hops[demand]):
        routes.room[routes.pool[at]] -= bandwidth


@helper
def least_room(routes: Routes, demand: int) -> int:
    """The least room on any arc of a demand's route."""
    least = 1 << 62
    for at in range(routes.start[demand], routes.start[demand] + routes.hops[demand]):
        least = min(least, routes.room[routes.pool[at]])
    return least


@helper
def record(routes: Routes, demand: int, path: Ints, hops: int) -> None:
    """Make the first `hops` arcs of `path` the demand's route. Loads do not change."""
    if hops > routes.space[demand]:
        routes.start[demand], routes.space[demand] = routes.used[0], hops
        routes.used[0] += hops
    routes.hops[demand] = hops
    for at in range(hops):
        routes.pool[routes.start[demand] + at] = path[at]
