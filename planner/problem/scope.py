"""The fields that each kind of planning cannot honour, and must therefore refuse."""

from collections.abc import Iterator, Mapping
from itertools import chain
from operator import attrgetter

from planner.problem.constraints import SHAPES, constraint_faults, constraints_of, is_constrained
from planner.problem.errors import Fault, InputError, quoted, raise_faults
from planner.problem.instance import Instance
from planner.problem.optics import Optics
from planner.problem.records import Demand, Link, defaults
from planner.problem.timing import is_timed, require_sound_timing

_TIMED = {"links": ("reserved",), "demands": ("duration", "volume", "earliest", "deadline", "start", "end")}
_CONNECTIONS = {"links": ("max_connections",)}
_SHAPES = {**_CONNECTIONS, "demands": SHAPES}
_REMOVE = "which this command cannot honour. Remove the field to plan without it."


def require_capacities(instance: Instance) -> None:
    """Refuse an instance in which a link has no capacity."""
    raise_faults(
        Fault(f"link {quoted(link.id)} has no capacity. Give it one, or pass --capacity.", "links", position)
        for position, link in enumerate(instance.links)
        if link.capacity is None
    )


def require_routable(instance: Instance) -> None:
    """Refuse an instance in which time matters, or whose constraints make no sense."""
    require_capacities(instance)
    if is_constrained(instance):
        raise_faults(constraint_faults(instance))
    if is_timed(instance):
        raise_faults(_uses(instance, _TIMED, "so time matters. Use planner schedule, or remove the field."))


def require_schedulable(instance: Instance) -> None:
    """Refuse an instance that asks for more than bandwidth in time."""
    require_capacities(instance)
    unsupported = {**_CONNECTIONS, "demands": ("paths", "targets", "disjoint_from")}
    raise_faults(chain(_uses(instance, unsupported, _REMOVE), constraint_faults(instance)))
    require_sound_timing(instance)


def require_reservable(calendar: Instance) -> None:
    """Refuse a calendar whose links a single request cannot be held against."""
    require_capacities(calendar)
    raise_faults(_uses(calendar, _CONNECTIONS, _REMOVE))


def require_optical(instance: Instance, optics: Optics) -> Instance:
    """The instance under `optics`, unless it asks for more than lightpaths."""
    instance = optics.applied_to(instance)
    raise_faults(chain(_uses(instance, _SHAPES, _REMOVE), constraint_faults(instance)))
    raise_faults(_uses(instance, _TIMED, "but lightpaths have no time. Remove the field, or use planner reserve."))
    if optics.wavelengths is not None and len({demand.priority or 0 for demand in instance.demands}) > 1:
        raise_faults(_uses(instance, {"demands": ("priority",)}, "but all lightpaths count alike. Remove the field."))
    return instance


def require_simulable(instance: Instance, study: str) -> None:
    """Refuse an instance that offers no traffic, or has a field that the study's requests would not keep."""
    if not instance.links:
        raise InputError("the network has no links. Give it some.")
    if instance.demands and not any(one.bandwidth and one.source != one.target for one in instance.demands):
        raise InputError("no demand has a bandwidth between two nodes. Give one, or none for uniform pairs.")
    if study in ("routing", "qos"):
        require_capacities(instance)
    constraints = tuple(dict.fromkeys(name for demand in instance.demands for name in constraints_of(demand)))
    optical = ("fibres", "lit") if study in ("bursts", "signalling") else ()
    fields = {"links": ("max_connections", *optical), "demands": constraints}
    raise_faults(chain(_uses(instance, _TIMED, _REMOVE), _uses(instance, fields, _REMOVE)))


def _uses(instance: Instance, fields: Mapping[str, tuple[str, ...]], remedy: str) -> Iterator[Fault]:
    for section, names in fields.items():
        records = getattr(instance, section)
        for name in names:
            values = list(map(attrgetter(name), records))
            if count := len(values) - values.count(defaults(Link if section == "links" else Demand)[name]):
                position = next(at for at, value in enumerate(values) if value not in (None, ()))
                others = f" (as do {count - 1:,} more)" if count > 1 else ""
                message = f"{section[:-1]} {quoted(records[position].id)} sets {name}{others}, {remedy}"
                yield Fault(message, section, position)
