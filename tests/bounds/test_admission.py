"""The bounds of `max-admitted`, and what the checker makes of their proofs, against brute force."""

from decimal import Decimal
from fractions import Fraction
from random import Random

import pytest
from msgspec.structs import replace

import planner
from planner import Demand, Plan, Route
from planner.algorithms.lagrangian_ascent import LagrangianAscent
from planner.checking.bounds.admission import most_admitted
from planner.checking.claims import Claims
from planner.engine.objectives.max_admitted import MaxAdmitted
from planner.engine.options import settle_options
from planner.engine.problem import to_problem
from planner.graph.arrays import to_arrays
from planner.problem.bound_proofs.admission import AdmissionPrices, TierPrices
from planner.problem.bound_proofs.prices import Prices
from planner.runtime.clock import Clock
from tests.bounds.admission_plans import BEFORE, BLOCKED, RANKED, admit
from tests.oracles import LINK_MODELS, build, capacities, disjoint_paths, priced_instance, simple_routes, with_demands
from tests.routing import service_oracle
from tests.shares import quick_only

WEIGHTS = {"bandwidth": lambda d: d.bandwidth, "demands": lambda d: 1, "value": lambda d: d.value}


def admission_case(seed):
    """A small instance, half of them with services, and what it admits by."""
    instance, random = priced_instance(seed, LINK_MODELS[seed // 3 % 3]), Random(seed)
    demands = [
        replace(demand, bandwidth=2 * demand.bandwidth, service=random.choice([None, "S", "T"]) if seed % 2 else None)
        for demand in instance.demands
    ]
    return with_demands(instance, *demands), random.choice(list(WEIGHTS))


def priorities_of(instance):
    return sorted({demand.priority or 0 for demand in instance.demands}, reverse=True)


def admissible_sets(instance):
    """Every set of demands that fits, with whole services only."""
    capacity = capacities(instance)
    states = {(frozenset(), tuple(capacity.values()))}
    for demand in instance.demands:
        size, routes = Fraction(demand.bandwidth), simple_routes(instance, demand)
        after = (
            (chosen | {demand}, tuple(room - size * (key in route) for key, room in zip(capacity, rooms, strict=True)))
            for chosen, rooms in states
            for route in routes
        )
        states = states | {(chosen, rooms) for chosen, rooms in after if min(rooms, default=0) >= 0}

    def is_whole(chosen):
        return not ({d.service for d in chosen} & {d.service for d in set(instance.demands) - chosen}) - {None}

    return list(filter(is_whole, {chosen for chosen, _ in states}))


def by_priority(instance, chosen, weight_of):
    return [sum(weight_of(d) for d in chosen if (d.priority or 0) == own) for own in priorities_of(instance)]


def shown_by(instance, plan, weight_of, proof):
    return most_admitted(Claims(thorough=True), instance, plan, weight_of, proof)


def doubts_on_the_objective(report):
    return [doubt for doubt in report.unconfirmed if "objective" in doubt or "priority" in doubt]


@pytest.mark.parametrize("seeds", quick_only(range(13), [range(13), range(13, 80)]))
def test_the_checker_confirms_what_the_plan_certifies_and_the_best_plan_keeps_to_it(seeds):
    confirmed_optimal = with_rates = 0
    for seed in seeds:
        instance, counted_by = admission_case(seed)
        plan = admit(instance, admit=counted_by)
        objective, report = plan.objective, planner.check(instance, plan)
        assert report.valid, seed
        if objective.certified_bound is None:
            assert not doubts_on_the_objective(report), seed
        assert not any("certified" in doubt for doubt in report.unconfirmed), seed
        if objective.proof:
            weight_of = WEIGHTS[counted_by]
            best = max(by_priority(instance, chosen, weight_of) for chosen in admissible_sets(instance))
            shown = shown_by(instance, plan, weight_of, objective.proof)
            assert all(shown.get(own, most) >= most for own, most in zip(priorities_of(instance), best, strict=True))
            confirmed_optimal += objective.optimal and objective.certified_bound is None
            with_rates += any(tier.rates for tier in objective.proof.tiers)
    assert confirmed_optimal >= 3
    assert with_rates >= 1


@pytest.mark.parametrize("seeds", quick_only(range(24), [range(24), range(24, 150)]))
def test_no_multipliers_show_a_bound_that_the_best_plan_beats_whichever_plan_states_them(seeds):
    below_the_request = 0
    for seed in seeds:
        (instance, counted_by), random = admission_case(seed), Random(seed)
        weight_of, priorities, sets = WEIGHTS[counted_by], priorities_of(instance), admissible_sets(instance)
        best = max(by_priority(instance, chosen, weight_of) for chosen in sets)
        requested = by_priority(instance, instance.demands, weight_of)
        for _ in range(10):
            plan = Plan(status="unknown", routes=tuple(Route(demand.id, ()) for demand in random.choice(sets)))
            tiers = tuple(
                TierPrices(
                    priority,
                    {link.id: random.choice([0, 0, Decimal("0.3"), 1, 2]) for link in instance.links},
                    tuple(random.choice([0, 1, Decimal("2.5"), 50]) for _ in range(higher)),
                )
                for higher, priority in enumerate(priorities)
            )
            shown = list(shown_by(instance, plan, weight_of, AdmissionPrices(tiers)).values())
            assert all(most >= value for most, value in zip(shown, best, strict=True)), seed
            below_the_request += shown != requested
    assert below_the_request >= 20


@pytest.mark.slow
def test_the_checker_confirms_the_certified_bound_on_vpns_parts_and_two_way_demands():
    with_proof = 0
    for seed in range(20, 44):
        instance = service_oracle.with_services(seed, LINK_MODELS[seed // 3 % 2])
        plan = admit(instance, admit="value")
        objective, report = plan.objective, planner.check(instance, plan)
        assert report.valid, seed
        assert bool(doubts_on_the_objective(report)) <= (objective.certified_bound is not None), seed
        assert not any("certified" in doubt for doubt in report.unconfirmed), seed
        assert (objective.certified_bound or objective.bound) >= sum(service_oracle.most_admitted(instance, "value"))
        with_proof += objective.proof is not None
    assert with_proof >= 10


@pytest.mark.slow
def test_the_ascent_converges_where_a_link_holds_one_demand():
    objective = MaxAdmitted.of(to_problem(to_arrays(disjoint_paths(10, 50))), settle_options())
    left_out_by_the_lp = 25  # by HiGHS
    assert left_out_by_the_lp - 0.005 < LagrangianAscent(objective).run(Clock(60)).bound <= left_out_by_the_lp


def test_a_rate_counts_only_if_all_priorities_above_its_own_are_shown_to_be_settled():
    # The best plan admits `top` and `low`. Among plans that admit `middle`, as this one does, none admits `low`.
    instance = with_demands(
        build([("AB", 1), ("BC", 1)]),
        Demand("top", "A", "B", 1, priority=2),
        Demand("middle", "A", "C", 1, priority=1),
        Demand("low", "B", "C", 1),
    )
    plan = Plan(status="unknown", routes=(Route("middle", ("L0", "L1")),))
    proof = AdmissionPrices((TierPrices(0, {"L1": 1}, (0, 1)),))
    assert shown_by(instance, plan, WEIGHTS["demands"], proof) == {0: 1}
    without_top = with_demands(instance, *instance.demands[1:])
    proof = AdmissionPrices((TierPrices(0, {"L1": 1}, (1,)),))
    assert shown_by(without_top, plan, WEIGHTS["demands"], proof) == {0: 0}


def test_a_bound_that_only_a_solver_shows_is_stated_beside_the_certified_one():
    # The link holds 5 units if demands may split, and 4 if not.
    instance = build([("AB", 5)], [("AB", 4), ("AB", 3), ("AB", 3)])
    plan = admit(instance)
    assert (plan.objective.bound, plan.objective.certified_bound, plan.objective.optimal) == (4, 5, True)
    [doubt] = doubts_on_the_objective(planner.check(instance, plan))
    assert "a bound of 5 is confirmed" in doubt


def test_the_bound_of_a_replanning_holds_pinned_demands_to_their_routes():
    plan = admit(BLOCKED, from_plan=BEFORE, pinned=["old"])
    assert (plan.objective.bound, plan.objective.proof.pinned) == (2, ("old",))
    assert not doubts_on_the_objective(planner.check(BLOCKED, plan, from_plan=BEFORE))
    unpinned = replace(plan.objective.proof, pinned=())
    assert shown_by(BLOCKED, plan, WEIGHTS["bandwidth"], unpinned) == {0: 4}


def test_a_plan_that_admits_everything_has_no_proof():
    assert admit(build([("AB", 5)], [("AB", 4)])).objective.proof is None


@pytest.mark.parametrize(
    ("tiers", "fault"),
    [
        ((TierPrices(7, {}),), "not among those of the demands"),
        ((TierPrices(0, {}, (1,)), TierPrices(1, {})), "the highest first"),
        ((TierPrices(0, {}),), "one rate for each higher priority"),
        ((TierPrices(0, {}, (-1,)),), "negative rate"),
        ((TierPrices(1, {"L0": -1}),), "is negative"),
    ],
)
def test_a_malformed_proof_is_false(tiers, fault):
    plan = admit(RANKED)
    forged = replace(plan, objective=replace(plan.objective, proof=AdmissionPrices(tiers)))
    [error] = planner.check(RANKED, forged).errors
    assert fault in error


def test_a_proof_of_another_kind_confirms_nothing():
    plan = admit(RANKED)
    report = planner.check(RANKED, replace(plan, objective=replace(plan.objective, proof=Prices({"L0": 1}))))
    assert report.valid
    assert any("says nothing of this plan" in doubt for doubt in report.unconfirmed)
