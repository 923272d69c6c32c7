"""Writing an ``.xlsx`` workbook. No cell is a formula, and each reads back as the text that it was made from."""

import csv
import io
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from datetime import date
from functools import cache, partial
from typing import Any, NamedTuple

from planner.formats.excel.number_formats import DIGITS, numeral
from planner.formats.tables.table import unguard
from planner.problem.errors import InputError
from planner.problem.field_rules import NAME_LISTS

# Excel's own limits.
_MOST_ROWS = 1_048_576
_MOST_COLUMNS = 16_384
_LONGEST_CELL = 32_767  # characters
_LONGEST_GENERAL = 11  # digits; a longer whole number is shown with an exponent, unless it has a format

_NARROWEST, _WIDEST, _MARGIN = 6, 60, 4  # characters; the margin is for the filter's button
_ROWS_MEASURED = 200
_ADDED_COLOUR = "#DDEBF7"
_PLAN_TEXT_COLUMNS = ("demand", "link", "nodes", "links", "reason", "backup_nodes", "backup_links", "worst_period")
_TEXT_COLUMNS = frozenset({"id", "source", "target", "service", *NAME_LISTS, *_PLAN_TEXT_COLUMNS})
# A number with no zero to lose at either end, and with any currency, percent sign or unit of bit rate.
_NUMBER = re.compile(r"([$€£]?)(-?(?:0|[1-9][0-9]*)(?:\.[0-9]*[1-9])?)(%| ?[$€£]| [kKMGT]?(?:bps|bit/s|b/s))?")
_DATE = re.compile(r"2[0-9]{3}-[0-9]{2}-[0-9]{2}")


class Grid(NamedTuple):
    """A table of texts.

    Attributes:
        header, rows: Its headings, and the rows under them.
        added: The headings of the columns that the planner has added to the user's.
        shares: The headings of the columns whose numbers are shown as percentages.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    added: Collection[str] = ()
    shares: Collection[str] = ()


def write(tables: Mapping[str, bytes]) -> bytes:
    """Return a workbook with a sheet for each CSV table, by its title."""
    return write_grids({title: _grid_of(table) for title, table in tables.items()})


def write_grids(grids: Mapping[str, Grid]) -> bytes:
    """Return a workbook with a sheet for each grid, by its title. Names such as 007 and 1.10 stay text."""
    from xlsxwriter import Workbook

    out = io.BytesIO()
    with Workbook(out, {"in_memory": True}) as book:
        format_of = cache(lambda code: book.add_format({"num_format": code}))
        for title, grid in grids.items():
            _require_room(grid)
            sheet = book.add_worksheet(title)
            _write_header(book, sheet, grid)
            _write_rows(sheet, grid, format_of)
    return out.getvalue()


def _grid_of(table: bytes) -> Grid:
    reader = csv.reader(io.StringIO(table.decode("utf-8-sig"), ""))
    header, *rows = ([unguard(cell) for cell in row] for row in reader)
    return Grid(header, rows)


def _require_room(grid: Grid) -> None:
    longest = max(max(map(len, row), default=0) for row in (grid.header, *grid.rows))
    if len(grid.rows) >= _MOST_ROWS or len(grid.header) > _MOST_COLUMNS or longest > _LONGEST_CELL:
        raise InputError("a sheet cannot hold so many rows or columns, or so long a cell. Write CSV or JSON.")


def _write_header(book: Any, sheet: Any, grid: Grid) -> None:
    own = book.add_format({"bold": True})
    added = book.add_format({"bold": True, "bg_color": _ADDED_COLOUR})
    sample = grid.rows[:_ROWS_MEASURED]
    for column, heading in enumerate(grid.header):
        sheet.write_string(0, column, heading, added if heading in grid.added else own)
        longest = max((len(row[column]) + 1 for row in sample if column < len(row)), default=0)
        sheet.set_column(column, column, min(max(_NARROWEST, len(heading) + _MARGIN, longest), _WIDEST))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(grid.rows), len(grid.header) - 1)


def _write_rows(sheet: Any, grid: Grid, format_of: Callable[[str], object]) -> None:
    writers = []
    for heading in grid.header:
        if heading in _TEXT_COLUMNS:
            writers.append(sheet.write_string)
        elif heading in grid.shares:
            writers.append(partial(_write_share, sheet, format_of("0.0%")))
        else:
            writers.append(partial(_write_value, sheet, format_of))
    for row_number, row in enumerate(grid.rows, 1):
        for column, cell in enumerate(row):
            if cell:
                writers[column](row_number, column, cell)


def _write_share(sheet: Any, percentage: object, row: int, column: int, cell: str) -> None:
    sheet.write_number(row, column, float(cell), percentage)


def _write_value(sheet: Any, format_of: Callable[[str], object], row: int, column: int, cell: str) -> None:
    """Write a number or a date as one, so that it can be summed and sorted, and anything else as text."""
    found = _NUMBER.fullmatch(cell)
    if found and len(found[2]) <= DIGITS:
        currency, digits, suffix = found.groups("")
        if suffix == "%" and not currency:
            code = "0.0#####%" if "." in digits else "0%"
            sheet.write_number(row, column, float(numeral(float(digits), -2)), format_of(code))
        elif currency or suffix:
            sheet.write_number(row, column, float(digits), format_of(_code(currency, suffix)))
        elif len(digits) > _LONGEST_GENERAL and digits.isdigit():
            sheet.write_number(row, column, float(digits), format_of("0"))
        else:
            sheet.write_number(row, column, float(digits))
        return
    if _DATE.fullmatch(cell):
        with suppress(ValueError):
            sheet.write_datetime(row, column, date.fromisoformat(cell), format_of("yyyy-mm-dd"))
            return
    sheet.write_string(row, column, cell)


def _code(before: str, after: str) -> str:
    """Return the number format that shows a number in full between two texts."""
    return f'"{before}"General"{after}"'.replace('""', "")
