"""`simulate`: replications of each policy at each load, and their confidence intervals."""

from collections.abc import Callable, Iterator, Sequence
from threading import Event
from typing import Any, NamedTuple

from planner.engine.options import require_one_of
from planner.problem.errors import InputError
from planner.problem.instance import Instance
from planner.problem.scope import require_simulable
from planner.runtime.executor import Executor
from planner.simulation.bursts import Bursts
from planner.simulation.core import Model
from planner.simulation.ground import Ground
from planner.simulation.intervals import interval
from planner.simulation.qos import Qos
from planner.simulation.routing import Routing
from planner.simulation.rwa import Rwa
from planner.simulation.settings import Settings, policies_of, require_in_range, settings_of
from planner.simulation.signalling import Signalling

MODELS: dict[str, type[Model]] = {
    "routing": Routing,
    "rwa": Rwa,
    "qos": Qos,
    "bursts": Bursts,
    "signalling": Signalling,
}
_SHARES = ("blocking", "acceptance", "utilization", "connectivity")


class _Job(NamedTuple):
    study: str
    instance: Instance
    settings: Settings
    policy: str
    load: float
    requests: int
    seed: int


def simulate(
    study: str,
    instance: Instance,
    *,
    load: float | Sequence[float],
    policies: Sequence[str] | None = None,
    requests: int = 10_000,
    replications: int = 6,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    stop: Event | None = None,
    on_progress: Callable[[str], None] | None = None,
    **options: Any,
) -> list[dict[str, Any]]:
    """A row for each policy and each `load`, in Erlangs: its ``blocking`` and the study's other measures.

    The `requests` are shared among the `replications`, and all policies meet the same arrivals. Each measure ``x``
    has a 95% interval from ``x_low`` to ``x_high``. The `options` are those of ``planner simulate``. After a
    `stop`, each row counts the ``requests`` that have arrived by then.

    >>> from planner import read
    >>> simulate("rwa", read("example:triangle"), load=0.1, policies=["fr-ff"], requests=100, workers=1)[0]["blocking"]
    0.0
    """
    settings, loads = settings_of(study, options), [load] if isinstance(load, int | float) else list(load)
    known = policies_of(study, settings)
    for policy in policies or ():
        require_one_of("policy", policy, known)
    for name, value in [("requests", requests), ("replications", replications), *(("load", one) for one in loads)]:
        require_in_range(name, value)
    require_simulable(instance, study)
    if options.get("bandwidth") is not None and instance.demands:
        raise InputError("requests take their bandwidth from the demands. Leave out the bandwidth, or use --scale.")
    runs: dict[tuple[str, float], list[tuple[int, dict[str, float]]]] = {
        (policy, one): [] for policy in policies or known for one in loads
    }
    # Each policy and load gets its first replication before any gets a second, so that a stop leaves rows to compare.
    jobs = [
        _Job(study, instance, settings, policy, one, (requests + at) // replications, seed * 1000 + at)
        for at in range(replications)
        for policy, one in runs
        if (requests + at) // replications
    ]
    executor = Executor(workers, scheduler, stop)
    for key, counted, means in executor.results(_replicate, jobs, on_progress):
        if counted:
            runs[key].append((counted, means))
    rows = [{"policy": policy, "load": one, **dict(_summary(own))} for (policy, one), own in runs.items() if own]
    return executor.finish(rows)


def _replicate(job: _Job, stop: Event) -> tuple[tuple[str, float], int, dict[str, float]]:
    ground = Ground(job.instance, job.settings)
    model = MODELS[job.study](ground, job.policy, job.seed)
    means = model.play(ground.arrivals(job.load, job.requests, job.seed, weighted=model.weighted), stop)
    return (job.policy, job.load), model.counted, means


def _summary(runs: list[tuple[int, dict[str, float]]]) -> Iterator[tuple[str, float | None]]:
    yield "requests", (requests := sum(counted for counted, _ in runs))
    for name in sorted({name for _, means in runs for name in means}, key=lambda name: (name != "blocking", name)):
        own = [(means[name], counted) for counted, means in runs if name in means]
        mean, half = interval([value for value, _ in own], [counted for _, counted in own])
        if half == 0 and name in ("blocking", "acceptance"):
            half = 3 / requests  # the rule of three, for what never happened
        yield name, mean
        yield f"{name}_low", None if half is None else max(0.0, mean - half)
        yield f"{name}_high", None if half is None else min(1.0, mean + half) if name in _SHARES else mean + half
