"""Plans whose routes are sound, but which claim something that is not so."""

from decimal import Decimal
from random import Random

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

import planner
from planner import Demand, Plan, Rejection, Route, check
from planner.algorithms.certificates.packing import can_pack
from planner.checking.claims import Unconfirmed
from planner.checking.packing import packs
from planner.cli.main import main
from planner.problem.plan import Changes, Cut, NoRoute, Objective, Scale, Search
from planner.problem.request import Request
from tests.oracles import build, with_demands, with_links

ONE_LINK = build([("AB", 10)], [("AB", 5)])
PLACED = Plan(status="feasible", routes=(Route("D0", ("L0",)),))
LEFT_OUT = Plan(status="unknown", rejected=(Rejection("D0"),))


def test_an_optimum_of_nothing_admitted_is_unconfirmed():
    verdict = check(ONE_LINK, replace(LEFT_OUT, objective=Objective("max-admitted", 0, 0, True)))
    assert verdict.unconfirmed == ("The objective's bound cannot be confirmed: it rests on the word of the method.",)


@pytest.mark.parametrize("name", ["min-utilization", "min-overload", "min-cost", "min-moves"])
def test_a_value_that_leaves_a_demand_out_is_false(name):
    assert not check(ONE_LINK, replace(LEFT_OUT, objective=Objective(name, 0, 0, True)))


def test_a_demand_with_no_path_may_be_left_out_of_the_peak():
    islands = build([("AB", 10)], [("AC", 5)])
    assert check(islands, replace(LEFT_OUT, objective=Objective("min-utilization", 0, 0, True))).unconfirmed == ()


@pytest.mark.parametrize(
    ("scale", "errors", "doubts"),
    [
        (Scale(0, 0), 1, 0),
        (Scale(3, None), 1, 0),
        (Scale(None, None), 1, 0),
        (Scale(2, 2), 0, 1),
        (Scale(1, None), 0, 0),
    ],
)
def test_the_largest_scale(scale, errors, doubts):
    verdict = check(ONE_LINK, replace(PLACED, max_scale=scale))
    assert (len(verdict.errors), len(verdict.unconfirmed)) == (errors, doubts)


def test_an_optimum_must_meet_its_bound_to_the_last_unit():
    dear = with_links(ONE_LINK, L0={"cost": 10**12})
    assert (
        "called optimal"
        in check(dear, replace(PLACED, objective=Objective("min-cost", 5 * 10**12, 5 * 10**12 - 1, True))).errors[0]
    )


def test_no_expansion_exists_only_if_all_that_can_be_bought_is_too_little():
    instance = build([("AB", 1)], [("AB", 5)])
    claim = replace(LEFT_OUT, status="infeasible", additions=(), certificate=Cut(("A",), 5, 1))
    assert "with all bought that can be" in check(instance, claim).errors[0]
    assert not check(instance, replace(claim, certificate=NoRoute("D0")))
    assert check(with_links(instance, L0={"max_modules": 0}), claim)
    one_module = with_links(instance, L0={"modules": [{"capacity": 4, "cost": 1}], "max_modules": 1})
    assert not check(one_module, replace(claim, certificate=NoRoute("D0")))
    assert check(one_module, replace(claim, certificate=Cut(("A",), 5, 4), headroom=Decimal("0.8")))


def test_a_plan_cannot_choose_its_own_horizon():
    instance = with_demands(ONE_LINK, Demand("D0", "A", "B", 10, duration=2, deadline=10))
    claim = replace(LEFT_OUT, status="infeasible", horizon=1, certificate=NoRoute("D0"))
    assert "has a route in the calendar" in check(instance, claim).errors[0]
    assert "the instance's is 10" in check(replace(instance, horizon=10), claim).errors[0]
    assert check(replace(instance, horizon=1), claim) == planner.Check((), ())
    endless = with_demands(ONE_LINK, Demand("D0", "A", "B", 10, duration=2))
    assert "The horizon of 1 cannot be confirmed" in check(endless, claim).unconfirmed[0]


def test_a_plan_for_another_link_model_is_said_to_be():
    assert "made for duplex links" in check(ONE_LINK, replace(PLACED, link_model="duplex")).unconfirmed[0]


SWAP = build([("AB", 5), ("AB", 5), ("AB", 5)], [("AB", 5), ("AB", 5)])
BEFORE = Plan(status="feasible", routes=(Route("D0", ("L0",)), Route("D1", ("L1",)), Route("old", ("L2",))))
AFTER = Plan(status="feasible", routes=(Route("D0", ("L1",)), Route("D1", ("L2",))))
CHANGES = Changes((), ("old",), ("D0", "D1"), ("D1", "D0"))


@pytest.mark.parametrize(
    ("forged", "message"),
    [
        ({"added": ("nobody",)}, "has no route"),
        ({"order": ("ghost",)}, "its order is not one of the demands that move"),
        ({"order": ("D0", "D1")}, "when demand 'D0' moves, link 'L1' has too little free"),
        ({"removed": ()}, "the demands that are removed are 'old'"),
        ({"moved": ("D0",), "order": None}, "the demands that are moved are 'D0', 'D1'"),
    ],
)
def test_changes_are_held_against_the_old_plan(forged, message):
    assert check(SWAP, replace(AFTER, changes=CHANGES), from_plan=BEFORE) == planner.Check((), ())
    assert message in check(SWAP, replace(AFTER, changes=replace(CHANGES, **forged)), from_plan=BEFORE).errors[0]


