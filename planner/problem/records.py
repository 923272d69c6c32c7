"""Nodes, links and demands. Each checks and normalizes its own fields when it is made."""

from collections.abc import Mapping
from functools import cache
from itertools import compress
from operator import is_, is_not
from typing import Any, Literal, TypeVar

from msgspec import NODEFAULT, Struct
from msgspec.structs import astuple, fields, force_setattr

from planner.problem.attributes import NO_ATTRIBUTES
from planner.problem.errors import InputError, quoted
from planner.problem.field_rules import MOST_WAVELENGTHS as MOST_WAVELENGTHS
from planner.problem.field_rules import VALUE_RULES, Rule, list_of
from planner.problem.field_rules import to_count as to_count
from planner.problem.field_rules import to_name as to_name
from planner.problem.numbers import Number

R = TypeVar("R", bound="Record")


class Record(Struct, frozen=True, omit_defaults=True, repr_omit_defaults=True, gc=False):
    """A row of input. A field's name picks its rule in `RULES`."""

    def __post_init__(self) -> None:
        names, default_values = _names_and_defaults(type(self))
        values = astuple(self)
        # Most fields are at their defaults. `compress` skips those without a step in Python.
        is_given = map(is_not, values, default_values)
        for name, default, value in compress(zip(names, default_values, values, strict=True), is_given):
            if value is None and default is not NODEFAULT:
                force_setattr(self, name, default)
                continue
            normalized = RULES[name](value, name)
            if normalized is not value:
                force_setattr(self, name, normalized)


class Node(Record, frozen=True):
    """A router, switch or site.

    Attributes:
        id (str): Its name, which is unique among the nodes.
        lon, lat (float, default None): Its longitude and latitude, in degrees. They place it on maps, and measure links
            that have no `length`.
        converter (bool, default False): Whether a lightpath may change its wavelength here.
        attributes (mapping of str to str, default {}): The user's own columns, by heading.

    Raises:
        InputError: If a field's value is not of its kind.

    >>> Node("Zurich", lon=8.5, lat=47.4)
    Node(id='Zurich', lon=8.5, lat=47.4)
    """

    id: str
    lon: float | None = None
    lat: float | None = None
    converter: bool = False
    attributes: dict[str, str] = NO_ATTRIBUTES


class Module(Record, frozen=True):
    """Capacity that `expand` can buy for a link, in one piece.

    Attributes:
        capacity (number or None): What one module adds, in the instance's unit. None is unlimited.
        cost (number): The price of one module.
    """

    capacity: Number | None
    cost: Number


