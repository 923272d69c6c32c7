"""What each arc costs one way of one demand, given the layers in which that way carries traffic.

A negotiation pays congestion prices, and a penalty where it overflows. An annealing pays what the way adds to the
energy of a ledger, so a backup that fits under a link's held load is next to free. It pays a little for coming
close to that load, which leaves the way open for the load to fall.
"""

from typing import NamedTuple

import numpy as np

from planner.engine.capacity_options import purchase
from planner.engine.ledger import Ledger, credit_for, link_of_arc, opposite, pretended
from planner.engine.resources import CountedPrices, CountedTables, add_counted_costs
from planner.engine.scenarios.loads import EVEN, Loads
from planner.runtime.binding import Held
from planner.runtime.compiled import Floats, Ints, inlined

CLOSED = -1  # as the widest demand that may take an arc

_NO_LACK = -(1 << 62)
_ENTRIES_A_UNIT_OF_WORK = 3


class PricingTerms(NamedTuple):
    """How one placement prices its ways. The two penalties and the noise are those of `Penalties`."""

    fixed: float  # infinite to allow no overflow
    proportional: float
    noise: float
    refresh: float  # the chance that a spare way is searched again although the old one is content
    spare_hop: float  # what a hop of a spare way costs, as a share of one of the route
    pretence: tuple[int, int]  # a link on which buying seems dearer than it is, and one on which it seems next to free
    crowding: float  # in hops: what a spare way pays in an annealing where it would reach a link's held load
    crowding_range: float  # how far below that load it begins to pay


class Prices(NamedTuple):
    """Congestion prices. In an annealing, those by scenario are empty."""

    hop: Floats  # by arc: what a unit of a route pays there in any case
    length: Floats  # by resource of the problem: that, and its price in all scenarios together
    by_layer: Floats  # by layer, arc and period
    by_period: Floats  # by arc and period: the prices of all layers


class Bought(NamedTuple):
    """What a demand's next way finds bought: what the ledger has, and what its earlier ways need."""

    lack: Ints  # by arc
    cost: Floats  # by link
    capacity: Ints


class Costs(NamedTuple):
    """What the last pricing has found, by arc. `length` and `widest` are those of the route generators."""

    length: Floats
    widest: Ints
    lack: Ints  # what the arc would lack with the way, which is negative if capacity is left
    is_content: Ints  # whether the way would pay next to nothing there but its hop


class Pricing(NamedTuple):
    """The state of the three bound kernels here."""

    loads: Loads
    prices: Prices
    ledger: Ledger  # empty in a negotiation
    bought: Bought
    widest: Ints  # by arc: the largest demand that may take it at all
    counted: CountedTables
    layers: Ints  # those in which the way that is priced carries traffic
    costs: Costs


class Way(NamedTuple):
    """What is priced: a way of a demand of this peak, in the first so many of `Pricing.layers`, or for 0 in all."""

    demand: int
    peak: int
    layer_count: int
    takes_counted: bool  # whether it takes counted resources at all times, as a route and a backup do


def price_arcs(held: Held[Pricing], terms: PricingTerms, way: Way, arcs: Ints) -> int:
    """Set the costs of some arcs. Returns their number."""
    pricing = held[0]
    loads, costs = pricing.loads, pricing.costs
    is_even = loads.shape[way.demand] == EVEN
    for arc in arcs:
        lack = _NO_LACK
        for row in range(loads.periods):
            amount = loads.amount[way.demand, row] if is_even else way.peak
            lack = max(lack, _lack_in_row(loads, pricing.layers[: way.layer_count], arc, row) + amount)
        costs.lack[arc] = lack
        costs.widest[arc] = pricing.widest[arc]
    if len(pricing.prices.by_layer):
        _charge_congestion(loads, pricing.prices, pricing.layers[: way.layer_count], (terms, way), arcs, costs)
    else:
        _charge_purchases(pricing.ledger, pricing.bought, pricing.prices.hop, (terms, way), arcs, costs)
    if len(loads.residual) > len(costs.length):
        _charge_counted(pricing, terms, way, arcs)
    loads.work[0] += len(arcs) * (1 + loads.periods * max(1, way.layer_count)) // _ENTRIES_A_UNIT_OF_WORK
    return len(arcs)


def begin_purchases(held: Held[Pricing]) -> int:
    """Let a demand's first way find bought what the ledger has. Returns the number of its links."""
    ledger, bought, residual = held[0].ledger, held[0].bought, held[0].loads.residual
    for link in range(len(bought.cost)):
        bought.cost[link] = ledger.cost[link]
        bought.capacity[link] = ledger.bought[link]
    for arc in range(len(bought.lack)):
        bought.lack[arc] = -residual[arc]
    return len(bought.cost)


