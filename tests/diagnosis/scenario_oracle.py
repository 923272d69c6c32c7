"""Small instances with periods and failures, and every cut of them in every scenario, by enumeration."""

from fractions import Fraction
from itertools import combinations
from random import Random
from typing import NamedTuple

import networkx as nx
from msgspec.structs import replace

from planner import Demand, Instance, Link, Network, Node, Plan
from planner.algorithms.scenarios.preparation import problem_at_peaks, scenarios_of
from planner.algorithms.survey import surveyed
from planner.problem.survival import Restoration, Survival
from planner.runtime.clock import Clock


class Figures(NamedTuple):
    nodes: frozenset
    failure: str | None
    period: str | None
    demand: int
    capacity: int

    @property
    def fill(self):
        return Fraction(self.demand, self.capacity) if self.capacity else float("inf")


def prepared(instance, restoration=Restoration(), generous=False):  # noqa: B008
    clock = Clock(60)
    problem = surveyed(problem_at_peaks(instance, generous=generous), clock)
    return scenarios_of(problem, restoration, clock, generous=generous)


def plan_of(restoration, proof, bottlenecks=()):
    """A plan that claims nothing but a certificate and bottlenecks."""
    plan = Plan(status="infeasible" if proof else "unknown", certificate=proof, bottlenecks=bottlenecks)
    return Survival(restoration=restoration).recorded_in(plan)


def random_case(seed, link_model, node_count=None):
    """An instance and its restoration. It mixes periods, outages, backups, priorities and spurs."""
    random = Random(f"{seed} {link_model}")
    nodes = [f"N{at}" for at in range(node_count or random.randint(3, 6))]
    ring = nodes[: len(nodes) - (random.random() < 0.3)]
    ends = [(ring[at - 1], ring[at]) for at in range(len(ring))] + [(nodes[0], spur) for spur in nodes[len(ring) :]]
    if link_model == "directed":
        ends += [(target, source) for source, target in ends]
    ends += [random.sample(ring, 2) for _ in range(random.randint(0, 2) + len(nodes) // 3)]
    periods = [f"{hour:02}:00" for hour in range(random.choice([0, 0, 0, 2, 3, 12]))]
    scale = max(1, len(nodes) // 5)
    links = [
        Link(
            f"L{at}",
            *pair,
            scale * random.randint(5, 16 if link_model == "undirected" else 11),
            srlgs=random.sample(["duct", "bridge"], random.choice([0, 0, 0, 1])),
            down=random.sample(periods, 1) if periods and random.random() < 0.05 else (),
        )
        for at, pair in enumerate(ends)
    ]
    kinds = random.choice([(), ("link",), ("link",), ("node",), ("link", "node", "srlg"), ("srlg",)])
    protections = random.choice([[None], [None, "link"], [None, "link", "node", "srlg"]])
    demands = []
    for at in range(random.randint(2, 6) * scale * scale):
        protection = random.choice(protections)
        demand = Demand(
            f"D{at}",
            *random.sample(ring if protection else nodes, 2),
            random.randint(1, 5),
            priority=random.choice([None, None, None, -1, 1]),
            protection=protection,
            shared=bool(protection) and random.random() < 0.7,
            reverse_bandwidth=random.randint(1, 4) if link_model == "duplex" and random.random() < 0.1 else None,
        )
        if periods and random.random() < 0.8:
            demand = replace(demand, bandwidth=None, bandwidths=[random.randint(0, 6) for _ in periods])
        demands.append(demand)
    instance = Instance(Network([Node(node) for node in nodes], links, link_model), demands, periods=periods)
    return instance, Restoration(kinds, random.choice([0, 0, 0, 1]) if kinds else 0)


def failures_of(instance):
    """The links that go down with each element, by its name in a certificate."""
    failures = {None: set()}
    for link in instance.links:
        names = [f"link:{link.id}", f"node:{link.source}", f"node:{link.target}", *(f"srlg:{g}" for g in link.srlgs)]
        for name in names:
            failures.setdefault(name, set()).add(link.id)
    return failures


def size_in(instance, demand, period):
    return demand.bandwidths[instance.periods.index(period)] if demand.bandwidths and period else demand.bandwidth


def open_graph(instance, demand, down):
    """The links that a demand may take while some are down, with their capacities."""
    graph = nx.MultiDiGraph() if instance.link_model == "directed" else nx.MultiGraph()
    graph.add_nodes_from(node.id for node in instance.nodes)
    for link in instance.links:
        is_out = any(size_in(instance, demand, period) or demand.reverse_bandwidth for period in link.down)
        if link.id not in down and not is_out:
            graph.add_edge(link.source, link.target, capacity=link.capacity)
    return graph


def paths_needed(instance, restoration, demand, failure, down):
    if failure is None:
        return 2 if demand.protection and not demand.shared else 1
    kind, name = failure.split(":")
    is_protected = demand.protection and kind in ("link", demand.protection)
    is_restored = kind in restoration.kinds and (demand.priority or 0) >= restoration.least_priority
    if kind == "node" and name in (demand.source, demand.target):
        return 0
    return int(bool(is_protected or is_restored) and nx.has_path(open_graph(instance, demand, down), *ends_of(demand)))


def ends_of(demand):
    return demand.source, demand.target


def all_figures(instance, restoration, regions=None):
    """What must cross each cut in each scenario, and what it holds."""
    names = [node.id for node in instance.nodes]
    regions = regions or [frozenset(some) for size in range(1, len(names)) for some in combinations(names, size)]
    for failure, down in failures_of(instance).items():
        paths = [paths_needed(instance, restoration, demand, failure, down) for demand in instance.demands]
        for period in instance.periods or [None]:
            flows = []
            for demand, count in zip(instance.demands, paths, strict=True):
                flows.append((demand.source, demand.target, count * size_in(instance, demand, period)))
                flows.append((demand.target, demand.source, count * (demand.reverse_bandwidth or 0)))
            up = [link for link in instance.links if link.id not in down and period not in link.down]
            arcs = [(link.source, link.target, link.capacity) for link in up]
            if instance.link_model != "directed":
                arcs += [(target, source, capacity) for source, target, capacity in arcs]
            if instance.link_model == "undirected":
                flows += [(target, source, size) for source, target, size in flows]
            for region in regions:
                need, held = (leaving(region, rows) for rows in (flows, arcs))
                if need:
                    yield Figures(region, failure, period, need, held)


def figures_of(claim):
    return Figures(frozenset(claim.nodes), claim.failure, claim.period, claim.demand, claim.capacity)


def leaving(region, rows):
    return sum(amount for source, target, amount in rows if source in region and target not in region)
