"""The most admitted, and the earliest finish."""

import math
from bisect import bisect_left
from collections.abc import Callable
from fractions import Fraction
from itertools import accumulate
from operator import mul

import numpy as np
from msgspec.structs import replace

from planner.algorithms.congestion import NegotiationParameters
from planner.engine.options import EXACT_METHODS
from planner.graph.routes import UNPLACED
from planner.graph.timetable import OPEN, Placement, finishes, nothing_placed
from planner.models.solvers.proofs import EXACT_SOLVER
from planner.problem.plan import Cut
from planner.problem.request import Request
from planner.runtime.compiled import Ints
from planner.scheduling.exact import solve_timed
from planner.scheduling.fitting import ROUNDS_BEFORE_MODELS, Fitting
from planner.scheduling.negotiation import TimedNegotiation
from planner.scheduling.questions import Question
from planner.scheduling.shortage import Shortage

_WORTH = 30.0
_AUTO_SHARE = 0.7  # of the time that is left, for the exact model once negotiation has stalled
_MIP_SHARE = 0.9  # of the time, for a floating-point solver; the rest is for exact proofs


class Admission:
    """`placement` leaves out the least `weight` so far, priority by priority. `bounds` start at the lowest priority.

    If the weights were `rounded`, two placements that tie here may differ in truth.
    """

    def __init__(self, fitting: Fitting, weight: Ints, *, rounded: bool = False) -> None:
        self._rounded = rounded
        self.is_proven_short = False  # the exact solver has proven that something must be left out
        batch, clock = fitting.batch, fitting.run.clock.overtime(0.25)
        self._fitting, self._weight, self._tiers = fitting, weight, batch.arrays.tiers
        slots = np.where(batch.table.kind == OPEN, batch.table.deadline - batch.table.earliest, batch.table.duration)
        self._density = weight / np.maximum(batch.arrays.demands.bandwidth * slots.astype(float), 1e-9)
        self._queue = np.lexsort((-weight, -self._density, -self._tiers))
        self.placement = fitting.tidied(fitting.placement, self._queue, clock)
        if not self.placement.fits and not clock.stopped():
            self._offer(nothing_placed(batch.arrays, batch.table))
        stranded = np.isin(fitting.everyone, list(fitting.stranded))
        self.bounds = [int(lost) for lost in np.bincount(self._tiers, weight * stranded)]
        if isinstance(cut := fitting.proof, Cut) and len(self.bounds) == 1:
            self.bounds = [max(self.bounds[0], self._least_to_relieve(cut))]

    @property
    def closed(self) -> bool:
        lost, allowed = self._losses(self.placement)[::-1], self._fitting.run.options.gap
        room = allowed * (int(self._weight[self._tiers == 0].sum()) - self.bounds[0]) if lost else 0
        return lost[1:] == self.bounds[1:] and (not lost or lost[0] <= self.bounds[0] + room)

    def search(self, cycles: float = math.inf) -> None:
        """Negotiate for so many cycles. If there is no limit to them, a small batch also goes to the exact model."""
        fitting = self._fitting
        if fitting.run.options.method in EXACT_METHODS:
            _solve_exactly(fitting, self._solve, lambda: self.closed)
            return
        typical = np.median(self._density[self._weight > 0]) if self._weight.any() else 1.0
        worth = (
            _WORTH
            * np.minimum(self._density / typical, 1e3)
            * 1000.0 ** (self._tiers / max(1, self._tiers.max(initial=0)))
        )
        engine, cycle = TimedNegotiation(fitting.batch, fitting.run.options.seed, fitting.everyone, worth=worth), 0
        while cycle < cycles and not (self.closed or fitting.run.clock.stopped()):
            for stage in range(8):
                until = engine.sweeps + 1 + int(1.5 ** min(cycle, 14))
                while engine.sweeps < until and not fitting.run.clock.stopped():
                    engine.sweep(NegotiationParameters(idle_reroutes=0.05, step=0.1 ** (stage / 7)), until)
                    fitting.run.tell(lambda: f"{np.count_nonzero(self.placement.routes.size >= 0):,} demands admitted")
            if not fitting.run.clock.stopped():
                self._offer(engine.placement)
            cycle += 1
            is_the_models_turn = cycle == 3 and cycles == math.inf
            if is_the_models_turn and fitting.solver and self._solve(fitting.solver, _AUTO_SHARE):
                return

    def _solve(self, solver: str, share: float) -> bool:
        """One priority after another. Returns whether each solver ran to its end.

        A bound on a lower priority holds only while the higher ones are proven.
        """
        fitting, run = self._fitting, self._fitting.run.for_share(share)
        higher_are_proven, cut_short = True, None
        for tier in reversed(range(len(self.bounds))):
            lost = self._losses(self.placement)[::-1]
            if lost[tier] > self.bounds[tier]:
                if run.clock.stopped():
                    cut_short = "time-limit"
                    break
                kept = [(self._weight * (self._tiers == at), lost[at]) for at in range(tier + 1, len(lost))]
                found = solve_timed(
                    fitting.batch,
                    run.for_share(1 / min(tier + 1, 4)),
                    solver,
                    weight=self._weight * (self._tiers == tier),
                    kept=kept,
                )
                cut_short = found.cut_short or cut_short
                if found.placement:
                    self._offer(found.placement)
                lost, bound = self._losses(self.placement)[::-1], found.proven.whole_bound
                if higher_are_proven and bound <= lost[tier]:
                    self.bounds[tier] = max(self.bounds[tier], bound)
                self.is_proven_short |= found.proven.exact and bound > 0
            higher_are_proven &= lost[tier] == (0 if self._rounded else self.bounds[tier])
        fitting.cut_short = cut_short or fitting.cut_short
        return cut_short is None

    def _offer(self, placement: Placement) -> None:
        tidied = self._fitting.tidied(placement, self._queue, self._fitting.run.clock.overtime(0.1))
        self.placement = min(self.placement, tidied, key=lambda one: (self._losses(one), (one.routes.size < 0).sum()))

    def _losses(self, placement: Placement) -> list[int]:
        """The weight left out of each priority, the highest first."""
        return [
            int(lost) for lost in np.bincount(self._tiers, self._weight * (placement.routes.size == UNPLACED))[::-1]
        ]

    def _least_to_relieve(self, cut: Cut) -> int:
        """The least weight whose going makes up what the cut lacks, if demands could go in part.

        At any price for a unit of relief, that is at least the price of all that is missing, less what each demand
        is cheaper than that. Floats only choose the price.
        """
        batch = self._fitting.batch
        arrays = batch.arrays
        slots = Shortage(batch, batch.table.deadline).slots_across(cut)
        own = np.flatnonzero(slots * (arrays.demands.bandwidth > 0))
        rough = slots[own] * arrays.demands.bandwidth[own].astype(float)
        order = own[(self._weight[own] / rough).argsort()]
        reliefs = list(map(mul, slots[order].tolist(), arrays.demands.bandwidth[order].tolist()))
        weights = self._weight[order].tolist()
        missing = (Fraction(cut.demand) - Fraction(cut.capacity)) * Fraction(10) ** arrays.shift
        last = bisect_left(list(accumulate(reliefs)), missing)
        cheaper_by = sum(
            max(0, weights[last] * relief - weight * reliefs[last])
            for relief, weight in zip(reliefs, weights, strict=True)
        )
        least: int = math.ceil((weights[last] * missing - cheaper_by) / reliefs[last])
        return least


