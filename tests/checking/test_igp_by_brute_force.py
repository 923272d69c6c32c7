"""The checker's reading of IGP routing, against the oracle that lists every path."""

from collections import Counter
from decimal import Decimal
from fractions import Fraction
from itertools import product
from random import Random

from msgspec.structs import replace

import planner
from planner import Plan
from planner.checking.checker import errors_in
from planner.checking.igp.restating import restated
from planner.problem.igp import Igp
from planner.problem.plan import Addition, Objective, Purchase
from tests.forwarding.oracle import small_instance, some_lists, true_plan
from tests.oracles import build, with_links

SURVIVED = [(), ("link",), ("node", "srlg")]


def some_plan(seed):
    random, instance = Random(seed), small_instance(seed)
    down = ("L1",) * (seed % 7 == 0)
    lists = some_lists(instance, seed, down) if seed % 4 < 2 else ()
    metrics = {link.id: random.randint(1, 3) for link in instance.links[:3]} if seed % 4 == 2 else None
    return instance, true_plan(instance, lists, metrics, random.choice(SURVIVED), down)


def test_the_oracles_plans_are_confirmed_and_none_of_their_lists_can_be_shortened():
    seen = Counter()
    for seed in range(36):
        instance, plan = some_plan(seed)
        verdict = planner.check(instance, plan)
        assert (verdict.errors, verdict.unconfirmed) == ((), ()), seed
        assert verdict.peak_utilization == float(plan.objective.value)
        assert restated(instance, plan).status == plan.status
        seen[plan.status] += 1
        for field in ("rejected", "exposed", "violations"):
            if getattr(plan, field):
                seen[field] += 1
                assert errors_in(instance, replace(plan, **{field: getattr(plan, field)[1:]})), seed
    assert min(seen[name] for name in ("feasible", "unknown", "rejected", "exposed", "violations")) > 2


def test_a_split_that_does_not_come_out_whole_is_still_exact():
    links = [("AB", 1)] * 38 + [("BC", 1)] * 41
    plan = Plan(status="feasible", igp=Igp(), survive=("link",))
    assert errors_in(build(links, [("AC", 37)]), plan) == ()
    assert len(errors_in(build(links, [("AC", Decimal("37.00000000000000000001"))]), plan)) == 38


def test_only_the_cheapest_mix_of_modules_is_optimal():
    offers = [(2, 3), (5, 6), (9, 11)]
    modules = [{"capacity": size, "cost": cost} for size, cost in offers]
    outcomes = Counter()
    for load, most in [(8, None), (11, 2), (15, 2), (15, 3)]:
        instance = with_links(
            build([("AB", 2)], [("AB", 3), ("BA", load)], "duplex"), L0={"modules": modules, "max_modules": most}
        )
        purchases = []
        for counts in product(range(4), range(4), range(3)):
            size, cost = (sum(count * offer[at] for count, offer in zip(counts, offers, strict=True)) for at in (0, 1))
            if load <= (2 + size) * Fraction(9, 10) < load + 4 and sum(counts) <= (most or 9):
                mix = tuple(Purchase(offer[0], count) for count, offer in zip(counts, offers, strict=True) if count)
                purchases.append(Addition("L0", size, cost, mix))
        for bought in purchases:
            objective = Objective("min-expansion", bought.cost, bought.cost, True)
            plan = Plan(status="feasible", igp=Igp(), headroom=Decimal("0.9"), additions=(bought,), objective=objective)
            verdict = planner.check(instance, plan)
            assert (verdict.valid, verdict.unconfirmed) == (bought.cost == min(own.cost for own in purchases), ())
            outcomes[verdict.valid] += 1
    assert min(outcomes[True], outcomes[False]) >= 4
