import json
import math
import os
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import product
from random import Random

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

import planner
from planner.cli.main import main
from planner.problem.plan import Purchase
from tests.oracles import LINK_MODELS, build, capacities, simple_routes, small_instance
from tests.patience import is_decided, until
from tests.shares import quick_only

OFFERS = [
    {},
    {"expansion_cost": Decimal("2.5")},
    {"modules": [{"capacity": 4, "cost": 5}]},
    {"modules": [{"capacity": 3, "cost": 4}, {"capacity": 7, "cost": 8}]},
    {"modules": [{"capacity": 2, "cost": 3}, {"capacity": 5, "cost": 9}], "max_modules": 1},
    {"modules": [{"capacity": Decimal("1.5"), "cost": 2}, {"capacity": None, "cost": 11}]},
    {"max_modules": 0},
]


def for_sale(seed, link_model):
    instance, random = small_instance(seed, link_model, 4), Random(seed)
    links = [
        replace(
            link,
            capacity=random.choice([None, 0, 2, link.capacity]),
            setup_cost=random.choice([None, None, 6]),
            routing_cost=random.choice([None, None, 1]) if seed % 2 else None,
            **random.choice(OFFERS),
        )
        for link in instance.links
    ]
    return replace(instance, network=replace(instance.network, links=links))


@cache
def link_cost(link, load, headroom):
    need = load / headroom - (link.capacity or 0)
    if need <= 0:
        return 0
    setup = 0 if link.capacity else link.setup_cost or 0
    if not link.modules:
        return float("inf") if link.max_modules == 0 else setup + need * Fraction(link.expansion_cost or 1)
    costs = [
        sum(count * module.cost for count, module in zip(counts, link.modules, strict=True))
        for counts in product(range(20), repeat=len(link.modules))
        if sum(counts) <= (link.max_modules or 99)
        and sum(n * Fraction(module.capacity or 999) for n, module in zip(counts, link.modules, strict=True)) >= need
    ]
    return setup + min(costs, default=float("inf"))


@cache
def cheapest(instance, headroom):
    best, keys = float("inf"), list(capacities(planner.upgraded(instance, planner.Plan(status="unknown"))))
    states = {(0,) * len(keys)}
    for demand in instance.demands:
        routes = simple_routes(instance, demand)
        states = {
            tuple(load + demand.bandwidth * (key in route) for key, load in zip(keys, state, strict=True))
            for state in states
            for route in routes
        }
    for state in states:
        cost = 0
        for link in instance.links:
            loads = [load for key, load in zip(keys, state, strict=True) if key[0] == link.id]
            cost += link_cost(link, max(loads), headroom) + sum(loads) * (link.routing_cost or 0)
        best = min(best, cost)
    return best


def sales(link_model):
    """Instances with their headroom and their least cost. Some can be expanded, at a cost, and some cannot."""
    cases = []
    for seed in range(max(12, int(os.environ.get("PLANNER_TEST_SEEDS", 12)))):
        instance, headroom = for_sale(seed, link_model), "0.7" if seed % 3 == 0 else "1"
        cases.append((instance, Decimal(headroom), cheapest(instance, Fraction(headroom))))
    assert sum(0 < best < math.inf for *_, best in cases) >= 5
    apart = build([("AB", 1)], [("AC", 1)], link_model)
    return [*cases, (apart, 1, math.inf)]


@pytest.mark.parametrize("method", ["auto", "mip"])
@pytest.mark.parametrize("link_model", quick_only("duplex", LINK_MODELS))
def test_the_cost_is_that_of_brute_force_and_the_expansion_solves(method, link_model):
    for instance, headroom, best in sales(link_model):
        plan = planner.expand(instance, method=method, headroom=headroom, gap=0, workers=1)
        assert plan.status == ("infeasible" if best == math.inf else "feasible"), instance
        if best < math.inf:
            assert Fraction(plan.objective.bound) <= best <= Fraction(plan.objective.value) < best + 1e-9, instance
            assert plan.objective.optimal, instance
            assert planner.solve(planner.upgraded(instance, plan)).status == "feasible"


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_the_search_alone_finds_an_expansion_wherever_there_is_one(link_model):
    for instance, headroom, best in sales(link_model):
        options = {"method": "negotiate", "headroom": headroom, "gap": 0, "workers": 1}
        if best == math.inf:
            assert planner.expand(instance, time_limit=0.05, **options).status != "feasible", instance
            continue
        plan = until(is_decided, planner.expand, instance, **options)
        assert plan.status == "feasible", instance
        assert Fraction(plan.objective.bound) <= best <= Fraction(plan.objective.value), instance
        assert planner.solve(planner.upgraded(instance, plan)).status == "feasible"


