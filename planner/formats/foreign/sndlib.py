"""SNDlib's network file, in its native format. The XML reader hands on its content as the same rows."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

from msgspec.structs import replace

from planner.formats.draft import Draft
from planner.formats.foreign.sndlib_fields import Fields, fields_of
from planner.formats.foreign.sndlib_text import file_type, lines_of, words_of
from planner.problem.errors import InputError, quoted
from planner.problem.numbers import exactly, plain
from planner.problem.records import Demand, Link

_SECTION = re.compile(r"^\s*(META|NODES|LINKS|DEMANDS|ADMISSIBLE_PATHS)\s*\(\s*(\)\s*)?$", re.IGNORECASE)
_UNIT = re.compile(r"unit *= *([KMG])BITPERSEC", re.IGNORECASE)
_TIME = re.compile(r"time\s*=\s*(.+)", re.IGNORECASE)
_PLAIN_FIELDS = {"id", "source", "target", "bandwidth"}
_LONGEST_PREAMBLE = 100_000  # characters of comments before the first section


class Row(NamedTuple):
    """One row of a section, such as "LINKS"."""

    section: str
    line: int
    text: str


def recognizes(text: str) -> bool:
    """Return whether the text begins with SNDlib's title, or with one of its sections."""
    if file_type(text) is not None:
        return True
    _, first_row = next(lines_of(text[:_LONGEST_PREAMBLE]), (0, ""))
    return bool(_SECTION.match(first_row))


def read(text: str, draft: Draft) -> None:
    """Add a network file, or a demand matrix, to the draft."""
    stated = file_type(text)
    if stated is not None and stated.lower() != "network":
        raise draft.fatal(1, f"this is an SNDlib {quoted(stated)} file. Pass a network file.")
    read_rows(_rows(text, draft), draft)


def read_rows(rows: Iterable[Row], draft: Draft, to_name: Callable[[str], str] = str) -> None:
    """Add the rows to the draft. `to_name` turns a word into an id. Demands with no links are a demand matrix."""
    unused: dict[str, int] = {}  # each note about what is not used, with the first line that it is true of
    found: dict[str, list[tuple[int, Fields]]] = {"NODES": [], "LINKS": [], "DEMANDS": []}
    path_rows: list[Row] = []
    uses_paths = draft.rules.get("ADMISSIBLE_PATH_MODEL") == "EXPLICIT_LIST"

    def note_once(line: int, message: str) -> None:
        unused.setdefault(message, line)

    for row in rows:
        if row.section == "META":
            if unit := _UNIT.fullmatch(row.text):
                draft.source.unit = f"{unit[1].upper()}bit/s"
            elif time := _TIME.fullmatch(row.text):
                draft.source.time = time[1]
            continue
        if row.section == "ADMISSIBLE_PATHS":
            if uses_paths:
                path_rows.append(row)
            else:
                note_once(row.line, "admissible paths are not used, since no model file asks for them.")
            continue
        try:
            fields = fields_of(row.section, row.text, draft.rules, partial(note_once, row.line))
        except InputError as error:
            draft.fault(row.line, str(error))
            continue
        if to_name is not str:
            fields |= {key: to_name(str(fields[key])) for key in ("id", "source", "target") if key in fields}
        found[row.section].append((row.line, fields))
    links = found["LINKS"]
    _add_nodes(found["NODES"], draft, is_of_series=draft.selection.periods and not links)
    _add_demands(found["DEMANDS"], draft)
    if links:
        _add_links(links, draft)
    else:
        draft.source.is_matrix = True
    draft.source.taken_for = "an SNDlib network" if links else "an SNDlib demand matrix"
    if uses_paths:
        _add_paths(path_rows, draft, to_name)
    for message, line in unused.items():
        draft.note(line, message)


def note_installed_setup_costs(draft: Draft) -> None:
    """Tell of the set-up costs that SNDlib charges for links which have capacity already, and `expand` does not."""
    if draft.rules.get("FIXED_CHARGE_MODEL") != "YES":
        return
    links = draft.records["links"]
    costs = {position: link.setup_cost for position, link in enumerate(links) if link.capacity and link.setup_cost}
    if costs:
        with exactly():
            total = plain(sum(costs.values()))
        draft.notes.append(
            f"{draft.where('links', min(costs))}: the set-up cost of installed links, {total} in all, is not used. "
            "SNDlib adds it to the cost of every solution."
        )


