"""A table that is made once, and shown in part on the terminal and whole on the HTML page."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rich.console import Group, RenderableType

from planner.problem.numbers import Number
from planner.report.page_tables import Page, page_table
from planner.report.tables import more_rows
from planner.report.terminal import line, table
from planner.report.text import brief_or_blank, fine_percent

Cell = str | Number | float | None  # A float is a share, and is shown as a percentage.

_PERCENT_DECIMALS = 2


class Listing(NamedTuple):
    """A title, and the cells of each column by its heading. Columns of text come before those of numbers."""

    title: str
    columns: dict[str, Sequence[Cell]]

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        """The cells, row by row."""
        return list(zip(*self.columns.values(), strict=True))

    def on_terminal(self, most: int | None = None, caption: str | None = None) -> Iterator[RenderableType]:
        """Yield the first `most` rows, if there are any, under any `caption`. The title is the first heading."""
        rows = self.rows
        if not rows:
            return
        shown = [[_as_text(cell) for cell in row] for row in rows[:most]]
        text_columns = sum(isinstance(cell, str) for cell in rows[0])
        _, *headings = self.columns
        yield line("")
        grid = table([self.title, *headings], shown, numbers_from=text_columns)
        yield grid if caption is None else Group(line(caption, "bold"), grid)
        yield from more_rows(len(rows) - len(shown))

    def on_page(self) -> Page:
        """Return an entry of a page's ``tables``."""
        header = []
        for heading, cells in self.columns.items():
            has_shares = any(isinstance(cell, float) for cell in cells)
            header.append(f"{heading} (%)" if has_shares else heading)
        return page_table(self.title, header, [[_as_data(cell) for cell in row] for row in self.rows])


def _as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return fine_percent(cell) if isinstance(cell, float) else brief_or_blank(cell)


def _as_data(cell: Cell) -> Cell:
    return round(100 * cell, _PERCENT_DECIMALS) if isinstance(cell, float) else cell
