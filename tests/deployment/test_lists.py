import csv
import io
from decimal import Decimal

import pytest
from msgspec.structs import replace

from planner import Demand, InputError, Link, Rejection, Route, Site, Vpn, deploy
from planner.problem.additions import Addition
from planner.problem.igp import Igp, SegmentLimits
from planner.problem.routes import Backup, Recovery
from tests.deployment.networks import instance_of, link, lists_of, plan_of, square, steered, steps_of

OVER_B = Route("d", ("AB", "BD"))


def reasons(deployment):
    return {omission.demand: omission.reason for omission in deployment.left_out}


def test_a_backup_is_a_second_candidate_and_the_way_back_has_the_metrics_of_its_own_direction():
    links = [link("AB", reverse_metric=5), link("BD"), link("AC", 2), link("CD")]
    instance = instance_of(links, [Demand("d", "A", "D", 4, protection="link", reverse_bandwidth=3)])
    deployment = deploy(instance, plan_of(replace(OVER_B, backup=Backup(("AC", "CD")))))
    assert lists_of(deployment) == {"d": ["D", "C D"], "d (back)": ["B AB", "A"]}
    assert [policy.bandwidth for policy in deployment.policies] == [4, 3]


@pytest.mark.parametrize("link_model", ["duplex", "undirected"])
def test_each_part_and_each_way_of_a_circuit_has_a_policy_and_a_color_of_its_own(link_model):
    vpn = Vpn("v", "mesh", [Site("A", 2), Site("D", 2)])
    instance = square(Demand("d", "A", "D", 10, parts=2), vpns=[vpn], link_model=link_model)
    deployment = deploy(instance, plan_of(OVER_B, Route("d", ("AC", "CD")), Route("v/A-D", ("AB", "BD"))))
    found = [(p.demand, p.color, p.bandwidth, "".join(p.candidates[0].paths[0].nodes)) for p in deployment.policies]
    parts = [("d (part 1)", 1, 5, "ABD"), ("d (part 2)", 2, 5, "ACD")]
    assert found == [*parts, ("v/A-D", 3, 2, "ABD"), ("v/A-D (back)", 1, 2, "DBA")]


def test_a_way_back_may_not_take_the_name_of_another_demand():
    instance = square(Demand("d", "A", "D", 1, reverse_bandwidth=1), Demand("d (back)", "A", "B", 1))
    with pytest.raises(InputError, match="Rename it"):
        deploy(instance, plan_of(OVER_B, Route("d (back)", ("AB",))))


def test_what_has_no_list_is_named():
    tree, local, huge = Demand("tree", "A", "B", 1, targets=["C"]), Demand("a", "A", "A", 1), Demand("x", "A", "D", 900)
    routes = Route("tree", ("AB", "AC")), Route("a", ())
    plan = plan_of(*routes, status="unknown", rejected=(Rejection("x", "no room"),))
    deployment = deploy(square(tree, local, huge), plan)
    assert (deployment.policies, list(reasons(deployment))) == ((), ["tree", "a", "x"])
    assert deployment.notes == (
        "The plan's status is unknown. It may reject demands, overload links or break constraints.",
        "Not written, since its route is a tree, which no list describes: 'tree'.",
        "Not written, since it ends at the node where it starts: 'a'.",
        "Not written, since the plan rejects it: 'x'.",
    )
    assert [row["kind"] for row in csv.DictReader(io.StringIO(deployment.text))] == ["left out"] * 3


def test_recovery_is_said_not_to_be_written():
    recovery = tuple(Recovery("link", name, (Route("d", ("AC", "CD")),)) for name in OVER_B.links)
    (note,) = deploy(square(), plan_of(OVER_B, survive=("link",), recovery=recovery)).notes
    assert "new routes in 2 failures are not written" in note


@pytest.mark.parametrize(
    ("route", "message"),
    [
        (Route("d", ("AB", "CD")), "not true of this instance"),
        (replace(OVER_B, wavelength=0), "lightpaths"),
        (replace(OVER_B, start=0, duration=1), "time slots"),
    ],
)
def test_a_plan_that_routers_cannot_run_is_refused(route, message):
    with pytest.raises(InputError, match=message):
        deploy(square(), plan_of(route))


