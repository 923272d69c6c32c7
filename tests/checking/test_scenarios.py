"""What the checker says of periods, shared backups and restoration, case by case."""

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

import planner
from planner import Demand, Plan, Route
from planner.checking import route_search
from planner.checking.given_plans import network_under
from planner.checking.last_word import last_word
from planner.cli.main import main
from planner.problem.plan import Backup, Changes, Cut, Exposure, NoRoute, Recovery, Rejection, Stats
from tests.checking.test_forgeries import BUSY_DAY, NOT_RESTORED, RESTORED, SHARED, SPUR, THREE_WAYS
from tests.oracles import build, changed, with_demands, with_links

F, G = SPUR.demands
(DETOUR,) = RESTORED.recovery[0].routes


def errors(instance, plan, **fields):
    return planner.check(instance, replace(plan, **fields)).errors


def proves(instance, proof, **conditions):
    verdict = planner.check(instance, Plan(status="infeasible", certificate=proof, **conditions))
    return verdict.valid and not verdict.unconfirmed


def test_the_conditions_are_stated():
    assert planner.check(SPUR, RESTORED).conditions == (
        "demands of priority 1 or more are restored when any one link fails",
    )
    assert planner.check(THREE_WAYS, SHARED).conditions == (
        "each demand that names no protection has link protection",
        "every backup is shared",
    )


def test_an_overload_names_its_failure_and_period():
    assert errors(with_demands(SPUR, changed(F, bandwidths=[8, 2]), G), RESTORED) == (
        "Link 'L0' carries 10 with link 'L2' down in period 'night', over its capacity of 9.",
    )


def test_tightness_is_that_of_the_held_loads():
    assert errors(SPUR, RESTORED, stats=Stats(tightness=(9 + 8 + 8 + 8) / 36, periods=2)) == ()
    assert errors(SPUR, RESTORED, stats=Stats(tightness=(8 + 8 + 8) / 36)) != ()


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"recovery": ()}, "With link 'L2' down, demand 'f' is cut, but neither has a new route nor is listed as"),
        ({"exposed": (*RESTORED.exposed, Exposure("g", "link", "L0"))}, "'g' is called exposed, but a route is left"),
        ({"exposed": RESTORED.exposed * 2}, "is called exposed twice"),
        ({"exposed": (*RESTORED.exposed, Exposure("f", "node", "D"))}, "does not say that it survives such a failure"),
        ({"recovery": RESTORED.recovery * 2}, "lists link 'L2' twice"),
        ({"recovery": (Recovery("link", "L2", (DETOUR, DETOUR)),)}, "has two new routes"),
        ({"recovery": (Recovery("link", "L2", (replace(DETOUR, backup=Backup(())),)),)}, "has a backup"),
        ({"recovery": (Recovery("link", "L2", RESTORED.routes[:1]),)}, "takes link 'L2', which is then down"),
        ({"recovery": (*RESTORED.recovery, Recovery("link", "L1", (DETOUR,)))}, "but no route that this cuts"),
        ({"down": ("L1",)}, "A new route of demand 'f' takes link 'L1', which is down."),
        ({"shared": True}, "it shares backups, but no demand has one"),
    ],
)
def test_a_false_recovery_is_refuted_in_words(fields, message):
    (error,) = errors(SPUR, RESTORED, **fields)
    assert message in error


def test_a_link_that_is_down_in_a_period_is_closed_to_the_demands_with_traffic_in_it():
    instance = with_links(SPUR, L1={"down": ["night"]})
    assert errors(instance, RESTORED) == (
        "The new route of demand 'f' takes link 'L1', which is down in period 'night'.",
    )
    assert errors(instance, RESTORED, recovery=(), exposed=(*RESTORED.exposed, Exposure("f", "link", "L2"))) == ()
    assert errors(with_demands(instance, changed(F, bandwidths=[8, 0]), G), RESTORED) == ()


def test_a_shared_backup_is_not_counted_twice():
    assert proves(THREE_WAYS, Cut(("A",), 20, 15), protect="link")
    assert not proves(THREE_WAYS, Cut(("A",), 20, 15), protect="link", shared=True)
    assert not proves(THREE_WAYS, Cut(("A",), 20, 10, failure="link:L0"), protect="link")


def test_the_peaks_of_different_periods_are_not_added_up():
    instance = with_links(SPUR, L2={"capacity": 0})
    assert errors(instance, Plan(status="infeasible", certificate=Cut(("A",), 16, 9))) == (
        "The cut certificate is false: it names no period, and the demands' peaks are in different ones.",
    )


@pytest.mark.parametrize("survive", [(), ("node", "srlg")])
def test_a_failure_that_the_plan_does_not_survive_proves_nothing(survive):
    assert not proves(BUSY_DAY, NOT_RESTORED.certificate, survive=survive)


@pytest.mark.parametrize("fields", [{"priority": -1}, {"pinned": True}, {"max_hops": 1}])
def test_a_demand_that_is_best_effort_pinned_or_exposed_does_not_count(fields):
    first, second = BUSY_DAY.demands
    assert proves(BUSY_DAY, NOT_RESTORED.certificate, survive=("link",))
    assert not proves(
        with_demands(BUSY_DAY, first, changed(second, **fields)), NOT_RESTORED.certificate, survive=("link",)
    )


