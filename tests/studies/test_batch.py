import csv
import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import planner
from planner.cli.main import main
from planner.studies.executor import Executor, Lost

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
    def work(number):
        return os._exit(1) if number == 2 else number * 10

    results = dict(Executor(2).run(work, range(5)))
    assert isinstance(results.pop(2), Lost)
    assert results == {0: 0, 1: 10, 3: 30, 4: 40}


def test_a_cluster_loses_nothing_when_a_worker_is_killed(save, tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, dask, elsewhere = f"tcp://127.0.0.1:{port}", Path(sys.executable).with_name("dask"), tmp_path / "elsewhere"
    elsewhere.mkdir()
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [["scheduler", "--port", str(port)], *[["worker", address, "--nthreads", "1", "--no-nanny"]] * 2]
    processes = [
        subprocess.Popen([dask, *words, *local], cwd=elsewhere, stderr=subprocess.DEVNULL) for words in commands
    ]
    try:
        from distributed import Client

        with Client(address, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        files = [planner.write(planner.generate(seed=seed), f"{seed}.json")[0] for seed in range(12)]
        entries = planner.batch(files, "out", scheduler=address, on_progress=lambda *_: processes[1].kill())
        assert [entry.status for entry in entries] == ["feasible"] * 12
        assert all(planner.check(planner.read(file), planner.read_plan(f"out/{file}")) for file in files)
        assert planner.compare(planner.read(files[0]), ["auto"], scheduler=address).results[0].status == "feasible"
    finally:
        for process in processes:
            process.kill()
            process.wait()
