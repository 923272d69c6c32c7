"""`schedule`: from timed demands to a checked plan."""

from collections.abc import Callable
from threading import Event

from msgspec.structs import replace

from planner.checking.last_word import last_word
from planner.engine.options import GAP, SCHEDULE_METHODS, TIME_LIMIT, settle_options
from planner.engine.run import Run
from planner.engine.runner import INCOMPLETE
from planner.problem.instance import Instance
from planner.problem.plan import Plan, Stats, Status
from planner.problem.scope import require_schedulable
from planner.runtime.clock import Clock
from planner.scheduling.batch import Batch
from planner.scheduling.fitting import Fitting
from planner.scheduling.objectives import OBJECTIVES, Outcome
from planner.scheduling.rejections import rejections_of

_FINISHING_SECONDS = 2.5e-5  # a demand: to name and check its route
_SECOND_PLACES = 6


def schedule(
    instance: Instance,
    *,
    method: str = "auto",
    objective: str = "fit",
    admit: str | None = None,
    gap: float = GAP,
    mip_solver: str | None = None,
    time_limit: float = TIME_LIMIT,
    seed: int = 0,
    workers: int | None = None,
    stop: Event | None = None,
    on_progress: Callable[[str], None] | None = None,
) -> Plan:
    """Return a route and a start for each timed demand within what the calendar leaves free, or why there is none.

    The demands' filters, limits, ``via`` and ``protection`` are honoured. A backup has the same start, duration and
    rates as its route.

    Args:
        instance: Timed demands, and links that may have reservations.
        method: ``auto``, ``negotiate``, ``cpsat``, ``mip``, or ``greedy`` for earliest fit.
        objective: ``fit``, ``max-admitted`` or ``earliest-finish``.
        admit: What ``max-admitted`` counts: ``bandwidth``, ``demands`` or ``value``.
        gap: The search ends once the objective is within this share of its bound.
        mip_solver: ``highs`` or ``scip``, for method ``mip``.
        time_limit: In seconds. The best plan by then is returned.
        seed: With one worker, the same seed gives the same plan.
        workers: The number of cores to use.
        stop: An event that ends the search as the time limit does.
        on_progress: Called with a line of text, a few times a second.

    Returns:
        A checked plan: ``feasible``, ``infeasible`` with a certificate, or ``unknown``. Its routes overload nothing.

    Raises:
        InputError: If the options cannot go together, or the instance asks for what a schedule cannot honour.

    >>> from planner import read
    >>> schedule(read("example:calendar")).status
    'feasible'
    """
    options = settle_options(
        methods=SCHEDULE_METHODS,
        objectives=tuple(OBJECTIVES),
        method=method,
        objective=objective,
        admit=admit,
        gap=gap,
        mip_solver=mip_solver,
        time_limit=time_limit,
        seed=seed,
        workers=workers,
    )
    clock = Clock(time_limit, stop)
    require_schedulable(instance)
    searching_seconds = max(time_limit / 2, time_limit - _FINISHING_SECONDS * len(instance.demands))
    fitting = Fitting(Batch(instance), Run(options, clock.until(searching_seconds), on_progress=on_progress))
    draft = _plan_of(fitting, OBJECTIVES[options.objective].optimize(fitting))
    decided = round(fitting.incumbent.decided_seconds or clock.seconds(), _SECOND_PLACES)
    plan = last_word(instance, draft)
    stats = replace(
        plan.stats,
        seconds=round(clock.seconds(), _SECOND_PLACES),
        decided_seconds=None if plan.status == "unknown" else decided,
        seed=options.seed,
    )
    return replace(plan, stats=stats)


def _plan_of(fitting: Fitting, outcome: Outcome) -> Plan:
    """Return the plan at the end of a search, not yet checked."""
    batch, options = fitting.batch, fitting.run.options
    rejected = rejections_of(fitting, outcome.placement)
    status: Status = "feasible"
    if fitting.proof:
        status = "infeasible"
    elif rejected:
        status = "unknown"
    is_open = status == "unknown" or (outcome.objective.gap or 0) > options.gap
    stopped = _why_open(fitting) if is_open else None
    return Plan(
        status=status,
        method=options.method,
        link_model=batch.instance.link_model,
        objective=outcome.objective,
        horizon=batch.table.horizon,
        routes=batch.named(outcome.placement),
        rejected=rejected,
        certificate=fitting.proof,
        stats=Stats(stopped=stopped, engine=fitting.engine, sweeps=fitting.sweeps or None),
    )


def _why_open(fitting: Fitting) -> str:
    """Return why the search ended with the status or the objective undecided."""
    if stopped := fitting.run.clock.stopped():
        return stopped
    if fitting.run.options.method == "greedy":
        return INCOMPLETE
    return fitting.cut_short or "precision"