def test_only_the_links_that_are_up_and_have_capacity_make_ties():
    assert lists_of(deploy(square(), plan_of(OVER_B))) == {"d": ["B D"]}
    assert lists_of(deploy(square(), plan_of(OVER_B, down=("C",)))) == {"d": ["D"]}
    demands = [Demand("d", "A", "D", 1), Demand("probe", "A", "C", 0)]
    unbuilt = instance_of([link("AB"), link("BD"), link("AC", capacity=0), link("CD")], demands)
    plan = plan_of(OVER_B, Route("probe", ("AC",)))
    assert lists_of(deploy(unbuilt, plan)) == {"d": ["D"]}
    assert "no capacity" in reasons(deploy(unbuilt, plan))["probe"]
    bought = deploy(unbuilt, replace(plan, additions=(Addition("AC", 5, 5),)))
    assert lists_of(bought) == {"d": ["B D"], "probe": ["C"]}
    assert bought.notes == ("The plan needs the capacity that it buys on 1 link.",)


def with_outage(*demands):
    links = [link("AB"), link("BD"), link("AC", down=["night"]), link("CD")]
    return instance_of(links, demands, periods=["day", "night"])


def test_one_list_serves_an_explicit_route_in_all_periods_of_its_traffic():
    instance = with_outage(Demand("d", "A", "D", bandwidths=[2, 1]), Demand("late", "A", "D", bandwidths=[0, 1]))
    plan = plan_of(OVER_B, replace(OVER_B, demand="late"))
    assert lists_of(deploy(instance, plan)) == {"d": ["B D"], "late": ["D"]}
    assert lists_of(deploy(instance, plan, period="night")) == {"d": ["D"], "late": ["D"]}
    assert reasons(deploy(instance, plan, period="day")) == {"late": "it has no traffic"}


def test_a_list_over_the_limit_is_written_and_named():
    assert not deploy(square(), plan_of(OVER_B), max_segments=2).notes
    limited = square(segment_limits=SegmentLimits(max_segments=1))
    for deployment in deploy(square(), plan_of(OVER_B), max_segments=1), deploy(limited, plan_of(OVER_B)):
        assert deployment.notes == ("Over the limit of 1 segment, in 1 list: 'd' has 2.",)
        assert "node:B>node:D,,,over the limit of 1" in deployment.text


def test_an_adjacency_is_named_where_the_network_allows_none():
    limits = SegmentLimits(node_segments_only=True)
    instance = instance_of([link("AB1"), link("AB2")], [Demand("d", "A", "B", 1)], segment_limits=limits)
    assert "an adjacency is needed by 'd'" in deploy(instance, plan_of(Route("d", ("AB2",)))).notes[0]


def test_a_cost_stands_in_for_a_metric_and_one_of_0_allows_only_hop_lists():
    def direct(cost):
        links = [link("AB", None), link("BD", None), link("AD", None, cost=cost)]
        return instance_of(links, [Demand("d", "A", "D", 1)])

    assert [lists_of(deploy(direct(cost), plan_of(OVER_B)))["d"] for cost in (2, 3)] == [["B D"], ["D"]]
    assert "The metric of 3 links is taken from the cost" in deploy(direct(3), plan_of(OVER_B)).notes[0]
    with pytest.raises(InputError, match="'AD' has a metric of 0"):
        deploy(direct(0), plan_of(OVER_B))
    assert "A>B>D,AB>BD" in deploy(direct(0), plan_of(OVER_B), format="hops").text


def test_an_igp_plan_keeps_its_own_lists_and_its_limit():
    instance = square(Demand("d", "A", "D", 1), Demand("free", "A", "D", 1))
    deployment = deploy(instance, plan_of(steered("d", "C", "CD"), igp=Igp("segments", max_segments=5)))
    assert (lists_of(deployment), deployment.max_segments) == ({"d": ["C CD"]}, 5)
    assert deployment.notes == ("No list is needed for 1 demand that the plan leaves to the IGP.",)


