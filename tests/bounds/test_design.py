"""The bound on an expansion's cost: the checker's against brute force, and the search's against the checker's."""

import math
from decimal import Decimal
from fractions import Fraction
from itertools import combinations, islice, product
from random import Random

import numpy as np
import pytest
from msgspec.structs import replace

import planner
from planner import Plan, Site, Vpn
from planner.algorithms.scenarios.preparation import problem_at_peaks
from planner.checking.bounds import link_costs
from planner.checking.bounds.design import design_bound
from planner.checking.bounds.expansion import expansion_bound
from planner.checking.bounds.knapsack import Knapsack
from planner.checking.conditions import narrowed
from planner.checking.cut_sets import cut_set_of
from planner.expansion.bounds import knapsack, offers
from planner.expansion.bounds.ascent import DesignAscent
from planner.expansion.objective import MinExpansion
from planner.expansion.planning import usable
from planner.problem.bound_proofs.design import DesignProof, Potentials, RoundedCutSet
from planner.problem.numbers import exactly
from tests.bounds.design_plans import CHAIN, PROOF, PROVEN
from tests.expansion.test_expand import for_sale, sales
from tests.oracles import LINK_MODELS, build, with_links
from tests.shares import quick_only


def expandable(link_model):
    return [(instance, headroom, best) for instance, headroom, best in sales(link_model) if 0 < best < math.inf]


def under(headroom):
    return Plan(status="feasible", headroom=None if headroom == 1 else headroom)


def objective_of(instance, headroom):
    sizes = [(module.capacity or 0) * headroom for link in instance.links for module in link.modules]
    problem = problem_at_peaks(usable(instance, headroom), generous=True, also=sizes)
    return MinExpansion(problem, np.arange(problem.demand_count), instance, headroom)


def climbed(instance, headroom, best, slices):
    """The bound that the ascent certifies."""
    objective = objective_of(instance, headroom)
    ascent = DesignAscent(objective, np.zeros(objective.problem.arc_count), 0)
    for _ in range(slices):
        ascent.advance(1.1 * float(best))
    return ascent.certified


@pytest.fixture(params=["listed", "in bulk"])
def purchases(request, monkeypatch):
    """So few bundles may be listed that small instances buy in bulk too."""
    link_costs._cheapest_bundles.cache_clear()
    if request.param == "in bulk":
        monkeypatch.setattr(link_costs, "_MOST_BUNDLES", 2)
        monkeypatch.setattr(offers, "_MOST_BUNDLES", 2)
    yield
    link_costs._cheapest_bundles.cache_clear()


def any_proof(instance, plan, random):
    nodes = tuple(node.id for node in instance.nodes)
    climbing = [demand for demand in instance.demands if demand.bandwidth and random.random() < 0.7]
    by_demand = {
        demand.id: tuple(random.randint(0, 6) + 9 * (node == demand.target) for node in nodes) for demand in climbing
    }
    cut_sets = []
    for side in islice(combinations(nodes, random.randint(1, 2)), 3):
        cut = cut_set_of(narrowed(instance, plan), side)
        missing = sum(cut.bandwidths) - sum(cut.capacities)
        if missing > 0:
            cut_sets.append(RoundedCutSet(side, missing, random.randint(1, 7), random.randint(0, 3)))
    prices = {link.id: Decimal(random.randint(0, 12)) / 10 for link in instance.links if random.random() < 0.5}
    return DesignProof(prices, Potentials(nodes, Decimal("0.5"), by_demand), tuple(cut_sets))


@pytest.mark.parametrize("link_model", quick_only("duplex", LINK_MODELS))
def test_no_multipliers_show_more_than_the_least_cost(link_model, purchases):
    random, above_zero = Random(1), 0
    for (instance, headroom, best), _ in product(expandable(link_model), range(10)):
        with exactly():
            shown = expansion_bound(instance, under(headroom), any_proof(instance, under(headroom), random))
        assert shown <= best, instance
        above_zero += shown > 0
    assert above_zero >= 5


@pytest.mark.parametrize("link_model", quick_only("duplex", LINK_MODELS))
def test_the_checker_confirms_what_the_ascent_claims_and_that_is_near_the_least_cost(link_model, purchases):
    shares = []
    for instance, headroom, best in expandable(link_model)[:6]:
        certified = climbed(instance, headroom, best, 25)
        with exactly():
            shown = design_bound(instance, under(headroom), certified.proof())
        assert certified.bound <= shown <= best, instance
        shares.append(certified.bound / best)
    assert np.mean(shares) > 0.8


