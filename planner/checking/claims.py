"""The account of a plan's claims. Every field that a plan states is one, and starts out unconfirmed.

A field is named by its path without indices, such as ``objective.bound`` or ``routes.links``. The fields are read off
the plan's own type, so one that is added later is reported until a rule examines it.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from operator import attrgetter
from typing import Any

from msgspec import Struct
from msgspec.structs import fields

from planner.problem.errors import InputError
from planner.problem.plan import Plan

# These tell how the run went. They say nothing of the network, so there is nothing to hold them against.
RECORDS = (
    "method",
    "certificate.method",
    "rejected.reason",
    "rejected.parts",
    "stats.seconds",
    "stats.decided_seconds",
    "stats.stopped",
    "stats.engine",
    "stats.seed",
    "stats.sweeps",
    "stats.repairs",
    "stats.routes",
    "stats.backtracks",
    "stats.jumps",
    "stats.periods",
    "stats.cost_at_peaks",
    "stats.explicit_peak",
    "stats.explicit_bound",
)

_MOST_DIGITS = 450  # on either side of the point
_TOO_LARGE = 10**_MOST_DIGITS


class FalseClaim(Exception):
    """The claim is false, for the reason given."""


class Unconfirmed(Exception):
    """The claim can be neither confirmed nor refuted, for the reason given."""


class Claims:
    """What the rules have found so far.

    Attributes:
        thorough: Whether the rules also make the searches that can take long.
        must_list_all: Whether a plan must itself list each backup that it takes in a failure, and each exposure.
        errors: A sentence for each claim that is false.
        doubts: A sentence for each claim that a rule could not decide.
        conditions: A clause for each term that the plan is held to.
        peak: The highest utilization under IGP routing, once a rule has worked that out.
    """

    def __init__(self, *, thorough: bool, must_list_all: bool = True) -> None:
        self.thorough = thorough
        self.must_list_all = must_list_all
        self.errors: list[str] = []
        self.doubts: list[str] = []
        self.conditions: list[str] = []
        self.peak: float | None = None
        self._examined = set(RECORDS)

    def examine(self, names: Iterable[str], errors: Iterable[str] = ()) -> None:
        """Note that a rule has gone through these fields, and found `errors`."""
        self.errors += errors
        self._examined.update(names)

    @contextmanager
    def examining(self, subject: str, *names: str) -> Iterator[None]:
        """Run a rule for these fields. It raises FalseClaim or Unconfirmed, or else has confirmed them."""
        try:
            yield
        except (FalseClaim, InputError) as reason:
            self.errors.append(f"{subject} is false: {reason}")
        except Unconfirmed as reason:
            self.doubts.append(f"{subject} cannot be confirmed: {reason}")
        self._examined.update(names)

    def assume(self, condition: str, *names: str) -> None:
        """Note that these fields put the question, so that the plan is held to them."""
        self.conditions.append(condition)
        self._examined.update(names)

    def unconfirmed(self, stated: Iterable[str]) -> tuple[str, ...]:
        """Return the rules' doubts, and a line for the `stated` fields that no rule has examined."""
        unexamined = [name for name in stated if name not in self._examined]
        doubts = list(self.doubts)
        if unexamined:
            doubts.append(f"These fields cannot be confirmed, since no rule examined them: {', '.join(unexamined)}.")
        return tuple(doubts)


def members(name: str, *own: str) -> tuple[str, ...]:
    """Return the paths of some members of a field.

    >>> members("objective", "value", "bound")
    ('objective.value', 'objective.bound')
    """
    return tuple(f"{name}.{member}" for member in own)


def stated_fields(plan: Plan) -> dict[str, list[object]]:
    """Return each field that is not at its default somewhere in the plan, with the values that it has."""
    return dict(_stated("", [plan]))


def fields_of(name: str, record: Struct) -> list[str]:
    """Return the paths of all that a record states, for a rule that examines the whole of it."""
    return [path for path, _ in _stated(f"{name}.", [record])]


def _stated(prefix: str, records: Sequence[Struct]) -> Iterator[tuple[str, list[object]]]:
    for field in fields(records[0]):
        values = [value for value in map(attrgetter(field.name), records) if value != field.default]
        nested = _nested_records(values)
        if nested:
            yield from _stated(f"{prefix}{field.name}.", nested)
        elif values:
            yield prefix + field.name, values


def _nested_records(values: list[object]) -> list[Struct]:
    """Return the records that a field holds, alone or in tuples. Empty if it holds plain values."""
    sample = next((value for value in values if value != ()), None)
    if isinstance(sample, tuple):
        sample = sample[0]
    if not isinstance(sample, Struct):
        return []
    records: list[Any] = []
    for value in values:
        records += value if isinstance(value, tuple) else [value]
    return records


def is_sane(value: object) -> bool:
    """Return whether a value from a file holds only numbers on which exact arithmetic is safe."""
    if isinstance(value, dict):
        return all(map(is_sane, value.values()))
    if isinstance(value, tuple | list):
        holds_names = bool(value) and isinstance(value[0], str)
        return holds_names or all(map(is_sane, value))
    if isinstance(value, Decimal):
        return value.is_finite() and value.adjusted() < _MOST_DIGITS and int(value.as_tuple().exponent) > -_MOST_DIGITS
    if isinstance(value, float):
        return math.isfinite(value)
    return not isinstance(value, int) or abs(value) < _TOO_LARGE
