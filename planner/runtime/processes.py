"""Jobs in local processes. They are loky's, which unlike those of multiprocessing do not run the caller's script.

Each worker watches two pipes whose other ends only the planner holds. The planner closes the first to stop the jobs.
The second closes when the planner is gone, however it ended, and the worker then exits at once.
"""

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from threading import Event, Thread
from typing import Any, Generic

from loky import ProcessPoolExecutor

from planner.runtime.jobs import POLL_SECONDS, J, Lost, T, run_unless_stopped

_worker_stop = Event()  # set only in a worker


def run_in_processes(
    function: Callable[[J, Event], T], jobs: Sequence[J], workers: int, stop: Event
) -> Iterator[tuple[int, T | Lost]]:
    """Yield each job's position and result as it ends."""
    waiting = deque(range(len(jobs)))
    while waiting and not stop.is_set():
        pool = _Pool(function, jobs, min(workers, len(waiting)), stop)
        yield from pool.run(waiting)
        # A death breaks the whole pool, so the jobs that were in it run alone, to find whose it was.
        for position in pool.broken:
            if stop.is_set():
                return
            alone = _Pool(function, jobs, 1, stop)
            yield from alone.run(deque([position]))
            if alone.broken:
                yield position, Lost("its process died, perhaps for lack of memory.")


class _Pool(Generic[J, T]):
    """Workers that run jobs until one of them dies. `broken` then has the positions of the jobs that were cut off."""

    def __init__(self, function: Callable[[J, Event], T], jobs: Sequence[J], workers: int, stop: Event) -> None:
        self._function = function
        self._jobs = jobs
        self._workers = workers
        self._stop = stop
        self._running: dict[Future[list[T]], int] = {}
        self.broken: list[int] = []

    def run(self, waiting: deque[int]) -> Iterator[tuple[int, T]]:
        """Take positions from `waiting`, and yield each with its result."""
        stop_reader, stop_writer = multiprocessing.Pipe(duplex=False)
        life_reader, life_writer = multiprocessing.Pipe(duplex=False)
        with stop_reader, stop_writer, life_reader, life_writer:
            pool = ProcessPoolExecutor(self._workers, initializer=_watch_planner, initargs=(stop_reader, life_reader))
            is_complete = False
            try:
                self._submit(pool, waiting)
                while self._running:
                    if self._stop.is_set():
                        stop_writer.close()
                    yield from self._collect()
                    self._submit(pool, waiting)
                is_complete = True
            finally:
                pool.shutdown(kill_workers=not is_complete)

    def _submit(self, pool: Any, waiting: deque[int]) -> None:
        """Keep one job more than there are workers in the pool, so that none waits for the planner."""
        while waiting and len(self._running) <= self._workers:
            if self.broken or self._stop.is_set():
                return
            position = waiting.popleft()
            try:
                with _interrupts_held_back():
                    future = pool.submit(_work, self._function, self._jobs[position])
                    self._running[future] = position
            except BrokenProcessPool:
                self.broken.append(position)

    def _collect(self) -> Iterator[tuple[int, T]]:
        """Wait a moment, and yield the position and the result of each job that has ended."""
        for future in wait(self._running, POLL_SECONDS, FIRST_COMPLETED).done:
            position = self._running.pop(future)
            if isinstance(future.exception(), BrokenProcessPool):
                self.broken.append(position)
            else:
                for result in future.result():
                    yield position, result


@contextmanager
def _interrupts_held_back() -> Iterator[None]:
    """Block SIGINT. New processes inherit that, so a terminal's Ctrl-C cannot end them as they start."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # Loky would start it within the block, and that unblocks SIGINT.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _work(function: Callable[[J, Event], T], job: J) -> list[T]:
    return run_unless_stopped(function, job, _worker_stop)


def _watch_planner(stop_pipe: Any, life_pipe: Any) -> None:
    """Set up a worker. Its solver process ends with it, since that reads a pipe from the worker."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=_upon_closing, args=(stop_pipe, _worker_stop.set), daemon=True).start()
    Thread(target=_upon_closing, args=(life_pipe, lambda: os._exit(1)), daemon=True).start()


def _upon_closing(pipe: Any, action: Callable[[], None]) -> None:
    """Wait until the other end of the pipe is closed, and then call `action`."""
    with suppress(EOFError, OSError):
        pipe.recv_bytes()
    action()
