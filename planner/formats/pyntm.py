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

Row = tuple[int, dict[str, str]]

_NEEDED = {
    "INTERFACES_TABLE": ("node_object_name", "remote_node_object_name", "name", "cost", "capacity"),
    "NODES_TABLE": ("name",),
    "DEMANDS_TABLE": ("source", "dest", "traffic"),
    "RSVP_LSP_TABLE": ("source", "dest", "name"),
}


def recognizes(text: str) -> bool:
    return bool(re.match(r"\s*\"?INTERFACES_TABLE\b", text[:1000]))


def read(text: str, draft: Draft) -> None:
    tables = _tables(text, draft)
    draft.sections.update(["nodes", "links", "demands"])
    with draft.at(1):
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
    tables: dict[str, list[Row]] = {title: [] for title in _NEEDED}
    title, header = "", list[str]()
    # A spreadsheet saves the file again with its own separator.
    separator = found[1] if (found := re.search(r'node_object_name"?([,;])', text, re.IGNORECASE)) else "\t"
    for line, row in enumerate(text.split("\n"), 1):
        cells = _cells(row.strip(), separator)
        if cells and cells[0] in tables:
            title, header = cells[0], []
        elif cells and not header:
            header = [cell.lower() for cell in cells]
        elif cells:
            fields = {key: cell for key, cell in zip(header, cells, strict=False) if cell not in ("", "''")}
            if not title or len(cells) > len(header) or not fields.keys() >= set(_NEEDED[title]):
                draft.fault(
                    line, f"the row is {quoted(row)}. Give it {', '.join(_NEEDED.get(title, ()))}, as in its header."
                )
            else:
                tables[title].append((line, fields))
    return tables


def _cells(row: str, separator: str) -> list[str]:
    """Without the empty ones at the end."""
    try:
        cells = [
            cell.strip()
            for cell in next(csv.reader([row], delimiter=separator if separator in row else " ", skipinitialspace=True))
        ]
    except csv.Error:
        return [row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _read_interfaces(rows: list[Row], draft: Draft) -> None:
    names = Counter(row["name"] for _, row in rows)
    unpaired = defaultdict[tuple[str, str, str], list[tuple[Number, int]]](list)
    for line, row in rows:
        near, far = row["node_object_name"], row["remote_node_object_name"]
        with draft.at(line):
            capacity, share = (
                to_amount(row["capacity"], "capacity"),
                to_amount(row.get("percent_reservable_bandwidth", 100), "the percentage"),
            )
            opposite = unpaired[far, near, circuit := row.get("circuit_id", "")]
            if twin := next((other for other in opposite if other[0] == capacity), None):
                opposite.remove(twin)
            else:
                unpaired[near, far, circuit].append((capacity, line))
            if (enabled := row.get("rsvp_enabled", "true").lower()) not in ("true", "false", "t", "f"):
                raise InputError(f"rsvp_enabled is {quoted(row['rsvp_enabled'])}. Use True or False.")
            with exactly():
                reservable = Decimal(capacity * share) / 100 if enabled[0] == "t" else 0
            name = row["name"] if names[row["name"]] == 1 else f"{near}:{row['name']}"
            draft.add(
                "links", {"id": name, "source": near, "target": far, "capacity": reservable, "cost": row["cost"]}, line
            )
    for (near, far, circuit), own in unpaired.items():
        for (capacity, line), (back, earlier) in zip(own, unpaired.get((far, near, circuit), ()), strict=False):
            if earlier < line:
                sizes = f"capacity is {plain(capacity)}, but {plain(back)}"
                draft.fault(line, f"{sizes} at the other end of its circuit. Match them.")


def _read_traffic(demands: list[Row], lsps: list[Row], draft: Draft) -> None:
    counts, traffic = (
        Counter((row["source"], row["dest"]) for _, row in lsps),
        defaultdict[tuple[str, str], Fraction](Fraction),
    )
    names = Counter(row.get("name") for _, row in demands + lsps)

    def add(line: int, row: dict[str, str], size: object) -> None:
        name = {"id": row["name"]} if "name" in row and names[row["name"]] == 1 else {}
        draft.add("demands", {**name, "source": row["source"], "target": row["dest"], "bandwidth": size}, line)

    for line, row in demands:
        if (ends := (row["source"], row["dest"])) not in counts:
            add(line, row, row["traffic"])
        else:
            with draft.at(line):
                traffic[ends] += Fraction(to_amount(row["traffic"], "traffic"))
    for line, row in lsps:
        ends = row["source"], row["dest"]
        add(line, row, row.get("configured_setup_bw") or to_decimal(traffic[ends] / counts[ends], ROUND_CEILING, 9))
    if lsps:
        draft.note(lsps[0][0], "each LSP is a demand, in place of the traffic between its ends.")