def with_constraints(seed, link_model):
    """A network that can grow everywhere, whose demands are of every kind."""
    random = Random(seed)
    instance = for_sale(seed, link_model)
    pairs = [pair for pair in product([node.id for node in instance.nodes], repeat=2) if pair[0] != pair[1]]
    links = [
        planner.Link(f"N{at}", *pair, 0, modules=[{"capacity": 6, "cost": random.randint(7, 12)}])
        for at, pair in enumerate(pairs)
        if link_model == "directed" or pair[0] < pair[1]
    ]

    def constrained(demand):
        others = [node.id for node in instance.nodes if node.id not in (demand.source, demand.target)]
        fields = [
            {"protection": "link"},
            {"protection": "node"},
            {"max_hops": 1},
            {"avoid_links": [link.id for link in instance.links]},
            {"via": others[:1]},
            {"targets": others[:1]},
            {"reverse_bandwidth": None if link_model == "directed" else 2},
            {"parts": 2},
        ]
        return replace(demand, **random.choice(fields))

    sites = [Site(node.id, 2) for node in instance.nodes[:3]]
    vpns = [Vpn("hose", "hose", sites)] if link_model != "directed" and seed % 2 else []
    network = replace(instance.network, links=[*instance.links, *links])
    return replace(instance, network=network, demands=list(map(constrained, instance.demands[:3])), vpns=vpns)


@pytest.mark.slow
@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_under_constraints_the_proof_shows_what_the_plan_says_of_it(link_model):
    confirmed = 0
    for seed in range(4):
        instance = with_constraints(seed, link_model)
        plan = planner.expand(instance, gap=0, workers=1, headroom=Decimal("0.8") if seed == 3 else 1)
        if plan.status == "feasible" and plan.objective.proof:
            objective = plan.objective
            shown = objective.certified_bound or objective.bound
            claim = replace(objective, bound=shown, certified_bound=None, optimal=False, gap=None)
            verdict = planner.check(instance, replace(plan, objective=claim))
            assert (verdict.errors, verdict.unconfirmed) == ((), ()), instance
            assert objective.optimal, instance
            confirmed += 1
    assert confirmed >= 3


def test_whole_demands_in_whole_modules_prove_what_no_split_flow_can():
    """Three demands of 6 need three modules of 10. Split, two would do."""
    one_module = {"modules": [{"capacity": 10, "cost": 7}], "max_modules": 1}
    instance = build([("AB", None)] * 4, [("AB", 6)] * 3)
    instance = with_links(instance, **{f"L{at}": one_module for at in range(4)})
    plan = planner.expand(instance, method="negotiate", gap=0, workers=1)
    assert (plan.objective.value, plan.objective.optimal, plan.objective.certified_bound) == (21, True, None)
    assert planner.check(instance, plan).unconfirmed == ()


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"cut_sets": (RoundedCutSet(("A",), 15, 10, 100),)}, "said to lack 15, but 14 must cross"),
        ({"cut_sets": (RoundedCutSet(("A",), 14, 10, -1),)}, "price is negative"),
        ({"potentials": Potentials(("C", "C"), 1, {})}, "list a node twice"),
        ({"potentials": Potentials(("C", "D"), 1, {"D1": (1,)})}, "one whole potential for each node"),
        ({"potentials": Potentials(("C",), 1, {"D7": (1,)})}, "demand 'D7' is not in the instance"),
        ({"prices": {"L2": -1}}, "negative"),
    ],
)
def test_a_malformed_proof_is_an_error(change, reason):
    forged = replace(PROVEN, objective=replace(PROVEN.objective, proof=replace(PROOF, **change)))
    (error,) = planner.check(CHAIN, forged).errors
    assert reason in error


def test_a_proof_that_shows_too_little_leaves_the_bound_unconfirmed():
    weaker = replace(PROVEN, objective=replace(PROVEN.objective, proof=replace(PROOF, potentials=None)))
    verdict = planner.check(CHAIN, weaker)
    assert verdict.valid
    assert "a bound of 400 is confirmed" in verdict.unconfirmed[0]


def test_the_proof_survives_a_file(tmp_path):
    planner.write_plan(CHAIN, PROVEN, tmp_path / "plan.json")
    assert planner.read_plan(tmp_path / "plan.json").objective == PROVEN.objective


def test_both_knapsacks_find_the_profit_of_brute_force():
    random = Random(2)
    for _ in range(200):
        items = [(random.randint(1, 9), random.randint(1, 12)) for _ in range(random.randint(0, 7))]
        capacity = random.randint(0, 25)
        subsets = [subset for size in range(len(items) + 1) for subset in combinations(items, size)]
        best = max(sum(profit for _, profit in own) for own in subsets if sum(size for size, _ in own) <= capacity)
        assert Knapsack(items).whole_profit(Fraction(capacity)) == best
        weights, profits = np.array(items, np.int64).reshape(-1, 2).T.copy()
        own = knapsack.new_knapsack(len(items))
        knapsack.fill(own, weights, profits.astype(np.float64))
        assert knapsack.pack_whole(own, capacity) == best
        assert own.share[: len(items)] @ profits[own.item[: len(items)]] == best
