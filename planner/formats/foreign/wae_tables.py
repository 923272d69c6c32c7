"""The tables of a Cisco WAE plan file in text: a title such as ``<Nodes>``, a header, and rows, all split at tabs."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from planner.formats.draft import Draft
from planner.formats.foreign.other_tools import some_of
from planner.problem.errors import InputError, quoted

_TITLE = re.compile(r'[ \t]*"?<(\w+)>"?[\s,;"]*')
# Comments may come first. The header under the title is what tells this from XML.
_OPENING = re.compile(r'(?:[\s,;"]*+#.*\n)*+[\s,;"]*+<\w+>["\t ,;]*+\n(?:[\s,;"]*+#.*\n)*+[\s,;"]*+\w[^<\n]*+(\n|$)')
_OPENING_WITHIN = 10_000  # characters
_KNOWN_TITLE = re.compile(r"<(Network|Nodes|Circuits|Demands|LSPs)>", re.IGNORECASE)
_TRAFFIC = ("Demands", "LSPs", "LSPPaths")
_TRUE = ("t", "true")
_FALSE = ("f", "false")


class Row(NamedTuple):
    """A row, with the cells that are not empty by their headings in lower case."""

    line: int
    cells: dict[str, str]
    asked: set[str]  # the table's headings that a reader has looked under

    def get(self, heading: str) -> str | None:
        """Return a cell, or None if it is empty."""
        self.asked.add(heading.lower())
        return self.cells.get(heading.lower())

    def need(self, heading: str) -> str:
        """Return a cell, and refuse an empty one."""
        cell = self.get(heading)
        if cell is None:
            raise InputError(f"the row has no {heading}. Fill it in, or delete the row.")
        return cell

    def flag(self, heading: str, *, default: bool = False) -> bool:
        """Return a cell that holds T or F."""
        cell = self.get(heading)
        if cell is not None and cell.lower() not in (*_TRUE, *_FALSE):
            raise InputError(f"{heading} is {quoted(cell)}. Use T or F.")
        return default if cell is None else cell.lower() in _TRUE

    def is_up(self) -> bool:
        """Return whether the row's object is active and has not failed."""
        has_failed = self.flag("Failed")
        return self.flag("Active", default=True) and not has_failed

    def names(self, heading: str) -> list[str]:
        """Return the entries of a cell that holds a list."""
        return re.findall(r"[^,;\s]+", self.get(heading) or "")

    def attributes(self, *headings: str) -> dict[str, str | None]:
        """Return these cells by their headings."""
        return {heading: self.get(heading) for heading in headings}


@dataclass
class _Table:
    title: str
    header: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    asked: set[str] = field(default_factory=set)
    is_used: bool = False


def recognizes(text: str) -> bool:
    """Return whether the text begins with the title and the header of a table, and has one that WAE's plans have."""
    return bool(_OPENING.match(text[:_OPENING_WITHIN])) and bool(_KNOWN_TITLE.search(text))


class Tables:
    """A plan's tables. It keeps track of what is read, so that the rest can be noted."""

    def __init__(self, text: str, draft: Draft) -> None:
        self._draft = draft
        self._tables: dict[str, _Table] = {}
        table = _Table("")
        separator = _separator(text)
        for line, row in enumerate(text.split("\n"), 1):
            if title := _TITLE.fullmatch(row):
                table = self._tables.setdefault(title[1].lower(), _Table(title[1]))
                table.header = []
                continue
            cells = _cells(row, separator)
            if not any(cells) or cells[0].startswith("#"):
                continue
            if not table.header:
                table.header = cells
            elif any(cells[len(table.header) :]):
                draft.fault(line, f"the row has more cells than the header of <{table.title}>. Remove the others.")
            else:
                filled = {heading.lower(): cell for heading, cell in zip(table.header, cells, strict=False) if cell}
                table.rows.append(Row(line, filled, table.asked))

    def has(self, title: str) -> bool:
        """Return whether the plan has this table, with a row or more."""
        return bool(self.rows(title))

    def rows(self, title: str) -> list[Row]:
        """Return the rows of a table. A table that is absent has none."""
        table = self._tables.get(title.lower(), _Table(title))
        table.is_used = True
        return table.rows

    def note_unused(self) -> None:
        """Note the tables and the columns that hold something and were not read."""
        # A note names only the first few, so those that a collector or a plot has filled come last.
        filled = [table for table in self._tables.values() if table.rows]
        filled.sort(key=lambda table: (table.title.startswith(("NetInt", "Plot")), table.title not in _TRAFFIC))
        parts = []
        if titles := [table.title for table in filled if not table.is_used]:
            parts.append(f"the tables {some_of(titles)}")
        if columns := [column for table in filled if table.is_used for column in _unused_columns(table)]:
            parts.append(f"the columns {some_of(columns)}")
        if parts:
            self._draft.note(1, f"these are not used: {'; '.join(parts)}.")


def _unused_columns(table: _Table) -> Iterator[str]:
    filled = {heading for row in table.rows for heading in row.cells} - table.asked
    return (f"{table.title}.{heading}" for heading in table.header if heading.lower() in filled)


def _separator(text: str) -> str:
    """Return a tab, unless a spreadsheet has saved the file again with its own separator."""
    match = re.search(r'^"?(?:Name|Property|Node)"?([\t,;])', text, re.IGNORECASE | re.MULTILINE)
    return match[1] if match else "\t"


def _cells(row: str, separator: str) -> list[str]:
    """Return a row's cells. WAE does not quote them, but a spreadsheet may."""
    try:
        cells = next(csv.reader([row], delimiter=separator, strict=True)) if '"' in row else row.split(separator)
    except csv.Error:
        cells = row.split(separator)
    return [cell.strip() for cell in cells]
