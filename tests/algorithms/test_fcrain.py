import math
from collections import Counter
from itertools import combinations, product

import pytest

import planner
from planner.algorithms.fcrain.search import Fcrain
from planner.engine.naming import named_routes
from planner.engine.options import settle_options
from planner.engine.problem import unconstrained
from planner.engine.run import Run
from planner.engine.strategy import DEMAND_ORDERS, ROUTE_ORDERS
from planner.graph.arrays import to_arrays
from planner.runtime.clock import Clock
from tests.oracles import LINK_MODELS, build, count_solutions, small_instance
from tests.shares import quick_only

STRATEGIES = ["BT-SP", *map("-".join, product(["BI", "BI-U", "BI-BJ"], ROUTE_ORDERS, DEMAND_ORDERS))]


def run(arrays, strategy, counting):
    engine = Fcrain(arrays, strategy, counting=counting)
    return engine.decide(Run(settle_options(), Clock(60))), engine.counts()


@pytest.mark.parametrize("seeds", [range(80), pytest.param(range(80, 300), marks=pytest.mark.slow)], ids=str)
@pytest.mark.parametrize("link_model", quick_only("undirected", LINK_MODELS))
def test_every_strategy_gives_the_verdict_and_the_count_of_brute_force(link_model, seeds):
    seen = Counter()
    for seed in seeds:
        instance = small_instance(seed, link_model, most_demands=5)
        arrays, expected = to_arrays(instance), count_solutions(instance)
        for strategy in STRATEGIES:
            if expected < 1500:
                assert run(arrays, strategy, True)[1]["solutions"] == expected, (seed, strategy)
        for strategy in STRATEGIES[seed % 5 :: 5]:
            verdict, _ = run(arrays, strategy, False)
            routes = named_routes(unconstrained(arrays), verdict.routes) if expected else ()
            plan = planner.Plan(
                status="feasible" if expected else "infeasible", routes=routes, certificate=verdict.proof
            )
            assert planner.check(instance, plan), (seed, strategy)
            seen[verdict.proof.kind if verdict.proof else "fits"] += 1
    assert min(seen[kind] for kind in ("fits", "cut", "search")) > 120


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_backjumping_loses_no_solution_in_deep_searches(link_model):
    jumps = 0
    for seed in range(60):
        instance = planner.generate(nodes=7, links=11, demands=13, tightness=0.9, link_model=link_model, seed=seed)
        arrays = to_arrays(instance)
        expected = run(arrays, "BI-SP-LF", True)[1]["solutions"]
        assert expected > 0
        for strategy in ["BI-BJ-LL-NL", "BI-BJ-MS-HL", "BI-BJ-WP-D", "BI-BJ-SP-N"]:
            counts = run(arrays, strategy, True)[1]
            assert counts["solutions"] == expected, (seed, strategy)
            jumps += counts["jumps"]
    assert jumps > 100


@pytest.mark.slow
@pytest.mark.parametrize("order", ROUTE_ORDERS)
def test_the_complete_graph_of_ten_nodes_has_109601_routes(order):
    instance = build([(ends, 1 + at % 4) for at, ends in enumerate(combinations("ABCDEFGHIJ", 2))], [("AB", 1)])
    plan = planner.solve(instance, strategy=f"BI-BJ-{order}-NL", count_solutions=True)
    assert plan.stats.solutions == plan.stats.routes == sum(math.perm(8, hops) for hops in range(9)) == 109_601


def test_depth_is_not_limited_by_recursion():
    instance = build([("AB", 10_000), ("BC", 10_000)], [("AC", 1)] * 5_000)
    plan = planner.solve(instance, method="fcrain")
    assert (plan.status, plan.stats.routes, plan.stats.backtracks) == ("feasible", 5_000, 0)


def test_conflict_detection_returns_the_cut_where_plain_search_has_to_exhaust():
    instance = build([("AB", 9), ("BC", 3), ("AD", 3), ("CD", 9)], [("AC", 2), ("BD", 2), ("AD", 2), ("BC", 2)])
    cut = run(to_arrays(instance), "BI-U-LL-NL", False)[0].proof
    assert (cut.kind, set(cut.nodes) in ({"A", "B"}, {"C", "D"}), cut.demand, cut.capacity) == ("cut", True, 8, 6)
    assert run(to_arrays(instance), "BI-LL-NL", False)[0].proof.kind == "search"


def test_backjumping_skips_demands_that_have_no_part_in_the_conflict():
    # Three demands cannot be packed between A and B, while ten larger ones have two routes each elsewhere.
    instance = build([("AB", 10), ("AB", 10), ("CD", 999), ("CD", 999)], [("AB", 6)] * 3 + [("CD", 7)] * 10)
    plain, jumping = (planner.solve(instance, strategy=f"{name}-SP-LF") for name in ("BI", "BI-BJ"))
    assert plain.status == jumping.status == "infeasible"
    assert plain.stats.routes > 2**10
    assert (jumping.stats.routes, jumping.stats.jumps) == (14, 1)


def test_separate_strong_components_do_not_prune_a_one_way_route():
    instance = build([("AB", 5), ("BC", 5)], [("AC", 2), ("AB", 3)], "directed")
    assert planner.solve(instance, method="fcrain").status == "feasible"


def test_a_count_that_is_cut_short_says_so():
    plan = planner.solve(planner.generate(tightness=0.2), count_solutions=True, time_limit=0.1)
    assert (plan.status, plan.stats.stopped) == ("feasible", "time-limit")
    assert plan.stats.solutions > 0
