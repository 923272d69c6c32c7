"""Services, VPNs, parts and two-way demands, on cases that can be worked out by hand."""

from decimal import Decimal

import pytest
from msgspec.structs import replace

import planner
from planner import Demand, InputError, Plan, Rejection, Route, Site, Vpn
from planner.problem.loads import usage
from planner.report.plan_page import sentences
from planner.report.services import hose_savings, rejections_by_service
from planner.report.summary import summarize
from tests.oracles import build, with_demands

SQUARE = build([(ends, 100) for ends in ("AB", "BD", "AC", "CD")])
STAR = build([("HA", 50), ("HB", 50), ("HC", 50)], link_model="duplex")
SITES = [Site("A", 30), Site("B", 10), Site("C", 5)]


def with_vpn(instance, model, sites=SITES, **fields):
    return replace(instance, vpns=[Vpn("v", model, sites, **fields)])


def loads(instance, plan):
    return [entry.load for entry in usage(instance, plan.routes)]


def summary(instance, plan):
    return " ".join(sentences(summarize(instance, plan, link_model_is_assumed=False, check_command=None)))


@pytest.mark.parametrize(
    ("model", "hub", "expected"), [("hose", None, [15, 10, 5]), ("mesh", None, [15, 15, 10]), ("hub", "B", [30, 35, 5])]
)
def test_each_model_loads_a_star_as_it_is_defined(model, hub, expected):
    instance = with_vpn(STAR, model, hub=hub)
    assert loads(instance, planner.solve(instance)) == [load for load in expected for _ in "<>"]


def test_the_summary_says_what_a_hose_saves_over_a_mesh():
    instance = with_vpn(STAR, "hose")
    plan = planner.solve(instance)
    assert hose_savings(instance, plan) == [("v", 30, 40)]
    assert "which saves 25.0%" in summary(instance, plan)


def test_the_links_of_a_hose_may_come_in_any_order_but_must_be_a_tree_over_its_sites():
    def errors(instance, *links):
        return planner.check(instance, Plan(status="feasible", routes=(Route("v", links),))).errors

    star = with_vpn(STAR, "hose")
    assert errors(star, "L2", "L1", "L0") == ()
    assert "does not reach 'C'" in errors(star, "L0", "L1")[0]
    assert "twice" in errors(with_vpn(SQUARE, "hose"), "L0", "L1", "L3", "L2")[0]
    from_the_middle = with_vpn(SQUARE, "hose", max_hops=1)
    assert "max_hops of 1 between two sites" in errors(from_the_middle, "L0", "L2")[0]


@pytest.mark.parametrize(("link_model", "expected"), [("duplex", [3, 8]), ("undirected", [11])])
def test_a_two_way_demand_loads_each_direction_with_its_own_bandwidth(link_model, expected):
    instance = with_demands(build([("AB", 20)], link_model=link_model), Demand("d", "B", "A", 8, reverse_bandwidth=3))
    assert loads(instance, planner.solve(instance)) == expected


def test_what_needs_both_ways_of_a_directed_link_is_refused():
    directed = build([("AB", 9), ("BA", 9)], link_model="directed")
    two_way = with_demands(directed, Demand("d", "A", "B", 1, reverse_bandwidth=1))
    for instance in (two_way, with_vpn(directed, "hose", SITES[:2])):
        with pytest.raises(InputError, match="--link-model duplex"):
            planner.solve(instance)


def test_parts_are_suggested_for_a_demand_that_is_too_large_and_then_fit():
    whole = with_demands(SQUARE, Demand("big", "A", "D", 150))
    plan = planner.solve(whole)
    assert (plan.status, plan.rejected[0].parts) == ("infeasible", 2)
    assert "set the parts of big to 2" in summary(whole, plan)
    split = with_demands(SQUARE, Demand("big", "A", "D", 150, parts=2))
    plan = planner.solve(split)
    assert ([route.demand for route in plan.routes], loads(split, plan)) == (["big", "big"], [75] * 4)
    assert planner.solve(with_demands(SQUARE, Demand("vast", "A", "D", 201))).rejected[0].parts is None


def test_each_circuit_of_a_vpn_may_have_parts():
    whole = with_vpn(SQUARE, "hub", [Site("D", 150)], hub="A")
    assert "set the parts of v to 2" in summary(whole, planner.solve(whole))
    split = with_vpn(SQUARE, "hub", [Site("D", 150)], hub="A", parts=2)
    plan = planner.solve(split)
    assert ([route.demand for route in plan.routes], loads(split, plan)) == (["v/A-D"] * 2, [75] * 4)
    assert planner.solve(split, from_plan=plan, pinned=["v"]).changes.moved == ()


def test_parts_that_do_not_divide_still_add_up():
    instance = with_demands(build([("AB", 10)]), Demand("d", "A", "B", 10, parts=3))
    assert loads(instance, planner.solve(instance)) == [10]
    too_much = with_demands(instance, Demand("d", "A", "B", Decimal("10.01"), parts=3))
    plan = planner.solve(too_much)
    assert (plan.status, plan.routes, [entry.demand for entry in plan.rejected]) == ("infeasible", (), ["d"])


