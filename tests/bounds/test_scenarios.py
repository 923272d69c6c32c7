"""Bounds under periods and failures: no proof shows more than brute force allows, and the planner's are confirmed."""

from decimal import Decimal
from fractions import Fraction
from functools import cache
from random import Random

import pytest
from msgspec.structs import replace

import planner
from planner import Demand, Instance, Plan, Route
from planner.checking.bounds.admission import most_admitted
from planner.checking.bounds.expansion import expansion_bound
from planner.checking.bounds.scenario_layers import layers_of
from planner.checking.bounds.scenario_payments import Payments
from planner.checking.bounds.scenarios import ScenarioRelaxation
from planner.checking.claims import Claims, FalseClaim
from planner.checking.conditions import closed, narrowed
from planner.checking.failures import Failures
from planner.checking.periods import avoiding_outages
from planner.checking.route_search import any_width
from planner.checking.survival import protected
from planner.problem.bound_proofs.admission import AdmissionPrices, TierPrices
from planner.problem.bound_proofs.design import RoundedCutSet
from planner.problem.bound_proofs.scenarios import PricedScenario, ScenarioPrices, Shortage
from planner.problem.numbers import exactly
from planner.problem.plan import Objective
from planner.problem.unfolding import Unfolding, own_bandwidth
from tests.bounds.scenario_plans import BY_DAY, ONE_LARGE, PLANS, WITH_A_SHARED_BACKUP, in_modules
from tests.oracles import build
from tests.scenarios.cases import MODES, for_sale, random_case
from tests.scenarios.oracle import Oracle

SEEDS = pytest.mark.parametrize("seeds", [range(3), pytest.param(range(3, 9), marks=pytest.mark.slow)])
LEAST = {
    "min-cost": ScenarioRelaxation.least_cost,
    "min-overload": ScenarioRelaxation.least_overload,
    "min-utilization": ScenarioRelaxation.least_utilization,
}
IN_MODULES = in_modules(build([("AB", 0), ("AB", 0)], [("AB", 7)]))
PROOFS_A_CASE = 6
BEYOND_THE_PROOF = "The objective's bound cannot be confirmed"


def as_checked(case, objective):
    """The instance as the checker's rules get it, and a plan that places every demand under the case's conditions."""
    conditions = {name: value for name, value in case.options.items() if name != "max_utilization"}
    plan = Plan(status="feasible", objective=Objective(objective), headroom=case.max_utilization, **conditions)
    instance = Unfolding(protected(closed(case.instance, set(case.down)), plan)).instance
    return instance, replace(plan, routes=tuple(Route(demand.id, ()) for demand in instance.demands))


def random_scenario(random, oracle, highest):
    """Prices in any scenario at all, also in one that the case does not ask to survive."""
    instance = oracle.instance

    def price():
        return Decimal(random.randint(0, 10 * highest)) / 10

    prices = {link.id: (price(), price()) if instance.link_model == "duplex" else price() for link in instance.links}
    failure = random.choice([None, ":".join(random.choice(list(oracle.failures)))])
    is_shared = failure is not None and random.random() < 0.5
    return PricedScenario(prices, random.choice(instance.periods or [None]), failure, is_shared)


def random_proofs(oracle, seed):
    random = Random(seed)
    for _ in range(PROOFS_A_CASE):
        highest = random.choice([1, 3])
        yield ScenarioPrices(tuple(random_scenario(random, oracle, highest) for _ in range(random.randint(1, 3))))


@cache
def feasible_oracles(seeds, change=lambda case, seed: case):
    oracles = ((Oracle(change(random_case(mode, seed), seed)), seed) for mode in MODES for seed in seeds)
    return [(oracle, seed) for oracle, seed in oracles if oracle.frontier(oracle.units)]


def assert_confirmed(instance, plan, **old):
    """Nothing is false, and of the bounds only what goes beyond a certified one is in doubt."""
    verdict = planner.check(instance, plan, **old)
    assert verdict.errors == ()
    doubts = [doubt for doubt in verdict.unconfirmed if doubt.startswith("The objective")]
    assert all(doubt.startswith(BEYOND_THE_PROOF) for doubt in doubts)
    assert bool(doubts) <= (plan.objective.certified_bound is not None)


