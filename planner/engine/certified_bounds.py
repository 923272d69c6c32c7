"""How a certified bound and its multipliers are written into a plan."""

from collections.abc import Callable
from decimal import ROUND_FLOOR, Context, Decimal
from fractions import Fraction

import numpy as np
from msgspec.structs import replace

from planner.engine.incumbent import Certified, Value
from planner.engine.problem import Problem
from planner.graph.arrays import Arrays
from planner.problem.bound_proofs.by_link import ByLink
from planner.problem.bound_proofs.design import RoundedCutSet
from planner.problem.bound_proofs.prices import Prices
from planner.problem.numbers import Number, to_decimal
from planner.problem.plan import Objective
from planner.runtime.compiled import Floats, Ints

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


def rounded_cut_set(arrays: Arrays, nodes: Ints, missing: int, module: int, price: float) -> RoundedCutSet:
    """Return the cut-set of some nodes as a plan states it, given its amounts in the arrays' unit."""
    names = tuple(arrays.instance.nodes[node].id for node in nodes.tolist())
    unit = Fraction(10) ** -arrays.shift
    lacking, size = (to_decimal(amount * unit, ROUND_FLOOR) for amount in (missing, module))
    return RoundedCutSet(names, lacking, size, short_decimal(price))


def pinned_ids(problem: Problem) -> tuple[str, ...]:
    """Return the ids of the demands that must keep their old routes."""
    return tuple(problem.instance.demands[at].id for at in np.flatnonzero(problem.is_pinned).tolist())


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
