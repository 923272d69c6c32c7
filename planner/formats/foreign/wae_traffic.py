"""The demands and LSPs of a Cisco WAE plan.

An LSP takes the place of the demands that it carries. It has its setup bandwidth, or else its share of their traffic.
For IGP routing the LSPs are left out, unless there are no demands.
"""

import re
import shlex
from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING
from fractions import Fraction

from planner.formats.draft import Draft
from planner.formats.foreign.other_tools import SHARE_DIGITS, distinct_names, note_lsps, note_lsps_under_igp, some_of
from planner.formats.foreign.wae_tables import Row, Tables
from planner.problem.errors import InputError, quoted
from planner.problem.field_rules import to_count
from planner.problem.numbers import to_amount, to_decimal

End = tuple[str, str]  # a node, and one of its interfaces or ports
_Group = tuple[str, ...]  # what the LSPs that share some traffic have in common
_Record = tuple[Row, dict[str, object]]

_DEMAND_KEY = ("Name", "Source", "Destination", "ServiceClass")
_ENDPOINT = re.compile(r"(\w+)\{([^|}]*).*\}")  # such as if{node|interface}
_OF_A_PATH = ("SetupBW", "SetupPri", "HopLimit", "Include", "IncludeAny", "Exclude")
_LOWEST_PRIORITY = 7  # of RSVP, whose highest is 0


def add(tables: Tables, links: Mapping[End, str], draft: Draft) -> None:
    """Add the active demands and LSPs. `links` has each circuit's id by its interfaces."""
    if not tables.has("Demands") and not tables.has("LSPs"):
        return
    draft.sections.add("demands")
    lsps = _active(tables.rows("LSPs"), "LSPs", draft)
    if draft.follows_igp and lsps:
        note_lsps_under_igp(lsps[0].line, tables.has("Demands"), draft)
        _add_records(_demands(tables, draft) if tables.has("Demands") else _as_traffic(lsps, tables, draft), draft)
        return
    weights: dict[_Group, Fraction] = defaultdict(Fraction)
    for row in lsps:
        with draft.on_line(row.line):
            weights[_group_of(row)] += _loadshare(row)
    records: list[_Record] = []
    carried: dict[_Group, Fraction] = defaultdict(Fraction)
    for row, fields in _demands(tables, draft):
        private = ("private", row.get("PrivateLSPSource") or "", row.get("PrivateLSPName") or "")
        group: _Group = private if weights.get(private) else (str(fields["source"]), str(fields["target"]))
        if weights.get(group):
            carried[group] += Fraction(to_amount(fields["bandwidth"], "Traffic"))
        else:
            records.append((row, fields))
    paths = _Paths(tables, links, draft)
    unreserved = dict(carried)
    for row in lsps:
        with draft.on_line(row.line):
            group = _group_of(row)
            share = carried[group] * _loadshare(row) / (weights[group] or 1)
            settings = paths.with_first_option(row)
            bandwidth = Fraction(to_amount(settings.get("SetupBW") or 0, "SetupBW")) or share
            unreserved[group] = unreserved.get(group, Fraction(0)) - bandwidth
            size = {"bandwidth": to_decimal(bandwidth, ROUND_CEILING, SHARE_DIGITS)}
            records.append((row, size | _lsp_fields(settings, paths.affinities) | paths.fields_of(row)))
    _add_records(records, draft)
    if lsps:
        note_lsps(lsps[0].line, unreserved.values(), draft)
        paths.note()


def _as_traffic(lsps: Sequence[Row], tables: Tables, draft: Draft) -> list[_Record]:
    """Return a demand of its setup bandwidth, with no constraints, for each LSP that would carry traffic."""
    paths = _Paths(tables, {}, draft)
    records: list[_Record] = []
    for row in lsps:
        with draft.on_line(row.line):
            bandwidth = paths.with_first_option(row).get("SetupBW") if _loadshare(row) else None
            ends = {"source": row.need("Source"), "target": row.need("Destination")}
            records.append((row, {**ends, "bandwidth": bandwidth or 0}))
    return records


