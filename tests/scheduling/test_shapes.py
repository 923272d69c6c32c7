"""Waypoints and protection in time: traps, bookings, refusals and what the checker holds them to."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

import planner
from planner import Demand
from planner.cli.main import main
from planner.problem.plan import Backup, NoRoute, Plan, Rejection
from tests.oracles import build
from tests.scheduling.oracles import with_links
from tests.scheduling.test_claims import shown

SQUARE = ["AB", "AC", "CD", "DB"]
# The shortest path from A to B, over C and D, leaves no backup.
TRAP = ["AC", "CD", "DB", "AE", "EF", "FD", "CG", "GH", "HB"]


def network(ends, *demands, horizon=4, **fields):
    """Links of capacity 10. `fields` has those of some links, by id."""
    instance = build([(pair, 10) for pair in ends])
    links = [replace(link, **fields.get(link.id, {})) for link in instance.links]
    return replace(with_links(instance, links), demands=demands, horizon=horizon)


def request(name="r", **fields):
    return Demand(name, "A", "B", **{"bandwidth": 6, "duration": 2} | fields)


def answer(command, instance):
    if command == "reserve":
        return planner.reserve(instance, instance.demands[0])
    return planner.schedule(instance, method=command, workers=1)


@pytest.mark.parametrize("command", ["reserve", pytest.param("negotiate", marks=pytest.mark.slow), "greedy", "cpsat"])
def test_a_trap_does_not_hide_the_pair(command):
    (route,) = answer(command, network(TRAP, request(protection="node"))).routes
    assert {"".join(way.nodes) for way in route.ways} == {"AEFDB", "ACGHB"}


@pytest.mark.parametrize("command", ["reserve", "negotiate", "cpsat"])
def test_a_route_waits_for_its_backup(command):
    instance = network(SQUARE, request(protection="link"), L2={"reserved": [{"start": 0, "end": 2}]})
    assert answer(command, instance).routes[0].start == 2


@pytest.mark.parametrize("command", ["reserve", "auto", "cpsat"])
@pytest.mark.parametrize(
    ("instance", "reason", "remedy"),
    [
        (network(["AB", "AC"], request(via=["C"])), "passes its waypoints in order", "Ease its waypoints"),
        (network(["AC", "AC", "CB", "CB"], request(protection="node")), "has a disjoint backup", "diverse link"),
        (
            network(SQUARE, request(protection="srlg"), L0={"srlgs": ["duct"]}, L2={"srlgs": ["duct"]}),
            "has a disjoint backup",
            "diverse link",
        ),
        (network(SQUARE, request(protection="link"), L2={"capacity": 5}), "no pair of disjoint paths", "add capacity"),
        (
            network(
                SQUARE,
                request(protection="link"),
                L0={"reserved": [{"start": 0, "end": 2}]},
                L2={"reserved": [{"start": 2, "end": 4}]},
            ),
            "no pair of disjoint paths",
            "other slots",
        ),
    ],
)
def test_a_refusal_names_its_obstacle_and_is_confirmed(command, instance, reason, remedy):
    plan = answer(command, instance)
    assert plan.status == "infeasible"
    assert reason in plan.rejected[0].reason
    assert remedy in shown(instance, plan).partition("Next: ")[2]
    verdict = planner.check(instance, plan)
    assert (verdict.errors, verdict.unconfirmed) == ((), ())


def test_a_cut_counts_a_protected_demand_twice():
    instance = network(SQUARE, *(request(name, protection="link") for name in "xyz"), horizon=3)
    plan = planner.schedule(instance, method="negotiate", workers=1)
    assert plan.certificate.demand / plan.certificate.capacity == 3 * 2 * 6 / 20
    assert planner.check(instance, plan).unconfirmed == ()
    unprotected = replace(instance, demands=[replace(demand, protection=None) for demand in instance.demands])
    assert not planner.check(unprotected, Plan(status="infeasible", certificate=plan.certificate, horizon=3))


@pytest.mark.parametrize("command", ["reserve", "negotiate"])
def test_the_checker_follows_the_backup_through_its_slots(command):
    instance = network(SQUARE, request(protection="link", start=0), L1={"delay_slots": 1})
    plan = answer(command, instance)
    assert planner.check(instance, plan)
    busy = network(SQUARE, *instance.demands, L1={"delay_slots": 1}, L3={"reserved": [{"start": 2, "end": 3}]})
    assert "carries 6 in slot 2" in planner.check(busy, plan).errors[0]
    slow = network(SQUARE, *instance.demands, L1={"delay_slots": 3})
    assert "after its deadline" in planner.check(slow, plan).errors[0]
    for backup in (None, Backup(("L0",))):
        assert not planner.check(instance, replace(plan, routes=(replace(plan.routes[0], backup=backup),)))


@pytest.mark.parametrize("command", ["reserve", "negotiate"])
@pytest.mark.parametrize("shape", [{"via": ["D", "C"]}, {"protection": "node"}])
def test_the_checker_refutes_a_false_refusal(command, shape):
    instance = network(TRAP, request(**shape))
    refusal = {"routes": (), "rejected": (Rejection("r"),), "certificate": NoRoute("r"), "objective": None}
    forged = replace(answer(command, instance), status="infeasible", **refusal)
    assert "has a route" in planner.check(instance, forged).errors[0]


def test_the_checker_refutes_a_pair_that_is_not_the_soonest():
    demand = request(protection="node")
    plan = planner.reserve(network(TRAP, L0={"reserved": [{"start": 0, "end": 1}]}), demand)
    assert "another answer gives 2" in planner.check(network(TRAP), plan).errors[0]


@pytest.mark.parametrize(
    ("fields", "options", "message"),
    [
        ({"via": ["C"]}, {"method": "om"}, "method om cannot honour via. Use exact"),
        ({"protection": "link"}, {"method": "dijkstra"}, "cannot honour protection. Use exact"),
        ({"protection": "link", "max_delay": 9}, {"burst": 1}, "cannot honour protection.*Give --max-delay alone"),
        ({"via": ["Z"]}, {}, "names node 'Z', which is unknown"),
        ({"paths": [["L0"]]}, {}, "sets paths, which this command cannot honour"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(fields, options, message):
    with pytest.raises(planner.InputError, match=message):
        planner.reserve(network(SQUARE), request(**fields), **options)


def test_a_booking_keeps_its_backup_until_it_is_cancelled_or_preempted(save):
    # The two paths meet in C, so only the file can tell which links are the backup's.
    planner.write(network(["AC", "AC", "CB", "CD", "DB"], horizon=2), "c.json")
    calendar, empty = planner.Calendar("c.json"), planner.read("c.json")
    plan = calendar.book(request("gold", protection="link", via=["D"]))
    (booking,) = calendar.bookings()
    assert (booking.nodes, booking.backup) == (tuple("ACDB"), plan.routes[0].backup)
    assert planner.check(calendar.read(), plan)
    assert calendar.book(request("other")).status == "infeasible"
    assert calendar.book(request("urgent", priority=1, protection="link"), preempt=True).preempted == ("gold",)
    assert calendar.cancel("urgent").backup is not None
    assert calendar.read() == empty


def test_the_command_books_and_lists_a_backup(save):
    planner.write(network(SQUARE), "c.json")

    def run(words):
        return CliRunner().invoke(main, f"reserve c.json {words}").stdout

    text = run("--from A --to B --bandwidth 4 --duration 2 --via C --via D --protection node --book --id gold")
    assert "Booked as gold: A > C > D > B" in text
    assert "Backup: A > B, over L0." in text
    assert "(backup: A > B)" in run("--list")
    run("--from A --to B --bandwidth 4 --duration 2 --book --id plain")
    gold, plain = json.loads(run("--list --json"))["bookings"]
    assert (gold["backup"]["links"], "backup" in plain) == (["L0"], False)
    assert Path("c.json").read_text().count('"backup"') == 1


@pytest.mark.parametrize("name", ["plan.csv", "plan.json"])
def test_a_timed_backup_is_written_and_read(save, name):
    instance = network(SQUARE, request(protection="link", bandwidth=None, duration=None, volume=25))
    plan = planner.schedule(instance)
    planner.write_plan(instance, plan, name)
    assert planner.read_plan(name).routes == plan.routes
    assert plan.routes[0].backup.links == ("L1", "L2", "L3")
