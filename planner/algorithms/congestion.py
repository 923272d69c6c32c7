"""The core of every negotiation: whose turn it is, what an overflow costs, and how prices move.

A *resource* is whatever demands compete for: an arc, or an arc in one slot. Between sweeps, the length of an
overloaded resource (its floor plus its price) grows, and that of any other decays.
"""

from typing import NamedTuple

import numpy as np

from planner.graph.astar import Terms
from planner.graph.routes import UNPLACED
from planner.runtime.compiled import Floats, Ints, helper, ints
from planner.runtime.randomness import draw

CURSOR, SWEEPS, OVERLOAD = range(3)
_LONGEST = 1e7


class Temper(NamedTuple):
    """How hard the negotiation pushes."""

    toll: float = 0.3  # see `Terms`; these two are for a demand of the mean bandwidth
    penalty: float = 0.25
    noise: float = 0.012
    stir: float = 0.002  # the chance that a demand which overloads nothing is rerouted too
    heat: float = 1.0  # scales every change of price


class Market(NamedTuple):
    state: Ints
    order: Ints
    worth: Floats  # by demand: the dearest route that it takes rather than wait
    floor: Floats  # by resource: its length with no price
    history: Floats  # by resource: its share of the total price, summed over the sweeps
    unit: float  # the mean bandwidth
    ceiling: float  # of any length

    def take_prices(self) -> Floats:
        """The prices, averaged over the recent sweeps. Older sweeps count less after each call."""
        prices = self.history.copy()
        self.history[:] *= 0.8
        return prices


def new_market(bandwidth: Ints, members: Ints, worth: Floats | None, floor: Floats, ceiling: float) -> Market:
    """A market in which the largest of `members` go first."""
    return Market(
        ints(3),
        members[(-bandwidth[members]).argsort(kind="stable")],
        np.full(len(bandwidth), np.inf) if worth is None else worth,
        floor.copy(),
        np.zeros(len(floor)),
        max(1.0, int(bandwidth[members].sum()) / max(1, len(members))),
        ceiling,
    )


def temper_at(sweep: int) -> Temper:
    """The temper for a sweep. Rounds of doubling length each start hot and cool down."""
    length = 1 << max(8, sweep.bit_length() - 1)
    progress = sweep % length / length
    return Temper(penalty=0.25 * 4**progress, heat=0.1**progress)


@helper
def next_demand(market: Market, random: Ints) -> int:
    """The next in this sweep. After the first sweep, the order is random."""
    at, order = market.state[CURSOR], market.order
    market.state[CURSOR] += 1
    if market.state[SWEEPS]:
        other = at + int(draw(random) * (len(order) - at))
        order[at], order[other] = order[other], order[at]
    demand: int = order[at]
    return demand


@helper
def terms_for(market: Market, temper: Temper, demand: int, bandwidth: int) -> Terms:
    """A small demand steps aside from any overflow; a large one cares more for how much overflows."""
    size = np.sqrt(max(bandwidth, 1) / market.unit)
    return Terms(temper.toll / size, temper.penalty * size, temper.noise, market.worth[demand])


@helper
def end_sweep(
    capacity: Ints, room: Ints, length: Floats, hops: Ints, market: Market, heat: float
) -> tuple[bool, float]:
    """Move every price by its resource's overload or room.

    Returns whether all members are placed with no overload, and the most that any length has shrunk, as a factor.
    """
    overload, longest, total, shrink = 0, 1.0, 1e-9, 1.0
    for at in range(len(room)):
        before, price = length[at], length[at] - market.floor[at]
        if price == 0 and room[at] >= 0:
            continue
        # The gap to a full resource, against a typical demand and against the resource itself.
        in_demands = min(abs(room[at]) / market.unit, 1.0)
        in_capacity = min(abs(room[at]) / (capacity[at] + market.unit), 1.0)
        if room[at] < 0:
            overload -= room[at]
            rise = (1 + price) * heat * (0.135 + 0.04 * in_demands + 0.34 * in_capacity)
            length[at] = min(before + rise, market.ceiling)
        else:
            length[at] -= price * heat * (0.004 + 0.07 * in_demands + 0.05 * in_capacity)
        shrink, longest = min(shrink, length[at] / before), max(longest, price)
        total += (length[at] - market.floor[at]) * (capacity[at] + 1)
    # Where nothing fits prices grow without end, and only their proportions matter.
    scale = 0.01 if longest > _LONGEST else 1.0
    for at in range(len(room)):
        market.history[at] += (length[at] - market.floor[at]) / total
        length[at] = max(market.floor[at], length[at] * scale)
    market.state[CURSOR], market.state[OVERLOAD] = 0, overload
    market.state[SWEEPS] += 1
    settled = overload == 0
    for rank in range(len(market.order) if settled else 0):
        settled &= hops[market.order[rank]] != UNPLACED
    return settled, shrink * scale
