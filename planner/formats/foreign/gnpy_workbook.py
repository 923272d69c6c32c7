"""GNPy's workbook: the sheets Nodes, Links and Service. The others describe equipment, and are not used."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from planner.formats.draft import Draft, Source
from planner.formats.foreign import gnpy
from planner.formats.foreign.gnpy import Request, Section
from planner.formats.foreign.other_tools import some_of
from planner.problem.errors import InputError, quoted, suggestion
from planner.problem.numbers import Number, exactly
from planner.problem.quantities import converted, to_measure, to_rate

_HEADER_WITHIN = 20  # rows
_DEFAULT_DISTANCE = 80  # km, which is GNPy's
_WEST = "west "  # before the key of a heading's second column, which is for the way from Z to A
_HEADINGS = {  # by sheet: those by which its header is found, and the others that are read
    "nodes": (["city"], ["latitude", "longitude", "type"]),
    "links": (["node a", "node z"], ["distance", "cable id", "west distance", "west cable id"]),
    "service": (
        ["route id", "source", "destination"],
        ["path bandwidth", "routing: disjoint from", "routing: path", "routing: is loose?"],
    ),
}
_SERVICE_ATTRIBUTES = {"trx type": "TRX type", "mode": "Mode", "system: spacing": "spacing (GHz)"}


class _Row(NamedTuple):
    line: int
    cells: dict[str, str]  # those that are not empty, by their headings' keys


class _Sheet(NamedTuple):
    source: Source
    header_line: int
    headings: dict[str, str]  # as they are written, by their keys
    rows: list[_Row]


class _Span(NamedTuple):
    """A row of the sheet Links."""

    line: int
    a: str
    z: str
    east: Number
    west: Number
    cable: str


def recognizes(sheets: Mapping[str, str]) -> bool:
    """Return whether the workbook has GNPy's sheet Links, with "east" above its header, or its sheet Service."""
    texts = {title.strip().lower(): text for title, text in sheets.items()}
    links = _top_rows(texts.get("links", ""), "links")
    has_east = any(_key(cell).startswith("east") for cells in links[:-1] for cell in cells)
    service = _top_rows(texts.get("service", ""), "service")
    has_spacing = any(_key(cell) == "system: spacing" for cells in service for cell in cells)
    return has_east or has_spacing


def read(name: str, sheets: Mapping[str, str], draft: Draft) -> None:
    """Add the network and the services of a workbook to the draft. `sheets` has each sheet's CSV by its title."""
    used = {}
    unused = []
    for title, text in sheets.items():
        kind = title.strip().lower()
        if kind in _HEADINGS and kind not in used:
            draft.begin(f"{name}[{title}]", f"GNPy's {kind.capitalize()}")
            used[kind] = _sheet(text, kind, draft)
        else:
            unused.append(title)
    if "links" in used:
        _read_network(used.get("nodes"), used["links"], draft)
    elif "nodes" in used:
        raise InputError(f"{name}: this GNPy workbook has no sheet Links. Add it, or choose the sheet Service alone.")
    if "service" in used:
        _read_services(used["service"], draft)
    if unused:
        draft.notes.append(f"{name}: of a GNPy workbook, these sheets are not used: {some_of(unused)}.")


def _key(heading: str) -> str:
    """Return a heading in lower case, without any unit."""
    return re.sub(r"\s*\(.*", "", heading.strip().lower(), flags=re.DOTALL)


def _rows(text: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, ""))


def _top_rows(text: str, kind: str) -> list[list[str]]:
    """Return a sheet's rows up to and with its header, or none if it has no header of this kind."""
    needed, _ = _HEADINGS[kind]
    rows = []
    for cells in islice(_rows(text), _HEADER_WITHIN):
        rows.append(cells)
        if set(needed) <= set(map(_key, cells)):
            return rows
    return []


def _sheet(text: str, kind: str, draft: Draft) -> _Sheet:
    needed, _ = _HEADINGS[kind]
    top_rows = _top_rows(text, kind)
    if not top_rows:
        raise draft.fatal(1, f"found no header row. In a GNPy workbook, give this sheet {some_of(needed)}.")
    keys: list[str] = []
    for key in map(_key, top_rows[-1]):
        keys.append(_WEST + key if key and key in keys else key)
    rows = []
    for line, cells in islice(enumerate(_rows(text), 1), len(top_rows), None):
        row = {key: cell.strip() for key, cell in zip(keys, cells, strict=False) if key and cell.strip()}
        missing = [key for key in needed if key not in row]
        if not missing:
            rows.append(_Row(line, row))
        elif row:
            draft.fault(line, f"the row has no {quoted(missing[0])}. Fill it in, or delete the row.")
    return _Sheet(draft.source, len(top_rows), dict(zip(keys, top_rows[-1], strict=True)), rows)


def _note_unused_columns(sheet: _Sheet, kind: str, draft: Draft) -> None:
    needed, others = _HEADINGS[kind]
    filled = {key for row in sheet.rows for key in row.cells} - {*needed, *others, *_SERVICE_ATTRIBUTES}
    unused = dict.fromkeys(heading.strip() for key, heading in sheet.headings.items() if key in filled)
    if unused:
        draft.note(sheet.header_line, f"these columns are not used: {some_of(unused)}.")


