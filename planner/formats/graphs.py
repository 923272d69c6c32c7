"""Graph files: GML and GraphML, as the Topology Zoo writes them, and NetworkX's node-link JSON.

A node is named by its label, with its id added where labels repeat. An attribute that is named like a field is that
field.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from planner.formats.draft import KINDS, Draft
from planner.formats.json_text import Document
from planner.formats.trees import Element, parse_gml
from planner.problem.errors import quoted
from planner.problem.records import NAME_LISTS, defaults

Entry = tuple[int, Mapping[str, Any]]  # a line, and attributes

_GML = re.compile(r'(\s*(#.*|(Creator|Version)\s+("[^"]*"|\S+))\n)*\s*graph\s*\[')
_ALIASES = {
    "nodes": {"longitude": "lon", "latitude": "lat"},
    "links": {"linkspeedraw": "capacity", "bandwidth": "capacity", "dist": "length", "weight": "cost"},
}


def is_gml(text: str) -> bool:
    return bool(_GML.match(text[:3000]))


def read_gml(text: str, draft: Draft) -> None:
    graph = next(parse_gml(text, draft).all("graph"), Element("", 1))
    nodes, edges = (
        [(one.line, {part.tag: part.text for part in one.children}) for one in graph.all(tag)]
        for tag in ("node", "edge")
    )
    _read(graph.text_of("label"), graph.text_of("directed") == "1", nodes, edges, draft)


def read_graphml(root: Element, draft: Draft) -> None:
    graph, *more = [*root.all("graph")] or [Element("", 1)]
    if nested := next(iter([*more, *graph.all("node", "graph"), *graph.all("hyperedge")]), None):
        raise draft.fatal(nested.line, "several or nested graphs and hyperedges cannot be read. Export one flat graph.")
    keys = {key.get("id"): key.get("attr.name") or key.get("id") for key in root.all("key")}

    def entries(tag: str, elements: Iterable[Element]) -> list[Entry]:
        usual = {
            keys[key.get("id")]: key.text_of("default") for key in root.all("key") if key.get("for") in (tag, "all")
        }
        data = (
            (one, {keys.get(part.get("key"), ""): part.text.strip() for part in one.all("data")}) for one in elements
        )
        return [(one.line, {**usual, **own, **(one.attributes or {})}) for one, own in data]

    name = entries("graph", [graph])[0][1].get("label", "")
    _read(
        name,
        graph.get("edgedefault") == "directed",
        entries("node", graph.all("node")),
        entries("edge", graph.all("edge")),
        draft,
    )


def is_node_link(members: Mapping[str, object]) -> bool:
    return "format" not in members and "nodes" in members and bool(members.keys() & {"directed", "multigraph", "edges"})


def read_node_link(document: Document, draft: Draft) -> None:
    members, lists = document.members, []
    for key in ("nodes", "edges" if "edges" in members else "links"):
        if not isinstance(entries := members.get(key), list) or not all(isinstance(one, dict) for one in entries):
            raise draft.fatal(document.line_of(key), f"{key} is not a list of objects. Write it with node_link_data.")
        lists.append([(document.line_of(key, at), one) for at, one in enumerate(entries)])
    graph: dict[str, Any] = members["graph"] if isinstance(members.get("graph"), dict) else {}
    names, line = (
        _read(str(graph.get("name", "")), members.get("directed") is True, lists[0], lists[1], draft),
        document.line_of("graph"),
    )
    traffic = graph.get("demands") or {}
    if not isinstance(traffic, dict) or not all(isinstance(row, dict) for row in traffic.values()):
        raise draft.fatal(line, "the graph's demands are not {source: {target: bandwidth}}. Write them so.")
    for source, row in traffic.items():
        draft.sections.add("demands")
        for target, size in row.items():
            draft.add(
                "demands",
                {"source": names.get(source, source), "target": names.get(target, target), "bandwidth": size},
                line,
            )


def _read(name: str, directed: bool, nodes: Sequence[Entry], edges: Sequence[Entry], draft: Draft) -> dict[str, str]:
    """Returns each node's name, by its id in the file."""
    draft.sections.update(["nodes", "links"])
    if name.strip():
        draft.settings.setdefault("name", name)
    if directed:
        with draft.at(1):
            draft.set_link_model("directed")
    labels = [str(own.get("label") or own.get("name") or "").strip() or str(own.get("id", "")) for _, own in nodes]
    counts, names = Counter(labels), dict[str, str]()
    for (line, own), label in zip(nodes, labels, strict=True):
        if (key := str(own.get("id", label))) in names:
            draft.fault(line, f"node id {quoted(key)} is used twice. Give each its own id.")
        names[key] = label if counts[label] == 1 else f"{label} ({key})"
        place = own.get("pos")
        position = {"lon": place[0], "lat": place[1]} if isinstance(place, list) and len(place) == 2 else {}
        draft.add("nodes", {**position, **_fields("nodes", own), "id": names[key]}, line)
    if repeated := [label for label, count in counts.items() if count > 1]:
        draft.note(
            nodes[labels.index(repeated[0])][0],
            f"labels such as {quoted(repeated[0])} repeat, so those nodes have their id added.",
        )
    ids = [str(own.get("id") or "") for _, own in edges]
    keeps_ids = "" not in ids and len(set(ids)) == len(ids)
    for (line, own), own_id in zip(edges, ids, strict=True):
        if own.get("LinkSpeedRaw"):
            draft.source.unit = "bit/s"
        ends = {end: names.get(str(own.get(end)), own.get(end)) for end in ("source", "target") if end in own}
        draft.add("links", {**_fields("links", own), **ends, **({"id": own_id} if keeps_ids else {})}, line)
    return names


def _fields(section: str, attributes: Mapping[str, Any]) -> dict[str, Any]:
    given = {key.lower(): value for key, value in attributes.items() if value not in ("", None)}
    fields = {field: given[alias] for alias, field in _ALIASES[section].items() if alias in given}
    fields |= {field: given[field] for field in defaults(KINDS[section]) if field in given and field != "id"}
    return {
        field: value.split(";") if field in NAME_LISTS and isinstance(value, str) else value
        for field, value in fields.items()
    }
