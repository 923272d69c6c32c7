"""The generator of hoses, its bound, and the cuts that hoses fill, against all trees of small networks."""

import math
from collections import Counter
from itertools import combinations
from random import Random

import numpy as np
import pytest
from msgspec.structs import replace

import planner
from planner import Plan, Site, Vpn
from planner.algorithms.certificates import cut_search
from planner.algorithms.certificates.cuts import cut_certificate
from planner.engine.enumeration import RouteEnumerator
from planner.engine.hose_limits import diameter_of, limits_of, tree_within
from planner.engine.problem import to_problem
from planner.graph.arrays import to_arrays
from planner.problem.plan import Metric, NoRoute
from planner.problem.unfolding import Unfolding
from tests.engine.test_generators import generated
from tests.oracles import build, capacities
from tests.routing.service_oracle import fits, tree_loads, with_services

TWO_WAY_MODELS = ["undirected", "duplex"]


def problem_of(instance):
    return to_problem(to_arrays(Unfolding(instance).instance))


def price_of(loads, lengths, sides):
    return sum(load * lengths[int(link[1:]) * sides + way] for (link, way), load in loads.items())


@pytest.mark.parametrize("link_model", TWO_WAY_MODELS)
def test_without_limits_the_tree_is_the_cheapest_and_the_bound_meets_it(link_model):
    compared = 0
    for seed in range(6):
        instance, random = with_services(seed, link_model, ("hose",)), Random(seed)
        problem = problem_of(instance)
        lengths = np.array([random.randint(1, 9) for _ in range(problem.arc_count)], float)
        for position, (arcs, bound) in enumerate(generated(problem, lengths)):
            trees = tree_loads(instance, instance.vpns[position])
            least = min(price_of(loads, lengths, problem.arcs_per_link) for loads in trees)
            taken = problem.takings_of(position, arcs)
            assert lengths[taken.resource] @ taken.amount == least
            assert bound * max(1, problem.demands.bandwidth[position]) == pytest.approx(least)
            compared += least > 0
    assert compared > 10


def test_a_limit_is_decided_exactly_by_the_engine_and_by_the_checker():
    seen = Counter()
    for seed in range(12):
        instance = with_services(seed, "undirected", ("limited hose",))
        links = [replace(link, capacity=99) for link in instance.links]
        instance = replace(instance, network=replace(instance.network, links=links))
        problem = problem_of(instance)
        for vpn, hose in zip(instance.vpns, problem.instance.demands, strict=True):
            has_a_tree = next(tree_loads(instance, vpn), None) is not None
            ((amounts, limit),) = limits_of(problem.network, hose)
            tree = tree_within(problem.network, hose, problem.network.open_lengths(hose, amounts), limit)
            assert (tree is not None) == has_a_tree
            assert tree is None or diameter_of(problem.network, hose, tree, amounts) <= limit
            verdict = planner.check(instance, Plan(status="infeasible", certificate=NoRoute(vpn.id)))
            assert (verdict.valid, verdict.unconfirmed) == (not has_a_tree, ())
            seen[has_a_tree] += 1
    assert min(seen[True], seen[False]) >= 2


def test_the_middle_of_a_tree_may_lie_inside_a_link():
    """Only the tree over X-Y keeps 12 ms. The shortest paths from X, or from Y, take a shortcut that breaks it."""
    rows = [(ends, 9, 1, 1) for ends in ("AX", "BX", "CY", "DY")] + [("XY", 9, 1, 10)]
    rows += [(ends, 9, 1, 10.5) for ends in ("XC", "YA")]
    instance = replace(build(rows), vpns=[Vpn("v", "hose", [Site(node, 1) for node in "ABCD"], max_delay=12)])
    (route,) = planner.solve(instance).routes
    assert sorted(route.links) == ["L0", "L1", "L2", "L3", "L4"]


@pytest.mark.parametrize("link_model", TWO_WAY_MODELS)
def test_no_metric_or_cut_is_confirmed_of_an_instance_that_fits(link_model):
    confirmed = Counter()
    for seed in range(16):
        instance, random = with_services(seed, link_model, ("hose", "limited hose", "reverse")), Random(seed)
        unfolded = Unfolding(instance).instance
        proofs = [cut_certificate(unfolded, np.array([random.random() < 0.5 for _ in range(5)])) for _ in range(6)]
        for constrained in (False, True) * 4:
            proofs.append(Metric({link.id: random.choice([0, 0, 1, 3]) for link in instance.links}, constrained))
        for proof in proofs:
            verdict = planner.check(instance, Plan(status="infeasible", certificate=proof))
            if verdict.valid and not verdict.unconfirmed:
                assert not fits(instance), proof
                confirmed[proof.kind] += 1
    assert min(confirmed["cut"], confirmed["metric"]) > 0


def test_a_metric_counts_a_hose_by_its_best_tree_and_not_as_a_mesh():
    ring = build([(ends, 2) for ends in ("AB", "BC", "CD", "DA")])
    instance = replace(ring, vpns=[Vpn(name, "hose", [Site(node, 1) for node in "ABCD"]) for name in "uvw"])
    by_hops = Plan(status="infeasible", certificate=Metric(dict.fromkeys(["L0", "L1", "L2", "L3"], 1)))
    assert planner.check(instance, by_hops).valid  # Each tree holds 1 + 2 + 1, and the ring 8.
    (error,) = planner.check(replace(instance, vpns=instance.vpns[:2]), by_hops).errors
    assert "need 8 and the links hold 8" in error


@pytest.mark.parametrize("link_model", TWO_WAY_MODELS)
@pytest.mark.parametrize("rates_all", [True, False])
def test_the_cut_search_rates_a_cut_as_its_certificate_does(link_model, rates_all, monkeypatch):
    monkeypatch.setattr(cut_search, "ALL_CUTS_UP_TO", 13 if rates_all else 0)
    for seed in range(6):
        instance = with_services(seed, link_model, ("hose", "reverse"))
        links = [replace(link, capacity=link.capacity + 1) for link in instance.links]
        problem = problem_of(replace(instance, network=replace(instance.network, links=links)))
        finder = cut_search.CutFinder(problem.by_bandwidth_alone(), problem.uneven)
        list(finder.search(None, None, 5))
        regions = [np.isin(range(5), nodes) for size in range(1, 5) for nodes in combinations(range(5), size)]
        cuts = [cut_certificate(problem.instance, inside) for inside in regions]
        ((tightness, inside),) = finder.tightest(1)
        own = cut_certificate(problem.instance, inside)
        assert math.isclose(tightness, own.demand / own.capacity)
        assert not rates_all or math.isclose(tightness, max(cut.demand / cut.capacity for cut in cuts))


def test_the_planted_hoses_are_placed(data):
    instance = planner.read(data / "planted" / "hoses-38-300-t95-1.json")
    plan = planner.solve(instance, workers=1)
    assert (plan.status, len(plan.routes)) == ("feasible", 300)
    assert planner.check(instance, plan).unconfirmed == ()
    assert plan.stats.tightness * sum(capacities(instance).values()) >= 114_770  # Σ of the cheapest trees, by NetworkX


def test_a_hose_takes_no_link_that_is_closed_in_one_direction():
    ring = build([(ends, 9) for ends in ("AB", "BC", "CA")], link_model="duplex")
    problem = problem_of(replace(ring, vpns=[Vpn("v", "hose", [Site("A", 1), Site("B", 1)], max_hops=2)]))
    lengths = [1, math.inf, 1, 1, math.inf, 1]
    enumerator = RouteEnumerator(problem.network, problem.instance.demands[0], lengths, 1000)
    assert list(enumerator.every()) == []
