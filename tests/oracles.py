"""Small instances, and their answers by brute force and NetworkX."""

from collections import Counter
from decimal import Decimal
from fractions import Fraction
from functools import cache
from random import Random

import networkx as nx
from msgspec.structs import asdict, replace

from planner import Demand, Instance, Link, Network, Node

LINK_MODELS = ["undirected", "duplex", "directed"]


def build(links, demands=(), link_model="undirected", nodes=""):
    """An instance from rows such as ("AB", 10), with ids L0, L1, ... and D0, D1, ..."""
    names = sorted({end for row in [*links, *demands] for end in row[0]} | set(nodes))
    return Instance(
        Network(
            [Node(name) for name in names],
            [Link(f"L{at}", *ends, *rest) for at, (ends, *rest) in enumerate(links)],
            link_model,
        ),
        [Demand(f"D{at}", *ends, *rest) for at, (ends, *rest) in enumerate(demands)],
    )


def small_instance(seed, link_model, most_demands=6):
    """About half of these fit. Some have parallel links, lone nodes, zeros, and demands that stay at home."""
    random = Random(f"{seed} {link_model}")
    nodes = "ABCDEF"[: random.randint(2, 6)]
    count = len(nodes) + random.randint(-1, 3) + (3 if link_model == "directed" else 0)
    ring = [(nodes[at - 1], nodes[at]) for at in range(len(nodes))] if random.random() < 0.8 else []
    ends = [*ring, *(random.sample(nodes, 2) for _ in range(count))][:count]
    top = random.choice([7, 10] if link_model == "duplex" else [8, 12])
    links = [(pair, random.randint(0 if random.random() < 0.1 else 3, top)) for pair in ends]
    demands = [
        (random.sample(nodes, 2) if random.random() < 0.97 else "AA", random.choice([0, *range(1, 6), *range(2, 5)]))
        for _ in range(random.randint(0, 2) + most_demands - 2)
    ]
    return build(links, demands, link_model, nodes)


def arc_graph(instance):
    """A MultiDiGraph whose edge keys are (link id, direction that has a capacity of its own)."""
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(node.id for node in instance.nodes)
    for link in instance.links:
        graph.add_edge(link.source, link.target, (link.id, 0), capacity=link.capacity)
        if instance.link_model != "directed":
            graph.add_edge(link.target, link.source, (link.id, instance.link_model == "duplex"), capacity=link.capacity)
    return graph


def capacities(instance):
    return {key: Fraction(capacity) for *_, key, capacity in arc_graph(instance).edges(keys=True, data="capacity")}


def simple_routes(instance, demand):
    """Every simple route of a demand, as a tuple of edge keys."""
    if demand.source == demand.target:
        return [()]
    paths = nx.all_simple_edge_paths(arc_graph(instance), demand.source, demand.target)
    return [tuple(key for *_, key in path) for path in paths]


@cache
def count_solutions(instance):
    """How many ways there are to route all demands, by trying each route of each on every load so far."""
    capacity = capacities(instance)
    place = {key: at for at, key in enumerate(capacity)}
    whole = lambda number: int(number) if number == int(number) else Fraction(number)  # noqa: E731
    ways = Counter({tuple(map(whole, capacity.values())): 1})
    for demand in instance.demands:
        before, ways, bandwidth = ways, Counter(), whole(demand.bandwidth)
        for route in simple_routes(instance, demand):
            places = [place[key] for key in route]
            for rooms, count in before.items():
                if all(rooms[at] >= bandwidth for at in places):
                    ways[tuple(room - bandwidth * (at in places) for at, room in enumerate(rooms))] += count
    return sum(ways.values())


def room_graph(instance, routes):
    """The arc graph with the ``room`` that `routes` leave."""
    graph, room = arc_graph(instance), capacities(instance)
    bandwidth = {demand.id: Fraction(demand.bandwidth) for demand in instance.demands}
    for route in routes:
        for link, start, end in zip(route.links, route.nodes, route.nodes[1:], strict=False):
            room[next(key for key in graph[start][end] if key[0] == link)] -= bandwidth[route.demand]
    for *_, key, attributes in graph.edges(keys=True, data=True):
        attributes["room"] = room[key]
    return graph