@SEEDS
def test_the_demands_pay_no_more_than_the_held_loads_of_any_plan_are_worth(seeds):
    shares = []
    for oracle, seed in feasible_oracles(seeds):
        instance, plan = as_checked(oracle.case, "min-overload")
        whole = avoiding_outages(instance)
        payments = Payments(whole, plan, whole.demands, any_width)
        for proof in random_proofs(oracle, seed):
            with exactly():
                layers = layers_of(instance, Failures(instance), plan, proof)
                paid, totals = sum(payments.least(layers)), layers.totals()
            prices = [totals[name, int(is_back)] for name, is_back in oracle.pools]
            worths = [sum(map(Fraction.__mul__, prices, held)) for held in oracle.frontier(oracle.units)]
            assert paid <= min(worths), (oracle.case, proof)
            shares.append(paid / (min(worths) or 1))
    assert max(shares) == 1


@SEEDS
@pytest.mark.parametrize("objective", LEAST)
def test_no_prices_show_more_than_the_optimum(objective, seeds):
    shown = []
    for oracle, seed in feasible_oracles(seeds):
        instance, plan = as_checked(oracle.case, objective)
        best = min(oracle.value(objective, held) for held in oracle.frontier(oracle.units))
        for proof in random_proofs(oracle, seed):
            with exactly():
                shown.append(LEAST[objective](ScenarioRelaxation(narrowed(instance, plan), plan, proof)))
            assert shown[-1] <= best, (oracle.case, proof)
    assert shown


@SEEDS
def test_no_prices_show_that_less_can_be_admitted_than_the_most(seeds):
    shown = []
    for oracle, seed in feasible_oracles(seeds):
        instance, plan = as_checked(oracle.case, "max-admitted")
        highest = max(demand.priority or 0 for demand in instance.demands)
        best = oracle.optimum("max-admitted")[0]
        for proof in random_proofs(oracle, seed):
            tiers = AdmissionPrices((TierPrices(highest, {}, scenarios=proof.scenarios),))
            with exactly():
                most = most_admitted(
                    Claims(thorough=True), narrowed(instance, plan), replace(plan, routes=()), own_bandwidth, tiers
                )
            assert most[highest] >= best, (oracle.case, proof)
            shown.append(most)
    assert shown


@SEEDS
def test_no_prices_and_no_cut_sets_show_more_than_the_cheapest_expansion(seeds):
    shown = []
    for oracle, seed in feasible_oracles(seeds, for_sale):
        instance, plan = as_checked(oracle.case, "min-expansion")
        best, random = oracle.optimum("min-expansion"), Random(seed)
        for proof in random_proofs(oracle, seed) if best is not None else ():
            nodes = tuple(node.id for node in random.sample(instance.nodes, random.randint(1, 2)))
            cut_set = RoundedCutSet(nodes, random.randint(1, 5), random.choice([3, 4, 6]), random.randint(1, 9))
            shortage = Shortage((cut_set,), proof.scenarios[0].period, proof.scenarios[0].failure)
            for own in (proof, ScenarioPrices(shortages=(shortage,))):
                try:
                    with exactly():
                        shown.append((bool(own.shortages), expansion_bound(instance, plan, own)))
                except FalseClaim as fault:
                    assert "said to lack" in str(fault)  # noqa: PT017
                    continue
                assert shown[-1][1] <= best, (oracle.case, own)
    assert {has_cut_set for has_cut_set, bound in shown if bound > 0} == {False, True}


@pytest.mark.parametrize("seeds", [range(1), pytest.param(range(1, 3), marks=pytest.mark.slow)])
@pytest.mark.parametrize("objective", [*LEAST, "max-admitted", "min-expansion"])
def test_the_bounds_that_the_planner_states_are_confirmed(objective, seeds):
    proofs = 0
    for mode in MODES:
        for seed in seeds:
            case = random_case(mode, seed)._replace(max_utilization=Decimal("0.5") if seed % 2 else None)
            options = {"workers": 1, "gap": 0.2, **case.options}
            if objective == "min-expansion":
                case = for_sale(case, seed)
                plan = planner.expand(case.instance, **options)
            else:
                plan = planner.solve(case.instance, objective=objective, **options)
            if plan.objective.proof:
                assert_confirmed(case.instance, plan)
                proofs += 1
    assert proofs


