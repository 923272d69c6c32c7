"""The cost of some routes, link by link, kept up to date as demands come and go."""

from typing import NamedTuple

import numpy as np

from planner.engine.capacity_options import ModuleCosts, purchase, to_module_costs
from planner.graph.routes import Routes, amount_at, amount_back
from planner.runtime.compiled import Floats, Ints, helper, inlined, ints, kernel

TOTAL_COST, ENERGY = range(2)
NO_LINK = -1
NO_PRETENCE = NO_LINK, NO_LINK  # as a link that a move avoids, and one that it takes as free

_DEAR_FACTOR = 3.0  # on the cost of buying for the first of those
_FREE_FACTOR = 0.05  # and for the second


class EnergyTerms(NamedTuple):
    """What the annealing counts beside the total cost. All are by link."""

    charge: Floats  # on a unit of load
    module_size: Floats
    most_credit: Floats  # for spare capacity: that for a whole module of it


class Ledger(NamedTuple):
    """The energy is the total cost, plus a charge on all load, less a credit for spare capacity.

    The credit grows with the square of a link's spare capacity, so it gathers on a few links until a module is free.
    Only the changes of the energy mean anything.
    """

    modules: ModuleCosts
    routing: Floats  # by link: the cost of a unit of load
    terms: EnergyTerms  # whose charge includes that
    arcs_per_link: int
    cost: Floats  # by link: that of what is bought
    bought: Ints
    credit: Floats
    totals: Floats


def new_ledger(modules: ModuleCosts, routing: Floats, terms: EnergyTerms, arcs_per_link: int) -> Ledger:
    """Return a ledger with nothing in it."""
    link_count = len(routing)
    return Ledger(
        modules=modules,
        routing=routing,
        terms=terms._replace(charge=routing + terms.charge),
        arcs_per_link=arcs_per_link,
        cost=np.zeros(link_count),
        bought=ints(link_count),
        credit=np.zeros(link_count),
        totals=np.zeros(2),
    )


def no_ledger() -> Ledger:
    """Return the ledger of no links, for a kernel that takes one and has no use for it."""
    none = np.zeros(0)
    return new_ledger(to_module_costs([], 0), none, EnergyTerms(none, none, none), 1)


@kernel
def recount(ledger: Ledger, capacity: Ints, residual: Ints) -> float:
    """Work the ledger out afresh, for arcs that have so much left of their installed `capacity`. Returns the cost."""
    total = 0.0
    for link in range(len(ledger.cost)):
        need = need_of(ledger, residual, link * ledger.arcs_per_link, 0)
        ledger.cost[link], ledger.bought[link] = purchase(ledger.modules, link, need)
        ledger.credit[link] = credit_for(ledger, link, ledger.bought[link], need)
        total += ledger.cost[link]
    for arc in range(len(capacity)):
        total += ledger.routing[link_of_arc(ledger, arc)] * (capacity[arc] - residual[arc])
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
def need_of(ledger: Ledger, residual: Ints, arc: int, more: int) -> int:
    """Return what an arc's link lacks, with `more` on that arc."""
    need: int = max(more - residual[arc], -residual[opposite(ledger, arc)])
    return need


@helper
def credit_for(ledger: Ledger, link: int, bought: int, need: int) -> float:
    """Return the credit for what is bought for a link beyond its need."""
    spare_modules = min((bought - max(need, 0)) / ledger.terms.module_size[link], 1.0)
    credit: float = ledger.terms.most_credit[link] * spare_modules * spare_modules
    return credit


@helper
def pretended(cost: float, link: int, pretence: tuple[int, int]) -> float:
    """Return what a further purchase for a link seems to cost in a move."""
    if link == pretence[0]:
        return cost * _DEAR_FACTOR
    return cost * _FREE_FACTOR if link == pretence[1] else cost


@helper
def book(ledger: Ledger, routes: Routes, demand: int, bandwidth: int, sign: int) -> None:
    """Add a demand's load, or with a `sign` of -1 remove it, and bring the costs up to date."""
    for at in range(routes.start[demand], routes.start[demand] + routes.size[demand]):
        resource = routes.pool[at]
        if resource >= routes.arc_count:
            routes.residual[resource] -= sign * routes.count_weight
            continue
        forth = sign * amount_at(routes, at, bandwidth)
        back = sign * amount_back(routes, at)
        routes.residual[resource] -= forth
        routes.residual[opposite(ledger, resource)] -= back
        settle(ledger, routes.residual, resource, forth + back)


@inlined
def settle(ledger: Ledger, residual: Ints, arc: int, load: int) -> None:
    """Bring the costs up to date, once the `residual` capacities of an arc's link have fallen by `load` in all."""
    link = link_of_arc(ledger, arc)
    need = need_of(ledger, residual, arc, 0)
    cost, ledger.bought[link] = purchase(ledger.modules, link, need)
    credit = credit_for(ledger, link, ledger.bought[link], need)
    ledger.totals[TOTAL_COST] += cost - ledger.cost[link] + ledger.routing[link] * load
    ledger.totals[ENERGY] += cost - ledger.cost[link] + ledger.terms.charge[link] * load
    ledger.totals[ENERGY] -= credit - ledger.credit[link]
    ledger.cost[link] = cost
    ledger.credit[link] = credit
