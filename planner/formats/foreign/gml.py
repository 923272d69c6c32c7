"""GML, as the Topology Zoo, NetworkX, igraph and yEd write it. A key that repeats is a list."""

import re
from typing import Any

from planner.formats.draft import Draft
from planner.formats.foreign.graph_records import Entry, Graph, add_graph, gathered
from planner.formats.foreign.trees import Element, parse_gml
from planner.problem.errors import quoted
from planner.problem.quantities import yes_or_no

_START = re.compile(r'(\s*+(#.*+|(Creator|Version)\s++("[^"]*+"|\S++)))*+\s*+graph\s*\[')
_LONGEST_START = 3000  # characters
_DRAWING = ("graphics", "LabelGraphics", "edgeAnchor")
_STRUCTURE = ("node", "edge", "multigraph", "hierarchic", "id")  # a graph's keys that say nothing of the network
_ONE_VALUE = {"node": ("id", "label"), "edge": ("id", "source", "target")}
_LISTS_OF_RECORDS = ("modules", "reserved")
# NetworkX writes these for an empty list, and before the entry of a list that has only one.
_EMPTY_LISTS = ("[]", "()")
_LIST_MARK = "_networkx_list_start"


def recognizes(text: str) -> bool:
    """Return whether the text begins as GML does."""
    return bool(_START.match(text[:_LONGEST_START]))


def read(text: str, draft: Draft) -> None:
    """Add the first graph of a GML file to the draft."""
    draft.source.taken_for = "GML"
    graph, *others = list(parse_gml(text, draft).all("graph")) or [Element("", 1)]
    if others:
        draft.note(others[0].line, "only the file's first graph is read.")
    own = _attributes([child for child in graph.children if child.tag not in _STRUCTURE])
    word = own.pop("directed", "0")
    is_directed = yes_or_no(word)
    if is_directed is None:
        raise draft.fatal(graph.line, f"directed is {quoted(word)}. Use 1 or 0.")
    nodes = [_entry(node, draft) for node in graph.all("node")]
    edges = [_entry(edge, draft) for edge in graph.all("edge")]
    add_graph(Graph(Entry(graph.line, own), is_directed, nodes, edges), draft)


def _entry(element: Element, draft: Draft) -> Entry:
    attributes = _attributes(element.children)
    for key in _ONE_VALUE[element.tag]:
        if isinstance(values := attributes.get(key), list):
            attributes[key] = values[0]
            if any(value != values[0] for value in values):
                draft.fault(element.line, f"{key} is given {len(values)} times. Keep one.")
    for key in _LISTS_OF_RECORDS:
        if isinstance(attributes.get(key), dict):
            attributes[key] = [attributes[key]]
    return Entry(element.line, attributes)


def _attributes(elements: list[Element]) -> dict[str, Any]:
    return gathered(
        (element.tag, _attributes(element.children) if element.children else element.text)
        for element in elements
        if element.tag not in _DRAWING and element.text not in (*_EMPTY_LISTS, _LIST_MARK)
    )
