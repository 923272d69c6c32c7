"""Plans that are made for failures, written by hand."""

import warnings

import pytest
from msgspec.structs import replace

import planner
from planner import InputNote, Plan, Route
from planner.problem.plan import Addition, Backup, Exposure, Recovery
from planner.problem.vpns import Site, Vpn
from planner.survivability import rerouting
from tests.oracles import build
from tests.survivability.test_failures import changed, failure_of, plan_of, verdict


def routes_of(**links):
    return plan_of(**links).routes


@pytest.fixture
def no_search(monkeypatch):
    def refuse(*_, **__):
        pytest.fail("there was a search")

    monkeypatch.setattr(rerouting, "solve", refuse)


# A triangle with a tail to D, and a second way from A to B that only a search would take.
KITE = build([("AB", 10), ("BC", 8), ("AC", 8), ("CD", 4), ("AB", 20)], [("AB", 6), ("AD", 2)])
RESTORED = replace(
    plan_of(D0="L0", D1="L2 L3"),
    survive=("link",),
    recovery=(Recovery("link", "L0", routes_of(D0="L2 L1")), Recovery("link", "L2", routes_of(D1="L0 L1 L3"))),
    exposed=(Exposure("D1", "link", "L3"),),
)
UPGRADED = replace(KITE, routes=RESTORED.routes, recovery=RESTORED.recovery)


def worst_loads(study):
    return {worst.link: (worst.load, worst.failure) for worst in study.links}


def test_a_recovery_is_taken_with_no_search(no_search):
    study = planner.failures(KITE, RESTORED, kinds=["link"])
    assert [(one.element, one.rerouted, one.lost, one.exposed) for one in study.failures if one.cut] == [
        ("L3", (), ("D1",), ("D1",)),
        ("L0", ("D0",), (), ()),
        ("L2", ("D1",), (), ()),
    ]
    expected = {"L0": (8, "link:L2"), "L1": (6, "link:L0"), "L2": (8, "link:L0"), "L3": (2, None), "L4": (0, None)}
    assert worst_loads(study) == expected
    assert [worst.utilization for worst in study.links] == [1, 0.8, 0.75, 0.5, 0]
    assert (study.status, study.survive) == ("infeasible", ())
    assert "No capacity could save 1 demand from 1 single point of failure: link L3 (D1)." in verdict(KITE, study)


def test_a_failure_that_the_recovery_does_not_cover_gets_a_search():
    failure = planner.failures(KITE, RESTORED, fail=["L0+L1"]).failures[0]
    assert (failure.rerouted, failure.status) == (("D0",), "feasible")


@pytest.mark.parametrize("conditions", [{"max_utilization": 0.9}, {"down": ["L1"]}])
def test_a_recovery_that_the_conditions_rule_out_gives_way_to_a_search(conditions):
    study = planner.failures(KITE, RESTORED, fail=["L0"], **conditions)
    worst = next(worst for worst in study.links if worst.link == "L4")
    assert (study.status, worst.load, worst.capacity, worst.utilization) == ("feasible", 6, 20, 0.3)


def test_best_effort_is_not_restored_and_not_lost(no_search):
    instance = changed(KITE, demands={"D0": {"priority": -1}, "D1": {"priority": 3}})
    study = planner.failures(instance, plan_of(D0="L0", D1="L2 L3"), fail=["L0"])
    assert (study.status, study.failures[0].unrestored, study.failures[0].lost_bandwidth) == ("feasible", ("D0",), 0)
    assert "Best effort, of a priority below 0, is not restored" in verdict(instance, study)
    assert planner.failures(instance, fail=["L3"], restore_priority=4).failures[0].unrestored == ("D1",)


def test_a_lower_priority_than_the_plans_is_restored_beside_its_recovery():
    instance = changed(KITE, demands={"D1": {"priority": 3}})
    plan = replace(RESTORED, restore_priority=3, recovery=RESTORED.recovery[1:])
    assert planner.failures(instance, plan, fail=["L0"]).failures[0].unrestored == ("D0",)
    assert planner.failures(instance, plan, fail=["L0"], restore_priority=0).failures[0].rerouted == ("D0",)


def test_a_hose_that_loses_a_site_is_stranded_under_a_recovery(no_search):
    hose = Vpn("v", "hose", [Site(node, 1) for node in "ABC"])
    instance = replace(build([("AB", 1), ("AC", 1), ("BC", 0)]), vpns=[hose])
    exposed = tuple(Exposure("v", "node", node) for node in "ABC")
    plan = replace(plan_of(v="L0 L1"), survive=("node",), exposed=exposed)
    for study in (
        planner.failures(instance, plan, kinds=["node"]),
        planner.failures(replace(instance, routes=plan.routes), kinds=["node"]),
    ):
        assert (study.status, {failure.stranded for failure in study.failures}) == ("feasible", {("v",)})


@pytest.mark.parametrize(
    ("fields", "fate"), [({}, "lost"), ({"max_hops": 1}, "exposed"), ({"pinned": True}, "exposed")]
)
def test_a_lost_demand_is_exposed_only_if_no_capacity_would_do(fields, fate):
    instance = changed(build([("AB", 5), ("AC", 0), ("CB", 0)], [("AB", 5)]), demands={"D0": fields})
    study = planner.failures(instance, plan_of(D0="L0"), kinds=["link"])
    assert (study.failures[0].lost, bool(study.failures[0].exposed)) == (("D0",), fate == "exposed")
    assert study.survive == (() if fate == "exposed" else ("link",))


