"""`compare`: several methods on the same instances, under one limit."""

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from itertools import groupby, permutations
from threading import Event
from typing import Any

from msgspec import Struct

from planner.engine.options import (
    GAP,
    METHODS,
    OBJECTIVES,
    RWA_OBJECTIVES,
    SCHEDULE_METHODS,
    SCHEDULE_OBJECTIVES,
    TIME_LIMIT,
    require_one_of,
    settle_options,
)
from planner.engine.strategy import canonical
from planner.optical.rwa import rwa
from planner.problem.conditions import conditions_for
from planner.problem.errors import InputError, quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.optics import POLICIES, RWA_METHODS
from planner.problem.plan import Objective, Plan
from planner.problem.timing import is_timed
from planner.routing.solving import solve
from planner.runtime.executor import Executor
from planner.scheduling.scheduler import schedule

_VARIANTS = {
    "scip": {"method": "mip", "mip_solver": "scip"},
    "highs": {"method": "mip", "mip_solver": "highs"},
    "mip-path": {"method": "mip", "formulation": "path"},
    "cpsat-path": {"method": "cpsat", "formulation": "path"},
}


class Result(Struct, frozen=True):
    """One method on one instance. A method that refused it has the status ``refused``, and says why in `note`."""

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
    """All results. Each of `contradictions` names two that cannot both be true, which is a bug in the planner."""

    results: tuple[Result, ...]
    contradictions: tuple[str, ...]


def compare(
    instances: Instance | Sequence[Instance] | Mapping[str, Instance],
    methods: Sequence[str] | None = None,
    *,
    objective: str = "fit",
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
) -> Comparison:
    """Run each method on each instance, one after another.

    `methods` are those of `solve`, FCRAIN's strategies, ``scip``, ``mip-path`` or ``cpsat-path``. By default they
    are all of `solve`'s that have the objective. If any instance is timed, all go to `schedule`. They go to `rwa` if a
    method, the objective or an option is one of its own, or if no link has a capacity. All run under
    `max_utilization` and `down`.

    >>> from planner import read
    >>> [result.status for result in compare(read("example:tight"), ["auto", "greedy"]).results]
    ['feasible', 'unknown']
    """
    if not isinstance(instances, Mapping):
        listed = [instances] if isinstance(instances, Instance) else list(instances)
        unique = len({one.name for one in listed} - {""}) == len(listed)
        instances = {one.name if unique else f"{at} {one.name}".strip(): one for at, one in enumerate(listed, 1)}
    shared: dict[str, Any] = {"time_limit": time_limit, "seed": seed, "workers": workers}
    lightpaths = {"wavelengths": wavelengths, "channel_rate": channel_rate, "all_pairs": all_pairs or None}
    lightpaths = {name: value for name, value in lightpaths.items() if value is not None}
    search: Callable[..., Plan]
    if lightpaths or _is_optical(instances.values(), methods, objective):
        search, settings = rwa, _optical_settings(methods, objective, wavelengths)
        shared |= lightpaths
    else:
        timed = objective not in OBJECTIVES or any(map(is_timed, instances.values()))
        shared |= {"objective": objective, "admit": admit, "gap": gap}
        search, settings = schedule if timed else solve, _settings(methods, shared, timed=timed)
    if not settings:
        raise InputError("there is no method to compare. Name one or more.")
    search = partial(conditions_for(search.__name__, max_utilization, down).run, search)
    # Unless a cluster takes them, they run here one at a time, so that none slows another.
    executor = Executor(1, scheduler, stop)
    runs = [(name, method) for name in instances for method in settings]
    tell = on_progress if scheduler is None else None
    jobs = [
        partial(_attempt, search, instances[name], name, method, {**settings[method], **shared}, tell)
        for name, method in runs
    ]
    outcomes = executor.results(operator.call, jobs)
    refusals = [claim for _, claim in outcomes if isinstance(claim, InputError)]
    if len(instances) == 1 and len(refusals) == len(jobs):
        raise refusals[0]
    contradictions: list[str] = []
    for name, own in groupby(outcomes, lambda outcome: outcome[0].instance):
        claims = {result.method: claim for result, claim in own if isinstance(claim, Plan)}
        contradictions += (f"On {name}, {clash}." for clash in find_contradictions(claims))
    return executor.finish(Comparison(tuple(result for result, _ in outcomes), tuple(contradictions)))


