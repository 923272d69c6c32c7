"""A square traffic matrix with no labels, whose rows and columns are the network's nodes in their order."""

import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from planner.formats.draft import Draft
from planner.formats.tables.table import Row
from planner.problem.errors import quoted

_OPENING = 200  # characters
_NUMERIC_TEXT = re.compile(r"[-+0-9.,;eE\s]+")
_CELL = re.compile(r"-|[0-9.,]+(?:[eE][+-]?[0-9]+)?")
_LIST_WIDTH = 3  # A list of source, target and bandwidth has so many columns.
_NAMES_SHOWN = 5


class Square(NamedTuple):
    """The rows of a matrix of numbers, and a sample of what parts its cells."""

    rows: list[Row]
    delimiter: str


def find(text: str) -> Square | None:
    """Return the rows of a text that holds a square of numbers and nothing else, and otherwise None."""
    if not _NUMERIC_TEXT.fullmatch(text[:_OPENING]) or not _NUMERIC_TEXT.fullmatch(text):
        return None
    lines = [(number, line.strip().rstrip(",;")) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    for delimiter in ";\t ,":
        split = partial(re.split, r"\s+" if delimiter == " " else rf" *{delimiter} *")
        if len(lines) < 2 or len(split(lines[0][1])) != len(lines):
            continue
        rows = [(number, split(line)) for number, line in lines]
        if all(len(cells) == len(rows) and all(map(_is_cell, cells)) for _, cells in rows):
            return None if _is_list(rows) else Square(rows, delimiter)
    return None


def node_order(draft: Draft) -> list[str]:
    """Return the nodes as their file lists them. With no such file, as the links first name them, or by number."""
    if "nodes" in draft.sections:
        return [node.id for node in draft.records["nodes"]]
    ends = list(dict.fromkeys(end for link in draft.records["links"] for end in (link.source, link.target)))
    if all(end.isascii() and end.isdigit() for end in ends):
        ends.sort(key=lambda end: (len(end.lstrip("0")), end.lstrip("0")))
    return ends


def labelled(square: Square, nodes: list[str], draft: Draft) -> Iterator[Row]:
    """Yield the rows, each after the name of its node, and note in which order the nodes are taken."""
    shown = ", ".join(map(quoted, nodes[:_NAMES_SHOWN])) + (" and so on" if len(nodes) > _NAMES_SHOWN else "")
    message = f"the matrix has no labels, so its rows and columns are taken to be the nodes in this order: {shown}."
    draft.note(square.rows[0][0], message)
    for node, (line, cells) in zip(nodes, square.rows, strict=True):
        yield line, [node, *cells]


def _is_cell(cell: str) -> bool:
    return bool(_CELL.fullmatch(cell)) and not cell.endswith(",")


def _is_list(rows: list[Row]) -> bool:
    """Return whether three rows of three may as well be links or demands. A matrix has zeros on its diagonal."""
    return len(rows) == _LIST_WIDTH and any(cells[at].strip("0.,-") for at, (_, cells) in enumerate(rows))
