"""From the end of a search to a checked plan."""

from typing import Any

import numpy as np
from msgspec.structs import replace

from planner.algorithms.greedy import tidy
from planner.checking.checker import errors_in
from planner.checking.last_word import last_word
from planner.diagnosis.explanation import explain
from planner.diagnosis.reasons import explain_rejections
from planner.engine.naming import named_routes
from planner.engine.options import BOTTLENECKS
from planner.engine.run import Outcome, Run
from planner.graph.routes import UNPLACED, Routes
from planner.problem.instance import Instance
from planner.problem.plan import Bottleneck, Plan, Route, Stats, Status
from planner.routing.measures import measure
from planner.routing.partial_plans import salvage


def finishing_seconds(instance: Instance) -> float:
    """About how long it takes to name, explain and check a plan. The search leaves that much time."""
    return 1e-5 * len(instance.demands)


def tidied(outcome: Outcome, run: Run) -> tuple[Routes, tuple[Route, ...]]:
    """The outcome's routes with no overload, no detour, and as much placed as a short search can."""
    arrays, verdict, instance = outcome.arrays, outcome.verdict, outcome.arrays.instance
    tidying = run.clock.overtime(max(0.05, 0.3 - finishing_seconds(instance)))
    if verdict.routes is None and run.options.method in ("auto", "negotiate") and instance.demands:
        routes = salvage(arrays, outcome.routes, run.options.seed, tidying)
    else:
        routes = tidy(arrays, outcome.routes, tidying)
    named = named_routes(arrays, routes)
    if arrays.rounded and verdict.routes and errors_in(instance, Plan(status="feasible", routes=named)):
        return outcome.routes, named_routes(arrays, outcome.routes)  # A shortcut fitted only rounded.
    return routes, named


def finish(outcome: Outcome, routes: Routes, draft: Plan, run: Run, bottlenecks: int | None) -> Plan:
    """Explain, measure and check. The `draft` has the routes and the objective, and is unknown if they overload.

    Unless some number of `bottlenecks` is asked for, they are sought only where not everything fits.
    """
    arrays, verdict, instance, clock = outcome.arrays, outcome.verdict, outcome.arrays.instance, run.clock
    explaining = clock.overtime(0.2 if clock.stopped() else 0.45)
    left_out, routes = np.flatnonzero(routes.size == UNPLACED), routes._replace(residual=routes.residual.clip(0))
    fits, proof, found = draft.status == "feasible" and not len(left_out), verdict.proof, tuple[Bottleneck, ...]()
    if bottlenecks or proof or (not fits and run.options.method in ("auto", "negotiate")):
        searching = explaining.until(explaining.limit - 0.1)
        proof, found = explain(arrays, proof, routes.residual, searching, bottlenecks or BOTTLENECKS, fits=fits)
    status: Status = "infeasible" if proof else "feasible" if fits else "unknown"
    decided = None if status == "unknown" else outcome.decided or clock.seconds()
    rejected = explain_rejections(arrays, draft.routes, routes.residual, left_out, proof, explaining)
    figures: dict[str, Any] = {**outcome.counts, **measure(arrays, routes, draft.routes, explaining)}
    plan = replace(draft, status=status, rejected=rejected, certificate=proof, bottlenecks=found)
    stopped = verdict.stopped or (None if fits else clock.stopped())
    return checked(instance, plan, run, decided, Stats(stopped=stopped, engine=verdict.engine, **figures))


def checked(instance: Instance, plan: Plan, run: Run, decided: float | None, stats: Stats) -> Plan:
    """The plan, with its method and its times, once the checker has passed it."""
    plan = last_word(instance, replace(plan, method=run.options.method, link_model=instance.link_model, stats=stats))
    seconds = round(run.clock.seconds(), 6)
    decided = None if decided is None or plan.status == "unknown" else round(decided, 6)
    return replace(plan, stats=replace(plan.stats, seconds=seconds, decided_seconds=decided, seed=run.options.seed))
