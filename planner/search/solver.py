"""`solve`: from an instance to a checked plan."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from threading import Event
from typing import Any

import numpy as np
from msgspec.structs import replace

from planner.checking.checker import check
from planner.diagnosis.reasons import explain_rejections, find_no_route
from planner.graph.arrays import Arrays, to_arrays
from planner.graph.clock import Clock
from planner.graph.routes import UNPLACED, Routes, no_routes
from planner.problem.errors import InputError
from planner.problem.instance import Instance
from planner.problem.plan import Objective, Plan, Search, Stats, Status
from planner.problem.scope import require_bandwidth_only
from planner.search.answer import named_routes
from planner.search.engine import Engine, Verdict
from planner.search.fcrain.search import Fcrain
from planner.search.fitting import Greedy, tidy
from planner.search.measures import measure
from planner.search.options import TIME_LIMIT, Options, settle_options
from planner.search.portfolio import Portfolio
from planner.search.salvage import salvage


@dataclass(frozen=True)
class _Outcome:
    arrays: Arrays
    verdict: Verdict
    routes: Routes
    counts: dict[str, int]


def solve(
    instance: Instance,
    *,
    method: str = "auto",
    objective: str = "fit",
    strategy: str | None = None,
    count_solutions: bool = False,
    time_limit: float = TIME_LIMIT,
    seed: int = 0,
    workers: int | None = None,
    stop: Event | None = None,
    on_progress: Callable[[str], None] | None = None,
) -> Plan:
    """One route for each demand within capacity, or a proof that there is none, or the best partial plan.

    `method` is ``auto``, ``fcrain``, ``negotiate`` or ``greedy``. A `strategy`, such as ``BI-BJ-LL-NL``, or
    `count_solutions` selects FCRAIN. Setting `stop`, from a signal handler or another thread, ends the search
    as the time limit does. The same `seed` and `workers` give the same plan unless the run is cut short.

    >>> from planner import read
    >>> solve(read("example:triangle")).status
    'feasible'
    """
    options = settle_options(method, objective, strategy, count_solutions, time_limit, seed, workers)
    clock = Clock(time_limit, stop)
    require_bandwidth_only(instance)
    searching = clock.until(max(time_limit / 2, time_limit - _finishing_seconds(instance)))
    arrays = to_arrays(instance)
    if arrays.rounded:
        outcome = _search_rounded(arrays, options, searching, on_progress)
    else:
        outcome = _search(arrays, options, searching, on_progress)
    return _finish(outcome, options, clock, searching)


def _finishing_seconds(instance: Instance) -> float:
    """About how long it takes to name, explain and check a plan. The search leaves that much time."""
    return 1e-5 * len(instance.demands)


def _search(arrays: Arrays, options: Options, clock: Clock, on_progress: Callable[[str], None] | None) -> _Outcome:
    if proof := find_no_route(arrays, clock):
        counts = {"solutions": 0} if options.count_solutions else {}
        return _Outcome(arrays, Verdict("islands", proof=proof), no_routes(arrays), counts)
    with ThreadPoolExecutor(options.workers) as pool:
        engine: Engine
        if options.method == "greedy":
            engine = Greedy(arrays)
        elif options.method == "fcrain":
            engine = Fcrain(arrays, options.strategy, counting=options.count_solutions)
        else:
            engine = Portfolio(arrays, options.seed, options.workers, pool, complete=options.method == "auto")
        verdict = engine.run(clock, on_progress)
    return _Outcome(arrays, verdict, verdict.routes or engine.best(), engine.counts())


def _search_rounded(
    safe: Arrays, options: Options, clock: Clock, on_progress: Callable[[str], None] | None
) -> _Outcome:
    """Search with numbers rounded against the demands; if that settles nothing, with numbers in their favour."""
    instance = safe.instance
    if options.count_solutions:
        raise InputError("the numbers have too many digits to count solutions exactly. Round them.")
    first = _search(safe, options, clock.until(clock.limit * 0.75), on_progress)
    proof = first.verdict.proof
    if first.verdict.routes or (
        proof and not isinstance(proof, Search) and check(instance, Plan(status="infeasible", certificate=proof))
    ):
        return first
    second = _search(to_arrays(instance, generous=True), options, clock, on_progress)
    if second.verdict.routes is None:
        return _Outcome(safe, second.verdict, first.routes, second.counts)
    if check(instance, Plan(status="feasible", routes=named_routes(second.arrays, second.routes))):
        return second
    return _Outcome(safe, Verdict(None, stopped="precision"), first.routes, second.counts)


def _finish(outcome: _Outcome, options: Options, clock: Clock, searching: Clock) -> Plan:
    arrays, verdict, instance = outcome.arrays, outcome.verdict, outcome.arrays.instance
    decided = clock.seconds() if verdict.routes or verdict.proof else None
    tidying = searching.overtime(max(0.05, 0.3 - _finishing_seconds(instance)))
    if verdict.routes is None and options.method in ("auto", "negotiate") and instance.demands:
        routes = salvage(arrays, outcome.routes, options.seed, tidying)
    else:
        routes = tidy(arrays, outcome.routes, tidying)
    named = named_routes(arrays, routes)
    if arrays.rounded and verdict.routes and not check(instance, Plan(status="feasible", routes=named)):
        routes, named = (
            outcome.routes,
            named_routes(arrays, outcome.routes),
        )  # A shortcut fitted only rounded.
    explaining = clock.overtime(0.15) if clock.stopped() else clock.overtime(0.45)
    left_out = np.flatnonzero(routes.hops == UNPLACED)
    rejected = explain_rejections(arrays, named, routes.room, left_out, verdict.proof, explaining)
    status: Status = "infeasible" if verdict.proof else "unknown" if rejected else "feasible"
    if status == "feasible" and decided is None:
        decided = clock.seconds()
    figures: dict[str, Any] = {**outcome.counts, **measure(arrays, routes, explaining)}
    plan = Plan(
        status=status,
        method=options.method,
        link_model=instance.link_model,
        objective=Objective("fit", len(named), len(instance.demands), not rejected),
        routes=named,
        rejected=rejected,
        certificate=verdict.proof,
    )
    if not (checked := check(instance, plan)):
        raise RuntimeError(f"The checker refused the planner's own plan. This is a bug: {checked.errors[0]}")
    stats = Stats(
        seconds=round(clock.seconds(), 6),
        decided_seconds=decided and round(decided, 6),
        stopped=verdict.stopped or ("time-limit" if tidying.stopped() and clock.stopped() else None),
        engine=verdict.engine,
        seed=options.seed,
        **figures,
    )
    return replace(plan, stats=stats)
