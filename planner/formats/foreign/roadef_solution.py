"""A plan of node segments as a solution of the ROADEF/EURO Challenge 2026.

An entry has a demand's position ``d``, a period's position ``t``, and the numbers ``w`` of the waypoints between the
demand's ends. A demand with no entry for a period follows the IGP in it.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from planner.formats.foreign.other_tools import some_of
from planner.formats.foreign.roadef import NUMBER, node_with, number_of, require_keys, to_list, to_position
from planner.formats.json_text import Document, encode
from planner.problem.errors import InputError, quoted, raise_faults
from planner.problem.igp import Igp
from planner.problem.instance import Instance
from planner.problem.plan import Plan
from planner.problem.records import Demand
from planner.problem.routes import Route, Segment

ENDING = "-srpaths.json"

_MEMBER = "srpaths"
_KEYS = ("d", "t", "w")
_WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_OTHER_NAME = f"To write the plan as JSON, choose a name that does not end in {ENDING}."


def recognizes(members: Mapping[str, Any]) -> bool:
    """Return whether these are the members of a solution."""
    return _MEMBER in members and "format" not in members


def write(instance: Instance, plan: Plan) -> bytes:
    """Return the solution file, with its entries in the order of demands and periods."""
    _require_node_segments(plan)
    positions = {demand.id: position for position, demand in enumerate(instance.demands) if _is_plain(demand)}
    numbers = {node.id: number_of(node) for node in instance.nodes}
    entries = []
    for route in plan.routes:
        if route.demand not in positions:
            problem = f"cannot hold the list of {quoted(route.demand)}, which is not one whole demand of the instance"
            raise InputError(f"a ROADEF solution {problem}. {_OTHER_NAME}")
        waypoints = [_number(str(segment.node), numbers) for segment in route.segments[:-1]]
        entries += [(positions[route.demand], period, waypoints) for period in _periods_of(route, instance)]
    return encode({_MEMBER: [dict(zip(_KEYS, entry, strict=True)) for entry in sorted(entries)]})


def read(document: Document, name: str, instance: Instance, note: Callable[[str], None]) -> Plan:
    """Return the plan that has the solution's lists, and that claims nothing else."""
    entries = document.members[_MEMBER]
    if not isinstance(entries, list):
        raise InputError(f"{name}:{document.line_of(_MEMBER)}: {_MEMBER} is not a list. Put its entries in [ ].")
    names = {number_of(node): node.id for node in instance.nodes}
    routes: dict[tuple[str, str | None], Route] = {}
    faults = []
    for position, entry in enumerate(entries):
        try:
            route = _route(entry, instance, names)
            if routes.setdefault((route.demand, route.period), route) is not route:
                raise InputError(f"demand {entry['d']} has an entry for period {entry['t']} already. Keep one.")
        except InputError as error:
            faults.append(f"{name}:{document.line_of(_MEMBER, position)}: {error}")
    raise_faults(faults)
    if unused := (document.members.keys() - {_MEMBER}) | (set().union(*entries) - set(_KEYS)):
        note(f"{name}: these fields are not used, and not checked: {some_of(sorted(unused))}.")
    steered = tuple(route for route in routes.values() if len(route.segments) > 1)
    return Plan(status="unknown", routes=steered, igp=Igp(optimize="segments"))


def _route(entry: Any, instance: Instance, names: Mapping[str, str]) -> Route:
    require_keys(entry, _KEYS)
    periods: Sequence[str | None] = instance.periods or [None]
    demand = instance.demands[to_position(entry["d"], "demand d", len(instance.demands))]
    period = periods[to_position(entry["t"], "period t", len(periods))]
    waypoints = [node_with(number, names) for number in to_list(entry["w"], "w")]
    segments = tuple(Segment(node=node) for node in [*waypoints, demand.target])
    return Route(demand.id, (), segments=segments, period=period)


def _require_node_segments(plan: Plan) -> None:
    if not plan.follows_igp or not all(route.segments for route in plan.routes):
        remedy = f"Make the plan with planner igp --optimize segments. {_OTHER_NAME}"
        raise InputError(f"a ROADEF solution holds segment lists, and no explicit routes. {remedy}")
    if plan.metrics:
        raise InputError(f"a ROADEF solution cannot hold changed metrics. Use --optimize segments. {_OTHER_NAME}")
    if plan.additions:
        raise InputError(f"a ROADEF solution cannot hold capacity that is bought. {_OTHER_NAME}")
    for route in plan.routes:
        if any(segment.node is None for segment in route.segments):
            problem = f"cannot hold the adjacency segment of demand {quoted(route.demand)}"
            raise InputError(f"a ROADEF solution {problem}. Plan with --node-segments-only. {_OTHER_NAME}")


def _is_plain(demand: Demand) -> bool:
    return (demand.parts or 1) == 1


def _periods_of(route: Route, instance: Instance) -> range:
    """Return the positions of the periods in which a list holds."""
    if route.period is None:
        return range(len(instance.periods) or 1)
    if route.period not in instance.periods:
        raise InputError(f"plan and instance differ in period {quoted(route.period)}. Pass the plan's instance.")
    position = instance.periods.index(route.period)
    return range(position, position + 1)


def _number(node: str, numbers: Mapping[str, str]) -> int:
    if node not in numbers:
        raise InputError(f"plan and instance differ in node {quoted(node)}. Pass the plan's instance.")
    if not _WHOLE_NUMBER.fullmatch(numbers[node]):
        remedy = f"Give the nodes a column {NUMBER}. {_OTHER_NAME}"
        raise InputError(f"a ROADEF solution gives nodes by number, and {quoted(node)} has none. {remedy}")
    return int(numbers[node])
