"""Which demands take each resource, kept up to date as routes come and go.

Each place in the pool of routes has an entry. If some demand is uneven it has a second, for the way back. The entries
of a resource form a doubly linked ring, so a route is added or removed in time proportional to its length.
"""

from typing import NamedTuple

from planner.graph.routes import Routes, amount_at, amount_back, remove_load
from planner.runtime.compiled import Floats, Ints, expanded, helper, ints, kernel

NO_ENTRY = -1


class Occupancy(NamedTuple):
    """The rings. `first` is by resource, and the others are by entry. An entry that is in no ring has no amount."""

    first: Ints  # any entry of the ring, or NO_ENTRY
    after: Ints
    before: Ints
    owner: Ints
    amount: Ints


def occupancy_of(routes: Routes, bandwidth: Ints) -> Occupancy:
    """Return the occupancy of `routes`, given each demand's bandwidth. It holds until their pool is repacked."""
    entries = len(routes.pool) * ways_of(routes)
    occupancy = Occupancy(ints(len(routes.residual), NO_ENTRY), *(ints(entries) for _ in range(4)))
    _enter_all(occupancy, routes, bandwidth)
    return occupancy


@helper
def ways_of(routes: Routes) -> int:
    """Return how many entries a place in the pool has. Way 0 takes its resource, and way 1 the opposite arc."""
    return 2 if len(routes.amounts) else 1


@expanded
def entry_of(routes: Routes, at: int, way: int) -> int:
    """Return the entry of a place in the pool."""
    return at + way * len(routes.pool)


@helper
def occupy(occupancy: Occupancy, routes: Routes, demand: int, bandwidth: int) -> None:
    """Load the resources of a demand's route, and enter the demand in their rings."""
    for way in range(ways_of(routes)):
        for at in range(routes.start[demand], routes.start[demand] + routes.size[demand]):
            amount = amount_back(routes, at) if way else amount_at(routes, at, bandwidth)
            if amount == 0:
                continue
            entry, resource = entry_of(routes, at, way), routes.pool[at] ^ way
            routes.residual[resource] -= amount
            occupancy.owner[entry], occupancy.amount[entry] = demand, amount
            if occupancy.first[resource] == NO_ENTRY:
                occupancy.first[resource] = occupancy.before[entry] = entry
            after = occupancy.first[resource]
            before = occupancy.before[after]
            occupancy.before[entry], occupancy.after[entry] = before, after
            occupancy.after[before] = occupancy.before[after] = entry


@helper
def vacate(occupancy: Occupancy, routes: Routes, demand: int, length: Floats) -> float:
    """Undo `occupy`. The route stays recorded. Returns Σ amount × length over what it took."""
    cost = 0.0
    for way in range(ways_of(routes)):
        for at in range(routes.start[demand], routes.start[demand] + routes.size[demand]):
            entry, resource = entry_of(routes, at, way), routes.pool[at] ^ way
            if occupancy.amount[entry] == 0:
                continue
            cost += occupancy.amount[entry] * length[resource]
            routes.residual[resource] += occupancy.amount[entry]
            occupancy.amount[entry] = 0
            before, after = occupancy.before[entry], occupancy.after[entry]
            occupancy.after[before], occupancy.before[after] = after, before
            occupancy.first[resource] = NO_ENTRY if after == entry else after
    return cost


@kernel
def _enter_all(occupancy: Occupancy, routes: Routes, bandwidth: Ints) -> None:
    for demand in range(len(bandwidth)):
        remove_load(routes, demand, bandwidth[demand])
        occupy(occupancy, routes, demand, bandwidth[demand])
