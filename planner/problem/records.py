"""Nodes, links and demands. Each checks and normalizes its own fields when it is made."""

from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from functools import cache
from itertools import compress
from numbers import Integral
from operator import is_, is_not
from typing import Any, Literal, TypeVar

from msgspec import NODEFAULT, Struct
from msgspec.structs import astuple, fields, force_setattr

from planner.problem.errors import InputError, quoted
from planner.problem.numbers import Number, to_amount, to_number

MOST_WAVELENGTHS = 10_000
NAME_LISTS = ("srlgs", "groups", "avoid_groups", "avoid_nodes", "avoid_links", "via", "targets", "disjoint_from")

Rule = Callable[[Any, str], object]
R = TypeVar("R", bound="Record")


class Record(Struct, frozen=True, omit_defaults=True, repr_omit_defaults=True, gc=False):
    """A row of input. A field's name picks its rule in `RULES`."""

    def __post_init__(self) -> None:
        names, usual = _layout(type(self))
        for name, default, value in compress(
            zip(names, usual, values := astuple(self), strict=True), map(is_not, values, usual)
        ):
            clean = default if value is None and default is not NODEFAULT else RULES[name](value, name)
            if clean is not value:
                force_setattr(self, name, clean)


class Node(Record, frozen=True):
    """A router, switch or site."""

    id: str
    lon: float | None = None
    lat: float | None = None
    converter: bool = False


class Module(Record, frozen=True):
    """Capacity that can be bought for a link. A `capacity` of None is unlimited."""

    capacity: Number | None
    cost: Number


class Reservation(Record, frozen=True):
    """Bandwidth that is booked on a link from slot `start` up to, but not including, slot `end`.

    With no `bandwidth` it takes the whole link, as maintenance does. Reservations that share an `id` are one booking.
    On a duplex link it takes both directions, or only the one from `source`. `backup` marks a booking's backup.
    """

    start: int
    end: int
    bandwidth: Number | None = None
    id: str | None = None
    source: str | None = None
    priority: int | None = None
    wavelength: int | None = None
    probability: Number | None = None
    backup: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.end < self.start:
            raise InputError(f"a reservation ends in slot {self.end}, before its start in {self.start}. Swap them.")
        if self.probability is not None and self.probability > 1:
            raise InputError(f"probability is {self.probability}. Use a number from 0 to 1.")


class Link(Record, frozen=True):
    """A link between two nodes. The network's link model says which directions its capacity serves.

    Only an SNDlib solution uses the last two fields. It counts capacity that is bought by the unit in modules of
    `module_size`. If `capacity_is_assumed`, the SNDlib network has none installed, so it counts that in modules too.
    """

    id: str
    source: str
    target: str
    capacity: Number | None = None
    cost: Number | None = None
    delay: Number | None = None
    srlgs: tuple[str, ...] = ()
    trust: Number | None = None
    groups: tuple[str, ...] = ()
    max_connections: int | None = None
    modules: tuple[Module, ...] = ()
    expansion_cost: Number | None = None
    setup_cost: Number | None = None
    reserved: tuple[Reservation, ...] = ()
    delay_slots: int | None = None
    routing_cost: Number | None = None
    max_modules: int | None = None
    fibres: int | None = None
    length: Number | None = None
    lit: tuple[int, ...] = ()
    buffer: Number | None = None
    module_size: Number | None = None
    capacity_is_assumed: bool = False


class Demand(Record, frozen=True):
    """Bandwidth that needs one route from `source` to `target`. A larger `priority` is more important.

    Only an SNDlib solution uses `routing_unit`: it gives the bandwidth as a multiple of that.
    """

    id: str
    source: str
    target: str
    bandwidth: Number | None = None
    priority: int | None = None
    value: Number | None = None
    max_hops: int | None = None
    max_delay: Number | None = None
    protection: Literal["link", "node", "srlg"] | None = None
    duration: int | None = None
    volume: Number | None = None
    earliest: int | None = None
    deadline: int | None = None
    start: int | None = None
    end: int | None = None
    avoid_nodes: tuple[str, ...] = ()
    avoid_links: tuple[str, ...] = ()
    min_trust: Number | None = None
    groups: tuple[str, ...] = ()
    avoid_groups: tuple[str, ...] = ()
    via: tuple[str, ...] = ()
    paths: tuple[tuple[str, ...], ...] = ()
    targets: tuple[str, ...] = ()
    disjoint_from: tuple[str, ...] = ()
    disjoint_by: Literal["link", "node", "srlg"] | None = None
    pinned: bool = False
    routing_unit: Number | None = None

    def __post_init__(self) -> None:
        # Files hold millions of plain demands, which need no rule.
        name, source, target, size = self.id, self.source, self.target, self.bandwidth
        if not (
            type(name) is type(source) is type(target) is str
            and type(size) is int
            and 0 <= size < _SURELY_SMALL
            and name.strip()
            and source.strip()
            and target.strip()
            and (name + source + target).isascii()
            and all(map(is_, astuple(self)[4:], _PLAIN))
        ):
            Record.__post_init__(self)


