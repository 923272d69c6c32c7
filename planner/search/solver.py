"""`solve`: from an instance to a checked plan."""

from collections.abc import Callable
from threading import Event
from typing import Any

import numpy as np
from msgspec.structs import replace

from planner.checking.checker import check
from planner.diagnosis.reasons import explain_rejections
from planner.graph.clock import Clock
from planner.graph.compiled import loading
from planner.graph.routes import UNPLACED, Routes
from planner.problem.errors import InputError
from planner.problem.instance import Instance
from planner.problem.plan import Objective, Plan, Route, Stats, Status
from planner.problem.scope import require_bandwidth_only
from planner.search.answer import named_routes
from planner.search.feasibility import decide
from planner.search.fitting import tidy
from planner.search.measures import measure
from planner.search.options import GAP, TIME_LIMIT, settle_options
from planner.search.run import Outcome, Run
from planner.search.salvage import salvage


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
        time_limit=time_limit,
        seed=seed,
        workers=workers,
    )
    if warm_start is not None and options.method in ("fcrain", "greedy"):
        raise InputError(f"method {options.method} takes no warm start. Use auto, negotiate, cpsat or mip.")
    clock = Clock(time_limit, stop)
    require_bandwidth_only(instance)
    finishing = _finishing_seconds(instance) * (1 if options.objective == "fit" else 1.5)
    run = Run(options, clock.until(max(time_limit / 2, time_limit - finishing)), warm_start, on_progress)
    if options.objective == "fit":
        outcome = decide(instance, run)
        routes, named = _tidied(outcome, run)
        placed = Objective("fit", len(named), len(instance.demands), len(named) == len(instance.demands))
        return _finish(outcome, routes, Plan(status="feasible", objective=placed, routes=named), run, clock)
    with loading():
        from planner.search.goals.pursuit import pursue
    outcome, draft = pursue(instance, run)
    routes = outcome.routes
    if draft.objective and draft.objective.value is None and options.objective == "min-cost":
        routes, named = _tidied(outcome, run)
        draft = replace(draft, routes=named)
    return _finish(outcome, routes, draft, run, clock)


def _finishing_seconds(instance: Instance) -> float:
    """About how long it takes to name, explain and check a plan. The search leaves that much time."""
    return 1e-5 * len(instance.demands)


def _tidied(outcome: Outcome, run: Run) -> tuple[Routes, tuple[Route, ...]]:
    """The outcome's routes with no overload, no detour, and as much placed as a short search can."""
    arrays, verdict, instance = outcome.arrays, outcome.verdict, outcome.arrays.instance
    tidying = run.clock.overtime(max(0.05, 0.3 - _finishing_seconds(instance)))
    if verdict.routes is None and run.options.method in ("auto", "negotiate") and instance.demands:
        routes = salvage(arrays, outcome.routes, run.options.seed, tidying)
    else:
        routes = tidy(arrays, outcome.routes, tidying)
    named = named_routes(arrays, routes)
    if arrays.rounded and verdict.routes and not check(instance, Plan(status="feasible", routes=named)):
        return outcome.routes, named_routes(arrays, outcome.routes)  # A shortcut fitted only rounded.
    return routes, named


def _finish(outcome: Outcome, routes: Routes, draft: Plan, run: Run, clock: Clock) -> Plan:
    """Explain, measure and check. The `draft` has the routes and the objective, and is unknown if they overload."""
    arrays, verdict, instance = outcome.arrays, outcome.verdict, outcome.arrays.instance
    explaining = clock.overtime(0.15 if clock.stopped() else 0.45)
    left_out, routes = np.flatnonzero(routes.hops == UNPLACED), routes._replace(room=routes.room.clip(0))
    rejected = explain_rejections(arrays, draft.routes, routes.room, left_out, verdict.proof, explaining)
    status: Status = "infeasible" if verdict.proof else "unknown" if rejected else draft.status
    decided = None if status == "unknown" else outcome.decided or clock.seconds()
    figures: dict[str, Any] = {**outcome.counts, **measure(arrays, routes, explaining)}
    plan = replace(
        draft,
        status=status,
        method=run.options.method,
        link_model=instance.link_model,
        rejected=rejected,
        certificate=verdict.proof,
    )
    cut_short = clock.stopped() if status == "infeasible" else None
    if not (checked := check(instance, plan)):
        raise RuntimeError(f"The checker refused the planner's own plan. This is a bug: {checked.errors[0]}")
    stats = Stats(
        seconds=round(clock.seconds(), 6),
        decided_seconds=decided and round(decided, 6),
        stopped=verdict.stopped or cut_short,
        engine=verdict.engine,
        seed=run.options.seed,
        **figures,
    )
    return replace(plan, stats=stats)
