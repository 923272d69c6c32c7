"""Jobs on a Dask cluster.

Dask sees only bytes, which a function of the standard library unpickles. So the scheduler does not need the planner,
and a worker that lacks it fails one task with an `ImportError`. A running job stops when the planner sets a Dask event,
or when Dask cancels its task because the planner has gone.
"""

import logging
import pickle
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from importlib import import_module
from threading import Event, Thread
from typing import Any, Generic

from planner.problem.errors import InputError, quoted
from planner.runtime.jobs import POLL_SECONDS, J, Lost, T, Unfinished, run_unless_stopped

_ANSWER_SECONDS = 10  # for the scheduler to answer a question
_TRANSFER_SECONDS = 2  # for a result to arrive, at first
_CLOSING_SECONDS = 2
_WORKERLESS_SECONDS = 30  # for a first worker, or for a new one after the last has gone
_CENSUS_SECONDS = 1  # between counts of the workers' threads
_WATCH_SECONDS = 0.25  # between a running job's looks at its task
_JOBS_A_THREAD = 2  # that are submitted at a time
_INSTALL = "pip install '.[cluster]'"

_log = logging.getLogger("planner")


def run_on_cluster(
    function: Callable[[J, Event], T], jobs: Sequence[J], address: str, stop: Event
) -> Iterator[tuple[int, T | Lost]]:
    """Yield each job's position and result as it ends. If the cluster fails, raise `Unfinished` after the last."""
    client = _connect(address)
    try:
        yield from _Submission(client, address, function, jobs, stop).results()
    finally:
        with suppress(OSError):
            client.close(timeout=_CLOSING_SECONDS)


def _dask() -> Any:
    """Return the module ``distributed``, which is an optional dependency."""
    try:
        return import_module("distributed")
    except ImportError:
        raise InputError(f"a cluster needs Dask. Install the planner with its extra: {_INSTALL}.") from None


def _connect(address: str) -> Any:
    """Return a client of the scheduler at `address`."""
    dask = _dask()
    if not address.strip():
        raise InputError("the scheduler's address is empty. Give one like tcp://host:8786.")
    try:
        return dask.Client(address, timeout=_ANSWER_SECONDS, set_as_default=False)
    except Exception as error:  # Dask has no error of its own for a bad address, or for a server that is not Dask.
        raise InputError(
            f"no Dask scheduler answers at {quoted(address)}: {quoted(error)}. Check the address."
        ) from None


