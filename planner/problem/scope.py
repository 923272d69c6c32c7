"""What each command honours. A field or an option that a command cannot honour is refused, never ignored.

``python -m planner.problem.scope`` prints the table for ``docs/commands.md``.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby
from operator import attrgetter

from planner.problem.constraints import LIMITS, constraint_faults, is_constrained
from planner.problem.errors import Fault, InputError, quoted, raise_faults
from planner.problem.filters import FILTERS
from planner.problem.instance import Instance
from planner.problem.optics import Optics
from planner.problem.records import Demand, Link, defaults
from planner.problem.scenarios import is_shared
from planner.problem.timing import require_sound_timing

_OWN_CONSTRAINTS = (*FILTERS, *LIMITS, "via", "protection", "paths", "targets")
_CONSTRAINTS = (*_OWN_CONSTRAINTS, "disjoint_from", "max_connections")
_SERVICES = ("service", "reverse_bandwidth", "parts", "vpns")
_SCENARIOS = ("shared", "bandwidths", "down")
_TIMES = ("reserved", "duration", "volume", "earliest", "deadline", "start", "end")
_CONDITIONS = ("--max-utilization", "--down")
_PROTECTION = ("--protect", "--shared")
_SURVIVAL = (*_PROTECTION, "--survive")
_OPTIONS = (*_CONDITIONS, *_SURVIVAL, "--from-plan")

FIELDS = (*_CONSTRAINTS, *_SERVICES, *_SCENARIOS, *_TIMES)
HONOURED: dict[str, tuple[str, ...]] = {
    "solve": (*_CONSTRAINTS, *_SERVICES, *_SCENARIOS, *_OPTIONS),
    "diagnose": (*_CONSTRAINTS, *_SERVICES, *_SCENARIOS, *_CONDITIONS, *_SURVIVAL),
    "expand": (*_CONSTRAINTS, *_SERVICES, *_SCENARIOS, *_OPTIONS),
    "failures": (*_CONSTRAINTS, *_SERVICES, *_SCENARIOS, *_CONDITIONS, *_PROTECTION),
    "--export-model": (*_CONSTRAINTS, *_SERVICES, *_SCENARIOS, *_CONDITIONS, *_SURVIVAL),
    "route": (*_OWN_CONSTRAINTS, "max_connections", *_CONDITIONS),
    "schedule": (*FILTERS, *LIMITS, "via", "protection", *_TIMES, *_CONDITIONS),
    "reserve": (*FILTERS, *LIMITS, "via", "protection", *_TIMES, *_CONDITIONS),
    "rwa": (*FILTERS, *LIMITS, "--down"),
    "igp": (*FILTERS, *LIMITS, *_SERVICES, "bandwidths", "down", *_CONDITIONS, "--survive"),
    "simulate": _CONDITIONS,
}
STUDIES_OF_BANDWIDTH = ("routing", "qos")  # The other studies of `simulate` count wavelengths.

_LINK_FIELDS = ("max_connections", "reserved", "fibres", "lit", "down")
_REMOVE = "which this command cannot honour. Remove the field to plan without it."
_USE_SCHEDULE = "so time matters. Use planner schedule, or remove the field."
_REMEDIES_FOR_TIMES = {
    "rwa": "but lightpaths have no time. Remove the field, or use planner reserve.",
    "simulate": _REMOVE,
}


def honours(command: str, name: str) -> bool:
    """Return whether a command honours a field of demands or links, or an option."""
    return name in HONOURED[command]


def refusals(command: str, instance: Instance) -> Iterator[Fault]:
    """Yield a fault for each field that the instance sets and the command does not honour."""
    for name in FIELDS:
        if honours(command, name):
            continue
        remedy = _REMEDIES_FOR_TIMES.get(command, _USE_SCHEDULE) if name in _TIMES else _REMOVE
        if name == "vpns":
            yield from _uses_vpns(instance)
        elif name == "service":
            if _has_a_service_of_several(instance):
                yield from _uses(instance, name, f"{remedy} In a table, --column attribute=Service does that.")
        elif name == "shared":
            if any(map(is_shared, instance.demands)):
                yield from _uses(instance, name, remedy)
        else:
            yield from _uses(instance, name, remedy)


def require_option(command: str, option: str) -> None:
    """Refuse an option that the command does not honour."""
    if not honours(command, option):
        raise InputError(f"{command} cannot honour {option}. Leave the option out.")


def require_capacities(instance: Instance) -> None:
    """Refuse an instance in which a link has no capacity."""
    raise_faults(
        Fault(f"link {quoted(link.id)} has no capacity. Give it one, or pass --capacity.", "links", position)
        for position, link in enumerate(instance.links)
        if link.capacity is None
    )


def require_routable(instance: Instance, command: str = "solve") -> None:
    """Refuse an instance that a command for untimed demands cannot honour, or whose constraints make no sense."""
    require_capacities(instance)
    if is_constrained(instance):
        raise_faults(constraint_faults(instance))
    raise_faults(refusals(command, instance))


def require_forwardable(instance: Instance) -> None:
    """Refuse an unfolded instance that IGP routing cannot honour, or whose constraints or metrics make no sense."""
    if is_constrained(instance):
        raise_faults(constraint_faults(instance))
    raise_faults(chain(refusals("igp", instance), _zero_metrics(instance)))


def require_schedulable(instance: Instance) -> None:
    """Refuse an instance that `schedule` cannot honour, or whose constraints or times make no sense."""
    require_capacities(instance)
    raise_faults(chain(refusals("schedule", instance), constraint_faults(instance)))
    require_sound_timing(instance)


def require_reservable(calendar: Instance, demand: Demand | None = None) -> None:
    """Refuse a calendar, or a `demand` to place in it, that `reserve` cannot honour.

    The calendar's own demands play no part.
    """
    require_capacities(calendar)
    alone = Instance(calendar.network, [] if demand is None else [demand])
    # The request comes from no file, so its faults have no line.
    raise_faults(fault.message if fault.section == "demands" else fault for fault in refusals("reserve", alone))


def require_optical(instance: Instance, optics: Optics) -> Instance:
    """Return the instance under `optics`. Refuses one that `rwa` cannot honour."""
    instance = optics.applied_to(instance)
    raise_faults(chain(refusals("rwa", instance), constraint_faults(instance)))
    priorities = {demand.priority or 0 for demand in instance.demands}
    if optics.wavelengths is not None and len(priorities) > 1:
        raise_faults(_uses(instance, "priority", "but all lightpaths count alike. Remove the field."))
    return instance


def require_simulable(instance: Instance, study: str) -> None:
    """Refuse an instance that has no traffic, or has a field that the study's requests would not keep."""
    if not instance.links:
        raise InputError("the network has no links. Give it some.")
    has_traffic = any(demand.bandwidth and demand.source != demand.target for demand in instance.demands)
    if instance.demands and not has_traffic:
        raise InputError("no demand has a bandwidth between two nodes. Give one, or none for uniform pairs.")
    if study in STUDIES_OF_BANDWIDTH:
        require_capacities(instance)
    faults = list(refusals("simulate", instance))
    if study in ("bursts", "signalling"):
        faults += _uses(instance, "fibres", _REMOVE)
        faults += _uses(instance, "lit", _REMOVE)
    raise_faults(faults)


