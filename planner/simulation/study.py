"""`simulate`: replications of each policy at each load, and their confidence intervals."""

from collections.abc import Callable, Sequence
from threading import Event
from typing import Any, NamedTuple

from planner.engine.options import require_one_of
from planner.problem.errors import InputError
from planner.problem.instance import Instance
from planner.problem.scope import require_simulable
from planner.runtime.executor import Executor
from planner.simulation.bursts import Bursts
from planner.simulation.core import Model
from planner.simulation.intervals import interval
from planner.simulation.network import SimulatedNetwork
from planner.simulation.qos import Qos
from planner.simulation.routing import Routing
from planner.simulation.rwa import Rwa
from planner.simulation.settings import Settings, policies_of, replication_seed, require_in_range, settings_of
from planner.simulation.signalling import Signalling

MODELS: dict[str, type[Model]] = {
    "routing": Routing,
    "rwa": Rwa,
    "qos": Qos,
    "bursts": Bursts,
    "signalling": Signalling,
}
_SHARES = ("blocking", "acceptance", "utilization", "connectivity")
_RULE_OF_THREE = 3  # what never happened in n trials has a chance of up to 3 / n, with 95% confidence


class _Job(NamedTuple):
    """One replication of one policy at one load."""

    study: str
    instance: Instance
    settings: Settings
    policy: str
    load: float
    requests: int
    seed: int


class _Replication(NamedTuple):
    """Its result: the mean of each measure over the `counted` requests."""

    policy: str
    load: float
    counted: int
    means: dict[str, float]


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
    """Offer Poisson arrivals to each policy at each load, and measure blocking and delay.

    Args:
        study: ``routing``, ``rwa``, ``qos``, ``bursts`` or ``signalling``.
        instance: The network. Requests follow its demands, or are uniform if it has none.
        load: The whole network's Erlangs, or several such loads.
        policies: Those of the study to run. By default all. They all meet the same arrivals.
        requests: The arrivals counted for each policy and load.
        replications: The independent runs that share them.
        seed: Decides the arrivals and the policies' random choices.
        workers: How many processes to use. By default one a core.
        scheduler: The address of a Dask scheduler, to run on its cluster.
        stop: Set it, from another thread, to end early. Each row then counts the ``requests`` that have arrived.
        on_progress: Is given a few words on the study now and then.
        **options: Those of ``planner simulate`` that the study uses, such as ``holding`` or ``wavelengths``.

    Returns:
        A row for each policy and load, with its ``blocking`` and the study's other measures. Each measure ``x`` has a
        95% interval from ``x_low`` to ``x_high``.

    Raises:
        InputError: An argument is unknown or out of range, or the instance has a field that the study would not keep.

    >>> from planner import read
    >>> simulate("rwa", read("example:triangle"), load=0.1, policies=["fr-ff"], requests=100, workers=1)[0]["blocking"]
    0.0
    """
    settings = settings_of(study, options)
    loads = [load] if isinstance(load, int | float) else list(load)
    known = policies_of(study, settings)
    for policy in policies or ():
        require_one_of("policy", policy, known)
    require_in_range("requests", requests)
    require_in_range("replications", replications)
    for erlangs in loads:
        require_in_range("load", erlangs)
    require_simulable(instance, study)
    if options.get("bandwidth") is not None and instance.demands:
        raise InputError("requests take their bandwidth from the demands. Leave out the bandwidth, or use --scale.")

    results: dict[tuple[str, float], list[_Replication]] = {
        (policy, erlangs): [] for policy in policies or known for erlangs in loads
    }
    # Each policy and load gets its first replication before any gets a second, so that a stop leaves rows to compare.
    jobs = []
    for replication in range(replications):
        share = (requests + replication) // replications
        own_seed = replication_seed(seed, replication)
        if share:
            jobs += [_Job(study, instance, settings, policy, erlangs, share, own_seed) for policy, erlangs in results]
    executor = Executor(workers, scheduler, stop)
    for result in executor.results(_replicate, jobs, on_progress):
        if result.counted:
            results[result.policy, result.load].append(result)
    return executor.finish([_row(runs) for runs in results.values() if runs])


def _replicate(job: _Job, stop: Event) -> _Replication:
    network = SimulatedNetwork(job.instance, job.settings)
    model = MODELS[job.study](network, job.policy, job.seed)
    means = model.play(network.arrivals(job.load, job.requests, job.seed, weighted=model.weighted), stop)
    return _Replication(job.policy, job.load, model.counted, means)


def _row(runs: list[_Replication]) -> dict[str, Any]:
    """Return the row of one policy and load: blocking first, and then the other measures by name."""
    requests = sum(run.counted for run in runs)
    row: dict[str, Any] = {"policy": runs[0].policy, "load": runs[0].load, "requests": requests}
    others = {name for run in runs for name in run.means} - {"blocking"}
    for name in ["blocking", *sorted(others)]:
        measured = [run for run in runs if name in run.means]
        mean, half_width = interval([run.means[name] for run in measured], [run.counted for run in measured])
        if half_width == 0 and name in ("blocking", "acceptance"):
            half_width = _RULE_OF_THREE / requests
        low = high = None
        if half_width is not None:
            low = max(0.0, mean - half_width)
            high = min(1.0, mean + half_width) if name in _SHARES else mean + half_width
        row |= {name: mean, f"{name}_low": low, f"{name}_high": high}
    return row
