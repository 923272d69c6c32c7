"""The rounded cut-set inequalities that have a multiplier. They are added as they are violated (relax-and-cut)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planner.expansion.bounds.offers import Offers
from planner.expansion.cut_sets import cut_sets_around
from planner.expansion.exact_regions import CutSetCuts
from planner.expansion.objective import MinExpansion
from planner.models.formulations.rounding import Rounding, Supply
from planner.runtime.compiled import Floats, Ints, Marks, ints

_PLACES_A_LINK = 3
_MOST_PLACES = 600
_MOST_ENTRIES = 200_000  # of all inequalities together
_MOST_CROSSINGS = 10_000_000  # regions × demands and offers, that one search looks at
_LEAST_VIOLATION = 0.02  # in modules
_MOST_NEW = 0.15  # the share of the places that one search fills


class Inequality(NamedTuple):
    """The `offers` across the cut-set of a region, each with its `worth`, add up to the parts of `rounding`."""

    inside: Marks
    missing: int
    rounding: Rounding
    offers: Ints
    worth: Floats

    def shortfall(self, amounts: Floats) -> float:
        """Return by how much these amounts of all offers violate it."""
        return float(self.rounding.parts - self.worth @ amounts[self.offers])

    @property
    def key(self) -> tuple[bytes, int, int]:
        return self.offers.tobytes(), self.missing, int(self.rounding.divisor)


class Inequalities:
    """A fixed number of `places`, so that each has its own multiplier. A place may be empty."""

    def __init__(self, objective: MinExpansion, offers: Offers, seed: int) -> None:
        self._problem = objective.problem
        self._offers = offers
        self._random = np.random.default_rng(seed % 2**63)
        self._supply, self._module_of_offer = _supply_of(objective, offers)
        self._search = CutSetCuts(self._problem, self._supply, seed)
        count = min(_MOST_PLACES, _PLACES_A_LINK * len(objective.options)) if self._search.is_searched else 0
        self.places: list[Inequality | None] = [None] * count
        self._compile()

    @property
    def entries(self) -> int:
        """The number of offers in all inequalities together."""
        return len(self._offer)

    def rebates(self, prices: Floats) -> Floats:
        """Return what each offer earns at a price for each place."""
        return np.bincount(self._offer, self._worth * prices[self._place], len(self._offers.size)).astype(np.float64)

    def shortfalls(self, amounts: Floats) -> Floats:
        """Return by how much these amounts of the offers violate the inequality in each place."""
        shortfalls: Floats = self.parts - np.bincount(self._place, self._worth * amounts[self._offer], len(self.places))
        return shortfalls

    def renew(self, prices: Floats, amounts: Floats) -> None:
        """Put inequalities that `amounts` violate in place of those that hold and have no price."""
        is_idle = (prices == 0) & (self.shortfalls(amounts) <= 0)
        for place in np.flatnonzero(is_idle).tolist():
            self.places[place] = None
        kept = [own for own in self.places if own]
        known = {own.key for own in kept}
        entries = sum(len(own.offers) for own in kept)
        free = np.flatnonzero(is_idle)[: 1 + int(_MOST_NEW * len(self.places))].tolist()
        for found in sorted(self._violated(amounts), key=lambda own: -own.shortfall(amounts) * _scale_of(own)):
            has_space = bool(free) and entries + len(found.offers) <= _MOST_ENTRIES
            if has_space and found.key not in known:
                known.add(found.key)
                entries += len(found.offers)
                self.places[free.pop(0)] = found
        self._compile()

    def scales(self) -> Floats:
        """Return how freely the multiplier of each place should move."""
        return np.array([_scale_of(own) if own else 0.0 for own in self.places])

    def _violated(self, amounts: Floats) -> Iterator[Inequality]:
        offers, supply = self._offers, self._supply
        modules = np.bincount(self._module_of_offer, amounts * offers.size, len(supply.size)) / supply.amount
        regions = self._random.permutation(self._search.regions(modules, _LEAST_VIOLATION))
        for inside in regions[: 1 + _MOST_CROSSINGS // (self._problem.demand_count + len(offers.size))]:
            for links, missing in cut_sets_around(self._problem, inside[np.newaxis]):
                across = np.flatnonzero(np.isin(offers.link, links) & (offers.size > 0))
                for divisor in supply.divisors():
                    rounding = Rounding.of(missing, divisor)
                    found = Inequality(inside, missing, rounding, across, rounding.worth(offers.size[across]))
                    if found.shortfall(amounts) > _LEAST_VIOLATION:
                        yield found

    def _compile(self) -> None:
        """Lay the inequalities end to end."""
        held = [own for own in self.places if own]
        self.parts = np.array([float(own.rounding.parts) if own else 0.0 for own in self.places])
        self._place = np.arange(len(self.places)).repeat([len(own.offers) if own else 0 for own in self.places])
        self._offer = np.concatenate([ints(0), *(own.offers for own in held)])
        self._worth = np.concatenate([np.zeros(0), *(own.worth for own in held)])


def _scale_of(inequality: Inequality) -> float:
    """Return the bandwidth of one part, which is what a multiplier prices, over the parts that can fall short."""
    return float(inequality.rounding.divisor / inequality.rounding.parts)


def _supply_of(objective: MinExpansion, offers: Offers) -> tuple[Supply, Ints]:
    """Return the kinds of module of all links, and for each offer the largest of them that it could hold."""
    sizes = [sorted({size for size, _ in own.modules}) or [0] for own in objective.options]
    first = np.cumsum([0, *map(len, sizes)])
    module_of_offer = ints(len(offers.size))
    for link, own in enumerate(sizes):
        rows = slice(offers.first[link], offers.first[link + 1])
        module_of_offer[rows] = first[link] + np.maximum(np.searchsorted(own, offers.size[rows], "right") - 1, 0)
    links = np.arange(len(sizes)).repeat(np.diff(first))
    return Supply(np.arange(len(links)), links, np.concatenate([ints(0), *sizes]), 1.0), module_of_offer
