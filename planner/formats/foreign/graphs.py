"""NetworkX's node-link JSON, with any demands that it has as a list or in TopoHub's form."""

from collections.abc import Mapping
from typing import Any

from planner.formats.draft import Draft
from planner.formats.foreign.graph_records import Entry, Graph, add_graph
from planner.formats.foreign.other_tools import some_of
from planner.formats.json_text import Document
from planner.problem.errors import quoted
from planner.problem.quantities import yes_or_no

_SETTINGS = ("name", "unit", "link_model", "periods")  # which may stand beside the member "graph" as well as in it


def is_node_link(members: Mapping[str, object]) -> bool:
    """Return whether these are the members of node-link JSON, rather than of the planner's own."""
    return "format" not in members and "nodes" in members and bool(members.keys() & {"directed", "multigraph", "edges"})


def read_node_link(document: Document, draft: Draft) -> None:
    """Add a graph in node-link JSON to the draft."""
    members = document.members
    edges_key = "edges" if "edges" in members else "links"
    nodes = _entries(document, "nodes", draft)
    edges = _entries(document, edges_key, draft)
    own: dict[str, Any] = members["graph"] if isinstance(members.get("graph"), dict) else {}
    own = {key: members[key] for key in _SETTINGS if key in members} | own
    line = document.line_of("graph")
    demands = _matrix(own.pop("demands", None) or {}, line, draft)
    if members.get("demands") is not None:
        draft.sections.add("demands")
        demands += _entries(document, "demands", draft)
    is_directed = yes_or_no(members.get("directed") or False)
    if is_directed is None:
        raise draft.fatal(
            document.line_of("directed"), f"directed is {quoted(members['directed'])}. Use true or false."
        )
    known = ("nodes", edges_key, "demands", "graph", "directed", "multigraph", *_SETTINGS)
    if unused := [key for key in members if key not in known]:
        draft.note(document.line_of(unused[0]), f"these members are not used: {some_of(unused)}.")
    add_graph(Graph(Entry(line, own), is_directed, nodes, edges, demands), draft)


def _entries(document: Document, key: str, draft: Draft) -> list[Entry]:
    entries = document.members.get(key)
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise draft.fatal(document.line_of(key), f"{key} is not a list of objects. Write it with node_link_data.")
    return [Entry(document.line_of(key, position), entry) for position, entry in enumerate(entries)]


def _matrix(traffic: object, line: int, draft: Draft) -> list[Entry]:
    if not isinstance(traffic, dict) or not all(isinstance(row, dict) for row in traffic.values()):
        raise draft.fatal(line, "the graph's demands are not {source: {target: bandwidth}}. Write them so.")
    if traffic:
        draft.sections.add("demands")
    return [
        Entry(line, {"source": source, "target": target, "bandwidth": size})
        for source, row in traffic.items()
        for target, size in row.items()
    ]
