"""Instances with delay limits and backups, built around a hidden plan so that they are known to fit."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from random import Random

import networkx as nx
from msgspec.structs import replace

import planner

_LONGEST_DELAY = 12
_TREES_A_SOURCE = 3
_PROTECTED_SHARE = 0.3
_DELAY_SLACK = (1.0, 1.3)  # a limit, as a multiple of the hidden route's delay


def operated(nodes: int, links: int, demands: int, tightness: float, seed: int = 0) -> planner.Instance:
    """Return an instance in which every demand has a delay limit, and about three in ten have a backup.

    A hidden route is the fastest under delays with some noise. The hidden plan fills `tightness` of all capacity.
    """
    instance = planner.generate(nodes=nodes, links=links, demands=demands, seed=seed)
    random = Random(seed)
    graph = nx.Graph()
    for link in instance.links:
        graph.add_edge(link.source, link.target, id=link.id, delay=random.randint(1, _LONGEST_DELAY))
    loads: Counter[str] = Counter()
    limited = {}
    for demand, path in _hidden_paths(graph, instance, random):
        ways = [[graph.edges[ends] for ends in pairwise(path)]]
        if random.random() < _PROTECTED_SHARE and (backup := _backup_for(graph, demand, ways[0])):
            ways.append(backup)
        loads.update({edge["id"]: demand.bandwidth for way in ways for edge in way})
        slowest = max(sum(edge["delay"] for edge in way) for way in ways)
        max_delay = math.ceil(slowest * random.uniform(*_DELAY_SLACK))
        limited[demand.id] = replace(demand, max_delay=max_delay, protection="link" if len(ways) == 2 else None)
    network = _sized_for(instance.network, graph, loads, tightness, random)
    return planner.Instance(network, [limited[demand.id] for demand in instance.demands])


def guarded(nodes: int, links: int, demands: int, tightness: float, seed: int = 0) -> planner.Instance:
    """Return an instance that fits with a shared backup for every demand that can have one, and so under restoration.

    The hidden routes, and on each link the hidden backups of its worst failure, fill `tightness` of all capacity.
    """
    instance = planner.generate(nodes=nodes, links=links, demands=demands, seed=seed)
    random = Random(seed)
    graph = nx.Graph()
    for link in instance.links:
        graph.add_edge(link.source, link.target, id=link.id, delay=1)
    loads: Counter[str] = Counter()
    called_on: dict[str, Counter[str]] = {link.id: Counter() for link in instance.links}
    kept = []
    for demand, path in _hidden_paths(graph, instance, random):
        route = [graph.edges[ends] for ends in pairwise(path)]
        if backup := _backup_for(graph, demand, route):
            kept.append(demand)
            loads.update({edge["id"]: demand.bandwidth for edge in route})
            for edge in backup:
                called_on[edge["id"]].update({failed["id"]: demand.bandwidth for failed in route})
    loads.update({link: max(by_failure.values(), default=0) for link, by_failure in called_on.items()})
    return planner.Instance(_sized_for(instance.network, graph, loads, tightness, random), kept)


def _hidden_paths(
    graph: nx.Graph, instance: planner.Instance, random: Random
) -> Iterator[tuple[planner.Demand, list[str]]]:
    """Yield each demand with the nodes of a path, taken from one of a few shortest-path trees of its source."""
    by_source: dict[str, list[planner.Demand]] = {}
    for demand in instance.demands:
        by_source.setdefault(demand.source, []).append(demand)

    def noisy_delay(_start: str, _end: str, edge: dict) -> float:
        return edge["delay"] * (1 + random.random())

    for source, demands in by_source.items():
        trees = [nx.single_source_dijkstra_path(graph, source, weight=noisy_delay) for _ in range(_TREES_A_SOURCE)]
        for demand in demands:
            yield demand, random.choice(trees)[demand.target]


def _backup_for(graph: nx.Graph, demand: planner.Demand, primary: list[dict]) -> list[dict] | None:
    """Return the links of the fastest path that shares none with `primary`, if there is one."""
    taken = {edge["id"] for edge in primary}

    def delay(_start: str, _end: str, edge: dict) -> int | None:
        return None if edge["id"] in taken else edge["delay"]

    try:
        _, path = nx.bidirectional_dijkstra(graph, demand.source, demand.target, delay)
    except nx.NetworkXNoPath:
        return None
    return [graph.edges[ends] for ends in pairwise(path)]


def _sized_for(
    network: planner.Network, graph: nx.Graph, loads: Counter[str], tightness: float, random: Random
) -> planner.Network:
    """Return the network with the graph's delays, and capacities that are the loads and a random share of the slack."""
    mean_spare = loads.total() * (1 / tightness - 1) / len(network.links)
    links = []
    for link in network.links:
        capacity = loads[link.id] + round(2 * mean_spare * random.random())
        links.append(replace(link, capacity=capacity, delay=graph[link.source][link.target]["delay"]))
    return replace(network, links=links)
