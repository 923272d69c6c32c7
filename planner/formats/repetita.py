"""REPETITA: a ``.graph`` file of nodes and directed arcs, and a ``.demands`` file.

Arcs and demands name their ends by position in the list of nodes. Rates are in kbit/s and delays in µs.
"""

import re
from collections.abc import Iterator
from decimal import Decimal

from planner.formats.draft import Draft
from planner.problem.errors import InputError, quoted
from planner.problem.numbers import exactly, to_amount

_HEADING = re.compile(r"^[ \t]*(NODES|EDGES|DEMANDS)[ \t]+([0-9]{1,18})[ \t]*$", re.MULTILINE | re.IGNORECASE)
_SECTIONS = {
    "NODES": ("nodes", ["label", "x", "y"]),
    "EDGES": ("links", ["label", "src", "dest", "weight", "bw", "delay"]),
    "DEMANDS": ("demands", ["label", "src", "dest", "bw"]),
}


def recognizes(text: str) -> bool:
    return bool(_HEADING.match(text.lstrip()))


def read(text: str, draft: Draft) -> None:
    draft.source.unit = "kbit/s"
    for line, title, count, rows in _sections(text):
        section, header = _SECTIONS[title]
        draft.sections.add(section)
        if rows and [cell.lower() for cell in rows[0][1]] == header:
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
            with draft.at(line):
                draft.set_link_model("directed")
        names = [node.id for node in draft.records["nodes"]]
        for line, cells in rows:
            try:
                fields = _fields(cells, header, names)
            except InputError as error:
                draft.fault(line, str(error))
            else:
                draft.add(section, fields, line)


def _sections(text: str) -> Iterator[tuple[int, str, int, list[tuple[int, list[str]]]]]:
    headings = list(_HEADING.finditer(text))
    for heading, end in zip(headings, [*(later.start() for later in headings[1:]), len(text)], strict=True):
        first = text.count("\n", 0, heading.start()) + 1
        lines = enumerate(text[heading.end() : end].split("\n"), first)
        yield (
            first,
            heading[1].upper(),
            int(heading[2]),
            [(at, row.split()) for at, row in lines if row.strip()],
        )


def _read_nodes(rows: list[tuple[int, list[str]]], draft: Draft) -> None:
    faults, taken = len(draft.faults), set()
    for position, (line, cells) in enumerate(rows):
        if len(cells) != 3:
            draft.fault(line, f"the row is {quoted(' '.join(cells))}. Write: label x y.")
            continue
        name = cells[0]
        if name in taken:
            name = f"{name}#{position}"
            draft.note(line, f"label {quoted(cells[0])} is repeated, so this node is called {quoted(name)}.")
        taken.add(name)
        draft.add("nodes", {"id": name, "lon": cells[1], "lat": cells[2]}, line)
    if len(draft.faults) > faults:
        raise InputError(*draft.faults)  # Every later position would be wrong too.


def _fields(cells: list[str], header: list[str], names: list[str]) -> dict[str, object]:
    if len(cells) != len(header):
        raise InputError(f"the row is {quoted(' '.join(cells))}. Write: {' '.join(header)}.")
    ends = {"id": cells[0], "source": _node(cells[1], names), "target": _node(cells[2], names)}
    if len(cells) == 4:
        return {**ends, "bandwidth": cells[3]}
    with exactly():
        delay = Decimal(to_amount(cells[5], "delay")).scaleb(-3)
    return {**ends, "cost": cells[3], "capacity": cells[4], "delay": delay}


def _node(position: str, names: list[str]) -> str:
    if not (position.isascii() and position.isdigit() and len(position) < 10 and int(position) < len(names)):
        raise InputError(f"there is no node at position {quoted(position)}. Use 0 to {len(names) - 1}.")
    return names[int(position)]
