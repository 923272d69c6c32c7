import threading
from collections import Counter
from itertools import combinations
from random import Random

import networkx as nx
import pytest

import planner
from tests.oracles import LINK_MODELS, build, count_solutions, odd_ring, room_graph, small_instance, with_room
from tests.patience import is_decided, until

METHODS = ["auto", "fcrain", "negotiate", "greedy"]


def assert_tidy(instance, plan):
    """No route could be shorter, and no rejected demand could be added."""
    for demand in instance.demands:
        others = [route for route in plan.routes if route.demand != demand.id]
        hops = nx.shortest_path_length(with_room(room_graph(instance, others), demand.bandwidth), demand.source)
        own = [len(route.links) for route in plan.routes if route.demand == demand.id]
        assert [hops.get(demand.target)] == (own or [None])


@pytest.mark.parametrize("link_model", LINK_MODELS)
@pytest.mark.parametrize("seeds", [range(60), pytest.param(range(60, 250), marks=pytest.mark.slow)], ids=str)
def test_auto_gives_the_verdict_of_brute_force_and_a_tidy_plan(link_model, seeds):
    for seed in seeds:
        instance = small_instance(seed, link_model, most_demands=5)
        plan = planner.solve(instance, workers=1 + seed % 2)
        assert plan.status == ("feasible" if count_solutions(instance) else "infeasible"), seed
        assert all(entry.reason.startswith(("no path", "needs", "crosses")) for entry in plan.rejected)
        assert_tidy(instance, plan)


@pytest.mark.slow
@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_negotiation_places_all_that_fits_and_proves_most_of_the_rest(link_model):
    verdicts = Counter()
    for seed in range(100):
        instance = small_instance(seed, link_model, most_demands=5)
        if count_solutions(instance):
            assert until(is_decided, planner.solve, instance, method="negotiate").status == "feasible", seed
        else:
            verdicts[planner.solve(instance, method="negotiate", time_limit=0.05).status] += 1
    assert verdicts["feasible"] == 0
    assert verdicts["infeasible"] > max(10, verdicts["unknown"])


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_greedy_places_most_that_fits_and_is_never_wrong(link_model):
    verdicts = Counter()
    for seed in range(100):
        instance = small_instance(seed, link_model, most_demands=5)
        verdicts[count_solutions(instance) > 0, planner.solve(instance, method="greedy").status] += 1
    assert verdicts[True, "infeasible"] == verdicts[False, "feasible"] == 0
    assert verdicts[True, "feasible"] > max(30, 5 * verdicts[True, "unknown"])


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_tight_instances_are_placed_without_detours(link_model):
    for seed in range(10):
        instance = planner.generate(tightness=0.95, link_model=link_model, seed=seed)
        plan = planner.solve(instance)
        assert plan.status == "feasible"
    assert_tidy(instance, plan)


def test_greedy_fails_where_a_route_must_be_reconsidered():
    instance = planner.read("example:triangle")
    greedy = planner.solve(instance, strategy="basic-SP")
    assert (greedy.status, greedy.method, [entry.demand for entry in greedy.rejected]) == (
        "unknown",
        "greedy",
        ["office"],
    )
    assert planner.solve(instance).routes[0].nodes == ("A", "C", "B")


@pytest.mark.parametrize("method", METHODS)
def test_corner_cases(method):
    assert planner.solve(build([]), method=method).status == "feasible"
    assert planner.solve(build([("AB", 1)]), method=method).routes == ()
    assert planner.solve(build([], [("AA", 5)]), method=method).routes == (planner.Route("D0", (), ("A",)),)
    assert planner.solve(build([("AB", 0)], [("BA", 0)]), method=method).routes[0].links == ("L0",)
    apart = planner.solve(build([("AB", 5), ("CD", 5)], [("AB", 5), ("AC", 1), ("CD", 5)]), method=method)
    assert (apart.status, apart.certificate.kind, apart.certificate.demand) == ("infeasible", "no-route", "D1")
    assert apart.rejected == (planner.Rejection("D1", "no path leads from 'A' to 'C'"),)


@pytest.mark.parametrize(("link_model", "placed"), [("undirected", 1), ("duplex", 2), ("directed", 1)])
def test_link_models_share_capacity_differently(link_model, placed):
    assert len(planner.solve(build([("AB", 5)], [("AB", 5), ("BA", 5)], link_model)).routes) == placed


@pytest.mark.parametrize("method", ["auto", "fcrain"])
@pytest.mark.parametrize(
    ("capacity", "bandwidths", "status"),
    [
        (0.3, [0.1, 0.2], "feasible"),
        (0.3, [0.1, 0.20000000000000004], "infeasible"),
        (1, ["0." + "3" * 40, "0." + "6" * 39 + "7"], "feasible"),
        (1, ["0." + "3" * 39 + "4", "0." + "6" * 39 + "7"], "infeasible"),
        (10**30 + 1, [10**30, 1], "feasible"),
        (10**30, [10**30, 1], "infeasible"),
        (10**90, ["1e-90", 1], "feasible"),
        ("1e-40", ["2e-40"], "infeasible"),
    ],
)
def test_numbers_are_exact(method, capacity, bandwidths, status):
    instance = build([("AB", capacity)], [("AB", bandwidth) for bandwidth in bandwidths])
    assert planner.solve(instance, method=method).status == status


