import csv
import os
from pathlib import Path

import pytest

import planner
from planner import InputError
from tests.oracles import build

STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize(("ending", "status"), [("json", "infeasible"), ("csv", "unknown")])
def test_stored_plans_open_and_pass(ending, status):
    plan = planner.read_plan(STORED / f"plan-1.{ending}")
    assert (plan.status, len(plan.routes), len(plan.rejected)) == (status, 9, 1)
    assert planner.check(planner.read(STORED / "planned-1.json"), plan)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"status": "feasible", "routes": [\n{"demand": "a", "links": []},\n{"demand": "b"}]}', "p:3: .*`links`"),
        ('{"status": "feasible", "routes": [{"demand": "a", "links": [], "colour": 3}]}', "unknown field `colour`"),
        ('{"status": "infeasible",\n"certificate": {"kind": "hunch"}}', "p:2: .*hunch"),
        ('{"format": "rain-planner/1"}', "Pass a plan"),
        ("demand,status,links\na,maybe,L1", "p:2: status is 'maybe'"),
    ],
)
def test_bad_plans_are_refused_by_line(save, text, message):
    with pytest.raises(InputError, match=message):
        planner.read_plan(save("p", text))


def test_no_cell_is_a_formula(tmp_path):
    instance = build([(["=1+1", "@B"], 5)], [(["=1+1", "@B"], 1)])
    planner.write_plan(instance, planner.solve(instance), tmp_path / "p.csv")
    with open(tmp_path / "p.csv", newline="") as file:
        (row,) = csv.DictReader(file)
    assert (row["source"], row["target"], row["nodes"]) == ("'=1+1", "'@B", "'=1+1>@B")


def test_a_failed_write_leaves_the_old_files_and_nothing_else(tmp_path, monkeypatch):
    files = planner.write(planner.read("example:triangle"), tmp_path / "x.csv")
    before, calls = [file.read_bytes() for file in files], []

    def fill_the_disk(_):
        calls.append(1)
        if len(calls) == 2:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fill_the_disk)
    with pytest.raises(InputError, match="No space left"):
        planner.write(planner.read("example:tight"), tmp_path / "x.csv")
    assert [file.read_bytes() for file in files] == before
    assert sorted(tmp_path.iterdir()) == sorted(files)
