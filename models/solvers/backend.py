"""Runs programs in a process of their own.

HiGHS cannot be interrupted, all solvers may overrun their time limit on a large model, and some print to standard
output. A process can be killed and silenced. One that has ended its job is kept for the next.
"""

import atexit
import os
import pickle
import subprocess
import sys
import tempfile
import time
from concurrent.futures import Future, wait
from contextlib import suppress
from pathlib import Path
from threading import Lock, Thread

import numpy as np

from planner.models.program import Answer, Floats, Job
from planner.runtime.clock import Clock
from planner.runtime.compiled import loading

_GRACE_SECONDS = 0.35  # that a solver gets to stop by itself, before its process is killed
_POLL_SECONDS = 0.02


class _Process:
    """A process that runs `worker.py`. `incumbents` is the file to which HiGHS writes each solution there."""

    def __init__(self) -> None:
        handle, name = tempfile.mkstemp(prefix="rain-planner-")
        os.close(handle)
        self.incumbents = Path(name)
        self._owner = os.getpid()
        self._sending = Lock()
        self._is_ready = False
        self._is_killed = False
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        # In a group of its own, so that Ctrl-C at the terminal reaches the planner alone.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "planner.models.solvers.worker", name],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def start(self) -> None:
        """Wait until OR-Tools is imported."""
        if self._is_ready:
            return
        greeting = self.receive()
        if greeting.status == "failed" and not self._is_killed:
            raise RuntimeError(f"OR-Tools did not start: {self._last_error_line()}")
        self._is_ready = True

    def send(self, job: Job | None) -> None:
        """Send a job, or None to interrupt the one that runs. If the process has died, `receive` tells of that."""
        assert self._process.stdin
        with self._sending, suppress(OSError, ValueError):
            pickle.dump(job, self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()

    def receive(self) -> Answer:
        """Wait for the next answer, and return it. Its status is ``failed`` if the process dies first."""
        assert self._process.stdout
        try:
            answer: Answer = pickle.load(self._process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            return Answer("failed")
        return answer

    def is_usable(self) -> bool:
        """Return whether the process is alive and is our own, which after a fork it is not."""
        return self._owner == os.getpid() and self._process.poll() is None

    def kill(self) -> None:
        """End the process by force, and wait until it has gone."""
        self._is_killed = True
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        """Kill the process, close its pipes and remove its files."""
        self.kill()
        for stream in filter(None, (self._process.stdin, self._process.stdout, self._errors)):
            with suppress(OSError):
                stream.close()
        self.incumbents.unlink(missing_ok=True)

    def _last_error_line(self) -> str:
        self._errors.seek(0)
        text = self._errors.read().decode(errors="replace")
        _, _, last_line = text.strip().rpartition("\n")
        return last_line


_idle: list[_Process] = []


@atexit.register
def _close_idle() -> None:
    for process in filter(_Process.is_usable, _idle):
        process.close()


def _take_process() -> _Process:
    """Return an idle process that is still usable, or else a new one."""
    while True:
        try:  # Another thread could take the last one between a test and the pop.
            process = _idle.pop()
        except IndexError:
            return _Process()
        if process.is_usable():
            return process


def prepare() -> None:
    """Start a process now, with the clocks paused, as they are for any import."""
    with loading():
        process = _take_process()
        process.start()
    _idle.append(process)


def deadline_of(clock: Clock) -> float:
    """Return the time at which `clock` runs out, as a `Job` takes it."""
    return time.time() + clock.limit - clock.seconds()


class Solving:
    """A job that runs in the background until it is `done` or told to `stop`."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._process = _take_process()
        self._answer: Future[Answer] = Future()
        Thread(target=self._exchange, daemon=True).start()

    def done(self, seconds: float = 0.0) -> bool:
        """Return whether the job has ended, after waiting up to `seconds` for that."""
        return bool(wait([self._answer], seconds).done)

    def wait(self, clock: Clock) -> Answer:
        """Wait until the job ends or the clock stops, and return the answer that there is by then."""
        try:
            while not self.done(_POLL_SECONDS) and not clock.stopped():
                pass
        except BaseException:
            self.stop(0)
            raise
        return self.stop()

    def stop(self, grace: float = _GRACE_SECONDS) -> Answer:
        """End the job, by force after `grace` seconds, and return the best that it found."""
        process = self._process
        if grace and not self.done():
            Thread(target=process.send, args=(None,), daemon=True).start()
        if self.done(grace):
            answer = self._answer.result()
        else:
            process.kill()
            wait([self._answer])
            variable_count = len(self._job.matrix.lower)
            answer = Answer("stopped", _last_incumbent(process.incumbents, variable_count))
        if process.is_usable():
            _idle.append(process)
        else:
            process.close()
        return answer

    def _exchange(self) -> None:
        """Send the job and wait for its answer. This runs in a thread of its own."""
        try:
            self._process.start()
            self._process.incumbents.write_bytes(b"")
            self._process.send(self._job)
            self._answer.set_result(self._process.receive())
        except Exception as error:
            self._answer.set_exception(error)


def _last_incumbent(file: Path, variable_count: int) -> Floats | None:
    """Return the last solution that HiGHS has written in full, or None.

    Each is a heading, and then a line for each variable that ends in its value.
    """
    with suppress(OSError, ValueError, IndexError):
        _, *solutions = file.read_text().split("# Columns")
        for solution in reversed(solutions):
            _, *lines = solution.split("\n")
            if len(lines) > variable_count:  # so the last value has its line end, and was not cut off
                return np.array([float(line.split()[-1]) for line in lines[:variable_count]])
    return None
