"""The routes of all demands in one pool, so that memory follows their total length.

A route is a list of resources. Its arcs come first: those of its path from the source on, and then those of its backup
if it has one. The counted resources that it takes, if the problem has any, come last.

If some demand is uneven, the amounts that all routes take are kept beside the pool.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Arrays, Takings
from planner.graph.uneven import BACK, FORTH
from planner.runtime.compiled import Ints, Marks, expanded, helper, ints

UNPLACED = -1

_SPARE_ENTRIES_A_DEMAND = 6
_SPARE_ROUTES = 16  # of the greatest length, in a new pool
_LEAST_SPARE_ROUTES = 8  # with fewer, a pool is repacked
_UNLIMITED = 1 << 62


class Routes(NamedTuple):
    """Demand d takes the ``size[d]`` resources from ``pool[start[d]]`` on, unless its size is UNPLACED."""

    start: Ints
    size: Ints
    space: Ints  # by demand: how long a route its place in the pool can hold
    pool: Ints
    used: Ints  # one counter: where the pool's free end begins
    residual: Ints  # by resource: its capacity less its load, which is negative if it is overloaded
    arc_count: int  # the resources from this number on are counted ones
    count_weight: int  # the amount that a route takes of a counted resource
    amounts: Ints  # a row for each entry of the pool, or none at all if no demand is uneven


def no_routes(arrays: Arrays) -> Routes:
    """Return routes in which no demand is placed."""
    return from_resources(arrays, ints(arrays.demand_count, UNPLACED), ints(0))


def from_resources(arrays: Arrays, size: Ints, resources: Ints) -> Routes:
    """Return the routes that have these sizes, given all their resources end to end. The pool has space to grow."""
    space = np.maximum(size, 0)
    spare = len(resources) + _SPARE_ENTRIES_A_DEMAND * len(size) + _SPARE_ROUTES * arrays.longest_route
    pool = ints(len(resources) + spare)
    pool[: len(resources)] = resources
    residual = arrays.capacity.copy()
    amounts = np.zeros((0 if arrays.uneven is None else len(pool), 2), np.int64)
    if arrays.uneven is None:
        bandwidths = arrays.demands.bandwidth.repeat(space)
        np.subtract.at(residual, resources, np.where(resources < arrays.arc_count, bandwidths, arrays.count_weight))
    else:
        own = amounts[: len(resources)] = arrays.weighed(np.arange(len(size)), space, resources)
        goes_back = own[:, BACK] > 0
        np.subtract.at(residual, resources, own[:, FORTH])
        np.subtract.at(residual, resources[goes_back] ^ 1, own[goes_back, BACK])
    start = space.cumsum() - space
    used = ints(1, len(resources))
    return Routes(start, size.copy(), space, pool, used, residual, arrays.arc_count, arrays.count_weight, amounts)


def gather(pool: Ints, start: Ints, size: Ints) -> Ints:
    """Return the resources of all placed demands, end to end."""
    size = np.maximum(size, 0)
    shift = start - (size.cumsum() - size)
    places: Ints = shift.repeat(size) + np.arange(size.sum())
    return pool[places]


def uses_of(routes: Routes, demands: Ints) -> tuple[Ints, Ints]:
    """Return each resource that `demands` take, and beside it the position in `demands` of the one that takes it."""
    size = np.maximum(routes.size[demands], 0)
    return gather(routes.pool, routes.start[demands], size), np.arange(len(demands)).repeat(size)


def takings_of(arrays: Arrays, routes: Routes, demands: Ints) -> Takings:
    """Return all that `demands` take, each owner as its position in `demands`."""
    size = np.maximum(routes.size[demands], 0)
    return arrays.takings(demands, size, gather(routes.pool, routes.start[demands], size))


def repacked(arrays: Arrays, routes: Routes) -> Routes:
    """Return a copy of `routes` under the capacities of `arrays`, with no gaps in its pool."""
    return from_resources(arrays, routes.size, gather(routes.pool, routes.start, routes.size))


def rerouted(arrays: Arrays, routes: Routes, demands: Ints, new_routes: Sequence[Sequence[int] | None]) -> Routes:
    """Return a copy of `routes` in which each of `demands` takes its new route, or is left out for None."""
    start = routes.start.copy()
    size = routes.size.copy()
    size[demands] = [UNPLACED if route is None else len(route) for route in new_routes]
    added = np.maximum(size[demands], 0)
    start[demands] = routes.used[0] + added.cumsum() - added
    new_resources = np.fromiter(chain.from_iterable(filter(None, new_routes)), np.int64)
    pool = np.append(routes.pool[: routes.used[0]], new_resources)
    return from_resources(arrays, size, gather(pool, start, size))


def without(arrays: Arrays, routes: Routes, demands: Ints) -> Routes:
    """Return a copy of `routes` in which `demands` are left out."""
    size = routes.size.copy()
    size[demands] = UNPLACED
    return repacked(arrays, routes._replace(size=size))


def routes_as_tuples(routes: Routes, demands: Ints) -> list[tuple[int, ...] | None]:
    """Return the resources of each of `demands`, or None where it is left out."""
    sizes = routes.size[demands]
    resources = gather(routes.pool, routes.start[demands], sizes).tolist()
    ends = np.maximum(sizes, 0).cumsum().tolist()
    return [
        None if size == UNPLACED else tuple(resources[end - size : end])
        for end, size in zip(ends, sizes.tolist(), strict=True)
    ]


def is_left_out(routes: Routes) -> Marks:
    """Return, for each demand, whether it has no route."""
    marks: Marks = routes.size == UNPLACED
    return marks


def is_overloaded(routes: Routes) -> bool:
    """Return whether any resource carries more than its capacity."""
    return bool((routes.residual < 0).any())


def is_a_fit(routes: Routes) -> bool:
    """Return whether every demand is placed, and no resource is overloaded."""
    return not (is_left_out(routes).any() or is_overloaded(routes))


def overload_of(routes: Routes) -> int:
    """Return the load above capacity, summed over the resources."""
    return int(np.maximum(-routes.residual, 0).sum())


def with_space(arrays: Arrays, routes: Routes) -> Routes:
    """Return `routes`, or a larger copy if the pool could not take a few more routes."""
    if is_full(routes, _LEAST_SPARE_ROUTES * arrays.longest_route):
        return repacked(arrays, routes)
    return routes


@helper
def is_full(routes: Routes, wanted: int) -> bool:
    """Return whether so many more entries would overrun the pool."""
    full: bool = routes.used[0] + wanted > len(routes.pool)
    return full


@helper
def amount_at(routes: Routes, at: int, bandwidth: int) -> int:
    """Return how much a demand of this bandwidth takes of the resource at a place in the pool."""
    if len(routes.amounts):
        return int(routes.amounts[at, FORTH])
    return bandwidth if routes.pool[at] < routes.arc_count else routes.count_weight


@helper
def amount_back(routes: Routes, at: int) -> int:
    """Return how much its demand takes of the opposite of the arc at a place in the pool."""
    return int(routes.amounts[at, BACK]) if len(routes.amounts) else 0


@expanded
def add_load(routes: Routes, demand: int, bandwidth: int) -> None:
    """Load the resources of a demand's route."""
    _change_load(routes, demand, bandwidth, 1)


