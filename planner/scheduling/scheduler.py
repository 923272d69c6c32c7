"""`schedule`: from timed demands to a checked plan."""

from collections.abc import Callable
from threading import Event

from msgspec.structs import replace

from planner.engine.admission_weights import AdmissionWeights
from planner.engine.options import (
    EXACT_METHODS,
    GAP,
    SCHEDULE_METHODS,
    SCHEDULE_OBJECTIVES,
    TIME_LIMIT,
    require_one_of,
    settle_options,
)
from planner.engine.run import Run
from planner.graph.timetable import Placement
from planner.problem.errors import InputError
from planner.problem.instance import Instance
from planner.problem.plan import Objective, Plan, Stats, Status
from planner.problem.scope import require_schedulable
from planner.engine.checked_plans import checked
from planner.runtime.clock import Clock
from planner.scheduling.batch import Batch
from planner.scheduling.fitting import ROUNDS_BEFORE_MODELS, Fitting
from planner.scheduling.objectives import Admission, Hastening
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
) -> Plan:
    """A route and a start for each timed demand within what the calendar leaves free, or why there is none.

    `method` is ``auto``, ``negotiate``, ``cpsat``, ``mip`` or ``greedy`` (earliest fit). `objective` is ``fit``,
    ``max-admitted`` or ``earliest-finish``. The rest is as for `solve`.

    >>> from planner import read
    >>> schedule(read("example:calendar")).status
    'feasible'
    """
    require_one_of("method", method, SCHEDULE_METHODS)
    require_one_of("objective", objective, SCHEDULE_OBJECTIVES)
    if method == "greedy" and objective != "fit":
        raise InputError(f"method greedy has no objective {objective}, only fit. Use auto, negotiate, cpsat or mip.")
    options = settle_options(
        method=method,
        objective=objective.replace("earliest-finish", "fit"),
        admit=admit,
        gap=gap,
        mip_solver=mip_solver,
        time_limit=time_limit,
        seed=seed,
        workers=workers,
    )
    whole = Run(options, Clock(time_limit, stop), None, on_progress)
    require_schedulable(instance)
    run = whole.until(max(time_limit / 2, time_limit - _FINISHING_SECONDS * len(instance.demands)))
    batch = Batch(instance)
    aim, fitting = AdmissionWeights(batch.arrays, options.admit), Fitting(batch, run)
    if objective == "max-admitted":
        placement, value = _admit(fitting, aim)
    else:
        placement, value = _fit(fitting, aim, soonest=objective == "earliest-finish")
    rejected = rejections_of(fitting, placement)
    status: Status = "infeasible" if fitting.proof else "unknown" if rejected else "feasible"
    plan = Plan(
        status=status, objective=value, horizon=batch.table.horizon, routes=batch.named(placement), rejected=rejected
    )
    is_open = status == "unknown" or (value.gap or 0) > options.gap
    stopped = _why_open(fitting) if is_open else None
    decided = None if status == "unknown" else fitting.decided or whole.clock.seconds()
    stats = Stats(stopped=stopped, engine=fitting.engine, sweeps=fitting.sweeps or None)
    return checked(instance, replace(plan, certificate=fitting.proof), whole, decided, stats)


def _fit(fitting: Fitting, aim: AdmissionWeights, *, soonest: bool) -> tuple[Placement, Objective]:
    fitting.search()
    placement = fitting.placement
    if not placement.fits and fitting.run.options.method != "greedy":
        admission = Admission(fitting, aim.whole)
        if fitting.run.options.method not in EXACT_METHODS:
            admission.search(cycles=3)
        placement = admission.placement
    if not soonest:
        return placement, Objective(
            "fit", int((placement.routes.size >= 0).sum()), len(fitting.everyone), placement.fits
        )
    if not placement.fits:
        return placement, Objective("earliest-finish")
    fitting.placement = placement
    hastening = Hastening(fitting)
    hastening.search()
    finish, bound = hastening.finish, hastening.bound
    return hastening.placement, Objective(
        "earliest-finish", finish, bound, finish == bound, 1 - bound / finish if finish else 0.0
    )


def _admit(fitting: Fitting, aim: AdmissionWeights) -> tuple[Placement, Objective]:
    if fitting.run.options.method not in EXACT_METHODS:
        fitting.search(ROUNDS_BEFORE_MODELS)
    admission = Admission(fitting, aim.whole, rounded=aim.are_rounded)
    admission.search()
    placement = admission.placement
    if not (placement.fits or fitting.proof):
        fitting.seek_proof(solver_has_one=admission.is_proven_short)
    if not (placement.fits or fitting.proof or fitting.run.clock.stopped()):
        fitting.search()
        placement = fitting.placement if fitting.placement.fits else placement
    # A bound that leaves something out says that not everything fits, which takes an exact proof.
    bounds = admission.bounds if fitting.proof else [0] * len(admission.bounds)
    draft = Plan(status="feasible", objective=aim.summary("max-admitted", fitting.batch.named(placement), bounds))
    return placement, draft.objective or Objective("max-admitted")


def _why_open(fitting: Fitting) -> str:
    """Why the search ended with the status or the objective undecided."""
    if stopped := fitting.run.clock.stopped():
        return stopped
    if fitting.run.options.method == "greedy":
        return "incomplete"
    return fitting.cut_short or "precision"
