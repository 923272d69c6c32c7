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

_GRACE_SECONDS = 0.35
_POLL_SECONDS = 0.02


class _Process:
    def __init__(self) -> None:
        handle, name = tempfile.mkstemp(prefix="rain-planner-")
        os.close(handle)
        self.incumbents, self.owner, self._sending = Path(name), os.getpid(), Lock()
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
        self.ready = self.killed = False

    def start(self) -> None:
        """Wait until OR-Tools is imported."""
        if not self.ready and self.receive().status == "failed" and not self.killed:
            self._errors.seek(0)
            cause = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise RuntimeError(f"OR-Tools did not start: {cause}")
        self.ready = True

    def send(self, job: Job | None) -> None:
        assert self._process.stdin
        with self._sending, suppress(OSError, ValueError):
            pickle.dump(job, self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()

    def receive(self) -> Answer:
        assert self._process.stdout
        try:
            answer: Answer = pickle.load(self._process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            return Answer("failed")
        return answer

    def is_usable(self) -> bool:
        return self.owner == os.getpid() and self._process.poll() is None

    def kill(self) -> None:
        self.killed = True
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        self.kill()
        for stream in filter(None, (self._process.stdin, self._process.stdout, self._errors)):
            with suppress(OSError):
                stream.close()
        self.incumbents.unlink(missing_ok=True)


_idle: list[_Process] = []


@atexit.register
def _close_idle() -> None:
    for process in filter(_Process.is_usable, _idle):
        process.close()


def _take_process() -> _Process:
    with suppress(IndexError):
        while not (process := _idle.pop()).is_usable():
            pass
        return process
    return _Process()


def prepare() -> None:
    """Start a process now, with the clocks paused, as they are for any import."""
    with loading():
        process = _take_process()
        process.start()
    _idle.append(process)


def deadline_of(clock: Clock) -> float:
    """When `clock` runs out, for a `Job`."""
    return time.time() + clock.limit - clock.seconds()


class Solving:
    """A job that runs in the background until it is `done` or told to `stop`."""

    def __init__(self, job: Job) -> None:
        self._job, self._process = job, _take_process()
        self._answer: Future[Answer] = Future()
        Thread(target=self._exchange, daemon=True).start()

    def done(self, seconds: float = 0.0) -> bool:
        """Whether the job has ended, after waiting up to `seconds` for that."""
        return bool(wait([self._answer], seconds).done)

    def wait(self, clock: Clock) -> Answer:
        """The answer, or what there is of it when the clock stops."""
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
            answer = Answer("stopped", _last_incumbent(process.incumbents, len(self._job.matrix.lower)))
        if process.is_usable():
            _idle.append(process)
        else:
            process.close()
        return answer

    def _exchange(self) -> None:
        try:
            self._process.start()
            self._process.incumbents.write_bytes(b"")
            self._process.send(self._job)
            self._answer.set_result(self._process.receive())
        except Exception as error:
            self._answer.set_exception(error)


def _last_incumbent(file: Path, count: int) -> Floats | None:
    """The last whole solution in HiGHS's file: under a heading, a line for each variable that ends in its value."""
    with suppress(OSError, ValueError, IndexError):
        for block in reversed(file.read_text().split("# Columns")[1:]):
            if len(lines := block.split("\n")) > count + 1:
                return np.array([float(line.split()[-1]) for line in lines[1 : count + 1]])
    return None
