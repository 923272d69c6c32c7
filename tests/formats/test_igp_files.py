"""The fields of IGP routing, in the files of instances and of plans."""

import csv
import json
from decimal import Decimal

import networkx as nx
import pytest
from msgspec.structs import replace

import planner
from planner import Demand, InputError, InputNote, Instance, Link, Network, Node, Plan, Route
from planner.formats.excel import workbook
from planner.problem.igp import Igp, LinkLoad, SegmentLimits, Share, Violation
from planner.problem.plan import Addition, Rejection, Unsteered
from planner.problem.routes import Exposure, Segment
from tests.formats.reading import fields, read_with_notes, refusal

LINKS = [
    Link("007", "A", "B", 10, metric=1, reverse_metric=5, attributes={"Segments": "2"}),
    Link("AC", "A", "link:C", 10, cost=2),
    Link("CB", "link:C", "B", 10, down=["08:00"]),
]
INSTANCE = Instance(
    Network([Node("A"), Node("B"), Node("link:C")], LINKS),
    [Demand("=d", "A", "B", bandwidths=[3, 6], attributes={"Period": "Q1"}), Demand("e", "B", "A", 1, parts=2)],
    name="triangle",
    periods=["08:00", "night"],
    segment_limits=SegmentLimits(3, (4,)),
)
DETOUR = (Segment(node="link:C"), Segment(link="CB"))
LOADS = (
    LinkLoad("007", "A", "B", 3, Decimal("0.3"), "08:00", before=3),
    LinkLoad("CB", "link:C", "B", 0, 0, "08:00", before=0),
    LinkLoad("007", "A", "B", 4, Decimal("0.4"), "night", "link:AC", before=6, largest=(Share("=d", 4),)),
)
STEERED = Plan(
    status="feasible",
    igp=Igp("segments", max_segments=2),
    routes=(Route("=d", (), segments=DETOUR, period="night"), Route("e (part 2)", (), segments=(Segment(node="A"),))),
    loads=LOADS,
    headroom=Decimal("0.9"),
    survive=("link",),
)
REMETRICED = Plan(status="unknown", igp=Igp("metrics", max_changes=1), metrics={"007": 9}, loads=LOADS, down=("AC",))
UNSTEERED = Plan(
    status="infeasible",
    igp=Igp(),
    certificate=Unsteered(),
    loads=LOADS,
    rejected=(Rejection("=d", "it has no path"),),
    violations=(Violation("e (part 1)", "max_hops", "night"),),
    exposed=(Exposure("e (part 2)", "node", "A"),),
)


def sheets_of(plan, file):
    planner.write_plan(INSTANCE, plan, file)
    return {title: list(csv.DictReader(text.splitlines())) for title, text in workbook.sheets(file.read_bytes(), "")}


def cells(rows, *columns):
    return [tuple(row[column] for column in columns) for row in rows]


def test_an_instance_keeps_its_limits_and_its_metrics(tmp_path):
    assert planner.read(*planner.write(INSTANCE, tmp_path / "x.json")) == INSTANCE
    assert Instance.from_networkx(INSTANCE.to_networkx()) == INSTANCE
    with pytest.warns(InputNote, match="no place for segment_limits"):
        files = planner.write(INSTANCE, tmp_path / "x.csv")
    assert read_with_notes(*files)[0].links == INSTANCE.links


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        (3, "segment_limits is '3'"),
        ({"max_segment": 3}, "segment_limits has no field 'max_segment'. Did you mean 'max_segments'"),
        ({"max_segments": 256}, "max_segments is 256"),
        ({"max_changes": 3}, "max_changes is '3', which is not a list"),
        ({"max_changes": [-1]}, "max_changes is '-1'"),
        ({"max_changes": [1, 2]}, "max_changes has 2 budgets for 2 periods"),
    ],
)
def test_bad_limits_are_refused(save, limits, message):
    text = f'{{"periods": ["a", "b"], "links": [],\n"segment_limits": {json.dumps(limits)}}}'
    assert f"x.json:2: {message}" in refusal(save("x.json", text))
    with pytest.raises(InputError, match=message):
        replace(INSTANCE, segment_limits=limits)


def test_limits_may_stand_beside_tables(save):
    limits = save("limits.json", '{"segment_limits": {"max_segments": 2, "max_changes": [1]}}')
    instance, notes = read_with_notes(save("links.csv", "source,target,capacity\nA,B,1"), limits)
    assert instance.segment_limits == SegmentLimits(2)
    assert "budgets of changes in segment_limits are left out" in notes


def test_a_table_may_give_a_metric_each_way(save):
    table = save("links.csv", "A End,Z End,Capacity,Metric A-Z,Metric Z-A\nA,B,1,10,20")
    assert fields(planner.read(table).links, "metric", "reverse_metric") == [(10, 20)]
    assert "links.csv:2: the reverse_metric of 1 link is not used" in read_with_notes(table, link_model="directed")[1]


