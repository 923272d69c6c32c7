"""Inputs on which an answer is easily false, or its advice useless."""

from pathlib import Path

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

import planner
from planner import Demand, Plan, Route
from planner.cli.main import main
from planner.problem.plan import Cut, Diversity, Search
from tests.oracles import build, with_demands, with_links


@pytest.fixture
def says(save):
    def output(command, instance, *options):
        planner.write(instance, "net.json")
        return " ".join(CliRunner().invoke(main, [command, "net.json", *options]).output.split())

    return output


@pytest.mark.parametrize("method", ["auto", "mip"])
def test_an_expansion_is_optimal_only_to_the_last_unit(method):
    offers = {name: {"modules": [{"capacity": 5, "cost": 10**12 + more}]} for name, more in (("L0", 50), ("L1", 1))}
    plan = planner.expand(with_links(build([("AB", 0), ("AB", 0)], [("AB", 5)]), **offers), gap=0, method=method)
    objective = plan.objective
    assert (objective.value, objective.bound, objective.optimal, plan.stats.stopped) == (
        10**12 + 1,
        10**12 + 1,
        True,
        None,
    )


@pytest.mark.parametrize("method", ["auto", "mip", "negotiate"])
def test_a_link_that_cannot_grow_makes_an_expansion_infeasible(method, says):
    chain = build([("BC", 3), ("CD", 4), ("DA", 0)], [("BA", 3), ("BD", 2)], "directed")
    instance = with_links(chain, L0={"max_modules": 0})
    assert planner.expand(instance, method=method).certificate == Cut(("B",), 5, 3)
    assert "List further links or modules" in says("expand", instance, "--method", method)


