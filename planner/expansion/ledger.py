"""The cost of some routes, link by link, kept up to date as demands come and go."""

from typing import NamedTuple

import numpy as np

from planner.engine.capacity_options import ModuleCosts, purchase
from planner.graph.routes import Routes
from planner.runtime.compiled import Floats, Ints, helper, ints, kernel

TOTAL_COST, ENERGY = range(2)


class Ledger(NamedTuple):
    """The energy is the total cost plus a small charge on all load. Only its changes mean anything."""

    modules: ModuleCosts
    routing: Floats  # by link: the cost of a unit of load
    charge: Floats  # the same, in the energy
    arcs_per_link: int
    cost: Floats  # by link: that of what is bought
    bought: Ints
    totals: Floats


def new_ledger(modules: ModuleCosts, routing: Floats, charge: Floats, arcs_per_link: int) -> Ledger:
    """Return a ledger with nothing in it. `charge` is what the energy adds to the cost of `routing`."""
    link_count = len(routing)
    return Ledger(
        modules, routing, routing + charge, arcs_per_link, np.zeros(link_count), ints(link_count), np.zeros(2)
    )


@kernel
def recount(ledger: Ledger, capacity: Ints, routes: Routes) -> float:
    """Work the ledger out afresh for `routes`, on arcs of this installed `capacity`. Returns their total cost."""
    total = 0.0
    for link in range(len(ledger.cost)):
        need = need_of(ledger, routes, link * ledger.arcs_per_link, 0)
        ledger.cost[link], ledger.bought[link] = purchase(ledger.modules, link, need)
        total += ledger.cost[link]
    for arc in range(len(capacity)):
        total += ledger.routing[link_of_arc(ledger, arc)] * (capacity[arc] - routes.residual[arc])
    ledger.totals[TOTAL_COST] = total
    ledger.totals[ENERGY] = 0.0
    return total


@helper
def link_of_arc(ledger: Ledger, arc: int) -> int:
    """Return an arc's link. A link has one arc or two."""
    return arc >> (ledger.arcs_per_link - 1)


@helper
def opposite(ledger: Ledger, arc: int) -> int:
    """Return the other arc of a duplex link, or else the arc itself."""
    return arc ^ (ledger.arcs_per_link - 1)


@helper
def need_of(ledger: Ledger, routes: Routes, arc: int, more: int) -> int:
    """Return what an arc's link lacks, with `more` on that arc."""
    need: int = max(more - routes.residual[arc], -routes.residual[opposite(ledger, arc)])
    return need


@helper
def book(ledger: Ledger, routes: Routes, demand: int, bandwidth: int, sign: int) -> None:
    """Add a demand's load, or with a `sign` of -1 remove it, and bring the costs up to date."""
    load = sign * bandwidth
    for at in range(routes.start[demand], routes.start[demand] + routes.size[demand]):
        resource = routes.pool[at]
        if resource >= routes.arc_count:
            routes.residual[resource] -= sign * routes.count_weight
            continue
        routes.residual[resource] -= load
        link = link_of_arc(ledger, resource)
        cost, ledger.bought[link] = purchase(ledger.modules, link, need_of(ledger, routes, resource, 0))
        ledger.totals[TOTAL_COST] += cost - ledger.cost[link] + ledger.routing[link] * load
        ledger.totals[ENERGY] += cost - ledger.cost[link] + ledger.charge[link] * load
        ledger.cost[link] = cost
