"""What is shown of plans under IGP routing. The plans are the oracle's, so no search runs."""

from io import StringIO

import pytest
from msgspec.structs import replace
from rich.console import Console

import planner
from planner import Demand, Instance, Link, Network, Node, Plan, Route
from planner.problem.igp import Igp, SegmentLimits
from planner.problem.one_way import one_way
from planner.problem.plan import Metric, NoRoute, Objective, Stats, Unsteered
from planner.problem.routes import Segment
from planner.report.igp_summary import show_igp
from tests.forwarding.oracle import small_instance, some_lists, true_plan
from tests.report.test_page_data import data_of, rows_of

# Only AB is on a shortest path from A to B.
LINKS = [Link("AB", "A", "B", 10), Link("AC", "A", "C", 20), Link("CB", "C", "B", 20)]
NETWORK = Network([Node(name) for name in "ABCD"], LINKS, "duplex")
TRIANGLE = Instance(NETWORK, [Demand("big", "A", "B", 9), Demand("small", "A", "B", 3)])
VIA_C = Route("big", (), segments=(Segment("C"), Segment(link="CB")))


def shown(instance, plan, links=()):
    """The report at 80 columns, with single spaces between its words."""
    assert planner.check(instance, plan).errors == ()
    console = Console(file=StringIO(), width=80)
    for part in show_igp(instance, plan, link_model_is_assumed=False, check_command=None, links=links):
        console.print(part)
    return " ".join(console.file.getvalue().split())


def with_before(instance, plan):
    today = true_plan(instance, survive=plan.survive).loads
    return replace(plan, loads=tuple(replace(new, before=old.load) for new, old in zip(plan.loads, today, strict=True)))


def page_of(instance, plan, folder):
    planner.write_report(instance, plan, folder / "r.html")
    return data_of(folder / "r.html")


def test_an_overload_with_who_causes_it_and_what_explicit_routes_reach():
    stats = Stats(explicit_peak=0.45, explicit_bound=0.4)
    text = shown(TRIANGLE, replace(true_plan(TRIANGLE), status="infeasible", certificate=Unsteered(), stats=stats))
    assert text.startswith("Infeasible: with nothing steered, 1 link is overloaded, to 120.00%.")
    assert "nothing steered 120.00% Best explicit routes found, one a demand 45.00% Bound on explicit routes 40" in text
    assert "AB A > B 12 10 120.00%" in text
    assert "big A > B 9 75.00% small A > B 3 25.00%" in text
    assert "Next: Steer a few demands" in text


def test_before_and_after_with_the_lists_and_their_limits():
    plan = replace(with_before(TRIANGLE, true_plan(TRIANGLE, [VIA_C])), igp=Igp("segments", 3, 1))
    text = shown(TRIANGLE, plan)
    assert text.startswith("Feasible: steering 1 demand takes the peak from 120.00% to 45.00%.")
    assert "Steered: 1 of 2 demands (at most 1). Longest list: 2 segments (at most 3)." in text
    assert "big A C, link CB" in text
    assert "AB A > B 3 120.00% 30.00%" in text


def test_a_first_waypoint_is_three_changes_against_the_instances_budget():
    instance = replace(TRIANGLE, periods=("day", "dusk", "night"), segment_limits=SegmentLimits(max_changes=(4, None)))
    plan = true_plan(instance, [replace(VIA_C, period="dusk"), replace(VIA_C, period="night")])
    assert "Changes into a period Changes Budget dusk 3 4 Busiest" in shown(instance, plan)


def test_new_metrics_stand_beside_the_old_in_both_directions():
    links = [replace(LINKS[0], metric=1, reverse_metric=7), *LINKS[1:]]
    instance = replace(TRIANGLE, network=replace(NETWORK, links=links))
    text = shown(instance, with_before(instance, true_plan(instance, metrics={"AB": 2})))
    assert "changing 1 metric takes the peak from 120.00% to 60.00%" in text
    assert "Old Old, way back New AB A - B 1 7 2" in text


def test_named_links_are_shown_in_their_worst_failure():
    text = shown(TRIANGLE, true_plan(TRIANGLE, survive=["link"]), links=["AC"])
    assert "Who loads AC (A > C), with AB down:" in text
    assert "Who loads AB" not in text
    assert "Nothing loads AC." in shown(TRIANGLE, true_plan(TRIANGLE), links=["AC"])


def test_no_steering_is_advised_where_no_routing_fits():
    instance = replace(TRIANGLE, demands=[Demand("big", "A", "B", 31)])
    plan = replace(true_plan(instance), status="infeasible", certificate=Metric({"AB": (1, 0), "AC": (1, 0)}))
    text = shown(instance, plan)
    assert text.startswith("Infeasible: no routing fits")
    assert "Next: No steering can make it fit" in text


def test_no_steering_is_advised_at_the_bound():
    instance = Instance(replace(NETWORK, links=LINKS[:1]), [Demand("all", "A", "B", 10)])
    objective = Objective("min-utilization", 1, 1, optimal=True, gap=0.0, proof=Metric({"AB": (1, 0)}))
    assert "next to nothing to win" in shown(instance, replace(true_plan(instance), objective=objective))


def test_many_demands_with_no_path_are_summarized():
    instance = replace(TRIANGLE, demands=[Demand(f"d{at}", "A", "D", 1) for at in range(12)])
    text = shown(instance, replace(true_plan(instance), status="infeasible", certificate=NoRoute("d0")))
    assert text.startswith("Infeasible: demand d0 has no path from A to D.")
    assert "... and 7 more" in text


def test_a_way_back_is_exposed_with_its_own_bandwidth():
    instance = Instance(replace(NETWORK, links=LINKS[:1]), [Demand("d", "A", "B", 5, reverse_bandwidth=2)])
    assert "link AB d, d (back) 7" in shown(instance, true_plan(one_way(instance), survive=["link"]))


def test_the_page_has_the_plans_loads_before_and_after(tmp_path):
    data = page_of(TRIANGLE, with_before(TRIANGLE, true_plan(TRIANGLE, [VIA_C])), tmp_path)
    assert [link[3:] for link in data["links"]] == [[3, 10], [9, 20], [9, 20]]
    assert data["igp"]["before"] == [12, 0, 0]
    assert data["igp"]["waypoints"] == [[0, 2, 1]]
    assert ["AB", "A > B", 3, 10, 120, 30] in rows_of(data, "Links")


def test_the_page_of_a_plan_with_no_loads_says_so_and_has_no_map(tmp_path):
    data = page_of(TRIANGLE, Plan(status="unknown", routes=(VIA_C,)), tmp_path)
    assert any("states no loads" in line for line in data["lines"])
    assert "nodes" not in data
    assert rows_of(data, "Steered demands") == [["big", "A", "C, link CB"]]


@pytest.mark.parametrize("seed", range(6))
def test_the_page_lists_every_load_violation_and_list(seed, tmp_path):
    instance = small_instance(seed)
    plan = true_plan(instance, some_lists(instance, seed), survive=["node"][: seed % 2])
    data = page_of(instance, plan, tmp_path)
    listed = [len(rows_of(data, title)) for title in ("Links", "Broken constraints", "Steered demands")]
    assert listed == [len(plan.loads), len(plan.violations), len(plan.routes)]
    assert rows_of(data, "Links")[0][-1] == pytest.approx(100 * float(plan.objective.value), abs=0.005)
