"""Addresses, labels and interface names: from the user's own columns, and else numbered placeholders."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, product

from planner.deployment.columns import GLOBAL_BLOCK, NODE_LABEL, PROTOCOL, Column, Reader, Value
from planner.deployment.notes import names
from planner.problem.errors import Fault, quoted, raise_faults
from planner.problem.headings import key_of
from planner.problem.instance import Instance
from planner.problem.records import Link, Node

Owner = tuple[str, str]  # a node's id and "", or a link's id and "source" or "target"

# By section and side: the words that say so in a heading, before or after the rest.
_SIDES: dict[str, dict[str, tuple[str, ...]]] = {
    "nodes": {"": ("",)},
    "links": {
        "source": ("source", "src", "local", "a", "aend", ""),
        "target": ("target", "dst", "remote", "b", "z", "zend"),
    },
}


class Inventory:
    """Looks facts up, and remembers which were missing. A column is read, and judged, when it is first asked for."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._given: dict[str, dict[Owner, Value]] = {}  # by heading
        self._placeholders: dict[str, dict[Owner, Value]] = {}
        self._missed: dict[str, dict[Owner, Value]] = defaultdict(dict)

    def given(self, column: Column, owner: Owner) -> Value | None:
        """Return the user's own value, if there is one."""
        if column.heading not in self._given:
            self._read(column)
        return self._given[column.heading].get(owner)

    def value(self, column: Column, owner: Owner) -> Value:
        """Return the user's own value, or else a placeholder."""
        value = self.given(column, owner)
        if value is None:
            value = self._placeholders[column.heading][owner]
            self._missed[column.heading][owner] = value
        return value

    def notes(self) -> Iterator[str]:
        """Yield a note on each column for which placeholders were handed out, and on labels that may be indexes."""
        for heading, missed in self._missed.items():
            owners = names([name for name, _ in missed])
            (_, side), example = next(iter(missed.items()))
            place = f"links the columns source_{heading} and target_{heading}" if side else f"nodes a column {heading}"
            if heading == PROTOCOL.heading:
                yield f"INCOMPLETE: OSPF or IS-IS is not stated for {owners}. Give the {place}."
            else:
                yield f"PLACEHOLDERS, DO NOT APPLY: values like {example} are made up for {owners}. Give the {place}."
        labels = self._given.get(NODE_LABEL.heading, {})
        if low := [node for (node, _), label in labels.items() if int(label) < len(GLOBAL_BLOCK)]:
            yield f"The SID is taken as a label for {names(low)}. If it is an index, call its column sid_index."

    def _read(self, column: Column) -> None:
        given: dict[Owner, Value] = {}
        holders: dict[Value, str] = {}
        owners = []
        faults = []
        records: Sequence[Node | Link] = self._instance.nodes if column.section == "nodes" else self._instance.links
        sides = _SIDES[column.section]
        for (position, record), side in product(enumerate(records), sides):
            owner = (record.id, side)
            owners.append(owner)
            heading, reader = _filled_heading(record.attributes, column, sides[side])
            if reader is None:
                continue
            text = record.attributes[heading].strip()
            subject = f"{quoted(heading)} of {quoted(record.id)} is {quoted(text)}, which"
            try:
                given[owner] = reader(text)
            except ValueError as error:
                faults.append(Fault(f"{subject} {error}, or leave it empty.", column.section, position))
                continue
            holder = holders.setdefault(given[owner], record.id)
            if column.is_unique and holder != record.id:
                message = f"{subject} {quoted(holder)} has too. Give each its own."
                faults.append(Fault(message, column.section, position))
        raise_faults(faults)
        unused = (value for value in map(column.placeholder, count(1)) if value not in holders)
        self._given[column.heading] = given
        self._placeholders[column.heading] = dict(zip(owners, unused, strict=False))


def _filled_heading(cells: Mapping[str, str], column: Column, sides: tuple[str, ...]) -> tuple[str, Reader | None]:
    """Return the heading under which a record gives a column, and its reader. That is None if it does not."""
    filled = {key_of(heading): heading for heading, text in cells.items() if text.strip()}
    for name, side in product(column.readers, sides):
        if heading := filled.get(side + name) or filled.get(name + side):
            return heading, column.readers[name]
    return "", None
