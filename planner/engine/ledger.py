"""The cost of some routes, link by link, kept up to date as demands come and go."""

from typing import NamedTuple

import numpy as np

from planner.engine.capacity_options import ModuleCosts, purchase, step_for, to_module_costs
from planner.graph.routes import Routes, amount_at, amount_back
from planner.runtime.compiled import Floats, Ints, Records, helper, inlined, ints, kernel

TOTAL_COST, ENERGY = range(2)
NO_LINK = -1
Pretence = tuple[int, int]  # a link that a move avoids, and one that it takes as free
NO_PRETENCE = NO_LINK, NO_LINK

_DEAR_FACTOR = 3.0  # on the cost of buying for the first of those
_FREE_FACTOR = 0.05  # and for the second

_NO_FLOOR = -(2**62)
_NO_RAMP = 1e30  # as a steepness

# One step of a link's cost: any need above `floor` and up to `size` costs the same, which is `rise` more than less.
_STEP = np.dtype(
    [("floor", np.int64), ("size", np.int64), ("cost", np.float64), ("rise", np.float64), ("per_unit", np.float64)]
)
_PRESENT, _OTHER = range(2)


class EnergyTerms(NamedTuple):
    """What the annealing counts beside the total cost. All are by link."""

    charge: Floats  # on a unit of load
    module_size: Floats
    most_credit: Floats  # for spare capacity: that for a whole module of it


class Ledger(NamedTuple):
    """The energy is the total cost, plus a charge on all load, less a credit for spare capacity.

    The credit grows with the square of a link's spare capacity, so it gathers on a few links until a module is free.
    With a ramp, a step of the cost is paid little by little over its first part, so that single demands can cross it.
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
    steps: Records  # by link: its present step, and the last other one that was asked for
    steepness: Floats  # one number: the length of a step over that of its ramp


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
        steps=np.zeros((link_count, 2), _STEP),
        steepness=np.full(1, _NO_RAMP),
    )


def set_ramp(ledger: Ledger, share: float) -> None:
    """Spread each step of the cost over this share of its length. That takes effect with the next `recount`."""
    ledger.steepness[0] = 1 / share if share else _NO_RAMP


def no_ledger() -> Ledger:
    """Return the ledger of no links, for a kernel that takes one and has no use for it."""
    none = np.zeros(0)
    return new_ledger(to_module_costs([], 0), none, EnergyTerms(none, none, none), 1)


@kernel
def recount(ledger: Ledger, capacity: Ints, residual: Ints) -> float:
    """Work the ledger out afresh, for arcs that have so much left of their installed `capacity`. Returns the cost."""
    total = 0.0
    for link in range(len(ledger.cost)):
        settle(ledger, residual, link * ledger.arcs_per_link, 0)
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


@inlined
def credit_for(ledger: Ledger, link: int, bought: int, need: int) -> float:
    """Return the credit for what is bought for a link beyond its need."""
    spare_modules = min((bought - max(need, 0)) / ledger.terms.module_size[link], 1.0)
    credit: float = ledger.terms.most_credit[link] * spare_modules * spare_modules
    return credit


@helper
def pretended(cost: float, link: int, pretence: Pretence) -> float:
    """Return what a further purchase for a link seems to cost in a move."""
    if link == pretence[0]:
        return cost * _DEAR_FACTOR
    return cost * _FREE_FACTOR if link == pretence[1] else cost


@inlined
def added_energy(ledger: Ledger, residual: Ints, arc: int, amounts: tuple[int, int], pretence: Pretence) -> float:
    """Return what so much more on an arc and on its opposite seems to add to the energy, beside the charge."""
    link = link_of_arc(ledger, arc)
    need = max(amounts[0] - residual[arc], amounts[1] - residual[opposite(ledger, arc)])
    place = _place_of_step(ledger, link, need)
    further_cost = ledger.steps[link, place]["cost"] - ledger.cost[link]
    lost_credit = ledger.credit[link] - _credit_on_step(ledger, link, place, need)
    return pretended(max(0.0, further_cost + lost_credit), link, pretence)


@inlined
def _place_of_step(ledger: Ledger, link: int, need: int) -> int:
    """Return which of a link's two steps holds a need. If neither does, the other one is replaced."""
    present, other = ledger.steps[link, _PRESENT], ledger.steps[link, _OTHER]
    if present["floor"] < need <= present["size"]:
        return _PRESENT
    if not other["floor"] < need <= other["size"]:
        _look_up(ledger.modules, ledger.steps, link, need)
    return _OTHER


@helper
def _look_up(modules: ModuleCosts, steps: Records, link: int, need: int) -> None:
    cost, size, floor = step_for(modules, link, need) if need > 0 else (0.0, 0, _NO_FLOOR)
    step = steps[link, _OTHER]
    step["floor"], step["size"], step["cost"] = floor, size, cost
    step["rise"] = cost - purchase(modules, link, floor)[0]
    step["per_unit"] = 1 / (size - floor)


@inlined
def _credit_on_step(ledger: Ledger, link: int, place: int, need: int) -> float:
    """Return the credit for spare capacity, with the part of the step that its ramp has not yet reached."""
    step = ledger.steps[link, place]
    credit = credit_for(ledger, link, step["size"], need)
    unreached = max(0.0, 1 - (need - step["floor"]) * step["per_unit"] * ledger.steepness[0])
    with_ramp: float = credit + unreached * (step["rise"] - credit)
    return with_ramp


@inlined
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
    if _place_of_step(ledger, link, need) == _OTHER:
        _swap_steps(ledger.steps, link)
    cost = ledger.steps[link, _PRESENT]["cost"]
    credit = _credit_on_step(ledger, link, _PRESENT, need)
    ledger.bought[link] = ledger.steps[link, _PRESENT]["size"]
    ledger.totals[TOTAL_COST] += cost - ledger.cost[link] + ledger.routing[link] * load
    ledger.totals[ENERGY] += cost - ledger.cost[link] + ledger.terms.charge[link] * load
    ledger.totals[ENERGY] -= credit - ledger.credit[link]
    ledger.cost[link] = cost
    ledger.credit[link] = credit


@helper
def _swap_steps(steps: Records, link: int) -> None:
    first, second = steps[link, _PRESENT], steps[link, _OTHER]
    first["floor"], second["floor"] = second["floor"], first["floor"]
    first["size"], second["size"] = second["size"], first["size"]
    first["cost"], second["cost"] = second["cost"], first["cost"]
    first["rise"], second["rise"] = second["rise"], first["rise"]
    first["per_unit"], second["per_unit"] = second["per_unit"], first["per_unit"]
