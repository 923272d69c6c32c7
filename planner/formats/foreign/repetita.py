"""REPETITA: a ``.graph`` file of nodes and directed arcs, and a ``.demands`` file.

Arcs and demands name their ends by position in the list of nodes. Rates are in kbit/s and delays in µs. An arc's
weight is both its `metric` and its `cost`.
"""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from planner.formats.draft import Draft
from planner.formats.foreign.other_tools import take_as_directed
from planner.problem.errors import InputError, quoted
from planner.problem.numbers import exactly, to_amount

_Row = tuple[int, list[str]]  # a line, and its cells

_MS_EXPONENT = -3  # the power of ten that turns µs into ms
_POSITION = re.compile(r"[0-9]{1,9}")
_HEADING = re.compile(r"^[ \t]*(NODES|EDGES|DEMANDS)[ \t]+([0-9]{1,18})[ \t]*$", re.MULTILINE | re.IGNORECASE)
_SECTIONS = {
    "NODES": ("nodes", ["label", "x", "y"]),
    "EDGES": ("links", ["label", "src", "dest", "weight", "bw", "delay"]),
    "DEMANDS": ("demands", ["label", "src", "dest", "bw"]),
}


class _Block(NamedTuple):
    """A heading such as ``NODES 12``, and the rows under it."""

    line: int
    title: str
    announced_rows: int
    rows: list[_Row]


def recognizes(text: str) -> bool:
    """Return whether the text begins with one of REPETITA's headings."""
    return bool(_HEADING.match(text.lstrip()))


def read(text: str, draft: Draft) -> None:
    """Add the records of a ``.graph`` or a ``.demands`` file to the draft."""
    draft.source.taken_for = "REPETITA"
    draft.source.unit = "kbit/s"
    for line, title, count, rows in _blocks(text):
        section, header = _SECTIONS[title]
        draft.sections.add(section)
        if rows and _is_header(rows[0], header):
            del rows[0]
        if len(rows) != count:
            message = f"{title} announces {count} rows, but has {len(rows)}. Mend the count, or get the whole file."
            draft.fault(line, message)
        if section == "nodes":
            _read_nodes(rows, draft)
            continue
        if "nodes" not in draft.sections:
            raise draft.fatal(line, "these rows give nodes by position. Pass the .graph file too.")
        if section == "links":
            take_as_directed(line, draft)
        _read_links_or_demands(section, header, rows, draft)


def _blocks(text: str) -> Iterator[_Block]:
    headings = list(_HEADING.finditer(text))
    ends = [heading.start() for heading in headings[1:]] + [len(text)]
    for heading, end in zip(headings, ends, strict=True):
        first_line = text.count("\n", 0, heading.start()) + 1
        lines = enumerate(text[heading.end() : end].split("\n"), first_line)
        rows = [(line, row.split()) for line, row in lines if row.strip()]
        yield _Block(first_line, heading[1].upper(), int(heading[2]), rows)


def _is_header(row: _Row, header: list[str]) -> bool:
    _, cells = row
    return [cell.lower() for cell in cells] == header


def _read_nodes(rows: list[_Row], draft: Draft) -> None:
    faults_before = len(draft.faults)
    taken = set()
    for position, (line, cells) in enumerate(rows):
        if len(cells) != 3:
            draft.fault(line, f"the row is {quoted(' '.join(cells))}. Write: label x y.")
            continue
        label, lon, lat = cells
        name = label
        if label in taken:
            name = f"{label}#{position}"
            draft.note(line, f"label {quoted(label)} is repeated, so this node is called {quoted(name)}.")
        taken.add(name)
        draft.add("nodes", {"id": name, "lon": lon, "lat": lat}, line)
    if len(draft.faults) > faults_before:
        raise InputError(*draft.faults)  # Every later position would be wrong too.


def _read_links_or_demands(section: str, header: list[str], rows: list[_Row], draft: Draft) -> None:
    names = [node.id for node in draft.records["nodes"]]
    for line, cells in rows:
        try:
            if len(cells) != len(header):
                raise InputError(f"the row is {quoted(' '.join(cells))}. Write: {' '.join(header)}.")
            fields = _fields(section, cells, names)
        except InputError as error:
            draft.fault(line, str(error))
        else:
            draft.add(section, fields, line)


def _fields(section: str, cells: list[str], names: list[str]) -> dict[str, object]:
    label, source, target, *numbers = cells
    ends = {"id": label, "source": _node(source, names), "target": _node(target, names)}
    if section == "demands":
        return {**ends, "bandwidth": numbers[0]}
    weight, capacity, microseconds = numbers
    with exactly():
        delay = Decimal(to_amount(microseconds, "delay")).scaleb(_MS_EXPONENT)
    return {**ends, "cost": weight, "metric": weight, "capacity": capacity, "delay": delay}


def _node(position: str, names: list[str]) -> str:
    """Return the name of the node at a position."""
    if not _POSITION.fullmatch(position) or int(position) >= len(names):
        raise InputError(f"there is no node at position {quoted(position)}. Use 0 to {len(names) - 1}.")
    return names[int(position)]