@pytest.mark.parametrize("kind", PLANS)
def test_each_kind_of_proof_confirms_an_optimum(kind):
    instance, make = PLANS[kind]
    plan = make(instance)
    assert plan.objective.optimal
    assert planner.check(instance, plan).unconfirmed == ()
    assert planner.check(instance, replace(plan, objective=replace(plan.objective, proof=None))).unconfirmed


@pytest.mark.parametrize("options", [{"protect": "link", "shared": True}, {"survive": ["link"]}])
def test_the_proof_of_an_expansion_counts_whole_modules_in_each_failure(options):
    plan = planner.expand(IN_MODULES, workers=1, **options)
    assert (plan.objective.value, plan.objective.optimal) == (20, True)  # Prices alone show 14.
    assert planner.check(IN_MODULES, plan).unconfirmed == ()


def test_the_bound_of_an_exact_method_gets_a_proof_too():
    plan = planner.solve(ONE_LARGE, objective="min-utilization", survive=["link"], method="cpsat", workers=1)
    assert (plan.objective.bound, plan.objective.certified_bound) == (Decimal("0.7"), None)
    assert planner.check(ONE_LARGE, plan).unconfirmed == ()


def test_under_growth_the_proof_is_of_the_last_year():
    plan = planner.expand(IN_MODULES, survive=["link"], growth=1, years=1, workers=1)
    assert plan.objective.value == 30  # Each link holds 14.
    (doubt,) = planner.check(IN_MODULES, plan).unconfirmed
    assert doubt.startswith("The bound of year 0 cannot be confirmed")


def test_a_demand_that_a_failure_leaves_only_narrow_routes_cannot_be_admitted():
    instance = build([("AB", 10), ("AB", 2)], [("AB", 7), ("AB", 1)])
    plan = planner.solve(instance, objective="max-admitted", survive=["link"], workers=1)
    assert (plan.objective.value, plan.objective.optimal) == (1, True)
    assert not [doubt for doubt in planner.check(instance, plan).unconfirmed if doubt.startswith("The objective")]


def test_old_routes_must_move_as_far_as_their_worst_period_overloads_a_link():
    sizes = [[4, 0], [4, 0], [4, 4], [0, 4], [0, 4]]
    demands = [Demand(f"D{at}", "A", "B", bandwidths=own) for at, own in enumerate(sizes)]
    instance = Instance(BY_DAY.network, demands, periods=BY_DAY.periods)
    old = Plan(status="feasible", routes=tuple(Route(demand.id, ("L0",)) for demand in demands))
    plan = planner.solve(instance, from_plan=old, workers=1)
    assert (plan.objective.value, plan.objective.optimal, plan.objective.proof) == (1, True, None)
    assert planner.check(instance, plan, from_plan=old).unconfirmed == ()


@pytest.mark.parametrize(
    ("proof", "fault"),
    [
        (ScenarioPrices((PricedScenario({"L0": 1}),)), "names no period"),
        (ScenarioPrices((PricedScenario({"L0": 1}, "day", shared=True),)), "names no failure"),
        (ScenarioPrices((PricedScenario({"L0": -1}, "day"),)), "is negative"),
        (ScenarioPrices(shortages=(Shortage((), "day"),)), "has cut-sets"),
        (ScenarioPrices(failure="link:L0"), "but no demand"),
        (ScenarioPrices(demand="D1", failure="link:L0"), "need not be carried"),
    ],
)
def test_a_malformed_proof_is_false(proof, fault):
    plan = replace(WITH_A_SHARED_BACKUP, objective=Objective("min-utilization", Decimal("0.7"), proof=proof))
    (error,) = planner.check(BY_DAY, plan).errors
    assert fault in error
