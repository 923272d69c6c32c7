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


class _Order:
    """A job, which may be told to stop before its solver has started."""

    def __init__(self, job: Job) -> None:
        self.job, self._stopped = job, False
        self._interrupt: Callable[[], None] = lambda: None

    def on_stop(self, interrupt: Callable[[], None]) -> None:
        self._interrupt = interrupt
        if self._stopped:
            interrupt()

    def stop(self) -> None:
        self._stopped = True
        self._interrupt()


def _listen(orders: SimpleQueue[_Order], incumbents: Path) -> None:
    order = None
    try:
        while True:
            if (job := pickle.load(sys.stdin.buffer)) is not None:
                orders.put(order := _Order(job))
            elif order:
                order.stop()
    finally:
        # The planner has gone, and a running solver must not outlive it.
        try:
            incumbents.unlink(missing_ok=True)
        finally:
            os._exit(0)


def main() -> None:
    """Serve jobs until standard input closes."""
    # The solvers print to standard output whatever they are told, so the answers take a copy of it.
    answers, incumbents = os.fdopen(os.dup(1), "wb"), Path(sys.argv[1])
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    orders: SimpleQueue[_Order] = SimpleQueue()
    threading.Thread(target=_listen, args=(orders, incumbents), daemon=True).start()
    answer = Answer("solved")
    while True:
        pickle.dump(answer, answers)
        answers.flush()
        order = orders.get()
        if order.job.solver == "cpsat":
            answer = cpsat.solve(order.job, order.on_stop)
        else:
            answer = mip.solve(order.job, order.on_stop, incumbents)


if __name__ == "__main__":
    main()
