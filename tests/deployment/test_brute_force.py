"""Segment lists and equal-cost paths, against an enumeration of all paths and all lists."""

import random
from collections import Counter
from fractions import Fraction
from itertools import count, product

import pytest

from planner import Demand, Link, Route, deploy
from tests.deployment.networks import instance_of, plan_of, steered, steps_of

NODES = "ABCDE"
METRICS = ["0.1", "0.1", "0.2", "0.3"]  # As floats, 0.1 + 0.2 would not tie with 0.3.


class Oracle:
    """A random network, which may have parallel links and other metrics on the way back."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.model = self.random.choice(["duplex", "undirected", "directed"])
        ring = list(zip(NODES, NODES[1:] + NODES[0], strict=True))
        self.links = []
        self.arcs = []
        for number, (start, end) in enumerate(ring + [self.random.sample(NODES, 2) for _ in range(3)]):
            metric = self.random.choice(METRICS)
            back = None if self.model == "directed" else self.random.choice([None, *METRICS])
            self.links.append(Link(f"L{number}", start, end, 100, metric=metric, reverse_metric=back))
            self.arcs.append((f"L{number}", start, end, Fraction(metric)))
            if self.model != "directed":
                self.arcs.append((f"L{number}", end, start, Fraction(back or metric)))
        self.shortest = {(start, end): self.shortest_paths(start, end) for start, end in product(NODES, NODES)}

    def paths(self, node, end, seen=""):
        if node == end:
            return [()]
        onward = [arc for arc in self.arcs if arc[1] == node and arc[2] not in seen]
        return [(arc, *rest) for arc in onward for rest in self.paths(arc[2], end, seen + node)]

    def shortest_paths(self, start, end):
        lengths = {path: sum(arc[3] for arc in path) for path in self.paths(start, end)}
        return [path for path in lengths if lengths[path] == min(lengths.values())]

    def shares(self, node, steps):
        """The share of the traffic on each path of a list, by its links."""
        if not steps:
            return {(): Fraction(1)}
        if steps[0] in NODES:
            first = {path: self.share(path) for path in self.shortest[node, steps[0]]}
        else:
            first = {(arc,): 1 for arc in self.arcs if arc[:2] == (steps[0], node)}
        return {
            tuple(arc[0] for arc in path) + rest: share * more
            for path, share in first.items()
            for rest, more in self.shares(path[-1][2] if path else node, steps[1:]).items()
        }

    def share(self, path):
        share = Fraction(1)
        for arc in path:
            share /= len({other[0] for other in self.shortest[arc[1], path[-1][2]]})
        return share

    def instance(self, demands):
        return instance_of(self.links, demands, self.model)


def test_each_list_keeps_all_traffic_on_its_route_and_no_shorter_one_does():
    seen = Counter()
    for seed in range(20):
        oracle = Oracle(seed)
        paths = oracle.paths("A", "E")[:4]
        routes = [Route(f"d{number}", tuple(arc[0] for arc in path)) for number, path in enumerate(paths)]
        instance = oracle.instance([Demand(route.demand, "A", "E", 1) for route in routes])
        for policy, route, path in zip(deploy(instance, plan_of(*routes)).policies, routes, paths, strict=True):
            steps = steps_of(policy.candidates[0])
            assert oracle.shares("A", steps) == {route.links: 1}
            choices = [*route.links, *(arc[2] for arc in path)]
            lists = (other for length in count(1) for other in product(choices, repeat=length))
            fewest = next(other for other in lists if oracle.shares("A", other) == {route.links: 1})
            assert len(steps) == len(fewest)
            seen.update(adjacency=any(step not in NODES for step in steps), shorter=len(steps) < len(path))
    assert min(seen["adjacency"], seen["shorter"]) > 10


def test_the_hop_lists_of_an_igp_plan_are_all_its_paths_with_their_shares():
    split = 0
    for seed in range(20):
        oracle = Oracle(seed)
        link, start, _, _ = oracle.random.choice([arc for arc in oracle.arcs if arc[1] != "A" and arc[2] != "E"])
        lists = {"free": ["E"], "node": ["C", "E"], "adjacency": [start, link, "E"]}
        instance = oracle.instance([Demand(name, "A", "E", 1) for name in lists])
        plan = plan_of(steered("node", *lists["node"]), steered("adjacency", *lists["adjacency"]))
        policies = deploy(instance, plan, format="hops").policies
        assert [policy.demand for policy in policies] == list(lists)
        for policy in policies:
            (candidate,) = policy.candidates
            expected = oracle.shares("A", lists[policy.demand])
            shares = {path.links: float(path.share) for path in candidate.paths}
            assert shares == pytest.approx({links: float(share) for links, share in expected.items()}, rel=1e-11)
            assert candidate.path_count == len(expected)
            split += len(expected) > 1
    assert split > 10
