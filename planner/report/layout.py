"""Where a map draws the nodes."""

import math
from statistics import fmean

import networkx as nx

from planner.problem.instance import Instance

Point = tuple[float, float]  # x grows to the right, and y downward

_MOST_FOR_SPRINGS = 480  # nodes; more are put on a circle
_SPRING_ITERATIONS = 120
_NOWHERE = (0, 0)  # Where several nodes have these coordinates, they stand for none.
_POLE = 90  # degrees of latitude; coordinates beyond it are not geographic
_POLAR_LATITUDE = 80  # degrees; a map that is centred nearer to a pole is not narrowed
_OFFSETS_ACROSS_MAP = 30  # A node with no coordinates lies one such offset away from its neighbours.
_GOLDEN_ANGLE = 2.4  # radians between successive offsets, so that no two point the same way


def node_positions(instance: Instance) -> list[Point]:
    """Return each node's point: by coordinates where most nodes have their own, and otherwise by a graph layout."""
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(node.id for node in instance.nodes)
    graph.add_edges_from((link.source, link.target) for link in instance.links)
    coordinates = {}
    for node in instance.nodes:
        if node.lon is not None and node.lat is not None:
            coordinates[node.id] = (node.lon, node.lat)
    if list(coordinates.values()).count(_NOWHERE) > 1:
        coordinates = {name: point for name, point in coordinates.items() if point != _NOWHERE}
    distinct = set(coordinates.values())
    if len(distinct) > len(graph) / 2:
        points = _projected(coordinates)
        _place_beside_neighbours(graph, points)
    else:
        points = _laid_out(graph)
    return [points[name] for name in graph]


def _projected(coordinates: dict[str, tuple[float, float]]) -> dict[str, Point]:
    """Return the equirectangular projection of each longitude and latitude, true to scale at the mean latitude."""
    latitudes = [lat for _, lat in coordinates.values()]
    mean_latitude = sum(latitudes) / len(latitudes)
    is_geographic = all(abs(lat) <= _POLE for lat in latitudes)
    narrowing = 1.0
    if is_geographic and abs(mean_latitude) < _POLAR_LATITUDE:
        narrowing = math.cos(math.radians(mean_latitude))
    return {name: (lon * narrowing, -lat) for name, (lon, lat) in coordinates.items()}


def _place_beside_neighbours(graph: "nx.Graph[str]", points: dict[str, Point]) -> None:
    """Give each node that has no point one near the middle of its neighbours or, failing those, of all nodes."""
    extent = max(max(axis) - min(axis) for axis in zip(*points.values(), strict=True))
    offset = extent / _OFFSETS_ACROSS_MAP
    unplaced = [name for name in graph if name not in points]
    for turn, name in enumerate(unplaced):
        near = [points[neighbour] for neighbour in graph[name] if neighbour in points]
        if not near:
            near = list(points.values())
        middle_x = fmean(x for x, _ in near)
        middle_y = fmean(y for _, y in near)
        angle = turn * _GOLDEN_ANGLE
        points[name] = (middle_x + offset * math.cos(angle), middle_y + offset * math.sin(angle))


def _laid_out(graph: "nx.Graph[str]") -> dict[str, Point]:
    """Return a spring layout or, for a large graph, a circle in depth-first order, which keeps neighbours close."""
    if len(graph) <= _MOST_FOR_SPRINGS:
        layout = nx.spring_layout(graph, seed=1, iterations=_SPRING_ITERATIONS)
    else:
        order = list(nx.dfs_preorder_nodes(graph))
        layout = nx.circular_layout(nx.path_graph(order))
    return {name: (float(x), float(y)) for name, (x, y) in layout.items()}
