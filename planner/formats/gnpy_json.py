"""GNPy's JSON: a topology of elements and connections, or a list of path requests."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from planner.formats import gnpy
from planner.formats.draft import Draft
from planner.formats.gnpy import Request, Section
from planner.formats.json_text import Document
from planner.formats.other_tools import some_of
from planner.problem.errors import InputError, quoted
from planner.problem.field_rules import to_name
from planner.problem.numbers import Number, exactly, plain, to_amount

_OPENING = re.compile(r"\s*{")
_MARKS = ('"connections"', '"path-request"', '"Edfa"', '"Transceiver"')
_EQUIPMENT = {"Edfa", "Fiber", "Roadm", "Span", "SI", "Transceiver"}
_TYPES = ("Roadm", "Transceiver", "Fiber", "RamanFiber", "Edfa", "Multiband_amplifier", "Fused")
_KM_PER_UNIT = {"km": Decimal(1), "m": Decimal("0.001")}
_GIGA = 10**9
_CABLE = re.compile(r"fiber \(.*\)-(.+)")  # the name that GNPy gives a workbook's span
_SITES = "gnpy_sites"  # in the draft's settings: the node of each ROADM and transceiver, for the file of requests
_READ_CONSTRAINTS = {"technology", "path_bandwidth", "trx_type", "trx_mode", "spacing"}


class _Element(NamedTuple):
    line: int
    type: str
    members: Mapping[str, Any]


def recognizes(text: str) -> bool:
    """Return whether the text is a topology, a list of requests or an equipment library."""
    if not _OPENING.match(text) or not any(mark in text for mark in _MARKS):
        return False
    try:
        members = _unwrapped(json.loads(text))
    except (ValueError, RecursionError):
        return False
    return {"elements", "connections"} <= members.keys() or "path-request" in members or _is_equipment(members)


def has_requests(text: str) -> bool:
    """Return whether the text has path requests, which are read after the topology that they refer to."""
    return bool(_OPENING.match(text)) and '"path-request"' in text and recognizes(text)


def read(text: str, draft: Draft) -> None:
    """Add a topology or its requests to the draft, and refuse an equipment library."""
    document = Document(text, draft.source.name)
    members = _unwrapped(document.members)
    if _is_equipment(members):
        raise draft.fatal(1, "this is GNPy's equipment library, which holds no network. Leave it out.")
    if "elements" in members:
        draft.source.taken_for = "a topology of GNPy"
        _read_topology(document, members, draft)
    if "path-request" in members:
        draft.source.taken_for = draft.source.taken_for or "path requests of GNPy"
        _read_requests(document, members, draft)


def _unwrapped(value: object) -> Mapping[str, Any]:
    """Return an object's members. In the YANG form they are inside one member, which is named after its module."""
    if not isinstance(value, dict):
        return {}
    for name, inner in value.items():
        if name.startswith("gnpy-") and isinstance(inner, dict):
            return inner
    return value


def _is_equipment(members: Mapping[str, Any]) -> bool:
    return len(members.keys() & _EQUIPMENT) > 1


def _entries(document: Document, members: Mapping[str, Any], name: str, draft: Draft) -> Iterator[tuple[int, Any]]:
    """Yield the line and the object of each entry of a list."""
    entries = members.get(name, [])
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise draft.fatal(document.line_of(name), f"{name} is not a list of objects. Write it as GNPy does.")
    for position, entry in enumerate(entries):
        yield document.line_of(name, position), entry


def _inside(value: object, *names: str) -> Any:
    """Return the value at the end of a path of members, or None if there is none."""
    for name in names:
        value = value.get(name) if isinstance(value, dict) else None
    return value


