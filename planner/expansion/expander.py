"""`expand`: from an instance to the additions under which it fits."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace as with_fields
from decimal import ROUND_FLOOR
from fractions import Fraction
from threading import Event

import numpy as np
from msgspec.structs import replace

from planner.engine.board import Board
from planner.engine.capacity_options import Offer, offers_of
from planner.engine.goal import Goal
from planner.engine.naming import named_routes, routes_of
from planner.engine.options import EXPANSION_METHODS, GAP, TIME_LIMIT, require_one_of, settle_options
from planner.engine.run import Run
from planner.expansion.bounds import cost_step
from planner.expansion.built_out import plan_with_all_bought
from planner.expansion.constrained import constrained_routes
from planner.expansion.design import Design
from planner.expansion.purchases import Purchases, purchases
from planner.graph.arrays import Arrays, to_arrays
from planner.graph.routes import UNPLACED
from planner.models.solvers.proofs import EXACT_SOLVER
from planner.problem.constraints import is_constrained, relaxed
from planner.problem.errors import InputError, quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number, exactly, to_amount, to_decimal
from planner.problem.plan import Objective, Plan, Proof, Rejection, Route, Search, Stats
from planner.problem.scope import require_routable
from planner.problem.upgrades import upgraded
from planner.routing import feasibility
from planner.routing.finishing import checked, finishing_seconds
from planner.routing.optimizer import Optimizer
from planner.runtime.clock import Clock
from planner.runtime.compiled import Ints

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
    built_out = plan_with_all_bought(instance, share, run)
    if built_out.certificate is not None:
        return _failure(instance, empty, built_out.certificate, None, whole)
    search = _Search(instance, arrays, offers, share, run)
    if built_out.status == "feasible":
        search.offer(built_out.routes)
    if is_constrained(instance):
        search.under_constraints(stop)
    else:
        search.by_design()
    if search.best is None:
        return _failure(instance, empty, search.proof, run.clock.stopped() or built_out.stats.stopped, whole)
    objective, stats = search.objective(), Stats(stopped=search.stopped(), engine=search.engine)
    plan = replace(empty, status="feasible", objective=objective, additions=search.best.additions)
    return checked(instance, replace(plan, routes=search.best.routes), whole, whole.clock.seconds(), stats)


class _Search:
    """The cheapest expansion so far, in the instance's exact numbers, and the bounds on its cost."""

    def __init__(self, instance: Instance, arrays: Arrays, offers: list[Offer], share: Number, run: Run) -> None:
        self._instance, self._arrays, self._offers, self._share, self._run = instance, arrays, offers, share, run
        self._step, self._bounds = cost_step(arrays, instance.links, share), [Fraction(0)]
        self.best: Purchases | None = None
        self.proof: Proof | None = None
        self.engine = run.options.method

    def offer(self, routes: tuple[Route, ...]) -> None:
        """Keep `routes` if what they need can be bought, and is the cheapest so far."""
        bought = purchases(self._instance, routes, self._share)
        if bought is not None and (self.best is None or bought.unrounded <= self.best.unrounded):
            self.best = bought

    def by_design(self) -> None:
        """Search where bandwidth is the only constraint."""
        arrays, run = self._arrays, self._run
        design = Design(arrays, self._offers, self._step, run, float(self.best.cost) if self.best else 0.0)
        if self.best is not None:
            design.offer(routes_of(arrays, Plan(status="feasible", routes=self.best.routes)), "negotiate")
        if run.options.method != "mip" and arrays.graph.capacity.any():
            _use_what_is_installed(design, arrays, run)
        design.search()
        self._take_from(design)
        if run.options.method != "negotiate" and self.stopped():
            design.settle_exactly()
            self._take_from(design)

    def under_constraints(self, stop: Event | None) -> None:
        """Choose among each demand's routes, guided and bounded by the expansion that ignores the constraints."""
        instance, options = self._instance, self._run.options
        plainer = expand(
            relaxed(instance),
            method="negotiate",
            headroom=self._share,
            gap=options.gap,
            time_limit=min(options.time_limit / 5, 0.02 + len(instance.demands) / 300),
            seed=options.seed,
            workers=options.workers,
            stop=stop,
        )
        guide = _usable(upgraded(instance, plainer), self._share).graph.capacity
        widest = _most_capacity(self._arrays, self._offers)
        routings, bounds = constrained_routes(self._arrays, self._offers, self._step, widest, guide, self._run)
        for routes in routings:
            self.offer(routes)
        self._bounds += [*bounds, Fraction((plainer.objective and plainer.objective.bound) or 0)]

    def objective(self) -> Objective:
        """The best cost, and the best bound that it does not contradict."""
        if self.best is None:
            return Objective(_OBJECTIVE)
        cost = self.best.unrounded
        bound = max(bound for bound in self._bounds if bound <= cost)
        gap = float(1 - bound / cost) if cost else 0.0
        return Objective(_OBJECTIVE, self.best.cost, to_decimal(bound, ROUND_FLOOR), bound == cost, gap)

    def stopped(self) -> str | None:
        """Why the search has ended short of the gap that was asked for, if it has."""
        gap = self.objective().gap
        if gap is not None and gap <= self._run.options.gap:
            return None
        return self._run.clock.stopped() or ("incomplete" if is_constrained(self._instance) else "precision")

    def _take_from(self, design: Design) -> None:
        for routes in filter(None, [design.routes, design.exact_routes]):
            if UNPLACED not in routes.size:
                self.offer(named_routes(self._arrays, routes))
        self._bounds += [design.bound, design.exact_bound]
        self.engine, self.proof = design.engine, Search(EXACT_SOLVER) if design.impossible else None


def _usable(instance: Instance, share: Number) -> Arrays:
    """The arrays of the capacity that may be used, rounded so that bounds hold."""
    with exactly():
        links = [replace(link, capacity=(link.capacity or 0) * share) for link in instance.links]
        sizes = [(module.capacity or 0) * share for link in links for module in link.modules]
    usable = replace(instance, network=replace(instance.network, links=links))
    require_routable(usable)
    return to_arrays(usable, generous=True, also=sizes)


def _most_capacity(arrays: Arrays, offers: list[Offer]) -> Ints:
    """Each arc's capacity with all bought that can be."""
    most = [
        2**52 if offer.rate is not None else min(2**52, (offer.most or 2**52) * max(offer.modules, default=(0, 0))[0])
        for offer in offers
    ]
    return arrays.graph.capacity + np.array(most, np.int64).repeat(arrays.arcs_per_link)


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
    stats = Stats(stopped=None if proof else stopped or "incomplete")
    return checked(instance, plan, run, run.clock.seconds() if proof else None, stats)
