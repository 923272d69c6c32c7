"""What GML, GraphML and node-link JSON have in common: nodes and edges with attributes.

A node is named by its label, with its id added where labels repeat. Attributes have the names and units of tables.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from planner.formats.draft import Draft
from planner.formats.foreign.other_tools import distinct_names, some_of, take_as_directed
from planner.problem.errors import InputError, quoted
from planner.problem.graph_attributes import place_of
from planner.problem.instance import to_link_model, to_periods
from planner.problem.quantities import yes_or_no
from planner.problem.translation import Translator

_NAME_KEYS = ("label", "name")
_ENDS = ("source", "target")


class Entry(NamedTuple):
    """A node, an edge or a demand."""

    line: int
    attributes: dict[str, Any]


class Graph(NamedTuple):
    """A graph. An edge's attribute ``directed`` overrides `is_directed`. Demands name their ends as edges do."""

    own: Entry
    is_directed: bool
    nodes: Sequence[Entry]
    edges: Sequence[Entry]
    demands: Sequence[Entry] = ()


def gathered(pairs: Iterable[tuple[str, object]]) -> dict[str, Any]:
    """Return the values by their keys. A key that repeats has a list of them."""
    values: dict[str, list[object]] = {}
    for key, value in pairs:
        values.setdefault(key, []).append(value)
    return {key: found[0] if len(found) == 1 else found for key, found in values.items()}


def add_graph(graph: Graph, draft: Draft) -> None:
    """Add a graph's nodes, links and demands to the draft."""
    draft.sections.update(["nodes", "links"])
    _read_settings(graph.own, draft)
    with draft.translating(graph.own.line) as translator:
        translator.has_periods = bool(draft.source.periods)
        names = _add_nodes(graph.nodes, translator, draft)
        _add_links(graph, names, translator, draft)
        for line, attributes in graph.demands:
            with draft.on_line(line):
                own = {key: attributes.pop(key) for key in ("id",) if key in attributes} | _ends(attributes, names)
                if (fields := translator.fields("demands", attributes)) is not None:
                    draft.add("demands", fields | own, line)


def _read_settings(own: Entry, draft: Draft) -> None:
    attributes = {key: value for key, value in own.attributes.items() if value not in ("", None)}
    if name := _take_label(attributes):
        draft.settings.setdefault("name", name)
    if "unit" in attributes:
        draft.source.unit = str(attributes.pop("unit"))
    if "link_model" in attributes:
        with draft.on_line(own.line):
            draft.set_link_model(to_link_model(attributes.pop("link_model")))
    if isinstance(attributes.get("periods"), list):
        with draft.on_line(own.line):
            draft.source.periods = to_periods(attributes.pop("periods"))
    if attributes:
        draft.note(own.line, f"of the graph itself, these attributes are not used: {some_of(attributes)}.")


def _take_label(attributes: dict[str, Any]) -> str:
    """Remove and return a label, or else a name. It is empty if there is neither."""
    for key in _NAME_KEYS:
        if label := str(attributes.get(key) or "").strip():
            del attributes[key]
            return label
    return ""


def _add_nodes(nodes: Sequence[Entry], translator: Translator, draft: Draft) -> dict[str, str]:
    """Add the nodes, and return the name of each by its id in the file."""
    labels = [_take_label(node.attributes) for node in nodes]
    keys = [str(node.attributes.pop("id", label)) for node, label in zip(nodes, labels, strict=True)]
    names: dict[str, str] = {}
    for (line, attributes), key, name in zip(nodes, keys, distinct_names(labels, keys), strict=True):
        if key in names:
            draft.fault(line, f"node id {quoted(key)} is used twice. Give each its own id.")
        names[key] = name
        with draft.on_line(line):
            place = place_of(attributes)
            draft.add("nodes", place | (translator.fields("nodes", attributes) or {}) | {"id": name}, line)
    counts = Counter(labels)
    for node, label in zip(nodes, labels, strict=True):
        if label and counts[label] > 1:
            draft.note(node.line, f"labels such as {quoted(label)} repeat, so those nodes have their id added.")
            break
    return names


def _ends(attributes: dict[str, Any], names: Mapping[str, str]) -> dict[str, object]:
    """Remove and return the ends of an edge or a demand."""
    ends = {end: attributes.pop(end) for end in _ENDS if end in attributes}
    return {end: names.get(str(key), key) for end, key in ends.items()}


def _take_direction(edge: Entry, by_default: bool, draft: Draft) -> bool:
    word = edge.attributes.pop("directed", None)
    is_directed = by_default if word in ("", None) else yes_or_no(word)
    if is_directed is None:
        draft.fault(edge.line, f"directed is {quoted(word)}. Use true or false.")
    return bool(is_directed)


def _take_ids(edges: Sequence[Entry], first_number: int) -> list[str]:
    """Return the edges' own ids if each has one of its own, and else L1, L2, ... Others stay as attributes."""
    ids = [str(edge.attributes.get("id") or "") for edge in edges]
    keeps_ids = "" not in ids and len(set(ids)) == len(ids)
    for edge in edges:
        for key in ("id", "key"):
            only_counts_parallels = str(edge.attributes.get(key)).isdigit()
            if only_counts_parallels or (keeps_ids and key == "id"):
                del edge.attributes[key]
    return ids if keeps_ids else [f"L{number}" for number in range(first_number, first_number + len(edges))]


def _add_links(graph: Graph, names: Mapping[str, str], translator: Translator, draft: Draft) -> None:
    """Add the edges as links. If any is directed, so are the links, and each other edge is a link each way."""
    directions = [_take_direction(edge, graph.is_directed, draft) for edge in graph.edges]
    is_directed = any(directions) if directions else graph.is_directed
    if is_directed:
        take_as_directed(graph.own.line, draft)
    ids = _take_ids(graph.edges, len(draft.records["links"]) + 1)
    doubled = []
    for (line, attributes), name, is_one_way in zip(graph.edges, ids, directions, strict=True):
        with draft.on_line(line):
            ends = _ends(attributes, names)
            fields = translator.fields("links", _with_zoo_speed(attributes))
            if fields is None:
                continue
            if len(ends) < len(_ENDS):
                raise InputError("the edge lacks an end. Give it a source and a target.")
            is_doubled = is_directed and not is_one_way and not draft.two_way
            metric_back = fields.pop("reverse_metric", None) if is_doubled else None
            draft.add("links", fields | ends | {"id": name}, line)
            if is_doubled:
                doubled.append(line)
                back = {"id": f"{name} (back)", "source": ends["target"], "target": ends["source"]}
                if metric_back is not None:
                    back["metric"] = metric_back
                draft.add("links", fields | back, line)
    if doubled:
        message = f"the graph is mixed, so {len(doubled):,} of its edges are a link each way"
        draft.note(doubled[0], f"{message}, each with the whole capacity.")


def _with_zoo_speed(attributes: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes with one speed. The Topology Zoo has it in bit/s, and again as a number and a prefix."""
    if attributes.get("LinkSpeedUnits") and attributes.get("LinkSpeed"):
        speed = f"{attributes.pop('LinkSpeed')}{attributes.pop('LinkSpeedUnits')}"
        attributes["LinkSpeedRaw"] = attributes.get("LinkSpeedRaw") or speed
    return attributes