_PLAIN = Demand.__struct_defaults__[4 - len(Demand.__struct_fields__) :]
_SURELY_SMALL = 10**15


@cache
def defaults(kind: type[Record]) -> dict[str, object]:
    """Each field of a record type, with its default or NODEFAULT."""
    return {field.name: field.default for field in fields(kind)}


@cache
def _layout(kind: type[Record]) -> tuple[tuple[str, ...], tuple[object, ...]]:
    return tuple(defaults(kind)), tuple(defaults(kind).values())


def given_fields(record: Record) -> dict[str, Any]:
    """The fields of `record` that are not at their defaults."""
    pairs = zip(defaults(type(record)).items(), astuple(record), strict=True)
    return {name: value for (name, default), value in pairs if value != default}


def from_fields(kind: type[R], given: Mapping[str, object]) -> R:
    """A record made from named values, with an InputError for a missing or unknown name."""
    try:
        return kind(**given)
    except TypeError:
        known = defaults(kind)
        for name, default in known.items():
            if default is NODEFAULT and name not in given:
                raise InputError(f"{name} is missing. Every {kind.__name__.lower()} needs one.") from None
        if unknown := sorted(set(given) - set(known)):
            raise InputError(f"{quoted(unknown[0])} is not a field. Use {', '.join(known)}.") from None
        raise


def to_name(value: object, name: str) -> str:
    """Text that identifies something. A number stands for its digits."""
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
    """A whole number that may not be negative."""
    return _whole(to_amount(value, name), name)


def _whole(value: object, name: str) -> int:
    number = to_number(value, name)
    if not isinstance(number, int):
        raise InputError(f"{name} is {quoted(value)}, which has a fraction. Use a whole number.")
    return number


def _coordinate(value: object, name: str) -> float:
    return float(to_number(value, name))


def _yes_or_no(value: object, name: str) -> bool:
    if (word := str(value).strip().lower()) not in ("true", "yes", "1", "false", "no", "0"):
        raise InputError(f"{name} is {quoted(value)}. Use true or false.")
    return word in ("true", "yes", "1")


def _wavelength(value: object, name: str) -> int:
    if (number := to_count(value, name)) > MOST_WAVELENGTHS:
        raise InputError(f"{name} holds {number}, over the limit of {MOST_WAVELENGTHS:,}. Number wavelengths from 0.")
    return number


def _protection(value: object, name: str) -> str:
    if (kind := str(value).lower()) not in ("link", "node", "srlg"):
        raise InputError(f"{name} is {quoted(value)}. Use link, node or srlg.")
    return kind


def _list_of(rule: Rule) -> Rule:
    def each(values: object, name: str) -> tuple[object, ...]:
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"{name} is {quoted(values)}, which is not a list. Put it in [ ].")
        return tuple(rule(value, name) for value in values)

    return each


def _nested(kind: type[Record]) -> Rule:
    def one(value: object, name: str) -> Record:
        if isinstance(value, kind):
            return value
        if not isinstance(value, Mapping):
            raise InputError(f"{name} holds {quoted(value)}. Give each entry {', '.join(defaults(kind))}.")
        return from_fields(kind, value)

    return one


RULES: dict[str, Rule] = {
    **dict.fromkeys(["id", "source", "target"], to_name),
    **dict.fromkeys(["lon", "lat"], _coordinate),
    **dict.fromkeys(["bandwidth", "volume", "delay", "max_delay", "probability", "length", "buffer"], to_amount),
    **dict.fromkeys(["cost", "expansion_cost", "setup_cost", "routing_cost", "value"], to_amount),
    **dict.fromkeys(["start", "end", "duration", "earliest", "deadline", "delay_slots"], to_count),
    **dict.fromkeys(["max_connections", "max_hops", "max_modules", "wavelength", "fibres"], to_count),
    **dict.fromkeys(NAME_LISTS, _list_of(to_name)),
    "paths": _list_of(_list_of(to_name)),
    "min_trust": to_number,
    "disjoint_by": _protection,
    "pinned": _yes_or_no,
    "backup": _yes_or_no,
    "routing_unit": to_amount,
    "module_size": to_amount,
    "capacity_is_assumed": _yes_or_no,
    "capacity": lambda value, name: None if value is None else to_amount(value, name),
    "converter": _yes_or_no,
    "lit": _list_of(_wavelength),
    "trust": to_number,
    "priority": _whole,
    "protection": _protection,
    "modules": _list_of(_nested(Module)),
    "reserved": _list_of(_nested(Reservation)),
}