def _read_topology(document: Document, members: Mapping[str, Any], draft: Draft) -> None:
    elements: dict[str, _Element] = {}
    for line, entry in _entries(document, members, "elements", draft):
        with draft.on_line(line, fatal=True):
            uid = to_name(entry.get("uid", ""), "uid")
            if uid in elements:
                raise InputError(f"uid {quoted(uid)} is used twice. Give each element its own.")
            kind = str(entry.get("type")).rpartition(":")[2]  # The YANG form may have its module's name first.
            if kind not in _TYPES:
                raise InputError(f"type is {quoted(kind)}. Use one of {', '.join(_TYPES)}.")
            elements[uid] = _Element(line, kind, entry)
    following: dict[str, dict[str, None]] = {uid: {} for uid in elements}
    for line, entry in _entries(document, members, "connections", draft):
        near, far = str(entry.get("from_node")), str(entry.get("to_node"))
        for end in (near, far):
            if end not in elements:
                raise draft.fatal(line, f"the connection ends at unknown element {quoted(end)}. Correct the name.")
        following[near][far] = None
    if isinstance(members.get("network_name"), str):
        draft.settings.setdefault("name", members["network_name"])
    sites = _add_nodes(elements, following, draft)
    draft.settings[_SITES] = sites
    _add_links(_sections(elements, following, sites, draft), list(dict.fromkeys(sites.values())), draft)


def _add_nodes(
    elements: Mapping[str, _Element], following: Mapping[str, Mapping[str, None]], draft: Draft
) -> dict[str, str]:
    """Add the ROADMs and the transceivers that are at none. Returns the node of each ROADM and transceiver."""
    draft.sections.add("nodes")
    roadm_of: dict[str, str] = {}
    for near, far_ends in following.items():
        for far in far_ends:
            for one, other in ((near, far), (far, near)):
                if (elements[one].type, elements[other].type) == ("Transceiver", "Roadm"):
                    roadm_of.setdefault(one, other)
    uids = [uid for uid, element in elements.items() if element.type in ("Roadm", "Transceiver")]
    uids = [uid for uid in uids if uid not in roadm_of]
    counts = Counter(map(gnpy.site_of, uids))
    sites = {uid: gnpy.site_of(uid) if counts[gnpy.site_of(uid)] == 1 else uid for uid in uids}
    for uid, name in sites.items():
        location = _inside(elements[uid].members, "metadata", "location")
        fields = {"id": name, "lon": _inside(location, "longitude"), "lat": _inside(location, "latitude")}
        draft.add("nodes", fields, elements[uid].line)
    return sites | {transceiver: sites[roadm] for transceiver, roadm in roadm_of.items()}


def _sections(
    elements: Mapping[str, _Element],
    following: Mapping[str, Mapping[str, None]],
    sites: Mapping[str, str],
    draft: Draft,
) -> list[Section]:
    """Return each chain of elements that leads from one node to another."""
    sections = []
    used = set(sites)
    for start, source in sites.items():
        for uid in following[start]:
            chain: dict[str, _Element] = {}
            while uid not in sites and uid not in chain and following[uid]:
                if len(following[uid]) > 1:
                    message = f"{quoted(uid)} leads to several elements, as only a ROADM can. Keep one connection."
                    raise draft.fatal(elements[uid].line, message)
                chain[uid] = elements[uid]
                (uid,) = following[uid]
            if sites.get(uid, source) != source:
                used.update(chain)
                line = next(iter(chain.values()), elements[start]).line
                cables = tuple(match[1] for match in map(_CABLE.fullmatch, chain) if match)
                sections.append(Section(line, source, sites[uid], _length(chain, draft), cables))
    if unused := [uid for uid in elements if uid not in used]:
        message = f"these elements lead from no node to another, and are left out: {some_of(unused)}."
        draft.note(elements[unused[0]].line, message)
    return sections


def _length(chain: Mapping[str, _Element], draft: Draft) -> Number:
    """Return the length of a chain's fibres, in km."""
    total = Decimal(0)
    for element in chain.values():
        if not element.type.endswith("Fiber"):
            continue
        with draft.on_line(element.line), exactly():
            unit = str(_inside(element.members, "params", "length_units"))
            if unit not in _KM_PER_UNIT:
                raise InputError(f"length_units is {quoted(unit)}. Use km or m.")
            total += to_amount(_inside(element.members, "params", "length"), "length") * _KM_PER_UNIT[unit]
    return total


