"""Congestion prices, the core of every negotiation: whose turn it is, what an overflow costs, and how prices move.

This is PathFinder's negotiated congestion (McMurchie and Ebeling). A resource's length is its floor plus its price.
Between sweeps, the price of an overloaded resource grows, and that of any other decays.
"""

from typing import NamedTuple

import numpy as np

from planner.graph.astar import Penalties
from planner.graph.routes import UNPLACED
from planner.runtime.compiled import Floats, Ints, helper, ints
from planner.runtime.randomness import draw_below

# The entries of `Congestion.state`: the next turn in this sweep, the sweeps done, and the last one's overload.
CURSOR, SWEEPS, OVERLOAD = range(3)

# A price moves by a share of itself in each sweep. The share has a fixed part, a part for the overload or the residual
# capacity measured in mean demands, and a part for the same measured against the resource's capacity.
_RISE = 0.135
_RISE_BY_DEMANDS = 0.04
_RISE_BY_CAPACITY = 0.34
_DECAY = 0.004
_DECAY_BY_DEMANDS = 0.07
_DECAY_BY_CAPACITY = 0.05

# Where nothing fits, prices grow without end. Only their proportions matter, so they are then scaled down.
_HIGHEST_PRICE = 1e7
_RESCALING = 0.01

_HISTORY_KEPT = 0.8  # each time that the average prices are read
_FIRST_CYCLE_BITS = 8  # the first cycles have 2 ** 8 sweeps
_LAST_PENALTY_FACTOR = 4
_LAST_STEP = 0.1


class NegotiationParameters(NamedTuple):
    """How hard a negotiation pushes. The two penalties are those of `Penalties`, for a demand of the mean bandwidth."""

    fixed_penalty: float = 0.3
    proportional_penalty: float = 0.25
    noise: float = 0.012
    idle_reroutes: float = 0.002  # the chance that a demand which overloads nothing is rerouted too
    step: float = 1.0  # scales every change of price


class Congestion(NamedTuple):
    """The state of a negotiation, apart from its routes and lengths."""

    state: Ints
    order: Ints  # the demands that take part, in the order of this sweep
    worth: Floats  # by demand: the dearest route that it takes rather than wait
    floor: Floats  # by resource: its length with no price
    history: Floats  # by resource: its share of the total price, summed over the sweeps
    mean_bandwidth: float
    ceiling: float  # of the lengths of the first `capped` resources
    capped: int

    def take_prices(self) -> Floats:
        """Return the prices, averaged over the recent sweeps. Older sweeps count less after each call."""
        prices = self.history.copy()
        self.history[:] *= _HISTORY_KEPT
        return prices


def new_congestion(bandwidth: Ints, members: Ints, worth: Floats | None, floor: Floats) -> Congestion:
    """Return the state before the first sweep, in which the largest of `members` go first. No length is capped."""
    return Congestion(
        state=ints(3),
        order=members[(-bandwidth[members]).argsort(kind="stable")],
        worth=np.full(len(bandwidth), np.inf) if worth is None else worth,
        floor=floor.copy(),
        history=np.zeros(len(floor)),
        mean_bandwidth=max(1.0, int(bandwidth[members].sum()) / max(1, len(members))),
        ceiling=np.inf,
        capped=0,
    )


def parameters_at(sweep: int) -> NegotiationParameters:
    """Return the parameters for a sweep. In cycles of doubling length, price steps shrink and penalties grow."""
    cycle = 1 << max(_FIRST_CYCLE_BITS, sweep.bit_length() - 1)
    return cooled(sweep % cycle / cycle, _LAST_STEP)


def cooled(progress: float, last_step: float) -> NegotiationParameters:
    """Return the parameters at a share `progress` of the way from the default ones to a step of `last_step`."""
    penalty = NegotiationParameters().proportional_penalty * _LAST_PENALTY_FACTOR**progress
    return NegotiationParameters(proportional_penalty=penalty, step=last_step**progress)


@helper
def next_demand(congestion: Congestion, random: Ints) -> int:
    """Return the demand whose turn it is. After the first sweep, the order is random."""
    turn, order = congestion.state[CURSOR], congestion.order
    congestion.state[CURSOR] += 1
    if congestion.state[SWEEPS]:
        other = turn + draw_below(random, len(order) - turn)
        order[turn], order[other] = order[other], order[turn]
    demand: int = order[turn]
    return demand


@helper
def penalties_for(congestion: Congestion, parameters: NegotiationParameters, demand: int, bandwidth: int) -> Penalties:
    """Return what a demand pays for overflow. A small one shuns any, and a large one cares more for how much."""
    size = np.sqrt(max(bandwidth, 1) / congestion.mean_bandwidth)
    fixed = parameters.fixed_penalty / size
    return Penalties(fixed, parameters.proportional_penalty * size, parameters.noise, congestion.worth[demand])


@helper
def end_sweep(
    capacity: Ints, residual: Ints, length: Floats, route_size: Ints, congestion: Congestion, step: float
) -> tuple[bool, float]:
    """Move every price by its resource's overload or residual capacity.

    Returns whether all members are placed with no overload, and the most that any length has shrunk, as a factor.
    """
    floor, mean = congestion.floor, congestion.mean_bandwidth
    overload = 0
    highest = 1.0
    total = 1e-9
    shrinking = 1.0
    for resource in range(len(residual)):
        before = length[resource]
        price = before - floor[resource]
        if price == 0 and residual[resource] >= 0:
            continue
        in_demands = min(abs(residual[resource]) / mean, 1.0)
        in_capacity = min(abs(residual[resource]) / (capacity[resource] + mean), 1.0)
        if residual[resource] < 0:
            overload -= residual[resource]
            share = _RISE + _RISE_BY_DEMANDS * in_demands + _RISE_BY_CAPACITY * in_capacity
            length[resource] += (1 + price) * step * share
            if resource < congestion.capped:
                length[resource] = min(length[resource], congestion.ceiling)
        else:
            share = _DECAY + _DECAY_BY_DEMANDS * in_demands + _DECAY_BY_CAPACITY * in_capacity
            length[resource] -= price * step * share
        shrinking = min(shrinking, length[resource] / before)
        highest = max(highest, price)
        total += (length[resource] - floor[resource]) * (capacity[resource] + 1)
    scale = _RESCALING if highest > _HIGHEST_PRICE else 1.0
    for resource in range(len(residual)):
        congestion.history[resource] += (length[resource] - floor[resource]) / total
        length[resource] = max(floor[resource], length[resource] * scale)
    congestion.state[CURSOR] = 0
    congestion.state[OVERLOAD] = overload
    congestion.state[SWEEPS] += 1
    return overload == 0 and _are_all_placed(congestion.order, route_size), shrinking * scale


@helper
def _are_all_placed(demands: Ints, route_size: Ints) -> bool:
    placed = True
    for demand in demands:
        placed &= route_size[demand] != UNPLACED
    return placed
