"""``--max-utilization`` and ``--down`` on each command."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

import planner
from planner import Demand, Plan, Route
from planner.cli.main import main
from planner.problem.plan import Addition
from tests.oracles import build, with_demands, with_links

RING = build([("AB", 10), ("AC", 10), ("CB", 10)], [("AB", 8)])


@pytest.fixture
def run(save):
    planner.write(RING, "ring.json")
    planner.write(replace(with_demands(RING, Demand("D0", "A", "B", 8, duration=2)), horizon=4), "timed.json")
    planner.write_plan(RING, Plan(status="feasible", routes=(Route("D0", ("L0",)),)), "direct.json")
    return lambda command: CliRunner().invoke(main, command, catch_exceptions=False)


def answer(result):
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    ("command", "file", "options"),
    [
        ("solve", "ring.json", "--max-utilization 80%"),
        ("diagnose", "ring.json", "--max-utilization 0.8"),
        ("expand", "ring.json", "--max-utilization 80%"),
        ("expand", "ring.json", "--headroom 80%"),
        ("schedule", "timed.json", "--max-utilization 80%"),
        ("reserve", "timed.json", "--max-utilization 80% --from A --to B --bandwidth 8 --duration 1"),
        ("rwa", "ring.json", ""),
    ],
)
def test_a_plan_keeps_and_records_the_conditions(run, command, file, options):
    made = run(f"{command} {file} {options} --down L0 -o plan.json --report page.html")
    assert made.exit_code == 0
    assert "with L0 out of service." in made.stdout
    assert "with L0 out of service." in Path("page.html").read_text()
    assert {route.links for route in planner.read_plan("plan.json").routes} == {("L1", "L2")}
    checked = run(f"check {file} --plan plan.json")
    assert checked.exit_code == 0
    assert "'L0' is out of service" in checked.stdout
    assert ("beyond 80%" in checked.stdout) == bool(options)


def test_what_is_to_add_is_true_capacity(run):
    out = run("diagnose example:bottleneck --max-utilization 80%").stdout
    assert "can carry 64 Gbit/s at 80% utilization" in out
    assert "Add at least 38.75 Gbit/s" in out


def test_a_demand_that_ends_at_a_node_that_is_down(run):
    result = run("solve ring.json --down B")
    assert result.exit_code == 3
    assert "Demand D0 has an end at B, which is down." in result.stdout
    assert "(L0 is down, L2 is down), holding 0." in result.stdout


def test_a_booking_keeps_the_conditions_and_leaves_the_capacities(run):
    book = "reserve timed.json --from A --to B --bandwidth 5 --duration 4 --max-utilization 80% --down C --book"
    assert [run(book).exit_code, run(book).exit_code] == [0, 3]
    assert [(link.capacity, len(link.reserved)) for link in planner.read("timed.json").links] == [
        (10, 1),
        (10, 0),
        (10, 0),
    ]


def test_route_has_only_what_the_share_leaves(run):
    def links(options):
        return answer(run(f"route ring.json --from A --to B --bandwidth 2 {options} --json"))["routes"][0]["links"]

    assert links("--plan direct.json") == ["L0"]
    for options in ("--down L0", "--plan direct.json --max-utilization 90%", "--plan direct.json --max-utilization .5"):
        assert links(options) == ["L1", "L2"]
    run("solve ring.json --down L0 -o around.json")
    assert links("--plan around.json") == ["L1", "L2"]


def test_failures_are_tried_in_what_is_in_service(run):
    assert run("failures ring.json --kinds link --plan direct.json --max-utilization 80%").exit_code == 0
    for plan in ("", "--plan direct.json"):
        result = run(f"failures ring.json --kinds link {plan} --down C --report page.html")
        assert result.exit_code == 3
        assert "Demands lost  Bandwidth lost" in result.stdout


def test_failures_take_the_plan_of_an_expansion(run):
    narrow = with_links(RING, L1={"capacity": 6})
    planner.write(narrow, "narrow.json")
    plan = replace(planner.read_plan("direct.json"), additions=(Addition("L1", 2, 2),))
    planner.write_plan(narrow, plan, "bought.json")
    assert run("failures narrow.json --kinds link --plan direct.json").exit_code == 3
    assert run("failures narrow.json --kinds link --plan bought.json --report page.html").exit_code == 0


def test_check_holds_the_routes_to_further_conditions(run):
    run("solve ring.json -o plan.json")
    assert run("check ring.json --plan plan.json --max-utilization 80% --down C").exit_code == 0
    assert run("check ring.json --plan plan.json --down L0").exit_code == 3
    result = run("check ring.json --plan plan.json --max-utilization 70%")
    assert result.exit_code == 3
    assert "held to this: no link is filled beyond 70%" in result.stdout


def test_islands_compare_and_simulate(run):
    def islands(options):
        return run(f"islands ring.json --levels 8 {options} --json").stdout

    def blocking(options):
        result = run(f"simulate routing ring.json --load 0.001 --requests 20 --workers 1 {options} --json")
        return {row["blocking"] for row in answer(result)["results"]}

    assert len({islands(""), islands("--down C"), islands("--max-utilization 70%")}) == 3
    assert (blocking("--down L0"), blocking("--down B"), blocking("--max-utilization 70%")) == ({0}, {1}, {1})
    compared = run("compare ring.json --methods auto --max-utilization 70% --json")
    assert answer(compared)["results"][0]["status"] == "infeasible"


@pytest.mark.parametrize(("command", "status"), [("solve", "infeasible"), ("expand", "feasible")])
def test_batch_records_the_conditions(run, command, status):
    run(f"batch ring.json --command {command} --max-utilization 70% --down L0 --workers 1")
    plan = planner.read_plan("results/ring.json")
    assert (plan.status, float(plan.headroom), plan.down) == (status, 0.7, ("L0",))
    assert planner.check(RING, plan)


def test_expand_buys_for_a_pinned_route_rather_than_move_it(run):
    ring = with_links(RING, L0={"capacity": 5})
    planner.write(ring, "narrow.json")
    assert "Moved: 1 (D0)." in run("expand narrow.json --from-plan direct.json").stdout
    out = run("expand narrow.json --from-plan direct.json --pin D0 -o plan.json").stdout
    assert [(addition.link, addition.capacity) for addition in planner.read_plan("plan.json").additions] == [("L0", 3)]
    assert "--plan plan.json --from-plan direct.json" in out
    assert run("check narrow.json --plan plan.json --from-plan direct.json").exit_code == 0


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve ring.json --max-utilization 80", "such as 0.8 or 80%"),
        ("solve ring.json --down L7", "'L7' is no link, node or risk group"),
        ("check ring.json --plan direct.json --down L7", "'L7' is no link, node or risk group"),
        ("route ring.json --from A --to B --plan direct.json --down L0", "over link 'L0', which is down"),
        ("route ring.json --from A --to B --burst 1 --max-utilization 80%", "Leave out --max-utilization"),
        ("failures ring.json --plan direct.json --max-utilization 70%", "fills link 'L0' beyond --max-utilization"),
        ("simulate rwa ring.json --load 1 --max-utilization 80%", "counts wavelengths"),
    ],
)
def test_bad_conditions_are_refused(run, command, message):
    result = run(command)
    assert result.exit_code == 2
    assert message in result.stderr
