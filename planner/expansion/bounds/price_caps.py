"""Keeps each price within the best rate at which its link can buy.

A link that can grow without end answers a higher price by buying for all demands at once. The bound then falls so
steeply that no ascent along subgradients gets further. So prices are capped, and a link at its cap buys just what its
load needs, which costs it no more than it earns.
"""

import numpy as np

from planner.expansion.bounds.offers import Offers
from planner.expansion.objective import MinExpansion
from planner.runtime.compiled import Floats

_JUST_BELOW = 1 - 1e-11  # so that a price stays within its cap when a plan states it


class PriceCaps:
    """The caps follow the rebates of the cut-sets. They count only the offers up to a link's largest module."""

    def __init__(self, objective: MinExpansion, offers: Offers) -> None:
        self._offers = offers
        self._sides = objective.problem.arcs_per_link
        is_endless = objective.widest[:: self._sides] >= offers.highest_load
        largest = np.array([max((size for size, _ in own.modules), default=1) for own in objective.options], np.int64)
        self._counts = is_endless[offers.link] & (offers.size > 0) & (offers.size <= largest[offers.link])
        setup = offers.setup[offers.link]
        is_bundle = np.arange(len(offers.link)) < offers.first_module[offers.link]
        self._sizes = np.maximum(offers.size, 1)
        self._setup_spread = setup * (offers.size / max(offers.highest_load, 1) - is_bundle)
        self._shares = np.zeros(objective.problem.arc_count)  # of each arc in its link's cap; 0 if that is not reached
        self._is_best = np.zeros(len(offers.link), bool)

    def capped(self, prices: Floats, costs: Floats) -> Floats:
        """Return the prices within the caps, given what each offer costs after rebates."""
        rates = np.where(self._counts, (costs + self._setup_spread) / self._sizes, np.inf)
        caps = np.minimum.reduceat(rates, self._offers.first[:-1]) * _JUST_BELOW
        self._is_best = (rates * _JUST_BELOW == caps[self._offers.link]) & (rates > 0)
        totals = self._by_link(prices)
        is_capped = (totals >= caps.repeat(self._sides)) & (totals > 0)
        self._shares = np.divide(prices, totals, out=np.zeros(len(prices)), where=is_capped)
        within = self._shares * np.where(np.isfinite(caps), caps.clip(0), 0).repeat(self._sides)
        return np.where(is_capped, within, prices)

    def buy_for(self, excess: Floats, amounts: Floats) -> None:
        """Buy for the `excess` load of the links that were at their caps. That adds to `amounts`, and lessens it."""
        link = self._offers.link
        needs = self._by_link(self._shares * excess).clip(0)
        ties = np.bincount(link, self._is_best, len(self._offers.setup))
        amounts += self._is_best * needs[:: self._sides][link] / (self._sizes * np.maximum(ties, 1)[link])
        excess -= needs

    def _by_link(self, values: Floats) -> Floats:
        """Return for each arc the sum over the arcs of its link."""
        sums: Floats = values.reshape(-1, self._sides).sum(axis=1).repeat(self._sides)
        return sums
