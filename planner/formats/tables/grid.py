"""A table's cells, column by column. Files hold millions of rows, and a column is worked on in one go."""

from collections.abc import Iterable, Sequence
from itertools import compress, islice

from planner.formats.tables.table import Table, unguard

_ROWS_AT_ONCE = 1_000  # so few that they stay in the processor's cache
_MOST_SHARED = 50_000  # distinct cells of a column; with more, sharing them saves little
_MOST_CELLS_AT_ONCE = 1_000_000


class _Texts(dict[str, str]):
    """The cells of a column as they are read, by the cells as they are written."""

    def __missing__(self, raw: str) -> str:
        self[raw] = unguard(raw.strip())
        return self[raw]


class Grid:
    """The rows under a table's header, up to its last heading. Equal cells share their text.

    Attributes:
        columns: The cells of each column, without spaces around them.
        lines: The line of each row.
        surplus: By line, the first cell of a row that lies beyond the last heading.
    """

    def __init__(self, table: Table) -> None:
        self._width = max(column for column, cell in enumerate(table.header, 1) if cell)
        self.columns: list[list[str]] = [[] for _ in range(self._width)]
        self._shared = [_Texts() for _ in range(self._width)]
        self._repeats: dict[int, bool] = {}
        self.lines: list[int] = []
        self.surplus: dict[int, str] = {}
        rows = table.raw_rows()
        count = max(1, min(_ROWS_AT_ONCE, _MOST_CELLS_AT_ONCE // self._width))
        while block := list(islice(rows, count)):
            self._add(block)

    def row(self, position: int) -> list[str]:
        """Return the cells of one row."""
        return [column[position] for column in self.columns]

    def repeats(self, column: int) -> bool:
        """Return whether some cell of a column occurs twice. Empty cells do not count."""
        if column not in self._repeats:
            filled = list(filter(None, self.columns[column]))
            self._repeats[column] = len(set(filled)) < len(filled)
        return self._repeats[column]

    def keep(self, is_kept: Sequence[bool]) -> None:
        """Keep the rows that are marked."""
        self._repeats.clear()
        self.lines = list(compress(self.lines, is_kept))
        for column in self.columns:
            column[:] = compress(column, is_kept)

    def drop(self, positions: Iterable[int]) -> None:
        """Drop the rows at these positions."""
        dropped = set(positions)
        if dropped:
            self.keep([position not in dropped for position in range(len(self.lines))])

    def _add(self, block: list[tuple[int, list[str]]]) -> None:
        for line, row in block:
            if len(row) != self._width:
                self._fit(line, row)
        lines, rows = zip(*block, strict=True)
        self.lines += lines
        for column, shared, raw in zip(self.columns, self._shared, zip(*rows, strict=True), strict=True):
            if len(shared) < _MOST_SHARED:
                column += map(shared.__getitem__, raw)
            elif "'" in "".join(raw):
                column += map(unguard, map(str.strip, raw))
            else:
                column += map(str.strip, raw)

    def _fit(self, line: int, row: list[str]) -> None:
        """Pad or cut a row to the width of the header."""
        beyond = [cell.strip() for cell in row[self._width :] if cell.strip()]
        if beyond:
            self.surplus[line] = beyond[0]
        del row[self._width :]
        row += [""] * (self._width - len(row))


def positions_of(cells: Sequence[str], wanted: set[str]) -> list[int]:
    """Return the positions of the cells that are among those wanted."""
    if not wanted:
        return []
    return list(compress(range(len(cells)), map(wanted.__contains__, cells)))
