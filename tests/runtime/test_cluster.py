import csv
import os
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from threading import Event, Thread

import pytest
from click.testing import CliRunner
from distributed import Client

import planner
from planner.cli.main import main
from planner.runtime import cluster as cluster_module
from planner.runtime.executor import Executor
from tests.runtime.waiting import PATIENCE, until_stopped, wait_until

ROOT = Path(__file__).parents[2]
RUN_DASK = "from dask.__main__ import main; main()"
HIDE_PLANNER = "import sys; sys.modules['planner'] = None; "
ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    """A scheduler on loopback that cannot import the planner. Nothing in the cluster runs in the tests' folder."""

    def __init__(self, folder, stack):
        self._folder, self._stack = folder, stack
        self.scheduler = self._start(HIDE_PLANNER, "scheduler", "--port", "0", "--scheduler-file", "address.json")
        with Client(scheduler_file=str(folder / "address.json"), timeout=PATIENCE) as client:
            self.address = client.scheduler.address

    def add_workers(self, count, prelude=""):
        words = ["worker", self.address, "--nthreads", "1", "--no-nanny"]
        workers = [self._start(prelude, *words) for _ in range(count)]
        with Client(self.address, timeout=PATIENCE) as client:
            client.wait_for_workers(count, timeout=PATIENCE)
        return workers

    def _start(self, prelude, *words):
        process = subprocess.Popen(
            [sys.executable, "-c", prelude + RUN_DASK, *words, *ON_LOOPBACK],
            cwd=self._folder,
            env=os.environ | {"PYTHONPATH": str(ROOT)},
            stderr=subprocess.DEVNULL,
        )
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process


@pytest.fixture
def cluster(save, tmp_path_factory):
    with ExitStack() as stack:
        yield Cluster(tmp_path_factory.mktemp("cluster"), stack)


def instance_files(count):
    return [planner.write(planner.generate(seed=seed), f"{seed}.json")[0] for seed in range(count)]


@pytest.mark.slow
def test_a_cluster_loses_nothing_when_a_worker_is_killed(cluster):
    victim, _ = cluster.add_workers(2)
    files = instance_files(12)
    entries = planner.batch(files, "out", scheduler=cluster.address, on_progress=lambda *_: victim.kill())
    assert [entry.status for entry in entries] == ["feasible"] * 12
    assert all(planner.check(planner.read(file), planner.read_plan(f"out/{file}")) for file in files)
    assert planner.compare(planner.read(files[0]), ["auto"], scheduler=cluster.address).results[0].status == "feasible"


@pytest.mark.slow
def test_a_stop_and_the_planners_death_reach_the_running_jobs(cluster, tmp_path):
    cluster.add_workers(1)
    stop, running = Event(), tmp_path / "running"
    Thread(target=lambda: wait_until(running.exists) and stop.set()).start()
    assert Executor(None, cluster.address, stop).results(until_stopped, [running] * 5) == [True]
    program = (
        "from planner.runtime.executor import Executor; from tests.runtime.waiting import until_stopped; "
        f"Executor(None, {cluster.address!r}).results(until_stopped, [{str(running)!r}])"
    )
    with subprocess.Popen([sys.executable, "-c", program], cwd=ROOT) as process:
        wait_until(running.exists)
        process.kill()
    assert wait_until(lambda: not running.exists())


@pytest.mark.slow
@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM], ids=lambda ending: ending.name)
def test_finished_results_are_kept_when_the_scheduler_dies(ending, cluster):
    cluster.add_workers(1)

    def end_scheduler(*_):
        cluster.scheduler.send_signal(ending)
        cluster.scheduler.wait()

    with pytest.raises(planner.InputError, match="no longer answers") as raised:
        planner.batch(instance_files(4), "out", scheduler=cluster.address, on_progress=end_scheduler)
    with open("out/summary.csv") as file:
        rows = list(csv.DictReader(file))
    assert [row["status"] for row in rows] == [entry.status for entry in raised.value.result]
    assert sorted(row["status"] for row in rows) == ["feasible", "unknown", "unknown", "unknown"]
    assert [planner.read_plan(f"out/{row['result']}").status for row in rows if row["result"]] == ["feasible"]


@pytest.mark.slow
def test_a_cluster_that_cannot_work_gets_a_message_from_every_command(cluster, monkeypatch):
    def errors():
        for words in ("batch", "compare", "failures", "simulate routing --load 1"):
            run = CliRunner().invoke(main, [*words.split(), "example:triangle", "--scheduler", cluster.address])
            assert run.exit_code == 2
            yield run.stderr.splitlines()[-1]

    monkeypatch.setattr(cluster_module, "_WORKERLESS_SECONDS", 0)
    assert all("has no workers. Start some with dask worker" in error for error in errors())
    cluster.add_workers(1, HIDE_PLANNER)
    assert all("cannot load the planner" in error and "pip install" in error for error in errors())
