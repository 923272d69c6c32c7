"""The rows of a table that are no records: a row of units, totals, a repeated header, and those that do not count."""

import re
from collections import Counter
from collections.abc import Sequence

from planner.formats.draft import Draft
from planner.formats.tables.grid import Grid, positions_of
from planner.problem.errors import InputError, quoted
from planner.problem.numbers import exactly
from planner.problem.phrases import listed
from planner.problem.quantities import MEASURE_FIELDS, RATE_FIELDS, rate_unit, to_rate
from planner.problem.statuses import row_filter
from planner.problem.units import conversion, measure_factor
from planner.problem.vocabulary import Meaning

# By section: the fields that no row may lack.
NEEDED = {"nodes": ("id",), "links": ("source", "target"), "demands": ("source", "target"), "vpns": ("id", "node")}

_TOTAL = re.compile(
    r"(?<![^\W_])(sub-?|grand ?)?(totals?|totale|totaal|sum|summe|gesamt|итого)(?![^\W_])", re.IGNORECASE
)
_RULE = re.compile(r":?[-=]{3,}:?|")
_ENDS = ("source", "target", "node")
_FEWEST_SUMMED = 2  # rows


def is_total(cell: str) -> bool:
    """Return whether a cell is just a word such as ``Total``."""
    return bool(_TOTAL.fullmatch(cell.rstrip(": ")))


def take_row_of_units(grid: Grid, columns: list[Meaning], draft: Draft) -> None:
    """If the first row has units in place of numbers, give them to its columns and drop it."""
    if not grid.lines:
        return
    cells = [cell.strip("()[] ") for cell in grid.row(0)]
    quantities = [at for at, column in enumerate(columns) if column.field in (*RATE_FIELDS, *MEASURE_FIELDS)]
    with_units = [at for at in quantities if _is_unit(columns[at], cells[at])]
    if not with_units or any(re.search("[0-9]", cells[at]) for at in quantities):
        return
    line = grid.lines[0]
    for at in quantities:
        column = columns[at]
        if not re.search(r"\w", cells[at]) or (column.is_given and column.unit):
            continue
        if column.unit and not column.has_netbox_unit and not _is_same_unit(column, cells[at]):
            raise draft.fatal(line, f"{quoted(cells[at])} stands under {quoted(column.heading)}. Keep one unit.")
        columns[at] = column._replace(unit=cells[at])
    units = listed([f"{quoted(columns[at].heading)} in {columns[at].unit}" for at in with_units])
    draft.note(line, f"this row is taken for units: {units}.")
    grid.drop([0])


def drop_layout_rows(grid: Grid, header: Sequence[str], columns: Sequence[Meaning], section: str, draft: Draft) -> None:
    """Drop the rows of totals, and those that repeat the header, with a note. Rules of dashes need none."""
    needed = [at for at, column in enumerate(columns) if column.field in NEEDED[section]]
    totals = []
    repeats = []
    rules = []
    for position in _unlike_records(grid, header, needed):
        row = grid.row(position)
        if sum(map(bool, row)) > 1 and row == list(header[: len(row)]):
            repeats.append(position)
        elif sum(map(bool, row)) > 1 and all(map(_RULE.fullmatch, row)):
            rules.append(position)
        elif _lacks_a_name([row[at] for at in needed]) and _sums_up(grid, position, columns):
            totals.append(position)
    for positions, what in ((totals, "a row of totals"), (repeats, "the header again")):
        if positions:
            others = f", as are {len(positions) - 1:,} more" if len(positions) > 1 else ""
            draft.note(grid.lines[positions[0]], f"this is {what}, and is left out{others}.")
    grid.drop([*totals, *repeats, *rules])


def drop_rows_that_do_not_count(grid: Grid, columns: Sequence[Meaning], section: str, draft: Draft, line: int) -> None:
    """Drop the rows that ``--where`` or their status leaves out, with notes under the header's `line`."""
    header = [column.heading for column in columns]
    filters = [row_filter(column, header, section, draft.heading_options) for column in columns]
    for rows, cells in zip(filters, grid.columns, strict=True):
        if rows is not None:
            rows.meet(set(cells))
    for rows, cells in zip(filters, grid.columns, strict=True):
        if rows is None:
            continue
        kept = {cell for cell, count in Counter(cells).items() if rows.keeps(cell, count)}
        for note in rows.notes():
            draft.note(line, note)
        if not kept.issuperset(cells):
            _remember_left_out(grid, positions_of(cells, set(cells) - kept), columns, section, draft)
            grid.keep(list(map(kept.__contains__, cells)))


def _remember_left_out(grid: Grid, rows: list[int], columns: Sequence[Meaning], section: str, draft: Draft) -> None:
    """Record the names of rows that are left out, since other rows may refer to them."""
    for column, cells in zip(columns, grid.columns, strict=True):
        if column.field == "id":
            draft.left_out[section].update(cells[row] for row in rows)
        elif section == "links" and column.field in NEEDED[section]:
            draft.left_out["ends"].update(cells[row] for row in rows)


def _is_unit(column: Meaning, cell: str) -> bool:
    if column.field in RATE_FIELDS:
        return rate_unit(cell) == cell
    return measure_factor(str(column.field), cell) is not None


def _is_same_unit(column: Meaning, unit: str) -> bool:
    if column.field in RATE_FIELDS:
        return conversion(str(column.unit), unit) == 1
    return measure_factor(str(column.field), unit) == measure_factor(str(column.field), str(column.unit))


def _unlike_records(grid: Grid, header: Sequence[str], needed: Sequence[int]) -> list[int]:
    """Return the rows in which a name that every record needs is missing, or is a heading, a rule or a total."""
    positions: set[int] = set()
    for at in needed:
        cells = grid.columns[at]
        odd = {cell for cell in set(cells) if cell == header[at] or _RULE.fullmatch(cell) or is_total(cell)}
        positions.update(positions_of(cells, odd))
    return sorted(positions)


def _lacks_a_name(names: Sequence[str]) -> bool:
    """Return whether a row cannot be a record. One that joins a site called Total to another can."""
    return not all(names) or (len(names) > 1 and all(map(is_total, names)))


def _sums_up(grid: Grid, position: int, columns: Sequence[Meaning]) -> bool:
    """Return whether a row with a name missing says that it is a total, or is the last and sums the rates."""
    row = grid.row(position)
    fields = [column.field for column in columns]
    has_an_end = any(
        cell and not _TOTAL.search(cell) for field, cell in zip(fields, row, strict=True) if field in _ENDS
    )
    if has_an_end:
        return False
    if any(map(_TOTAL.search, row)):
        return True
    rates = [cells for field, cells in zip(fields, grid.columns, strict=True) if field in RATE_FIELDS]
    if not rates or position != len(grid.lines) - 1 or position < _FEWEST_SUMMED:
        return False
    try:
        *parts, total = (to_rate(cell or "0", "")[0] for cell in rates[0])
    except InputError:
        return False
    with exactly():
        return bool(total) and sum(parts) == total
