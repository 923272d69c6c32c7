"""Graph files: GML and GraphML, as the Topology Zoo writes them, and NetworkX's node-link JSON.

A node is named by its label, with its id added where labels repeat. An attribute that is named like a field is that
field.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from planner.formats.draft import KINDS, Draft
from planner.formats.json_text import Document
from planner.formats.trees import Element, parse_gml
from planner.problem.errors import quoted
from planner.problem.field_rules import NAME_LISTS
from planner.problem.records import defaults

_GML_START = re.compile(r'(\s*(#.*|(Creator|Version)\s+("[^"]*"|\S+))\n)*\s*graph\s*\[')
_LONGEST_GML_START = 3000  # characters
_ALIASES = {
    "nodes": {"longitude": "lon", "latitude": "lat"},
    "links": {"linkspeedraw": "capacity", "bandwidth": "capacity", "dist": "length", "weight": "cost"},
}


class _Entry(NamedTuple):
    """A node or an edge."""

    line: int
    attributes: Mapping[str, Any]


class _Graph(NamedTuple):
    """What the three formats have in common."""

    name: str
    is_directed: bool
    nodes: Sequence[_Entry]
    edges: Sequence[_Entry]


def is_gml(text: str) -> bool:
    """Return whether the text begins as GML does."""
    return bool(_GML_START.match(text[:_LONGEST_GML_START]))


def read_gml(text: str, draft: Draft) -> None:
    """Add the first graph of a GML file to the draft."""
    graph = next(parse_gml(text, draft).all("graph"), Element("", 1))

    def entries(tag: str) -> list[_Entry]:
        return [_gml_entry(element) for element in graph.all(tag)]

    is_directed = graph.text_of("directed") == "1"
    _add_graph(_Graph(graph.text_of("label"), is_directed, entries("node"), entries("edge")), draft)


def _gml_entry(element: Element) -> _Entry:
    return _Entry(element.line, {child.tag: child.text for child in element.children})


def read_graphml(root: Element, draft: Draft) -> None:
    """Add the one flat graph of a GraphML file to the draft."""
    graphs = list(root.all("graph"))
    graph = graphs[0] if graphs else Element("", 1)
    unreadable = [*graphs[1:], *graph.all("node", "graph"), *graph.all("hyperedge")]
    if unreadable:
        message = "several or nested graphs and hyperedges cannot be read. Export one flat graph."
        raise draft.fatal(unreadable[0].line, message)
    keys = list(root.all("key"))
    (own,) = _graphml_entries([graph], "graph", keys)
    nodes = _graphml_entries(list(graph.all("node")), "node", keys)
    edges = _graphml_entries(list(graph.all("edge")), "edge", keys)
    is_directed = graph.get("edgedefault") == "directed"
    _add_graph(_Graph(own.attributes.get("label", ""), is_directed, nodes, edges), draft)


def _graphml_entries(elements: Sequence[Element], tag: str, keys: Sequence[Element]) -> list[_Entry]:
    """Return each element's attributes. Those of XML win over its data, and those over the keys' defaults."""
    names = {key.get("id"): key.get("attr.name") or key.get("id") for key in keys}
    default_data = {names[key.get("id")]: key.text_of("default") for key in keys if key.get("for") in (tag, "all")}
    entries = []
    for element in elements:
        data = {names.get(part.get("key"), ""): part.text.strip() for part in element.all("data")}
        entries.append(_Entry(element.line, default_data | data | (element.attributes or {})))
    return entries


def is_node_link(members: Mapping[str, object]) -> bool:
    """Return whether these are the members of node-link JSON, rather than of the planner's own."""
    return "format" not in members and "nodes" in members and bool(members.keys() & {"directed", "multigraph", "edges"})


def read_node_link(document: Document, draft: Draft) -> None:
    """Add a graph in node-link JSON to the draft, with any demands that it has in TopoHub's form."""
    members = document.members
    nodes = _node_link_entries(document, "nodes", draft)
    edges = _node_link_entries(document, "edges" if "edges" in members else "links", draft)
    attributes: dict[str, Any] = members["graph"] if isinstance(members.get("graph"), dict) else {}
    is_directed = members.get("directed") is True
    names = _add_graph(_Graph(str(attributes.get("name", "")), is_directed, nodes, edges), draft)
    _add_demands(attributes.get("demands") or {}, names, document.line_of("graph"), draft)