@pytest.mark.parametrize("count", [1, 3])
def test_a_plan_with_another_number_of_parts_is_false(count):
    instance = with_demands(SQUARE, Demand("d", "A", "B", 10, parts=2))
    assert not planner.check(instance, Plan(status="feasible", routes=(Route("d", ("L0",)),) * count))


HALF_A_SERVICE = with_demands(
    SQUARE,
    Demand("small", "A", "B", 1, service="s"),
    Demand("huge", "A", "B", 300, service="s"),
    Demand("x", "C", "D", 1),
)


@pytest.mark.parametrize("method", ["auto", "greedy", "fcrain", "cpsat"])
def test_a_service_is_left_out_whole_and_reported_as_one(method):
    plan = planner.solve(HALF_A_SERVICE, method=method)
    assert [route.demand for route in plan.routes] == ["x"]
    assert plan.rejected[0].reason == "goes with its service 's', of which 'huge' cannot be placed"
    ((name, reason),) = rejections_by_service(HALF_A_SERVICE, plan)
    assert (name, reason[:15]) == ("service s (2 demands)", "huge: needs 300")


def test_a_plan_that_admits_part_of_a_service_is_false():
    routes = Route("small", ("L0",)), Route("x", ("L3",))
    (error,) = planner.check(
        HALF_A_SERVICE, Plan(status="unknown", routes=routes, rejected=(Rejection("huge"),))
    ).errors
    assert error == "Service 's' is admitted in part: 'small' has a route, but not 'huge'."


def test_an_objective_that_may_overload_leaves_out_the_service_of_a_demand_with_no_path():
    network = build([("AB", 1)], nodes="C")
    demands = Demand("ok", "A", "B", 1, service="s"), Demand("cut", "A", "C", 1, service="s"), Demand("x", "A", "B", 3)
    instance = with_demands(network, *demands)
    plan = planner.solve(instance, objective="min-overload")
    assert ([route.demand for route in plan.routes], plan.objective.value) == (["x"], 2)
    assert planner.check(instance, plan).errors == ()


def test_a_vpn_is_pinned_and_avoided_by_its_id():
    instance = with_vpn(SQUARE, "hub", [Site("B", 60), Site("C", 60)], hub="A")
    old = planner.solve(instance)
    apart = with_demands(instance, Demand("d", "B", "C", 1, disjoint_from=["v"]))
    plan = planner.solve(apart, from_plan=old, pinned=["v"])
    assert (plan.changes.moved, plan.routes[0].nodes) == ((), ("B", "D", "C"))


def test_a_fault_of_a_vpn_points_to_the_vpn_once():
    with pytest.raises(InputError) as caught:
        planner.solve(with_vpn(STAR, "mesh", avoid_links=["L9"]))
    assert [(fault.section, fault.position) for fault in caught.value.faults] == [("vpns", 0)]


@pytest.mark.parametrize("command", [planner.schedule, planner.rwa])
def test_the_commands_that_cannot_honour_services_refuse_them(command):
    for instance, word in [(HALF_A_SERVICE, "service"), (with_vpn(STAR, "hose"), "VPN")]:
        with pytest.raises(InputError, match=word):
            command(replace(instance, horizon=4))


def failure_of(instance, kind, element):
    study = planner.failures(instance, kinds=[kind], workers=1)
    return next(failure for failure in study.failures if failure.element == element)


def test_a_failure_reroutes_a_two_way_demand_only_where_both_directions_have_room():
    triangle = build([("AB", 10), ("AC", 10), ("CB", 10)], link_model="duplex")
    other = Demand("other", "C", "A", 6)
    for back, fate in [(4, "rerouted"), (5, "lost")]:
        instance = with_demands(triangle, Demand("d", "A", "B", 9, reverse_bandwidth=back, service="s"), other)
        failure = failure_of(instance, "link", "L0")
        assert getattr(failure, fate) == ("d",)
        assert failure.lost_services == (("s",) if fate == "lost" else ())


def test_a_failure_counts_only_the_parts_that_it_cuts():
    failure = failure_of(with_demands(SQUARE, Demand("big", "A", "D", 150, parts=2)), "link", "L0")
    assert (failure.cut, failure.lost, failure.lost_bandwidth) == (("big",), ("big",), 75)


def test_a_hose_that_loses_a_site_is_lost_only_if_its_other_sites_are_parted():
    assert failure_of(with_vpn(SQUARE, "hose"), "node", "A").stranded == ("v",)
    line = with_vpn(build([("BA", 50), ("AC", 50)]), "hose")
    failure = failure_of(line, "node", "A")
    assert (failure.lost, failure.stranded, failure.status) == (("v",), (), "infeasible")
