"""One sheet of a workbook, with each cell as a person sees it."""

import csv
import io
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta
from typing import TypeGuard

from planner.formats.excel.number_formats import numeral
from planner.formats.excel.sheet_looks import Looks, Merge

Cells = list[object]  # each a text, a number, a time, a `Shown` or a `Flaw`; an empty cell is ""

_AS_THEY_ARE = (str, int)  # CSV writes these as `cell_text` would.


class Sheet:
    """The rows from the first on, so that a row's position is its line less 1. Hidden ones are among them.

    `looks` is None if the workbook's kind does not let them be seen.
    """

    def __init__(self, title: str, rows: list[Cells], looks: Looks | None, is_hidden: bool) -> None:
        self.title = title
        self.rows = rows
        self.is_hidden = is_hidden
        self.has_known_looks = looks is not None
        self.looks = looks or Looks()
        self._put([*self.looks.flaws, *self.looks.durations])
        self._apply_formats()

    @property
    def width(self) -> int:
        """The number of cells in each row."""
        return len(self.rows[0]) if self.rows else 0

    @property
    def is_empty(self) -> bool:
        """Whether no cell holds more than white space."""
        return not any(str(cell).strip() for cells in self.rows for cell in cells)

    @property
    def merges(self) -> list[Merge]:
        """The merged cells that hold something, as far as they lie within the rows."""
        merges = []
        for rows, columns in self.looks.merges:
            rows, columns = rows[: len(self.rows) - rows.start], columns[: self.width - columns.start]
            if rows and columns and rows.start < len(self.rows) and columns.start < self.width:
                merges.append(Merge(rows, columns))
        return [merge for merge in merges if self.value_of(merge) != ""]

    def value_of(self, merge: Merge) -> object:
        """Return what merged cells show."""
        return self.rows[merge.rows.start][merge.columns.start]

    def fill(self, rows: range, columns: Iterable[int], value: object) -> None:
        """Put a value in each of these cells."""
        for column in columns:
            for row in rows:
                self.rows[row][column] = value

    def hidden_rows(self) -> list[int]:
        """Return the positions of the hidden rows that hold something."""
        hidden = {row for rows in self.looks.hidden_rows for row in range(rows.start, min(rows.stop, len(self.rows)))}
        return [row for row in sorted(hidden) if row >= 0 and any(cell != "" for cell in self.rows[row])]

    def hidden_columns(self) -> list[int]:
        """Return the positions of the hidden columns that hold something."""
        hidden = (column for column in range(self.width) if any(column in span for span in self.looks.hidden_columns))
        return [column for column in hidden if any(cells[column] != "" for cells in self.rows)]

    def text(self, most_rows: int | None = None) -> str:
        """Return the rows as CSV, or "" if they hold nothing."""
        rows = self.rows[:most_rows]
        text = as_csv([cell if type(cell) in _AS_THEY_ARE else cell_text(cell) for cell in cells] for cells in rows)
        return text if text.strip(',"\n ') else ""

    def _put(self, values: Sequence[tuple[int, int, object]]) -> None:
        """The reader of values takes a flaw for an empty cell, so it may lie beyond the last row or column."""
        if not values:
            return
        width = max(self.width, 1 + max(column for _, column, _ in values))
        self.rows += [[] for _ in range(len(self.rows), 1 + max(row for row, _, _ in values))]
        for cells in self.rows:
            cells += [""] * (width - len(cells))
        for row, column, value in values:
            self.rows[row][column] = value

    def _apply_formats(self) -> None:
        rows, height, width = self.rows, len(self.rows), self.width
        for row, column, number_format in self.looks.formats:
            if row < height and column < width:
                cell = rows[row][column]
                if is_number(cell):
                    rows[row][column] = number_format.show(cell)


def as_csv(rows: Iterable[Iterable[object]]) -> str:
    """Return rows as CSV."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(rows)
    return out.getvalue()


def on_one_line(cells: Cells) -> list[str]:
    """Return the cells as texts, with a space for each line break."""
    return [" ".join(cell_text(cell).splitlines()) for cell in cells]


def is_number(cell: object) -> TypeGuard[float]:
    """Return whether a cell holds a number that no format adds to."""
    return type(cell) is float or type(cell) is int


def cell_text(cell: object) -> str:
    """Return a cell as text. Numbers have a decimal point, and dates and times are in ISO's order."""
    if type(cell) is float:
        return numeral(cell)
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, datetime):
        return cell.isoformat(" ", _finest_part(cell))
    if isinstance(cell, date):
        return cell.isoformat()
    if isinstance(cell, time):
        return cell.isoformat(_finest_part(cell))
    if isinstance(cell, timedelta):
        hours, rest = divmod(abs(cell), timedelta(hours=1))
        sign = "-" if cell < timedelta() else ""
        return sign + str(hours) + cell_text((datetime.min + rest).time()).removeprefix("00")
    return str(cell)


def _finest_part(moment: datetime | time) -> str:
    return "auto" if moment.second or moment.microsecond else "minutes"
