"""A plan that is written and read again is judged as it was, and a damaged one is refused or gets a note."""

import copy
import json
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

import networkx as nx
import pytest
from msgspec.structs import replace

import planner
from planner import InputError, InputNote, Plan, Route
from planner.formats.excel import workbook
from planner.formats.plans import load_plan, plan_json
from tests.formats.test_stored_plans import PLANS, RELEASE, instance_of, name_of
from tests.oracles import build

# Between them, these have every kind of record.
SAMPLES = [
    RELEASE / f"{name}.json"
    for name in (
        "bipartite-duplex/metric",
        "calendar/classes",
        "changed/replanned",
        "constrained/fit",
        "crowded/tiers-value",
        "growing/headroom",
        "ring/max-scale",
        "star/converters",
    )
]


@pytest.mark.parametrize("file", PLANS, ids=name_of)
def test_a_table_of_a_true_plan_is_valid_and_claims_no_more(file, tmp_path):
    instance, plan = instance_of(file), planner.read_plan(file)
    is_expansion = plan.additions is not None and plan.status == "feasible"
    for ending in ["xlsx"] if is_expansion else ["xlsx", "csv"]:
        planner.write_plan(instance, plan, tmp_path / f"plan.{ending}")
        table = planner.read_plan(tmp_path / f"plan.{ending}")
        assert planner.check(instance, table).errors == ()
        assert table.status == ("feasible" if plan.status == "feasible" else "unknown")
        for field in ("routes", "rejected", "additions", "headroom", "optics", "request", "preempted"):
            assert getattr(table, field) == getattr(plan, field), field
    planner.write_report(instance, table, tmp_path / "page.html")
    assert f'<header class="{table.status}">' in (tmp_path / "page.html").read_text("utf-8")


def test_a_list_of_additions_is_not_taken_for_a_plan(tmp_path):
    file = RELEASE / "growing/modules.json"
    planner.write_plan(instance_of(file), planner.read_plan(file), tmp_path / "buy.csv")
    with pytest.raises(InputError, match="additions without its routes"):
        planner.read_plan(tmp_path / "buy.csv")


def test_a_plan_with_no_rows_keeps_its_context(tmp_path):
    instance = build([("AB", None)])
    planner.write_plan(instance, planner.rwa(instance), tmp_path / "plan.csv")
    assert planner.check(instance, planner.read_plan(tmp_path / "plan.csv")).errors == ()


def test_timed_routes_get_no_sheet_of_loads(tmp_path):
    file = RELEASE / "timed/fit.csv"
    planner.write_plan(instance_of(file), planner.read_plan(file), tmp_path / "plan.xlsx")
    assert list(dict(workbook.sheets((tmp_path / "plan.xlsx").read_bytes(), ""))) == ["Routes"]


@pytest.mark.parametrize("ending", ["csv", "xlsx", "sol", "graphml"])
@pytest.mark.parametrize(
    ("route", "message"), [(Route("other", ("L0",)), "demand 'other'"), (Route("D0", ("other",)), "link 'other'")]
)
def test_a_plan_of_another_instance_is_not_written(tmp_path, ending, route, message):
    with pytest.raises(InputError, match=f"plan and instance differ in {message}"):
        planner.write_plan(
            build([("AB", 1)], [("AB", 1)]), Plan(status="feasible", routes=(route,)), tmp_path / f"p.{ending}"
        )


def test_a_table_has_a_row_for_every_demand(tmp_path):
    with pytest.raises(InputError, match="differ in demand 'D0'"):
        planner.write_plan(build([("AB", 1)], [("AB", 1)]), Plan(status="feasible"), tmp_path / "p.csv")


def test_each_direction_in_graphml_has_an_id_of_its_own(tmp_path):
    links = [planner.Link("L", "A", "B", 5), planner.Link("L'", "B", "A", 7)]
    instance = planner.Instance(replace(build([("AB", 1)], [], "duplex").network, links=links))
    planner.write_plan(instance, Plan(status="feasible"), tmp_path / "p.graphml")
    edges = nx.read_graphml(tmp_path / "p.graphml").edges(keys=True, data="capacity")
    assert sorted(edges) == [("A", "B", "L", 5), ("A", "B", "L'''", 7), ("B", "A", "L'", 7), ("B", "A", "L''", 5)]


def test_names_that_look_like_numbers_outlast_a_workbook(tmp_path):
    links = [planner.Link("1.0", "1.10", "1.1", 5, srlgs=["2.50"], groups=["3.0"])]
    network = planner.Network([planner.Node("1.10"), planner.Node("1.1")], links)
    instance = planner.Instance(network, [planner.Demand("d", "1.10", "1.1", 1, via=["1.10"], avoid_links=["1.0"])])
    again = planner.read(*planner.write(instance, tmp_path / "x.xlsx"))
    assert (again.links, again.demands) == (instance.links, instance.demands)


def places(value, path=()):
    """The path of each value within a JSON value, and that value. Only the first entry of a list is visited."""
    yield path, value
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value[:1])):
            yield from places(value[key], (*path, key))


def changed(document, path, value):
    """The text of `document` with `value`, which is JSON text, at `path`."""
    parent = document = copy.deepcopy(document)
    for key in path[:-1]:
        parent = parent[key]
    parent[path[-1]] = "@"
    return json.dumps(document).replace('"@"', value)


