"""The search for the cheapest expansion: annealing on one core, and a MIP on another."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np

from planner.algorithms.congestion import NegotiationParameters
from planner.algorithms.exact import hold_model_limit
from planner.algorithms.negotiation import Negotiation
from planner.engine.capacity_options import Offer, to_tariffs
from planner.engine.goal import Goal
from planner.engine.run import Run
from planner.expansion.annealing import Annealing
from planner.expansion.bounds import bound_from_prices, short_borders
from planner.graph.arrays import Arrays, resized
from planner.graph.routes import UNPLACED, Routes
from planner.models.formulations.arc_flow import arc_flow_size
from planner.models.formulations.expansion import ArcExpansion, SplitExpansion
from planner.models.formulations.split_flow import split_flow_size
from planner.models.program import Answer, Job
from planner.models.solvers.backend import Solving, deadline_of, prepare
from planner.models.solvers.proofs import EXACT_SOLVER

_MOST_FOR_EXACT = 8_000  # variables
_MOST_FOR_SPLIT = 40_000
_FLOAT_SLACK = 1e-13  # by which a sum of costs may be off
_FIRST_CYCLE = 12  # slices
_CHARGE = 0.1  # on load, as a share of a link's best rate
_HOT, _COLD = 0.15, 0.01  # temperatures, as shares of a typical module's cost


class Design:
    """`routes` are the cheapest so far, and no expansion costs less than `bound`. Costs come in multiples of `step`.

    `bound` may rest on a floating-point solver, and `exact_bound` does not. The search compares costs as floats, so
    the routes that CP-SAT has found are kept apart, as `exact_routes`. `known_cost` is that of some expansion, or 0.
    """

    def __init__(self, arrays: Arrays, offers: Sequence[Offer], step: Fraction, run: Run, known_cost: float) -> None:
        self._arrays, self._offers, self._step, self._run = arrays, offers, step, run
        self._goal = Goal("min-overload", arrays, np.arange(len(arrays.demands.source)))
        self._tariffs = to_tariffs(offers, int(arrays.demands.bandwidth.sum()), known_cost)
        self._routing = np.array([offer.routing for offer in offers], np.float64)
        rates = np.array([offer.least_rate for offer in offers], np.float64)
        typical = float(np.median(rates[usable])) if (usable := (rates > 0) & np.isfinite(rates)).any() else 1.0
        self._rates = np.where(usable, rates, typical)
        steps = [min(cost for _, cost in offer.modules) if offer.modules else offer.setup for offer in offers]
        by_unit = 0.3 * float(np.median(arrays.demands.bandwidth)) * (self._rates + self._routing)
        self._heat = float(np.median(np.where(steps, steps, by_unit))) if offers else 0.0
        # Installed capacity is there to be used, so load on it is charged next to nothing.
        is_new = arrays.graph.capacity[:: arrays.arcs_per_link] == 0
        self._charge = self._rates * np.where(is_new & (np.array(steps) > 0), _CHARGE, _CHARGE / 30)
        self._searches = [self._annealing(0)]
        self.routes: Routes | None = None
        self.exact_routes: Routes | None = None
        self.bill, self.bound, self.exact_bound, self.engine = math.inf, Fraction(0), Fraction(0), "negotiate"
        self.impossible = False
        self._is_exhausted = False  # CP-SAT has ended, so no search can add anything
        self._model: ArcExpansion | SplitExpansion | None = None
        self._solving: Solving | None = None
        self._wants_exact_solver = False

    @property
    def closed(self) -> bool:
        """Whether there is no more to do."""
        is_within_gap = self.bill * (1 - self._run.options.gap - _FLOAT_SLACK) <= self.bound
        return self._is_exhausted or (self.routes is not None and is_within_gap)

    def offer(self, routes: Routes | None, engine: str) -> None:
        """Keep `routes` if they are whole and the cheapest so far."""
        if routes is not None and UNPLACED not in routes.size:
            pricing = self._annealing(0)
            pricing.restart(routes)
            if pricing.bill < self.bill:
                self.routes, self.bill, self.engine = pricing.routes, pricing.bill, engine

    def search(self) -> None:
        """Search until the gap is closed, the models can add nothing, or the clock stops."""
        method = self._run.options.method
        self._start()
        try:
            if method == "mip" and not self.closed:
                hold_model_limit(arc_flow_size(self._goal), "arc", "Use --method auto.")
                self._solve(self._arc_model(), share=1.0, wait=True)
            elif method != "mip":
                self._anneal()
        finally:
            if self._solving:
                self._collect(self._solving.stop(0.02 if self.closed else 0.3))

    def settle_exactly(self) -> None:
        """Let CP-SAT close a gap that is too fine for floats, if the model is small enough."""
        is_small = self._run.options.method == "mip" or arc_flow_size(self._goal) <= _MOST_FOR_EXACT
        if is_small and not (self._is_exhausted or self._run.clock.stopped()):
            self._solve(ArcExpansion(self._goal, self._offers, (), self._step), share=1.0, wait=True)

    def _start(self) -> None:
        """Bound the cost by prices, and route along them."""
        arrays, run, sides = self._arrays, self._run, self._arrays.arcs_per_link
        if self.closed:
            return
        bound, prices = bound_from_prices(arrays, self._offers, run.for_share(0.2).clock, 400)
        self._prove(Fraction(bound), exact=True)
        lengths = self._routing.repeat(sides) + prices + 0.01 * self._rates.repeat(sides)
        roomy = resized(arrays, np.full(len(lengths), 2**53))
        shortest, finishing = (
            Negotiation(roomy, run.options.seed, floor=lengths / lengths.mean()),
            run.clock.overtime(0.3),
        )
        while not (shortest.sweeps or finishing.stopped()):
            shortest.sweep(NegotiationParameters(noise=0.0), 1)
        self.offer(shortest.routes, "negotiate")

    def _anneal(self) -> None:
        """Cycles of growing length, each from the best routes. One that would not end in time cools by the clock."""
        run, clock, length = self._run, self._run.clock, _FIRST_CYCLE
        with ThreadPoolExecutor(run.options.workers) as pool:
            while self.routes and not self._has_ended():
                self._searches += map(self._annealing, range(len(self._searches), run.options.workers))
                for search in self._searches:
                    search.restart(self.routes)
                began = clock.seconds()
                for turn in range(length):
                    progress = max(turn / length, (clock.seconds() - began) / (clock.limit - began + 1e-9))
                    self._round(pool, self._heat * _HOT * (_COLD / _HOT) ** progress)
                    if self._has_ended():
                        return
                if run.options.method == "auto" and not self._solving:
                    self._turn_to_models(length)
                length *= 8 if length < 1000 else 2

    def _has_ended(self) -> bool:
        return self.closed or self._wants_exact_solver or bool(self._run.clock.stopped())

    def _round(self, pool: ThreadPoolExecutor, temperature: float) -> None:
        first, *others = self._searches[: self._run.options.workers - bool(self._solving)]
        record = self.bill * (1 - 1e-9)
        futures = [pool.submit(search.advance, temperature, record) for search in others]
        for found in [first.advance(temperature, record), *(future.result() for future in futures)]:
            if found and found[0] < self.bill:
                (self.bill, self.routes), self.engine = found, "negotiate"
        if self._solving and self._solving.done():
            self._collect(self._solving.stop())
        self._run.tell(lambda: f"the cheapest so far costs {self.bill:,.6g}, the bound is {float(self.bound):,.6g}")

    def _turn_to_models(self, length: int) -> None:
        size, alone = arc_flow_size(self._goal), self._run.options.workers == 1
        if self.closed or self._model or (size > 1000 and length == _FIRST_CYCLE):
            return
        has_steps = any(offer.modules or offer.setup for offer in self._offers)
        if size <= _MOST_FOR_EXACT:
            self._solve(self._arc_model(), share=0.5 if alone else 1.0, wait=alone)
        elif has_steps and split_flow_size(self._goal) <= _MOST_FOR_SPLIT:
            model = SplitExpansion(self._goal, self._offers, short_borders(self._arrays))
            self._solve(model, share=0.3 if alone else 0.5, wait=alone)

    def _arc_model(self) -> ArcExpansion:
        return ArcExpansion(self._goal, self._offers, short_borders(self._arrays))

    def _solve(self, model: ArcExpansion | SplitExpansion, *, share: float, wait: bool) -> None:
        if wait:
            prepare()
        clock, options = self._run.for_share(share).clock, self._run.options
        hint = model.hint(self.routes) if self.routes and isinstance(model, ArcExpansion) else None
        solver = EXACT_SOLVER if model.exact else "highs"
        job = Job(model.program.matrix(), solver, deadline_of(clock), hint=hint, seed=options.seed)
        self._model, self._job = model, job._replace(relative_gap=0.9 * options.gap)
        self._solving = Solving(self._job)
        if wait:
            self._collect(self._solving.wait(clock))

    def _collect(self, answer: Answer) -> None:
        model, self._solving = self._model, None
        if model is None:
            return
        if isinstance(model, ArcExpansion):
            routes = model.routes(answer)
            self.offer(routes, "cpsat" if model.exact else "mip")
            self.exact_routes = routes if model.exact else None
            self._is_exhausted = model.exact and answer.status in ("solved", "infeasible")
            self._wants_exact_solver = answer.status in ("solved", "infeasible")
        proven = model.proven(self._job, answer)
        self.impossible = proven.infeasible
        if proven.bound is not None:
            self._prove(proven.bound, exact=proven.exact)

    def _prove(self, bound: Fraction, *, exact: bool) -> None:
        rounded = math.ceil(bound / self._step) * self._step
        if exact:
            self.exact_bound = max(self.exact_bound, rounded)
        if exact or rounded <= self.bill * (1 + _FLOAT_SLACK):
            self.bound = max(self.bound, rounded)

    def _annealing(self, number: int) -> Annealing:
        return Annealing(
            self._arrays, self._tariffs, self._routing, self._charge, self._run.options.seed + (number << 32)
        )
