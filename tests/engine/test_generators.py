"""Each route generator against all admissible routes, as NetworkX lists them."""

import math
from collections import Counter
from itertools import combinations_with_replacement
from random import Random

import networkx as nx
import numpy as np
import pytest
from msgspec.structs import replace

import planner
from planner.algorithms.greedy import GreedyTerms, routes_alone
from planner.algorithms.survey import surveyed
from planner.engine.cheapest_routes import CheapestRoutes
from planner.engine.problem import AMPLE, to_problem
from planner.graph.arrays import to_arrays
from planner.graph.disjoint_paths import MOST_SEARCHES
from planner.runtime.clock import Clock
from tests.oracles import LINK_MODELS
from tests.routing.test_constraints import KINDS, constrained, routes_of

OWN_KINDS = [kind for kind in KINDS if kind not in ("disjoint_from", "max_connections")]


def arc_of(problem, edge):
    link, is_backward = edge[2]
    return int(link[1:]) * problem.arcs_per_link + is_backward


def generated(problem, lengths):
    """For each demand, the arcs of the route that its generator finds, and its lower bound."""
    everyone, widest = np.arange(problem.demand_count), np.full(problem.arc_count, AMPLE)
    routes = routes_alone(problem, everyone, Clock(60), GreedyTerms(lengths, widest, pair_searches=MOST_SEARCHES))
    cheapest = CheapestRoutes(problem, widest)
    list(cheapest.bound(cheapest.by_target(everyone), lengths))
    return zip(problem.arcs_taken(routes, everyone), cheapest.distance.tolist(), strict=True)


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_a_route_is_admissible_and_the_bound_is_below_the_cheapest(link_model):
    seen = Counter()
    for seed, kinds in enumerate(combinations_with_replacement(OWN_KINDS, 2)):
        instance, random = constrained(seed, link_model, kinds), Random(seed)
        problem = to_problem(to_arrays(instance))
        lengths = np.array([random.randint(1, 9) for _ in range(problem.arc_count)], float)
        for demand, (arcs, bound) in zip(instance.demands, generated(problem, lengths), strict=True):
            routes = [sorted(arc_of(problem, edge) for edge in route) for route in routes_of(instance, demand)]
            least = min((lengths[route].sum() for route in routes), default=math.inf)
            found = math.inf if arcs is None else lengths[list(arcs)].sum()
            assert arcs is None or sorted(arcs) in routes, (demand, arcs)
            assert bound <= least, demand
            is_exact = demand.paths or not (demand.via or demand.targets)
            if is_exact:
                assert (found, bound) == (least, least), demand
            seen["exact" if is_exact else "heuristic", least < math.inf] += 1
            seen["missed"] += found > least
    assert min(seen[kind, has_route] for kind in ("exact", "heuristic") for has_route in (True, False)) >= 3
    assert seen["missed"] <= seen["heuristic", True] // 5


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_the_survey_strands_just_the_demands_with_no_route(link_model):
    stranded = 0
    for seed, kinds in enumerate(combinations_with_replacement(OWN_KINDS, 2)):
        instance = constrained(seed, link_model, kinds)
        problem = to_problem(to_arrays(instance))
        found = surveyed(problem, Clock(60), np.full(problem.arc_count, AMPLE)).stranded.tolist()
        assert found == [at for at, demand in enumerate(instance.demands) if not routes_of(instance, demand)]
        stranded += len(found)
    assert stranded >= 20


def test_a_pair_on_a_large_network_costs_what_a_flow_of_two_does():
    instance = planner.generate(nodes=40, links=90, demands=30, seed=1)
    instance = replace(instance, demands=[replace(demand, protection="link") for demand in instance.demands])
    lengths = np.random.default_rng(0).integers(1, 50, len(instance.links))
    graph = nx.DiGraph()
    for link, length in zip(instance.links, lengths.tolist(), strict=True):
        graph.add_edges_from([(link.source, link.target), (link.target, link.source)], weight=length, capacity=1)
    pairs = 0
    answers = generated(to_problem(to_arrays(instance)), lengths.astype(float))
    for demand, (arcs, bound) in zip(instance.demands, answers, strict=True):
        flow = graph.copy()
        nx.set_node_attributes(flow, {demand.source: -2, demand.target: 2}, "demand")
        if nx.edge_connectivity(graph, demand.source, demand.target, cutoff=2) < 2:
            assert (arcs, bound) == (None, math.inf)
        else:
            assert lengths[list(arcs)].sum() == bound == nx.min_cost_flow_cost(flow)
            pairs += 1
    assert pairs >= 15
