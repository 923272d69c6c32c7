"""Instances to and from NetworkX graphs."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from difflib import get_close_matches
from functools import lru_cache
from math import inf
from numbers import Number
from typing import Any, TypeVar

import networkx as nx

from planner.problem.errors import InputError, InputNote, quoted
from planner.problem.field_names import KINDS, NAMES, NOT_BY_NAME
from planner.problem.graph_attributes import place_of
from planner.problem.headings import HeadingOptions, heading
from planner.problem.igp import SegmentLimits
from planner.problem.instance import TIME_SETTINGS, Instance, LinkModel, Network
from planner.problem.own_columns import refuse_constraint
from planner.problem.records import RULES, Demand, Link, Node, defaults, from_fields, given_fields
from planner.problem.routes import Recovery, Route
from planner.problem.segment_limits import to_segment_limits
from planner.problem.spellings import unify_spellings
from planner.problem.translation import Translator
from planner.problem.vocabulary import Meaning, meanings
from planner.problem.vpns import Vpn

T = TypeVar("T")

_MISSPELT = 0.8  # the least likeness of an attribute's name to a field's that it may be a slip for
_NAMES_KEPT = 4096
_AMOUNTS = ("capacity", "cost", "delay", "length", "metric", "reverse_metric")
_IDENTITY = ("id", "source", "target")
_UNSURE_DIRECTION = (
    "an undirected graph may turn an edge round, and so swap its metric and its reverse_metric. Give each such edge "
    "the attribute 'source'."
)
_CALLER = 3  # the frames from a warning up to the caller of `Instance.from_networkx`


def from_graph(
    graph: "nx.Graph[Any]", demands: Sequence[Any] | None, capacity: str, link_model: LinkModel | None
) -> Instance:
    """Return the instance that a graph describes. See `Instance.from_networkx`."""
    settings = graph.graph
    reader = _Reader(settings.get("unit"))
    periods = _periods_of(graph)
    reader.translator.has_periods = bool(periods)
    nodes = [reader.node(node, data) for node, data in graph.nodes(data=True)]
    if not link_model:
        link_model = settings.get("link_model", "directed" if graph.is_directed() else "undirected")
    links = list(reader.links(graph, capacity))
    rows = settings.get("demands", ()) if demands is None else demands
    vpns = [vpn if isinstance(vpn, Vpn) else from_fields(Vpn, vpn) for vpn in settings.get("vpns", ())]
    if vpns and demands is not None:
        reader.remarks["the graph's VPNs give way to the demands that were passed."] = None
        vpns = []
    times: dict[str, Any] = {name: settings.get(name) for name in TIME_SETTINGS}
    # Spellings are changed in place, so the caller's own records are copied.
    own_demands = [copy(reader.demand(number, row)) for number, row in enumerate(rows, 1)]
    vpns = list(map(copy, vpns))
    unify_spellings({"nodes": nodes, "links": links, "demands": own_demands, "vpns": vpns})
    instance = Instance(
        Network(nodes, links, link_model),
        own_demands,
        name=str(graph.name),
        unit=reader.translator.unit,
        **times,
        vpns=vpns,
        columns=settings.get("columns", ()),
        periods=periods,
        routes=_planned(graph, "routes", Route),
        recovery=_planned(graph, "recovery", Recovery),
        segment_limits=_segment_limits(graph),
    )
    if instance.link_model == "directed" and any(link.reverse_metric is not None for link in links):
        reader.remarks["reverse_metric is not used, since links are directed."] = None
    for note in (*reader.translator.notes(), *reader.remarks):
        warnings.warn(note, InputNote, stacklevel=_CALLER)
    return instance


def to_graph(instance: Instance) -> "nx.MultiGraph[str]":
    """Return the graph of an instance. See `Instance.to_networkx`."""
    graph: nx.MultiGraph[str] = nx.MultiDiGraph() if instance.link_model == "directed" else nx.MultiGraph()
    graph.graph.update(name=instance.name, link_model=instance.link_model, demands=instance.demands)
    graph.graph.update(unit=instance.unit, horizon=instance.horizon)
    for name in (*TIME_SETTINGS, "vpns", "columns", "periods", "routes", "recovery", "segment_limits"):
        if getattr(instance, name) not in (None, ()):
            graph.graph[name] = getattr(instance, name)
    graph.add_nodes_from((node.id, given_fields(node)) for node in instance.nodes)
    for link in instance.links:
        graph.add_edge(link.source, link.target, link.id, **given_fields(link))
    return graph


def _periods_of(graph: "nx.Graph[Any]") -> Sequence[Any]:
    """Return the graph's list of periods. Any other value under that name, such as their number, is the user's own."""
    periods = graph.graph.get("periods")
    return periods if isinstance(periods, list | tuple) else ()


def _planned(graph: "nx.Graph[Any]", name: str, kind: type[T]) -> Sequence[T]:
    """Return the routes or the recovery that `to_graph` has left in a graph. Any other value is the user's own."""
    entries = graph.graph.get(name)
    return entries if isinstance(entries, list | tuple) and all(isinstance(own, kind) for own in entries) else ()


def _segment_limits(graph: "nx.Graph[Any]") -> SegmentLimits | None:
    """Return the graph's limits, which may be a mapping of their fields. Any other value is the user's own."""
    limits = graph.graph.get("segment_limits")
    return to_segment_limits(limits) if isinstance(limits, SegmentLimits | Mapping) else None