@pytest.mark.parametrize("file", SAMPLES, ids=name_of)
def test_an_unknown_field_is_never_dropped_in_silence(file, save):
    document = json.loads(file.read_text())
    records = [path for path, value in places(document) if isinstance(value, dict) and path[-1:] != ("lengths",)]
    assert len(records) >= 4
    for path in records:
        save("p.json", changed(document, (*path, "colour"), "1"))
        # The suite turns notes into exceptions.
        with pytest.raises((InputError, InputNote), match=r"p\.json:1: .*colour"):
            planner.read_plan("p.json")


def test_a_misspelt_field_gets_one_note_with_its_line(save):
    text = '{"status": "unknown",\n"rejected": [\n{"demand": "a", "reasn": ""},\n{"demand": "b", "reasn": ""}]}'
    with pytest.warns(InputNote) as notes:
        assert len(planner.read_plan(save("p", text)).rejected) == 2
    assert [str(note.message) for note in notes] == [
        "p:3: field 'rejected.reasn' is not used, and not checked. Did you mean 'reason'?"
    ]


def damaged_plans(values):
    """The text of a sample with one of `values` in the place of one field, for each field that some sample has."""
    visited = {()}
    for file in SAMPLES:
        document = json.loads(file.read_text())
        for path, _ in places(document):
            if path not in visited:
                visited.add(path)
                yield from (changed(document, path, value) for value in values)


@pytest.mark.parametrize("value", ["NaN", "-Infinity", "1e999999", "9" * 500, '"\\ud800"'], ids=range(5))
def test_a_value_that_no_field_can_hold_is_refused_anywhere(save, value):
    texts = list(damaged_plans([value]))
    assert len(texts) > 100
    for text in texts:
        with pytest.raises(InputError, match=r"p\.json:1: "):
            planner.read_plan(save("p.json", text))


def test_any_other_value_is_refused_or_can_be_written_again(save):
    plans = []
    for text in damaged_plans(["null", "true", "-1", "0.5", "1e-999999", '"sNaN"', "[]", "[[]]", "{}"]):
        with suppress(InputError):
            plans.append(load_plan(save("p.json", text), str))
    assert len(plans) > 100
    for plan in plans:
        assert load_plan(save("p.json", plan_json(plan)), str) == plan


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("demand,status,links,Links\na,placed,L1,L2", "p:1: column 'Links' is given twice"),
        ("demand,status,links\n,placed,L1", "p:2: the demand is empty"),
        ("demand,status,links,start\na,placed,L1,1.5", "p:2: start is '1.5'"),
        ('demand,status,links,rates\na,placed,L1,"1,500"', "p:2: a rate is '1,500', which can be read in two ways"),
        ("demand,status,links,context\na,placed,L1,none", "p:2: the context is 'none'"),
        ('demand,status,links,context\na,placed,L1,"{""horizon"":""x""}"', "p:2: Expected `int"),
        ('demand,status,links,context\na,placed,L1,"{""routes"":[]}"', "p:2: the context has routes"),
        ('demand,status,links,context\na,placed,L1,{}\nb,placed,L1,"{""horizon"":1}"', "p:3: the context differs"),
        ("?SNDlib native format; type: solution; version: 1.0", "not read as plans"),
    ],
)
def test_a_bad_table_is_refused_by_line(save, text, message):
    with pytest.raises(InputError, match=message):
        planner.read_plan(save("p", text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("demand,status,links,wavelenght\na,placed,L1,3", "p:1: column 'wavelenght' is not used. Did you mean"),
        ("demand,status,links\na,placed,L1,L2", "p:2: column 4 has no heading, so 'L2' is not used"),
        ("demand,status,links\na,rejected,L1", "p:2: demand 'a' is rejected, so its route is not used"),
        ('demand,status,links,context\na,placed,L1,"{""optic"":{}}"', "p:2: field 'optic' is not used"),
    ],
)
def test_a_cell_that_is_not_used_gets_a_note(save, text, message):
    with pytest.warns(InputNote, match=message):
        planner.read_plan(save("p", text))


def test_a_guessed_encoding_gets_a_note(save):
    with pytest.warns(InputNote, match=r"p:2: not UTF-8, so read as Windows-1252.*save it as UTF-8"):
        plan = planner.read_plan(save("p", "demand,status,links\nZürich,placed,L1".encode("cp1252")))
    assert plan.routes[0].demand == "Zürich"


def test_a_table_as_a_spreadsheet_saves_it(save):
    text = "Demand;Status;Links;Backup Links;Start;Rates;;\r\na;Placed;L1 > L2;L3;2,0;2,5 1;;\r\n"
    (route,) = planner.read_plan(save("p.csv", text)).routes
    assert (route.links, route.backup.links, route.start, route.rates) == (
        ("L1", "L2"),
        ("L3",),
        2,
        (Decimal("2.5"), 1),
    )


def test_sheets_are_found_by_name_and_others_get_a_note(save):
    sheets = {"Notes": b"to do\nask", "Routes": b"demand,status,links\na,placed,L1"}
    save("p.xlsx", workbook.write(sheets | {"Additions": b"link,added,cost,modules\nL1,8,3,2 x 4"}))
    with pytest.warns(InputNote, match=r"p.xlsx\[Notes\]: the sheet is not used"):
        (addition,) = planner.read_plan("p.xlsx").additions
    assert (addition.link, addition.capacity, addition.cost, addition.modules[0].count) == ("L1", 8, 3, 2)
    Path("p.xlsx").write_bytes(workbook.write(sheets | {"Additions": b"link,added,cost,modules\nL1,8,3,two"}))
    with pytest.raises(InputError, match=r"p.xlsx\[Additions\]:2: modules holds 'two'"):
        planner.read_plan("p.xlsx")
