"""Instances to and from NetworkX graphs."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import networkx as nx

from planner.problem.errors import InputError, quoted
from planner.problem.instance import Instance, LinkModel, Network
from planner.problem.records import Demand, Link, Node, Record, defaults, from_fields, given_fields


def from_graph(
    graph: "nx.Graph[Any]", demands: Sequence[Any] | None, capacity: str, link_model: LinkModel | None
) -> Instance:
    """Return the instance that a graph describes. See `Instance.from_networkx`."""
    nodes = [from_fields(Node, _known(Node, data) | {"id": str(node)}) for node, data in graph.nodes(data=True)]
    if not link_model:
        link_model = graph.graph.get("link_model", "directed" if graph.is_directed() else "undirected")
    network = Network(nodes, list(_links(graph, capacity)), link_model)
    rows = graph.graph.get("demands", ()) if demands is None else demands
    return Instance(
        network,
        [_demand(number, row) for number, row in enumerate(rows, 1)],
        name=str(graph.name),
        unit=graph.graph.get("unit"),
        horizon=graph.graph.get("horizon"),
    )


def to_graph(instance: Instance) -> "nx.MultiGraph[str]":
    """Return the graph of an instance. See `Instance.to_networkx`."""
    graph: nx.MultiGraph[str] = nx.MultiDiGraph() if instance.link_model == "directed" else nx.MultiGraph()
    graph.graph.update(name=instance.name, link_model=instance.link_model, demands=instance.demands)
    graph.graph.update(unit=instance.unit, horizon=instance.horizon)
    graph.add_nodes_from((node.id, given_fields(node)) for node in instance.nodes)
    for link in instance.links:
        graph.add_edge(link.source, link.target, link.id, **given_fields(link))
    return graph


def _known(kind: type[Record], data: Mapping[str, object]) -> dict[str, object]:
    """Return the attributes that are fields of this kind of record."""
    return {name: data[name] for name in defaults(kind) if name in data}


def _links(graph: "nx.Graph[Any]", capacity: str) -> Iterator[Link]:
    for number, (tail, head, data) in enumerate(graph.edges(data=True), 1):
        source, target = str(tail), str(head)
        # An undirected graph forgets which end came first; the attribute that `to_graph` wrote has not.
        if not graph.is_directed() and data.get("source") == target:
            source, target = target, source
        given = {"id": f"L{number}", **_known(Link, data), "capacity": data.get(capacity)}
        try:
            yield from_fields(Link, given | {"source": source, "target": target})
        except InputError as error:
            raise InputError(f"edge {quoted(tail)} to {quoted(head)}: {error}") from None


def _demand(number: int, row: Any) -> Demand:
    if isinstance(row, Demand):
        return row
    if not isinstance(row, tuple | list) or len(row) != 3:
        raise InputError(f"demand {number} is {quoted(row)}. Give a Demand or (source, target, bandwidth).")
    source, target, bandwidth = row
    return Demand(f"D{number}", str(source), str(target), bandwidth)
