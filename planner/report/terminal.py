"""Rich's building blocks, set up so that no user's text is ever read as markup."""

from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

from planner.report.text import printable

_WIDTH_OFF_TERMINAL = 200  # characters


def console(*, stderr: bool = False) -> Console:
    """Return a console that prints strings as they are. Into a file or a pipe, its lines may be long."""
    width = None if Console(stderr=stderr).is_terminal else _WIDTH_OFF_TERMINAL
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def line(text: str, style: str = "") -> Text:
    """Return one paragraph, with any control characters spelt out."""
    return Text(printable(text), style)


def table(header: Sequence[str], rows: Iterable[Sequence[str]], *, numbers_from: int | None = None) -> Table:
    """Return a table with no frame. Its columns from `numbers_from` on, if that is given, are aligned right."""
    grid = Table(box=None, pad_edge=False, header_style="bold")
    for column, title in enumerate(header):
        is_numeric = numbers_from is not None and column >= numbers_from
        grid.add_column(line(title), justify="right" if is_numeric else "left", overflow="fold")
    for row in rows:
        grid.add_row(*map(line, row))
    return grid
