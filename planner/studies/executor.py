"""One way to run many jobs: here, in local processes, or on a Dask cluster. Jobs and results travel pickled.

Local processes are loky's, which unlike those of multiprocessing do not run the caller's script again.
"""

import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from importlib import import_module
from threading import Event
from typing import Any, TypeVar

from loky import ProcessPoolExecutor

from planner.problem.errors import InputError, quoted
from planner.search.options import MOST_WORKERS, cores

J = TypeVar("J")
T = TypeVar("T")


class Lost(Exception):
    """Every process that took a job has died."""


class Executor:
    """`workers` local processes, by default one a core; or the cluster whose scheduler is at `scheduler`."""

    def __init__(self, workers: int | None = None, scheduler: str | None = None, stop: Event | None = None) -> None:
        if workers is not None and not 1 <= workers <= MOST_WORKERS:
            raise InputError(f"workers is {workers}. Use 1 to {MOST_WORKERS}.")
        self._workers, self._scheduler, self._stop = workers or cores(), scheduler, stop or Event()

    def run(self, function: Callable[[J], T], jobs: Sequence[J]) -> Iterator[tuple[int, T | Lost]]:
        """Each job's position and result, as they end. One whose process dies is run again. A stop starts no more."""
        if self._scheduler is not None:
            return self._on_cluster(function, jobs, self._scheduler)
        if self._workers == 1 or len(jobs) < 2:
            return ((at, function(job)) for at, job in enumerate(jobs) if not self._stop.is_set())
        return self._in_processes(function, jobs)

    def results(
        self, function: Callable[[J], T], jobs: Sequence[J], on_progress: Callable[[str], None] | None = None
    ) -> list[T]:
        """The results in the jobs' order, without those that a stop has left undone."""
        done: dict[int, T] = {}
        for at, result in self.run(function, jobs):
            if isinstance(result, Lost):
                raise InputError(f"{result} Use fewer workers, or smaller inputs.")
            done[at] = result
            if on_progress:
                on_progress(f"{len(done):,} of {len(jobs):,} done")
        return [done[at] for at in sorted(done)]

    def _in_processes(self, function: Callable[[J], T], jobs: Sequence[J]) -> Iterator[tuple[int, T | Lost]]:
        waiting, suspects = list(range(len(jobs)))[::-1], list[int]()
        while (waiting or suspects) and not self._stop.is_set():
            # A death breaks the whole pool, so the jobs that were in it then run alone, to find whose it was.
            queue, alone = ([suspects.pop()], True) if suspects else (waiting, False)
            with ProcessPoolExecutor(1 if alone else self._workers, initializer=_ignore_interrupts) as pool:
                running: dict[Future[T], int] = {}
                is_broken = False
                while running or (queue and not (is_broken or self._stop.is_set())):
                    while queue and len(running) <= self._workers and not (is_broken or self._stop.is_set()):
                        try:
                            running[pool.submit(function, jobs[queue[-1]])] = queue[-1]
                            queue.pop()
                        except BrokenProcessPool:
                            is_broken = True
                    for future in wait(running, 0.1, FIRST_COMPLETED).done:
                        at = running.pop(future)
                        if not isinstance(future.exception(), BrokenProcessPool):
                            yield at, future.result()
                        elif alone:
                            yield at, Lost("Its process died, perhaps for lack of memory.")
                        else:
                            suspects.append(at)
                            is_broken = True

    def _on_cluster(
        self, function: Callable[[J], T], jobs: Sequence[J], address: str
    ) -> Iterator[tuple[int, T | Lost]]:
        try:
            distributed: Any = import_module("distributed")
        except ImportError:
            raise InputError(
                "a cluster needs Dask. Install the planner with its extra: pip install '.[cluster]'."
            ) from None
        try:
            client = distributed.Client(address, timeout=10)
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {quoted(address)}: {quoted(error)}. Check the address."
            ) from None
        with client:
            # Dask looks inside its arguments for tasks of its own, so each job is wrapped out of its sight.
            futures = {client.submit(partial(function, job), pure=False): at for at, job in enumerate(jobs)}
            for future in distributed.as_completed(list(futures)):
                at = futures.pop(future)
                try:
                    result = future.result()
                except distributed.KilledWorker:
                    result = Lost("Every worker that took it has died.")
                yield at, result
                if self._stop.is_set():
                    return


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
