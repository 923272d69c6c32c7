"""The instances and the solutions of the ROADEF/EURO Challenge 2026."""

import json
from decimal import Decimal
from itertools import permutations
from pathlib import Path

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

import planner
from planner import InputError, Plan, Route
from planner.cli.main import main
from planner.formats.grouping import group_files
from planner.problem.igp import Igp, SegmentLimits
from planner.problem.plan import Addition
from planner.problem.routes import Segment
from tests.formats.reading import fields, read_with_notes, refusal

# The numbers of the nodes are neither their positions nor in their names.
FILES = {
    "x-net.json": """{"directed": true, "multigraph": false,
"nodes": [{"name": "v0", "id": 2}, {"name": "v1", "id": 0}, {"name": "v2", "id": 1}],
"links": [
 {"id": 7, "from": 2, "to": 0, "metric": 0.37426087260246277, "capacity": 10},
 {"id": 5, "from": 2, "to": 1, "metric": 1, "capacity": 10},
 {"id": 6, "from": 1, "to": 0, "metric": 1, "capacity": 10}]}""",
    "x-tm.json": """{"num_time_slots": 3, "demands": [
 {"v": [1, 1, 1], "s": 1, "t": 0},
 {"v": [0.1, 0.0, 8], "s": 2, "t": 0}]}""",
    "x-scenario.json": """{"max_segments": 4,
"budget": [{"t": 2, "value": 3}],
"interventions": [{"t": 1, "links": [7]}, {"t": 2, "links": [7.0]}]}""",
}
DETOUR = (Segment(node="v2"), Segment(node="v1"))
PLAN = Plan(status="unknown", igp=Igp(optimize="segments"), routes=(Route("1", (), segments=DETOUR, period="2"),))


@pytest.fixture
def files(save):
    return [save(name, text) for name, text in FILES.items()]


def test_the_three_files_are_one_instance_in_any_order(files):
    instance, notes = read_with_notes(*files)
    assert (instance.link_model, instance.periods) == ("directed", ("0", "1", "2"))
    assert fields(instance.links, "id", "source", "target", "metric", "down") == [
        ("7", "v0", "v1", Decimal("0.37426087260246277"), ("1", "2")),
        ("5", "v0", "v2", 1, ()),
        ("6", "v2", "v1", 1, ()),
    ]
    assert fields(instance.demands, "id", "source", "bandwidths") == [
        ("0", "v2", (1, 1, 1)),
        ("1", "v0", (Decimal("0.1"), 0, 8)),
    ]
    assert instance.segment_limits == SegmentLimits(4, (None, 3), node_segments_only=True)
    assert "x-scenario.json:2: these periods have no budget, and so no limit: '1'" in notes
    assert all(read_with_notes(*order)[0] == instance for order in permutations(files))


def test_only_the_scenario_may_be_missing(files):
    network, traffic, scenario = files
    assert planner.read(network, traffic).segment_limits is None
    assert len(planner.read(network).links) == 3
    assert "Pass the -net.json file too" in refusal(traffic)
    assert "Pass the -net.json and -tm.json files too" in refusal(network, scenario)
    assert "Pass one scenario" in refusal(*files, scenario)


def test_the_files_of_several_instances_are_told_apart(files, save):
    others = [save(name.replace("x", "y"), text) for name, text in FILES.items()]
    groups = group_files(sorted(files + others))
    assert sorted(map(sorted, groups.values())) == [sorted(files), sorted(others)]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("x-net.json", '"from": 1,', '"from": 9,', "6: no node has the id '9'"),
        ("x-net.json", '"id": 0}', '"id": 2}', "2: node id '2' is used twice"),
        ("x-net.json", '"id": 5, ', "", "5: the entry lacks 'id'"),
        ("x-net.json", '"id": 5', '"id": 7', "5: link id '7' is used twice"),
        ("x-net.json", "true", "false", "1: the links of a ROADEF network are directed"),
        ("x-tm.json", "[1, 1, 1]", "[1, 1]", "2: demand '0' has 2 bandwidths for 3 periods"),
        ("x-tm.json", "[1, 1, 1]", "1", "2: v is '1', which is not a list"),
        ("x-tm.json", '"demands"', '"traffic"', "1: there is no list of demands"),
        ("x-scenario.json", ": 4", ": 0", "1: max_segments is 0"),
        ("x-scenario.json", '"t": 1', '"t": 3', "3: period t is 3, but the traffic has only 3"),
        ("x-scenario.json", "[7.0]", "[8]", "3: no link has the id '8'"),
        ("x-scenario.json", "3}]", '3}, {"t": 2, "value": 1}]', "2: period 2 has a budget already"),
        ("x-scenario.json", "3}]", "3}, 5]", "2: the entry is '5'"),
    ],
)
def test_a_fault_has_its_file_and_line(files, save, name, old, new, message):
    save(name, FILES[name].replace(old, new))
    assert f"{name}:{message}" in refusal(*files)


