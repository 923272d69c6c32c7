"""Users' names and numbers, made safe and short for a terminal."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

from planner.problem.instance import Instance
from planner.problem.numbers import Number, plain

_BRIEF_DIGITS = 6
_FINEST_SHARE = 1e-4  # 0.01%
_ROUNDINGS = {True: ROUND_CEILING, False: ROUND_FLOOR, None: ROUND_HALF_EVEN}


def printable(text: str) -> str:
    """Return `text` with its control characters spelt out, so that a name cannot steer the terminal."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def amount(number: Number, unit: str | None = None) -> str:
    """Return an exact number with its digits in groups, and its unit."""
    digits = format(Decimal(plain(number)), ",f")
    return f"{digits} {unit}" if unit else digits


def some(names: Sequence[str], most: int = 8) -> str:
    """Return the first few names, and how many more there are."""
    shown = ", ".join(names[:most])
    if len(names) <= most:
        return shown
    return f"{shown} and {len(names) - most:,} more"


def percent(share: float) -> str:
    """Return a share as a percentage with one decimal. It reads 0.0% or 100.0% only if it is exactly that."""
    text = f"{share:.1%}"
    if text == "100.0%" and share != 1:
        return "99.9%" if share < 1 else "100.1%"
    if text == "0.0%" and share != 0:
        return "0.1%"
    return text


def fine_percent(share: float) -> str:
    """Return a share as a percentage with two decimals. It reads 0.00% or 100.00% only if it is exactly that."""
    text = f"{share:.2%}"
    if text == "100.00%" and share != 1:
        return ">99.99%" if share < 1 else ">100.00%"
    if share == 0 or share >= _FINEST_SHARE:
        return text
    return "<0.01%"


def brief(number: Number, *, up: bool | None = None) -> str:
    """Return a number to six digits, or all before its point. `up` rounds up or down, and None to nearest."""
    digits = max(_BRIEF_DIGITS, Decimal(number).adjusted() + 1)
    rounded = Context(digits, _ROUNDINGS[up]).plus(Decimal(number))
    return amount(rounded)


def brief_or_blank(number: Number | None) -> str:
    """Return a number as `brief` does, or an empty cell for None."""
    return "" if number is None else brief(number)


def slot_name(instance: Instance, slot: int) -> str:
    """Return a name like ``slot 4``, with its date and time if it has them."""
    label = instance.timeline.label(slot)
    name = f"slot {slot:,}"
    return f"{name} ({label})" if label else name
