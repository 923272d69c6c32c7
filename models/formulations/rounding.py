"""Mixed-integer rounding, from which all inequalities of an expansion come.

Let whole numbers n ≥ 0 and any numbers u ≥ 0 have Σ size × n + Σ u ≥ D. Take a divisor q, and let r in (0, q] be what
is left of D for the last of its ⌈D / q⌉ parts. Then

    Σ min(⌊size / q⌋ + min(size mod q, r) / r, ⌈D / q⌉) × n + Σ u / r ≥ ⌈D / q⌉
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from planner.models.program import Cut, Floats, Ints

_DIVISORS = 3  # the most common sizes of module


class Rounding(NamedTuple):
    """The rounding of a need D by a divisor q. The fields are numbers, or arrays that broadcast."""

    divisor: Ints
    parts: Ints  # ⌈D / q⌉
    rest: Ints  # r

    @classmethod
    def of(cls, need: ArrayLike, divisor: ArrayLike) -> "Rounding":
        """Return the rounding of a need. One of 0 or less has no parts, so nothing violates it."""
        whole, rest = np.divmod(np.maximum(need, 0) - 1, divisor)
        return cls(np.asarray(divisor), whole + 1, rest + 1)

    def worth(self, size: Ints) -> Floats:
        """Return the coefficient of a whole variable that adds `size`."""
        times, rest = np.divmod(size, self.divisor)
        worth: Floats = np.minimum(times + np.minimum(rest, self.rest) / self.rest, self.parts)
        return worth

    def worth_of_a_unit(self, step: Ints) -> Floats:
        """Return the coefficient of one unit of an amount that comes in `step`s, or in any size where that is 0."""
        return np.where(step > 0, self.worth(step) / np.maximum(step, 1), 1 / self.rest)


class Supply(NamedTuple):
    """Variables that add capacity. Each counts modules of a `size` for its `link`, or `unit`s if that size is 0."""

    variable: Ints
    link: Ints
    size: Ints
    unit: float

    def only(self, chosen: Ints) -> "Supply":
        """Return some of the variables."""
        return Supply(self.variable[chosen], self.link[chosen], self.size[chosen], self.unit)

    def on(self, links: Ints) -> "Supply":
        """Return the variables of some links."""
        return self.only(np.flatnonzero(np.isin(self.link, links)))

    @property
    def amount(self) -> Floats:
        """The capacity that one of each variable adds."""
        return np.where(self.size > 0, self.size, self.unit)

    def divisors(self) -> list[int]:
        """Return the most common sizes of module."""
        return [size for size, _ in Counter(self.size[self.size > 0].tolist()).most_common(_DIVISORS)]

    def coefficients(self, rounding: Rounding) -> Floats:
        """Return what one of each variable is worth under a rounding."""
        return np.where(self.size > 0, rounding.worth(self.size), self.unit / rounding.rest)

    def covering(self, need: int) -> list[Cut]:
        """Return the roundings of "these variables add `need`" by each divisor that leaves a remainder."""
        roundings = [Rounding.of(need, divisor) for divisor in self.divisors() if need % divisor]
        return [Cut.of(self.variable, self.coefficients(own), float(own.parts)) for own in roundings]
