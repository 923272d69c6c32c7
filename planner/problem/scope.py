"""The fields that planning by bandwidth alone cannot honour, and must therefore refuse."""

from collections.abc import Iterator
from operator import attrgetter

from planner.problem.errors import Fault, quoted, raise_faults
from planner.problem.instance import Instance

_CONSTRAINTS = {
    "links": ("max_connections", "reserved"),
    "demands": ("max_hops", "max_delay", "protection", "duration", "volume", "earliest", "deadline"),
}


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
    raise_faults(_constraints(instance))


def _constraints(instance: Instance) -> Iterator[Fault]:
    for section, names in _CONSTRAINTS.items():
        records = getattr(instance, section)
        for name in names:
            values = list(map(attrgetter(name), records))
            if count := len(values) - values.count(() if name == "reserved" else None):
                position = next(at for at, value in enumerate(values) if value not in (None, ()))
                others = f" (as do {count - 1:,} more)" if count > 1 else ""
                yield Fault(
                    f"{section[:-1]} {quoted(records[position].id)} sets {name}{others}, which this version "
                    "cannot honour. Remove the field to plan by bandwidth alone.",
                    section,
                    position,
                )
