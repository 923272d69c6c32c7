"""pyNTM's model file: tables of interfaces, nodes, demands and LSPs, separated by tabs.

Each interface is a directed link with the bandwidth that may be reserved on it. LSPs take the place of the demands
between their ends: each has its configured bandwidth, or else an even share of that traffic.
"""

import csv
import re
from collections import Counter, defaultdict
from decimal import ROUND_CEILING, Decimal
from fractions import Fraction

from planner.formats.draft import Draft
from planner.problem.errors import InputError, quoted
from planner.problem.numbers import Number, exactly, plain, to_amount, to_decimal

Row = tuple[int, dict[str, str]]  # a line, and its cells by their headings
# By near end, far end and circuit: the capacity and the line of each interface that has no equal at the other end.
_Unpaired = defaultdict[tuple[str, str, str], list[tuple[Number, int]]]

_LONGEST_START = 1000  # characters
_SHARE_DIGITS = 9  # of an LSP's share of the traffic
_EMPTY_CELLS = ("", "''")
_NEEDED = {
    "INTERFACES_TABLE": ("node_object_name", "remote_node_object_name", "name", "cost", "capacity"),
    "NODES_TABLE": ("name",),
    "DEMANDS_TABLE": ("source", "dest", "traffic"),
    "RSVP_LSP_TABLE": ("source", "dest", "name"),
}


def recognizes(text: str) -> bool:
    """Return whether the text begins with a table of interfaces."""
    return bool(re.match(r"\s*\"?INTERFACES_TABLE\b", text[:_LONGEST_START]))


def read(text: str, draft: Draft) -> None:
    """Add the nodes, the interfaces and the traffic to the draft."""
    tables = _tables(text, draft)
    draft.sections.update(["nodes", "links", "demands"])
    with draft.on_line(1):
        draft.set_link_model("directed")
    listed = {row["name"] for _, row in tables["NODES_TABLE"]}
    for line, row in tables["NODES_TABLE"]:
        draft.add("nodes", {"id": row["name"], "lon": row.get("lon"), "lat": row.get("lat")}, line)
    for line, row in tables["INTERFACES_TABLE"]:
        for node in sorted({row["node_object_name"], row["remote_node_object_name"]} - listed):
            listed.add(node)
            draft.add("nodes", {"id": node}, line)
    _read_interfaces(tables["INTERFACES_TABLE"], draft)
    _read_traffic(tables["DEMANDS_TABLE"], tables["RSVP_LSP_TABLE"], draft)


def _tables(text: str, draft: Draft) -> dict[str, list[Row]]:
    """Return the rows of each table, by its title."""
    tables: dict[str, list[Row]] = {title: [] for title in _NEEDED}
    separator = _separator(text)
    title = ""
    header: list[str] = []
    for line, row in enumerate(text.split("\n"), 1):
        cells = _cells(row.strip(), separator)
        if not cells:
            continue
        if cells[0] in tables:
            title = cells[0]
            header = []
        elif not header:
            header = [cell.lower() for cell in cells]
        else:
            fields = {key: cell for key, cell in zip(header, cells, strict=False) if cell not in _EMPTY_CELLS}
            needed = _NEEDED.get(title, ())
            if title and len(cells) <= len(header) and all(key in fields for key in needed):
                tables[title].append((line, fields))
            else:
                draft.fault(line, f"the row is {quoted(row)}. Give it {', '.join(needed)}, as in its header.")
    return tables


def _separator(text: str) -> str:
    """Return a tab, unless a spreadsheet has saved the file again with its own separator."""
    match = re.search(r'node_object_name"?([,;])', text, re.IGNORECASE)
    return match[1] if match else "\t"


def _cells(row: str, separator: str) -> list[str]:
    """Return a row's cells, without the empty ones at its end. A row with no separator is split at spaces."""
    delimiter = separator if separator in row else " "
    try:
        raw_cells = next(csv.reader([row], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [row]
    cells = [cell.strip() for cell in raw_cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _read_interfaces(rows: list[Row], draft: Draft) -> None:
    name_counts = Counter(row["name"] for _, row in rows)
    unpaired: _Unpaired = defaultdict(list)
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
                reservable = Decimal(capacity * percentage) / 100 if _has_rsvp(row) else 0
            fields = {"id": name, "source": near, "target": far, "capacity": reservable, "cost": row["cost"]}
            draft.add("links", fields, line)
    _refuse_unequal_ends(unpaired, draft)


def _take_equal(interfaces: list[tuple[Number, int]], capacity: Number) -> bool:
    """Remove the first interface of this capacity, and return whether there was one."""
    for position, (other_capacity, _) in enumerate(interfaces):
        if other_capacity == capacity:
            del interfaces[position]
            return True
    return False


def _has_rsvp(row: dict[str, str]) -> bool:
    word = row.get("rsvp_enabled", "true").lower()
    if word not in ("true", "false", "t", "f"):
        raise InputError(f"rsvp_enabled is {quoted(row['rsvp_enabled'])}. Use True or False.")
    return word in ("true", "t")


def _refuse_unequal_ends(unpaired: _Unpaired, draft: Draft) -> None:
    """Record a fault on the later line of each circuit whose two interfaces differ in capacity."""
    for (near, far, circuit), interfaces in unpaired.items():
        opposites = unpaired.get((far, near, circuit), ())
        for (capacity, line), (other_capacity, other_line) in zip(interfaces, opposites, strict=False):
            if other_line < line:
                sizes = f"capacity is {plain(capacity)}, but {plain(other_capacity)}"
                draft.fault(line, f"{sizes} at the other end of its circuit. Match them.")


def _read_traffic(demands: list[Row], lsps: list[Row], draft: Draft) -> None:
    lsp_counts = Counter((row["source"], row["dest"]) for _, row in lsps)
    name_counts = Counter(row.get("name") for _, row in demands + lsps)
    lsp_traffic: dict[tuple[str, str], Fraction] = defaultdict(Fraction)

    def add(line: int, row: dict[str, str], size: object) -> None:
        fields = {"source": row["source"], "target": row["dest"], "bandwidth": size}
        if "name" in row and name_counts[row["name"]] == 1:
            fields["id"] = row["name"]
        draft.add("demands", fields, line)

    for line, row in demands:
        ends = row["source"], row["dest"]
        if ends in lsp_counts:
            with draft.on_line(line):
                lsp_traffic[ends] += Fraction(to_amount(row["traffic"], "traffic"))
        else:
            add(line, row, row["traffic"])
    for line, row in lsps:
        ends = row["source"], row["dest"]
        even_share = to_decimal(lsp_traffic[ends] / lsp_counts[ends], ROUND_CEILING, _SHARE_DIGITS)
        add(line, row, row.get("configured_setup_bw", even_share))
    if lsps:
        first_line, _ = lsps[0]
        draft.note(first_line, "each LSP is a demand, in place of the traffic between its ends.")