def _node_link_entries(document: Document, key: str, draft: Draft) -> list[_Entry]:
    entries = document.members.get(key)
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise draft.fatal(document.line_of(key), f"{key} is not a list of objects. Write it with node_link_data.")
    return [_Entry(document.line_of(key, position), entry) for position, entry in enumerate(entries)]


def _add_demands(traffic: object, names: Mapping[str, str], line: int, draft: Draft) -> None:
    if not isinstance(traffic, dict) or not all(isinstance(row, dict) for row in traffic.values()):
        raise draft.fatal(line, "the graph's demands are not {source: {target: bandwidth}}. Write them so.")
    for source, row in traffic.items():
        draft.sections.add("demands")
        for target, size in row.items():
            fields = {"source": names.get(source, source), "target": names.get(target, target), "bandwidth": size}
            draft.add("demands", fields, line)


def _add_graph(graph: _Graph, draft: Draft) -> dict[str, str]:
    """Add the nodes and links, and return each node's name by its id in the file."""
    draft.sections.update(["nodes", "links"])
    if graph.name.strip():
        draft.settings.setdefault("name", graph.name)
    if graph.is_directed:
        with draft.on_line(1):
            draft.set_link_model("directed")
    names = _add_nodes(graph.nodes, draft)
    _add_links(graph.edges, names, draft)
    return names


def _add_nodes(nodes: Sequence[_Entry], draft: Draft) -> dict[str, str]:
    labels = [_label(node.attributes) for node in nodes]
    counts = Counter(labels)
    names: dict[str, str] = {}
    for (line, attributes), label in zip(nodes, labels, strict=True):
        key = str(attributes.get("id", label))
        if key in names:
            draft.fault(line, f"node id {quoted(key)} is used twice. Give each its own id.")
        names[key] = label if counts[label] == 1 else f"{label} ({key})"
        draft.add("nodes", _position(attributes) | _fields("nodes", attributes) | {"id": names[key]}, line)
    for node, label in zip(nodes, labels, strict=True):
        if counts[label] > 1:
            draft.note(node.line, f"labels such as {quoted(label)} repeat, so those nodes have their id added.")
            break
    return names


def _label(attributes: Mapping[str, Any]) -> str:
    """Return a node's label, or else its name, or else its id."""
    label = str(attributes.get("label") or attributes.get("name") or "").strip()
    return label or str(attributes.get("id", ""))


def _position(attributes: Mapping[str, Any]) -> dict[str, Any]:
    position = attributes.get("pos")
    if isinstance(position, list) and len(position) == 2:
        return {"lon": position[0], "lat": position[1]}
    return {}


def _add_links(edges: Sequence[_Entry], names: Mapping[str, str], draft: Draft) -> None:
    """Add the edges as links. They keep their ids only if each has one of its own."""
    ids = [str(edge.attributes.get("id") or "") for edge in edges]
    keeps_ids = "" not in ids and len(set(ids)) == len(ids)
    for (line, attributes), edge_id in zip(edges, ids, strict=True):
        if attributes.get("LinkSpeedRaw"):
            draft.source.unit = "bit/s"
        fields = _fields("links", attributes)
        for end in ("source", "target"):
            if end in attributes:
                fields[end] = names.get(str(attributes[end]), attributes[end])
        if keeps_ids:
            fields["id"] = edge_id
        draft.add("links", fields, line)


def _fields(section: str, attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields that the attributes give, but for the id. A field's own name wins over an alias."""
    given = {key.lower(): value for key, value in attributes.items() if value not in ("", None)}
    fields = {field: given[alias] for alias, field in _ALIASES[section].items() if alias in given}
    fields |= {field: given[field] for field in defaults(KINDS[section]) if field in given and field != "id"}
    for field in NAME_LISTS:
        if isinstance(fields.get(field), str):
            fields[field] = fields[field].split(";")
    return fields
