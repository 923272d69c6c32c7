"""Where a map draws the nodes."""

import math
from collections.abc import Sequence
from statistics import fmean

import networkx as nx

from planner.problem.instance import Instance

_MOST_FOR_SPRINGS = 480  # nodes


def places_of(instance: Instance) -> Sequence[tuple[float, float]]:
    """By coordinates where most nodes have their own, and otherwise by a layout."""
    known = {node.id: (node.lon, node.lat) for node in instance.nodes if node.lon is not None and node.lat is not None}
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(node.id for node in instance.nodes)
    graph.add_edges_from((link.source, link.target) for link in instance.links)
    if 2 * len(set(known.values())) > len(graph):
        middle = sum(lat for _, lat in known.values()) / len(known)
        squeeze = (
            math.cos(math.radians(middle))
            if all(abs(lat) <= 90 for _, lat in known.values()) and abs(middle) < 80
            else 1
        )
        places = {name: (lon * squeeze, -lat) for name, (lon, lat) in known.items()}
        spread = max(max(axis) - min(axis) for axis in zip(*places.values(), strict=True)) / 30
        for turn, name in enumerate(name for name in graph if name not in places):
            near = [places[other] for other in graph[name] if other in places] or list(places.values())
            places[name] = (
                fmean(x for x, _ in near) + spread * math.cos(turn * 2.4),
                fmean(y for _, y in near) + spread * math.sin(turn * 2.4),
            )
        return [places[name] for name in graph]
    order = list(nx.dfs_preorder_nodes(graph))
    layout = (
        nx.spring_layout(graph, seed=1, iterations=120)
        if len(graph) <= _MOST_FOR_SPRINGS
        else nx.circular_layout(nx.path_graph(order))
    )
    return [(float(layout[name][0]), float(layout[name][1])) for name in graph]