def test_the_way_back_of_an_edge_has_the_reverse_metric(save):
    edges = [{"source": "A", "target": "B", "metric": 1, "reverse_metric": 2, "directed": False}]
    edges.append({"source": "A", "target": "B", "metric": 3})
    mixed = save("x.json", json.dumps({"directed": True, "nodes": [{"id": "A"}, {"id": "B"}], "links": edges}))
    links = read_with_notes(mixed)[0].links
    assert fields(links, "source", "metric", "reverse_metric") == [("A", 1, None), ("B", 2, None), ("A", 3, None)]
    for kind, message in ((nx.Graph, "may turn an edge round"), (nx.DiGraph, "since links are directed")):
        with pytest.warns(InputNote, match=message):
            Instance.from_networkx(kind([("A", "B", {"reverse_metric": 2})]))


@pytest.mark.parametrize("plan", [STEERED, REMETRICED, UNSTEERED])
def test_json_holds_all_of_a_plan(tmp_path, plan):
    planner.write_plan(INSTANCE, plan, tmp_path / "plan.json")
    assert planner.read_plan(tmp_path / "plan.json") == plan


def test_a_route_with_segments_needs_no_links(save):
    routes = [{"demand": "d", "segments": [{"node": "link:C"}, {"link": "CB"}]}]
    plan = planner.read_plan(save("plan.json", json.dumps({"status": "unknown", "routes": routes})))
    assert plan.routes == (Route("d", (), segments=DETOUR),)


@pytest.mark.filterwarnings("ignore::planner.InputNote")
@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_tables_give_back_the_lists_the_metrics_and_the_terms(tmp_path, name):
    both = Plan(status="unknown", routes=STEERED.routes, metrics={"AC": 3})
    for plan in (STEERED, REMETRICED, replace(STEERED, routes=()), both):
        planner.write_plan(INSTANCE, plan, tmp_path / name)
        assert planner.read_plan(tmp_path / name) == replace(plan, loads=())
    planner.write_plan(INSTANCE, UNSTEERED, tmp_path / name)
    with pytest.warns(InputNote, match="the loads are not read"):
        assert planner.read_plan(tmp_path / name) == Plan(status="unknown", igp=Igp())


def test_a_workbook_shows_before_and_after(tmp_path):
    sheets = sheets_of(REMETRICED, tmp_path / "plan.xlsx")
    assert cells(sheets["Links"], "link", "period", "metric", "load", "load_before", "worst_failure", "down") == [
        ("007", "08:00", "9", "3", "3", "", ""),
        ("CB", "08:00", "1", "0", "0", "", "yes"),
        ("007", "night", "9", "4", "6", "link:AC", ""),
    ]
    assert cells(sheets["Metrics"], "link", "old_metric", "old_reverse_metric", "new_metric") == [
        ("007", "1", "5", "9")
    ]
    assert cells(sheets["Shares"], "link", "period", "demand", "load") == [("007", "night", "=d", "4")]


@pytest.mark.filterwarnings("ignore::planner.InputNote")
def test_a_workbook_has_what_is_bought_and_what_is_not_served(tmp_path):
    plan = replace(UNSTEERED, additions=(Addition("007", 5, 5),))
    sheets = sheets_of(plan, tmp_path / "plan.xlsx")
    assert cells(sheets["Links"], "capacity") == [("15",), ("10",), ("15",)]
    assert cells(sheets["Unserved"], "status", "failure") == [("rejected", ""), ("violated", ""), ("exposed", "node:A")]
    assert planner.read_plan(tmp_path / "plan.xlsx").additions == plan.additions


def test_a_table_that_has_lost_its_context_gets_a_note(save):
    with pytest.warns(InputNote, match="plan.csv: no row has the context"):
        assert planner.read_plan(save("plan.csv", "link,new_metric,context\nAC,4,")).metrics == {"AC": 4}


def test_an_id_that_a_spreadsheet_has_retyped_is_restored(tmp_path):
    file = tmp_path / "plan.csv"
    planner.write_plan(INSTANCE, REMETRICED, file)
    file.write_text(file.read_text().replace("\n007,", "\n7,"))
    assert "\n7," in file.read_text()
    assert planner.read_plan(file).metrics == {"007": 9}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("demand,segments\nd,", "2: demand 'd' has no segments"),
        ("demand,segments\n,B", "2: the demand is empty"),
        ("link,new_metric\nAC,", "2: link 'AC' has no new_metric"),
        ("link,new_metric\n,1", "2: the link is empty"),
        ("link,new_metric\nAC,1.5", "2: new_metric is '1.5'"),
        ("link,new_metric\nAC,1\nAC,2", "3: link 'AC' has a row already"),
    ],
)
def test_a_spoilt_row_is_refused(save, text, message):
    with pytest.raises(InputError, match=f"plan.csv:{message}"):
        planner.read_plan(save("plan.csv", text))


def test_graphml_has_the_worst_load_and_sndlib_refuses(tmp_path):
    planner.write_plan(INSTANCE, STEERED, tmp_path / "plan.graphml")
    edge = nx.read_graphml(tmp_path / "plan.graphml").edges["A", "B"]
    assert (edge["load"], edge["worst_period"], edge["worst_failure"]) == (4, "night", "link:AC")
    for name, message in (("plan.graphml", "states none"), ("plan.sol", "holds explicit routes")):
        with pytest.raises(InputError, match=message):
            planner.write_plan(INSTANCE, replace(STEERED, loads=()), tmp_path / name)