def note_purchases(held: Held[Pricing], arcs: Ints) -> int:
    """Let a demand's later ways find bought what the way that was priced last needs. Returns the arcs' number."""
    ledger, bought, lack = held[0].ledger, held[0].bought, held[0].costs.lack
    for arc in arcs if len(bought.lack) else arcs[:0]:
        bought.lack[arc] = max(bought.lack[arc], lack[arc])
        link = link_of_arc(ledger, arc)
        if lack[arc] > bought.capacity[link]:
            bought.cost[link], bought.capacity[link] = purchase(ledger.modules, link, lack[arc])
    return len(arcs)


@inlined
def _lack_in_row(loads: Loads, layers: Ints, arc: int, row: int) -> int:
    """Return by how much an arc is overloaded in a row, in the worst of some layers, or for none of all."""
    change = _NO_LACK if len(layers) else loads.excess[arc, row]
    for layer in layers:
        change = max(change, loads.change[layer, arc, row])
    lack: int = loads.base[arc, row] + change - loads.capacity[arc, row]
    return lack


@inlined
def _charge_congestion(
    loads: Loads, prices: Prices, layers: Ints, asked: tuple[PricingTerms, Way], arcs: Ints, costs: Costs
) -> None:
    terms, way = asked
    per_unit = 1 / max(way.peak, 1)
    hop_share = terms.spare_hop if len(layers) else 1.0
    is_even = loads.shape[way.demand] == EVEN
    for arc in arcs:
        paid = 0.0
        for row in range(loads.periods if prices.length[arc] > prices.hop[arc] else 0):
            price = 0.0 if len(layers) else prices.by_period[arc, row]
            for layer in layers:
                price += prices.by_layer[layer, arc, row]
            paid += price * (loads.amount[way.demand, row] * per_unit if is_even else 1.0)
        overflow = min(costs.lack[arc], way.peak)
        costs.is_content[arc] = overflow <= 0 and paid <= prices.hop[arc] * hop_share
        if overflow > 0 and terms.fixed == np.inf:
            costs.widest[arc] = min(costs.widest[arc], way.peak - overflow)
        elif overflow > 0:
            paid += prices.length[arc] * (terms.fixed + terms.proportional * overflow * per_unit)
        costs.length[arc] = prices.hop[arc] * hop_share + paid


@inlined
def _charge_purchases(
    ledger: Ledger, bought: Bought, hop: Floats, asked: tuple[PricingTerms, Way], arcs: Ints, costs: Costs
) -> None:
    terms, way = asked
    hop_amount = way.peak * (terms.spare_hop if way.layer_count else 1.0)
    for arc in arcs:
        rise = costs.lack[arc] - bought.lack[arc]
        link = link_of_arc(ledger, arc)
        costs.length[arc] = hop[arc] * hop_amount
        if way.layer_count and rise > -terms.crowding_range:
            costs.length[arc] += terms.crowding * hop[arc] * way.peak * min(1.0, 1 + rise / terms.crowding_range)
        costs.is_content[arc] = rise <= 0
        if rise <= 0:
            continue
        need_before = max(bought.lack[arc], bought.lack[opposite(ledger, arc)])
        need = max(need_before, costs.lack[arc])
        capacity = bought.capacity[link]
        lost_credit = credit_for(ledger, link, capacity, need_before)
        further_cost = 0.0
        if need > capacity:
            cost, capacity = purchase(ledger.modules, link, need)
            further_cost = pretended(cost - bought.cost[link], link, terms.pretence)
        lost_credit -= credit_for(ledger, link, capacity, need)
        costs.length[arc] += ledger.terms.charge[link] * rise + max(0.0, further_cost + lost_credit)


@inlined
def _charge_counted(pricing: Pricing, terms: PricingTerms, way: Way, arcs: Ints) -> None:
    """Add the prices of connections and tokens. Where no overflow is allowed, close the arcs that have none left."""
    loads, costs, length = pricing.loads, pricing.costs, pricing.prices.length
    surcharge = 1 + terms.fixed + terms.proportional
    if way.takes_counted:
        prices = CountedPrices(length, loads.residual, loads.scales.count_weight, surcharge)
        loads.work[0] += add_counted_costs(pricing.counted, loads.layers.risks, way.demand, prices, costs.length)
    row = loads.periods
    for arc in arcs:
        if row < loads.base.shape[1] and _lack_in_row(loads, pricing.layers[: way.layer_count], arc, row) >= 0:
            costs.length[arc] += (1 + length[pricing.counted.connection[arc]]) * surcharge
        if costs.length[arc] == np.inf:
            costs.length[arc] = 0.0
            costs.widest[arc] = CLOSED
        costs.is_content[arc] = 0
