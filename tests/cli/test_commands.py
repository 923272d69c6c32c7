import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import planner
from planner.cli.main import main
from planner.formats.inputs import example_names
from tests.oracles import build, odd_ring


@pytest.fixture
def run(save):
    return lambda command: CliRunner().invoke(main, command, catch_exceptions=False)


@pytest.mark.parametrize("example", example_names())
@pytest.mark.parametrize("ending", ["json", "csv"])
def test_each_example_is_solved_and_checked(run, example, ending):
    command = "schedule" if example == "calendar" else "solve"
    solved = run(f"{command} example:{example} -o plan.{ending}")
    assert solved.exit_code == (3 if example == "bottleneck" else 0)
    assert f"planner check example:{example} --plan plan.{ending}" in solved.stdout
    assert run(f"check example:{example} --plan plan.{ending}").exit_code == 0
    assert run(f"{command} example:{example} --method greedy").exit_code == (0 if example == "isp" else 4)


def test_the_summary_of_an_infeasible_instance(run):
    out = run("solve example:bottleneck").stdout
    for words in ("Infeasible", "95 Gbit/s must cross", "DEN-CHI, PHO-ATL", "Placed 9 of 10", "Add at least 15 Gbit/s"):
        assert words in out


def test_an_assumed_link_model_is_named(run):
    assert "undirected (assumed" in run("solve example:backbone").stdout
    assert "assumed" not in run("solve example:backbone --link-model duplex").stdout


def test_json_stands_alone_on_standard_output(run):
    result = run("solve example:triangle --json --capacity 3 --count-solutions")
    plan = json.loads(result.stdout)
    assert (plan["format"], plan["status"], plan["certificate"], plan["rejected"]) == (
        "rain-planner-plan/1",
        "feasible",
        None,
        [],
    )
    assert plan["stats"]["solutions"] == 1
    assert plan["stats"]["decided_seconds"] <= plan["stats"]["seconds"]
    assert "--capacity is not used" in result.stderr


def test_check_refuses_a_plan_for_other_traffic(run):
    run("solve example:triangle -o plan.json")
    result = run("check example:triangle --scale 1.1 --plan plan.json --json")
    assert (result.exit_code, json.loads(result.stdout)["valid"]) == (3, False)
    assert "over its capacity" in run("check example:triangle --scale 1.1 --plan plan.json").stdout


def test_check_says_that_it_cannot_confirm_a_search(run):
    planner.write(odd_ring(1), "x.json")
    assert run("solve x.json --strategy BT-SP -o plan.json").exit_code == 3
    assert "cannot be confirmed" in run("check x.json --plan plan.json").stdout


def test_generate_convert_and_solve(run):
    assert run("generate --nodes 10 --demands 30 --tightness 0.9 --link-model duplex -o x.json").exit_code == 0
    assert run("convert x.json -o y.csv").exit_code == 0
    assert json.loads(run("convert y.links.csv y.demands.csv").stdout)["link_model"] == "duplex"
    assert run("solve y.demands.csv y.links.csv").exit_code == 0
    run("generate --infeasible -o z.json")
    assert run("solve z.json").exit_code == 3


def test_islands(run):
    out = run("islands example:bottleneck --levels 40,100").stdout
    assert "4 nodes joined at 100: Denver, Oakland, Phoenix, Seattle" in out
    root = json.loads(run("islands example:bottleneck --levels 40,100 --json").stdout)["islands"][0]
    assert [link["link"] for link in root["critical_links"]] == ["DEN-CHI", "PHO-ATL"]


def test_a_very_deep_tree_can_be_printed(run):
    planner.write(build([([f"n{at}", f"n{at + 1}"], at + 1) for at in range(1200)]), "x.json")
    assert "[in I1198]" in run("islands x.json --levels all").stdout
    assert "showing 8 of 1,200 levels" in run("islands x.json").stderr


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve missing.json", "missing.json: cannot be read"),
        ("solve example:nope", "Use one of backbone"),
        ("solve links.csv", "there are no demands"),
        ("solve links.csv demands.csv", "links.csv:3: link 'L2' has no capacity. Give it one, or pass --capacity"),
        ("solve links.csv demands.csv --capacity 1", "demands.csv:2: demand 'D1' sets duration"),
        ("solve links.csv demands.csv -o links.csv", "this is an input too"),
        ("solve example:tight -o plan.txt", "names no format"),
        ("solve example:tight -o nowhere/plan.json", "folder does not exist"),
        ("solve example:tight --scale -1", "--scale is '-1'"),
        ("solve example:tight --strategy best", "strategy 'best' is unknown"),
        ("check example:tight --plan links.csv", "A plan in CSV needs"),
        ("islands example:tight --levels x", "a level is 'x'"),
        ("generate --nodes 9 --links 3", "cannot connect"),
        ("generate --tightness 95", "tightness is 95"),
    ],
)
def test_bad_input_exits_with_2_and_a_remedy(run, save, command, message):
    save("links.csv", "source,target,capacity\nA,B,1\nB,C,")
    save("demands.csv", "source,target,bandwidth,duration\nA,B,1,2")
    result = run(command)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.parametrize("command", ["solve", "islands"])
def test_names_stay_text(run, command):
    ends = ["[bold]A[/x]:smile:", "\x1b[2JB"]
    planner.write(build([(ends, 5)], [(ends, 4), (ends, 4)]), "x.json")
    out = run(f"{command} x.json").stdout
    assert "[bold]A[/x]:smile:" in out
    assert "\\x1b[2JB" in out


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_keeps_the_best_plan(run):
    planner.write(odd_ring(), "x.json")
    command = [sys.executable, "-m", "planner", "solve", "x.json", "--method", "negotiate", "-o", "plan.json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert any("Ctrl-C keeps" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert "interrupted" in process.communicate()[0]
    assert (process.returncode, len(json.loads(Path("plan.json").read_text())["routes"])) == (4, 61)
    assert run("check x.json --plan plan.json").exit_code == 0


def test_help_imports_nothing_heavy():
    code = "import sys, planner.cli.main; print({'numba', 'numpy', 'networkx', 'rich', 'ortools'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_every_option_is_explained_and_has_one_meaning_among_the_commands():
    kinds = {}
    for command in main.commands.values():
        for option in command.params:
            if option.param_type_name == "option":
                assert (option.help or "").split("[default")[0].strip(), (command.name, option.name)
                for flag in option.opts:
                    kinds.setdefault(flag, set()).add(option.is_flag)
    assert kinds["--json"] == {True}
    assert [flag for flag, seen in kinds.items() if len(seen) > 1] == []


@pytest.mark.parametrize(
    "command",
    [
        "route example:backbone --from Dublin --to Vienna",
        "islands example:backbone",
        "check example:backbone --plan p.json",
    ],
)
def test_a_saved_answer_is_the_printed_json(run, command):
    run("solve example:backbone -o p.json")
    assert run(f"{command} --json -o answer.json").stdout == Path("answer.json").read_text("utf-8")
    assert run(f"{command} -o answer.csv").exit_code == 2


def test_reserve_takes_the_filters_of_route(run):
    request = "reserve example:calendar --from Bern --to Lugano --bandwidth 1 --duration 1 --json"
    link = json.loads(run(request).stdout)["routes"][0]["links"][0]
    assert link not in json.loads(run(f"{request} --avoid-link '{link}'").stdout)["routes"][0]["links"]
    assert run(f"{request} --avoid-link nowhere").exit_code == 2


def test_a_share_may_be_a_percentage(run):
    assert run("generate --tightness 90%").stdout == run("generate --tightness 0.9").stdout != run("generate").stdout