def with_crumbs(rough, random):
    """The instance with up to 2e-26 added to each capacity and each bandwidth."""

    def fine(number):
        return f"{number}.{'0' * 25}{random.randint(0, 2)}"

    links = [(link.source + link.target, fine(link.capacity)) for link in rough.links]
    return build(links, [(one.source + one.target, fine(one.bandwidth)) for one in rough.demands], rough.link_model)


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_digits_beyond_the_kernels_never_give_a_false_answer(link_model):
    verdicts = Counter()
    for seed in range(40):
        instance = with_crumbs(small_instance(seed, link_model, most_demands=4), Random(seed))
        plan = planner.solve(instance, method="fcrain")
        verdicts[plan.status] += 1
        assert plan.status != ("infeasible" if count_solutions(instance) else "feasible"), seed
        assert plan.status != "unknown" or plan.stats.stopped == "precision", seed
    assert min(verdicts["feasible"], verdicts["infeasible"]) > verdicts["unknown"]


@pytest.mark.parametrize("workers", [1, 2])
def test_a_seed_gives_the_same_plan(workers):
    instance = planner.generate(nodes=25, links=55, demands=300, tightness=0.99, seed=3)
    first, again, other = (planner.solve(instance, seed=seed, workers=workers) for seed in (7, 7, 8))
    assert first.status == "feasible"
    assert first.routes == again.routes != other.routes


@pytest.mark.parametrize("method", ["fcrain", "negotiate"])
def test_the_time_limit_leaves_the_best_partial_plan(method):
    plan = planner.solve(odd_ring(), method=method, time_limit=0.1)
    assert (plan.status, plan.stats.stopped, len(plan.routes)) == ("unknown", "time-limit", 61)
    assert plan.stats.decided_seconds is None


def test_stop_ends_the_search_and_progress_is_told():
    stop, told = threading.Event(), []
    plan = planner.solve(
        odd_ring(), method="negotiate", stop=stop, on_progress=lambda text: (told.append(text), stop.set())
    )
    assert (plan.status, plan.stats.stopped, len(plan.routes)) == ("unknown", "interrupted", 61)
    assert "sweep" in told[0]


def test_a_partial_plan_prefers_priority_and_then_bandwidth():
    assert [r.demand for r in planner.solve(build([("AB", 10)], [("AB", 9), ("AB", 2, 1)])).routes] == ["D1"]
    assert [r.demand for r in planner.solve(build([("AB", 10)], [("AB", 6), ("AB", 5), ("AB", 5)])).routes] == [
        "D1",
        "D2",
    ]


def test_one_impossible_demand_does_not_cost_the_others_their_routes():
    tight = planner.read("example:tight")
    instance = planner.Instance(tight.network, [planner.Demand("huge", "n0", "n1", 10**6), *tight.demands])
    (rejection,) = planner.solve(instance).rejected
    assert rejection.demand == "huge"
    assert rejection.reason.startswith("needs 1000000, but the widest path holds only")


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_measures_equal_their_definitions(link_model):
    instance = planner.generate(nodes=8, demands=20, tightness=0.8, link_model=link_model)
    plan = planner.solve(instance)
    graph, bandwidth = room_graph(instance, plan.routes), {one.id: one.bandwidth for one in instance.demands}
    total = sum(link.capacity for link in instance.links) * (2 if link_model == "duplex" else 1)
    least = sum(one.bandwidth * nx.shortest_path_length(graph, one.source, one.target) for one in instance.demands)
    joined = [
        nx.has_path(with_room(graph, level), *pair) and nx.has_path(with_room(graph, level), *pair[::-1])
        for level in set(bandwidth.values())
        for pair in combinations(graph, 2)
    ]
    assert plan.stats.tightness == pytest.approx(sum(bandwidth[r.demand] * len(r.links) for r in plan.routes) / total)
    assert plan.stats.min_required_tightness == pytest.approx(least / total)
    assert plan.stats.bandwidth_connectivity == pytest.approx(sum(joined) / len(joined))
    assert planner.find_islands(instance, plan).connectivity == pytest.approx(sum(joined) / len(joined))


@pytest.mark.parametrize("field", [{"duration": 2}, {"deadline": 0}])
def test_a_time_is_refused_by_name_not_ignored(field):
    instance = planner.Instance(build([("AB", 1)]).network, [planner.Demand("d", "A", "B", 1, **field)])
    with pytest.raises(planner.InputError, match=f"demand 'd' sets {next(iter(field))}"):
        planner.solve(instance)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "magic"},
        {"strategy": "BI-XX-NL"},
        {"method": "negotiate", "strategy": "BT-SP"},
        {"strategy": "basic-SP", "count_solutions": True},
        {"time_limit": float("nan")},
        {"workers": 0},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(planner.InputError):
        planner.solve(build([]), **options)
