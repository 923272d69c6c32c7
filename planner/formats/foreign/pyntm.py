"""pyNTM's model file: tables of interfaces, nodes, demands and LSPs, separated by tabs.

Each interface is a directed link with the bandwidth that may be reserved on it, or for IGP routing with all of it.
"""

import re
from collections import Counter, defaultdict
from decimal import Decimal

from planner.formats.draft import Draft
from planner.formats.foreign import pyntm_traffic
from planner.formats.foreign.other_tools import take_as_directed
from planner.formats.foreign.pyntm_tables import Row, tables_of
from planner.problem.errors import InputError, quoted
from planner.problem.numbers import Number, exactly, plain, to_amount, to_number

# By near end, far end and circuit: the capacity and the line of each interface that has no equal at the other end.
_Unpaired = defaultdict[tuple[str, str, str], list[tuple[Number, int]]]

_LONGEST_START = 1000  # characters
_TITLE = re.compile(r'^[ \t"]*(INTERFACES|NODES|DEMANDS|RSVP_LSP)_TABLE[ \t",;]*$', re.MULTILINE)


def recognizes(text: str) -> bool:
    """Return whether the title of one of pyNTM's tables is among the first lines."""
    return bool(_TITLE.search(text[:_LONGEST_START]))


def read(text: str, draft: Draft) -> None:
    """Add the nodes, the interfaces and the traffic to the draft."""
    draft.source.taken_for = "a model of pyNTM"
    tables = tables_of(text, draft)
    draft.sections.update(["nodes", "links", "demands"])
    take_as_directed(1, draft)
    shortcuts = _read_nodes(tables["NODES_TABLE"], tables["INTERFACES_TABLE"], draft)
    _read_interfaces(tables["INTERFACES_TABLE"], draft)
    pyntm_traffic.add(tables["DEMANDS_TABLE"], tables["RSVP_LSP_TABLE"], shortcuts, draft)


def _read_nodes(rows: list[Row], interfaces: list[Row], draft: Draft) -> set[str]:
    """Add the nodes that are listed, and those that only interfaces name. Returns those with IGP shortcuts."""
    ends: dict[str, Row] = {}
    for line, row in interfaces:
        for name in sorted({row["node_object_name"], row["remote_node_object_name"]}):
            ends.setdefault(name, (line, {"name": name}))
    nodes = {}  # As in pyNTM, the last row of a name counts.
    for line, row in rows:
        first_word, *others = row["name"].split()
        if others and row["name"] not in ends and first_word in ends:  # Spaces stand for the tab after the name.
            words = " ".join(row.values()).split()
            nodes[first_word] = line, dict(zip(("name", "lon", "lat", "igp_shortcuts_enabled"), words, strict=False))
        else:
            nodes[row["name"]] = line, row
    nodes |= {name: entry for name, entry in ends.items() if name not in nodes}
    shortcuts = set()
    unplaced = []
    for name, (line, row) in nodes.items():
        try:
            place: dict[str, object] = {axis: to_number(row[axis], axis) for axis in ("lon", "lat") if axis in row}
        except InputError:
            place = {}
            unplaced.append(line)
        draft.add("nodes", {"id": name, **place}, line)
        with draft.on_line(line):
            if _flag(row, "igp_shortcuts_enabled", default=False):
                shortcuts.add(name)
    if unplaced:
        draft.note(unplaced[0], f"{len(unplaced):,} of the nodes have coordinates that are no numbers, and no place.")
    return shortcuts


def _read_interfaces(rows: list[Row], draft: Draft) -> None:
    name_counts = Counter(row["name"] for _, row in rows)
    unpaired: _Unpaired = defaultdict(list)
    limited = []
    for line, row in rows:
        near, far = row["node_object_name"], row["remote_node_object_name"]
        name = row["name"] if name_counts[row["name"]] == 1 else f"{near}:{row['name']}"
        with draft.on_line(line):
            capacity = to_amount(row["capacity"], "capacity")
            percentage = to_amount(row.get("percent_reservable_bandwidth", 100), "the percentage")
            circuit = row.get("circuit_id", "")
            if not _take_equal(unpaired[far, near, circuit], capacity):
                unpaired[near, far, circuit].append((capacity, line))
            with exactly():
                reservable = Decimal(capacity * percentage) / 100 if _flag(row, "rsvp_enabled", default=True) else 0
            usable = capacity if draft.follows_igp else reservable
            if usable != capacity:
                limited.append(line)
            fields = {"id": name, "source": near, "target": far, "capacity": usable}
            draft.add("links", {**fields, "cost": row["cost"], "metric": row["cost"]}, line)
    _refuse_unequal_ends(unpaired, draft)
    if limited:
        draft.note(limited[0], f"{len(limited):,} of the interfaces have as capacity only what RSVP may reserve.")


def _take_equal(interfaces: list[tuple[Number, int]], capacity: Number) -> bool:
    """Remove the first interface of this capacity, and return whether there was one."""
    for position, (other_capacity, _) in enumerate(interfaces):
        if other_capacity == capacity:
            del interfaces[position]
            return True
    return False


def _flag(row: dict[str, str], column: str, *, default: bool) -> bool:
    word = row.get(column, str(default)).lower()
    if word not in ("true", "false", "t", "f"):
        raise InputError(f"{column} is {quoted(row[column])}. Use True or False.")
    return word in ("true", "t")


def _refuse_unequal_ends(unpaired: _Unpaired, draft: Draft) -> None:
    """Record a fault on the later line of each circuit whose two interfaces differ in capacity."""
    for (near, far, circuit), interfaces in unpaired.items():
        opposites = unpaired.get((far, near, circuit), ())
        for (capacity, line), (other_capacity, other_line) in zip(interfaces, opposites, strict=False):
            if other_line < line:
                sizes = f"capacity is {plain(capacity)}, but {plain(other_capacity)}"
                draft.fault(line, f"{sizes} at the other end of its circuit. Match them.")
