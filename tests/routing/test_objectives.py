import os
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import pytest
from msgspec.structs import replace

import planner
from tests.oracles import LINK_MODELS, build, count_solutions, optimum, priced_instance

SEEDS = range(int(os.environ.get("PLANNER_TEST_SEEDS", 12)))
AIMS = [
    ("min-cost", None),
    ("min-utilization", None),
    ("min-overload", None),
    ("max-admitted", "bandwidth"),
    ("max-admitted", "demands"),
    ("max-admitted", "value"),
]
EXACT = [{"method": "cpsat"}, {"method": "mip"}, {"method": "mip", "mip_solver": "scip"}, {"method": "auto"}]
INEXACT = [{"method": "negotiate", "time_limit": 0.02}, {"method": "mip", "formulation": "path"}]


def instances():
    return [priced_instance(seed, model) for seed in SEEDS for model in LINK_MODELS]


def values_and_bounds(plan):
    tiers = plan.objective.tiers or [plan.objective]
    return tuple(tier.value for tier in tiers), tuple(tier.bound for tier in tiers)


@pytest.mark.slow
@pytest.mark.parametrize("setting", EXACT, ids=str)
@pytest.mark.parametrize(("objective", "admit"), AIMS)
def test_exact_methods_equal_brute_force(setting, objective, admit):
    for instance in instances():
        plan = planner.solve(instance, objective=objective, admit=admit, gap=0, workers=1, time_limit=20, **setting)
        best = optimum(instance, objective, admit or "bandwidth")
        assert plan.status == ("feasible" if count_solutions(instance) else "infeasible"), instance
        if best is None:
            assert plan.objective.value is None
        elif objective == "max-admitted":
            assert values_and_bounds(plan) == (best, best), instance
        else:
            assert (
                Fraction(plan.objective.bound) <= best <= Fraction(plan.objective.value) <= best + Fraction(1, 10**12)
            )
        assert plan.objective.optimal == (best is not None), instance


@pytest.mark.slow
@pytest.mark.parametrize("setting", INEXACT, ids=str)
@pytest.mark.parametrize(("objective", "admit"), AIMS)
def test_no_bound_passes_the_optimum(setting, objective, admit):
    valued = 0
    for instance in instances():
        plan = planner.solve(instance, objective=objective, admit=admit, gap=0, **setting)
        best = optimum(instance, objective, admit or "bandwidth")
        assert plan.status != ("infeasible" if count_solutions(instance) else "feasible")
        valued += bool(plan.objective.value)
        if objective == "max-admitted":
            values, bounds = values_and_bounds(plan)
            assert values <= best
            assert all(value <= bound for value, bound in zip(best, bounds, strict=True)), instance
        elif plan.objective.value is not None:
            assert Fraction(plan.objective.bound) <= best <= Fraction(plan.objective.value), instance
    assert valued >= len(SEEDS) / 2


@pytest.mark.parametrize("setting", EXACT[:3], ids=str)
def test_exact_methods_decide_whether_everything_fits(setting):
    for instance in instances():
        assert planner.solve(instance, **setting).status == ("feasible" if count_solutions(instance) else "infeasible")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["cpsat", "mip"])
@pytest.mark.parametrize("objective", ["min-cost", "min-utilization", "min-overload"])
def test_bounds_hold_in_bits_per_second(method, objective):
    statuses = Counter()
    for small in [priced_instance(19, "undirected"), *instances()]:
        links = [replace(link, capacity=link.capacity * (10**9 + 7)) for link in small.links]
        demands = [replace(one, bandwidth=one.bandwidth * (10**9 + at)) for at, one in enumerate(small.demands)]
        instance = planner.Instance(replace(small.network, links=links), demands)
        plan, best = (
            planner.solve(instance, method=method, objective=objective, workers=1),
            optimum(instance, objective),
        )
        assert plan.status != ("infeasible" if count_solutions(instance) else "feasible")
        if best is not None:
            assert Fraction(plan.objective.bound) <= best <= Fraction(plan.objective.value) <= best * Fraction("1.002")
        statuses[plan.status] += 1
    assert min(statuses["feasible"], statuses["infeasible"]) > statuses["unknown"]


def test_a_restricted_path_set_proves_nothing():
    three_into_two = build([("AB", 10), ("AB", 10)], [("AB", 6)] * 3)
    plan = planner.solve(three_into_two, method="cpsat", formulation="path")
    assert (plan.status, plan.stats.stopped, len(plan.routes)) == ("unknown", "incomplete", 2)


@pytest.mark.parametrize("method", ["auto", "cpsat", "mip"])
def test_one_urgent_demand_outranks_any_number_of_others(method):
    instance = build([("AB", 10)], [("AB", 6, 1), ("AB", 5), ("AB", 5)])
    plan = planner.solve(instance, method=method, objective="max-admitted")
    assert [route.demand for route in plan.routes] == ["D0"]
    assert (plan.objective.value, plan.objective.bound, plan.objective.optimal) == (6, 6, True)