class Reservation(Record, frozen=True):
    """Bandwidth that is booked on a link for a span of slots.

    Attributes:
        start (int): The first slot.
        end (int): The slot after the last.
        bandwidth (number, default None): What it takes, in the instance's unit. None takes the whole link, as
            maintenance does.
        id (str, default None): Its booking. Reservations that share an id are cancelled or preempted together.
        source (str, default None): On a duplex link, the end that it leaves from. None takes both directions.
        priority (int, default None): A request of a larger priority may preempt it. None counts as 0.
        wavelength (int, default None): The wavelength that it holds, counted from 0, where requests are for
            wavelengths.
        probability (number, default None): The chance that it takes place, from 0 to 1. None is certain.
        backup (bool, default False): Whether it belongs to its booking's backup, and not to its route.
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

    Numbers are kept exactly, as int or Decimal. A float stands for the digits that it prints. Only `trust` may be
    negative.

    Attributes:
        id (str): Its name, which is unique among the links.
        source, target (str): The ids of its two ends. A directed link leads from `source` to `target`.
        capacity (number, default None): The bandwidth that it can carry, in the instance's unit. To `expand`, None or 0
            is a candidate link.
        cost (number, default None): The price of carrying one unit of bandwidth, for ``min-cost`` and for shortest
            routes. None counts as 1.
        delay (number, default None): Its latency in ms, which counts against a demand's `max_delay`. None counts as 0.
        srlgs (tuple of str, default ()): The shared-risk link groups that it is in. The links of one group fail
            together.
        trust (number, default None): Its level of trust, for a demand's `min_trust`. None counts as 0.
        groups (tuple of str, default ()): Its administrative groups, for a demand's `groups` and `avoid_groups`.
        max_connections (int, default None): The most routes and backups that may use it. None is unlimited.
        modules (tuple of Module, default ()): The modules that `expand` can buy for it, each as a Module or as a
            mapping of a Module's fields.
        expansion_cost (number, default None): The price of one more unit of capacity, if it has no `modules`. None
            counts as 1.
        setup_cost (number, default None): What `expand` pays once if it buys anything for a candidate link. None counts
            as 0.
        reserved (tuple of Reservation, default ()): What is booked on it, each as a Reservation or as a mapping of a
            Reservation's fields.
        delay_slots (int, default None): The slots that data takes to cross it. None counts as 0.
        routing_cost (number, default None): What `expand` pays for each unit of load, in either direction. None counts
            as 0.
        max_modules (int, default None): The most modules that `expand` may buy for it. With 0 it cannot grow at all.
            None is unlimited.
        fibres (int, default None): How many fibres it has, each with every wavelength. None counts as 1.
        length (number, default None): Its length in km, for optical reach. None is the great circle between its ends.
        lit (tuple of int, default ()): The wavelengths in use, counted from 0, each listed once for each fibre that has
            it.
        buffer (number, default None): Its buffer, in the instance's unit × seconds, for ABR and VBR routes. None is
            enough for any.
        module_size (number, default None): The module, in the instance's unit, in which an SNDlib solution counts
            capacity that is bought by the unit. None counts as 1.
        capacity_is_assumed (bool, default False): Whether the SNDlib network has no capacity installed here, so that a
            solution counts `capacity` in modules.
        metric (number, default None): Its metric in the IGP. With None its `cost` serves, and then 1.
        attributes (mapping of str to str, default {}): The user's own columns, by heading.
        down (tuple of str, default ()): The periods in which it is out of service. No demand that has traffic in one
            of them may take it.
        availability (number, default None): The share of time in which it is up, from 0 to 1. None is always.
        reverse_metric (number, default None): Its metric from `target` to `source`, where that differs. A directed link
            has no use for it.

    Raises:
        InputError: If a field's value is not of its kind.

    >>> Link("L1", "A", "B", capacity=100, delay=2.5)
    Link(id='L1', source='A', target='B', capacity=100, delay=Decimal('2.5'))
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
    metric: Number | None = None
    attributes: dict[str, str] = NO_ATTRIBUTES
    down: tuple[str, ...] = ()
    availability: Number | None = None
    reverse_metric: Number | None = None


class Demand(Record, frozen=True):
    """Bandwidth that needs one route from `source` to `target`.

    Numbers are kept exactly, as int or Decimal. A float stands for the digits that it prints. Only `priority` and
    `min_trust` may be negative. Slots count from 0.

    Attributes:
        id (str): Its name, which is unique among the demands.
        source, target (str): The ids of the nodes where it starts and ends.
        bandwidth (number, default None): Its rate, in the instance's unit. Only a demand with a `volume` or with
            `bandwidths` may leave it out.
        priority (int, default None): Demands of a larger priority are admitted first. None counts as 0. Below 0 a
            demand is best effort, and is not restored after a failure.
        value (number, default None): What admitting it is worth. Under ``admit="value"`` every demand needs one.
        max_hops (int, default None): The most links on its route. None is unlimited.
        max_delay (number, default None): The most that the links' `delay` may add up to on its route, in ms. None is
            unlimited.
        protection ({"link", "node", "srlg"}, default None): Asks for a backup that shares no link with the route, and
            also no inner node or no risk group.
        duration (int, default None): How many slots it lasts. With no `duration`, `end` or `volume`, it lasts until its
            deadline or the horizon.
        volume (number, default None): The data to send, in the instance's unit × slots: at `bandwidth`, or with none at
            a rate that may vary.
        earliest (int, default None): The first slot in which it may start. None counts as 0.
        deadline (int, default None): The slot by whose beginning it must have arrived. None is the horizon.
        start (int, default None): The slot in which it must start. None leaves that to the planner.
        end (int, default None): The slot after its last. It goes with `start`, in place of `duration`.
        avoid_nodes (tuple of str, default ()): The nodes that its route may not pass.
        avoid_links (tuple of str, default ()): The links that its route may not take.
        min_trust (number, default None): The least `trust` of a link on its route. None allows any.
        groups (tuple of str, default ()): If any are given, each link of its route must be in one of these groups.
        avoid_groups (tuple of str, default ()): No link of its route may be in one of these groups.
        via (tuple of str, default ()): The nodes that its route must pass, in this order.
        paths (tuple of tuple of str, default ()): If any are given, its route must be one of these lists of link ids.
        targets (tuple of str, default ()): More nodes to reach besides `target`. Its route is then a tree.
        disjoint_from (tuple of str, default ()): The ids of the demands with whose routes it may share no link.
        disjoint_by ({"link", "node", "srlg"}, default None): Whether it may share no node, or no risk group, with those
            demands either. None counts as "link".
        pinned (bool, default False): Whether it must keep its route in replanning and in failures.
        routing_unit (number, default None): The amount, in the instance's unit, of which an SNDlib solution gives its
            bandwidth as a multiple. None counts as 1.
        service (str, default None): The name of its service. The demands of one are admitted together or not at all.
        reverse_bandwidth (number, default None): The rate back from `target` to `source`, along the same links.
        parts (int, default None): Into how many equal parts it is split, each with a route of its own. None is 1.
        may_share (tuple of str, default ()): The links, nodes and risk groups that it may share all the same with the
            demands from which it is disjoint. A name may say which it is, as ``link:NAME`` does.
        attributes (mapping of str to str, default {}): The user's own columns, by heading.
        shared (bool, default False): Whether its backup takes capacity only in the single failures that cut its route
            and that its `protection` is against.
        bandwidths (tuple of number, default ()): Its rate in each of the instance's periods. Its `bandwidth` is then
            the highest of them. With none, it has its `bandwidth` in every period.

    Raises:
        InputError: If a field's value is not of its kind.

    >>> Demand("D1", "A", "B", 40, max_hops=3, via=["C"])
    Demand(id='D1', source='A', target='B', bandwidth=40, max_hops=3, via=('C',))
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
    service: str | None = None
    reverse_bandwidth: Number | None = None
    parts: int | None = None
    may_share: tuple[str, ...] = ()
    attributes: dict[str, str] = NO_ATTRIBUTES
    shared: bool = False
    bandwidths: tuple[Number, ...] = ()

    def __post_init__(self) -> None:
        # Files hold millions of plain demands, which need no rule.
        is_plain = (
            type(self.id) is type(self.source) is type(self.target) is str
            and type(self.bandwidth) is int
            and 0 <= self.bandwidth < _SURELY_SMALL
            and self.id.strip()
            and self.source.strip()
            and self.target.strip()
            and (self.id + self.source + self.target).isascii()
            and all(map(is_, astuple(self)[_PLAIN_FIELDS:], _OTHER_DEFAULTS))
        )
        if not is_plain:
            Record.__post_init__(self)
            if self.bandwidths:
                self._take_peak()

    def _take_peak(self) -> None:
        peak = max(self.bandwidths)
        if self.bandwidth not in (None, peak):
            raise InputError(
                f"bandwidth is {self.bandwidth}, but the highest of the bandwidths is {peak}. Leave bandwidth out."
            )
        force_setattr(self, "bandwidth", peak)


