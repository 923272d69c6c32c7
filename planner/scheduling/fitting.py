"""Does every timed demand fit?"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from planner.algorithms.congestion import NegotiationParameters, parameters_at
from planner.engine.options import EXACT_METHODS
from planner.engine.run import Run
from planner.graph.routes import UNPLACED
from planner.graph.timetable import Placement, nothing_placed
from planner.models.formulations.time_flow import time_flow_size
from planner.models.solvers.proofs import EXACT_SOLVER
from planner.problem.plan import NoRoute, Proof, Search
from planner.problem.request import Request
from planner.runtime.clock import Clock
from planner.runtime.compiled import Ints
from planner.scheduling.batch import Batch, Entry
from planner.scheduling.exact import solve_timed
from planner.scheduling.horizon import Horizon
from planner.scheduling.negotiation import TimedNegotiation
from planner.scheduling.obstacles import Obstacles
from planner.scheduling.questions import Question
from planner.scheduling.shortage import Shortage

ROUNDS_BEFORE_MODELS = 60
_SMALL_MODEL = 300_000  # terms


class Fitting:
    """After `search`: `placement` is the last that negotiation had, and `stranded` fit nowhere even alone.

    `cut_short` says why the last solver that did not run to its end stopped.
    """

    def __init__(self, batch: Batch, run: Run) -> None:
        self.batch, self.run, self.everyone = batch, run, np.arange(len(batch.table.kind))
        self.placement = nothing_placed(batch.arrays, batch.table)
        self.proof: Proof | None = None
        self.engine: str | None = None
        self.decided: float | None = None
        self.stranded: set[int] = set()
        self.lead = TimedNegotiation(batch, run.options.seed, self.everyone)
        self.sweeps = 0
        self.cut_short: str | None = None
        self._obstacles = Obstacles(batch.instance, Horizon(batch.table.horizon, batch.table.horizon), run.clock)

    @property
    def solver(self) -> str | None:
        """The exact solver to use, if any."""
        method = self.run.options.method
        if method in EXACT_METHODS:
            return self.run.options.solver
        return (
            "cpsat"
            if method == "auto" and time_flow_size(self.batch.arrays, self.batch.table) <= _SMALL_MODEL
            else None
        )

    def search(self, rounds: float = np.inf) -> None:
        """Until everything fits, or is proven not to, or the clock stops; negotiation for no more than `rounds`."""
        method, clock = self.run.options.method, self.run.clock
        if method == "greedy":
            self.placement, self.engine = self.tidied(self.placement, self.queue(), clock.overtime(0.2)), "greedy"
        elif method in EXACT_METHODS:
            self._solve(self.run)
        else:
            self._negotiate(min(rounds, ROUNDS_BEFORE_MODELS))
            if rounds > ROUNDS_BEFORE_MODELS:
                is_exhausted = self._is_open() and self.solver and self._solve(self.run.for_share(0.6))
                if not is_exhausted:
                    self._negotiate(rounds - ROUNDS_BEFORE_MODELS)
        if self.proof or self.placement.fits:
            self.decided = self.decided or clock.seconds()

    def queue(self) -> Ints:
        """The earliest-fit order: by priority, and then the largest first."""
        return np.lexsort(
            (-self.batch.arrays.demands.bandwidth * self.batch.table.duration.astype(float), -self.batch.arrays.tiers)
        )

    def tidied(self, placement: Placement, queue: Ints, clock: Clock) -> Placement:
        """A copy in which the last of `queue` give way until there is no overload, and then all that fits is placed."""
        engine = TimedNegotiation(self.batch, 0, queue, start=placement)
        engine.drop(queue[::-1].copy(), if_overloading=True)
        for _ in engine.fill(queue):
            if clock.stopped():
                break
        return engine.placement

    def seek_proof(self, *, solver_has_one: bool) -> None:
        """Look for a proof that the checker can confirm, and else take the exact solver's word if it has given it."""
        clock = self.run.clock
        if solver_has_one:
            self.decided = clock.seconds()
        if not self.lead.sweeps and not clock.stopped():
            earliest_fit = self.tidied(self.placement, self.queue(), clock)
            self._search_alone(np.flatnonzero(earliest_fit.routes.size == UNPLACED))
        if not self.proof:
            self.proof = Shortage(self.batch, self.batch.table.deadline).find(self.lead.congestion.take_prices(), clock)
        if not self.proof and solver_has_one:
            self.proof = Search(EXACT_SOLVER)

    def _is_open(self) -> bool:
        return not (self.proof or self.placement.fits or self.run.clock.stopped())

    def _solve(self, run: Run) -> bool:
        """Ask the exact model. Returns whether it ran to its end, after which negotiation can find nothing new."""
        found = solve_timed(self.batch, run, self.solver or EXACT_SOLVER)
        self.cut_short = found.cut_short or self.cut_short
        if found.placement:
            self.placement = found.placement
        else:
            self.seek_proof(solver_has_one=found.proven.infeasible)
        if found.placement or self.proof:
            self.engine = EXACT_SOLVER if self.solver == EXACT_SOLVER else "mip"
        return found.cut_short is None

    def _negotiate(self, rounds: float) -> None:
        run, engines, look_at = self.run, [self.lead], max(8, 2 * self.lead.sweeps)
        if self.proof or self.placement.fits:
            return
        with ThreadPoolExecutor(run.options.workers) as pool:
            while rounds > 0 and not self.proof:
                fresh = not self.lead.sweeps
                others = [pool.submit(_advance, engine) for engine in engines[1:]]
                settled = [
                    self.lead.sweep(NegotiationParameters(), 1) if fresh else _advance(self.lead),
                    *(other.result() for other in others),
                ]
                self.placement, self.engine = (
                    engines[settled.index(True) if True in settled else 0].placement,
                    "negotiate",
                )
                if True in settled or run.clock.stopped():
                    break
                if fresh and self.lead.sweeps:
                    self._place_the_awkward()
                    # The other cores try other seeds, unless memory is better spent on one.
                    seeds = range(1, run.options.workers if len(self.batch.table.free) < 2_000_000 else 1)
                    engines += (
                        TimedNegotiation(
                            self.batch, run.options.seed + (n << 32), self.everyone, start=self.lead.placement
                        )
                        for n in seeds
                    )
                elif self.lead.sweeps >= look_at:
                    look_at = 4 * self.lead.sweeps
                    self.proof = Shortage(self.batch, self.batch.table.deadline).find(
                        self.lead.congestion.take_prices(), run.clock
                    )
                rounds -= not fresh
                run.tell(self._progress)
        self.sweeps = sum(engine.sweeps for engine in engines)

    def _progress(self) -> str:
        return f"sweep {self.lead.sweeps:,}, {np.count_nonzero(self.placement.times.room < 0):,} link slots overloaded"

    def _place_the_awkward(self) -> None:
        """Ask the exact single-request search about the demands for which the kernel found no route at all."""
        entries = self._search_alone(np.flatnonzero(self.lead.placement.routes.size == UNPLACED))
        self.lead.placement = self.placement = self.batch.with_entries(self.lead.placement, entries)

    def _search_alone(self, demands: Ints) -> list[Entry]:
        """The route of each demand with no other placed. One that has none is `stranded`, which is a proof."""
        batch, clock = self.batch, self.run.clock
        entries: list[Entry] = []
        for at in demands.tolist():
            if clock.stopped():
                break
            request, demand = batch.request_for(at), batch.instance.demands[at]
            question = Question(request, batch.table.horizon, clock)
            if (reply := question.answer(batch.profiles, batch.profiles)) is None:
                if not question.stopped:
                    self.stranded.add(at)
            elif request.demand == demand:
                found = reply.found
                arcs = [way.arc for way in found.ways]
                entries.append((at, arcs, found.start, found.duration, batch.to_units(found.rates)))
            elif self._obstacles.at_any_time(Request(demand)):
                self.stranded.add(at)
        if self.stranded:
            self.proof = NoRoute(batch.instance.demands[min(self.stranded)].id)
        return entries


def _advance(engine: TimedNegotiation) -> bool:
    return engine.sweep(parameters_at(engine.sweeps))
