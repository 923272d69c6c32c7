import csv
import json
import os
from threading import Event

import pytest
from click.testing import CliRunner

import planner
from planner.cli.main import main
from planner.routing import solving
from planner.runtime.executor import Executor
from planner.runtime.jobs import Lost

DEMANDS = "source,target,bandwidth\nA,B,{}\n"


def test_a_bad_file_stops_nothing_and_resume_redoes_only_what_changed(save):
    files = [save(f"{name}.csv", DEMANDS.format(size)) for name, size in (("a", 1), ("b", 99), ("c", "x"), ("d", 2))]
    words = ["batch", *files, "missing.csv", "--network", "example:triangle", "--resume", "--json"]
    first = CliRunner().invoke(main, [*words, "--workers", "2"])
    assert first.exit_code == 2
    with open("results/summary.csv") as file:
        assert [row["status"] for row in csv.DictReader(file)] == [
            "feasible",
            "infeasible",
            "error",
            "feasible",
            "error",
        ]
    assert "c.csv:2" in json.loads(first.stdout)["results"][2]["note"]
    before = {name: os.stat(f"results/{name}.json").st_ino for name in "abd"}
    save("b.csv", DEMANDS.format(3))
    save("results/d.json", "{")
    CliRunner().invoke(main, [*words, "--workers", "1"])
    assert [os.stat(f"results/{name}.json").st_ino == before[name] for name in "abd"] == [True, False, False]
    assert [planner.read_plan(f"results/{name}.json").status for name in "bd"] == ["feasible"] * 2


def test_instances_pair_up_and_any_planning_command_runs(save):
    files = [
        *map(str, planner.write(planner.read("example:bottleneck"), "x.csv")),
        save("junk.json", "{"),
        "example:triangle",
    ]
    entries = planner.batch(files, "out", command="expand", workers=1)
    assert sorted((one.instance, one.status, one.value) for one in entries) == [
        ("example-triangle", "feasible", 0),
        ("junk", "error", None),
        ("x", "feasible", 15),
    ]
    with pytest.raises(planner.InputError, match="no option 'headroom'"):
        planner.batch(files, "out", headroom=0.5)


def test_a_job_that_kills_its_process_costs_no_other():
    def work(number, stop):
        return os._exit(1) if number == 2 else number * 10

    results = dict(Executor(2).run(work, range(5)))
    assert isinstance(results.pop(2), Lost)
    assert results == {0: 0, 1: 10, 3: 30, 4: 40}


def test_a_study_keeps_its_other_results_when_a_job_is_lost():
    executor = Executor(2)
    results = executor.results(lambda number, stop: os._exit(1) if number else "done", [0, 1])
    with pytest.raises(planner.InputError, match="its process died") as raised:
        executor.finish(results)
    assert raised.value.result == ["done"]


def test_resume_runs_again_what_a_stop_has_cut_short(save, monkeypatch):
    stop, solve, solved = Event(), solving.solve, []

    def solve_until_the_second(instance, **options):
        solved.append(instance.name)
        if len(solved) == 2:
            stop.set()
        assert options["stop"].is_set() == (len(solved) == 2)
        return solve(instance, **options)

    monkeypatch.setattr(solving, "solve", solve_until_the_second)
    files = ["example:triangle", "example:backbone", "example:bottleneck"]
    entries = planner.batch(files, "out", workers=1, stop=stop)
    assert [entry.result for entry in entries] == ["example-triangle.json", "example-backbone.json", None]
    assert "interrupted" in entries[1].note
    planner.batch(files, "out", workers=1, resume=True)
    assert solved == ["triangle", "backbone", "backbone", "bottleneck"]


def test_a_second_ctrl_c_still_leaves_a_summary(save):
    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        planner.batch(["example:triangle", "example:backbone"], "out", workers=1, on_progress=interrupt)
    with open("out/summary.csv") as file:
        assert [row["status"] for row in csv.DictReader(file)] == ["feasible", "unknown"]


def test_results_are_shown_although_their_files_cannot_be_written(save):
    os.makedirs("results/example-triangle.json")
    os.makedirs("results/summary.csv")
    run = CliRunner().invoke(main, ["batch", "example:triangle", "example:backbone", "--workers", "1", "--json"])
    results = [(one["status"], one["result"]) for one in json.loads(run.stdout)["results"]]
    assert (run.exit_code, results) == (2, [("feasible", None), ("feasible", "example-backbone.json")])
    assert run.stderr.count("this is a folder") == 2


def test_an_option_about_failures_is_refused_by_a_command_that_lacks_it(save):
    run = CliRunner().invoke(main, ["batch", "example:triangle", "--command", "schedule", "--survive", "link"])
    assert (run.exit_code, "command schedule has no option 'survive'" in run.output) == (2, True)


@pytest.mark.slow
def test_periods_and_the_options_about_failures_reach_the_command(save):
    network = save("net.csv", "source,target,capacity\nA,B,10\nA,C,10\nC,B,10\n")
    files = [network, save("day.csv", DEMANDS.format(8)), save("night.csv", DEMANDS.format(9))]
    options = ["--periods", "--protect", "link", "--shared", "--survive", "link", "--restore-priority", "-1"]
    run = CliRunner().invoke(main, ["batch", *files, *options, "--workers", "1"])
    assert run.exit_code == 0, run.output
    plan = planner.read_plan("results/net.json")
    assert (plan.protect, plan.shared, plan.survive, plan.restore_priority) == ("link", True, ("link",), -1)
    assert len(plan.routes) == 1