def _attempt(
    search: Callable[..., Plan],
    instance: Instance,
    name: str,
    method: str,
    options: dict[str, Any],
    tell: Callable[[str], None] | None,
    stop: Event,
) -> tuple[Result, Plan | InputError]:
    """The result, and what it claims or why the method refused."""
    try:
        plan = search(instance, **options, stop=stop, on_progress=tell and _prefixed(tell, f"{method} on {name}"))
    except InputError as error:
        return Result(name, method, "refused", note=error.lines()[0]), error
    return _result(name, method, plan), Plan(status=plan.status, objective=plan.objective)


def find_contradictions(plans: Mapping[str, Plan]) -> Iterator[str]:
    """Where one method's plan does what another has proven impossible."""
    for (finder, found), (prover, proven) in permutations(plans.items(), 2):
        if found.status == "feasible" and proven.status == "infeasible":
            yield f"{finder} places every demand, but {prover} calls that impossible"
        elif found.objective and proven.objective and (clash := _beats_bound(found.objective, proven.objective)):
            yield f"{finder} reaches {clash[0]}, but {prover} gives a bound of {clash[1]}"


def _beats_bound(found: Objective, proven: Objective) -> tuple[Number, Number] | None:
    pairs = [(found.value, proven.value, proven.bound)]
    if found.tiers:
        pairs = [(one.value, other.value, other.bound) for one, other in zip(found.tiers, proven.tiers, strict=True)]
    for value, rival, bound in pairs:
        if value is not None and bound is not None:
            beyond = Fraction(value) - Fraction(bound)
            if (beyond if found.name in ("fit", "max-admitted", "max-lightpaths") else -beyond) > 0:
                return value, bound
        if value != rival:
            break  # The bound on a lower priority holds only where the higher ones are equal.
    return None


def _is_optical(instances: Iterable[Instance], methods: Sequence[str] | None, objective: str) -> bool:
    named = {method.lower().replace("/", "-") for method in methods or ()} & (set(RWA_METHODS) - set(METHODS))
    unsized = all(one.links and all(link.capacity is None for link in one.links) for one in instances)
    return bool(named) or objective in RWA_OBJECTIVES or (unsized and objective == "fit")


def _optical_settings(
    methods: Sequence[str] | None, objective: str, wavelengths: int | None
) -> dict[str, dict[str, Any]]:
    if objective not in ("fit", RWA_OBJECTIVES[wavelengths is not None]):
        raise InputError(
            f"these lightpaths have no objective {objective}. Leave it out: --wavelengths asks for the most."
        )
    for method in methods or ():
        require_one_of("method", method.lower().replace("/", "-"), RWA_METHODS)
    return {method: {"method": method} for method in (["auto", *POLICIES] if methods is None else methods)}


def _settings(methods: Sequence[str] | None, shared: dict[str, Any], *, timed: bool) -> dict[str, dict[str, Any]]:
    """The options of each method, checked before any runs."""
    objective = shared["objective"]
    if methods is None:
        methods = [
            one
            for one in (SCHEDULE_METHODS if timed else METHODS)
            if objective == "fit" or one not in ("fcrain", "greedy")
        ]
    settings = {method: _setting(method) for method in methods}
    for setting in settings.values():
        if timed:
            require_one_of("objective", objective, SCHEDULE_OBJECTIVES)
            if setting.get("method") not in SCHEDULE_METHODS or "formulation" in setting:
                raise InputError(f"only {', '.join(SCHEDULE_METHODS)} and scip take timed demands. Choose among those.")
        settle_options(**setting, **shared | {"objective": objective.replace("earliest-finish", "fit")})
    return settings


def _setting(method: str) -> dict[str, Any]:
    name = method.strip().lower()
    if name in METHODS or name in _VARIANTS:
        return _VARIANTS.get(name, {"method": name})
    try:
        return {"strategy": canonical(method)}
    except InputError:
        known = ", ".join([*METHODS, *_VARIANTS])
        raise InputError(f"method {quoted(method)} is unknown. Use {known}, or a strategy like BI-LL-NL.") from None


def _prefixed(on_progress: Callable[[str], None], prefix: str) -> Callable[[str], None]:
    return lambda text: on_progress(f"{prefix}: {text}")


def _result(instance: str, method: str, plan: Plan) -> Result:
    objective, stats = plan.objective or Objective(""), plan.stats
    return Result(
        instance,
        method,
        plan.status,
        len(plan.routes),
        objective.name,
        objective.value,
        objective.bound,
        objective.gap,
        stats.seconds,
        stats.decided_seconds,
        stats.routes,
        stats.backtracks,
        stats.stopped,
    )
