"""Exact decimal numbers."""

import re
from contextlib import AbstractContextManager
from decimal import Context, Decimal, Inexact, InvalidOperation, localcontext
from fractions import Fraction

from planner.problem.errors import InputError, quoted

Number = int | Decimal

MOST_DIGITS = 100
_TOO_LARGE = 10**MOST_DIGITS
_SURELY_SHORT = 40  # A number of so many digits, so far from the point, is within the limit.
_LONGEST_NUMERAL = 10 * MOST_DIGITS  # characters
_MOST_EXACT_PLACES = 300  # A fraction that needs more decimal places is rounded like one that never ends.
_EXACT_QUOTIENT_DIGITS = 1000
_NUMERAL = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,6})?")
_EXACT = Context(prec=20 * MOST_DIGITS, traps=[Inexact, InvalidOperation])
_ROUNDING_SHORT = Context(prec=_SURELY_SHORT)


def exactly() -> AbstractContextManager[Context]:
    """Return a context in which sums and products of the planner's numbers are never rounded."""
    return localcontext(_EXACT)


def to_number(value: object, name: str) -> Number:
    """Return `value` as an int if it is whole, else as a Decimal. A float stands for the digits that it prints."""
    if type(value) is int:
        if abs(value) >= _TOO_LARGE:
            raise InputError(f"{name} has more than {MOST_DIGITS} digits. Use a larger unit.")
        return value
    text = str(value).strip()
    if text.isascii() and text.isdigit() and len(text) <= MOST_DIGITS:
        return int(text)
    if not _NUMERAL.fullmatch(text):
        raise InputError(f"{name} is {quoted(value)}, which is not a number. Write one like 100 or 2.5.")
    number = Decimal(text)
    if not number:
        return 0
    if abs(number.adjusted()) < MOST_DIGITS and len(text) < _LONGEST_NUMERAL:
        number = number.normalize(_EXACT)
        places = decimal_places(number)
        if places <= MOST_DIGITS:
            return number if places else int(number)
    raise InputError(
        f"{name} is {quoted(value)}, with more than {MOST_DIGITS} digits before or after the point. Round it."
    )


def to_amount(value: object, name: str) -> Number:
    """Return `value` as a number that is not negative."""
    number = to_number(value, name)
    if number < 0:
        raise InputError(f"{name} is {quoted(value)}, which is negative. Use zero or more.")
    return number


def product(number: Number, factor: Number, name: str) -> Number:
    """Return `number` × `factor` exactly, as `to_number` would give it."""
    if factor == 1:
        return number
    result = _EXACT.multiply(number, factor)
    if abs(result.adjusted()) > _SURELY_SHORT or (short := _ROUNDING_SHORT.normalize(result)) != result:
        return to_number(result, name)
    return int(short) if short == short.to_integral_value() else short


def decimal_places(number: Number) -> int:
    """Return how many digits `number` has after the point."""
    return 0 if isinstance(number, int) else max(0, -int(number.as_tuple().exponent))


def plain(number: Number) -> str:
    """Return `number` written in full, with no exponent and no trailing zeros."""
    return str(number) if isinstance(number, int) else format(number.normalize(_EXACT), "f")


def ratio(part: Number, whole: Number) -> float:
    """Return `part` / `whole`, where 0 / 0 is 0 and anything else over 0 is infinite."""
    if not whole:
        return float("inf") if part else 0.0
    if isinstance(part, int) and isinstance(whole, int):
        return part / whole
    return float(Fraction(part) / Fraction(whole))


def to_decimal(number: Fraction, rounding: str, digits: int = 15) -> Number:
    """Return `number` exactly if its decimal digits end, and else rounded the given way to so many `digits`."""
    if number.denominator == 1:
        return number.numerator
    terminates = 10**_MOST_EXACT_PLACES % number.denominator == 0
    precision = _EXACT_QUOTIENT_DIGITS if terminates else digits
    return Context(precision, rounding).divide(Decimal(number.numerator), number.denominator)