class Hastening:
    """From a `placement` that fits: brings the `finish` of the last demand down toward `bound`."""

    def __init__(self, fitting: Fitting) -> None:
        self._fitting, self._table, self.placement = fitting, fitting.batch.table, fitting.placement
        self._ending = self._table.kind != OPEN
        self.bound = int((self._table.earliest + self._table.duration)[self._ending].max(initial=0))

    @property
    def finish(self) -> int:
        return int(finishes(self._table, self.placement).max(initial=0))

    @property
    def closed(self) -> bool:
        return self.finish * (1 - self._fitting.run.options.gap) <= self.bound

    def search(self) -> None:
        """Try one deadline after another: after each miss a more modest one, with more patience."""
        fitting, run = self._fitting, self._fitting.run
        if run.options.method in EXACT_METHODS:
            _solve_exactly(fitting, self._solve, lambda: self.closed)
            return
        boldness, patience, spent = 0.5, 30, 0
        while not (self.closed or run.clock.stopped()):
            target = self.finish - max(1, int(boldness * (self.finish - self.bound)))
            met, rounds = self._meet(target, patience)
            boldness, patience = (boldness, patience) if met else (boldness / 2, min(int(patience * 1.5), 1 << 20))
            is_the_models_turn = spent < ROUNDS_BEFORE_MODELS <= spent + rounds
            spent += rounds
            if is_the_models_turn and fitting.solver and self._solve(fitting.solver, _AUTO_SHARE):
                return

    def _meet(self, target: int, sweeps: int) -> tuple[bool, int]:
        fitting, run = self._fitting, self._fitting.run
        engine = TimedNegotiation(
            fitting.batch, run.options.seed + sweeps + target, fitting.everyone, start=self.placement
        )
        engine.table.deadline[self._ending] = np.minimum(self._table.deadline[self._ending], target)
        engine.drop(np.flatnonzero(finishes(self._table, self.placement) > target), if_overloading=False)
        rounds = 1
        while engine.sweeps < sweeps and not run.clock.stopped():
            if engine.sweep(NegotiationParameters(step=0.3 ** (engine.sweeps / sweeps)), sweeps):
                self.placement = engine.placement
                return True, rounds
            rounds += 1
            run.tell(lambda: f"all can have arrived by slot {self.finish:,}, and not before {self.bound:,}")
        for at in np.flatnonzero(engine.placement.routes.size == UNPLACED)[: 3 * (not run.clock.stopped())].tolist():
            # With a delay limit the search would find the cheapest route, not the soonest.
            unlimited = replace(fitting.batch.instance.demands[at], max_delay=None)
            alone = Question(Request(unlimited), self._table.horizon, run.clock)
            if (reply := alone.answer(fitting.batch.profiles, fitting.batch.profiles)) and not alone.stopped:
                self.bound = max(self.bound, reply.found.finish * bool(self._ending[at]))
        if not run.clock.stopped() and Shortage(fitting.batch, engine.table.deadline).find(
            engine.congestion.take_prices(), run.clock
        ):
            self.bound = max(self.bound, target + 1)
        return False, rounds + 5

    def _solve(self, solver: str, share: float) -> bool:
        """Ask the exact model. Returns whether it ran to its end."""
        if self.closed:
            return True
        fitting = self._fitting
        found = solve_timed(fitting.batch, fitting.run.for_share(share), solver, soonest=True)
        if found.placement and finishes(self._table, found.placement).max(initial=0) < self.finish:
            self.placement = found.placement
        if found.proven.whole_bound <= self.finish:
            self.bound = max(self.bound, found.proven.whole_bound)
        fitting.cut_short = found.cut_short or fitting.cut_short
        return found.cut_short is None


def _solve_exactly(fitting: Fitting, solve: Callable[[str, float], bool], is_closed: Callable[[], bool]) -> None:
    """Run the chosen solver. If a floating-point one ends with a gap that its margin leaves open, CP-SAT closes it."""
    solver = fitting.run.options.solver
    if solver == EXACT_SOLVER or (solve(solver, _MIP_SHARE) and not is_closed()):
        solve(EXACT_SOLVER, 1.0)
