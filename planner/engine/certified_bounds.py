"""How a certified bound and its multipliers are written into a plan."""

from collections.abc import Callable
from decimal import Context, Decimal
from fractions import Fraction

import numpy as np
from msgspec.structs import replace

from planner.engine.incumbent import Certified, Value
from planner.graph.arrays import Arrays
from planner.problem.bound_proofs.by_link import ByLink
from planner.problem.bound_proofs.prices import Prices
from planner.problem.numbers import Number
from planner.problem.plan import Objective
from planner.runtime.compiled import Floats

DIGITS = 12  # A multiplier then moves by 5e-12 of itself at most, well within the margin of `Relaxation`.

_NEGLIGIBLE = 1e-18  # as a share of the highest price


def no_prices() -> Prices:
    """Return the proof of what the checker finds without multipliers. It lets a plan state a `certified_bound`."""
    return Prices({})


def short_decimal(number: float, digits: int = DIGITS) -> Number:
    """Return the nearest number of so many significant digits.

    >>> short_decimal(0.1 + 0.2), short_decimal(1234.5, 2)
    (Decimal('0.3'), 1200)
    """
    short = Decimal(number).normalize(Context(digits))
    return int(short) if short == short.to_integral_value() else short


def by_link(arrays: Arrays, prices: Floats, unit: Fraction | float = 1, digits: int = DIGITS) -> ByLink:
    """Return the arcs' prices, times `unit`, as short decimals by link. Links that have no price are left out."""
    notable = np.where(prices > _NEGLIGIBLE * prices.max(initial=0.0), prices * float(unit), 0.0)
    named: ByLink = {}
    for link, row in zip(arrays.instance.links, notable.reshape(-1, arrays.arcs_per_link).tolist(), strict=True):
        forth, back = short_decimal(row[0], digits), short_decimal(row[-1], digits)
        if forth or back:
            named[link.id] = forth if forth == back else (forth, back)
    return named


def with_proof(objective: Objective, certified: Certified | None, stated: Callable[[Value], Number]) -> Objective:
    """Return a plan's objective with the proof of its bound, and with `certified_bound` if that shows less.

    `stated` turns a bound of the search into the number that the plan would state for it.
    """
    if certified is None or objective.value is None or objective.bound is None:
        return objective
    shown = stated(certified.bound)
    value = Fraction(objective.value)
    shows_less = abs(Fraction(shown) - value) > abs(Fraction(objective.bound) - value)
    return replace(objective, proof=certified.proof(), certified_bound=shown if shows_less else None)
