"""One way to run many jobs: here, in local processes, or on a Dask cluster. Jobs and results travel pickled."""

from collections.abc import Callable, Iterator, Sequence
from threading import Event

from planner.runtime.cluster import run_on_cluster
from planner.runtime.jobs import J, Lost, T, Unfinished
from planner.runtime.processes import run_in_processes
from planner.runtime.workers import cores, require_workers


class Executor:
    """Runs jobs in `workers` local processes, by default one a core, or on the cluster at `scheduler`.

    Setting `stop` starts no more jobs, and sets the event that each running job was given. If the workers fail, the
    results end early as well, and `finish` then raises the error. So a study keeps what is done in either case.
    """

    def __init__(self, workers: int | None = None, scheduler: str | None = None, stop: Event | None = None) -> None:
        require_workers(workers)
        self._workers = workers or cores()
        self._scheduler = scheduler
        self._stop = stop or Event()
        self._failures: list[str] = []

    def run(self, function: Callable[[J, Event], T], jobs: Sequence[J]) -> Iterator[tuple[int, T | Lost]]:
        """Yield each job's position and result as it ends. A job whose process dies is run again."""
        if self._scheduler is not None:
            try:
                yield from run_on_cluster(function, jobs, self._scheduler, self._stop)
            except Unfinished as error:
                self.fail(str(error))
        elif self._workers > 1 and len(jobs) > 1:
            yield from run_in_processes(function, jobs, self._workers, self._stop)
        else:
            for position, job in enumerate(jobs):
                if not self._stop.is_set():
                    yield position, function(job, self._stop)

    def results(
        self, function: Callable[[J, Event], T], jobs: Sequence[J], on_progress: Callable[[str], None] | None = None
    ) -> list[T]:
        """Return the results in the jobs' order, without those that a stop or a failure has left undone."""
        done: dict[int, T] = {}
        for position, result in self.run(function, jobs):
            if isinstance(result, Lost):
                self.fail(f"a job is left undone: {result} Use fewer workers, or smaller inputs.")
                continue
            done[position] = result
            if on_progress:
                on_progress(f"{len(done):,} of {len(jobs):,} done")
        return [done[position] for position in sorted(done)]

    def fail(self, message: str) -> None:
        """Record an error, with its remedy, for `finish` to raise."""
        if message not in self._failures:
            self._failures.append(message)

    def finish(self, result: T) -> T:
        """Return the study's `result`; or, if anything has failed, raise `Unfinished` with it."""
        if self._failures:
            error = Unfinished(*self._failures)
            error.result = result
            raise error
        return result
