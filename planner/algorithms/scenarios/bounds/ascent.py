"""The best prices by scenario, without an LP solver.

An arc's held load is at least its load in each scenario. So if the arc's price is dealt out over the scenarios, what
the held loads are worth is at least what the traffic pays in all of them, and `lagrangian_bound` does the rest. The
prices move by the method of multipliers with Frank-Wolfe steps, as in ``lagrangian_ascent.py``. Here the multipliers of
one arc are also projected, so that their sum stays between the arc's cost and that plus its highest price.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planner.algorithms.scenarios.bounds.penalty import SECANT_STEPS, Limits, Penalty
from planner.algorithms.scenarios.bounds.pricing import Pricing
from planner.engine.scenarios.solution import ScenarioObjective
from planner.runtime.compiled import Floats, Ints


class AscentParameters(NamedTuple):
    """How the multipliers move."""

    blocks: int = 16
    most_entries: int = 16_000_000  # in the flows of all blocks
    stiffness: float = 1.0  # the share of its arc's price by which a multiplier moves for twice the arc's load
    share_of_mean_price: float = 0.3  # that is added to each price in this, so that a price of zero can move
    share_of_mean_load: float = 0.5  # that is added likewise to each load
    averaging: float = 0.3  # the weight of the latest multipliers in the prices that are evaluated
    tie_break: float = 1e-7  # as a share of the mean price
    spread: float = 0.8  # of the first prices, evenly over the layers
    few_restorations: int = 20  # with more, the stiffness starts lower
    softer: float = 0.5  # after a bound that has fallen
    stiffer: float = 1.2  # after one that has not
    least_stiffness: float = 0.02
    negligible: float = 0.03  # of a price, as a share of its arc's mean price
    negligible_worth: float = 1e-4  # of an arc under a min-max objective, as a share of the mean worth
    runaway: float = 1e9  # times a notable price: where nothing fits, prices rise without end
    shift_of_rate: float = 0.2  # between the directions of a duplex link, if only one of them needs capacity


_PARAMETERS = AscentParameters()
_FLOAT_MARGIN = 1e-10
_TINY = 1e-30


@dataclass
class _Block:
    """Some groups of legs, their split flow in each scenario, and the worth of what it leaves out."""

    groups: Ints
    legs: Ints
    flow: Floats
    forfeit: float = 0.0


class ScenarioAscent:
    """`bound` is the best that any prices have proven, and `prices` are those, by layer, period and arc.

    The ascent aims at the `capacity`, which a caller may change to find the prices at which other capacities lack.
    """

    def __init__(self, objective: ScenarioObjective, pricing: Pricing, start: Floats | None = None) -> None:
        self._objective = routing = objective.routing
        self.pricing = pricing
        self.capacity = routing.usable.astype(np.float64)
        self._costs = routing.arc_costs
        # The two directions of a duplex link share one purchase, and so its rate.
        self._shares_rates = objective.routing.buys_capacity and routing.problem.arcs_per_link > 1
        self._highest = routing.highest_prices / (routing.problem.arcs_per_link if self._shares_rates else 1)
        first_prices, self._notable = routing.first_prices()
        self.load = np.zeros_like(pricing.payments.load)
        self._multipliers = np.zeros_like(self.load)
        if start is None:
            self._multipliers[0] = (self._costs + np.minimum(first_prices, self._highest)) / self.load.shape[1]
        else:
            self._multipliers[:] = start
        self.prices = self._multipliers.copy()
        self._stiffness = _PARAMETERS.stiffness
        if restorations := int(pricing.failures.releases.sum()):
            # A restoration pays for its own prices alone, so each needs a share of them, and moves by less.
            self._multipliers += _PARAMETERS.spread * (self._multipliers.mean(axis=0) - self._multipliers)
            self._stiffness *= min(1.0, _PARAMETERS.few_restorations / restorations)
        self.average = self._multipliers.copy()
        self._last_bound = 0.0
        self.bound = 0.0
        self.paid_at_best = self.paid()
        self.passes = 0
        self._level = 1.0  # of the capacities, which only a min-max objective scales
        self._blocks = self._deal_blocks()

    @property
    def has_run_away(self) -> bool:
        """Whether the prices have risen beyond all use."""
        return bool(self._notable) and float(self._multipliers.max(initial=0)) > _PARAMETERS.runaway * self._notable

    def evaluate(self) -> Iterator[None]:
        """Work out the bound at the `average` prices, and keep it if it is the best. Yields after each slice."""
        prices = self._within_rates(self._thinned(self.average))
        yield from self.pricing.charge(prices)
        paid = self.paid()
        bound = self.bound_from(prices, paid)
        if self.bound < bound < np.inf:
            self.bound = bound
            self.prices = prices
            self.paid_at_best = paid
        if self.passes:
            self._stiffness *= _PARAMETERS.softer if bound < self._last_bound else _PARAMETERS.stiffer
            self._stiffness = min(max(self._stiffness, _PARAMETERS.least_stiffness), _PARAMETERS.stiffness)
        self._last_bound = bound

    def paid(self) -> Floats:
        """Return what each demand paid in the last evaluation."""
        by_leg = self.pricing.payments.paid
        paid = np.bincount(self.pricing.legs.demand, by_leg, self._objective.problem.demand_count)
        return paid.astype(np.float64)

    def bound_from(self, prices: Floats, paid: Floats) -> float:
        """Return the bound that follows if the demands pay so much at prices that were evaluated."""
        objective, legs = self._objective, self.pricing.legs
        of_capacity = (prices.sum(axis=(0, 1)) * (1 + _FLOAT_MARGIN) - self._costs).clip(0)
        limits = np.full(len(paid), np.inf)
        bound = objective.lagrangian_bound(paid * (1 - _FLOAT_MARGIN), float(of_capacity @ objective.usable), limits)
        self.pricing.payments.worth[:] = limits[legs.demand] * objective.problem.demands.bandwidth[legs.demand]
        return bound

    def one_pass(self) -> Iterator[None]:
        """Move each block's flow, and then the multipliers. Yields after each slice."""
        pricing, is_first = self.pricing, self.passes == 0
        if is_first and self._objective.is_min_max:
            self._level = self.bound or 1.0
        penalty, mean_price = self._penalty()
        for block in self._blocks:
            prices = self._multipliers if is_first else penalty.implied(self.load)
            yield from pricing.route(block.groups, prices, _PARAMETERS.tie_break * mean_price)
            change = pricing.payments.load - block.flow
            paid, worth = pricing.payments.paid[block.legs], pricing.payments.worth[block.legs]
            gain = float(worth[paid > worth].sum()) - block.forfeit
            share = 1.0 if is_first else penalty.best_share(self.load, prices, change, gain)
            change *= share
            block.flow += change
            block.forfeit += share * gain
            self.load += change
            pricing.work[0] += self.load.size * SECANT_STEPS
            yield
        self.passes += 1
        if self._objective.is_min_max:
            self._level = self._penalty()[0].balancing_level(self.load, self.capacity)
        if self._shares_rates:
            self._shift_rates()
        self._multipliers = self._penalty()[0].implied(self.load)
        self.average += _PARAMETERS.averaging * (self._multipliers - self.average)

    def _deal_blocks(self) -> list[_Block]:
        legs = self.pricing.legs
        count = max(1, min(_PARAMETERS.blocks, _PARAMETERS.most_entries // max(1, self.load.size), len(legs.target)))
        block_of_leg = legs.group % count
        return [
            _Block(np.arange(at, len(legs.target), count), np.flatnonzero(block_of_leg == at), np.zeros_like(self.load))
            for at in range(count)
        ]

    def _penalty(self) -> tuple[Penalty, float]:
        """Return the augmented Lagrangian as it is now, and a typical price."""
        capacity = self.capacity * self._level
        held = self.load.max(axis=(0, 1))
        size = np.maximum(capacity, 1)
        if not self._objective.is_min_max:
            size = np.maximum(held + _PARAMETERS.share_of_mean_load * held.mean(), 1)
        price = self._multipliers.sum(axis=(0, 1))
        mean_price = float(price @ size / size.sum())
        responsive = price + _PARAMETERS.share_of_mean_price * mean_price + self._notable
        slope = self._stiffness * responsive / size + _TINY
        limits = Limits(capacity, slope, self._costs, self._costs + self._highest)
        return Penalty(self._multipliers, limits), mean_price + self._notable

    def _shift_rates(self) -> None:
        """Give more of each duplex link's rate to the direction that needs more capacity."""
        held = self.load.max(axis=(0, 1))
        forth, back = (held - self.capacity).clip(0).reshape(-1, 2).T
        rate = self._objective.highest_prices[::2]
        shift = _PARAMETERS.shift_of_rate * rate * (forth - back) / np.maximum(np.maximum(forth, back), 1)
        self._highest[::2] = (self._highest[::2] + shift).clip(0, rate)
        self._highest[1::2] = rate - self._highest[::2]

    def _thinned(self, prices: Floats) -> Floats:
        """Return `prices` without the negligible ones, so that a proof is short. An arc's others make up for them."""
        total = prices.sum(axis=(0, 1))
        if self._objective.is_min_max:
            worth = total * self._objective.usable
            total[worth < _PARAMETERS.negligible_worth * worth.mean()] = 0.0
        kept = np.where(prices < _PARAMETERS.negligible * prices.mean(axis=(0, 1)), 0.0, prices)
        thinned: Floats = kept * (total / kept.sum(axis=(0, 1)).clip(_TINY))
        return thinned

    def _within_rates(self, prices: Floats) -> Floats:
        """Return a copy of `prices` in which those of no arc add up to more than they may."""
        total = prices.sum(axis=(0, 1))
        of_capacity = (total - self._costs).clip(0)
        highest = self._objective.highest_prices * (1 - _FLOAT_MARGIN)
        bought = of_capacity.reshape(-1, 2).sum(axis=1).repeat(2) if self._shares_rates else of_capacity
        is_over = (bought > highest) & (of_capacity > 0)
        allowed = self._costs + of_capacity * np.divide(highest, bought, out=np.ones(len(total)), where=is_over)
        scaled: Floats = prices * np.divide(allowed, total, out=np.ones(len(total)), where=is_over)
        return scaled