def test_no_route_in_a_failure_needs_a_way_that_is_too_narrow():
    narrow = with_links(SPUR, L1={"capacity": 7})
    assert proves(narrow, NoRoute("f", "link:L2"), survive=("link",))
    assert not proves(narrow, NoRoute("f", "link:L3"), survive=("link",))
    assert not proves(narrow, NoRoute("f", "link:L2"), survive=("link",), additions=())
    capped = with_links(narrow, L1={"max_modules": 0})
    assert proves(capped, NoRoute("f", "link:L2"), survive=("link",), additions=())


def test_an_exposure_that_the_search_cannot_decide_is_unconfirmed(monkeypatch):
    monkeypatch.setattr(route_search, "_THOROUGH_ROUNDS", ())
    instance = with_demands(SPUR, changed(F, via=["C"]), G)
    plan = replace(RESTORED, recovery=(), exposed=(*RESTORED.exposed, Exposure("f", "link", "L2")))
    verdict = planner.check(instance, plan)
    assert verdict.valid
    assert verdict.unconfirmed == (
        "That demand 'f' is exposed to link 'L2' cannot be confirmed: there are too many routes to try.",
    )
    first, second = BUSY_DAY.demands
    verdict = planner.check(with_demands(BUSY_DAY, changed(first, via=["C"]), second), NOT_RESTORED)
    assert (verdict.valid, len(verdict.unconfirmed)) == (True, 2)


def test_an_order_of_moves_that_fits_only_period_by_period_is_unconfirmed():
    instance = replace(build([("AB", 9)] * 2), periods=SPUR.periods, demands=[changed(F, target="B"), G])
    old = Plan(status="feasible", routes=(Route("f", ("L1",)), Route("g", ("L0",))))
    new = replace(old, routes=(Route("f", ("L0",)), old.routes[1]), changes=Changes((), (), ("f",), ("f",)))
    verdict = planner.check(instance, new, from_plan=old)
    assert (verdict.valid, len(verdict.unconfirmed)) == (True, 1)


def test_the_last_word_keeps_the_new_routes_of_the_demands_that_it_keeps(caplog):
    kept = last_word(with_demands(SPUR, F, changed(G, priority=1)), RESTORED)
    caplog.clear()
    assert (kept.routes, kept.recovery, kept.exposed) == (RESTORED.routes[:1], RESTORED.recovery, RESTORED.exposed)
    assert (kept.status, kept.survive, [entry.demand for entry in kept.rejected]) == ("unknown", ("link",), ["g"])


def test_the_network_under_a_plan_has_its_protection():
    assert {(demand.protection, demand.shared) for demand in network_under(THREE_WAYS, SHARED).demands} == {
        ("link", True)
    }


UNRECORDED = replace(SHARED, protect=None, shared=False)
ONE_LEFT_OUT = Plan(status="unknown", routes=RESTORED.routes[:1], rejected=(Rejection("g"),))
TREE = with_demands(THREE_WAYS, Demand("tree", "A", "B", 1, targets=["B"]))


@pytest.mark.parametrize(
    ("instance", "plan", "options", "code", "words"),
    [
        (SPUR, RESTORED, "", 0, "It has 1 new route for 1 failure."),
        (SPUR, RESTORED, "--survive link --restore-priority 1", 0, "It leaves 1 demand exposed"),
        (SPUR, RESTORED, "--survive link", 3, "With link 'L0' down, demand 'g' is cut, and has no new route."),
        (SPUR, RESTORED, "--survive node --restore-priority 1", 0, "when any one node fails"),
        (SPUR, RESTORED, "--max-utilization 90%", 3, "carries 9 with link 'L2' down"),
        (SPUR, RESTORED, "--down L1", 3, "A new route of demand 'f'"),
        (SPUR, ONE_LEFT_OUT, "--protect link", 3, "has no backup"),
        (THREE_WAYS, SHARED, "--survive link,node --protect node", 0, "when any one link or node fails"),
        (THREE_WAYS, UNRECORDED, "--protect link --shared", 0, "every backup is shared"),
        (THREE_WAYS, UNRECORDED, "--protect link", 3, "carries 10"),
        (SPUR, replace(RESTORED, survive=()), "--survive link --restore-priority 1", 0, "The plan is valid"),
        (SPUR, RESTORED, "--shared", 2, "no demand has a backup"),
        (SPUR, RESTORED, "--restore-priority 1", 2, "Add --survive"),
        (TREE, SHARED, "--protect link", 2, "a tree can have no backup"),
        (THREE_WAYS, replace(UNRECORDED, horizon=1), "--survive link", 2, "schedule cannot honour --survive"),
    ],
)
def test_the_command_takes_further_conditions(tmp_path, instance, plan, options, code, words):
    files = tmp_path / "instance.json", tmp_path / "plan.json"
    planner.write(instance, files[0])
    planner.write_plan(instance, plan, files[1])
    run = CliRunner().invoke(main, ["check", str(files[0]), "--plan", str(files[1]), *options.split()])
    assert words in " ".join(run.output.split())
    assert run.exit_code == code
