"""Ctrl-C, SIGTERM and SIGKILL, sent to planners that the tests start."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Event, Thread

import psutil
import pytest

import planner
from planner.runtime.executor import Executor
from planner.simulation.settings import POLICIES
from tests.runtime.waiting import PATIENCE, until_stopped, wait_until


def test_a_stop_reaches_jobs_in_other_processes_and_starts_no_more(tmp_path):
    stop, files = Event(), [tmp_path / name for name in "abcde"]
    Thread(target=lambda: wait_until(lambda: files[0].exists() and files[1].exists()) and stop.set()).start()
    assert dict(Executor(2, None, stop).run(until_stopped, files)) == {0: True, 1: True}


class StopAfter(Event):
    """An event that is set once it has been looked at so often."""

    def __init__(self, looks):
        super().__init__()
        self._looks = looks

    def is_set(self):
        self._looks -= 1
        return self._looks < 0


@pytest.mark.parametrize("study", POLICIES)
def test_a_simulation_that_is_stopped_keeps_the_requests_so_far(study):
    options = {"load": 2, "requests": 10**9, "workers": 1}
    (row,) = planner.simulate(study, planner.read("example:triangle"), stop=StopAfter(200), **options)
    assert 0 < row["requests"] < 200
    assert 0 <= row["blocking"] <= 1


def test_a_simulation_that_is_stopped_in_its_warm_up_has_no_rows():
    assert planner.simulate("rwa", planner.read("example:triangle"), load=1000, workers=1, stop=StopAfter(9)) == []


@contextmanager
def started(words):
    """The planner in a process group of its own, as a shell would start it."""
    process = psutil.Popen(
        [sys.executable, "-m", "planner", *words.split()],
        env=os.environ | {"PYTHONPATH": str(Path(planner.__file__).parents[1])},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    with process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def descendants(process, word):
    """The processes under `process` that have `word` in their command."""
    found = []
    for child in process.children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            found += [child] * (word in " ".join(child.cmdline()))
    return found


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.fixture
def endless_batch(save):
    """The words of a batch of three, whose solvers do not end by themselves."""
    for name in "abc":
        planner.write(planner.generate(nodes=40, demands=400, tightness=0.99), f"{name}.json")
    return "batch a.json b.json c.json --method mip --objective min-cost --gap 0 --time-limit 9999 --workers 2 --json"


@pytest.mark.slow
@pytest.mark.parametrize(("word", "kept"), [("LokyProcess", 0), ("solvers.worker", 2)], ids=["starting", "solving"])
def test_ctrl_c_at_the_terminal_ends_a_batch_with_its_summary(word, kept, endless_batch):
    with started(endless_batch) as process:
        wait_until(lambda: len(descendants(process, word)) == 2)
        os.killpg(process.pid, signal.SIGINT)
        output, errors = process.communicate(timeout=PATIENCE)
    results = [one["result"] for one in json.loads(output)["results"] if one["result"]]
    assert (process.returncode, "Traceback" in errors) == (4, False)
    assert kept <= len(results) <= 2
    assert all(planner.check(planner.read(name), planner.read_plan(f"results/{name}")) for name in results)
    assert sorted(os.listdir("results")) == [".done", *results, "summary.csv"]
    assert os.listdir("results/.done") == []


@pytest.mark.slow
@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL], ids=lambda ending: ending.name)
def test_no_worker_or_solver_outlives_the_planner(ending, endless_batch):
    with started(endless_batch) as process:
        wait_until(lambda: len(descendants(process, "solvers.worker")) == 2)
        children = process.children(recursive=True)
        process.send_signal(ending)
        assert wait_until(lambda: not any(map(is_alive, children)))


@pytest.mark.slow
def test_no_node_outlives_the_testbed():
    with started("testbed example:triangle --requests 100000") as process:
        wait_until(lambda: len(descendants(process, "daemon")) == 3)
        nodes = process.children()
        process.kill()
        assert wait_until(lambda: not any(map(is_alive, nodes)))
        assert "Traceback" not in process.stderr.read()