@pytest.mark.parametrize("method", ["auto", "cpsat", "mip"])
def test_max_scale_has_a_plan_below_and_a_bound_above(method):
    plan = planner.solve(build([("AB", 10), ("AB", 10)], [("AB", 3)] * 3), method=method, max_scale=True)
    assert Fraction(plan.max_scale.value) <= Fraction(10, 6) <= Fraction(plan.max_scale.bound)
    assert plan.max_scale.bound - plan.max_scale.value < 1e-12


def test_max_scale_of_no_load_is_unlimited_and_of_no_path_zero():
    assert planner.solve(build([("AB", 1)], [("AB", 0)]), max_scale=True).max_scale.value is None
    assert planner.solve(build([("AB", 1)], [("AC", 1)]), max_scale=True).max_scale.bound == 0


@pytest.mark.parametrize("method", ["auto", "cpsat", "mip"])
@pytest.mark.parametrize("objective", ["max-admitted", "min-cost", "min-utilization", "min-overload"])
@pytest.mark.parametrize("excess", [Decimal("1e-25"), Decimal("1e-12")])
def test_a_hair_too_much_never_passes(method, objective, excess):
    instance = build([("AB", 1)], [("AB", Decimal("0.5")), ("AB", Decimal("0.5") + excess)])
    plan = planner.solve(instance, method=method, objective=objective, time_limit=5)
    assert plan.status != "feasible"
    assert len(plan.routes) == (2 if objective in ("min-utilization", "min-overload") else 1)
    if objective == "max-admitted":
        assert plan.objective.bound >= Decimal("0.5") + excess


@pytest.mark.parametrize("objective", ["max-admitted", "min-cost", "min-utilization", "min-overload"])
@pytest.mark.parametrize("instance", [build([]), build([("AB", 1)]), build([], [("AA", 1)])])
def test_nothing_to_route_is_optimal(objective, instance):
    plan = planner.solve(instance, objective=objective)
    assert (plan.status, plan.objective.optimal) == ("feasible", True)


def test_a_wide_gap_stops_the_run_early():
    instance = planner.generate(demands=300, tightness=0.9)
    plan = planner.solve(instance, objective="min-utilization", gap=0.05)
    assert plan.objective.gap <= 0.05
    assert plan.stats.stopped is None


@pytest.mark.slow
def test_one_worker_repeats_exactly_even_with_exact_repairs():
    instance = planner.generate(nodes=10, demands=30, tightness=0.9, seed=3)
    plans = [planner.solve(instance, objective="min-utilization", gap=0, workers=1) for _ in range(2)]
    assert plans[0].routes == plans[1].routes
    assert plans[0].objective.optimal


@pytest.mark.parametrize("method", ["auto", "cpsat", "mip"])
def test_a_warm_start_is_never_lost(method):
    instance = planner.generate(demands=300, tightness=0.98, link_model="duplex")
    start = planner.solve(instance, objective="min-utilization", gap=0.01)
    plan = planner.solve(instance, method=method, objective="min-utilization", warm_start=start, time_limit=0.2)
    assert plan.objective.value <= start.objective.value
    assert planner.solve(instance, method=method, warm_start=start, time_limit=0.2).status == "feasible"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "fcrain", "objective": "min-cost"}, "fcrain has no objective min-cost"),
        ({"method": "greedy", "max_scale": True}, "greedy has no objective min-utilization"),
        ({"objective": "max-admitted", "admit": "value"}, "'D0' has no value"),
        ({"admit": "demands"}, "no use for --admit"),
        ({"formulation": "path"}, "no formulations"),
        ({"gap": 2}, "the gap is 2"),
        ({"warm_start": planner.Plan(status="feasible", routes=(planner.Route("D0", ("X",)),))}, "does not exist"),
    ],
)
def test_what_a_method_lacks_is_refused_by_name(options, message):
    with pytest.raises(planner.InputError, match=message):
        planner.solve(build([("AB", 1)], [("AB", 1)]), **options)


@pytest.mark.parametrize("objective", ["max-admitted", "min-cost", "min-utilization", "min-overload"])
def test_the_checker_refuses_a_false_objective(objective):
    instance = build([("AB", 10), ("BC", 4)], [("AC", 3), ("AC", 1 if objective == "min-cost" else 2)])
    plan = planner.solve(instance, objective=objective)
    true, worse = plan.objective, 1 if objective == "max-admitted" else -1
    for false in (
        replace(true, value=true.value + 1),
        replace(true, bound=true.bound - worse),
        replace(true, bound=true.bound + worse),
        replace(true, bound=None, proof=None),
        replace(true, value=Decimal("NaN")),
    ):
        assert not planner.check(instance, replace(plan, objective=false))
    assert planner.check(instance, replace(plan, objective=replace(true, bound=true.bound + worse, optimal=False)))


def test_the_checker_refuses_a_scale_that_does_not_fit():
    instance = build([("AB", 10)], [("AB", 4)])
    plan = planner.solve(instance, max_scale=True)
    assert plan.max_scale.value == Decimal("2.5")
    assert not planner.check(instance, replace(plan, max_scale=replace(plan.max_scale, value=3, bound=3)))