def _read_network(nodes: _Sheet | None, links: _Sheet, draft: Draft) -> None:
    draft.source = links.source
    cities = {row.cells["city"]: row for row in nodes.rows} if nodes else None
    spans = _spans(links, cities, draft)
    spans_at: dict[str, list[_Span]] = defaultdict(list)
    for span in spans:
        spans_at[span.a].append(span)
        spans_at[span.z].append(span)
    roadms = _add_roadms(nodes, spans_at, draft) if nodes else list(spans_at)
    draft.source = links.source
    gnpy.add_links(_sections(roadms, spans, spans_at, draft), roadms, draft)
    _note_unused_columns(links, "links", draft)


def _spans(links: _Sheet, cities: Mapping[str, _Row] | None, draft: Draft) -> list[_Span]:
    if "km" not in links.headings.get("distance", "km").lower():
        raise draft.fatal(links.header_line, "the distances have another unit than GNPy's. Write 'Distance (km)'.")
    spans = []
    for line, cells in links.rows:
        with draft.on_line(line):
            for city in (cells["node a"], cells["node z"]):
                if cities is not None and city not in cities:
                    remedy = suggestion(city, cities) or " Add it there."
                    raise InputError(f"{quoted(city)} is not in the sheet Nodes.{remedy}")
            east = to_measure(cells.get("distance", _DEFAULT_DISTANCE), "length", None)
            west = to_measure(cells.get("west distance", east), "length", None)
            spans.append(_Span(line, cells["node a"], cells["node z"], east, west, cells.get("cable id", "")))
    unmeasured = [row.line for row in links.rows if "distance" not in row.cells]
    if unmeasured:
        message = f"{len(unmeasured):,} of the rows have no distance, which in GNPy is {_DEFAULT_DISTANCE} km."
        draft.note(unmeasured[0], message)
    return spans


def _add_roadms(nodes: _Sheet, spans_at: Mapping[str, Sequence[_Span]], draft: Draft) -> list[str]:
    """Add the ROADMs, and return their names. As in GNPy, so is any site that has other than two spans."""
    draft.source = nodes.source
    draft.sections.add("nodes")
    roadms = []
    passed = []
    for line, cells in nodes.rows:
        city = cells["city"]
        if cells.get("type", "").upper() == "ROADM" or len(spans_at.get(city, ())) != 2:
            roadms.append(city)
            draft.add("nodes", {"id": city, "lon": cells.get("longitude"), "lat": cells.get("latitude")}, line)
        else:
            passed.append(city)
    if passed:
        message = f"these sites are not of Type ROADM, so they are part of the links through them: {some_of(passed)}."
        draft.note(nodes.header_line, message)
    _note_unused_columns(nodes, "nodes", draft)
    return roadms


def _sections(
    roadms: Sequence[str], spans: Sequence[_Span], spans_at: Mapping[str, Sequence[_Span]], draft: Draft
) -> list[Section]:
    """Return the spans, joined from each ROADM to the next."""
    ends = set(roadms)
    waiting = set(spans)
    sections = []
    unequal = []
    for roadm in roadms:
        for first in spans_at.get(roadm, ()):
            if first not in waiting:
                continue
            site, chain = _follow(roadm, first, ends, spans_at)
            waiting -= {span for span, _ in chain}
            with exactly():
                out = sum(span.east if is_eastward else span.west for span, is_eastward in chain)
                back = sum(span.west if is_eastward else span.east for span, is_eastward in chain)
            if out != back:
                unequal.append(first.line)
            cables = tuple(span.cable for span, _ in chain if span.cable)
            sections.append(Section(first.line, roadm, site, max(out, back), cables))
    gnpy.note_unequal_lengths(unequal, draft)
    if waiting:
        draft.fault(min(waiting).line, "this ring has no ROADM. Give the Type ROADM to its sites that add traffic.")
    return sections


def _follow(
    site: str, span: _Span, roadms: set[str], spans_at: Mapping[str, Sequence[_Span]]
) -> tuple[str, list[tuple[_Span, bool]]]:
    """Return the next ROADM, and the spans that lead there, each with whether it is taken from A to Z."""
    chain = []
    while True:
        is_eastward = span.a == site
        chain.append((span, is_eastward))
        site = span.z if is_eastward else span.a
        if site in roadms:
            return site, chain
        one, other = spans_at[site]
        span = other if one == span else one


def _read_services(sheet: _Sheet, draft: Draft) -> None:
    draft.source = sheet.source
    requests = []
    groups = []
    for line, cells in sheet.rows:
        with draft.on_line(line):
            requests.append(_request(line, cells))
            groups.append([cells["route id"], *_names(cells.get("routing: disjoint from", ""))])
    gnpy.add_requests(requests, groups, draft)
    _note_unused_columns(sheet, "service", draft)


def _request(line: int, cells: Mapping[str, str]) -> Request:
    if "path bandwidth" not in cells:
        raise InputError("the service has no 'path bandwidth'. Give it in Gbit/s.")
    bandwidth, unit = to_rate(cells["path bandwidth"], "path bandwidth")
    return Request(
        line,
        cells["route id"],
        cells["source"],
        cells["destination"],
        bandwidth=converted(bandwidth, unit or gnpy.UNIT, gnpy.UNIT, "path bandwidth"),
        hops=[gnpy.site_of(hop) for hop in _names(cells.get("routing: path", ""))],
        is_strict=cells.get("routing: is loose?", "").lower() == "no",
        attributes={heading: cells.get(key) for key, heading in _SERVICE_ATTRIBUTES.items()},
    )


def _names(cell: str) -> list[str]:
    return [name.strip() for name in cell.split("|") if name.strip()]
