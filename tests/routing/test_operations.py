import json
from collections import Counter
from fractions import Fraction
from itertools import product
from random import Random

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

import planner
from planner import Demand, Route
from planner.cli.main import main
from tests.oracles import LINK_MODELS, build, capacities, simple_routes, small_instance
from tests.shares import quick_only


def fits(instance, choice):
    rows = list(zip(instance.demands, choice, strict=True))
    return all(
        sum(one.bandwidth for one, route in rows if key in route) <= room for key, room in capacities(instance).items()
    )


@pytest.mark.parametrize("link_model", quick_only("undirected", LINK_MODELS))
def test_replanning_moves_as_few_as_brute_force(link_model):
    moved = 0
    for seed in range(60):
        new = small_instance(seed, link_model, 4)
        old = planner.solve(
            replace(new, demands=[replace(one, bandwidth=min(one.bandwidth, 2)) for one in new.demands[:-1]])
        )
        before = {route.demand: route.links for route in old.routes}
        moves = [
            sum(
                before.get(one.id, links := tuple(key[0] for key in route)) != links
                for one, route in zip(new.demands, choice, strict=True)
            )
            for choice in product(*(simple_routes(new, demand) for demand in new.demands))
            if fits(new, choice)
        ]
        plan = planner.solve(new, from_plan=old, workers=1)
        assert plan.status == ("feasible" if moves else "infeasible")
        assert not moves or (len(plan.changes.moved), plan.objective.optimal) == (min(moves), True)
        moved += min(moves, default=0)
    assert moved >= 3


def parallel(capacities, sizes, links):
    instance = build([("AB", capacity) for capacity in capacities], [("AB", size) for size in sizes])
    return instance, planner.Plan(
        status="unknown", routes=tuple(Route(f"D{at}", (f"L{link}",)) for at, link in enumerate(links))
    )


def test_an_order_makes_before_it_breaks_where_one_exists():
    instance, old = parallel([10, 6, 4], [6, 4, 10], [0, 1])
    assert planner.solve(instance, from_plan=old).changes.order == ("D1", "D0")
    instance, old = parallel([10, 6], [6, 5, 5], [0, 1])
    changes = planner.solve(instance, from_plan=old).changes
    assert (changes.added, changes.moved, changes.order) == (("D2",), ("D0", "D1"), None)


def test_a_pinned_circuit_never_moves(save):
    instance, old = parallel([10, 6], [6, 10], [0])
    planner.write(instance, "new.json")
    save(
        "old.json",
        json.dumps({"status": "feasible", "routes": [{"demand": name, "links": ["L0"]} for name in ("D0", "gone")]}),
    )
    free, pinned = (
        CliRunner().invoke(main, ["solve", "new.json", "--from-plan", "old.json", *more])
        for more in ([], ["--pin", "D0"])
    )
    assert ("Moved: 1 (D0)" in free.stdout, "Removed: 1 (gone)" in free.stdout, pinned.exit_code) == (True, True, 3)
    assert planner.solve(instance, from_plan=old, pinned=["D0"]).routes == (Route("D0", ("L0",), ("A", "B")),)


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_a_failure_is_survived_exactly_if_brute_force_can_reroute(link_model):
    outcomes = Counter()
    for seed in range(25):
        instance = small_instance(seed, link_model, 4)
        if (plan := planner.solve(instance)).status == "feasible":
            for failure in planner.failures(instance, plan, kinds=["link"]).failures:
                choices = [
                    [
                        route
                        for route in simple_routes(instance, one)
                        if (
                            failure.element not in (links := tuple(key[0] for key in route))
                            and (failure.element in own.links or links == own.links)
                        )
                    ]
                    for one, own in zip(instance.demands, plan.routes, strict=True)
                ]
                assert (not failure.lost) == any(fits(instance, choice) for choice in product(*choices))
                outcomes["lost" if failure.lost else "rerouted" if failure.rerouted else "untouched"] += 1
    assert min(outcomes["lost"], outcomes["rerouted"]) >= 3