def test_the_command_asks_for_the_old_plan_and_takes_it(save):
    planner.write(SWAP, "net.json")
    planner.write_plan(SWAP, BEFORE, "old.json")
    planner.write_plan(SWAP, replace(AFTER, changes=CHANGES), "new.json")
    command = ["check", "net.json", "--plan", "new.json"]
    assert "Give it with --from-plan" in CliRunner().invoke(main, command).output
    assert "The plan is valid" in CliRunner().invoke(main, [*command, "--from-plan", "old.json"]).output


def calendar(*reserved):
    return replace(with_links(build([("AB", 10)]), L0={"reserved": reserved}), horizon=4)


def refusal(demand, proof=None, **asked):
    request, rejected = Request(demand, **asked), (Rejection(demand.id),)
    return Plan(status="infeasible", request=request, rejected=rejected, certificate=proof or NoRoute(demand.id))


@pytest.mark.parametrize("proof", [NoRoute("r"), Search("exact")])
@pytest.mark.parametrize(
    ("reservation", "fields", "asked"),
    [
        ({"start": 2, "end": 4}, {}, {"longest": True}),
        ({"start": 0, "end": 4, "id": "x"}, {"duration": 1, "priority": 1}, {"preempt": True}),
        ({"start": 0, "end": 4, "wavelength": 0}, {"duration": 1}, {"wavelengths": 2}),
        ({"start": 0, "end": 4, "probability": 0.5}, {"duration": 1}, {"likeliest": True}),
        ({"start": 0, "end": 4, "bandwidth": 4}, {"duration": 1, "max_delay": 1000}, {"burst": 6}),
        ({"start": 0, "end": 3, "bandwidth": 9}, {"bandwidth": None, "volume": 13}, {}),
    ],
)
def test_a_false_refusal_of_a_request(reservation, fields, asked, proof):
    claim = refusal(Demand("r", "A", "B", **{"bandwidth": 5} | fields), proof, **asked)
    assert "the request has a route" in check(calendar(reservation), claim).errors[0]
    assert check(calendar({"start": 0, "end": 4}), claim).valid


def answer(start, duration, objective, **asked):
    route = Route("r", ("L0",), start=start, duration=duration)
    demand = Demand("r", "A", "B", 5, duration=None if asked.get("longest") else duration, priority=1)
    return Plan(status="feasible", request=Request(demand, **asked), routes=(route,), objective=objective)


def test_a_false_value_or_optimum_of_a_request():
    free_at_first = calendar({"start": 2, "end": 4})
    assert check(free_at_first, answer(0, 2, Objective("longest-duration", 2, 2, True), longest=True)).unconfirmed == ()
    for claim, message in [
        (answer(0, 2, Objective("longest-duration", 999, 999, True), longest=True), "the routes give 2"),
        (answer(0, 1, Objective("longest-duration", 1, 1, True), longest=True), "another answer gives 2"),
        (answer(1, 1, Objective("earliest-finish", 2, 2, True)), "another answer gives 1"),
        (answer(0, 1, Objective("least-cost", 0)), "has no objective 'least-cost'"),
    ]:
        assert message in check(free_at_first, claim).errors[0]


def test_a_request_passes_over_a_booking_of_its_name_only_if_that_is_its_own_route():
    assert check(calendar({"start": 1, "end": 2, "id": "r", "bandwidth": 9}), answer(1, 1, None))
    assert not check(calendar({"start": 0, "end": 4, "id": "r", "bandwidth": 9}), answer(1, 1, None))


def test_only_what_is_needed_and_allowed_may_be_preempted():
    booked = calendar({"start": 0, "end": 2, "id": "low"}, {"start": 2, "end": 4, "id": "high", "priority": 1})
    assert check(booked, replace(answer(0, 1, None, preempt=True), preempted=("low",)))
    assert not check(booked, replace(answer(0, 1, None), preempted=("low",)))
    assert not check(booked, replace(answer(2, 1, None, preempt=True), preempted=("high",)))
    spare = calendar({"start": 0, "end": 2, "id": "low", "bandwidth": 5})
    assert "fits without" in check(spare, replace(answer(0, 1, None, preempt=True), preempted=("low",))).errors[0]


def test_an_optimum_among_too_many_paths_is_unconfirmed():
    nodes = "ABCDEFGHIJKL"
    clique = replace(build([(a + b, 10) for a in nodes for b in nodes if a < b]), horizon=40)
    request = Demand("r", "A", "B", 5, duration=2)
    assert check(clique, planner.reserve(clique, request)).unconfirmed == ()
    verdict = check(clique, planner.reserve(clique, request, choose="hops"))
    assert (verdict.valid, len(verdict.unconfirmed)) == (True, 1)


def test_the_two_ways_to_pack_agree_on_tight_cases():
    random, outcomes = Random(1), []
    for _ in range(300):
        items = [random.randint(20, 60) for _ in range(random.randint(6, 14))]
        bins = [sum(items) // (count := random.randint(2, 5)) + random.randint(0, 2)] * count
        outcomes.append(packs(items, bins))
        assert outcomes[-1] == can_pack(items, bins, 10**7)
    assert 50 < sum(outcomes) < 250


def test_a_packing_with_too_many_cases_is_unconfirmed():
    random = Random(1)
    items = [random.randrange(10**14, 10**15) for _ in range(40)]
    with pytest.raises(Unconfirmed):
        packs(items, [sum(items) // 2, sum(items) - sum(items) // 2], thorough=False)


def test_an_uncertain_booking_may_be_preempted_only_for_better_odds():
    def verdict(bandwidth):
        booked = calendar({"start": 0, "end": 4, "id": "x", "probability": 0.5, "bandwidth": bandwidth})
        return check(booked, replace(answer(0, 1, None, preempt=True, likeliest=True), preempted=("x",)))

    assert verdict(6)
    assert not verdict(5)
