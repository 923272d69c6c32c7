"""`schedule`: from timed demands to a checked plan."""

from collections.abc import Callable, Iterable
from threading import Event

from planner.engine.checked_plans import checked
from planner.engine.options import GAP, SCHEDULE_METHODS, TIME_LIMIT, settle_options
from planner.engine.run import Run
from planner.engine.runner import INCOMPLETE
from planner.problem.conditions import conditions_for
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.plan import Plan, Stats, Status
from planner.problem.scope import require_schedulable
from planner.runtime.clock import Clock
from planner.scheduling.batch import Batch
from planner.scheduling.fitting import Fitting
from planner.scheduling.objectives import OBJECTIVES, Outcome
from planner.scheduling.rejections import rejections_of

_FINISHING_SECONDS = 2.5e-5  # a demand: to name and check its route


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
    max_utilization: Number | float | None = None,
    down: Iterable[str] = (),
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
        max_utilization: The share of its capacity beyond which no link is filled.
        down: The names of links, nodes and risk groups that are out of service.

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
    run = Run(options, Clock(time_limit, stop), on_progress=on_progress)
    conditions = conditions_for("schedule", max_utilization, down)
    instance = conditions.applied_to(instance)
    require_schedulable(instance)
    fitting = Fitting(Batch(instance), run.leaving(_FINISHING_SECONDS * len(instance.demands)))
    draft = _plan_of(fitting, OBJECTIVES[options.objective].optimize(fitting))
    decided = fitting.incumbent.decided_seconds or run.clock.seconds()
    return conditions.recorded_in(checked(instance, draft, run, decided, draft.stats))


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
