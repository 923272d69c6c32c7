"""GNPy's JSON: a topology of elements and connections, or a list of path requests."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from planner.formats.draft import Draft
from planner.formats.foreign import gnpy, gnpy_requests
from planner.formats.foreign.gnpy import Section, entries_of, inside
from planner.formats.foreign.other_tools import some_of
from planner.formats.json_text import Document
from planner.problem.errors import InputError, quoted
from planner.problem.field_rules import to_name
from planner.problem.numbers import Number, exactly, to_amount

_OPENING = re.compile(r"\s*{")
_MARKS = ('"connections"', '"path-request"', '"Edfa"', '"Transceiver"')
_EQUIPMENT = {"Edfa", "Fiber", "Roadm", "Span", "SI", "Transceiver"}
_TYPES = ("Roadm", "Transceiver", "Fiber", "RamanFiber", "Edfa", "Multiband_amplifier", "Fused")
_KM_PER_UNIT = {"km": Decimal(1), "m": Decimal("0.001")}
_CABLE = re.compile(r"fiber \(.*\)-(.+)")  # the name that GNPy gives a workbook's span
_SITES = "gnpy_sites"  # in the draft's settings: the node of each ROADM and transceiver, for the file of requests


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
        gnpy_requests.read(document, members, draft.settings.get(_SITES, {}), draft)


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


def _read_topology(document: Document, members: Mapping[str, Any], draft: Draft) -> None:
    elements: dict[str, _Element] = {}
    for line, entry in entries_of(document, members, "elements", draft):
        with draft.on_line(line, fatal=True):
            uid = to_name(entry.get("uid", ""), "uid")
            if uid in elements:
                raise InputError(f"uid {quoted(uid)} is used twice. Give each element its own.")
            kind = str(entry.get("type")).rpartition(":")[2]  # The YANG form may have its module's name first.
            if kind not in _TYPES:
                raise InputError(f"type is {quoted(kind)}. Use one of {', '.join(_TYPES)}.")
            elements[uid] = _Element(line, kind, entry)
    following: dict[str, dict[str, None]] = {uid: {} for uid in elements}
    for line, entry in entries_of(document, members, "connections", draft):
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
        location = inside(elements[uid].members, "metadata", "location")
        fields = {"id": name, "lon": inside(location, "longitude"), "lat": inside(location, "latitude")}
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
            unit = str(inside(element.members, "params", "length_units"))
            if unit not in _KM_PER_UNIT:
                raise InputError(f"length_units is {quoted(unit)}. Use km or m.")
            total += to_amount(inside(element.members, "params", "length"), "length") * _KM_PER_UNIT[unit]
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
