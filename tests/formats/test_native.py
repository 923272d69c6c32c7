import json
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

import planner
from planner import Demand, InputError, InputNote, Instance, Link, Network, Node
from tests.oracles import LINK_MODELS

STORED = Path(__file__).parent / "stored"
TINY = """{"format": "rain-planner/1", "name": "tiny",
 "nodes": [{"id": "A"}, {"id": "B"}],
 "links": [
  {"id": "L1", "source": "A", "target": "B", "capacity": 100}],
 "demands": [
  {"id": "D1", "source": "A", "target": "B", "bandwidth": 2.5},
  {"id": "D2", "source": "B", "target": "A", "bandwidth": 1}]}"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2.5}", "2.5", "x.json:7: not valid JSON"),
        (": 1}", ': "one"}', "x.json:7: bandwidth is 'one'"),
        (": 1}", ": NaN}", "x.json:7: bandwidth is 'nan'"),
        (": 1}", ": 1e99999999999999999999}", "x.json:7: bandwidth is"),
        (', "bandwidth": 1', "", "x.json:7: demand 'D2' has no bandwidth"),
        (": 1}", ': 1, "bandwidth": 2}', "x.json:7: 'bandwidth' is given twice"),
        ('"D2"', '"D1"', "x.json:7: demand id 'D1' is used twice"),
        ('"D2"', '"\\ud800"', "x.json:7: id is .* not valid Unicode"),
        ('"B", "capacity"', '"C", "capacity"', "x.json:4: link 'L1' ends at unknown node 'C'"),
        ('{"id": "B"}', "7", "x.json:2: nodes holds '7'"),
        ("planner/1", "planner/2", "x.json:1: format is 'rain-planner/2'"),
        ("planner/1", "planner-plan/1", "This is a plan"),
        ('"name"', '"link_model"', "x.json:1: link_model is 'tiny'"),
        ('"tiny"', "[" * 65 + "]" * 65, "limit of 64 levels"),
        pytest.param('"tiny"', "[" * 100_000, "limit of 64 levels", id="too deep to parse"),
    ],
)
def test_bad_files_are_refused_by_line(save, old, new, message):
    with pytest.raises(InputError, match=message):
        planner.read(save("x.json", TINY.replace(old, new)))


def test_a_misspelt_field_gets_a_note(save):
    with pytest.warns(InputNote, match="x.json:7: field 'maxhops' of demands is not used. Did you mean 'max_hops'"):
        planner.read(save("x.json", TINY.replace(": 1}", ': 1, "maxhops": 2}')))


def test_a_network_in_json_takes_demands_from_csv(save):
    instance = planner.read(save("x.json", TINY), save("more.csv", "source,target,bandwidth\nA,B,3"))
    assert [(demand.id, demand.bandwidth) for demand in instance.demands] == [("D1", 2.5), ("D2", 1), ("D3", 3)]


def test_a_stored_instance_opens_whole(tmp_path):
    instance = planner.read(STORED / "instance-1.json")
    planner.write(instance, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads((STORED / "instance-1.json").read_text())
    with pytest.warns(InputNote, match="no place for the horizon"):
        files = planner.write(instance, tmp_path / "again.csv")
    again = planner.read(*files)
    assert (again.network, again.demands, again.unit) == (instance.network, instance.demands, instance.unit)


names = st.text("ab =+-@'\",;\t\n\\>|é#0.", min_size=1, max_size=5).filter(lambda name: name == name.strip())
amounts = st.decimals(0, 10**30, places=25) | st.integers(0, 10**6) | st.just(Decimal("1.234"))


@st.composite
def instances(draw):
    nodes = draw(st.lists(names, min_size=2, max_size=4, unique_by=str.casefold))

    def rows(kind):
        ids = draw(st.lists(names, min_size=1, max_size=4, unique=True))
        return [kind(name, *draw(st.permutations(nodes))[:2], draw(amounts)) for name in ids]

    return Instance(Network(map(Node, nodes), rows(Link), draw(st.sampled_from(LINK_MODELS))), rows(Demand), "x")


@pytest.mark.parametrize("ending", ["json", "csv"])
@given(instance=instances())
def test_instances_and_plans_come_back_as_they_were_written(tmp_path, ending, instance):
    again = planner.read(*planner.write(instance, tmp_path / f"x.{ending}"))
    assert (set(again.nodes), again.links, again.demands) == (set(instance.nodes), instance.links, instance.demands)
    assert again.link_model == instance.link_model
    plan = planner.solve(instance, method="greedy")
    planner.write_plan(instance, plan, tmp_path / f"plan.{ending}")
    back = planner.read_plan(tmp_path / f"plan.{ending}")
    # A table has the advice on parts only in the words of the reason.
    rejected = plan.rejected if ending == "json" else tuple(replace(one, parts=None) for one in plan.rejected)
    assert (back.routes, back.rejected) == (plan.routes, rejected)
    assert ending == "csv" or back == plan
