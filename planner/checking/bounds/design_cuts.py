"""Rounded cut-set inequalities: the purchases across a cut count for no fewer modules than it lacks."""

import math
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

from planner.checking.claims import FalseClaim
from planner.checking.cut_sets import cut_set_of
from planner.problem.bound_proofs.design import RoundedCutSet
from planner.problem.instance import Instance
from planner.problem.numbers import plain


class Rounding(NamedTuple):
    """A cut lacks so many `parts` of a module's size, of which the last need hold only `remainder`."""

    module: Fraction
    parts: int
    remainder: Fraction
    price: Fraction

    def rebate(self, size: Fraction) -> Fraction:
        """Return the price times what a purchase counts for, by mixed-integer rounding.

        That never falls as the size grows, and two purchases count for no less than one of their joint size.
        """
        whole, rest = divmod(size, self.module)
        if whole >= self.parts:
            return self.price * self.parts
        return self.price * (whole + min(rest, self.remainder) / self.remainder)


class CutSetPrices(NamedTuple):
    """What all cuts are `worth` at their prices, and those that cross each link, by its id."""

    worth: Fraction
    by_link: dict[str, list[Rounding]]


def cut_set_prices(usable: Instance, cut_sets: tuple[RoundedCutSet, ...]) -> CutSetPrices:
    """Return the prices of inequalities on the network before any purchase. Raises FalseClaim if one does not hold."""
    worth = Fraction(0)
    by_link: dict[str, list[Rounding]] = defaultdict(list)
    for stated in cut_sets:
        if stated.missing <= 0 or stated.module <= 0 or stated.price < 0:
            raise FalseClaim("a cut-set's price is negative, or what it lacks or its module is not above 0.")
        cut = cut_set_of(usable, stated.nodes)
        if sum(cut.bandwidths) - sum(cut.capacities) < stated.missing:
            raise FalseClaim(f"a cut-set is said to lack {plain(stated.missing)}, but {cut.in_words()}.")
        missing, module = Fraction(stated.missing), Fraction(stated.module)
        parts = math.ceil(missing / module)
        rounding = Rounding(module, parts, missing - (parts - 1) * module, Fraction(stated.price))
        worth += rounding.price * parts
        for arc in cut.arcs:
            if arc.link.max_connections != 0:
                by_link[arc.link.id].append(rounding)
    return CutSetPrices(worth, by_link)