@pytest.mark.filterwarnings("ignore::planner.InputNote")
@pytest.mark.parametrize("converted", ["y.json", "y.csv"])
def test_a_solution_has_positions_and_the_numbers_of_the_files(files, converted):
    instance = planner.read(*planner.write(planner.read(*files), converted))
    planner.write_plan(instance, PLAN, "x-srpaths.json")
    assert json.loads(Path("x-srpaths.json").read_text()) == {"srpaths": [{"d": 1, "t": 2, "w": [1]}]}
    assert planner.read_plan("x-srpaths.json", instance) == PLAN


def test_a_list_for_all_periods_has_an_entry_for_each(files):
    plan = replace(PLAN, routes=(Route("1", (), segments=DETOUR),))
    planner.write_plan(read_with_notes(*files)[0], plan, "x-srpaths.json")
    assert [entry["t"] for entry in json.loads(Path("x-srpaths.json").read_text())["srpaths"]] == [0, 1, 2]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"routes": (Route("1", (), segments=(Segment(link="7"),)),)}, "adjacency segment of demand '1'"),
        ({"metrics": {"7": 5}}, "changed metrics"),
        ({"additions": (Addition("7", 1, 1),)}, "capacity that is bought"),
        ({"igp": None, "routes": (Route("1", ("7",)),)}, "no explicit routes"),
        ({"routes": (Route("1 (back)", (), segments=DETOUR),)}, "not one whole demand"),
        ({"routes": (Route("1", (), segments=DETOUR, period="9"),)}, "differ in period '9'"),
    ],
)
def test_what_a_solution_cannot_hold_is_refused(files, changes, message):
    with pytest.raises(InputError, match=message):
        planner.write_plan(read_with_notes(*files)[0], replace(PLAN, **changes), "x-srpaths.json")
    assert not Path("x-srpaths.json").exists()


def test_a_solution_is_read_only_with_its_instance(files, save):
    instance, _ = read_with_notes(*files)
    entries = ['{"d": 0, "t": 0, "w": []}', '{"d": 2, "t": 0, "w": []}', '{"d": 0, "t": 0, "w": [2]}']
    solution = save("s.json", '{"srpaths": [\n' + ",\n".join(entries) + "]}")
    with pytest.raises(InputError, match=r"(?s)s.json:3: demand d is 2.*s.json:4: demand 0 has an entry"):
        planner.read_plan(solution, instance)
    with pytest.raises(InputError, match="with its instance"):
        planner.read_plan(solution)
    assert "Pass it with --plan" in refusal(*files, solution)


def test_check_holds_a_solution_to_the_scenario(files, save):
    arguments = ["check", *files, "--plan", save("x-srpaths.json", '{"srpaths": [{"d": 1, "t": 2, "w": [1]}]}')]
    assert CliRunner().invoke(main, arguments).exit_code == 0
    save("x-scenario.json", FILES["x-scenario.json"].replace('"value": 3', '"value": 2'))
    assert CliRunner().invoke(main, arguments).exit_code == 3


def test_the_published_instances_are_read_whole(data):
    files = [data / "roadef" / f"setA-05-{part}.json" for part in ("net", "tm", "scenario")]
    network, traffic, scenario = (json.loads(file.read_text(), parse_float=Decimal) for file in files)
    instance = planner.read(*files)
    assert fields(instance.links, "metric", "capacity") == [
        (one["metric"], one["capacity"]) for one in network["links"]
    ]
    assert [list(demand.bandwidths) for demand in instance.demands] == [one["v"] for one in traffic["demands"]]
    assert [int(link.id) for link in instance.links if link.down] == scenario["interventions"][0]["links"]