class _Reader:
    """Makes records from a graph's attributes. Those that are plainly the user's own are kept without a note."""

    def __init__(self, unit: str | None) -> None:
        self.translator = Translator(unit)
        self.remarks: dict[str, None] = {}

    def node(self, node: object, data: Mapping[Any, Any]) -> Node:
        """Return a node, named by its text."""
        attributes = dict(data)
        if str(attributes.get("id")) == str(node):
            del attributes["id"]
        try:
            place = place_of(attributes)
            return from_fields(Node, place | (self._fields("nodes", attributes) or {}) | {"id": str(node)})
        except InputError as error:
            raise InputError(f"node {quoted(node)}: {error}") from None

    def links(self, graph: "nx.Graph[Any]", capacity: str) -> Iterator[Link]:
        """Yield a link for each edge that is in service. `capacity` names the attribute that holds it."""
        for number, (tail, head, data) in enumerate(graph.edges(data=True), 1):
            attributes = _with_capacity(data, capacity)
            source, target = str(tail), str(head)
            # An undirected graph forgets which end came first; the attribute that `to_graph` wrote has not.
            if not graph.is_directed() and data.get("source") == target:
                source, target = target, source
            own = {"id": attributes.pop("id", f"L{number}"), "source": source, "target": target}
            attributes = {key: value for key, value in attributes.items() if key not in own or str(value) != own[key]}
            try:
                if (fields := self._fields("links", attributes)) is not None:
                    if "reverse_metric" in fields and not graph.is_directed() and "source" not in data:
                        self.remarks[_UNSURE_DIRECTION] = None
                    yield from_fields(Link, fields | own)
            except InputError as error:
                raise InputError(f"edge {quoted(tail)} to {quoted(head)}: {error}") from None

    def demand(self, number: int, row: Any) -> Demand:
        """Return a demand that is given as one, or as its ends and its bandwidth."""
        if isinstance(row, Demand):
            return row
        if not isinstance(row, tuple | list) or len(row) != 3:
            raise InputError(f"demand {number} is {quoted(row)}. Give a Demand or (source, target, bandwidth).")
        source, target, bandwidth = row
        if isinstance(bandwidth, list | tuple) and self.translator.has_periods:
            rates = self.translator.implied("demands", "bandwidths", bandwidth)
            return from_fields(Demand, {"id": f"D{number}", "source": str(source), "target": str(target), **rates})
        if isinstance(bandwidth, str) or self.translator.unit_is_inferred:
            bandwidth = (self.translator.fields("demands", {"bandwidth": bandwidth}) or {}).get("bandwidth")
        return Demand(f"D{number}", str(source), str(target), bandwidth)

    def _fields(self, section: str, data: Mapping[Any, Any]) -> dict[str, object] | None:
        given = {str(key): value for key, value in data.items()}
        own = dict(given.pop("attributes")) if isinstance(given.get("attributes"), Mapping) else {}
        for key, value in list(given.items()):
            if self.translator.implied(section, key, value):
                continue
            if _is_plainly_own(key, section) and isinstance(value, str | Number):
                own[key] = given.pop(key)
            elif key not in defaults(KINDS[section]) and (field := _spoilt_field(section, key, value)):
                self.remarks.setdefault(f"{section}: where {quoted(key)} is no {field}, it is kept as your own.")
                own[key] = str(given.pop(key))
        return self.translator.fields(section, given | {"attributes": own})


def _with_capacity(data: Mapping[Any, Any], capacity: str) -> dict[Any, Any]:
    """Return an edge's attributes, with the one that `capacity` names as its capacity."""
    attributes = dict(data)
    if capacity != "capacity":
        if "capacity" in attributes:
            attributes["attributes"] = {**attributes.get("attributes", {}), "capacity": attributes.pop("capacity")}
        unit = heading(str(capacity)).unit
        attributes[f"capacity ({unit})" if unit else "capacity"] = attributes.pop(capacity, None)
    return attributes


@lru_cache(_NAMES_KEPT)
def _meaning(key: str, section: str) -> Meaning:
    return meanings([key], section, HeadingOptions(), in_table=False)[0]


@lru_cache(_NAMES_KEPT)
def _is_plainly_own(key: str, section: str) -> bool:
    """Return whether an attribute's name is neither one that is known, nor like that of a field or a constraint."""
    meaning = _meaning(key, section)
    if meaning.field or meaning.use:
        return False
    try:
        refuse_constraint(meaning, [], section)
    except InputError:
        return False
    fields = [
        name for name, (field, rank) in NAMES[section].items() if rank <= 1 and field not in (*_IDENTITY, *NOT_BY_NAME)
    ]
    return not get_close_matches(meaning.key, fields, n=1, cutoff=_MISSPELT)


def _spoilt_field(section: str, key: str, value: object) -> str | None:
    """Return the field that an attribute stands for, if its value cannot be one of that field. Otherwise None."""
    meaning = _meaning(key, section)
    is_plain_amount = meaning.field in _AMOUNTS and isinstance(value, int | float) and 0 <= value < inf
    if meaning.field is None or (is_plain_amount and not isinstance(value, bool)):
        return None
    try:
        for field, result in (Translator().fields(section, {key: value}) or {}).items():
            if result is not None:
                RULES[field](result, field)
    except InputError:
        return meaning.field
    return None