def test_failures_rank_and_name_backups_and_bottlenecks(save):
    instance = build([("AB", 10), ("BC", 10), ("AC", 4)], [("AB", 1), ("AB", 6)])
    planner.write(
        replace(instance, demands=[replace(instance.demands[0], protection="link"), instance.demands[1]]), "x.json"
    )
    run = CliRunner().invoke(main, ["failures", "x.json", "--json", "--workers", "2", "-o", "out.csv"])
    worst, *others = json.loads(run.stdout)["results"]
    assert (run.exit_code, worst["element"], worst["protected"], worst["lost"]) == (3, "L0", ["D0"], ["D1"])
    assert (worst["bottleneck"]["demand"], worst["bottleneck"]["capacity"]) == (6, 3)
    assert [one["stranded"] for one in others if one["element"] == "A"] == [["D0", "D1"]]
    assert "1 of 6 single failures" in CliRunner().invoke(main, ["failures", "x.json"]).stdout


@pytest.mark.parametrize("method", ["shortest", "widest", "b-dijkstra", "abr", "vbr"])
def test_single_routes_equal_brute_force(method):
    routed = 0
    for seed, model in product(range(60), LINK_MODELS):
        instance, random = small_instance(seed, model), Random(seed)
        links = [
            replace(link, cost=random.randint(1, 3), delay=random.randint(1, 4), buffer=random.randint(1, 30))
            for link in instance.links
        ]
        links = [replace(link, capacity=12) for link in links] if method == "vbr" else links
        instance, by_id = (
            replace(instance, network=replace(instance.network, links=links)),
            {link.id: link for link in links},
        )
        demand = Demand("r", "A", "B", 2, max_delay=600 if method == "vbr" else None)

        def rate(path):
            cost, delay, least = sum(x.cost for x in path), sum(x.delay for x in path), min(x.capacity for x in path)
            buffer, spare = min(x.buffer for x in path), Fraction(6, 10) - Fraction(len(path), 12)
            return (
                least >= 2
                and {
                    "shortest": (cost,),
                    "widest": (-least, len(path)),
                    "b-dijkstra": least > 2 * cost and (cost,),
                    "abr": buffer >= 500 * 2 * 2 * delay / 1000 and (delay,),
                    "vbr": spare > 0 and len(path) / spare <= least and (len(path),),
                }[method]
            )

        best = min(
            filter(None, (rate([by_id[key[0]] for key in route]) for route in simple_routes(instance, demand))),
            default=None,
        )
        answer = planner.route(
            instance, demand, method=method, factor=500 if method == "abr" else 2, burst=int(method == "vbr")
        )
        assert best == (rate([by_id[name] for name in answer.routes[0].links]) if answer.routes else None)
        routed += len(answer.routes)
    assert routed >= 30


def test_vbr_renegotiates_where_min_hop_gives_up(save):
    instance = build([("AB", 100), ("AC", 100), ("CB", 100)], [("AB", 95)])
    plan, demand = planner.solve(instance), Demand("r", "A", "B", 4, max_delay=100)
    answer = planner.route(instance, demand, plan=plan, method="vbr", burst=1)
    assert (answer.routes[0].nodes, answer.rate, answer.buffer) == (("A", "C", "B"), 25, 1)
    assert planner.route(instance, demand, plan=plan, method="min-hop", burst=1).status == "unknown"
    assert planner.route(instance, demand, plan=plan, method="max-capacity", burst=1).rate == 25
    words = [
        "route",
        "example:backbone",
        "--from",
        "Dublin",
        "--to",
        "Vienna",
        "--bandwidth",
        "40",
        "--protection",
        "node",
        "--method",
        "ll",
    ]
    assert "Backup: Dublin" in CliRunner().invoke(main, words).stdout
    assert "unknown node 'Wien'" in CliRunner().invoke(main, [*words[:5], "Wien"]).stderr


@pytest.mark.slow
def test_a_few_new_demands_move_few_old_ones_on_a_network_too_large_for_a_proof():
    instance = planner.generate(nodes=50, links=171, demands=3010, tightness=0.95, seed=21)
    old = planner.solve(replace(instance, demands=instance.demands[:3000]), workers=1)
    plan = planner.solve(instance, from_plan=old, workers=1)
    assert plan.status == "feasible"
    assert 0 < len(plan.changes.moved) <= 4  # The first release moves four.