# The two routes share node M and no link. Their backups share L4, which holds only one of them.
BOWTIE = build([("AM", 5), ("MB", 5), ("AM", 5), ("MB", 5), ("AB", 5)], [("AB", 5), ("AB", 5, 1)])
SHARING = Plan(
    status="feasible",
    routes=(Route("D0", ("L0", "L1"), backup=Backup(("L4",))), Route("D1", ("L2", "L3"), backup=Backup(("L4",)))),
    protect="link",
    shared=True,
)


def test_a_shared_backup_carries_traffic_only_if_it_fits():
    study = planner.failures(BOWTIE, SHARING)
    assert [failure_of(study, link).protected for link in ("L0", "L2")] == [("D0",), ("D1",)]
    both = failure_of(study, "M")
    assert (both.protected, both.lost, both.exposed) == (("D1",), ("D0",), ())
    assert worst_loads(study)["L4"] == (5, "link:L0")


def test_an_idle_shared_backup_holds_nothing():
    instance = build([("AB", 5)] * 3, [("AB", 5), ("AB", 5)])
    plan = Plan(status="feasible", routes=(Route("D0", ("L0",), backup=Backup(("L2",))), Route("D1", ("L1",))))
    for shared, fate in ((True, "rerouted"), (False, "lost")):
        protected = changed(instance, demands={"D0": {"protection": "link", "shared": shared}})
        assert getattr(planner.failures(protected, plan, fail=["L1"]).failures[0], fate) == ("D1",)


def test_the_options_give_a_plan_the_protection_that_it_does_not_record():
    bare = replace(SHARING, protect=None, shared=False)
    assert planner.failures(BOWTIE, bare, kinds=["link"], protect="link", shared=True).status == "feasible"
    with pytest.raises(planner.InputError, match="not true of this instance"):
        planner.failures(BOWTIE, bare, protect="link")


def test_an_instance_is_tried_on_its_own_routes(no_search):
    plan = planner.failures(UPGRADED, kinds=["link"]).plan
    assert (plan.routes, plan.recovery, plan.survive) == (RESTORED.routes, RESTORED.recovery, ("link", "node"))
    assert planner.check(KITE, plan).valid


def test_the_options_of_an_instances_routes_are_worked_out(no_search):
    plan = planner.failures(replace(BOWTIE, routes=SHARING.routes), kinds=["link"]).plan
    assert (plan.protect, plan.shared, plan.survive) == ("link", True, ())
    instance = changed(replace(UPGRADED, recovery=RESTORED.recovery[1:]), demands={"D1": {"priority": 3}})
    study = planner.failures(instance, fail=["L0"])
    assert (study.restore_priority, study.failures[0].unrestored) == (3, ("D0",))


def test_a_recovery_of_backups_alone_shows_its_priority_too(no_search):
    instance = changed(
        build([("AB", 5)] * 2, [("AB", 1), ("AB", 1)]), demands={"D0": {"priority": 2, "protection": "link"}}
    )
    routes = (Route("D0", ("L0",), backup=Backup(("L1",))), Route("D1", ("L0",)))
    study = planner.failures(replace(instance, routes=routes, recovery=[Recovery("link", "L0", routes_of(D0="L1"))]))
    assert (study.restore_priority, failure_of(study, "L0").unrestored) == (2, ("D1",))


@pytest.mark.parametrize(
    ("instance", "options"),
    [
        (changed(UPGRADED, demands={"D0": {"bandwidth": 7}}), {}),
        (replace(UPGRADED, demands=KITE.demands[:1]), {}),
        (replace(UPGRADED, recovery=RESTORED.recovery[:1]), {}),
        (UPGRADED, {"max_utilization": 0.9}),
        (UPGRADED, {"down": ["L0"]}),
    ],
)
def test_routes_that_no_longer_hold_get_a_note(instance, options):
    with pytest.warns(InputNote, match="routes that the instance holds are not used") as notes:
        study = planner.failures(instance, fail=["L1"], workers=1, **options)
    assert (study.plan.recovery, study.plan.status, notes[0].filename) == ((), "feasible", __file__)


def test_what_an_instance_already_has_is_not_bought_twice():
    narrow = changed(KITE, {"L1": {"capacity": 1}})
    plan = replace(RESTORED, additions=(Addition("L1", 7, 7),))

    def capacity(instance):
        return next(one.capacity for one in planner.failures(instance, plan, fail=["L0"]).links if one.link == "L1")

    with pytest.warns(InputNote, match="not added again"):
        assert capacity(planner.upgraded(narrow, plan)) == 8
    with warnings.catch_warnings(action="error"):
        assert capacity(narrow) == 8
        assert capacity(replace(narrow, routes=plan.routes)) == 8  # An earlier expansion has left the same routes.


def test_a_worst_load_names_its_direction_and_its_period(no_search):
    network = build([("AB", 10), ("BC", 10), ("CA", 10)], link_model="duplex").network
    demands = [planner.Demand("D0", "A", "B", bandwidths=[6, 1]), planner.Demand("D1", "A", "C", bandwidths=[2, 9])]
    instance = planner.Instance(network, demands, periods=["day", "night"])
    recovery = (Recovery("link", "L0", routes_of(D0="L2 L1")), Recovery("link", "L2", routes_of(D1="L0 L1")))
    plan = replace(plan_of(D0="L0", D1="L2"), survive=("link",), recovery=recovery)
    study = planner.failures(instance, plan, kinds=["link"])
    assert [(one.link, one.source, one.load, one.failure, one.period) for one in study.links] == [
        ("L0", "A", 10, "link:L2", "night"),
        ("L2", "A", 10, "link:L0", "night"),
        ("L1", "B", 9, "link:L2", "night"),
    ]
