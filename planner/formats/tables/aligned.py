"""Tables whose columns are set apart by spaces."""

import csv
import io
import re
from collections.abc import Callable

from planner.formats.tables.table import MOST_TITLE_ROWS
from planner.problem.errors import InputError

_WIDE_GAP = re.compile(r"\s{2,}|\t")
_CELL = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^\s()\[\]]+[)\]])?)')  # in quotes, or a word with any unit after it
_RULE = re.compile(r"[-=+\s]*")
_EDGE_SIGNS = frozenset({"--", "->"})  # A line such as "a -- b" is an edge of a DOT graph, and no header.


def with_tabs(text: str, name: str, is_header: Callable[[list[str]], bool]) -> str | None:
    """Return the text with tabs between its cells, line for line. None if no line is a header when split at spaces.

    Spaces cannot show an empty cell, so a row with too few cells is refused.
    """
    opening = text.split("\n", MOST_TITLE_ROWS)[:MOST_TITLE_ROWS]
    for header_line, line in enumerate(opening, 1):
        for header in _readings(line):
            if len(header) > 1 and _EDGE_SIGNS.isdisjoint(header) and is_header(header):
                return _rewritten(text, name, header_line, header)
    return None


def _readings(line: str) -> list[list[str]]:
    """Return the cells of a line if only wide gaps part them, and those if any space does."""
    by_any_space = [in_quotes or word for in_quotes, word in _CELL.findall(line)]
    return [[cell.strip('"') for cell in _WIDE_GAP.split(line.strip())], by_any_space]


def _rewritten(text: str, name: str, header_line: int, header: list[str]) -> str:
    out = io.StringIO()
    writer = csv.writer(out, delimiter="\t", lineterminator="\n")
    for number, line in enumerate(text.split("\n"), 1):
        if _RULE.fullmatch(line):
            writer.writerow([])
        elif number < header_line:
            writer.writerow([line])
        else:
            fitting = [cells for cells in _readings(line) if len(cells) == len(header)]
            if not fitting:
                raise InputError(
                    f"{name}:{number}: spaces do not part this row into the header's {len(header)} cells. "
                    "Write - for an empty cell, or save the table as CSV."
                )
            writer.writerow(header if number == header_line else fitting[0])
    return out.getvalue()
