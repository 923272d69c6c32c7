"""Placing hose VPNs, and admitting whole services."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import combinations, pairwise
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
_LONGEST_DELAY = 12
_DELAY_SLACK = (1.0, 1.3)  # a limit, as a multiple of the hidden tree's diameter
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


def limited_hoses(_: Path) -> Iterator[Figure]:
    instances = [with_hoses(38, 107, 300, 0.9, "duplex", seed, limited=True) for seed in range(5)]
    placed, slowest = placed_and_slowest([planner.solve(instance, time_limit=10) for instance in instances])
    yield Figure("300 hoses with delay limits, 90% tight", f"{placed} of 5 placed, slowest {slowest:.2f} s")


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
    nodes: int, links: int, hoses: int, tightness: float, link_model: str, seed: int = 0, *, limited: bool = False
) -> planner.Instance:
    """Return an instance of hoses whose hidden trees fill `tightness` of all capacity.

    A hidden tree is made of the shortest paths from the best centre, under one of a few noisy metrics. If the hoses
    are `limited`, those are the delays with some noise, and each hose allows little more than its hidden tree needs.
    """
    network = planner.generate(nodes=nodes, links=links, demands=nodes, seed=seed).network
    random = Random(seed)
    graph = nx.Graph((link.source, link.target, {"id": link.id}) for link in network.links)
    delay = {link.id: random.randint(1, _LONGEST_DELAY) if limited else 1 for link in network.links}
    metrics = []
    for _ in range(_HIDDEN_METRICS):
        for *_, edge in graph.edges(data=True):
            edge["weight"] = delay[edge["id"]] * (1 + _NOISE * random.random())
        metrics.append(dict(nx.all_pairs_dijkstra(graph)))
    loads: Counter[str] = Counter()
    vpns = []
    for number in range(hoses):
        sites = {node: random.choice(_SITE_BANDWIDTHS) for node in random.sample(list(graph), random.randint(*_SITES))}
        trees = random.choice(metrics)
        centre = min(graph, key=lambda node: sum(size * trees[node][0][site] for site, size in sites.items()))
        paths = {site: {graph.edges[ends]["id"] for ends in pairwise(trees[centre][1][site])} for site in sites}
        for site, size in sites.items():
            loads.update(dict.fromkeys(paths[site], size))
        limit = None
        if limited:
            diameter = max(sum(map(delay.get, one ^ other)) for one, other in combinations(paths.values(), 2))
            limit = math.ceil(diameter * random.uniform(*_DELAY_SLACK))
        vpns.append(planner.Vpn(f"v{number}", "hose", [planner.Site(*own) for own in sites.items()], max_delay=limit))
    mean_spare = loads.total() * (1 / tightness - 1) / links
    sized = [
        replace(link, capacity=loads[link.id] + round(2 * mean_spare * random.random()), delay=delay[link.id])
        for link in network.links
    ]
    return planner.Instance(planner.Network(network.nodes, sized, link_model), vpns=vpns)
