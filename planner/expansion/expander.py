"""`expand`: from an instance to the additions under which it fits."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace as with_fields
from decimal import ROUND_FLOOR
from fractions import Fraction
from threading import Event

import numpy as np
from msgspec.structs import replace

from planner.diagnosis.reasons import find_no_route
from planner.expansion.bounds import cost_step
from planner.expansion.constrained import constrained_routes
from planner.expansion.design import Design
from planner.expansion.purchases import purchases
from planner.graph.arrays import Arrays, resized, to_arrays
from planner.graph.clock import Clock
from planner.graph.compiled import Ints
from planner.graph.goal import Goal
from planner.graph.tariffs import Offer, offers_of
from planner.problem.constraints import is_constrained, relaxed
from planner.problem.errors import InputError, quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number, exactly, to_amount, to_decimal
from planner.problem.plan import Objective, Plan, Proof, Rejection, Search, Stats
from planner.problem.scope import require_routable
from planner.problem.upgrades import upgraded
from planner.search import feasibility
from planner.search.answer import named_routes
from planner.search.finishing import checked, finishing_seconds
from planner.search.goals.board import Board
from planner.search.goals.optimizer import Optimizer
from planner.search.options import EXPANSION_METHODS, GAP, TIME_LIMIT, require_one_of, settle_options
from planner.search.run import Run

_OBJECTIVE = "min-expansion"


def expand(
    instance: Instance,
    *,
    method: str = "auto",
    headroom: Number | float = 1,
    gap: float = GAP,
    time_limit: float = TIME_LIMIT,
    seed: int = 0,
    workers: int | None = None,
    stop: Event | None = None,
    on_progress: Callable[[str], None] | None = None,
) -> Plan:
    """The cheapest `additions` under which every demand has a route, with those routes and a lower bound.

    No link is filled beyond the share `headroom` of its capacity. A link with no capacity is a candidate.
    `method` is ``auto``, ``negotiate`` (the search alone) or ``mip``.

    >>> from planner import read
    >>> expand(read("example:bottleneck")).objective.value
    15
    """
    require_one_of("method", method, EXPANSION_METHODS)
    options = settle_options(method=method, gap=gap, time_limit=time_limit, seed=seed, workers=workers)
    if not 0 < (share := to_amount(headroom, "headroom")) <= 1:
        raise InputError(f"headroom is {quoted(headroom)}. Give the highest utilization, such as 0.8 or 80%.")
    whole = Run(options, Clock(time_limit, stop), None, on_progress)
    run = whole.until(max(time_limit / 2, time_limit - 2 * finishing_seconds(instance)))
    arrays = _usable(instance, share)
    offers = offers_of(arrays, instance.links, share)
    empty = Plan(
        status="unknown", objective=Objective(_OBJECTIVE), headroom=None if share == 1 else share, additions=()
    )
    proof: Proof | None
    if proof := find_no_route(resized(arrays, _most_capacity(arrays, offers)), run.clock):
        return _failure(instance, empty, proof, None, whole)
    if is_constrained(instance):
        plainer = expand(
            relaxed(instance),
            method="negotiate",
            headroom=share,
            gap=gap,
            time_limit=min(time_limit / 5, 0.02 + len(instance.demands) / 300),
            seed=seed,
            workers=workers,
            stop=stop,
        )
        guide = _usable(upgraded(instance, plainer), share).graph.capacity
        routings, least, proof = constrained_routes(arrays, offers, _most_capacity(arrays, offers), guide, run)
        step = cost_step(arrays, instance.links, share)
        least = max(
            math.ceil(least / step) * step, Fraction(plainer.objective.bound or 0) if plainer.objective else least
        )
        stopped, engine = run.clock.stopped(), method
    else:
        design = Design(arrays, offers, cost_step(arrays, instance.links, share), run)
        if method != "mip" and arrays.graph.capacity.any():
            _use_what_is_installed(design, arrays, run)
        stopped, least, engine = design.search(), design.bound, design.engine
        routings, proof = (
            [named_routes(arrays, design.routes)] if design.routes else [],
            Search("mip") if design.impossible else None,
        )
    priced = [(bought, routes) for routes in routings if (bought := purchases(instance, routes, share))]
    if not priced:
        return _failure(instance, empty, proof, stopped or "incomplete", whole)
    (additions, cost), routes = min(priced, key=lambda pair: pair[0][1])
    bound = min(least, Fraction(cost))
    left = float(1 - bound / Fraction(cost)) if cost else 0.0
    objective = Objective(
        _OBJECTIVE, cost, to_decimal(bound, ROUND_FLOOR), left < 1e-10, left if left >= 1e-10 else 0.0
    )
    plan = replace(empty, status="feasible", objective=objective, additions=tuple(additions), routes=routes)
    return checked(instance, plan, whole, whole.clock.seconds(), Stats(stopped=stopped, engine=engine))


def _usable(instance: Instance, share: Number) -> Arrays:
    """The arrays of the capacity that may be used, rounded so that bounds hold."""
    with exactly():
        links = [replace(link, capacity=(link.capacity or 0) * share) for link in instance.links]
        sizes = [(module.capacity or 0) * share for link in links for module in link.modules]
    usable = replace(instance, network=replace(instance.network, links=links))
    require_routable(usable)
    return to_arrays(usable, generous=True, also=sizes)


def _most_capacity(arrays: Arrays, offers: list[Offer]) -> Ints:
    """Each channel's capacity with all bought that can be."""
    most = [
        2**52 if offer.rate is not None else min(2**52, (offer.most or 2**52) * max(offer.modules, default=(0, 0))[0])
        for offer in offers
    ]
    return arrays.graph.capacity + np.array(most, np.int64).repeat(arrays.channels_per_link)


def _use_what_is_installed(design: Design, arrays: Arrays, run: Run) -> None:
    """Start from the routes with the least overload, which need nothing bought if everything fits."""
    limit = run.options.time_limit
    outcome = feasibility.search(arrays, run, min(60 + len(arrays.demands.source) / 200, 40 * limit))
    design.offer(outcome.routes, "negotiate")
    if not design.closed and len(arrays.demands.source) > 100:
        board = Board(Goal("min-overload", arrays, np.arange(len(arrays.demands.source))), run.options.gap, run.clock)
        board.offer(outcome.routes, "negotiate")
        negotiating = with_fields(run, options=with_fields(run.options, method="negotiate"))
        with ThreadPoolExecutor(run.options.workers) as pool:
            Optimizer(board, negotiating.for_share(0.5), pool).run(min(1000, 50 * limit))
        design.offer(board.routes, "negotiate")


def _failure(instance: Instance, empty: Plan, proof: Proof | None, stopped: str | None, run: Run) -> Plan:
    reason = "no expansion lets every demand fit" if proof else "no expansion was found"
    rejected = tuple(Rejection(demand.id, reason) for demand in instance.demands)
    plan = replace(empty, status="infeasible" if proof else "unknown", rejected=rejected, certificate=proof)
    stats = Stats(stopped=None if proof else stopped)
    return checked(instance, plan, run, run.clock.seconds() if proof else None, stats)