def test_a_dear_expansion_is_found_beside_a_link_that_cannot_grow():
    instance = with_links(
        build([("AB", 10**6), ("AB", 0)], [("AB", 10**6), ("AB", 10**6 // 2), ("AB", 1)]), L0={"max_modules": 0}
    )
    plan = planner.expand(instance, gap=0)
    assert (plan.objective.value, plan.objective.optimal) == (10**6 // 2 + 1, True)


def test_a_warm_start_may_hold_a_demand_that_no_path_can_carry():
    start = Plan(status="unknown", routes=(Route("D0", ("L0",)),))
    plan = planner.solve(build([("AB", 2)], [("AB", 5)]), objective="max-admitted", warm_start=start)
    assert (plan.status, plan.routes, plan.objective.value) == ("infeasible", (), 0)


def test_a_demand_that_fits_only_when_rounded_is_rejected():
    instance = build([("AD", 4 * 10**18 - 1)], [("CA", 2 * 10**18 - 1), ("DA", 4 * 10**18)], "duplex")
    plan = planner.solve(instance, objective="min-cost")
    assert (plan.status, plan.routes, len(plan.rejected)) == ("infeasible", (), 2)


def test_route_finds_the_cheapest_tree():
    triangle = build([("EB", 9, 5), ("EC", 9, 3), ("CB", 9, 3)])
    answer = planner.route(triangle, Demand("r", "E", "B", 1, targets=["C"]))
    assert (answer.routes[0].links, answer.cut_short) == (("L1", "L2"), False)


def test_route_says_when_it_could_not_try_every_tree(says):
    network = planner.generate(nodes=30, demands=1, tightness=0.5)
    targets = [word for at in range(1, 25) for word in ("--to", f"n{at}")]
    assert "a better one may exist" in says("route", network, "--from", "n0", *targets)


@pytest.mark.parametrize(
    "ask", [planner.find_islands, lambda instance, plan: planner.route(instance, Demand("r", "A", "B", 1), plan=plan)]
)
def test_the_room_that_a_plan_leaves_is_not_asked_of_slots_or_wavelengths(ask):
    instance = build([("AB", 5)], [("AB", 2)])
    with pytest.raises(planner.InputError, match="slots or wavelengths"):
        ask(instance, planner.rwa(instance))


def test_the_room_that_an_expansion_leaves_counts_what_it_buys():
    instance = with_links(build([("AB", 1)], [("AB", 2)]), L0={"modules": [{"capacity": 10, "cost": 1}]})
    assert planner.route(instance, Demand("r", "A", "B", 9), plan=planner.expand(instance)).room == 9


BRIDGE = with_demands(
    build([(ends, 100) for ends in ("SA", "AB", "BT", "AC", "CT")]),
    Demand("f1", "S", "T", 10),
    Demand("f2", "S", "T", 10, disjoint_from=["f1"]),
)
TWO_LINKS = build([("AB", 100), ("AB", 100)], [("AB", 1)] * 3)
FEW_CONNECTIONS = with_links(TWO_LINKS, L0={"max_connections": 1}, L1={"max_connections": 1})
TOO_FAR = with_demands(BRIDGE, Demand("f", "S", "T", 10, max_hops=2))
APART = build([("AB", 1), ("CD", 1)], [("AC", 1)])


@pytest.mark.parametrize("command", ["solve", "diagnose", "expand"])
@pytest.mark.parametrize(
    "instance", [BRIDGE, FEW_CONNECTIONS, TOO_FAR, APART], ids=["diversity", "connections", "hops", "no-path"]
)
def test_no_capacity_is_advised_where_none_can_help(command, instance, says):
    advice = says(command, instance).partition("Next:")[2].lower()
    assert "capacity cannot help" in advice or "build or open a path" in advice
    assert not any(words in advice for words in ("add capacity", "planner expand", "modules", "time-limit"))


def test_the_proofs_that_capacity_cannot_help():
    plan = planner.solve(BRIDGE)
    assert (plan.certificate, planner.check(BRIDGE, plan).unconfirmed) == (Diversity(("f1", "f2"), "link", "L0"), ())
    assert planner.solve(FEW_CONNECTIONS).certificate == Search("fcrain", at_any_capacity=True)
    assert planner.solve(FEW_CONNECTIONS, method="cpsat").certificate == Search("cpsat", at_any_capacity=True)


def test_capacity_is_advised_where_it_is_the_obstacle(says):
    too_large = with_demands(BRIDGE, Demand("f", "S", "T", 500, max_hops=5))
    assert "Provide a path of 500" in says("solve", too_large)
    narrow = with_links(replace(FEW_CONNECTIONS), L1={"capacity": 1, "max_connections": None})
    assert "Capacity cannot help" not in says("solve", narrow)
    assert planner.solve(narrow).status == "infeasible"


def test_rwa_advises_wavelengths_and_methods_but_never_capacity(says):
    star = build([(f"H{leaf}", None) for leaf in "ABC"], [("AB", 1), ("BC", 1), ("CA", 1)])
    assert "Next: Raise --wavelengths, or add fibres or converters." in says("rwa", star, "--wavelengths", "2")
    assert "Next: Use --method auto." in says("rwa", star, "--wavelengths", "2", "--method", "fr-ff")


def test_a_warm_start_pins_nothing():
    instance = with_demands(
        build([("AB", 5), ("AB", 3)]),
        Demand("small", "A", "B", 3, pinned=True, max_hops=1),
        Demand("large", "A", "B", 5),
    )
    start = Plan(status="unknown", routes=(Route("small", ("L0",)),))
    assert planner.solve(instance, warm_start=start).status == "feasible"
    assert planner.solve(instance, from_plan=start).status == "infeasible"


def test_a_peak_reads_100_percent_only_if_it_is(says):
    assert "Peak utilization: >100.00%" in says(
        "solve", build([("AB", 10**6)], [("AB", 10**6 + 1)]), "--objective", "min-utilization"
    )


def test_any_gap_still_gets_an_expansion():
    assert planner.expand(build([("AB", 0)], [("AB", 5)]), gap=1).objective.value == 5


def test_a_note_about_a_plan_is_one_plain_line(says, save):
    plan = '{"status": "feasible", "remark": 1, "routes": [{"demand": "D0", "links": ["L0"]}]}'
    output = says("check", build([("AB", 5)], [("AB", 5)]), "--plan", save("plan.json", plan))
    assert output.startswith("Note: plan.json")
    assert "The plan is valid" in output


def test_a_timed_route_that_states_no_duration_can_be_reported(save):
    instance = with_demands(build([("AB", 5)]), Demand("d", "A", "B", 5, duration=2, deadline=4))
    planner.write_report(instance, Plan(status="feasible", routes=(Route("d", ("L0",), start=1),)), "page.html")
    assert "Placed 1 of 1 demand" in Path("page.html").read_text()
