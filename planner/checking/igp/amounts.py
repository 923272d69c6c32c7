"""Exact amounts of traffic, and the rounded figures that a plan states of them.

Fractions are slow. So traffic is counted in parts so small that an even split nearly always comes out whole, and only
a split that does not makes a Fraction.
"""

from decimal import Context
from fractions import Fraction
from math import lcm

from planner.checking.claims import FalseClaim
from planner.checking.quality import ROUNDED
from planner.problem.numbers import Number, plain

Amount = int | Fraction

PARTS = lcm(*range(1, 33)) ** 2 * 6**24  # into which the smallest step of a bandwidth is divided

_TWELVE_DIGITS = Context(prec=12)


def split(amount: Amount, ways: int) -> Amount:
    """Return one of so many equal shares."""
    if ways == 1:
        return amount
    share, rest = divmod(amount, ways)
    return Fraction(amount, ways) if rest else share


def agrees(stated: Number | Fraction, exact: Fraction) -> bool:
    """Return whether a figure is as near to the exact value as rounding allows."""
    numerator, denominator = stated.as_integer_ratio()
    difference = abs(numerator * exact.denominator - exact.numerator * denominator)
    return difference * ROUNDED.denominator <= exact.numerator * denominator * ROUNDED.numerator


def require_figure(what: str, stated: Number, exact: Fraction) -> None:
    """Raise FalseClaim unless a figure agrees with the exact value."""
    if not agrees(stated, exact):
        raise FalseClaim(f"{what} is {plain(rounded(exact))}, not {stated}.")


def rounded(exact: Fraction) -> Number:
    """Return a value as a plan states it: to twelve digits."""
    figure = _TWELVE_DIGITS.divide(exact.numerator, exact.denominator)
    return int(figure) if figure == int(figure) else figure