def with_room(graph, least):
    return nx.subgraph_view(graph, filter_edge=lambda *edge: graph.edges[edge]["room"] >= least)


@cache
def optimum(instance, objective, admit="bandwidth"):
    """The best value over all choices of routes, or None. For max-admitted, one for each priority, highest first."""
    capacity = capacities(instance)
    place, limits = {key: at for at, key in enumerate(capacity)}, list(capacity.values())
    priorities = sorted({demand.priority or 0 for demand in instance.demands}, reverse=True)
    overloads = objective in ("min-utilization", "min-overload")
    best = {(0,) * len(place): (0,) * len(priorities)}
    for demand in instance.demands:
        routes = [{place[key] for key in route} for route in simple_routes(instance, demand)]
        if objective == "min-utilization" and demand.bandwidth:
            routes = [route for route in routes if all(limits[at] for at in route)]
        before, best = best, dict(best) if objective == "max-admitted" or (overloads and not routes) else {}
        weight = 1 if admit == "demands" else getattr(demand, admit)
        for loads, admitted in before.items():
            more = tuple(n + weight * (p == (demand.priority or 0)) for n, p in zip(admitted, priorities, strict=True))
            for route in routes:
                after = tuple(load + demand.bandwidth * (at in route) for at, load in enumerate(loads))
                if overloads or all(after[at] <= limits[at] for at in route):
                    best[after] = max(best.get(after, more), more)
    if objective == "max-admitted":
        return max(best.values())
    costs = {link.id: 1 if link.cost is None else link.cost for link in instance.links}
    value = {
        "min-cost": lambda loads: sum(load * costs[key[0]] for load, key in zip(loads, place, strict=True)),
        "min-overload": lambda loads: sum(max(0, Fraction(a) - b) for a, b in zip(loads, limits, strict=True)),
        "min-utilization": lambda loads: max(
            (Fraction(a) / b for a, b in zip(loads, limits, strict=True) if a), default=0
        ),
    }[objective]
    return min((Fraction(value(loads)) for loads in best), default=None)


def priced_instance(seed, link_model):
    """A small instance with costs and values. Every third has priorities, and every fourth decimals."""
    instance, random = small_instance(seed, link_model, 5), Random(seed)
    unit = Decimal("0.1") if seed % 4 == 0 else 1
    links = [
        replace(link, capacity=link.capacity * unit, cost=random.choice([None, 0, 1, 2, 5, Decimal("2.5")]))
        for link in instance.links
    ]
    demands = [
        replace(
            demand,
            bandwidth=demand.bandwidth * unit * random.choice([1, 1, 2]),
            value=random.randint(0, 9),
            priority=random.randint(0, 2) if seed % 3 == 0 else None,
        )
        for demand in instance.demands
    ]
    return Instance(Network(instance.nodes, links, link_model), demands)


def odd_ring(size=31):
    """Two bundles cross a ring. They fit only if an odd number is halved, which no certificate can show."""
    return build([(ends, size) for ends in ("AB", "BC", "CD", "DA")], [("AC", 1), ("BD", 1)] * size)


def disjoint_paths(side, demands):
    """A grid whose links hold one demand each."""
    grid, random = nx.relabel_nodes(nx.grid_2d_graph(side, side), str), Random(0)
    return build([(ends, 1) for ends in grid.edges], [(random.sample(sorted(grid), 2), 1) for _ in range(demands)])


def changed(record, **changes):
    """A copy of a node, link or demand, whose new fields are read as input is."""
    return type(record)(**asdict(record) | changes)


def with_links(instance, **fields_by_link):
    links = [changed(link, **fields_by_link.get(link.id, {})) for link in instance.links]
    return replace(instance, network=replace(instance.network, links=links))


def with_demands(instance, *demands):
    return replace(instance, demands=demands)