_PLAIN_FIELDS = 4  # id, source, target and bandwidth
_OTHER_DEFAULTS = tuple(field.default for field in fields(Demand)[_PLAIN_FIELDS:])
_SURELY_SMALL = 10**15  # A bandwidth below this is within the limit on digits.


@cache
def defaults(kind: type[Record]) -> dict[str, object]:
    """Return each field of a record type, with its default or NODEFAULT."""
    return {field.name: field.default for field in fields(kind)}


@cache
def _names_and_defaults(kind: type[Record]) -> tuple[tuple[str, ...], tuple[object, ...]]:
    return tuple(defaults(kind)), tuple(defaults(kind).values())


def given_fields(record: Record) -> dict[str, Any]:
    """Return the fields of `record` that are not at their defaults."""
    pairs = zip(defaults(type(record)).items(), astuple(record), strict=True)
    return {name: value for (name, default), value in pairs if value != default}


def from_fields(kind: type[R], given: Mapping[str, object]) -> R:
    """Return a record made from named values. A missing or unknown name is an InputError."""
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


def nested(kind: type[Record]) -> Rule:
    """Return a rule that takes a record of this kind, or a mapping of its fields."""

    def to_record(value: object, name: str) -> Record:
        if isinstance(value, kind):
            return value
        if not isinstance(value, Mapping):
            raise InputError(f"{name} holds {quoted(value)}. Give each entry {', '.join(defaults(kind))}.")
        return from_fields(kind, value)

    return to_record


RULES: dict[str, Rule] = {
    **VALUE_RULES,
    "modules": list_of(nested(Module)),
    "reserved": list_of(nested(Reservation)),
}
