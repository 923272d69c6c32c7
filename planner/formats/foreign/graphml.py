"""GraphML, with yEd's labels. Nested graphs are read as one, and a port stands for its node."""

from collections.abc import Iterator
from typing import Any

from planner.formats.draft import Draft
from planner.formats.foreign.graph_records import Entry, Graph, add_graph, gathered
from planner.formats.foreign.other_tools import some_of
from planner.formats.foreign.trees import Element

_REFUSED = {
    "hyperedge": "a hyperedge cannot be read. Write it as a node with an edge to each of its ends.",
    "locator": "a locator points to another file, which is not read. Export one whole graph.",
}
_LABELS = {"node": "NodeLabel", "edge": "EdgeLabel"}  # in yEd's drawing
_NOT_DATA = ("parse.", "yfiles.", "{")  # the beginnings of XML attributes that only parsers and editors use


class _Keys:
    """The declarations of a file's data."""

    def __init__(self, root: Element) -> None:
        keys = list(root.all("key"))
        self._names = {key.get("id"): key.get("attr.name") or key.get("id") for key in keys}
        self._drawings = {key.get("id") for key in keys if key.get("yfiles.type")}
        self._defaults = [(key.get("for") or "all", key.get("id"), key.text_of("default")) for key in keys]

    def data_of(self, element: Element) -> dict[str, Any]:
        """Return an element's data by name, with the defaults of those that it lacks."""
        defaults = {
            self._names[key]: text for kind, key, text in self._defaults if text and kind in (element.tag, "all")
        }
        pairs: list[tuple[str, object]] = [("desc", part.text.strip()) for part in element.all("desc")]
        drawn = {}
        for part in element.all("data"):
            key = part.get("key")
            if label := _drawn_label(part, element.tag):
                drawn["label"] = label
            elif key not in self._drawings:
                pairs.append((self._names.get(key, key), {} if part.children else part.text.strip()))
        data = gathered(pairs)
        if data.get("name") or data.get("label"):  # A name that the user has entered as data is the surer one.
            drawn = {}
        return defaults | data | drawn

    def entry(self, element: Element) -> Entry:
        """Return a node or an edge. Its XML attributes win over data of the same name, which get another."""
        attributes = self.data_of(element)
        for name, value in (element.attributes or {}).items():
            if name.startswith(_NOT_DATA):
                continue
            if attributes.get(name, value) not in (value, ""):
                attributes[f"data {name}"] = attributes[name]
            attributes[name] = value
        return Entry(element.line, attributes)


def read(root: Element, draft: Draft) -> None:
    """Add the one graph of a GraphML file to the draft."""
    draft.source.taken_for = "GraphML"
    top, *others = list(root.all("graph")) or [Element("graph", root.line)]
    if others:
        raise draft.fatal(others[0].line, "several graphs cannot be read. Export one.")
    keys = _Keys(root)
    nodes: list[Entry] = []
    edges: list[Entry] = []
    groups = []
    for graph in _graphs(top):
        for element in graph.children:
            for part in (element, *element.all("locator")):
                if part.tag in _REFUSED:
                    raise draft.fatal(part.line, _REFUSED[part.tag])
            if element.tag == "node":
                nodes.append(keys.entry(element))
                if any(element.all("graph")):
                    groups.append(nodes[-1])
            elif element.tag == "edge":
                edges.append(keys.entry(element))
                edges[-1].attributes.setdefault("directed", graph.get("edgedefault") == "directed")
    nodes = _without_groups(nodes, groups, edges, draft)
    _note_drawing(top, draft)
    add_graph(Graph(Entry(top.line, keys.data_of(top)), top.get("edgedefault") == "directed", nodes, edges), draft)


def _graphs(graph: Element) -> Iterator[Element]:
    """Yield a graph, and all that are nested in its nodes and edges."""
    yield graph
    for element in graph.children:
        for inner in element.all("graph"):
            yield from _graphs(inner)


def _descendants(element: Element, tag: str) -> Iterator[Element]:
    for child in element.children:
        if child.tag == tag:
            yield child
        yield from _descendants(child, tag)


def _drawn_label(data: Element, owner: str) -> str:
    """Return the first label with a text in yEd's drawing of a node or an edge, on one line."""
    texts = (" ".join(label.text.split()) for label in _descendants(data, _LABELS.get(owner, "")))
    return next(filter(None, texts), "")


def _without_groups(nodes: list[Entry], groups: list[Entry], edges: list[Entry], draft: Draft) -> list[Entry]:
    """Return the nodes without those that only hold other nodes. One at which an edge ends stays."""
    if not groups:
        return nodes
    names = some_of(group.attributes.get("label") or group.attributes.get("id") for group in groups)
    draft.note(
        groups[0].line, f"the graphs inside {names} are read as part of one. No link joins a group to its nodes."
    )
    ends = {str(edge.attributes.get(end)) for edge in edges for end in ("source", "target")}
    frames = {id(group) for group in groups if str(group.attributes.get("id")) not in ends}
    return [node for node in nodes if id(node) not in frames]


def _note_drawing(graph: Element, draft: Draft) -> None:
    """Note ports, and edges that yEd saves as directed although it draws them with no arrowhead or with two."""
    for port in _descendants(graph, "port"):
        draft.note(port.line, "ports are not used: an edge at a port ends at its node.")
        break
    if graph.get("edgedefault") != "directed" or draft.two_way:
        return
    for arrows in _descendants(graph, "Arrows"):
        if (arrows.get("source") == "none") == (arrows.get("target") == "none"):
            remedy = "For two-way links, give --link-model undirected or duplex."
            draft.note(arrows.line, f"this edge is drawn with no direction, but saved with one. {remedy}")
            break
