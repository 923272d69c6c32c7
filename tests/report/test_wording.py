"""What the reports say of plans that are built by hand, and that the checker confirms."""

from decimal import Decimal
from pathlib import Path

import pytest
from msgspec.structs import replace

from planner import Demand, Plan, Route, check
from planner.checking.objectives import OBJECTIVES
from planner.problem.plan import Bottleneck, Cut, Forced, Metric, Objective, Stats
from planner.report.objective import WORDINGS
from planner.report.plan_page import sentences
from planner.report.summary import show_diagnosis, summarize
from tests.checking.test_forgeries import LATE, TOO_LATE
from tests.checking.test_route_search import FAST_AND_SLOW, FORCED, SHORT
from tests.oracles import build, with_demands, with_links

PROOF = Plan(status="infeasible", certificate=Metric({"L0": 1}, constrained=True))


def text_of(instance, plan, report=show_diagnosis):
    assert check(instance, plan).errors == ()
    plan = replace(plan, stats=Stats(seconds=0))
    return "\n".join(sentences(report(instance, plan, link_model_is_assumed=False, check_command=None)))


@pytest.mark.parametrize("report", [show_diagnosis, summarize])
def test_forced_demands_get_both_remedies_as_the_docs_show(report):
    forced = (FORCED[0], Forced("g", 1, "max_delay", Decimal("7.5")))
    text = text_of(FAST_AND_SLOW, replace(PROOF, bottlenecks=(replace(SHORT, forced=forced),)), report)
    page = (Path(__file__).parents[2] / "docs/commands.md").read_text()
    shown = page[page.index("Bottleneck 1: link L0") :].partition("\n```")[0]
    assert "\n".join(map(str.strip, shown.splitlines())) in text
    assert "The routes that keep the demands' own constraints lead more over some links than those hold." in text


def test_each_kind_of_constraint_has_its_remedy():
    instance = with_demands(
        with_links(build([("AB", 1), ("AC", 9), ("CB", 9)]), L1={"delay": 5}),
        Demand("slow", "A", "B", 1, max_delay=4),
        Demand("slower", "A", "B", 1, max_delay=2),
        Demand("short", "A", "B", 1, max_hops=1),
        Demand("shy", "A", "B", 1, avoid_nodes=["C"]),
        Demand("both", "A", "B", 1, max_hops=1, max_delay=1),
        Demand("stays", "A", "B", 1, max_hops=1),
    )
    forced = (
        Forced("slow", 1, "max_delay", 5),
        Forced("slower", 1, "max_delay", 5),
        Forced("short", 1, "max_hops", 2),
        Forced("shy", 1, "avoid_nodes"),
        Forced("both"),
        Forced("stays", 1, "max_hops", 2),
    )
    give_up = tuple(entry.demand for entry in forced[:5])
    text = text_of(instance, replace(PROOF, bottlenecks=(Bottleneck((), ("L0",), 6, 1, (), give_up, forced),)))
    assert "By max_hops: short (1), stays (1).\nBy avoid_nodes: shy (1).\nBy no single constraint: both (1)." in text
    assert (
        "Either add at least 5 there, or take 5 demands off the link:\n"
        "Allow up to 3 ms more delay for slower (from 2 to 5 ms), slow (from 4 to 5 ms).\n"
        "Allow 1 more hop for short (from 1 to 2).\n"
        "Drop the avoid_nodes of shy (1).\n"
        "Give up both (1).\n"
    ) in text


def test_a_duplex_link_is_short_in_one_direction():
    assert "Bottleneck 1: links L0 from A, L1 from B, holding 16" in text_of(LATE, TOO_LATE)


def test_under_a_headroom_more_must_be_added_than_is_missing():
    bottleneck = replace(SHORT, capacity=8, give_up=())
    text = text_of(FAST_AND_SLOW, replace(PROOF, headroom=Decimal("0.8"), bottlenecks=(bottleneck,)))
    assert "holding 8 at 80% utilization" in text
    assert "Add at least 5 there." in text


def test_a_backup_is_listed_with_the_bandwidth_of_its_demand():
    instance = with_demands(build([("AB", 3), ("AB", 2)]), Demand("f", "A", "B", 3, protection="link"))
    bottleneck = Bottleneck(("A",), ("L0", "L1"), 6, 5, ("f", "f (backup)"), ("f (backup)",))
    plan = Plan(status="infeasible", certificate=Cut(("A",), 6, 5), bottlenecks=(bottleneck,))
    assert "Largest across: f (3), f (backup) (3)." in text_of(instance, plan)


@pytest.mark.parametrize(
    ("sizes", "fields", "is_pointed_to"),
    [
        ((10, 3), {}, True),
        ((10, 9), {}, False),
        ((7, 1), {}, False),
        ((10, 3), {"objective": Objective("min-cost")}, False),
        ((9, 1), {"headroom": Decimal("0.9")}, False),
    ],
)
def test_a_lopsided_fit_points_to_the_balanced_plan(sizes, fields, is_pointed_to):
    instance = build([("AB", 10), ("AB", 10)], [("AB", size) for size in sizes])
    plan = Plan(status="feasible", objective=Objective("fit"), routes=(Route("D0", ("L0",)), Route("D1", ("L1",))))
    text = text_of(instance, replace(plan, **fields), summarize)
    assert ("--objective min-utilization, or set a limit with --max-utilization" in text) == is_pointed_to
    assert ("100.0% full, but the network only 65.0%" in text) == is_pointed_to


def test_every_objective_that_the_checker_knows_has_a_wording():
    assert OBJECTIVES.keys() <= WORDINGS.keys()
