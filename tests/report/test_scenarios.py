"""What the reports say of plans for failures and periods. The plans are written out, so the figures are known."""

from msgspec.structs import replace

import planner
from planner import Demand, Plan, Route
from planner.problem.plan import Addition, Backup, Exposure, Objective, Recovery, Stats
from planner.report.expansion import show_expansion
from planner.report.plan_page import plan_page
from planner.report.summary import show_diagnosis
from tests.oracles import build

SPUR = replace(
    build([("AB", 9), ("BC", 9), ("CA", 9), ("CD", 9)]),
    periods=["day", "night", "dawn"],
    demands=[Demand("f", "A", "D", bandwidths=[8, 1, 1]), Demand("g", "A", "B", priority=-1, bandwidths=[1, 8, 1])],
)
RESTORED = Plan(
    status="feasible",
    routes=(Route("f", ("L2", "L3")), Route("g", ("L0",))),
    survive=("link", "node"),
    recovery=(Recovery("link", "L2", (Route("f", ("L0", "L1", "L3")),)),),
    exposed=(Exposure("f", "link", "L3"), *(Exposure("f", "node", node) for node in "ACD")),
    stats=Stats(seconds=1, periods=2),
)


def page_of(instance, plan):
    assert planner.check(instance, plan).errors == ()
    page = plan_page(instance, plan)
    return " ".join(page["lines"]), {table["title"]: table["rows"] for table in page["tables"]}


def test_a_feasible_plan_names_its_single_points_of_failure_and_only_counts_the_ends():
    text, tables = page_of(SPUR, RESTORED)
    assert "1 demand is exposed to 2 single points of failure" in text
    assert "Exposed at a node of their own, as in any plan: 1 demand." in text
    assert tables["Single points of failure"] == [["link L3", "f", 8], ["node C", "f", 8]]
    for report, plan in ((show_diagnosis, RESTORED), (show_expansion, replace(RESTORED, additions=()))):
        _, second, *_ = report(SPUR, plan, link_model_is_assumed=False, check_command=None)
        assert second.plain.startswith("1 demand is exposed")


def test_the_report_says_what_the_plan_holds_under_and_where_each_link_is_fullest():
    text, tables = page_of(SPUR, RESTORED)
    assert "the failure of any one link or node, with 1 new route in 1 failure." in text
    assert "Not restored: 1 best-effort demand, of a priority below 0." in text
    assert "3 periods, of which 1 is dominated" in text
    assert "hold 33 in all, against 40 with the same routes sized for each demand's own peak" in text
    assert tables["Worst utilization"][0] == ["L0", "A - B", "link L2", "day", 9, 9]


def test_an_expansion_says_what_periods_save_in_cost():
    wide = replace(SPUR, network=build([("AB", 6), ("BC", 9), ("CA", 9), ("CD", 9)]).network)
    bought = {"additions": (Addition("L0", 3, 3),), "objective": Objective("min-expansion", 3)}
    text, _ = page_of(wide, replace(RESTORED, **bought, stats=Stats(cost_at_peaks=10)))
    assert "for each demand's own peak costs 10, so that saves 70.0%." in text


def test_sharing_is_held_against_the_same_backups_dedicated():
    routes = tuple(Route(f"D{at}", (f"L{at}",), backup=Backup(("L2",))) for at in range(2))
    plan = Plan(status="feasible", routes=routes, protect="link", shared=True, stats=Stats(seconds=1))
    text, _ = page_of(build([("AB", 5)] * 3, [("AB", 5), ("AB", 5)]), plan)
    assert "hold 15 in all, against 20 with the same backups dedicated, so that saves 25.0%." in text
