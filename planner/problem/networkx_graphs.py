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
    """See `Instance.from_networkx`."""
    nodes = [from_fields(Node, _known(Node, data) | {"id": str(node)}) for node, data in graph.nodes(data=True)]
    model = link_model or graph.graph.get("link_model", "directed" if graph.is_directed() else "undirected")
    rows = graph.graph.get("demands", ()) if demands is None else demands
    return Instance(
        Network(nodes, list(_links(graph, capacity)), model),
        [_demand(number, row) for number, row in enumerate(rows, 1)],
        str(graph.name),
        graph.graph.get("unit"),
        graph.graph.get("horizon"),
    )


def to_graph(instance: Instance) -> "nx.MultiGraph[str]":
    """See `Instance.to_networkx`."""
    graph: nx.MultiGraph[str] = nx.MultiDiGraph() if instance.link_model == "directed" else nx.MultiGraph()
    graph.graph.update(name=instance.name, link_model=instance.link_model, demands=instance.demands)
    graph.graph.update(unit=instance.unit, horizon=instance.horizon)
    graph.add_nodes_from((node.id, given_fields(node)) for node in instance.nodes)
    for link in instance.links:
        graph.add_edge(link.source, link.target, link.id, **given_fields(link))
    return graph


def _known(kind: type[Record], data: Mapping[str, object]) -> dict[str, object]:
    return {name: data[name] for name in defaults(kind) if name in data}


def _links(graph: "nx.Graph[Any]", capacity: str) -> Iterator[Link]:
    for number, (one, other, data) in enumerate(graph.edges(data=True), 1):
        ends = [str(one), str(other)]
        # An undirected graph forgets which end came first; the attribute that `to_graph` wrote has not.
        if not graph.is_directed() and data.get("source") == ends[1]:
            ends.reverse()
        given = {"id": f"L{number}", **_known(Link, data), "capacity": data.get(capacity)}
        try:
            yield from_fields(Link, given | {"source": ends[0], "target": ends[1]})
        except InputError as error:
            raise InputError(f"edge {quoted(one)} to {quoted(other)}: {error}") from None


def _demand(number: int, row: Any) -> Demand:
    if isinstance(row, Demand):
        return row
    if not isinstance(row, tuple | list) or len(row) != 3:
        raise InputError(f"demand {number} is {quoted(row)}. Give a Demand or (source, target, bandwidth).")
    return Demand(f"D{number}", str(row[0]), str(row[1]), row[2])
