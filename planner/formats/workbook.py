"""Excel workbooks. Each sheet is read as the CSV that it would be saved as, and written with no cell a formula."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from planner.formats import xlsx_archive
from planner.formats.table import unguard
from planner.problem.errors import InputError, quoted
from planner.problem.field_rules import NAME_LISTS

_XLSX_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
# Excel's own limits.
_MOST_ROWS = 1_048_576
_LONGEST_CELL = 32_767  # characters
_DIGITS = 15

_COLUMN_WIDTH = 16  # characters
_NUMERAL = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?")
_PLAN_TEXT_COLUMNS = ("demand", "link", "nodes", "links", "reason", "backup_nodes", "backup_links")
_TEXT_COLUMNS = ("id", "source", "target", *NAME_LISTS, *_PLAN_TEXT_COLUMNS)


def recognizes(data: bytes) -> bool:
    """Return whether a file begins as an ``.xlsx`` or an ``.xls`` workbook does."""
    return data.startswith((_XLSX_SIGNATURE, _XLS_SIGNATURE))


def sheets(data: bytes, name: str) -> Iterator[tuple[str, str]]:
    """Yield the title and the text of each sheet that is not empty."""
    from python_calamine import CalamineWorkbook

    try:
        if data.startswith(_XLSX_SIGNATURE):
            xlsx_archive.hold_limits(data, name)
            data = xlsx_archive.with_faults_as_text(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        tables = [(title, _rows_of(book, title)) for title in book.sheet_names]
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A damaged file can make the reader panic, which is no Exception.
        raise InputError(f"{name}: this is no workbook that can be read ({quoted(error)}). Save it again.") from None
    for title, rows in tables:
        out = io.StringIO()
        csv.writer(out, lineterminator="\n").writerows([_text(cell) for cell in row] for row in rows)
        text = out.getvalue()
        if text.strip(',"\n '):
            yield title, text


def _rows_of(book: Any, title: str) -> list[list[object]]:
    """Return a sheet's rows from its first on, so that a row's position is its line."""
    rows: list[list[object]] = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
    return rows


def write(tables: Mapping[str, bytes]) -> bytes:
    """Return a workbook with a sheet for each CSV table. Names stay text, even if they look like numbers."""
    from xlsxwriter import Workbook

    out = io.BytesIO()
    with Workbook(out, {"in_memory": True}) as book:
        for title, table in tables.items():
            _add_sheet(book, title, table)
    return out.getvalue()


def _add_sheet(book: Any, title: str, table: bytes) -> None:
    sheet = book.add_worksheet(title)
    header, *rows = csv.reader(io.StringIO(table.decode(), ""))
    if len(rows) >= _MOST_ROWS or any(len(cell) > _LONGEST_CELL for row in rows for cell in row):
        raise InputError("a sheet cannot hold so many rows, or so long a cell. Write CSV or JSON.")
    sheet.write_row(0, 0, header, book.add_format({"bold": True}))
    sheet.freeze_panes(1, 0)
    sheet.set_column(0, len(header), _COLUMN_WIDTH)
    for row_number, row in enumerate(rows, 1):
        for column, cell in enumerate(row):
            is_number = header[column] not in _TEXT_COLUMNS and _NUMERAL.fullmatch(cell)
            if is_number and len(cell) <= _DIGITS:
                sheet.write_number(row_number, column, float(cell))
            elif cell:
                sheet.write_string(row_number, column, unguard(cell))


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.{_DIGITS}g}"  # Excel's own precision, which drops binary noise.
    return cell.isoformat() if isinstance(cell, date) else str(cell)