def _add_links(sections: Sequence[Section], nodes: Sequence[str], draft: Draft) -> None:
    """Add each section and its opposite as one link, or each by itself if some have no opposite."""
    unpaired: dict[tuple[str, str], list[Section]] = defaultdict(list)
    links = []
    unequal = []
    for section in sorted(sections, key=lambda one: one.length):
        opposites = unpaired[section.target, section.source]
        if not opposites:
            unpaired[section.source, section.target].append(section)
            continue
        links.append(section)  # which is the longer of the two
        if opposites.pop(0).length != section.length:
            unequal.append(section.line)
    one_way = [section for rest in unpaired.values() for section in rest]
    if one_way and not draft.two_way:
        draft.note(one_way[0].line, "this fibre has none that leads back, so each direction is a link of its own.")
        gnpy.add_links(sections, nodes, draft, is_directed=True)
        return
    gnpy.note_unequal_lengths(unequal, draft)
    gnpy.add_links(links + one_way, nodes, draft)


def _read_requests(document: Document, members: Mapping[str, Any], draft: Draft) -> None:
    requests = []
    unused: dict[str, None] = {}
    for line, entry in _entries(document, members, "path-request", draft):
        with draft.on_line(line):
            requests.append(_request(line, entry, draft.settings.get(_SITES, {})))
            constraints = entry["path-constraints"]["te-bandwidth"]
            unused |= {name: None for name, value in constraints.items() if _is_set(value)}
    ids = {request.id for request in requests}
    groups = []
    for line, entry in _entries(document, members, "synchronization", draft):
        group = _inside(entry, "svec", "request-id-number")
        if isinstance(group, list) and ids.issuperset(map(str, group)):
            groups.append(list(map(str, group)))
        elif not draft.faults:
            draft.fault(line, f"request-id-number is {quoted(group)}. List the ids of requests in this file.")
    gnpy.add_requests(requests, groups, draft)
    if names := [name for name in unused if name not in _READ_CONSTRAINTS]:
        draft.note(document.line_of("path-request"), f"these constraints are not used: {some_of(names)}.")


def _is_set(value: object) -> bool:
    """Return whether a value holds anything but nulls."""
    if isinstance(value, dict):
        value = list(value.values())
    return any(map(_is_set, value)) if isinstance(value, list) else value is not None


def _request(line: int, entry: Mapping[str, Any], sites: Mapping[str, str]) -> Request:
    def node(uid: object, name: str) -> str:
        text = to_name("" if uid is None else uid, name)
        return sites.get(text) or gnpy.site_of(text)

    constraints = _inside(entry, "path-constraints", "te-bandwidth")
    if _inside(constraints, "path_bandwidth") is None:
        raise InputError("the request has no path_bandwidth. Give it in bit/s, under te-bandwidth.")
    spacing = constraints.get("spacing")
    hops = _hops(entry)
    return Request(
        line,
        to_name(entry.get("request-id", ""), "request-id"),
        node(entry.get("source"), "source"),
        node(entry.get("destination"), "destination"),
        bandwidth=_in_giga(constraints["path_bandwidth"], "path_bandwidth"),
        hops=[node(_inside(hop, "node-id"), "node-id") for hop in hops],
        # GNPy gives up a path that it cannot keep to only if no hop of it is strict.
        is_strict=any(_inside(hop, "hop-type") == "STRICT" for hop in hops),
        attributes={
            "TRX type": constraints.get("trx_type"),
            "Mode": constraints.get("trx_mode"),
            "spacing (GHz)": None if spacing is None else plain(_in_giga(spacing, "spacing")),
        },
    )


def _hops(entry: Mapping[str, Any]) -> list[object]:
    """Return the hops of a request's explicit route, in their order."""
    route = _inside(entry, "explicit-route-objects", "route-object-include-exclude") or []
    if not isinstance(route, list):
        raise InputError("route-object-include-exclude is not a list. Put its hops in [ ].")
    for hop in route:
        usage = str(_inside(hop, "explicit-route-usage"))
        if "exclude" in usage:
            raise InputError(f"explicit-route-usage is {quoted(usage)}, which GNPy does not know. Remove the hop.")
    route = sorted(route, key=lambda hop: to_amount(_inside(hop, "index") or 0, "index"))
    return [_inside(hop, "num-unnum-hop") for hop in route]


def _in_giga(value: object, name: str) -> Number:
    with exactly():
        return Decimal(to_amount(value, name)) / _GIGA
