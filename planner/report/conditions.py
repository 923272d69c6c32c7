"""``--max-utilization`` and ``--down`` in a report."""

from collections.abc import Iterable, Iterator
from decimal import ROUND_CEILING
from fractions import Fraction
from itertools import islice

from rich.console import RenderableType

from planner.problem.conditions import Conditions
from planner.problem.numbers import Number, exactly, plain, to_decimal
from planner.problem.plan import Plan
from planner.report.terminal import line
from planner.report.text import amount, some

_DIGITS_TO_ADD = 6  # of a quotient that has no end


def with_conditions(parts: Iterable[RenderableType], conditions: Conditions) -> Iterator[RenderableType]:
    """Yield a report, with a line for any conditions after its first."""
    remaining = iter(parts)
    yield from islice(remaining, 1)
    clauses = []
    if conditions.share != 1:
        clauses.append(f"with no link over {exact_percent(conditions.share)} of its capacity")
    if conditions.down:
        clauses.append(f"with {some(conditions.down)} out of service")
    if clauses:
        yield line(f"That is {', and '.join(clauses)}.")
    yield from remaining


def usable(capacity: Number, share: Number, unit: str | None) -> str:
    """Return in words a `capacity` that is only the share of the true one which may be used."""
    if share == 1:
        return amount(capacity, unit)
    return f"{amount(capacity, unit)} at {exact_percent(share)} utilization"


def to_add(missing: Number, share: Number, unit: str | None) -> str:
    """Return in words the capacity whose usable share is `missing`, rounded up."""
    return amount(true_capacity(missing, share), unit)


def true_capacity(usable_capacity: Number, share: Number) -> Number:
    """Return the capacity of which `usable_capacity` is this share, rounded up."""
    return to_decimal(Fraction(usable_capacity) / Fraction(share), ROUND_CEILING, _DIGITS_TO_ADD)


def capacity_heading(plan: Plan) -> str:
    """Return the heading for the capacities in a plan's certificate and bottlenecks."""
    return "Capacity" if plan.headroom is None else "Usable capacity"


def exact_percent(share: Number) -> str:
    """Return a share that the user gave, with all its digits."""
    with exactly():
        return f"{plain(share * 100)}%"
