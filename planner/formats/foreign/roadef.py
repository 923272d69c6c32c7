"""The ROADEF/EURO Challenge 2026: a network, a traffic matrix for each period, and a scenario, in three JSON files.

Links and demands name their ends by the nodes' numbers. A node goes by its name, and keeps its number as an attribute.
"""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import partial
from typing import Any

from msgspec.structs import replace

from planner.formats.draft import IN_ORDER, SCENARIO, Draft
from planner.formats.foreign.other_tools import distinct_names, some_of, take_as_directed
from planner.formats.json_text import Document
from planner.problem.errors import InputError, quoted, raise_faults
from planner.problem.field_rules import to_count
from planner.problem.igp import SegmentLimits
from planner.problem.instance import hold_limit
from planner.problem.records import Node
from planner.problem.segment_limits import to_segment_limits

NUMBER = "roadef_id"  # the attribute of a node that holds its number

_NETWORK_MEMBERS = ("nodes", "links", "directed", "multigraph", "graph")
_TRAFFIC_MEMBERS = ("num_time_slots", "demands")
_SCENARIO_MEMBERS = ("max_segments", "budget", "interventions")
_TRAFFIC_TURN = IN_ORDER + 1
_SCENARIO_TURN = IN_ORDER + 2


def recognizes(members: Mapping[str, Any]) -> bool:
    """Return whether these are the members of a network, of traffic or of a scenario."""
    return "format" not in members and (_is_network(members) or _is_traffic(members) or _is_scenario(members))


def read(document: Document, draft: Draft) -> None:
    """Add one of the three files to the draft. Traffic waits for its network, and a scenario for both."""
    draft.source.line_of = document.line_of
    if _is_network(document.members):
        draft.source.taken_for = "a ROADEF 2026 network"
        _read_network(document, draft)
    elif _is_traffic(document.members):
        draft.source.taken_for = "ROADEF 2026 traffic"
        draft.source.has_demands = True
        draft.sections.add("demands")
        draft.defer(_TRAFFIC_TURN, partial(_read_traffic, document, draft))
    else:
        draft.source.taken_for = "a ROADEF 2026 scenario"
        draft.sections.add(SCENARIO)
        draft.defer(_SCENARIO_TURN, partial(_read_scenario, document, draft))


def number_of(node: Node) -> str:
    """Return what the files call a node: the number that it was read with, or else its id."""
    return node.attributes.get(NUMBER, node.id)


def node_with(number: object, names: Mapping[str, str]) -> str:
    """Return the name of the node that has a number. `names` has them all by `number_of`."""
    if _as_id(number) not in names:
        raise InputError(f"no node has the id {quoted(number)}. Correct it, or pass the network that this file is for.")
    return names[_as_id(number)]


def require_keys(entry: object, keys: Sequence[str]) -> None:
    """Refuse an entry that is no object, or that lacks one of the keys."""
    if not isinstance(entry, dict):
        raise InputError(f"the entry is {quoted(entry)}. Write an object with {some_of(keys)}.")
    if lacking := [key for key in keys if entry.get(key) is None]:
        raise InputError(f"the entry lacks {some_of(lacking)}. Give it {some_of(keys)}.")


def to_position(value: object, key: str, count: int) -> int:
    """Return `value` as the position of one of `count` periods or demands."""
    position = to_count(value, key)
    if position >= count:
        raise InputError(f"{key} is {position}, but the traffic has only {count:,}. Count them from 0.")
    return position


def to_list(value: object, key: str) -> list[Any]:
    """Return `value` if it is a list."""
    if not isinstance(value, list):
        raise InputError(f"{key} is {quoted(value)}, which is not a list. Put it in [ ].")
    return value


def _as_id(number: object) -> str:
    """Return the number of a node or a link as text. Some tools write 7 as 7.0."""
    return str(number).removesuffix(".0") if isinstance(number, Decimal) else str(number)


def _is_network(members: Mapping[str, Any]) -> bool:
    links = members.get("links")
    if "nodes" not in members or not isinstance(links, list):
        return False
    return any(isinstance(link, dict) and "source" not in link and {"from", "to"} <= link.keys() for link in links)


def _is_traffic(members: Mapping[str, Any]) -> bool:
    return "num_time_slots" in members and "links" not in members


def _is_scenario(members: Mapping[str, Any]) -> bool:
    has_records = not members.keys().isdisjoint(["nodes", "links", "demands", "vpns"])
    return not has_records and not members.keys().isdisjoint(_SCENARIO_MEMBERS)


def _read_network(document: Document, draft: Draft) -> None:
    draft.sections.update(["nodes", "links"])
    _note_unused_members(document, _NETWORK_MEMBERS, draft)
    if document.members.get("directed", True) is not True:
        remedy = "Set directed to true. If each serves both directions, give --link-model duplex."
        raise draft.fatal(document.line_of("directed"), f"the links of a ROADEF network are directed. {remedy}")
    take_as_directed(1, draft)
    names = _read_nodes(document, draft)
    for position, link in _entries(document, "links", ("id", "from", "to", "metric", "capacity"), draft):
        try:
            ends = {"source": node_with(link["from"], names), "target": node_with(link["to"], names)}
        except InputError as error:
            draft.fault(document.line_of("links", position), str(error))
        else:
            amounts = {"metric": link["metric"], "capacity": link["capacity"]}
            draft.add("links", {"id": _as_id(link["id"]), **ends, **amounts}, position)