def _add_records(records: Sequence[_Record], draft: Draft) -> None:
    """Add the demands and LSPs. WAE's names need be unique only with their ends and class, which are then added."""
    keys = [" ".join(filter(None, map(row.get, _DEMAND_KEY[1:]))) for row, _ in records]
    names = distinct_names([row.get("Name") or "" for row, _ in records], keys)
    names = distinct_names(names, [f"line {row.line}" for row, _ in records])
    for (row, fields), name in zip(records, names, strict=True):
        draft.add("demands", {"id": name, **fields}, row.line)


def _active(rows: Sequence[Row], noun: str, draft: Draft) -> list[Row]:
    active: list[Row] = []
    inactive: list[Row] = []
    for row in rows:
        with draft.on_line(row.line):
            (active if row.is_up() else inactive).append(row)
    if inactive:
        names = some_of(row.get("Name") or row.get("LSP") for row in inactive)
        draft.note(inactive[0].line, f"inactive {noun} are left out: {names}.")
    return active


def _demands(tables: Tables, draft: Draft) -> list[_Record]:
    traffic = {tuple(map(row.get, _DEMAND_KEY)): row for row in _of_one_level(tables.rows("DemandTraffic"), draft)}
    known = {tuple(map(row.get, _DEMAND_KEY)) for row in tables.rows("Demands")}
    for key, row in traffic.items():
        if key not in known:
            draft.fault(row.line, f"no row of <Demands> has this {', '.join(_DEMAND_KEY)}. Add one, or correct them.")
    records: list[_Record] = []
    idle = []
    for row in _active(tables.rows("Demands"), "demands", draft):
        sized = traffic.get(tuple(map(row.get, _DEMAND_KEY)), row)
        if sized.get("Traffic") is None:
            idle.append(row)
        with draft.on_line(sized.line):
            bandwidth = to_amount(sized.get("Traffic") or 0, "Traffic")
            with draft.on_line(row.line):
                ends = {"source": _node(row, "Source"), "target": _node(row, "Destination")}
                more = {"max_delay": row.get("LatencyBound"), "attributes": row.attributes("ServiceClass", "Tags")}
                records.append((row, {**ends, "bandwidth": bandwidth, **more}))
    if idle:
        draft.note(idle[0].line, f"{len(idle):,} of the demands have no traffic, and a bandwidth of 0.")
    return records


def _of_one_level(rows: Sequence[Row], draft: Draft) -> list[Row]:
    """Return the rows of the traffic level that ``--layer`` names, or else of the only one."""
    levels: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        levels[row.get("TrafficLevel") or "Default"].append(row)
    wanted = draft.selection.layer
    if wanted in levels:
        draft.used_options.add("layer")
        return levels[wanted]
    if not rows or (wanted is None and len(levels) == 1):
        return list(rows)
    options = " or ".join(f"--layer {shlex.quote(level)}" for level in levels)
    trouble = "there are several traffic levels" if wanted is None else f"there is no traffic level {quoted(wanted)}"
    raise draft.fatal(rows[0].line, f"{trouble}. Give {options}.")


def _node(row: Row, heading: str) -> str:
    """Return the node at one end of a demand, which may be given as one of its interfaces."""
    end = row.need(heading)
    match = _ENDPOINT.fullmatch(end)
    if match is None:
        return end
    if match[1].lower() not in ("if", "nd"):
        raise InputError(f"{heading} is {quoted(end)}, which is no node or interface. Name one, or set Active to F.")
    return match[2]


def _group_of(lsp: Row) -> _Group:
    if lsp.flag("Private"):
        return "private", lsp.need("Source"), lsp.need("Name")
    return lsp.need("Source"), lsp.need("Destination")


def _loadshare(lsp: Row) -> Fraction:
    """Return an LSP's weight among those that share its traffic. A bypass, or one that steers none, has 0."""
    if lsp.get("FRRInterface") or lsp.get("MetricType") == "NonTrafficSteering":
        return Fraction(0)
    return Fraction(to_amount(lsp.get("Loadshare") or 1, "Loadshare"))