@expanded
def remove_load(routes: Routes, demand: int, bandwidth: int) -> None:
    """Unload the resources of a demand's route. The route stays recorded."""
    _change_load(routes, demand, bandwidth, -1)


@helper
def _change_load(routes: Routes, demand: int, bandwidth: int, sign: int) -> None:
    for at in range(routes.start[demand], routes.start[demand] + routes.size[demand]):
        resource = routes.pool[at]
        if len(routes.amounts) == 0:
            routes.residual[resource] -= sign * (bandwidth if resource < routes.arc_count else routes.count_weight)
            continue
        routes.residual[resource] -= sign * routes.amounts[at, FORTH]
        if routes.amounts[at, BACK]:
            routes.residual[resource ^ 1] -= sign * routes.amounts[at, BACK]


@helper
def least_residual(routes: Routes, demand: int) -> int:
    """Return the least residual capacity on a demand's route."""
    least = _UNLIMITED
    for at in range(routes.start[demand], routes.start[demand] + routes.size[demand]):
        least = min(least, routes.residual[routes.pool[at]])
        if len(routes.amounts) and routes.amounts[at, BACK]:
            least = min(least, routes.residual[routes.pool[at] ^ 1])
    return least


@helper
def takes(routes: Routes, demand: int, resource: int) -> bool:
    """Return whether a demand's route takes a resource."""
    found = False
    for at in range(routes.start[demand], routes.start[demand] + routes.size[demand]):
        found |= routes.pool[at] == resource
    return found


@helper
def is_route(routes: Routes, demand: int, route: Ints, size: int) -> bool:
    """Return whether the first `size` resources of `route` have the arcs of the demand's route."""
    if size != routes.size[demand]:
        return False
    same = True
    for at in range(size):
        own = routes.pool[routes.start[demand] + at]
        same &= own == route[at] or min(own, route[at]) >= routes.arc_count
    return same


@helper
def record(routes: Routes, demand: int, route: Ints, size: int) -> None:
    """Make the first `size` resources of `route` the demand's route. Loads and amounts do not change."""
    if size > routes.space[demand]:
        routes.start[demand] = routes.used[0]
        routes.space[demand] = size
        routes.used[0] += size
    routes.size[demand] = size
    for at in range(size):
        routes.pool[routes.start[demand] + at] = route[at]
