"""The bound on the number of moves that `check` works out from the old plan and from prices."""

from collections import Counter
from decimal import Decimal
from itertools import product
from random import Random

import pytest
from msgspec.structs import replace

import planner
from planner import Demand, Plan, Route
from planner.checking.bounds.moves import OldLoads
from planner.checking.bounds.routing import Relaxation
from planner.checking.claims import Claims
from planner.problem.bound_proofs.prices import Prices
from planner.problem.numbers import exactly
from tests.bounds.routing_plans import BEFORE, CROWDED, solve
from tests.bounds.test_prices import SEEDS, random_prices
from tests.oracles import LINK_MODELS, build, capacities, simple_routes, small_instance, with_demands, with_links
from tests.routing.service_oracle import with_services
from tests.routing.test_constraints import cases


def replannings():
    """An instance that fits, an old plan of random paths for most demands, and the fewest moves by brute force."""
    for seed in range(6 * SEEDS):
        instance, random = small_instance(seed, LINK_MODELS[seed % 3], 4), Random(seed)
        capacity = capacities(instance)
        choices = [simple_routes(instance, demand) for demand in instance.demands]
        old = {at: random.choice(own) for at, own in enumerate(choices) if own and random.random() < 0.8}
        moves = []
        for routes in product(*choices):
            loads = Counter()
            for demand, route in zip(instance.demands, routes, strict=True):
                loads.update(dict.fromkeys(route, demand.bandwidth))
            if all(load <= capacity[key] for key, load in loads.items()):
                moves.append(sum(routes[at] != route for at, route in old.items()))
        if moves:
            named = tuple(Route(f"D{at}", tuple(link for link, _ in route)) for at, route in old.items())
            yield instance, Plan(status="feasible", routes=named), min(moves)


def test_neither_counting_nor_any_prices_show_more_than_the_fewest_moves():
    met = Counter()
    for instance, old, fewest in replannings():
        plan = Plan(status="feasible", routes=tuple(Route(demand.id, ()) for demand in instance.demands))
        random, choices = Random(fewest), (0, 0, 0, 0, Decimal("0.25"), Decimal("0.5"), 1000)
        with exactly():
            loads = OldLoads(instance, old)
            proofs = [Prices(random_prices(instance, random, choices)) for _ in range(3)]
            proofs += [Prices({link.id: Decimal("0.25")}) for link in instance.links]
            priced = max(loads.least_moves_under(Relaxation(Claims(thorough=True), instance, plan, p)) for p in proofs)
            counted = loads.least_moves()
        assert max(counted, priced) <= fewest
        met.update(counted=0 < counted == fewest, priced=0 < priced == fewest)
    assert min(met["counted"], met["priced"]) >= 3


def assert_confirmed(instance, old, **options):
    """Returns the plan of a replanning, of whose bound `check` confirms as much as the plan says."""
    plan = solve(instance, from_plan=old, **options)
    verdict = planner.check(instance, plan, from_plan=old)
    assert verdict.errors == ()
    doubts = [doubt.partition(" cannot")[0] for doubt in verdict.unconfirmed if "objective" in doubt]
    assert doubts in ([], ["The objective's bound"] * (plan.objective.certified_bound is not None))
    return plan


@pytest.mark.slow
def test_check_confirms_what_a_replanning_certifies():
    pairs = [(instance, old) for instance, old, fewest in replannings() if fewest]
    for instance in [*cases(7), *(with_services(seed, "duplex") for seed in range(SEEDS))]:
        roomy = {link.id: {"capacity": 99, "max_connections": None} for link in instance.links}
        pairs.append((instance, solve(with_links(instance, **roomy))))
    objectives = [assert_confirmed(instance, old).objective for instance, old in pairs]
    assert sum(own.name == "min-moves" and own.bound > 0 and own.certified_bound is None for own in objectives) >= 10


def test_prices_show_that_a_new_demand_moves_old_ones():
    assert assert_confirmed(CROWDED, BEFORE).objective.bound == 1
    plan = assert_confirmed(CROWDED, BEFORE, pinned=["D0"])
    assert (plan.objective.bound, plan.objective.certified_bound, plan.objective.proof.pinned) == (2, None, ("D0",))
    assert planner.check(CROWDED, plan, from_plan=BEFORE).conditions == (
        "the bound is for plans that do not move 1 pinned demand ('D0')",
    )
    assert "proof cannot be confirmed: that takes the old plan" in planner.check(CROWDED, plan).unconfirmed[0]
    moved = replace(plan.objective, proof=replace(plan.objective.proof, pinned=("D1",)))
    assert not planner.check(CROWDED, replace(plan, objective=moved), from_plan=BEFORE)


def test_a_pinned_demand_pays_for_its_old_route():
    instance = build([("AB", 10, 5), ("AB", 10, 1)], [("AB", 2), ("AB", 3)])
    old = Plan(status="feasible", routes=(Route("D0", ("L0",)),))
    objective = assert_confirmed(instance, old, objective="min-cost", pinned=["D0"]).objective
    assert (objective.bound, objective.certified_bound) == (2 * 5 + 3 * 1, None)


THREE = build([("AB", 9), ("AB", 9)], [("AB", 1)] * 3)


@pytest.mark.parametrize(
    ("instance", "fewest"),
    [
        (with_links(THREE, L0={"capacity": 1}), 2),
        (with_links(THREE, L0={"max_connections": 1}), 2),
        (with_links(THREE, L0={"max_connections": 0}), 3),
        (with_demands(THREE, *THREE.demands[:2], Demand("D2", "A", "B", 1, avoid_links=["L0"])), 1),
        (with_demands(THREE, *THREE.demands[:2], Demand("D2", "A", "B", 1, disjoint_from=["D0"])), 1),
    ],
)
def test_what_the_old_routes_break_needs_no_proof(instance, fewest):
    objective = assert_confirmed(instance, BEFORE).objective
    assert (objective.bound, objective.proof) == (fewest, None)


def test_a_tree_that_has_another_source_can_keep_its_links():
    instance = with_demands(build([("AB", 9), ("BC", 9), ("CD", 9)]), Demand("t", "C", "A", 1, targets=["B"]))
    for links, least in ((("L0", "L1"), 0), (("L0", "L2"), 1), (("gone", "L1"), 1)):
        assert OldLoads(instance, Plan(status="feasible", routes=(Route("t", links),))).least_moves() == least
