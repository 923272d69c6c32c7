"""Placing hose VPNs, and admitting whole services."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from random import Random

import networkx as nx
from msgspec.structs import replace

import planner
from benchmarks.common import Figure, placed_and_slowest

_SITES = (3, 10)  # the fewest and the most of one hose
_SITE_BANDWIDTHS = (10, 10, 20, 50, 100)
_HIDDEN_METRICS = 5
_NOISE = 0.5  # the most by which a link seems longer than a hop to a hidden tree
_DEMANDS_A_SERVICE = 4
_OVERBOOKING = 1.3


def planted_hoses(data: Path) -> Iterator[Figure]:
    instance = planner.read(data / "planted" / "hoses-38-300-t95-1.json")
    placed, slowest = placed_and_slowest([planner.solve(instance, seed=seed) for seed in range(5)])
    measured = f"{placed} of 5 seeds placed, slowest {slowest:.2f} s"
    yield Figure("hoses-38-300-t95-1", measured, "in 2 s", placed == 5 and slowest <= 2)


def many_hoses(_: Path) -> Iterator[Figure]:
    for tightness, link_model in ((0.95, "undirected"), (0.95, "duplex"), (0.99, "undirected")):
        plan = planner.solve(with_hoses(200, 600, 10_000, tightness, link_model), time_limit=60)
        work = f"10,000 hoses on 200 nodes and 600 {link_model} links, {tightness:.0%} tight"
        yield Figure(work, f"{plan.status} in {plan.stats.seconds:.1f} s", "placed in 60 s", plan.status == "feasible")


def whole_services(_: Path) -> Iterator[Figure]:
    instance = planner.generate(nodes=38, links=107, demands=1200, tightness=0.95)
    demands = [
        replace(demand, bandwidth=round(demand.bandwidth * _OVERBOOKING), service=f"S{at // _DEMANDS_A_SERVICE}")
        for at, demand in enumerate(instance.demands)
    ]
    objective = planner.solve(replace(instance, demands=demands), objective="max-admitted", time_limit=10).objective
    work = "300 services of four demands, 30% overbooked, `max-admitted`, 10 s"
    yield Figure(work, f"{objective.value:,} admitted, {objective.gap:.1%} below the bound")


def with_hoses(
    nodes: int, links: int, hoses: int, tightness: float, link_model: str, seed: int = 0
) -> planner.Instance:
    """Return an instance of hoses whose hidden trees fill `tightness` of all capacity.

    A hidden tree is made of the shortest paths from the best centre, under one of a few noisy metrics.
    """
    network = planner.generate(nodes=nodes, links=links, demands=nodes, seed=seed).network
    random = Random(seed)
    graph = nx.Graph((link.source, link.target, {"id": link.id}) for link in network.links)
    metrics = []
    for _ in range(_HIDDEN_METRICS):
        nx.set_edge_attributes(graph, {edge: 1 + _NOISE * random.random() for edge in graph.edges}, "weight")
        metrics.append(dict(nx.all_pairs_dijkstra(graph)))
    loads: Counter[str] = Counter()
    vpns = []
    for number in range(hoses):
        sites = {node: random.choice(_SITE_BANDWIDTHS) for node in random.sample(list(graph), random.randint(*_SITES))}
        vpns.append(planner.Vpn(f"v{number}", "hose", [planner.Site(*site) for site in sites.items()]))
        trees = random.choice(metrics)
        centre = min(graph, key=lambda node: sum(size * trees[node][0][site] for site, size in sites.items()))
        for site, size in sites.items():
            loads.update({graph.edges[ends]["id"]: size for ends in pairwise(trees[centre][1][site])})
    mean_spare = loads.total() * (1 / tightness - 1) / links
    sized = [replace(link, capacity=loads[link.id] + round(2 * mean_spare * random.random())) for link in network.links]
    return planner.Instance(planner.Network(network.nodes, sized, link_model), vpns=vpns)