def test_a_candidate_link_is_built_only_if_it_pays():
    def cost(setup):
        instance = build([("AB", 5), ("BC", 5), ("AC", None)], [("AC", 9)])
        links = [*instance.links[:2], replace(instance.links[2], setup_cost=setup, expansion_cost=Decimal("0.5"))]
        plan = planner.expand(replace(instance, network=replace(instance.network, links=links)))
        return plan.objective.value, [addition.link for addition in plan.additions]

    assert cost(3) == (Decimal("7.5"), ["L2"])
    assert cost(4) == (8, ["L0", "L1"])


def test_the_checker_refuses_false_additions():
    instance = build([("AB", 5)], [("AB", 12)])
    link = replace(instance.links[0], modules=[{"capacity": 4, "cost": 5}], max_modules=2)
    instance = replace(instance, network=replace(instance.network, links=[link]))
    plan = replace(planner.expand(instance), objective=None)
    (true,) = plan.additions
    assert (true.capacity, true.cost, true.modules) == (8, 10, (Purchase(4, 2),))
    for additions in (
        (),
        (true, true),
        (replace(true, cost=9),),
        (replace(true, link="L9"),),
        (replace(true, cost=5, modules=(Purchase(4, 1),)),),
        (replace(true, cost=15, modules=(Purchase(4, 3),)),),
        (replace(true, modules=(Purchase(8, 1),)),),
    ):
        assert not planner.check(instance, replace(plan, additions=additions))
    assert not planner.check(instance, replace(plan, headroom=Decimal("0.9")))
    assert not planner.check(instance, replace(plan, headroom=2))


def test_expand_apply_and_check_at_the_terminal(save):
    def run(*words):
        return CliRunner().invoke(main, words)

    expanded = run("expand", "example:bottleneck", "--headroom", "95%", "--apply", "new.json", "-o", "plan.json")
    assert "no link over 95%" in expanded.stdout
    assert run("check", "example:bottleneck", "--plan", "plan.json").exit_code == 0
    solved = json.loads(run("solve", "new.json", "--objective", "min-utilization", "--gap", "0", "--json").stdout)
    assert solved["objective"]["value"] == pytest.approx(0.95)
    assert run("expand", "example:bottleneck", "-o", "buy.csv").exit_code == 0
    with open("buy.csv") as file:
        assert sum(int(row.split(",")[4]) for row in list(file)[1:]) == 15
    assert run("expand", "example:bottleneck", "--headroom", "80").exit_code == 2


@pytest.mark.parametrize(
    ("rules", "cost"),
    [
        ("LINK_CAPACITY_MODEL = MODULAR_LINK_CAPACITIES\nFIXED_CHARGE_MODEL = NO", 5 + 2 + 6),
        ("LINK_CAPACITY_MODEL = MODULAR_LINK_CAPACITIES\nFIXED_CHARGE_MODEL = YES", 5 + 2 + 6 + 100),
        ("LINK_CAPACITY_MODEL = SINGLE_MODULAR_CAPACITIES\nFIXED_CHARGE_MODEL = NO", 4 * 2 + 6),
        ("LINK_CAPACITY_MODEL = EXPLICIT_LINK_CAPACITIES\nFIXED_CHARGE_MODEL = NO", 30 + 6),
        ("LINK_CAPACITY_MODEL = LINEAR_LINK_CAPACITIES\nFIXED_CHARGE_MODEL = NO", 6 + 6),
    ],
)
@pytest.mark.filterwarnings("ignore::planner.InputNote")
def test_sndlib_model_files_are_honoured(save, rules, cost):
    network = (
        "NODES (\nA\nB\n)\nLINKS (\nL ( A B ) 0 0 0.5 100 ( 3 2 10 5 20 30 )\n)\nDEMANDS (\nD ( A B ) 1 12 UNLIMITED\n)"
    )
    model = save("model.txt", f"?SNDlib native format; type: model; version: 1.0\n{rules}")
    assert float(planner.expand(planner.read(save("net.txt", network), model)).objective.value) == pytest.approx(cost)
