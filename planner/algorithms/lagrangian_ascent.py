"""The best prices, without an LP solver: the method of multipliers on the split relaxation.

The sources are dealt into a few blocks, each with a split flow of its own. In turn, each block moves its flow toward
its shortest-path trees as far as that lowers the augmented Lagrangian (a Frank-Wolfe step). After each pass, the
multipliers take the prices that the total load implies. Memory is a few numbers an arc, and some hundred passes
come within 0.1% of the LP.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from planner.algorithms.lagrangian import Relaxation
from planner.engine.goal import Goal
from planner.runtime.compiled import SLICE, Floats, kernel

_BLOCKS = 16
_STIFFNESS = 0.5
_PASSES_A_BOUND = 8
_PATIENCE = 10  # bounds with no gain to speak of, after which the ascent has converged
_OVERHEAD = 3000  # the work that one block's turn in Python is worth


class Ascent:
    """Raises the bound of `relaxation` until it has `converged`."""

    def __init__(self, goal: Goal) -> None:
        self._goal, self.relaxation, self.converged = goal, Relaxation(goal), False
        self._capacity = goal.usable.astype(np.float64)
        highest = np.full(len(self._capacity), 1.0 if goal.name == "min-overload" else np.inf)
        self._highest = highest if goal.overload_price is None else goal.overload_price
        self._steps = self._climb()

    def advance(self) -> None:
        """Work for one slice."""
        work = self.relaxation.scratch.work
        until = work[0] + SLICE
        while not self.converged and work[0] < until:
            self.converged = next(self._steps, True) is True
            work[0] += _OVERHEAD

    def conclude(self, prices: Floats) -> None:
        """Take prices that are known to be the best, and converge once they are evaluated."""
        self._steps, self.converged = self.relaxation.evaluate(prices.clip(0, self._highest)), False

    def _climb(self) -> Iterator[None]:
        goal, relaxation, capacity = self._goal, self.relaxation, self._capacity
        multipliers, notable = self._first_prices()
        yield from relaxation.evaluate(multipliers)
        members = relaxation.everyone.member
        dealt = np.unique(goal.arrays.demands.source[members], return_inverse=True)[1] % _BLOCKS
        blocks = [relaxation.trees_of(members[dealt == block]) for block in np.unique(dealt)]
        flows, own_losses = np.zeros((len(blocks), len(capacity))), np.zeros(len(blocks))
        total, average, sizes = np.zeros(len(capacity)), multipliers.copy(), np.maximum(capacity, 1)
        level = (relaxation.bound or 1.0) if goal.name == "min-utilization" else 1.0
        passes_since, bound_then = 0, relaxation.bound
        for turn in count() if blocks else ():
            typical = float(multipliers @ sizes / sizes.sum())
            if notable and typical > 1e9 * notable:
                return  # Prices rise without end where nothing fits.
            slope = _STIFFNESS * (multipliers + 0.3 * typical + notable) / (sizes * level)
            for block, trees in enumerate(blocks):
                wanted = multipliers + slope * (total - capacity * level)
                # Among free arcs, the tiny price keeps routes short.
                yield from relaxation.route(trees, wanted.clip(0, self._highest) + 1e-7 * (typical + notable))
                change, loss = trees.load - flows[block], 0.0
                if goal.name == "min-cost":
                    loss = float(goal.cost @ trees.load)
                elif goal.name == "max-admitted":
                    own = trees.member[trees.distance[trees.member] > trees.limit[trees.member]]
                    loss = float(trees.limit[own] @ goal.arrays.demands.bandwidth[own])
                share = _step(wanted, slope, change, loss - own_losses[block], self._highest) if turn else 1.0
                flows[block] += share * change
                total += share * change
                own_losses[block] += share * (loss - own_losses[block])
                yield
            if goal.name == "min-utilization":
                level = _level(multipliers + slope * total, slope * capacity, sizes, float(multipliers @ sizes))
            multipliers = (multipliers + slope * (total - capacity * level)).clip(0, self._highest)
            average += 0.3 * (multipliers - average)
            if turn % _PASSES_A_BOUND == _PASSES_A_BOUND - 1:
                yield from relaxation.evaluate(average)
                passes_since += 1
                if relaxation.bound > bound_then * (1 + 2e-5):
                    passes_since, bound_then = 0, relaxation.bound
                elif passes_since >= _PATIENCE * (1 if relaxation.bound else 2):
                    return

    def _first_prices(self) -> tuple[Floats, float]:
        """The prices to start from, and the size of a change that matters."""
        goal, nothing = self._goal, np.zeros(len(self._capacity))
        if goal.name == "min-utilization":
            return 1 / np.maximum(self._capacity, 1), 0.0
        if goal.overload_price is not None:
            return np.where(self._capacity > 0, 0.0, self._highest), 0.1 * float(np.median(self._highest) or 1)
        if goal.name == "min-cost":
            return nothing, 0.3 * (float(goal.cost.sum()) or 1.0) / max(1, len(goal.cost))
        if goal.name == "max-admitted":
            bandwidth = int(goal.arrays.demands.bandwidth[goal.weight > 0].sum())
            return nothing, 0.1 * (float(goal.weight.sum()) or 1.0) / max(1, bandwidth)
        return nothing, 0.1


def _level(at_zero: Floats, fall: Floats, sizes: Floats, worth: float) -> float:
    """The utilization at which the prices, which fall as it rises, keep the capacities' total `worth`."""
    level = 0.0
    for _ in range(30):
        priced = at_zero > level * fall
        above = (float(at_zero[priced] @ sizes[priced]) - worth) / (float(fall[priced] @ sizes[priced]) or np.inf)
        if above <= level:
            break
        level = above
    return level or 1e-30


@kernel
def _step(wanted: Floats, slope: Floats, change: Floats, own: float, highest: Floats) -> float:
    """The share of `change` at which the augmented Lagrangian is least, by bisection on its derivative."""
    low, high, share = 0.0, 1.0, 1.0
    for _ in range(14):
        derivative = own
        for arc in range(len(change)):
            price = wanted[arc] + share * slope[arc] * change[arc]
            derivative += min(max(price, 0.0), highest[arc]) * change[arc]
        low, high = (low, share) if derivative > 0 else (share, high)
        share = 0.5 * (low + high)
    return low
