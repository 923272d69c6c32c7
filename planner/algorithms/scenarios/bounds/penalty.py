"""The augmented Lagrangian of the ascent under scenarios, with each arc's held load at its best.

A load above the held load raises a scenario's multiplier, and one below it lowers that. The held load stays at the
arc's capacity, unless the sum of the arc's prices would then leave its limits. So the prices are a projection.
"""

from typing import NamedTuple

import numpy as np

from planner.runtime.compiled import Floats, kernel

SECANT_STEPS = 3

_LEVEL_STEPS = 30
_TINY = 1e-30


class Limits(NamedTuple):
    """By arc: what shapes the prices that a load implies."""

    capacity: Floats
    slope: Floats  # of a price, for each unit of load
    lowest: Floats  # of the sum of the arc's prices
    highest: Floats


class Penalty(NamedTuple):
    """The function, for `multipliers` by layer, period and arc. Loads and prices have the same shape."""

    multipliers: Floats
    limits: Limits

    def implied(self, load: Floats) -> Floats:
        """Return the prices that a load implies."""
        by_row = (-1, load.shape[-1])
        prices = np.empty_like(load)
        _imply_prices(self.multipliers.reshape(by_row), load.reshape(by_row), self.limits, prices.reshape(by_row))
        return prices

    def best_share(self, load: Floats, prices: Floats, change: Floats, gain: float) -> float:
        """Return about the share of a `change` in load at which the function is least, by regula falsi.

        `prices` are those that the load implies, and `gain` is what the whole change adds to the objective otherwise.
        """

        def slope_at(share: float) -> float:
            return gain + float((self.implied(load + share * change) * change).sum())

        low, low_slope = 0.0, gain + float((prices * change).sum())
        if low_slope >= 0:
            return low
        high, high_slope = 1.0, slope_at(1.0)
        if high_slope <= 0:
            return high
        for _ in range(SECANT_STEPS):
            share = low + (high - low) * low_slope / (low_slope - high_slope)
            slope = slope_at(share)
            if slope > 0:
                high, high_slope, low_slope = share, slope, low_slope / 2
            else:
                low, low_slope, high_slope = share, slope, high_slope / 2
        return low + (high - low) * low_slope / (low_slope - high_slope)

    def balancing_level(self, load: Floats, capacity: Floats) -> float:
        """Return the utilization at which the prices, which fall as it rises, keep the capacities' total worth."""
        worth = float(self.multipliers.sum(axis=(0, 1)) @ capacity)
        at_zero = (self.multipliers + self.limits.slope * load) * capacity
        fall = np.broadcast_to(self.limits.slope * capacity**2, at_zero.shape)
        level = 0.0
        for _ in range(_LEVEL_STEPS):
            is_priced = at_zero > level * fall
            at_zero, fall = at_zero[is_priced], fall[is_priced]
            higher = (float(at_zero.sum()) - worth) / (float(fall.sum()) or np.inf)
            if higher <= level:
                break
            level = higher
        return level or _TINY


@kernel
def _imply_prices(multipliers: Floats, load: Floats, limits: Limits, prices: Floats) -> None:
    """Set the prices, by scenario and arc, that a load implies. Each arc's are projected as by Michelot."""
    rows, arcs = load.shape
    for arc in range(arcs):
        total = 0.0
        unclipped = 0.0
        for row in range(rows):
            prices[row, arc] = multipliers[row, arc] + limits.slope[arc] * (load[row, arc] - limits.capacity[arc])
            total += max(prices[row, arc], 0.0)
            unclipped += prices[row, arc]
        wanted = min(max(total, limits.lowest[arc]), limits.highest[arc])
        cut = 0.0 if wanted == total else (unclipped - wanted) / rows
        priced = 0 if wanted == total else rows
        while priced:
            above = 0
            total = 0.0
            for row in range(rows):
                if prices[row, arc] > cut:
                    above += 1
                    total += prices[row, arc]
            if above >= priced or not above:
                break
            priced = above
            cut = (total - wanted) / above
        for row in range(rows):
            prices[row, arc] = max(prices[row, arc] - cut, 0.0)
