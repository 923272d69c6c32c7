"""The rows of a plan's table, by the names of its columns, whatever a person has put around them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from planner.formats import json_plan
from planner.formats.json_text import Document
from planner.formats.plan_tables.plan_columns import column_key
from planner.formats.tables.numerals import standard_numeral
from planner.formats.tables.table import Table
from planner.problem.errors import InputError, quoted, suggestion
from planner.problem.numbers import Number, to_amount
from planner.problem.plan import Plan

Note = Callable[[str], None]
Cells = dict[str, str]  # by column; a column that the table lacks is empty

_OWN = "(own)"  # in place of the name of a column that is the user's own


class Kind(NamedTuple):
    """The columns that a table needs, those that it may have, and the one before which the user's own stand."""

    needed: Sequence[str]
    known: Sequence[str]
    first_result: str

    def has_header(self, cells: Sequence[str]) -> bool:
        """Return whether a row has the headings that are needed."""
        return set(map(column_key, cells)) >= set(self.needed)


def kind_of(text: str, kinds: Sequence[Kind]) -> Kind | None:
    """Return the first of the kinds whose headings a table has, or None if it is of none."""
    try:
        header = Table(text, "", lambda cells: any(kind.has_header(cells) for kind in kinds), "").header
    except InputError:
        return None
    return next(kind for kind in kinds if kind.has_header(header))


def rows_of(text: str, name: str, kind: Kind, note: Note) -> Iterator[tuple[str, Cells]]:
    """Yield each row, after its file and line. A cell under no heading gets a note."""
    wanted = f"A plan in CSV needs the columns {', '.join(kind.needed)}."
    table = Table(text, name, kind.has_header, wanted)
    header = _columns_of(table, f"{name}:{table.header_line}", kind, note)
    noted = set()
    for line, cells in table:
        for position, cell in enumerate(cells):
            has_heading = position < len(header) and header[position]
            if cell and not has_heading and position not in noted:
                noted.add(position)
                note(f"{name}:{line}: column {position + 1} has no heading, so {quoted(cell)} is not used.")
        yield f"{name}:{line}", defaultdict(str, zip(header, cells, strict=False))


def _columns_of(table: Table, where: str, kind: Kind, note: Note) -> list[str]:
    """Return the names of a table's columns. One that is not known gets a note, unless it is among the user's own."""
    header = list(map(column_key, table.header))
    while not header[-1]:
        header.pop()
    known = set(map(column_key, kind.known))
    own_count = _count_own(table.header, kind.first_result)
    for position, column in enumerate(header):
        heading = table.header[position]
        if position < own_count:
            if column not in known or column in header[position + 1 :]:
                header[position] = _OWN
        elif column in known and column in header[:position]:
            raise InputError(f"{where}: column {quoted(heading)} is given twice. Keep one.")
        elif column and column not in known:
            note(f"{where}: column {quoted(heading)} is not used.{suggestion(column, kind.known)}")
    return header


def _count_own(header: list[str], first_result: str) -> int:
    """Return how many columns stand before the plan's results. Of two with that name, the plan's is in lower case."""
    if first_result in header:
        return header.index(first_result)
    columns = list(map(column_key, header))
    return columns.index(first_result) if first_result in columns else 0


@contextmanager
def located(where: str) -> Iterator[None]:
    """Put a file and a line before the block's error."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def context_in(cells: Cells, where: str, earlier: Plan | None, note: Note) -> Plan | None:
    """Return the plan that a row's context begins, or with none the `earlier` one. The two may not differ."""
    if not cells["context"]:
        return earlier
    found = _context(cells["context"], where, note)
    if earlier not in (None, found):
        raise InputError(f"{where}: the context differs from that of an earlier row. Keep one.")
    return found


def _context(cell: str, where: str, note: Note) -> Plan:
    try:
        members = Document(cell, "").members
    except InputError:
        raise InputError(f"{where}: the context is {quoted(cell)}, which is no JSON object. Write it again.") from None
    listed = members.keys() & {"routes", "rejected"}
    if listed:
        raise InputError(f"{where}: the context has {min(listed)}. Give each a row.")
    return json_plan.to_plan({"status": "feasible"} | members, lambda member, entry: where, note)


def amount_in(cell: str, name: str) -> Number:
    """Return a number with a decimal point, or with a decimal comma that cannot be taken for anything else."""
    return to_amount(standard_numeral(cell, "", name), name)
