"""`compare`: several methods on the same instances, under one limit."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from threading import Event
from typing import NamedTuple

from msgspec import Struct

from planner.engine.options import DEFAULT_OBJECTIVE, GAP, TIME_LIMIT
from planner.experiments.contradictions import find_contradictions
from planner.experiments.methods import (
    Arguments,
    default_methods,
    needs_rwa,
    needs_schedule,
    rwa_arguments,
    schedule_arguments,
    solve_arguments,
    survival_arguments,
)
from planner.optical.rwa import rwa
from planner.problem.conditions import conditions_for
from planner.problem.errors import InputError
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.plan import Objective, Plan
from planner.problem.survival import survival_for
from planner.routing.solving import solve
from planner.runtime.executor import Executor
from planner.scheduling.scheduler import schedule


class Result(Struct, frozen=True):
    """What one method made of one instance. A figure that does not apply is None.

    Attributes:
        instance: The instance's name.
        method: The method's name, as it was given.
        status: The plan's status, or ``refused`` if the method does not take the instance.
        placed: How many demands have a route.
        objective: The objective's name.
        value: The objective's value.
        bound: The value that no plan can beat.
        gap: How far `value` is from `bound`, as a share.
        seconds: The time to the checked answer.
        decided_seconds: The time until the status was known.
        routes: How many routes FCRAIN tried.
        backtracks: How often FCRAIN backtracked.
        note: Why the method refused, or why it ended early.
    """

    instance: str
    method: str
    status: str
    placed: int | None = None
    objective: str | None = None
    value: Number | None = None
    bound: Number | None = None
    gap: float | None = None
    seconds: float | None = None
    decided_seconds: float | None = None
    routes: int | None = None
    backtracks: int | None = None
    note: str | None = None


class Comparison(Struct, frozen=True):
    """What `compare` returns.

    Attributes:
        results: A `Result` for each run, by instance and then by method.
        contradictions: A sentence for each two results that cannot both be true. Any is a bug in the planner.
    """

    results: tuple[Result, ...]
    contradictions: tuple[str, ...]


class _Job(NamedTuple):
    """One method to run on one instance."""

    command: Callable[..., Plan]
    name: str
    instance: Instance
    method: str
    arguments: Arguments
    on_progress: Callable[[str], None] | None


class _Outcome(NamedTuple):
    """A result, with either the plan's claims, without its routes, or the method's refusal."""

    result: Result
    claims: Plan | None = None
    refusal: InputError | None = None


def compare(
    instances: Instance | Sequence[Instance] | Mapping[str, Instance],
    methods: Sequence[str] | None = None,
    *,
    objective: str = DEFAULT_OBJECTIVE,
    admit: str | None = None,
    gap: float = GAP,
    wavelengths: int | None = None,
    channel_rate: Number | float | None = None,
    all_pairs: bool = False,
    time_limit: float = TIME_LIMIT,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    stop: Event | None = None,
    on_progress: Callable[[str], None] | None = None,
    max_utilization: Number | float | None = None,
    down: Sequence[str] = (),
    protect: str | None = None,
    shared: bool = False,
    survive: Iterable[str] = (),
    restore_priority: int | None = None,
) -> Comparison:
    """Run each method on each instance, one after another, and hold their answers against each other.

    The instances go to `rwa` if a method, the objective or an option is one of its own, or if no link has a capacity.
    Otherwise they all go to `schedule` if any is timed or the objective is its own, and else to `solve`.

    Args:
        instances: One instance, several, or several by the names that the results are to have.
        methods: The command's methods, FCRAIN's strategies, ``scip``, ``highs``, ``mip-path`` or ``cpsat-path``. By
            default, all the command's methods that have the objective; for `rwa`, ``auto`` and its policies. Where
            every instance has periods, shared backups or failures to survive, ``fcrain`` is left out.
        objective, admit, gap: As for `solve` or `schedule`.
        wavelengths, channel_rate, all_pairs: As for `rwa`.
        time_limit, seed, workers: For each run, as for `solve`.
        scheduler: The address of a Dask cluster, on which the runs then take place side by side.
        stop: Once it is set, the running method returns its best, and no other starts.
        on_progress: Called with a short text as a method gets on, unless that runs on a cluster.
        max_utilization, down, protect, shared, survive, restore_priority: For each run, as for `solve`.

    Returns:
        The results, and any contradictions among them.

    Raises:
        InputError: If a method or an option is not valid, or every method refuses the only instance. If the cluster
            fails, the error's `result` is the comparison of the runs that were done.

    >>> from planner import read
    >>> [result.status for result in compare(read("example:tight"), ["auto", "greedy"]).results]
    ['feasible', 'unknown']
    """
    by_name = _by_name(instances)
    limits = {"time_limit": time_limit, "seed": seed, "workers": workers}
    objective_options = {"objective": objective, "admit": admit, "gap": gap}
    optical_options = {"wavelengths": wavelengths, "channel_rate": channel_rate, "all_pairs": all_pairs or None}
    optical_options = {name: value for name, value in optical_options.items() if value is not None}

    survival = survival_for(protect, shared, survive, restore_priority)

    command: Callable[..., Plan]
    if optical_options or needs_rwa(by_name.values(), methods, objective):
        command = rwa
        by_method = rwa_arguments(methods, objective, {**limits, **optical_options})
    elif needs_schedule(by_name.values(), objective):
        command = schedule
        by_method = schedule_arguments(methods, {**limits, **objective_options})
    else:
        command = solve
        if methods is None:
            methods = default_methods(by_name.values(), objective, survival)
        by_method = solve_arguments(methods, {**limits, **objective_options})
    if not by_method:
        raise InputError("there is no method to compare. Name one or more.")
    conditions = conditions_for(command.__name__, max_utilization, down)
    command = partial(conditions.run, command, **survival_arguments(command.__name__, survival))

    local_progress = on_progress if scheduler is None else None
    jobs = [
        _Job(command, name, instance, method, arguments, local_progress)
        for name, instance in by_name.items()
        for method, arguments in by_method.items()
    ]
    # Unless a cluster takes them, they run here one at a time, so that none slows another.
    executor = Executor(1, scheduler, stop)
    outcomes = executor.results(_run, jobs)
    refusals = [outcome.refusal for outcome in outcomes if outcome.refusal is not None]
    if len(by_name) == 1 and len(refusals) == len(jobs):
        raise refusals[0]
    results = tuple(outcome.result for outcome in outcomes)
    return executor.finish(Comparison(results, tuple(_contradictions(outcomes))))


def _by_name(instances: Instance | Sequence[Instance] | Mapping[str, Instance]) -> Mapping[str, Instance]:
    """Return the instances by their own names. If any lacks or repeats one, all are numbered."""
    if isinstance(instances, Mapping):
        return instances
    listed = [instances] if isinstance(instances, Instance) else list(instances)
    by_name = {instance.name: instance for instance in listed if instance.name}
    if len(by_name) == len(listed):
        return by_name
    return {f"{number} {instance.name}".strip(): instance for number, instance in enumerate(listed, 1)}


def _run(job: _Job, stop: Event) -> _Outcome:
    on_progress = partial(_tell_progress, job) if job.on_progress else None
    try:
        plan = job.command(job.instance, **job.arguments, stop=stop, on_progress=on_progress)
    except InputError as error:
        return _Outcome(Result(job.name, job.method, "refused", note=error.lines()[0]), refusal=error)
    return _Outcome(_result(job, plan), claims=Plan(status=plan.status, objective=plan.objective))


def _tell_progress(job: _Job, text: str) -> None:
    if job.on_progress:
        job.on_progress(f"{job.method} on {job.name}: {text}")


def _result(job: _Job, plan: Plan) -> Result:
    objective = plan.objective or Objective("")
    return Result(
        instance=job.name,
        method=job.method,
        status=plan.status,
        placed=len(plan.routes),
        objective=objective.name,
        value=objective.value,
        bound=objective.bound,
        gap=objective.gap,
        seconds=plan.stats.seconds,
        decided_seconds=plan.stats.decided_seconds,
        routes=plan.stats.routes,
        backtracks=plan.stats.backtracks,
        note=plan.stats.stopped,
    )


def _contradictions(outcomes: Sequence[_Outcome]) -> Iterator[str]:
    """Yield a sentence for each two runs on one instance whose claims cannot both be true."""
    by_instance: dict[str, dict[str, Plan]] = defaultdict(dict)
    for result, claims, _ in outcomes:
        if claims is not None:
            by_instance[result.instance][result.method] = claims
    for name, by_method in by_instance.items():
        for contradiction in find_contradictions(by_method):
            yield f"On {name}, {contradiction}."
