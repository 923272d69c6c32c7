"""The rules by which a field of a node, a link or a demand is checked and normalized."""

from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from numbers import Integral
from typing import Any

from planner.problem.attributes import to_attributes
from planner.problem.errors import InputError, quoted
from planner.problem.numbers import Number, to_amount, to_number

MOST_WAVELENGTHS = 10_000
MOST_PARTS = 1_000
VPN_MODELS = ("mesh", "hub", "hose")
# The fields that hold a list of names.
NAME_LISTS = (
    "srlgs",
    "groups",
    "avoid_groups",
    "avoid_nodes",
    "avoid_links",
    "via",
    "targets",
    "disjoint_from",
    "may_share",
    "down",
)
LIST_FIELDS = (*NAME_LISTS, "lit")  # In a table, one cell holds the whole list.
NESTED_FIELDS = ("modules", "reserved", "paths")  # lists of records or of lists, which a table holds as JSON

Rule = Callable[[Any, str], object]

_YES = ("true", "yes", "1")
_NO = ("false", "no", "0")


def to_name(value: object, name: str) -> str:
    """Return `value` as text that identifies something. A number stands for its digits."""
    if type(value) is str and value.isascii() and value.strip():
        return value
    if not isinstance(value, str):
        if isinstance(value, bool) or not isinstance(value, Integral | Decimal):
            raise InputError(f"{name} is {quoted(value)}, which is not a name. Write it as text.")
        return str(value)
    if not value or value.isspace():
        raise InputError(f"{name} is empty. Give it a name.")
    if not value.isascii() and any("\ud800" <= letter <= "\udfff" for letter in value):
        raise InputError(f"{name} is {quoted(value)}, which is not valid Unicode. Type it again.")
    return str(value)


def to_count(value: object, name: str) -> int:
    """Return `value` as a whole number that is not negative."""
    return _whole(to_amount(value, name), name)


def _whole(value: object, name: str) -> int:
    number = to_number(value, name)
    if not isinstance(number, int):
        raise InputError(f"{name} is {quoted(value)}, which has a fraction. Use a whole number.")
    return number


def _coordinate(value: object, name: str) -> float:
    return float(to_number(value, name))


def to_flag(value: object, name: str) -> bool:
    """Return `value` as true or false."""
    word = str(value).strip().lower()
    if word not in _YES and word not in _NO:
        raise InputError(f"{name} is {quoted(value)}. Use true or false.")
    return word in _YES


def _amount_or_none(value: object, name: str) -> Number | None:
    return None if value is None else to_amount(value, name)


def _share(value: object, name: str) -> Number:
    share = to_amount(value, name)
    if share > 1:
        raise InputError(f"{name} is {quoted(value)}. Use a share from 0 to 1, such as 0.9995.")
    return share


def _wavelength(value: object, name: str) -> int:
    number = to_count(value, name)
    if number > MOST_WAVELENGTHS:
        raise InputError(f"{name} holds {number}, over the limit of {MOST_WAVELENGTHS:,}. Number wavelengths from 0.")
    return number


def _protection(value: object, name: str) -> str:
    kind = str(value).lower()
    if kind not in ("link", "node", "srlg"):
        raise InputError(f"{name} is {quoted(value)}. Use link, node or srlg.")
    return kind


def _parts(value: object, name: str) -> int:
    count = to_count(value, name)
    if not 1 <= count <= MOST_PARTS:
        raise InputError(f"{name} is {count:,}. Use a number from 1 to {MOST_PARTS:,}.")
    return count


def _vpn_model(value: object, name: str) -> str:
    model = str(value).lower()
    if model not in VPN_MODELS:
        raise InputError(f"{name} is {quoted(value)}. Use mesh, hub or hose.")
    return model


def list_of(rule: Rule) -> Rule:
    """Return a rule that applies `rule` to each entry of a list."""

    def check_each(values: object, name: str) -> tuple[object, ...]:
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"{name} is {quoted(values)}, which is not a list. Put it in [ ].")
        return tuple(rule(value, name) for value in values)

    return check_each


# By a field's name: the function that takes its value and its name, and returns the value to store.
VALUE_RULES: dict[str, Rule] = {
    **dict.fromkeys(["id", "source", "target", "service", "node", "hub"], to_name),
    **dict.fromkeys(["lon", "lat"], _coordinate),
    **dict.fromkeys(["bandwidth", "volume", "delay", "max_delay", "probability", "length", "buffer"], to_amount),
    **dict.fromkeys(["cost", "expansion_cost", "setup_cost", "routing_cost", "value"], to_amount),
    **dict.fromkeys(["start", "end", "duration", "earliest", "deadline", "delay_slots"], to_count),
    **dict.fromkeys(["max_connections", "max_hops", "max_modules", "wavelength", "fibres"], to_count),
    **dict.fromkeys(NAME_LISTS, list_of(to_name)),
    "paths": list_of(list_of(to_name)),
    "min_trust": to_number,
    "disjoint_by": _protection,
    "pinned": to_flag,
    "backup": to_flag,
    "routing_unit": to_amount,
    "module_size": to_amount,
    "capacity_is_assumed": to_flag,
    "capacity": _amount_or_none,
    "converter": to_flag,
    "lit": list_of(_wavelength),
    "trust": to_number,
    "priority": _whole,
    "protection": _protection,
    "metric": to_amount,
    "reverse_metric": to_amount,
    "reverse_bandwidth": to_amount,
    "parts": _parts,
    "shared": to_flag,
    "bandwidths": list_of(to_amount),
    "availability": _share,
    "model": _vpn_model,
    "attributes": to_attributes,
}
