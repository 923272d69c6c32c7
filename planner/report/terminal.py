"""Rich's building blocks, set up so that no user's text is ever read as markup."""

from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

from planner.report.text import printable


def console(*, stderr: bool = False) -> Console:
    """A console that prints strings as they are. Into a file or a pipe it does not wrap them."""
    plain = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    return plain if plain.is_terminal else Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=200)


def line(text: str, style: str = "") -> Text:
    """One paragraph."""
    return Text(printable(text), style)


def table(header: Sequence[str], rows: Iterable[Sequence[str]], *, numbers_from: int = 99) -> Table:
    """A plain table, whose columns from `numbers_from` on are aligned right."""
    grid = Table(box=None, pad_edge=False, header_style="bold")
    for at, title in enumerate(header):
        grid.add_column(line(title), justify="right" if at >= numbers_from else "left", overflow="fold")
    for row in rows:
        grid.add_row(*map(line, row))
    return grid