def _lsp_fields(lsp: Row, affinities: set[str]) -> dict[str, object]:
    """Return an LSP's ends and constraints. `affinities` are those that some link has."""
    one_of = lsp.names("IncludeAny")
    all_of = lsp.names("Include")
    if len(all_of) > 1 or (all_of and one_of):
        raise InputError("Include asks for several affinities on one link, which cannot be planned. Keep one.")
    priority = to_count(lsp.get("SetupPri") or _LOWEST_PRIORITY, "SetupPri")
    return {
        "source": lsp.need("Source"),
        "target": lsp.need("Destination"),
        "priority": _LOWEST_PRIORITY - priority or None,
        "max_hops": lsp.get("HopLimit"),
        "groups": [name for name in one_of if name in affinities] or one_of or all_of,
        "avoid_groups": [name for name in lsp.names("Exclude") if name in affinities],
        "attributes": lsp.attributes("Description", "Tags"),
    }


class _Paths:
    """The path options of the LSPs, and the named paths that these follow."""

    def __init__(self, tables: Tables, links: Mapping[End, str], draft: Draft) -> None:
        self.affinities = {group for link in draft.records["links"] for group in link.groups}
        self._draft = draft
        self._links = links
        self._ends = {link.id: {link.source, link.target} for link in draft.records["links"]}
        self._options: dict[tuple[str | None, ...], list[Row]] = defaultdict(list)
        self._hops: dict[tuple[str | None, ...], list[Row]] = defaultdict(list)
        self._remarks: dict[str, list[Row]] = defaultdict(list)
        for row in self._in_order(_active(tables.rows("LSPPaths"), "path options", draft), "PathOption"):
            self._options[row.get("Source"), row.get("LSP")].append(row)
        for row in self._in_order(tables.rows("NamedPathHops"), "Step"):
            self._hops[row.get("Source"), row.get("Name")].append(row)

    def _in_order(self, rows: Sequence[Row], heading: str) -> list[Row]:
        places = {}
        for row in rows:
            with self._draft.on_line(row.line, fatal=True):
                places[row.line] = to_amount(row.get(heading) or 0, heading)
        return sorted(rows, key=lambda row: places[row.line])

    def with_first_option(self, lsp: Row) -> Row:
        """Return an LSP's row, with the settings that its first path option overrides."""
        cells = dict(lsp.cells)
        for option in self._options[lsp.get("Source"), lsp.get("Name")][:1]:
            cells |= {heading.lower(): cell for heading in _OF_A_PATH if (cell := option.get(heading))}
        return lsp._replace(cells=cells)

    def fields_of(self, lsp: Row) -> dict[str, object]:
        """Return the constraints that an LSP's path options put on its route."""
        options = self._options[lsp.get("Source"), lsp.get("Name")]
        hops = self._hops[lsp.get("Source"), options[0].get("PathName")] if options else []
        if any(option.flag("Standby") for option in options[1:]):
            self._remarks["have a standby path, and get a route and a backup of the planner's choice"].append(lsp)
            return {"protection": "link"}
        if hops and len(options) > 1:
            self._remarks["have several path options, so they are not held to their named paths"].append(lsp)
            return {}
        excluded = [hop for hop in hops if (hop.get("Type") or "").lower() == "exclude"]
        passed = [hop for hop in hops if hop not in excluded]
        if not excluded and (path := self._strict_path(lsp, passed)):
            return {"paths": [path]}
        via = dict.fromkeys(hop.need("Node") for hop in passed)
        interfaces = [(hop.need("Node"), hop.get("Interface") or "") for hop in excluded]
        return {
            "via": [node for node in via if node not in (lsp.get("Source"), lsp.get("Destination"))],
            "avoid_nodes": [node for node, interface in interfaces if not interface],
            "avoid_links": [self._links[end] for end in interfaces if end in self._links],
        }

    def _strict_path(self, lsp: Row, hops: Sequence[Row]) -> list[str]:
        """Return the circuits of the hops' interfaces, if they lead all the way. Otherwise return none."""
        node = lsp.need("Source")
        path: list[str] = []
        for hop in hops:
            link = self._links.get((hop.need("Node"), hop.get("Interface") or ""), "")
            if path and link == path[-1]:  # Both of a circuit's interfaces are listed.
                continue
            if node not in self._ends.get(link, ()) or len(self._ends[link]) == 1:
                return []
            (node,) = self._ends[link] - {node}
            path.append(link)
        return path if node == lsp.get("Destination") else []

    def note(self) -> None:
        """Note the LSPs whose path options are not kept as they are."""
        for remark, lsps in self._remarks.items():
            self._draft.note(lsps[0].line, f"these LSPs {remark}: {some_of(lsp.get('Name') for lsp in lsps)}.")
