"""The fields that each kind of planning cannot honour, and must therefore refuse."""

from collections.abc import Iterator
from operator import attrgetter

from planner.problem.errors import Fault, quoted, raise_faults
from planner.problem.instance import Instance
from planner.problem.optics import Optics
from planner.problem.timing import require_sound_timing

_TIMED = {"links": ("reserved",), "demands": ("duration", "volume", "earliest", "deadline", "start", "end")}
_CONSTRAINTS = {"links": ("max_connections",), "demands": ("max_hops", "max_delay", "protection")}
_REMOVE = "which this version cannot honour. Remove the field to plan without it."


def require_capacities(instance: Instance) -> None:
    """Refuse an instance in which a link has no capacity."""
    raise_faults(
        Fault(f"link {quoted(link.id)} has no capacity. Give it one, or pass --capacity.", "links", position)
        for position, link in enumerate(instance.links)
        if link.capacity is None
    )


def require_bandwidth_only(instance: Instance) -> None:
    """Refuse an instance that asks for more than bandwidth, so that no constraint is ignored."""
    require_capacities(instance)
    raise_faults(_uses(instance, _CONSTRAINTS, _REMOVE))
    raise_faults(_uses(instance, _TIMED, "so time matters. Use planner schedule, or remove the field."))


def require_schedulable(instance: Instance) -> None:
    """Refuse an instance that asks for more than bandwidth in time."""
    require_capacities(instance)
    raise_faults(_uses(instance, _CONSTRAINTS, _REMOVE))
    require_sound_timing(instance)


def require_reservable(calendar: Instance) -> None:
    """Refuse a calendar whose links a single request cannot be held against."""
    require_capacities(calendar)
    raise_faults(_uses(calendar, {"links": _CONSTRAINTS["links"]}, _REMOVE))


def require_optical(instance: Instance, optics: Optics) -> Instance:
    """The instance under `optics`, unless it asks for more than lightpaths."""
    instance = optics.applied_to(instance)
    raise_faults(_uses(instance, _CONSTRAINTS, _REMOVE))
    raise_faults(_uses(instance, _TIMED, "but lightpaths have no time. Remove the field, or use planner reserve."))
    if optics.wavelengths is not None and len({demand.priority or 0 for demand in instance.demands}) > 1:
        raise_faults(_uses(instance, {"demands": ("priority",)}, "but all lightpaths count alike. Remove the field."))
    return instance


def _uses(instance: Instance, fields: dict[str, tuple[str, ...]], remedy: str) -> Iterator[Fault]:
    for section, names in fields.items():
        records = getattr(instance, section)
        for name in names:
            values = list(map(attrgetter(name), records))
            if count := len(values) - values.count(() if name == "reserved" else None):
                position = next(at for at, value in enumerate(values) if value not in (None, ()))
                others = f" (as do {count - 1:,} more)" if count > 1 else ""
                message = f"{section[:-1]} {quoted(records[position].id)} sets {name}{others}, {remedy}"
                yield Fault(message, section, position)
