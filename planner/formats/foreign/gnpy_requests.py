"""GNPy's path requests in JSON, and the synchronization vectors that keep some of them disjoint."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from planner.formats.draft import Draft
from planner.formats.foreign import gnpy
from planner.formats.foreign.gnpy import Request, entries_of, inside
from planner.formats.foreign.other_tools import some_of
from planner.formats.json_text import Document
from planner.problem.errors import InputError, quoted
from planner.problem.field_rules import to_name
from planner.problem.numbers import Number, exactly, plain, to_amount

_GIGA = 10**9
_READ_CONSTRAINTS = {"technology", "path_bandwidth", "trx_type", "trx_mode", "spacing"}


def read(document: Document, members: Mapping[str, Any], sites: Mapping[str, str], draft: Draft) -> None:
    """Add the requests to the draft. `sites` has the node of each ROADM and transceiver of a topology in JSON."""
    requests = []
    unused: dict[str, None] = {}
    for line, entry in entries_of(document, members, "path-request", draft):
        with draft.on_line(line):
            requests.append(_request(line, entry, sites))
            constraints = entry["path-constraints"]["te-bandwidth"]
            unused |= {name: None for name, value in constraints.items() if _is_set(value)}
    ids = {request.id for request in requests}
    groups = []
    for line, entry in entries_of(document, members, "synchronization", draft):
        group = inside(entry, "svec", "request-id-number")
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

    constraints = inside(entry, "path-constraints", "te-bandwidth")
    if inside(constraints, "path_bandwidth") is None:
        raise InputError("the request has no path_bandwidth. Give it in bit/s, under te-bandwidth.")
    spacing = constraints.get("spacing")
    hops = _hops(entry)
    return Request(
        line,
        to_name(entry.get("request-id", ""), "request-id"),
        node(entry.get("source"), "source"),
        node(entry.get("destination"), "destination"),
        bandwidth=_in_giga(constraints["path_bandwidth"], "path_bandwidth"),
        hops=[node(inside(hop, "node-id"), "node-id") for hop in hops],
        # GNPy gives up a path that it cannot keep to only if no hop of it is strict.
        is_strict=any(inside(hop, "hop-type") == "STRICT" for hop in hops),
        attributes={
            "TRX type": constraints.get("trx_type"),
            "Mode": constraints.get("trx_mode"),
            "spacing (GHz)": None if spacing is None else plain(_in_giga(spacing, "spacing")),
        },
    )


def _hops(entry: Mapping[str, Any]) -> list[object]:
    """Return the hops of a request's explicit route, in their order."""
    route = inside(entry, "explicit-route-objects", "route-object-include-exclude") or []
    if not isinstance(route, list):
        raise InputError("route-object-include-exclude is not a list. Put its hops in [ ].")
    for hop in route:
        usage = str(inside(hop, "explicit-route-usage"))
        if "exclude" in usage:
            raise InputError(f"explicit-route-usage is {quoted(usage)}, which GNPy does not know. Remove the hop.")
    route = sorted(route, key=lambda hop: to_amount(inside(hop, "index") or 0, "index"))
    return [inside(hop, "num-unnum-hop") for hop in route]


def _in_giga(value: object, name: str) -> Number:
    with exactly():
        return Decimal(to_amount(value, name)) / _GIGA
