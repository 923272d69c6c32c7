"""The routes that an annealing has generated. Choosing among them is many times quicker than a search.

They lie in the pool of the annealing's own `Routes`, where nothing is overwritten. So a demand takes one of them by
pointing to it.
"""

from typing import NamedTuple

import numpy as np

from planner.engine.ledger import Ledger, Pretence, added_energy, link_of_arc
from planner.engine.problem import Problem
from planner.graph.routes import Routes, amount_at, amount_back, gather
from planner.runtime.compiled import Floats, Ints, Records, helper, inlined, ints
from planner.runtime.randomness import draw

NO_ENTRY = -1

_MOST_ROUTES_A_DEMAND = 32
_FEWEST_ROUTES_A_DEMAND = 2
_MOST_ROUTES = 1_000_000
_SPARE_ROUTES = 200  # of the greatest length, in a new pool
_NOISE = 0.2  # the most by which a route seems dearer, as a share

_ENTRY = np.dtype(
    [
        ("start", np.int64),
        ("size", np.int64),
        ("charge", np.float64),  # on all its load
        ("last_taken", np.int64),
    ]
)


class RoutePool(NamedTuple):
    """For each demand a row of `entries`, of which the first so many are `filled`."""

    entries: Records
    filled: Ints
    least_charge: Floats  # by demand
    searches: Ints  # by demand: how often its generator has been asked


def new_route_pool(demand_count: int) -> RoutePool:
    """Return a pool with no routes."""
    width = min(_MOST_ROUTES_A_DEMAND, max(_FEWEST_ROUTES_A_DEMAND, _MOST_ROUTES // max(demand_count, 1)))
    entries = np.zeros((demand_count, width), _ENTRY)
    return RoutePool(entries, ints(demand_count), np.zeros(demand_count), ints(demand_count))


def stocked(problem: Problem, routes: Routes, pool: RoutePool, old: Routes) -> Routes:
    """Return a copy of `routes` with space for more, to which the entries of `pool` are moved from `old`."""
    size = np.append(routes.size, pool.entries["size"])
    start = size.cumsum() - size
    end = int(size.sum())
    length = 2 * end + _SPARE_ROUTES * problem.longest_route

    def moved(own: Ints, of_entries: Ints) -> Ints:
        stock = np.zeros((length, *own.shape[1:]), np.int64)
        entries = pool.entries.ravel()
        parts = gather(own, routes.start, routes.size), gather(of_entries, entries["start"], entries["size"])
        stock[:end] = np.concatenate(parts)
        return stock

    resources = moved(routes.pool, old.pool)
    amounts = moved(routes.amounts, old.amounts) if len(routes.amounts) else routes.amounts
    count = problem.demand_count
    pool.entries["start"] = start[count:].reshape(pool.entries.shape)
    return routes._replace(
        start=start[:count].copy(),
        size=routes.size.copy(),
        space=ints(count),
        pool=resources,
        used=ints(1, end),
        residual=routes.residual.copy(),
        amounts=amounts,
    )


@helper
def remember(pool: RoutePool, routes: Routes, ledger: Ledger, demand: int, bandwidth: int) -> int:
    """Return the entry of a demand's route. A new one takes the place of that which was taken longest ago."""
    start, size = routes.start[demand], routes.size[demand]
    row = pool.entries[demand]
    place = 0
    for entry in range(pool.filled[demand]):
        if row[entry]["size"] == size and _are_equal(routes.pool, row[entry]["start"], start, size):
            return entry
        if row[entry]["last_taken"] < row[place]["last_taken"]:
            place = entry
    if pool.filled[demand] < len(row):
        place = pool.filled[demand]
        pool.filled[demand] += 1
    charge = 0.0
    for at in range(start, start + size):
        if routes.pool[at] < routes.arc_count:
            load = amount_at(routes, at, bandwidth) + amount_back(routes, at)
            charge += ledger.terms.charge[link_of_arc(ledger, routes.pool[at])] * load
    row[place]["start"] = start
    row[place]["size"] = size
    row[place]["charge"] = charge
    if pool.filled[demand] == 1 or charge < pool.least_charge[demand]:
        pool.least_charge[demand] = charge
    return place


@helper
def _are_equal(resources: Ints, first: int, second: int, size: int) -> bool:
    same = 0
    while same < size and resources[first + same] == resources[second + same]:
        same += 1
    return same == size


@inlined
def cheapest_entry(
    pool: RoutePool, routes: Routes, ledger: Ledger, asked: tuple[int, int], pretence: Pretence, random: Ints
) -> tuple[int, int]:
    """Return the entry that adds least to the energy for a demand and its bandwidth, and the arcs looked at.

    It is NO_ENTRY if each takes a counted resource that is full.
    """
    demand, bandwidth = asked
    best = NO_ENTRY
    least = np.inf
    work = 0
    for entry in range(pool.filled[demand]):
        own = pool.entries[demand, entry]
        price = own["charge"]
        at = own["start"]
        end = at + own["size"]
        while at < end and price < least:
            resource = routes.pool[at]
            if resource < routes.arc_count:
                amounts = amount_at(routes, at, bandwidth), amount_back(routes, at)
                price += added_energy(ledger, routes.residual, resource, amounts, pretence)
            elif routes.residual[resource] < routes.count_weight:
                price = np.inf
            at += 1
        work += 1 + at - own["start"]
        if price < least:
            price *= 1 + _NOISE * draw(random)
            if price < least:
                best, least = entry, price
    return best, work
