"""From the end of a search to a checked plan."""

from dataclasses import replace as with_fields
from typing import Any

import numpy as np
from msgspec.structs import replace

from planner.algorithms.fitting import Outcome, search_for_fit
from planner.algorithms.greedy import tidy
from planner.algorithms.partial_plans import salvage
from planner.algorithms.survey import surveyed
from planner.checking.checker import errors_in
from planner.diagnosis.explanation import Explanation, explain, first_to_fill
from planner.diagnosis.overlap import least_overlaps
from planner.diagnosis.reasons import explain_rejections
from planner.engine.checked_plans import checked, finishing_seconds
from planner.engine.naming import named_routes
from planner.engine.options import BOTTLENECKS, SEARCH_METHODS
from planner.engine.problem import Problem, to_problem
from planner.engine.run import Run
from planner.graph.routes import is_left_out
from planner.problem.plan import Plan, Route, Search, Stats, Status
from planner.routing.measures import measure
from planner.runtime.clock import Clock

# Seconds that may be taken beyond the time limit.
OVERTIME_FOR_TIDYING = 0.3
_LEAST_OVERTIME_FOR_TIDYING = 0.05
OVERTIME_FOR_EXPLAINING = 0.45
_OVERTIME_ONCE_STOPPED = 0.2
SECONDS_FOR_REASONS = 0.1  # of the overtime for explaining
_SHARE_FOR_ANY_CAPACITY = 0.5  # of the time that is left


def tidied(outcome: Outcome, run: Run) -> tuple[Outcome, tuple[Route, ...]]:
    """Return the outcome with routes that have no overload, no detour, and as much placed as a short search can.

    Also returns those routes in the instance's names.
    """
    problem, verdict, instance = outcome.problem, outcome.verdict, outcome.problem.instance
    clock = run.clock.overtime(max(_LEAST_OVERTIME_FOR_TIDYING, OVERTIME_FOR_TIDYING - finishing_seconds(instance)))
    if verdict.routes is None and run.options.method in SEARCH_METHODS and instance.demands:
        routes = salvage(problem, outcome.routes, run.options.seed, clock)
    else:
        routes = tidy(problem, outcome.routes, clock)
    named = named_routes(problem, routes)
    if problem.rounded and verdict.routes and errors_in(instance, Plan(status="feasible", routes=named)):
        return outcome, named_routes(problem, outcome.routes)  # A shortcut fitted only rounded.
    return with_fields(outcome, routes=routes), named


def finish(outcome: Outcome, draft: Plan, run: Run, bottlenecks: int | None) -> Plan:
    """Explain, measure and check. The `draft` has the routes and the objective, and is unknown if they overload.

    Unless some number of `bottlenecks` is asked for, they are sought only where not everything fits.
    """
    problem, verdict, routes, clock = outcome.problem, outcome.verdict, outcome.routes, run.clock
    overtime = clock.overtime(_OVERTIME_ONCE_STOPPED if clock.stopped() else OVERTIME_FOR_EXPLAINING)
    fits = draft.status == "feasible" and not is_left_out(routes).any()
    proof, found = _explanation(
        outcome, run, bottlenecks, overtime.until(overtime.limit - SECONDS_FOR_REASONS), fits=fits
    )
    status: Status = "feasible" if fits else "unknown"
    if proof:
        status = "infeasible"
    decided = None if status == "unknown" else outcome.decided or clock.seconds()
    rejected = explain_rejections(problem, routes, draft.routes, proof, overtime)
    overlaps = least_overlaps(problem, routes, proof, overtime)
    figures: dict[str, Any] = {**outcome.counts, **measure(problem, routes, draft.routes, overtime)}
    stats = Stats(stopped=verdict.stopped or (None if fits else clock.stopped()), engine=verdict.engine, **figures)
    plan = replace(draft, status=status, rejected=rejected, certificate=proof, bottlenecks=found, overlaps=overlaps)
    return checked(problem.instance, plan, run, decided, stats)


def _explanation(outcome: Outcome, run: Run, bottlenecks: int | None, clock: Clock, *, fits: bool) -> Explanation:
    problem, proof = outcome.problem, outcome.verdict.proof
    if fits:
        return Explanation(None, first_to_fill(problem, outcome.routes, bottlenecks, clock) if bottlenecks else ())
    if not (bottlenecks or proof or run.options.method in SEARCH_METHODS):
        return Explanation(None)
    explanation = explain(problem, proof, outcome.routes, bottlenecks or BOTTLENECKS, clock)
    if isinstance(explanation.proof, Search) and _is_impossible_at_any_capacity(problem, run):
        return explanation._replace(proof=replace(explanation.proof, at_any_capacity=True))
    return explanation


def _is_impossible_at_any_capacity(problem: Problem, run: Run) -> bool:
    """Return whether a short search proves that the demands would not fit even if they needed no bandwidth."""
    if not problem.has_counted_resources or run.clock.stopped():
        return False
    weightless = problem.demands._replace(bandwidth=np.zeros_like(problem.demands.bandwidth))
    trial = with_fields(run.for_share(_SHARE_FOR_ANY_CAPACITY).by_method("auto"), start=None)
    uneven = problem.uneven and problem.uneven.weightless()
    easier = surveyed(to_problem(with_fields(problem, demands=weightless, uneven=uneven)), trial.clock)
    return search_for_fit(easier, trial).verdict.proof is not None
