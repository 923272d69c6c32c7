"""What it costs to put an amount on an arc. This prices the routes of uneven demands, whose amounts differ by arc."""

from typing import NamedTuple

import numpy as np

from planner.graph.uneven import BACK, FORTH
from planner.runtime.compiled import Floats, Ints, helper, inlined


class LoadPrices(NamedTuple):
    """The prices of one search. The two penalties are those of `Penalties`."""

    unit: Floats  # by arc: the price of a unit
    residual: Ints
    widest: Ints
    fixed_penalty: float
    proportional_penalty: float
    opposite: int  # as in `Uneven`


@inlined
def arc_price(prices: LoadPrices, arc: int, amount: int) -> float:
    """Return the price of an amount on one arc. It is infinite if the arc is too narrow."""
    if amount > prices.widest[arc]:
        return np.inf
    if amount == 0:
        return 0.0
    overflow = amount - max(prices.residual[arc], 0)
    surcharge = prices.fixed_penalty * amount + prices.proportional_penalty * overflow if overflow > 0 else 0.0
    price: float = prices.unit[arc] * (amount + surcharge)
    return price


@inlined
def link_price(prices: LoadPrices, arc: int, forth: int, back: int) -> float:
    """Return the price of one amount on an arc and, if it has an opposite, of another on that."""
    price = arc_price(prices, arc, forth)
    if prices.opposite:
        price += arc_price(prices, arc ^ 1, back)
    return price


@helper
def route_price(prices: LoadPrices, arcs: Ints, amounts: Ints) -> float:
    """Return the price of the `amounts` that `weigh` has found for some arcs."""
    price = 0.0
    for at in range(len(arcs)):
        price += link_price(prices, arcs[at], amounts[at, FORTH], amounts[at, BACK])
    return price
