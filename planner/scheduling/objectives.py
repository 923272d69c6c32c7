"""The most admitted, and the earliest finish."""

import math

import numpy as np
from msgspec.structs import replace

from planner.diagnosis.cuts import crosses
from planner.graph.compiled import Ints
from planner.graph.routes import UNPLACED
from planner.graph.timetable import OPEN, Placement, finishes, nothing_placed
from planner.problem.plan import Cut
from planner.problem.request import Request
from planner.scheduling.exact import solve_timed
from planner.scheduling.fitting import ROUNDS_BEFORE_MODELS, Fitting
from planner.scheduling.negotiation import TimedNegotiation
from planner.scheduling.questions import Question
from planner.scheduling.shortage import Shortage
from planner.search.market import Temper
from planner.search.options import EXACT_METHODS

_WORTH = 30.0


class Admission:
    """`placement` leaves out the least `weight` so far, priority by priority. `bounds` start at the lowest priority."""

    def __init__(self, fitting: Fitting, weight: Ints) -> None:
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
            self._solve(1.0)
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
                    engine.sweep(Temper(stir=0.05, heat=0.1 ** (stage / 7)), until)
                    fitting.run.tell(lambda: f"{np.count_nonzero(self.placement.routes.hops >= 0):,} demands admitted")
            if not fitting.run.clock.stopped():
                self._offer(engine.placement)
            if (cycle := cycle + 1) == 3 and cycles == math.inf and fitting.solver:
                self._solve(0.7)

    def _solve(self, share: float) -> None:
        """One priority after another. A bound on a lower one holds only while the higher ones are proven."""
        fitting, run, proven = self._fitting, self._fitting.run.for_share(share), True
        for tier in reversed(range(len(self.bounds))):
            lost = self._losses(self.placement)[::-1]
            if lost[tier] > self.bounds[tier] and not run.clock.stopped():
                kept = [(self._weight * (self._tiers == at), lost[at]) for at in range(tier + 1, len(lost))]
                weight = self._weight * (self._tiers == tier)
                found = solve_timed(
                    fitting.batch,
                    run.for_share(1 / min(tier + 1, 4)),
                    fitting.solver or "cpsat",
                    weight=weight,
                    kept=kept,
                )
                if found.placement:
                    self._offer(found.placement)
                if proven and found.bound <= self._losses(self.placement)[::-1][tier]:
                    self.bounds[tier] = max(self.bounds[tier], int(found.bound))
            proven &= self.bounds[tier] == self._losses(self.placement)[::-1][tier]

    def _offer(self, placement: Placement) -> None:
        tidied = self._fitting.tidied(placement, self._queue, self._fitting.run.clock.overtime(0.1))
        self.placement = min(self.placement, tidied, key=lambda one: (self._losses(one), (one.routes.hops < 0).sum()))

    def _losses(self, placement: Placement) -> list[int]:
        """The weight left out of each priority, the highest first."""
        return [
            int(lost) for lost in np.bincount(self._tiers, self._weight * (placement.routes.hops == UNPLACED))[::-1]
        ]

    def _least_to_relieve(self, cut: Cut) -> int:
        """The least weight whose going makes up what the cut lacks, if demands could go in part."""
        batch = self._fitting.batch
        inside = np.isin([node.id for node in batch.instance.nodes], cut.nodes)
        slots = Shortage(batch, batch.table.deadline).slots_within(cut.start or 0, cut.end or 0)
        amounts = (
            slots
            * crosses(batch.arrays, inside, *batch.arrays.demands[:2])
            * batch.arrays.demands.bandwidth.astype(float)
        )
        own = np.flatnonzero(amounts)
        order = own[(self._weight[own] / amounts[own]).argsort()]
        missing = float(cut.demand - cut.capacity) * 10.0**batch.arrays.shift
        shares = ((missing - (amounts[order].cumsum() - amounts[order])) / amounts[order]).clip(0, 1)
        return 0 if batch.arrays.rounded else math.ceil(float(shares @ self._weight[order]) * (1 - 1e-9))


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
            self._solve(1.0)
            return
        boldness, patience, spent = 0.5, 30, 0
        while not (self.closed or run.clock.stopped()):
            target = self.finish - max(1, int(boldness * (self.finish - self.bound)))
            met, rounds = self._meet(target, patience)
            boldness, patience = (boldness, patience) if met else (boldness / 2, min(int(patience * 1.5), 1 << 20))
            if spent < ROUNDS_BEFORE_MODELS <= (spent := spent + rounds) and fitting.solver:
                self._solve(0.7)

    def _meet(self, target: int, sweeps: int) -> tuple[bool, int]:
        fitting, run = self._fitting, self._fitting.run
        engine = TimedNegotiation(
            fitting.batch, run.options.seed + sweeps + target, fitting.everyone, start=self.placement
        )
        engine.table.deadline[self._ending] = np.minimum(self._table.deadline[self._ending], target)
        engine.drop(np.flatnonzero(finishes(self._table, self.placement) > target), if_overloading=False)
        rounds = 1
        while engine.sweeps < sweeps and not run.clock.stopped():
            if engine.sweep(Temper(heat=0.3 ** (engine.sweeps / sweeps)), sweeps):
                self.placement = engine.placement
                return True, rounds
            rounds += 1
            run.tell(lambda: f"all can have arrived by slot {self.finish:,}, and not before {self.bound:,}")
        for at in np.flatnonzero(engine.placement.routes.hops == UNPLACED)[: 3 * (not run.clock.stopped())].tolist():
            alone = Question(
                Request(replace(fitting.batch.instance.demands[at], max_delay=None)),
                self._table.horizon,
                "exact",
                "reception",
                False,
                run.clock,
            )
            if (reply := alone.answer(fitting.batch.profiles, fitting.batch.profiles)) and not alone.stopped:
                self.bound = max(self.bound, reply.found.finish * bool(self._ending[at]))
        if not run.clock.stopped() and Shortage(fitting.batch, engine.table.deadline).find(
            engine.market.take_prices(), run.clock
        ):
            self.bound = max(self.bound, target + 1)
        return False, rounds + 5

    def _solve(self, share: float) -> None:
        if not self.closed:
            fitting = self._fitting
            found = solve_timed(fitting.batch, fitting.run.for_share(share), fitting.solver or "cpsat", soonest=True)
            if found.placement and finishes(self._table, found.placement).max(initial=0) < self.finish:
                self.placement = found.placement
            if found.bound <= self.finish:
                self.bound = max(self.bound, int(found.bound))
