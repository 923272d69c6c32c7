"""The solvers' process: it reads pickled jobs from standard input, and writes pickled answers.

A None in place of a job interrupts the one that is running.
"""

import os
import pickle
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from queue import SimpleQueue

from planner.models.program import Answer, Job
from planner.models.solvers import cpsat, mip

_STANDARD_OUTPUT = 1  # its file descriptor


class _Task:
    """A job, which may be told to stop before its solver has started."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self._is_stopped = False
        self._interrupt: Callable[[], None] = lambda: None

    def on_stop(self, interrupt: Callable[[], None]) -> None:
        """Take the function that interrupts the solver, and call it at once if the stop has come already."""
        self._interrupt = interrupt
        if self._is_stopped:
            interrupt()

    def stop(self) -> None:
        """Interrupt the solver, now or as soon as it has started."""
        self._is_stopped = True
        self._interrupt()


def _listen(tasks: SimpleQueue[_Task], incumbents: Path) -> None:
    """Queue each job of standard input, and pass on each interruption. End the process when the input closes."""
    task = None
    try:
        while True:
            job = pickle.load(sys.stdin.buffer)
            if job is not None:
                task = _Task(job)
                tasks.put(task)
            elif task:
                task.stop()
    finally:
        # The planner has gone, and a running solver must not outlive it.
        try:
            incumbents.unlink(missing_ok=True)
        finally:
            os._exit(0)


def main() -> None:
    """Serve jobs until standard input closes. The one argument is the file for the solutions of HiGHS."""
    incumbents = Path(sys.argv[1])
    # The solvers print to standard output whatever they are told, so the answers take a copy of it.
    answers = os.fdopen(os.dup(_STANDARD_OUTPUT), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), _STANDARD_OUTPUT)
    tasks: SimpleQueue[_Task] = SimpleQueue()
    threading.Thread(target=_listen, args=(tasks, incumbents), daemon=True).start()
    answer = Answer("solved")  # This first one tells the planner that OR-Tools is imported.
    while True:
        pickle.dump(answer, answers)
        answers.flush()
        task = tasks.get()
        if task.job.solver == "cpsat":
            answer = cpsat.solve(task.job, task.on_stop)
        else:
            answer = mip.solve(task.job, task.on_stop, incumbents)


if __name__ == "__main__":
    main()
