"""`shared`, `availability` and `down`: fields whose names are as often those of a user's own columns.

``Down`` may be a downstream rate, and ``Availability`` may say ``24x7``. So such a column gives its field only if its
values are of that kind. It is kept as an attribute as well, unless its heading is the field's name as the planner
writes it.
"""

from collections.abc import Callable
from decimal import Decimal

from planner.problem.errors import InputError, quoted
from planner.problem.headings import folded, heading, key_of
from planner.problem.numbers import Number, product, to_amount
from planner.problem.quantities import yes_or_no

_OF_TRAFFIC = dict.fromkeys(["shared", "sharedbackup", "backupshared", "sharedprotection"], "shared")
_FIELDS_BY_KEY: dict[str, dict[str, str]] = {
    "nodes": {},
    "links": {
        **dict.fromkeys(["availability", "linkavailability", "circuitavailability", "uptime"], "availability"),
        **dict.fromkeys(["down", "downin", "downperiod", "downperiods", "downinperiods", "periodsdown"], "down"),
    },
    "demands": _OF_TRAFFIC,
    "vpns": _OF_TRAFFIC,
}
_SHARING = {"shared": True, "dedicated": False}
_PERCENT = Decimal("0.01")
_PERCENT_UNITS = (None, "%", "percent", "pct")
_LEAST_BARE_PERCENTAGE = 50  # A smaller number is more likely a class, or the capacity that is available.


def doubtful_field(cell: str, section: str) -> str | None:
    """Return the field that a heading may stand for, if its values bear that out.

    >>> doubtful_field("Availability (%)", "links"), doubtful_field("Down (Mbps)", "links")
    ('availability', None)
    """
    key, unit = heading(cell)
    return _FIELDS_BY_KEY[section].get(key) if (unit and folded(unit)) in _PERCENT_UNITS else None


def to_shared(value: object) -> bool:
    """Return whether a value says that a backup is shared."""
    is_shared = _SHARING.get(key_of(str(value)), yes_or_no(value))
    if is_shared is None:
        raise InputError(f"shared is {quoted(value)}. Use yes or no.")
    return is_shared


def to_availability(value: object) -> Number:
    """Return the share of time that a share or a percentage is.

    >>> to_availability("99,95 %"), to_availability(99.95), to_availability("0.9995")
    (Decimal('0.9995'), Decimal('0.9995'), Decimal('0.9995'))
    """
    text = str(value).strip()
    number = to_amount(text.removesuffix("%").replace(",", "."), "availability")
    if text.endswith("%") or number >= _LEAST_BARE_PERCENTAGE:
        number = product(number, _PERCENT, "availability")
    if number > 1:
        raise InputError(f"availability is {quoted(value)}. Write a share such as 0.9995, or a percentage as 99.95%.")
    return number


# The fields that one value is enough to tell. A link's `down` must wait for the names of the periods.
DOUBTFUL_RULES: dict[str, Callable[[object], object]] = {"shared": to_shared, "availability": to_availability}
