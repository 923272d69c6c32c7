"""A table's cells, column by column. Files hold millions of rows, and a column is worked on in one go."""

from collections.abc import Iterable, Sequence
from itertools import compress, islice

from planner.formats.table import Table, unguard

_ROWS_AT_ONCE = 20_000
_MOST_CELLS_AT_ONCE = 1_000_000


class Grid:
    """The rows under a table's header, up to its last heading. Equal cells share their text.

    Attributes:
        columns: The cells of each column, without spaces around them.
        lines: The line of each row.
        surplus: By line, the first cell of a row that lies beyond the last heading.
    """

    def __init__(self, table: Table) -> None:
        self._width = max(column for column, cell in enumerate(table.header, 1) if cell)
        self._may_be_guarded = table.may_be_guarded
        self.columns: list[list[str]] = [[] for _ in range(self._width)]
        self.lines: list[int] = []
        self.surplus: dict[int, str] = {}
        rows = table.raw_rows()
        count = max(1, min(_ROWS_AT_ONCE, _MOST_CELLS_AT_ONCE // self._width))
        while block := list(islice(rows, count)):
            self._add(block)

    def row(self, position: int) -> list[str]:
        """Return the cells of one row."""
        return [column[position] for column in self.columns]

    def keep(self, is_kept: Sequence[bool]) -> None:
        """Keep the rows that are marked."""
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
        for column, raw in zip(self.columns, zip(*rows, strict=True), strict=True):
            cells = list(map(str.strip, raw))
            if self._may_be_guarded and "'" in "".join(cells):
                cells = list(map(unguard, cells))
            shared: dict[str, str] = {}
            column += map(shared.setdefault, cells, cells)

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