def _read_nodes(document: Document, draft: Draft) -> dict[str, str]:
    """Add the nodes, and return the name of each by its number."""
    nodes = dict(_entries(document, "nodes", ("id",), draft, optional=("name",)))
    numbers = [_as_id(node["id"]) for node in nodes.values()]
    labels = [str(node.get("name") or "").strip() for node in nodes.values()]
    names: dict[str, str] = {}
    for position, number, name in zip(nodes, numbers, distinct_names(labels, numbers), strict=True):
        if number in names:
            message = f"node id {quoted(number)} is used twice. Give each its own id."
            draft.fault(document.line_of("nodes", position), message)
        names[number] = name
        draft.add("nodes", {"id": name, "attributes": {NUMBER: number}}, position)
    raise_faults(draft.faults)  # The links at a node that is missing would be reported too.
    return names


def _read_traffic(document: Document, draft: Draft) -> None:
    if "nodes" not in draft.sections:
        raise draft.fatal(1, "these demands give nodes by number. Pass the -net.json file too.")
    _note_unused_members(document, _TRAFFIC_MEMBERS, draft)
    with draft.on_line(document.line_of("num_time_slots"), fatal=True):
        count = to_count(document.members["num_time_slots"], "num_time_slots")
        hold_limit("periods", count)
    draft.source.periods = tuple(map(str, range(count)))
    names = {number_of(node): node.id for node in draft.records["nodes"]}
    for position, demand in _entries(document, "demands", ("s", "t", "v"), draft):
        try:
            ends = {"source": node_with(demand["s"], names), "target": node_with(demand["t"], names)}
            volumes = to_list(demand["v"], "v")
        except InputError as error:
            draft.fault(document.line_of("demands", position), str(error))
        else:
            draft.add("demands", {"id": position, "bandwidths": volumes, **ends}, position)


def _read_scenario(document: Document, draft: Draft) -> None:
    periods = next((source.periods for source in draft.sources if source.periods), ())
    if "links" not in draft.sections or not periods:
        raise draft.fatal(1, "a scenario is about links and periods. Pass the -net.json and -tm.json files too.")
    if "segment_limits" in draft.settings:
        raise draft.fatal(1, "another file has set the limits on segments already. Pass one scenario.")
    _note_unused_members(document, _SCENARIO_MEMBERS, draft)
    if "interventions" in document.members:
        _read_interventions(document, periods, draft)
    budgets = _budgets(document, len(periods), draft) if "budget" in document.members else ()
    with draft.on_line(document.line_of("max_segments")):
        limits = SegmentLimits(document.members.get("max_segments"), budgets, node_segments_only=True)
        draft.settings["segment_limits"] = to_segment_limits(limits)


def _read_interventions(document: Document, periods: Sequence[str], draft: Draft) -> None:
    links = draft.records["links"]
    position_of = {link.id: position for position, link in enumerate(links)}
    for entry, intervention in _entries(document, "interventions", ("t", "links"), draft):
        with draft.on_line(document.line_of("interventions", entry)):
            period = periods[to_position(intervention["t"], "period t", len(periods))]
            for number in to_list(intervention["links"], "links"):
                position = position_of.get(_as_id(number))
                if position is None:
                    raise InputError(f"no link has the id {quoted(number)}. Correct it, or pass this file's network.")
                if period not in links[position].down:
                    links[position] = replace(links[position], down=(*links[position].down, period))


def _budgets(document: Document, period_count: int, draft: Draft) -> tuple[int | None, ...]:
    """Return the budget of changes into each period but the first. One that is not listed has no limit."""
    budgets: dict[int, int] = {}
    for entry, budget in _entries(document, "budget", ("t", "value"), draft):
        line = document.line_of("budget", entry)
        with draft.on_line(line):
            period = to_position(budget["t"], "period t", period_count)
            if period in budgets:
                raise InputError(f"period {period} has a budget already. Keep one.")
            budgets[period] = to_count(budget["value"], "value")
            if period == 0:
                draft.note(line, "the budget of period 0 is not used, since no period comes before it.")
    if lacking := [str(period) for period in range(1, period_count) if period not in budgets]:
        draft.note(document.line_of("budget"), f"these periods have no budget, and so no limit: {some_of(lacking)}.")
    return tuple(budgets.get(period) for period in range(1, period_count))


def _entries(
    document: Document, member: str, keys: Sequence[str], draft: Draft, optional: Sequence[str] = ()
) -> Iterator[tuple[int, dict[str, Any]]]:
    """Yield each entry of a list that has all the keys, with its position. The others are faults."""
    entries = document.members.get(member)
    if not isinstance(entries, list):
        raise draft.fatal(document.line_of(member), f"there is no list of {member}. Put its entries in [ ].")
    known = {*keys, *optional}
    for position, entry in enumerate(entries):
        try:  # `draft.on_line` would work out the lines of a file that has no fault.
            require_keys(entry, keys)
        except InputError as error:
            draft.fault(document.line_of(member, position), str(error))
            continue
        if unused := sorted(entry.keys() - known):
            known.update(unused)
            draft.note(document.line_of(member, position), f"these fields of {member} are not used: {some_of(unused)}.")
        yield position, entry


def _note_unused_members(document: Document, known: Sequence[str], draft: Draft) -> None:
    if unused := [key for key in document.members if key not in known]:
        draft.note(document.line_of(unused[0]), f"these members are not used: {some_of(unused)}.")
