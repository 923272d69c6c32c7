"""Congestion prices under scenarios.

An arc's price moves with its held load, as in any negotiation. It is then shared out among the arc's scenarios: a rise
goes to those that are overloaded, and those that have capacity left lose their share.
"""

from typing import NamedTuple

from planner.algorithms.congestion import Congestion, end_sweep
from planner.engine.resources import NO_RESOURCE
from planner.engine.scenarios.loads import Loads
from planner.engine.scenarios.pricing import Prices
from planner.engine.scenarios.worst import worst_row
from planner.runtime.binding import Held
from planner.runtime.compiled import Ints, inlined

_WORK_A_SWEEP = 8


class PriceMoving(NamedTuple):
    """The state of `move_prices`."""

    loads: Loads
    prices: Prices
    congestion: Congestion
    capacity: Ints  # by resource of the problem
    connection: Ints  # by arc: the resource of its link's connections
    residual: Ints  # by resource of the problem: what it had left in its worst scenario, when the prices last moved


def move_prices(held: Held[PriceMoving], block_size: Ints, step: float, fading: float) -> int:
    """End a sweep. Returns 1 if all members are placed with no overload, and else 0.

    A scenario loses up to `fading` × `step` of its share of an arc's price.
    """
    loads, prices, congestion, capacity, connection, residual = held[0]
    arc_count, rows = loads.base.shape
    for resource in range(arc_count, len(residual)):
        residual[resource] = loads.residual[resource]
    for arc in range(arc_count):
        residual[arc] = worst_row(loads, arc, loads.periods)[1]
        if rows > loads.periods and connection[arc] != NO_RESOURCE:
            residual[connection[arc]] = capacity[connection[arc]] - loads.base[arc, -1] - loads.excess[arc, -1]
    fits, _ = end_sweep(capacity, residual, prices.length, block_size, congestion, step)
    for arc in range(arc_count):
        if prices.length[arc] > prices.hop[arc]:
            _share_out(loads, prices, arc, max(residual[arc], 0), congestion.mean_bandwidth, fading * step)
            loads.work[0] += len(loads.change) * loads.periods
    loads.work[0] += len(residual) + loads.base.size + _WORK_A_SWEEP
    return 1 if fits else 0


@inlined
def _share_out(loads: Loads, prices: Prices, arc: int, least_left: int, mean_bandwidth: float, fading: float) -> None:
    """Make the prices of an arc's scenarios add up to its own. Overloads count by their squares."""
    price = prices.by_layer
    before = kept = overloads = 0.0
    for layer in range(len(price)):
        for row in range(loads.periods):
            left = loads.capacity[arc, row] - loads.base[arc, row] - loads.change[layer, arc, row]
            before += price[layer, arc, row]
            if left > 0:
                price[layer, arc, row] *= 1 - fading * min(1.0, (left - least_left) / mean_bandwidth)
            else:
                overloads += float(left) * left
            kept += price[layer, arc, row]
    wanted = prices.length[arc] - prices.hop[arc]
    rise = max(wanted - before, 0.0) if overloads else 0.0
    scale = (wanted - rise) / kept if kept > 0 else 0.0
    for row in range(loads.periods):
        prices.by_period[arc, row] = 0.0
        for layer in range(len(price)):
            left = loads.capacity[arc, row] - loads.base[arc, row] - loads.change[layer, arc, row]
            price[layer, arc, row] *= scale
            if left < 0:
                price[layer, arc, row] += rise * float(left) * left / overloads
            prices.by_period[arc, row] += price[layer, arc, row]
