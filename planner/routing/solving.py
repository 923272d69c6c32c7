"""`solve` and `diagnose`: from an instance to a checked plan."""

from collections.abc import Callable, Collection
from threading import Event

from planner.engine.options import BOTTLENECKS, GAP, TIME_LIMIT, settle_options
from planner.engine.run import Run
from planner.problem.constraints import is_constrained
from planner.problem.errors import InputError
from planner.problem.instance import Instance
from planner.problem.plan import Plan
from planner.problem.scope import require_routable
from planner.routing.solver import plan_for
from planner.runtime.clock import Clock
from planner.runtime.compiled import loading


def solve(
    instance: Instance,
    *,
    method: str = "auto",
    objective: str = "fit",
    admit: str | None = None,
    gap: float = GAP,
    max_scale: bool = False,
    strategy: str | None = None,
    count_solutions: bool = False,
    formulation: str = "auto",
    mip_solver: str | None = None,
    warm_start: Plan | None = None,
    from_plan: Plan | None = None,
    pinned: Collection[str] = (),
    clusters: str = "serialization",
    time_limit: float = TIME_LIMIT,
    seed: int = 0,
    workers: int | None = None,
    stop: Event | None = None,
    on_progress: Callable[[str], None] | None = None,
) -> Plan:
    """One route for each demand within capacity, or a proof that there is none, or the best partial plan.

    `method` is ``auto``, ``fcrain``, ``negotiate``, ``cpsat``, ``mip`` or ``greedy``. A `strategy`, such as
    ``BI-BJ-LL-NL``, or `count_solutions` selects FCRAIN. The exact methods take a `formulation`, ``arc`` or
    ``path``, and ``mip`` a `mip_solver`, ``highs`` or ``scip``.

    `objective` is ``fit``, ``max-admitted`` (of the ``bandwidth``, ``demands`` or ``value`` that `admit` names),
    ``min-cost``, ``min-utilization`` or ``min-overload``. The run ends once the plan is within `gap` of its bound.
    `max_scale` asks how far all demands could grow and still fit.

    With `from_plan`, as few of its routes move as can be, and never those of the demands that are `pinned`. Under
    constraints, FCRAIN orders its `clusters` by ``serialization`` or ``combination``.

    Setting `stop`, from a signal handler or another thread, ends the search as the time limit does. One `seed`
    and one worker give the same plan unless the run is cut short.

    >>> from planner import read
    >>> solve(read("example:triangle")).status
    'feasible'
    """
    options = settle_options(
        method=method,
        objective=objective,
        admit=admit,
        gap=gap,
        max_scale=max_scale,
        strategy=strategy,
        count_solutions=count_solutions,
        formulation=formulation,
        mip_solver=mip_solver,
        clusters=clusters,
        time_limit=time_limit,
        seed=seed,
        workers=workers,
    )
    if pinned and from_plan is None:
        raise InputError("demands are pinned to the routes of an old plan. Give --from-plan.")
    if warm_start is not None and options.method in ("fcrain", "greedy"):
        raise InputError(f"method {options.method} takes no warm start. Use auto, negotiate, cpsat or mip.")
    return plan_for_any(
        instance, Run(options, Clock(time_limit, stop), warm_start, on_progress), None, from_plan, pinned
    )


def diagnose(
    instance: Instance,
    *,
    bottlenecks: int = BOTTLENECKS,
    time_limit: float = TIME_LIMIT,
    seed: int = 0,
    workers: int | None = None,
    stop: Event | None = None,
    on_progress: Callable[[str], None] | None = None,
) -> Plan:
    """A plan with the simplest certificate that can be found, and up to so many distinct `bottlenecks`.

    If everything fits, they are the cuts that will fill first as all demands grow.

    >>> from planner import read
    >>> diagnose(read("example:bottleneck")).bottlenecks[0].missing
    15
    """
    if bottlenecks < 1:
        raise InputError(f"bottlenecks is {bottlenecks}. Ask for 1 or more.")
    options = settle_options(time_limit=time_limit, seed=seed, workers=workers)
    return plan_for_any(instance, Run(options, Clock(time_limit, stop), None, on_progress), bottlenecks)


def plan_for_any(
    instance: Instance, run: Run, bottlenecks: int | None = None, old: Plan | None = None, pinned: Collection[str] = ()
) -> Plan:
    """The plan of `solve` for an instance with or without constraints, within a run that has begun."""
    require_routable(instance)
    if old is None and not is_constrained(instance):
        return plan_for(instance, run, bottlenecks)
    with loading():
        from planner.qos.solver import plan_under_constraints
    return plan_under_constraints(instance, run, bottlenecks, old, pinned)
