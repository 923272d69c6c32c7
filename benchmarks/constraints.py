"""Constraints, failures and replanning."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from random import Random

import networkx as nx
from msgspec.structs import replace

import planner
from benchmarks.common import Figure, command, repetita_files


def planted(seed: int, tightness: float = 0.85) -> planner.Instance:
    """Each demand's delay limit is a little above its hidden route's, and every third has a hidden backup too."""
    instance, random, loads, demands = (
        planner.generate(nodes=38, links=107, demands=1200, seed=seed),
        Random(seed),
        Counter(),
        [],
    )
    graph = nx.Graph(
        (link.source, link.target, {"id": link.id, "delay": random.randint(1, 10)}) for link in instance.links
    )
    for at, demand in enumerate(instance.demands):
        used, slowest = set(), 0

        def length(_: str, __: str, edge: dict, used: set = used) -> float | None:
            return None if edge["id"] in used else 1 + random.random()

        for _ in range(2 if at % 3 == 0 else 1):
            edges = [
                graph.edges[ends] for ends in pairwise(nx.dijkstra_path(graph, demand.source, demand.target, length))
            ]
            used |= {edge["id"] for edge in edges}
            slowest = max(slowest, sum(edge["delay"] for edge in edges))
        loads.update(dict.fromkeys(used, demand.bandwidth))
        demands.append(replace(demand, max_delay=math.ceil(slowest * 1.2), protection="link" if at % 3 == 0 else None))
    spare = 2 * loads.total() * (1 / tightness - 1) / len(instance.links)
    links = [
        replace(
            link,
            capacity=loads[link.id] + round(spare * random.random()),
            delay=graph[link.source][link.target]["delay"],
        )
        for link in instance.links
    ]
    return planner.Instance(replace(instance.network, links=links), demands)


def constraints(_: Path) -> Iterator[Figure]:
    plans = [planner.solve(planted(seed), time_limit=10) for seed in range(5)]
    placed, slowest = sum(plan.status == "feasible" for plan in plans), max(plan.stats.seconds for plan in plans)
    work = "1,200 demands with delay limits, a third protected, 85% tight"
    yield Figure(work, f"{placed} of 5 placed, slowest {slowest:.1f} s", "all, in 10 s", placed == 5)
    for tightness in (0.7, 0.95):
        instances = [
            planner.generate(nodes=50, links=171, demands=3010, tightness=tightness, seed=seed) for seed in range(5)
        ]
        plans = [
            planner.solve(one, from_plan=planner.solve(replace(one, demands=one.demands[:3000]))) for one in instances
        ]
        slowest, moved = max(plan.stats.seconds for plan in plans), [len(plan.changes.moved) for plan in plans]
        met = slowest < 1 and all(plan.status == "feasible" for plan in plans)
        measured = f"slowest of 5 {slowest:.2f} s, {min(moved)} to {max(moved)} moved"
        yield Figure(f"ten new demands on a plan of 3,000, {tightness:.0%} tight", measured, "1 s", met)


def failures(data: Path) -> Iterator[Figure]:
    run = command("failures", *repetita_files(data, "Geant2012"), "--kinds", "link")
    yield Figure(
        "Geant2012, all 122 single-link failures",
        f"whole process {run.seconds:.1f} s",
        "20 s",
        run.seconds < 20 and run.exit_code in (0, 3),
    )
