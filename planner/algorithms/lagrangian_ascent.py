"""The best prices, without an LP solver: the method of multipliers on the split relaxation.

The targets are dealt into a few blocks, each with a split flow of its own. In turn, each block moves its flow toward
its demands' cheapest routes as far as that lowers the augmented Lagrangian (a Frank-Wolfe step). After each pass, the
multipliers take the prices that the total load implies. Memory is a few numbers an arc, and some hundred passes come
within 0.1% of the LP.

One step a pass solves the inner problem only roughly, so the multipliers come to circle the best ones, the more widely
the fewer demands an arc holds. Whenever the bound stalls, the penalty is therefore made softer.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from planner.algorithms.lagrangian import Relaxation
from planner.engine.objectives.base import RoutingObjective
from planner.engine.routing_incumbent import RoutingIncumbent
from planner.engine.runner import run_slices
from planner.runtime.clock import Clock
from planner.runtime.compiled import SLICE, Floats, Ints, kernel


class AscentParameters(NamedTuple):
    """How the multipliers move, and when they have converged."""

    blocks: int = 16
    stiffness: float = 0.5  # the share of itself by which a price moves for an overload of the whole capacity
    softening: float = 0.5  # the factor on the stiffness, after a bound that gains nothing
    least_stiffness: float = 0.002
    share_of_mean_price: float = 0.3  # that is added to each price in this, so that a price of zero can move
    averaging: float = 0.3  # the weight of the latest multipliers in the prices that are evaluated
    passes_a_bound: int = 8
    least_gain: float = 2e-5  # as a share of the bound
    patience: int = 10  # bounds without such a gain, after which the ascent has converged
    tie_break: float = 1e-7  # a share of the mean price on every arc, which keeps routes short among free arcs
    runaway: float = 1e9  # times a notable price: where nothing fits, prices rise without end


_PARAMETERS = AscentParameters()
_WORK_A_STEP = 3000  # what one block's turn in Python is worth
_BISECTIONS = 14
_MOST_LEVEL_STEPS = 30
_LOWEST_LEVEL = 1e-30
_OVERTIME_FOR_A_PROOF = 0.1  # seconds
_ENDED = object()


@dataclass
class _Block:
    """Some demands, their split flow on each arc, and what that flow adds to the objective."""

    demands: Ints
    flow: Floats
    value: float = 0.0


class LagrangianAscent:
    """Raises the bound of `relaxation` until it has `converged`."""

    def __init__(self, objective: RoutingObjective, relaxation: Relaxation | None = None) -> None:
        self._objective = objective
        self.relaxation = relaxation or Relaxation(objective)
        self.converged = False
        self._capacity = objective.usable.astype(np.float64)
        self._sizes = np.maximum(self._capacity, 1)
        self._highest = objective.highest_prices
        self._multipliers, self._notable = objective.first_prices()
        self._load = np.zeros(len(self._capacity))
        self._level = 1.0  # of the capacities, which only a min-max objective scales
        self._stiffness = _PARAMETERS.stiffness
        self._suggestions: list[Floats] = []
        self._steps = self._climb()

    def advance(self) -> None:
        """Work for one slice."""
        work = self.relaxation.cheapest.work
        until = work[0] + SLICE
        while not self.converged and work[0] < until:
            self.converged = next(self._steps, _ENDED) is _ENDED
            work[0] += _WORK_A_STEP

    def run(self, clock: Clock, most_slices: int | None = None) -> Relaxation:
        """Advance until the ascent converges, the clock stops or the slices are spent. Returns the relaxation."""
        if not clock.stopped():
            run_slices(islice(self._slices(), most_slices), clock)
        return self.relaxation

    def certify(self, incumbent: RoutingIncumbent, clock: Clock, most_slices: int | None = None) -> None:
        """Raise the certified bound of a search that has ended, until that closes the gap, or as far as `run` would.

        The clock is given a moment of overtime.
        """

        def slices() -> Iterator[None]:
            while not (self.converged or (incumbent.is_closed and incumbent.is_certified)):
                self.advance()
                self.relaxation.report(incumbent)
                yield

        run_slices(islice(slices(), most_slices), clock.overtime(_OVERTIME_FOR_A_PROOF))

    def take_lp_prices(self, prices: Floats) -> None:
        """Take the duals of the split LP. They are the best prices unless some demand has constraints of its own."""
        prices = prices.clip(0, self._highest)
        if self.converged or not self._objective.problem.has_own_constraints:
            self._steps = self.relaxation.evaluate(prices)
            self.converged = False
        else:
            self._suggestions.append(prices)

    def _slices(self) -> Iterator[None]:
        while not self.converged:
            self.advance()
            yield

    def _climb(self) -> Iterator[None]:
        relaxation = self.relaxation
        yield from relaxation.evaluate(self._multipliers)
        if self._objective.is_min_max:
            self._level = relaxation.bound or 1.0
        blocks = self._deal_blocks()
        average = self._multipliers.copy()
        last_gain = relaxation.bound
        idle_bounds = 0
        for passes in count(1) if blocks else ():
            mean_price = float(self._multipliers @ self._sizes / self._sizes.sum())
            if self._notable and mean_price > _PARAMETERS.runaway * self._notable:
                return
            yield from self._one_pass(blocks, mean_price, is_first=passes == 1)
            average += _PARAMETERS.averaging * (self._multipliers - average)
            if passes % _PARAMETERS.passes_a_bound:
                continue
            yield from relaxation.evaluate(average)
            while self._suggestions:
                yield from relaxation.evaluate(self._suggestions.pop())
            idle_bounds += 1
            if relaxation.bound > last_gain * (1 + _PARAMETERS.least_gain):
                last_gain = relaxation.bound
                idle_bounds = 0
            elif relaxation.bound:
                self._stiffness = max(_PARAMETERS.least_stiffness, self._stiffness * _PARAMETERS.softening)
            # A bound of zero gets twice the patience.
            if idle_bounds >= _PARAMETERS.patience * (1 if relaxation.bound else 2):
                return

    def _deal_blocks(self) -> list[_Block]:
        members = self.relaxation.members
        targets = self._objective.problem.demands.target[members]
        block_of = np.unique(targets, return_inverse=True)[1] % _PARAMETERS.blocks
        return [_Block(members[block_of == block], np.zeros(len(self._load))) for block in np.unique(block_of)]

    def _one_pass(self, blocks: list[_Block], mean_price: float, *, is_first: bool) -> Iterator[None]:
        """Move each block's flow, and then the multipliers."""
        responsive = self._multipliers + _PARAMETERS.share_of_mean_price * mean_price + self._notable
        slope = self._stiffness * responsive / (self._sizes * self._level)
        tie_break = _PARAMETERS.tie_break * (mean_price + self._notable)
        for block in blocks:
            implied = self._implied_prices(slope)
            yield from self.relaxation.route(block.demands, implied.clip(0, self._highest) + tie_break)
            change = self.relaxation.cheapest.load - block.flow
            gain = self.relaxation.value_of_routing(block.demands) - block.value
            share = 1.0 if is_first else _best_share(implied, slope, change, gain, self._highest)
            block.flow += share * change
            block.value += share * gain
            self._load += share * change
            yield
        if self._objective.is_min_max:
            self._level = self._balancing_level(slope)
        self._multipliers = self._implied_prices(slope).clip(0, self._highest)

    def _implied_prices(self, slope: Floats) -> Floats:
        implied: Floats = self._multipliers + slope * (self._load - self._capacity * self._level)
        return implied

    def _balancing_level(self, slope: Floats) -> float:
        """Return the utilization at which the prices, which fall as it rises, keep the capacities' total worth."""
        at_zero = self._multipliers + slope * self._load
        fall = slope * self._capacity
        worth = float(self._multipliers @ self._sizes)
        level = 0.0
        for _ in range(_MOST_LEVEL_STEPS):
            is_priced = at_zero > level * fall
            sizes = self._sizes[is_priced]
            higher = (float(at_zero[is_priced] @ sizes) - worth) / (float(fall[is_priced] @ sizes) or np.inf)
            if higher <= level:
                break
            level = higher
        return level or _LOWEST_LEVEL


@kernel
def _best_share(implied: Floats, slope: Floats, change: Floats, gain: float, highest: Floats) -> float:
    """Return the share of `change` at which the augmented Lagrangian is least, by bisection on its derivative."""
    low = 0.0
    high = 1.0
    share = 1.0
    for _ in range(_BISECTIONS):
        derivative = gain
        for arc in range(len(change)):
            price = implied[arc] + share * slope[arc] * change[arc]
            derivative += min(max(price, 0.0), highest[arc]) * change[arc]
        if derivative > 0:
            high = share
        else:
            low = share
        share = 0.5 * (low + high)
    return low
