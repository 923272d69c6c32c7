"""The search for the cheapest expansion: annealing on one core, and a MIP on another."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np

from planner.expansion.annealing import Annealing
from planner.expansion.bounds import bound_from_prices, short_borders
from planner.graph.arrays import Arrays, resized
from planner.graph.goal import Goal
from planner.graph.routes import UNPLACED, Routes
from planner.graph.tariffs import Offer, to_tariffs
from planner.models.arc_flow import arc_flow_size
from planner.models.backend import Solving, deadline_of, prepare
from planner.models.expansion import ArcExpansion, SplitExpansion
from planner.models.program import Answer, Job
from planner.models.split_flow import split_flow_size
from planner.search.goals.exact import hold_model_limit
from planner.search.market import Temper
from planner.search.negotiation import Negotiation
from planner.search.run import Run

_MOST_FOR_EXACT = 8_000  # variables
_MOST_FOR_SPLIT = 40_000
_FIRST_CYCLE = 12  # slices
_CHARGE = 0.1  # on load, as a share of a link's best rate
_HOT, _COLD = 0.15, 0.01  # temperatures, as shares of a typical module's cost


class Design:
    """`routes` are the cheapest so far, and no expansion costs less than `bound`. Costs come in multiples of `step`."""

    def __init__(self, arrays: Arrays, offers: Sequence[Offer], step: Fraction, run: Run) -> None:
        self._arrays, self._offers, self._step, self._run = arrays, offers, step, run
        self._goal = Goal("min-overload", arrays, np.arange(len(arrays.demands.source)))
        self._tariffs = to_tariffs(offers, int(arrays.demands.bandwidth.sum()))
        self._routing = np.array([offer.routing for offer in offers], np.float64)
        rates = np.array([offer.least_rate for offer in offers], np.float64)
        typical = float(np.median(rates[usable])) if (usable := (rates > 0) & np.isfinite(rates)).any() else 1.0
        self._rates = np.where(usable, rates, typical)
        steps = [min(cost for _, cost in offer.modules) if offer.modules else offer.setup for offer in offers]
        by_unit = 0.3 * float(np.median(arrays.demands.bandwidth)) * (self._rates + self._routing)
        self._heat = float(np.median(np.where(steps, steps, by_unit))) if offers else 0.0
        # Installed capacity is there to be used, so load on it is charged next to nothing.
        is_new = arrays.graph.capacity[:: arrays.channels_per_link] == 0
        self._charge = self._rates * np.where(is_new & (np.array(steps) > 0), _CHARGE, _CHARGE / 30)
        self._searches = [self._annealing(0)]
        self.routes: Routes | None = None
        self.bill, self.bound, self.impossible, self.engine = math.inf, Fraction(0), False, "negotiate"
        self._model: ArcExpansion | SplitExpansion | None = None
        self._solving: Solving | None = None

    @property
    def closed(self) -> bool:
        return self.impossible or self.bill * (1 - self._run.options.gap - 1e-12) <= self.bound

    def offer(self, routes: Routes | None, engine: str) -> None:
        """Keep `routes` if they are whole and the cheapest so far."""
        if routes is not None and UNPLACED not in routes.hops:
            pricing = self._annealing(0)
            pricing.restart(routes)
            if pricing.bill < self.bill:
                self.routes, self.bill, self.engine = pricing.routes, pricing.bill, engine

    def search(self) -> str | None:
        """Returns why it stopped, unless it closed the gap."""
        method, clock = self._run.options.method, self._run.clock
        self._start()
        try:
            if method == "mip":
                hold_model_limit(arc_flow_size(self._goal), "arc", "Use --method auto.")
                self._solve(exact=True, share=1.0, wait=True)
            else:
                self._anneal()
        finally:
            if self._solving:
                self._collect(self._solving.stop(0.02 if self.closed else 0.3))
        return None if self.closed else clock.stopped() or "precision"

    def _start(self) -> None:
        """Bound the cost by prices, and route along them."""
        arrays, run, sides = self._arrays, self._run, self._arrays.channels_per_link
        if self.closed:
            return
        bound, prices = bound_from_prices(arrays, self._offers, run.for_share(0.2).clock, 400)
        self._prove(bound)
        lengths = self._routing.repeat(sides) + prices + 0.01 * self._rates.repeat(sides)
        roomy = resized(arrays, np.full(len(lengths), 2**53))
        shortest, finishing = (
            Negotiation(roomy, run.options.seed, floor=lengths / lengths.mean()),
            run.clock.overtime(0.3),
        )
        while not (shortest.sweeps or finishing.stopped()):
            shortest.sweep(Temper(noise=0.0), 1)
        self.offer(shortest.routes, "negotiate")

    def _anneal(self) -> None:
        """Cycles of growing length, each from the best routes. One that would not end in time cools by the clock."""
        run, clock, length = self._run, self._run.clock, _FIRST_CYCLE
        with ThreadPoolExecutor(run.options.workers) as pool:
            while self.routes and not (self.closed or clock.stopped()):
                self._searches += map(self._annealing, range(len(self._searches), run.options.workers))
                for search in self._searches:
                    search.restart(self.routes)
                began = clock.seconds()
                for turn in range(length):
                    progress = max(turn / length, (clock.seconds() - began) / (clock.limit - began + 1e-9))
                    self._round(pool, self._heat * _HOT * (_COLD / _HOT) ** progress)
                    if self.closed or clock.stopped():
                        return
                if run.options.method == "auto" and not self._solving:
                    self._turn_to_models(length)
                length *= 8 if length < 1000 else 2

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
        if self._model or (size > 1000 and length == _FIRST_CYCLE):
            return
        if size <= _MOST_FOR_EXACT:
            self._solve(exact=True, share=0.5 if alone else 1.0, wait=alone)
        elif split_flow_size(self._goal) <= _MOST_FOR_SPLIT and any(
            offer.modules or offer.setup for offer in self._offers
        ):
            self._solve(exact=False, share=0.3 if alone else 0.5, wait=alone)

    def _solve(self, *, exact: bool, share: float, wait: bool) -> None:
        if self.closed:
            return
        if wait:
            prepare()
        clock = self._run.for_share(share).clock
        model = (ArcExpansion if exact else SplitExpansion)(self._goal, self._offers, short_borders(self._arrays))
        hint = model.hint(self.routes) if self.routes and isinstance(model, ArcExpansion) else None
        self._model, self._matrix, options = model, model.program.matrix(), self._run.options
        job = Job(
            self._matrix, "highs", deadline_of(clock), relative_gap=0.9 * options.gap, hint=hint, seed=options.seed
        )
        self._solving = Solving(job)
        if wait:
            self._collect(self._solving.wait(clock))

    def _collect(self, answer: Answer) -> None:
        model, self._solving = self._model, None
        if isinstance(model, ArcExpansion):
            self.offer(model.routes(answer), "mip")
        if model and model.trusted(self._matrix):
            self.impossible = answer.status == "infeasible"
            self._prove(model.least(answer))

    def _prove(self, bound: float | Fraction) -> None:
        if bound <= self.bill * (1 + 1e-9):
            self.bound = max(self.bound, math.ceil(Fraction(bound) / self._step) * self._step)

    def _annealing(self, number: int) -> Annealing:
        return Annealing(
            self._arrays, self._tariffs, self._routing, self._charge, self._run.options.seed + (number << 32)
        )
