"""The bounds of `schedule` that `check` works out from prices in an interval, and from stranded demands."""

from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from itertools import product
from random import Random

import pytest
from msgspec.structs import replace

import planner
from planner import Demand
from planner.checking.bounds.slots import earliest_finish, most_admitted
from planner.checking.calendar import Calendar
from planner.checking.claims import FalseClaim
from planner.problem.bound_proofs.slots import SlotPrices
from planner.problem.bound_proofs.wavelengths import FibrePrices
from planner.problem.numbers import exactly
from tests.bounds.timed_and_optical_plans import QUEUE, SLOW_TRANSFER, TOO_WIDE
from tests.oracles import build, with_demands, with_links
from tests.patience import until
from tests.scheduling.test_schedule_oracle import SEEDS, admitted, awkward_batch, schedules

PROOFS_A_BATCH = 12


def doubts_about(instance, plan, **claims):
    verdict = planner.check(instance, replace(plan, objective=replace(plan.objective, **claims)))
    return verdict.errors + verdict.unconfirmed


def random_proof(instance, random):
    """The prices of a cut or any others, in any interval. Some proofs call a demand stranded."""
    inside = {node.id for node in instance.nodes if random.random() < 0.5}
    prices = {link.id: int((link.source in inside) != (link.target in inside)) for link in instance.links}
    if random.random() < 0.5:
        prices = {link.id: random.choice([0, 1, 3, Decimal("0.25")]) for link in instance.links}
    if instance.link_model == "duplex":
        prices = {name: random.choice([(price, 0), (0, price), price]) for name, price in prices.items()}
    start, end = sorted(random.sample(range(instance.horizon + 1), 2))
    return SlotPrices(prices, start, end, (random.choice(instance.demands).id,) * (random.random() < 0.3))


def size_of(demand):
    return demand.volume if demand.bandwidth is None else demand.bandwidth