def _zero_metrics(instance: Instance) -> Iterator[Fault]:
    """Yield a fault for each link on which equal-cost paths could run in a circle."""
    for position, link in enumerate(instance.links):
        if link.metric == 0 or link.reverse_metric == 0:
            yield Fault(f"link {quoted(link.id)} has a metric of 0. Give it one above 0.", "links", position)
        elif link.metric is None and link.cost == 0:
            problem = f"link {quoted(link.id)} has no metric, and its cost of 0 cannot serve as one"
            yield Fault(f"{problem}. Give it a metric above 0.", "links", position)


def _has_a_service_of_several(instance: Instance) -> bool:
    """Return whether two demands are of one service. A service of one demand asks for nothing."""
    sizes = Counter(filter(None, map(attrgetter("service"), instance.demands)))
    return max(sizes.values(), default=0) > 1


def _uses_vpns(instance: Instance) -> Iterator[Fault]:
    for vpn in instance.vpns[:1]:
        remedy = "which this command cannot honour. Use planner solve, or give its circuits as demands."
        yield Fault(f"{quoted(vpn.id)} is a VPN, {remedy}", "vpns", 0)


def _uses(instance: Instance, name: str, remedy: str) -> Iterator[Fault]:
    """Yield one fault if any link or demand sets the field: at the first that does."""
    records: Sequence[Link | Demand]
    if name in _LINK_FIELDS:
        noun = "link"
        records = instance.links
        default = defaults(Link)[name]
    else:
        noun = "demand"
        records = instance.demands
        default = defaults(Demand)[name]
    values = list(map(attrgetter(name), records))
    count = len(values) - values.count(default)
    if not count:
        return
    position = next(position for position, value in enumerate(values) if value != default)
    others = f" (as do {count - 1:,} more)" if count > 1 else ""
    yield Fault(f"{noun} {quoted(records[position].id)} sets {name}{others}, {remedy}", f"{noun}s", position)


def markdown_table() -> str:
    """Return `HONOURED` as a table. Neighbouring fields that all commands treat alike share a row."""
    rows = [["", *map(_as_code, HONOURED)], ["---"] * (len(HONOURED) + 1)]
    for names in (_CONSTRAINTS, _SERVICES, _SCENARIOS, _TIMES[:1], _TIMES[1:], _OPTIONS):
        for marks, alike in groupby(names, key=_marks):
            rows.append([", ".join(map(_label, alike)), *marks])
    return "".join(map(_markdown_row, rows))


def _marks(name: str) -> list[str]:
    return ["yes" if honours(command, name) else "no" for command in HONOURED]


def _label(name: str) -> str:
    return f"a link's {_as_code(name)}" if name in _LINK_FIELDS else _as_code(name)


def _as_code(name: str) -> str:
    return f"`{name}`"


def _markdown_row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |\n"


if __name__ == "__main__":
    print(markdown_table(), end="")
