"""``planner igp``, and the other commands under IGP routing."""

import json
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

import planner
from planner.cli.main import main

pytestmark = pytest.mark.usefixtures("save")


def run(words):
    return CliRunner().invoke(main, shlex.split(words), catch_exceptions=False)


def test_conditions_are_applied_once_and_reach_the_next_command():
    result = run("igp example:isp --max-utilization 80% --down PAR-ZRH --no-compare --link ZRH-MIL -o plan.json")
    assert result.exit_code == 3
    assert "2 links are overloaded, up to 95.00%" in result.stdout
    assert "Who loads ZRH-MIL (Zurich > Milan)" in result.stdout
    last_line = "Try planner igp example:isp --max-utilization 0.8 --down PAR-ZRH --optimize segments"
    assert result.stdout.splitlines()[-1] == last_line
    assert run("check example:isp --plan plan.json").exit_code == 0


@pytest.mark.slow
def test_a_roadef_solution_takes_node_segments_only(save):
    save("links.csv", "source,target,capacity\n0,1,10\n0,2,20\n2,1,20\n")
    save("demands.csv", "id,source,target,bandwidth\nd,0,1,12\n")
    options = "--optimize segments --no-compare --time-limit 0.2 --workers 1 --json"
    result = run(f"igp links.csv demands.csv {options} -o my-srpaths.json")
    assert json.loads(result.stdout)["igp"]["node_segments_only"]
    assert "srpaths" in json.loads(Path("my-srpaths.json").read_text())
    assert run("report links.csv demands.csv --plan my-srpaths.json").exit_code == 0


@pytest.mark.parametrize("output", ["isp-srpaths.json", "isp.sol"])
def test_an_output_that_cannot_hold_the_plan_is_refused_before_the_input_is_read(output):
    result = run(f"igp absent.json --optimize metrics -o {output}")
    assert result.exit_code == 2
    assert result.output.startswith(f"Error: {output}: ")


def test_diagnose_tells_the_true_capacity_to_add():
    result = run("diagnose example:isp --routing igp --max-utilization 80% --bottlenecks 1")
    assert result.exit_code == 3
    assert "FRA-ZRH Frankfurt video, banks, retail 95.00% 18.75 Next:" in " ".join(result.stdout.split())


def test_what_expand_applies_holds_in_every_failure():
    assert run("igp example:isp --survive link --no-compare").exit_code == 3
    result = run("expand example:isp --routing igp --survive link --apply upgraded.json --report r.html")
    assert "Everything fits under IGP routing with additions on 2 links.\nCost: 90; optimal." in result.stdout
    assert run("igp upgraded.json --survive link --no-compare").exit_code == 0


def test_a_batch_counts_the_demands_that_have_a_path():
    (entry,) = planner.batch(["example:isp"], "results", command="igp", workers=1, compare=False, down=["Vienna"])
    assert (entry.status, entry.demands, entry.placed) == ("infeasible", 7, 5)