@pytest.mark.parametrize("shaped", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_no_proof_beats_a_search_of_every_schedule(shaped):
    bounded_finishes = bounded_admissions = 0
    for seed in SEEDS:
        instance, random = awkward_batch(seed, shaped), Random(seed)
        calendar = Calendar(instance, instance.horizon, lambda _: True)
        finishes = [finish for placed, finish in schedules(instance) if len(placed) == len(instance.demands)]
        by_schedule = [admitted(instance, placed) for placed, _ in schedules(instance)]
        offered = admitted(instance, {demand.id for demand in instance.demands})
        for _ in range(PROOFS_A_BATCH):
            proof = random_proof(instance, random)
            with exactly(), suppress(FalseClaim):
                shown = earliest_finish(instance, calendar, replace(proof, deadline=random.randint(0, 9)))
                assert shown <= min(finishes, default=shown), seed
                bounded_finishes += bool(shown and finishes)
            with exactly(), suppress(FalseClaim):
                most = [most for _, most in sorted(most_admitted(instance, calendar, size_of, proof).items())][::-1]
                assert all(max(tier) <= bound for *tier, bound in zip(*by_schedule, most, strict=True))
                bounded_admissions += most != offered
    assert min(bounded_finishes, bounded_admissions) >= 3


@pytest.mark.slow
def test_all_that_a_plan_certifies_is_confirmed():
    proven = 0
    for seed, objective in product(SEEDS, ("earliest-finish", "max-admitted")):
        instance = awkward_batch(seed)
        plan = planner.schedule(instance, objective=objective, method="cpsat", workers=1)
        doubts = [doubt for doubt in doubts_about(instance, plan) if "certificate" not in doubt]
        if plan.objective.certified_bound is None:
            assert doubts == [], seed
        else:
            assert doubts, seed
            assert not [doubt for doubt in doubts if "certified" in doubt or "proof" in doubt], seed
        proven += plan.objective.proof is not None and plan.objective.certified_bound is None
    assert proven


@pytest.mark.parametrize("method", ["negotiate", "cpsat"])
def test_a_queue_ends_when_a_cut_says_and_a_transfer_when_its_link_does(method):
    for instance, finish, stranded in ((QUEUE, 5, ()), (SLOW_TRANSFER, 3, ("x",))):
        plan = planner.schedule(instance, objective="earliest-finish", method=method, workers=1)
        proof = plan.objective.proof
        assert (plan.objective.bound, proof.deadline, proof.stranded) == (finish, finish - 1, stranded)
        assert doubts_about(instance, plan) == ()
        assert doubts_about(instance, plan, proof=None)
        assert doubts_about(instance, plan, proof=replace(proof, deadline=finish))


@pytest.mark.slow
def test_cuts_raise_the_bound_below_a_target_that_none_rules_out():
    """Each link takes one transfer at a time, so no target below 24 is met. A cut sees only 460 on a capacity of 38."""
    demands = [Demand(f"D{number}", "A", "B", 10, duration=2) for number in range(23)]
    instance = replace(build([("AB", 19), ("AB", 19)]), horizon=30, demands=demands)
    options = {"objective": "earliest-finish", "method": "negotiate", "workers": 1}
    plan = until(lambda plan: plan.objective.bound == 13, planner.schedule, instance, **options)
    assert plan.objective.bound == 13
    assert doubts_about(instance, plan) == ()


def test_a_finish_that_one_window_shows_needs_no_proof():
    instance = with_demands(QUEUE, QUEUE.demands[0], Demand("open", "A", "B", 0, earliest=6))
    plan = planner.schedule(instance, objective="earliest-finish", workers=1)
    assert (plan.objective.bound, plan.objective.proof) == (3, None)
    assert doubts_about(instance, plan) == ()


def test_a_transfer_is_confirmed_among_too_many_paths_to_try():
    mesh = [(a + b, 10) for a in "ABCDEFGHIJKL" for b in "ABCDEFGHIJKL" if a < b]
    instance = replace(build([*mesh, ("LZ", 10)]), horizon=9, demands=SLOW_TRANSFER.demands)
    instance = with_demands(instance, replace(instance.demands[0], target="Z"))
    plan = planner.schedule(instance, objective="earliest-finish", method="negotiate", workers=1)
    assert plan.objective.optimal
    assert doubts_about(instance, plan) == ()


@pytest.mark.parametrize(
    ("admit", "options", "most"),
    [
        ("bandwidth", {}, 10),
        ("demands", {}, 2),
        ("value", {}, Fraction(9, 2)),
        ("demands", {"max_utilization": 0.5}, 1),
    ],
)
def test_a_full_link_admits_what_its_knapsack_holds(admit, options, most):
    values = {"w": "1.5", "x": "1.5", "y": "1.5", "z": 3}
    demands = [Demand(name, "A", "C", 5, start=1, duration=2, value=value) for name, value in values.items()]
    instance = with_links(with_demands(QUEUE, *demands), L0={"capacity": 99})
    plan = planner.schedule(instance, objective="max-admitted", admit=admit, workers=1, **options)
    assert (plan.objective.value, plan.objective.bound) == (most, most)
    assert doubts_about(instance, plan) == ()
    assert doubts_about(instance, plan, proof=replace(plan.objective.proof, prices={"L0": 1}))


def test_each_priority_is_bounded_by_its_stranded_demands():
    plan = planner.schedule(TOO_WIDE, objective="max-admitted", workers=1)
    assert [tier.bound for tier in plan.objective.tiers] == [5, 5]
    assert doubts_about(TOO_WIDE, plan) == ()
    assert "priority 1 cannot be confirmed" in " ".join(doubts_about(TOO_WIDE, plan, proof=SlotPrices()))


@pytest.mark.parametrize(
    ("proof", "reason"),
    [
        (SlotPrices({"L0": -1}), "negative"),
        (SlotPrices(start=3, end=2), "no slots from 3 up to 2"),
        (SlotPrices(end=10), "pass the horizon"),
        (SlotPrices(stranded=("w",)), "not in the instance"),
        (SlotPrices(stranded=("x", "y")), "has a route"),
        (SlotPrices(deadline=3), "only earliest-finish"),
        (FibrePrices({}), "says nothing of time"),
    ],
)
def test_a_malformed_proof_confirms_nothing(proof, reason):
    plan = planner.schedule(TOO_WIDE, objective="max-admitted", workers=1)
    doubts = doubts_about(TOO_WIDE, plan, proof=proof)
    assert [doubt for doubt in doubts if reason in doubt]
    assert [doubt for doubt in doubts if doubt.startswith("The objective's bound cannot")]