class _Submission(Generic[J, T]):
    """The jobs of one study on their way through the cluster."""

    def __init__(
        self, client: Any, address: str, function: Callable[[J, Event], T], jobs: Sequence[J], stop: Event
    ) -> None:
        self._client = client
        self._address = quoted(address)
        self._function = function
        self._jobs = jobs
        self._stop = stop
        self._name = f"rain-planner-{uuid.uuid4().hex}"  # of the Dask event, and the prefix of the tasks
        self._waiting = deque(range(len(jobs)))
        self._running: dict[Any, int] = {}  # each job's position, by its future
        self._transfer_seconds = _TRANSFER_SECONDS
        self._threads = 0
        self._next_census = 0.0
        self._workerless_since: float | None = None
        self._is_stopping = False
        self._failure: str | None = None

    def results(self) -> Iterator[tuple[int, T | Lost]]:
        """Yield positions and results until all jobs have ended, or all that were running at a stop."""
        try:
            while self._waiting or self._running:
                self._count_threads()
                if self._stop.is_set() or self._failure:
                    self._stop_jobs()
                    if not self._threads:
                        break
                self._submit()
                yield from self._collect()
        except _SchedulerLost:
            self._failure = (
                f"the Dask scheduler at {self._address} no longer answers. Start it again, or leave out --scheduler."
            )
        if self._failure:
            raise Unfinished(self._failure)

    def _count_threads(self) -> None:
        """Keep `_threads` up to date, and give up on a cluster that stays without workers."""
        now = time.monotonic()
        if now < self._next_census:
            return
        self._next_census = now + _CENSUS_SECONDS
        threads = self._ask(lambda: self._client.nthreads(callback_timeout=_ANSWER_SECONDS))
        self._threads = sum(threads.values())
        if self._threads:
            self._workerless_since = None
        elif self._workerless_since is None:
            self._workerless_since = now
            _log.info("The cluster has no workers. Waiting up to %s seconds for one.", _WORKERLESS_SECONDS)
        elif now - self._workerless_since >= _WORKERLESS_SECONDS:
            self._failure = (
                f"the Dask scheduler at {self._address} has no workers. "
                f"Start some with dask worker {self._address}, or leave out --scheduler."
            )

    def _submit(self) -> None:
        # A cluster that grows on demand starts its first worker only once there is a task.
        most = _JOBS_A_THREAD * max(1, self._threads)
        while self._waiting and len(self._running) < most:
            position = self._waiting.popleft()
            self._running[self._start(position)] = position

    def _start(self, position: int) -> Any:
        """Submit one job, and return its future."""
        call = pickle.dumps(_Call(_work, self._function, self._jobs[position], self._name))
        return self._ask(lambda: self._client.submit(pickle.loads, call, key=f"{self._name}-{position}"))

    def _collect(self) -> Iterator[tuple[int, T | Lost]]:
        """Yield what one job that has ended gives, or else wait a moment."""
        future = next((future for future in self._running if future.done()), None)
        if future is None:
            time.sleep(POLL_SECONDS)
        elif future.status == "error":
            yield from self._collect_error(future)
        else:
            yield from self._collect_result(future)

    def _collect_result(self, future: Any) -> Iterator[tuple[int, T]]:
        """Yield the result of a job that has ended well, unless it is yet to arrive or a stop came before its start."""
        data = self._ask(lambda: self._fetch(future))
        if data is None:
            return
        position = self._running.pop(future)
        for result in pickle.loads(data):
            yield position, result

    def _fetch(self, future: Any) -> bytes | None:
        """Return a job's pickled result, or None if it is slow to come: it is large, or its worker has just died."""
        try:
            data: bytes = future.result(self._transfer_seconds)
        except TimeoutError:
            self._transfer_seconds *= 2
            return None
        return data

    def _collect_error(self, future: Any) -> Iterator[tuple[int, Lost]]:
        """Yield the loss of a job whose workers died, or record that they lack the planner. Raise any other error."""
        position = self._running.pop(future)
        error = self._ask(lambda: future.exception(_ANSWER_SECONDS))
        if isinstance(error, _dask().KilledWorker):
            yield position, Lost("every worker that took it has died, perhaps for lack of memory.")
        elif isinstance(error, ImportError):
            self._failure = (
                f"a worker of the cluster cannot load the planner: {quoted(error)}. "
                f"Install this version on every worker: {_INSTALL}."
            )
        else:
            raise error

    def _stop_jobs(self) -> None:
        """Submit no more jobs, and tell those that run to return their best."""
        if not self._is_stopping:
            self._is_stopping = True
            self._waiting.clear()
            # Setting an event has no timeout, so it must not hold up the thread that notices a dead scheduler.
            Thread(target=self._set_event, daemon=True).start()

    def _set_event(self) -> None:
        with suppress(_SchedulerLost):
            self._ask(_dask().Event(self._name, self._client).set)

    def _ask(self, question: Callable[[], Any]) -> Any:
        """Return the answer of a call that needs the scheduler."""
        if self._client.status != "running":
            raise _SchedulerLost
        try:
            return question()
        except (OSError, CancelledError):
            raise _SchedulerLost from None
        except Exception:
            if self._client.status == "running":
                raise
            raise _SchedulerLost from None  # A client that is closing fails in many ways.


class _SchedulerLost(Exception):
    """The scheduler has died, or does not answer."""


class _Call:
    """Unpickling this makes the call, and gives its result."""

    def __init__(self, function: Callable[..., object], *arguments: object) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Callable[..., object], tuple[object, ...]]:
        return self._call


def _work(function: Callable[[J, Event], T], job: J, event_name: str) -> bytes:
    """Run a job on a worker, and return the pickled list of `run_unless_stopped`."""
    dask = _dask()
    worker = dask.get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    told_to_stop = dask.Event(event_name, dask.get_client())
    stop = Event()

    def watch() -> None:
        # A job that can no longer reach the scheduler has nobody to work for either.
        with suppress(Exception):
            while not stop.is_set() and task.state != "cancelled":
                if told_to_stop.wait(_WATCH_SECONDS):
                    break
        stop.set()

    if told_to_stop.is_set():
        stop.set()
    Thread(target=watch, daemon=True).start()
    try:
        return pickle.dumps(run_unless_stopped(function, job, stop))
    finally:
        stop.set()
