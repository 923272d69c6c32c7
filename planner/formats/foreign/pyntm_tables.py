"""The tables of pyNTM's model file. pyNTM reads them by position, so a header may be short or misspelt."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

from planner.formats.draft import Draft
from planner.formats.foreign.other_tools import some_of
from planner.problem.errors import quoted

Row = tuple[int, dict[str, str]]  # a line, and its cells by their columns

_EMPTY_CELLS = ("", "''")
_FORMER_NAMES = {"address": "circuit_id"}


class _Layout(NamedTuple):
    columns: tuple[str, ...]
    needed: int  # how many of the first columns each row must fill
    key: tuple[str, ...]  # pyNTM disregards a row that agrees with an earlier one in these


_LAYOUTS = {
    "INTERFACES_TABLE": _Layout(
        (
            *("node_object_name", "remote_node_object_name", "name", "cost", "capacity"),
            *("circuit_id", "rsvp_enabled", "percent_reservable_bandwidth"),
        ),
        needed=5,
        key=("node_object_name", "name"),
    ),
    "NODES_TABLE": _Layout(("name", "lon", "lat", "igp_shortcuts_enabled"), needed=1, key=()),
    "DEMANDS_TABLE": _Layout(("source", "dest", "traffic", "name"), needed=3, key=("source", "dest", "name")),
    "RSVP_LSP_TABLE": _Layout(
        ("source", "dest", "name", "configured_setup_bw", "manual_metric"), needed=3, key=("source", "dest", "name")
    ),
}


def tables_of(text: str, draft: Draft) -> dict[str, list[Row]]:
    """Return the rows of each table, by its title."""
    tables: dict[str, list[Row]] = {title: [] for title in _LAYOUTS}
    separator = _separator(text)
    title = ""
    columns: list[str] = []
    unused: dict[str, int] = {}
    above = []
    for line, row in enumerate(text.split("\n"), 1):
        cells = _cells(row.strip(), separator)
        if not cells:
            continue
        if cells[0].rstrip(",;") in tables:
            title = cells[0].rstrip(",;")
            columns = []
        elif not title:
            above.append(line)
        elif not columns:
            columns = _columns(cells, _LAYOUTS[title])
            unused |= {name: line for name in columns if name not in _LAYOUTS[title].columns}
        elif fields := _fields(cells, columns, _LAYOUTS[title]):
            tables[title].append((line, fields))
        else:
            layout = _LAYOUTS[title]
            needed = ", ".join(layout.columns[: layout.needed])
            draft.fault(line, f"the row is {quoted(row)}. Give it {needed}, and at most {len(columns)} cells.")
    if above:
        draft.note(above[0], "what stands above the first table is not used.")
    if unused:
        draft.note(min(unused.values()), f"these columns are not used: {some_of(unused)}.")
    return {title: _without_repeats(rows, _LAYOUTS[title].key, draft) for title, rows in tables.items()}


def _separator(text: str) -> str:
    """Return a tab, unless a spreadsheet has saved the file again with its own separator."""
    match = re.search(r'INTERFACES_TABLE\W*\w+"?([,;])', text)
    return match[1] if match else "\t"


def _cells(row: str, separator: str) -> list[str]:
    """Return a row's cells, without the empty ones at its end. A row with no separator is split at spaces."""
    delimiter = separator if separator in row else " "
    try:
        raw_cells = next(csv.reader([row], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [row]
    if len(raw_cells) == 1:  # A spreadsheet may have taken the whole row for one cell, and quoted it.
        raw_cells = raw_cells[0].split("\t")
    cells = [cell.strip() for cell in raw_cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _columns(header: Sequence[str], layout: _Layout) -> list[str]:
    """Return what each position holds: the column that the header names there, or else pyNTM's next one."""
    names = []
    for cell in header:
        words = [_FORMER_NAMES.get(word, word) for word in re.sub(r"\(.*?\)", "", cell.lower()).split()]
        names += words if words and words[0] in layout.columns else [cell]
    # Only a header that names it has the column of circuits.
    unnamed = [name for name in layout.columns if name not in names and name != "circuit_id"]
    columns = [unnamed.pop(0) if name not in layout.columns and unnamed else name for name in names]
    return columns + unnamed


def _fields(cells: Sequence[str], columns: Sequence[str], layout: _Layout) -> dict[str, str]:
    """Return a row's cells by their columns, or nothing if it has too few or too many."""
    if len(cells) < layout.needed:  # Spaces stand for some of its tabs.
        cells = [word for cell in cells for word in cell.split() or [""]]
    fields = {name: cell for name, cell in zip(columns, cells, strict=False) if cell not in _EMPTY_CELLS}
    is_whole = all(name in fields for name in layout.columns[: layout.needed])
    return fields if is_whole and len(cells) <= len(columns) else {}


def _without_repeats(rows: list[Row], key: Sequence[str], draft: Draft) -> list[Row]:
    if not key:
        return rows
    firsts: dict[tuple[str | None, ...], Row] = {}
    repeats = []
    for line, fields in rows:
        if firsts.setdefault(tuple(map(fields.get, key)), (line, fields))[0] != line:
            repeats.append(line)
    if repeats:
        message = f"{len(repeats):,} of the rows repeat the {', '.join(key)} of another, and are left out as in pyNTM."
        draft.note(repeats[0], message)
    return list(firsts.values())