def test_new_metrics_are_written_for_both_ends_and_decide_the_paths():
    deployment = deploy(square(), plan_of(metrics={"AB": 7}), format="hops")
    assert [path.links for path in deployment.policies[0].candidates[0].paths] == [("AC", "CD")]
    assert [(change.source, change.old, change.new) for change in deployment.metrics] == [("A", 1, 7), ("B", 1, 7)]
    assert "metric,,,B,A,,,,,AB,7,was 1" in deployment.text
    assert [change.source for change in deploy(square(), plan_of(metrics={"AB": 7}), node="B").metrics] == ["B"]


def test_lists_that_change_between_periods_need_a_period_for_a_configuration():
    instance = with_outage(Demand("d", "A", "D", bandwidths=[2, 1]))
    plan = plan_of(steered("d", "C", "D", period="day"))
    (policy,) = deploy(instance, plan).policies
    assert (policy.periods, steps_of(policy.candidates[0])) == (("day",), ["C", "D"])
    hops = deploy(instance, plan, format="hops").policies
    assert [(p.periods, p.bandwidth, p.candidates[0].paths[0].nodes[1]) for p in hops] == [
        (("day",), 2, "C"),
        (("night",), 1, "B"),
    ]
    with pytest.raises(InputError, match="Give --period with one of 'day' and 'night'"):
        deploy(instance, plan, format="frr")
    assert "policy color" in deploy(instance, plan, format="frr", period="day").text
    assert "policy color" not in deploy(instance, plan, format="frr", period="night").text
    assert "policy color" in deploy(instance, plan_of(steered("d", "B", "D")), format="frr").text


def test_a_list_need_not_be_usable_while_its_demand_has_no_traffic():
    instance = with_outage(Demand("d", "A", "D", bandwidths=[2, 0]))
    plan = plan_of(steered("d", "AC", "D"))
    deployment = deploy(instance, plan, format="frr")
    assert (lists_of(deployment), deployment.left_out) == ({"d": ["AC D"]}, ())
    assert reasons(deploy(instance, plan, period="night")) == {"d": "it has no path"}


def test_a_demand_is_named_if_it_has_no_path_in_some_period():
    instance = instance_of([link("AB", down=["night"])], [Demand("d", "A", "B", 1)], periods=["day", "night"])
    plan = plan_of(status="unknown", igp=Igp(), rejected=(Rejection("d", "no path"),))
    for format in ("hops", "segments"):
        assert reasons(deploy(instance, plan, format=format)) == {"d": "it has no path in some periods"}


def test_of_very_many_paths_the_largest_are_listed_and_the_rest_counted():
    chain = [Link(f"{side}{n}", f"n{n}", f"n{n + 1}", 9, metric=1) for n in range(40) for side in "ab"]
    instance = instance_of([*chain, Link("direct", "n0", "n40", 9, metric=40)], [Demand("d", "n0", "n40", 1)])
    deployment = deploy(instance, plan_of(igp=Igp()), format="hops")
    (candidate,) = deployment.policies[0].candidates
    assert (candidate.path_count, len(candidate.paths)) == (2**40 + 1, 16)
    assert (candidate.paths[0].links, candidate.paths[0].share) == (("direct",), Decimal("0.333333333333"))
    assert deployment.notes == ("Only the 16 paths with the largest shares are listed for 'd'.",)
    assert f"only 16 of {2**40 + 1} paths" in deployment.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"format": "junos"}, "Use hops, segments or frr"),
        ({"format": "frr", "template": "x.j2"}, "Leave out that or --template"),
        ({"max_segments": 0}, "Use 1 or more"),
        ({"node": "a"}, "Did you mean 'A'"),
        ({"period": "day"}, "has no periods"),
    ],
)
def test_a_bad_option_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        deploy(square(), plan_of(OVER_B), **options)
