"""The bounds on cost, overload and utilization that `check` works out from prices."""

import os
from decimal import Decimal
from fractions import Fraction
from random import Random

import pytest
from msgspec.structs import replace

import planner
from planner import Plan, Route
from planner.checking.bounds.routing import Relaxation
from planner.checking.claims import Claims
from planner.problem.bound_proofs.prices import Prices
from planner.problem.numbers import exactly
from planner.problem.plan import Metric, Objective, Scale
from planner.problem.unfolding import Unfolding
from planner.report.objective import describe_objective
from tests.bounds.routing_plans import LUMPY, ONE_LARGE, TWO_WAYS, solve
from tests.oracles import LINK_MODELS, build, capacities, optimum, priced_instance, simple_routes, with_links
from tests.routing.service_oracle import all_loads, with_services
from tests.routing.test_constraints import cases, solutions
from tests.shares import quick_only

SEEDS = int(os.environ.get("PLANNER_TEST_SEEDS", 12))
LEAST = {
    "min-cost": Relaxation.least_cost,
    "min-overload": Relaxation.least_overload,
    "min-utilization": Relaxation.least_utilization,
}


def random_prices(instance, random, choices=(0, 0, 0, 1, 1, 3, Decimal("0.5"), Decimal("0.01"), 1000)):
    if instance.link_model == "duplex":
        return {link.id: (random.choice(choices), random.choice(choices)) for link in instance.links}
    return {link.id: random.choice(choices) for link in instance.links}


def shown_by_random_proofs(instance, objective):
    """What some proofs show of plans that place every demand."""
    instance, random = Unfolding(instance).instance, Random(objective)
    names = [demand.id for demand in instance.demands]
    plan = Plan(status="unknown", objective=Objective(objective), routes=tuple(Route(name, ()) for name in names))
    proofs = [Prices({}), *(Prices(random_prices(instance, random)) for _ in range(4))]
    if objective == "min-utilization":
        proofs += [Prices({}, demand=name) for name in names]
    with exactly():
        return [LEAST[objective](Relaxation(Claims(thorough=True), instance, plan, proof)) for proof in proofs]


def best_of(instance, objective, every_load):
    """The least value among some loads, or None if none of them is a solution."""
    capacity = capacities(instance)
    cost = {link.id: Fraction(1 if link.cost is None else link.cost) for link in instance.links}
    values = []
    for loads in every_load:
        excess = sum(max(0, load - capacity[key]) for key, load in loads.items())
        if objective == "min-overload":
            values.append(excess)
        elif objective == "min-cost" and not excess:
            values.append(sum(load * cost[key[0]] for key, load in loads.items()))
        elif objective == "min-utilization" and all(capacity[key] for key, load in loads.items() if load):
            values.append(max((load / capacity[key] for key, load in loads.items() if load), default=0))
    return min(values, default=None)


def plain_cases():
    for seed in range(2 * SEEDS):
        instance = priced_instance(seed, LINK_MODELS[seed % 3])
        capacity = capacities(instance)
        routes = (simple_routes(instance, demand) for demand in instance.demands)
        if all(any(all(capacity[key] for key in route) for route in own) for own in routes):
            yield instance, {objective: optimum(instance, objective) for objective in LEAST}


def constrained_cases():
    for instance in cases(7):
        whole = [loads for placed, loads in solutions(instance) if len(placed) == len(instance.demands)]
        yield instance, {objective: best_of(instance, objective, whole) for objective in LEAST}


def service_cases():
    for seed in range(SEEDS):
        instance = with_services(seed, ("undirected", "duplex")[seed % 2], ("reverse", "hose", "limited hose", "parts"))
        loads = all_loads(instance, within=False)
        yield instance, {objective: best_of(instance, objective, loads) for objective in LEAST}


@pytest.mark.parametrize("make_cases", quick_only(plain_cases, [plain_cases, constrained_cases, service_cases]))
def test_no_prices_show_more_than_the_optimum(make_cases):
    met = set()
    for instance, optima in make_cases():
        for objective, best in optima.items():
            if best is not None:
                shown = max(shown_by_random_proofs(instance, objective))
                assert shown <= best, (objective, instance)
                met.update([objective] * (0 < shown == best))
    assert met >= {"min-cost", "min-utilization"}


def assert_confirmed(instance, plan):
    """Returns whether the plan has a proof that shows it optimal."""
    objective = plan.objective
    verdict = planner.check(instance, plan)
    assert verdict.errors == ()
    doubts = [doubt for doubt in verdict.unconfirmed if "objective" in doubt or "scale" in doubt]
    if objective.certified_bound is None:
        assert doubts == []
    else:
        assert objective.certified_bound < objective.bound
        assert all(doubt.startswith(("The objective's bound", "The largest scale")) for doubt in doubts)
    return objective.optimal and objective.proof is not None and not doubts


