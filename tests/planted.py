"""Constrained instances that are built around a hidden plan, on networks with far too many routes to list."""

from collections import Counter
from itertools import pairwise
from random import Random

import networkx as nx

from planner import Demand, Instance, Link, Network, Node
from tests.oracles import changed

FAMILIES = ("limits", "filters", "via", "link", "node", "srlg", "targets", "disjoint_from", "max_connections")
SIDE = 6  # of the torus, in which two nodes have millions of simple paths


class Planter:
    """Draws hidden routes on a torus, and gives each demand constraints that its own route keeps."""

    def __init__(self, seed, link_model):
        self.random = Random(seed)
        self.link_model = link_model
        self.graph = nx.relabel_nodes(nx.grid_2d_graph(SIDE, SIDE, periodic=True), lambda at: f"n{at[0]}{at[1]}")
        for number, (*_, edge) in enumerate(self.graph.edges(data=True)):
            edge.update(id=f"l{number}", delay=self.random.randint(1, 9), trust=self.random.randint(1, 3))
            edge.update(duct=f"duct{number // 2}")
        self.loads = Counter()
        self.connections = Counter()
        self.demands = []

    def add(self, family):
        source, target, third = self.random.sample(sorted(self.graph), 3)
        demand = Demand(f"d{len(self.demands)}", source, target, self.random.choice([1, 2, 5, 10]))
        path = self._path(source, target)
        other = self._path(source, target, path, family) if family in ("link", "node", "srlg", "disjoint_from") else []
        hops = [*pairwise(path), *pairwise(other)]
        fields = {"max_delay": max(nx.path_weight(self.graph, way, "delay") for way in (path, other) if way) + 3}
        if family == "limits":
            fields["max_hops"] = len(path)
        elif family == "filters":
            unused = sorted(self.graph.nodes - path)
            trust = min(self.graph.edges[hop]["trust"] for hop in hops)
            fields = {"avoid_nodes": self.random.sample(unused, 3), "min_trust": trust}
        elif family == "via":
            fields["via"] = path[1:-1:2]
        elif family == "targets":
            branch = self._path(source, third)
            last_shared = max(at for at, node in enumerate(branch) if node in path)
            hops += pairwise(branch[last_shared:])
            fields = {"targets": [third]}
        elif family == "disjoint_from" and other:
            self.demands.append(changed(demand, id=f"{demand.id}-twin"))
            fields["disjoint_from"] = [f"{demand.id}-twin"]
        elif other:
            fields["protection"] = family
        self.demands.append(changed(demand, **fields))
        for start, end in hops:
            link = self.graph[start][end]["id"]
            self.loads[link, start if self.link_model == "duplex" else None] += demand.bandwidth
            self.connections[link] += 1

    def instance(self, spare, limits_connections):
        links = []
        for source, target, edge in self.graph.edges(data=True):
            load = max(self.loads[edge["id"], start] for start in (source, target, None))
            link = Link(edge["id"], source, target, load + round(load * spare), delay=edge["delay"])
            most = self.connections[link.id] + 1 if limits_connections else None
            links.append(changed(link, trust=edge["trust"], srlgs=[edge["duct"]], max_connections=most))
        return Instance(Network([Node(name) for name in self.graph], links, self.link_model), self.demands)

    def _path(self, source, target, apart_from=(), by="link"):
        """A fast path that shares no link with another, nor a node or a duct if so asked. Empty if there is none."""
        taken = [self.graph.edges[hop] for hop in pairwise(apart_from)]
        closed = {edge["duct" if by == "srlg" else "id"] for edge in taken}
        closed.update(apart_from[1:-1] if by == "node" else ())

        def length(start, end, edge):
            is_open = closed.isdisjoint((start, end, edge["id"], edge["duct"]))
            return edge["delay"] * (1 + self.random.random()) if is_open else None

        try:
            return nx.dijkstra_path(self.graph, source, target, length)
        except nx.NetworkXNoPath:
            return []


def planted(families, seed=0, link_model="undirected", demands=300, spare=0.1):
    """An instance that fits. Each link has its hidden load, and a `spare` share more."""
    planter = Planter(seed, link_model)
    for number in range(demands):
        planter.add(families[number % len(families)])
    return planter.instance(spare, "max_connections" in families)