def _rows(text: str, draft: Draft) -> Iterator[Row]:
    """Yield the rows between the opening and the closing bracket of each section."""
    lines = lines_of(text)
    for line, row in lines:
        heading = _SECTION.match(row)
        if heading is None:
            raise draft.fatal(line, f"{quoted(row)} is outside any section. Begin one with, say, 'LINKS ('.")
        section = heading[1].upper()
        if section != "LINKS":  # A demand matrix has that section too, but empty.
            draft.sections.add(section.lower())
        draft.source.has_demands |= section == "DEMANDS"
        is_closed_at_once = bool(heading[2])
        if not is_closed_at_once:
            yield from _section_rows(section, line, lines, draft)


def _section_rows(section: str, first_line: int, lines: Iterator[tuple[int, str]], draft: Draft) -> Iterator[Row]:
    """Yield rows from `lines`, up to the bracket that closes the section."""
    depth = 1
    for line, row in lines:
        if section == "ADMISSIBLE_PATHS":  # Only its entries may span lines.
            depth += row.count("(") - row.count(")")
        elif row == ")":
            depth = 0
        if depth <= 0:
            return
        yield Row(section, line, row)
    raise draft.fatal(first_line, f"section {section} is never closed. Add ')', or get the whole file.")


def _add_nodes(nodes: list[tuple[int, Fields]], draft: Draft, *, is_of_series: bool) -> None:
    """Add the nodes. Each matrix of a series lists them again, and together they would pass the limit on nodes."""
    known = {node.id for node in draft.records["nodes"]} if is_of_series else set()
    for line, fields in nodes:
        if fields["id"] not in known:
            draft.add("nodes", fields, line)


def _add_demands(demands: list[tuple[int, Fields]], draft: Draft) -> None:
    """Add the demands: at once if all are plain, since their values are then checked already."""
    if demands and all(fields.keys() == _PLAIN_FIELDS for _, fields in demands):
        columns = {name: [fields[name] for _, fields in demands] for name in _PLAIN_FIELDS}
        draft.add_columns("demands", columns, [line for line, _ in demands])
        return
    for line, fields in demands:
        draft.add("demands", fields, line)


def _add_links(links: list[tuple[int, Fields]], draft: Draft) -> None:
    draft.sections.add("links")
    # Most files price no routing at all, which is not the same as a free link among priced ones.
    is_priced = any(fields["cost"] for _, fields in links)
    for line, fields in links:
        if not is_priced:
            del fields["cost"]
        if not fields["capacity"]:
            draft.zero_is_no_capacity.add(len(draft.records["links"]))
        draft.add("links", fields, line)


def _add_paths(rows: list[Row], draft: Draft, to_name: Callable[[str], str]) -> None:
    """Give each demand of this file its admissible paths."""
    paths = _paths_by_demand(rows, to_name)
    line = rows[0].line if rows else 1
    demands = draft.records["demands"]
    links = {link.id: link for link in draft.records["links"]}
    is_undirected = draft.rules.get("DEMAND_MODEL") == "UNDIRECTED"
    for position, demand in enumerate(demands):
        if draft.origins["demands"][position] is not draft.source:
            continue
        if demand.id not in paths:
            draft.fault(line, f"demand {quoted(demand.id)} has no admissible path. List one, or use ALL_PATHS.")
        listed = paths.pop(demand.id, [])
        if is_undirected:
            listed = [_from_source(path, demand, links) for path in listed]
        demands[position] = replace(demand, paths=listed)
    for stray in paths:
        draft.fault(line, f"paths are listed for {quoted(stray)}, which is no demand. Correct the name.")


def _paths_by_demand(rows: list[Row], to_name: Callable[[str], str]) -> dict[str, list[list[str]]]:
    """Return the paths of entries like ``demand ( path ( link ... ) ... )``, each over any number of lines."""
    among_paths = 1  # the depths of brackets
    among_links = 2
    paths: dict[str, list[list[str]]] = {}
    depth = 0
    demand = ""
    for row in rows:
        for word in words_of(row.text):
            if word == "(":
                depth += 1
                if depth == among_links:
                    paths.setdefault(demand, []).append([])
            elif word == ")":
                depth -= 1
            elif depth == among_paths:
                continue  # A path's own name is not kept.
            elif depth and demand in paths:
                paths[demand][-1].append(to_name(word))
            else:
                demand = to_name(word)
    return paths


def _from_source(path: list[str], demand: Demand, links: Mapping[str, Link]) -> list[str]:
    """Return a path of an undirected demand from its source. The file may list it from either end."""
    first = links.get(path[0]) if path else None
    is_reversed = first is not None and demand.source not in (first.source, first.target)
    return path[::-1] if is_reversed else path