@pytest.mark.slow
@pytest.mark.parametrize("objective", LEAST)
def test_check_confirms_what_solve_certifies(objective):
    instances = [priced_instance(seed, LINK_MODELS[seed % 3]) for seed in range(SEEDS)]
    instances += [*cases(11), *(with_services(seed, "duplex") for seed in range(SEEDS // 2))]
    proven = 0
    for number, instance in enumerate(instances):
        conditions = {"max_utilization": 0.7} if number % 2 else {"down": ["L0"] * (number % 4 == 0)}
        method = "mip" if number % 3 == 0 else "auto"
        proven += assert_confirmed(instance, solve(instance, objective=objective, method=method, **conditions))
    assert proven >= 3


@pytest.mark.parametrize("method", ["auto", "cpsat"])
def test_the_bound_is_that_of_the_split_routes_in_the_instances_own_units(method):
    """With 10 of the 11 units on the cheap link and 1 on the dear one, the cost is 13."""
    tenths = build([("AB", 1.05, 0.1), ("AB", 2, 0.3)], [("AB", 0.4), ("AB", 0.4), ("AB", 0.3)])
    for instance, unit in ((LUMPY, 1), (tenths, Decimal("0.01"))):
        plan = solve(instance, objective="min-cost", method=method)
        assert (plan.objective.bound, plan.objective.certified_bound) == (17 * unit, 13 * unit)
        assert planner.check(instance, plan).unconfirmed == (
            f"The objective's bound cannot be confirmed: a bound of {13 * unit} is confirmed. "
            "Beyond that, it rests on the word of the method.",
        )


def test_the_duals_of_the_split_lp_show_an_optimum_to_its_last_unit():
    sizes = [4_000_001, 4_000_000, 1_999_999, 1_000_003]
    instance = build([("AB", 10**7, 1), ("AB", 10**8, 3)], [("AB", size) for size in sizes])
    plan = solve(instance, objective="min-cost", method="cpsat")
    assert plan.objective.proof == Prices({"L0": 2})
    assert assert_confirmed(instance, plan)


def test_the_summary_gives_both_bounds_only_where_they_differ():
    assert list(describe_objective(LUMPY, solve(LUMPY, objective="min-cost"))) == [
        "Routing cost: 17; optimal.",
        "  planner check can confirm a bound of 13. That of 17 rests on a solver's search.",
    ]
    assert list(describe_objective(TWO_WAYS, solve(TWO_WAYS, objective="min-cost"))) == ["Routing cost: 13; optimal."]
    close = Plan(status="feasible", objective=Objective("min-utilization", 1, 1, True, certified_bound=Decimal("0.5")))
    assert "of 50.00%. That of 100" in list(describe_objective(LUMPY, close))[1]


def test_a_saved_plan_is_confirmed_under_its_headroom(tmp_path):
    instance = build([("AB", 10), ("AB", 20)], [("AB", 1)] * 7, "duplex")
    planner.write_plan(instance, solve(instance, max_scale=True, max_utilization=0.8), tmp_path / "plan.json")
    plan = planner.read_plan(tmp_path / "plan.json")
    assert (plan.objective.bound, plan.max_scale) == (Decimal("0.25"), Scale(Decimal("3.2"), Decimal("3.2")))
    assert assert_confirmed(instance, plan)
    unrounded = replace(plan, objective=replace(plan.objective, proof=Prices({}, demand="D0")))
    assert [doubt.partition(":")[2].split()[3] for doubt in planner.check(instance, unrounded).unconfirmed] == [
        "0.05",
        "16",
    ]


def test_a_cut_that_is_short_shows_the_least_overload():
    instance = build([("AB", 10), ("BC", 4)], [("AC", 3), ("AC", 2)])
    plan = solve(instance, objective="min-overload")
    assert (plan.objective.bound, plan.objective.proof) == (1, Prices({"L1": 1}))
    assert assert_confirmed(instance, plan)


@pytest.mark.parametrize(
    ("proof", "message"),
    [
        (Prices({"L0": -1}), "is false: the length of link 'L0' is negative"),
        (Prices({"L0": (1, 2)}), "is false: link 'L0' has two lengths"),
        (Prices({}, demand="D9"), "is false: demand 'D9' has no route"),
        (Prices({}, pinned=("D0",)), "is false: it pins demands, but the plan is no replanning"),
        (Metric({"L0": 1}), "cannot be confirmed: it is of a kind that says nothing"),
    ],
)
def test_a_malformed_proof_confirms_nothing(proof, message):
    plan = solve(ONE_LARGE, objective="min-utilization")
    verdict = planner.check(ONE_LARGE, replace(plan, objective=replace(plan.objective, proof=proof)))
    assert message in " ".join(verdict.errors + verdict.unconfirmed)
    assert "The objective's bound cannot be confirmed: it rests on the word of the method." in verdict.unconfirmed


def test_prices_say_nothing_where_the_peaks_are_in_different_periods():
    by_turns = [planner.Demand(name, "A", "B", bandwidths=sizes) for name, sizes in (("f", [8, 0]), ("g", [0, 8]))]
    instance = replace(build([("AB", 10)]), periods=["day", "night"], demands=by_turns)
    objective = Objective("min-utilization", Decimal("0.8"), Decimal("0.8"), proof=Prices({"L0": 1}))
    plan = Plan(status="feasible", objective=objective, routes=(Route("f", ("L0",)), Route("g", ("L0",))))
    assert len(planner.check(instance, plan).unconfirmed) == 2


def test_prices_say_nothing_of_a_plan_whose_route_is_not_admissible():
    plan = solve(TWO_WAYS, objective="min-cost")
    verdict = planner.check(with_links(TWO_WAYS, L0={"capacity": 3}, L1={"capacity": 3}), plan)
    assert verdict.errors
    assert "no admissible one" in verdict.unconfirmed[0]
