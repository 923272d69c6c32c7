"""Does every timed demand fit? Negotiation, the exact model and the search for a cut take turns to tell."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from planner.algorithms.congestion import NegotiationParameters
from planner.engine.incumbent import Incumbent, SearchObjective
from planner.engine.options import EXACT_METHODS
from planner.engine.run import Run
from planner.engine.runner import Rounds, in_slices, run_rounds
from planner.graph.timetable import Entry, Placement, nothing_placed
from planner.models.formulations.time_flow import time_flow_size
from planner.models.formulations.time_objectives import FlowObjective, LeastLoad
from planner.models.solvers.proofs import EXACT_SOLVER
from planner.problem.plan import NoRoute, Proof, Search
from planner.problem.request import Request
from planner.runtime.clock import Clock
from planner.runtime.compiled import Ints
from planner.runtime.randomness import seed_of_worker
from planner.scheduling.batch import Batch
from planner.scheduling.exact import Finding, solve_timed
from planner.scheduling.horizon import Horizon
from planner.scheduling.negotiation import TimedNegotiation
from planner.scheduling.obstacles import Obstacles
from planner.scheduling.parameters import FITTING, MODEL
from planner.scheduling.request_search import RequestSearch
from planner.scheduling.shortage import Shortage


class AllPlaced(SearchObjective[Placement]):
    """Any placement that fits is as good as another."""

    def value(self, solution: Placement) -> int | None:
        """Return 0 if the placement fits, and else None."""
        return 0 if solution.fits else None


class Fitting:
    """The search for a placement of all demands, and what the searches for an objective share with it.

    Attributes:
        incumbent: Has a solution once everything fits, and is refuted once there is a `proof`.
        latest: The last placement that a method had. It may overload cells and leave demands out.
        proof: Why not everything fits, if that is known.
        stranded: Demands that are known to fit nowhere even alone.
        engine: The method behind the latest placement or the proof.
        cut_short: Why the last solver that did not run to its end stopped.
    """

    def __init__(self, batch: Batch, run: Run) -> None:
        self.batch = batch
        self.run = run
        self.incumbent = Incumbent(AllPlaced(), 0.0, run.clock)
        self.latest = nothing_placed(batch.arrays, batch.table)
        self.proof: Proof | None = None
        self.stranded: set[int] = set()
        self.engine: str | None = None
        self.cut_short: str | None = None
        self._lead = TimedNegotiation(batch, run.options.seed, batch.everyone)
        self._negotiations = [self._lead]
        self._obstacles = Obstacles(batch.instance, Horizon(batch.table.horizon, batch.table.horizon), run.clock)

    @property
    def sweeps(self) -> int:
        """The sweeps of all its negotiations together."""
        return sum(negotiation.sweeps for negotiation in self._negotiations)

    @property
    def is_exact(self) -> bool:
        """Whether the method is an exact model alone."""
        return self.run.options.method in EXACT_METHODS

    @property
    def is_open(self) -> bool:
        """Whether it is undecided that everything fits, and there is time left."""
        return not (self.proof or self.latest.fits or self.run.clock.stopped())

    @property
    def solver(self) -> str | None:
        """The exact solver to use, if any."""
        if self.is_exact:
            return self.run.options.solver
        if self.run.options.method != "auto":
            return None
        size = time_flow_size(self.batch.arrays, self.batch.table, self.batch.shapes)
        return EXACT_SOLVER if size <= FITTING.small_model else None

    def search(self) -> None:
        """Search until everything fits, or is proven not to, or the clock stops."""
        if self.run.options.method == "greedy":
            self._take(self._earliest_fit(self.run.clock.overtime(FITTING.greedy_overtime)), "greedy")
        elif self.is_exact:
            self._solve(self.run)
        else:
            self.negotiate(FITTING.rounds_before_model)
            if self.is_open and self.solver and self._solve(self.run.for_share(FITTING.model_share)):
                return
            self.negotiate(math.inf)

    def negotiate(self, rounds: float) -> None:
        """Negotiate for no more than so many rounds after the first sweep."""
        if not (self.proof or self.latest.fits):
            run_rounds(self._negotiation_rounds(rounds), self.run, self._progress)

    def repaired(self, placement: Placement, queue: Ints, clock: Clock) -> Placement:
        """Return a copy in which the last of `queue` give way until nothing overloads, and all that fits is placed."""
        negotiation = TimedNegotiation(self.batch, 0, queue, start=placement)
        negotiation.drop(queue[::-1].copy(), if_overloading=True)
        run_rounds(in_slices(negotiation.fill(queue)), replace(self.run, clock=clock))
        return negotiation.placement

    def ask_model(self, run: Run, solver: str, objective: FlowObjective) -> Finding:
        """Solve the exact model, and note whether it was cut short."""
        finding = solve_timed(self.batch, run, solver, objective)
        self.cut_short = finding.cut_short or self.cut_short
        return finding

    def optimize_exactly(self, solve: Callable[[str, float], bool], incumbent: Incumbent[Placement]) -> None:
        """Run the chosen solver. If a floating-point one ends with a gap that its margin leaves open, CP-SAT closes it.

        `solve` takes a solver and a share of the time, and returns whether the solver ran to its end.
        """
        solver = self.run.options.solver
        if solver != EXACT_SOLVER:
            has_ended = solve(solver, MODEL.mip_share)
            if not has_ended or incumbent.is_closed:
                return
        solve(EXACT_SOLVER, 1.0)

    def seek_proof(self, *, solver_has_one: bool) -> None:
        """Look for a proof that the checker can confirm, and else take the exact solver's word if it has given it."""
        clock = self.run.clock
        if solver_has_one:
            self.incumbent.refute(EXACT_SOLVER)
        if not self._lead.sweeps and not clock.stopped():
            self._search_alone(self._earliest_fit(clock).left_out)
        if not self.proof:
            self._search_cut()
        if not self.proof and solver_has_one:
            self.proof = Search(EXACT_SOLVER)

    def _take(self, placement: Placement, engine: str) -> None:
        self.latest = placement
        self.engine = engine
        self.incumbent.offer(placement, engine)

    def _refute(self, proof: Proof) -> None:
        self.proof = proof
        self.incumbent.refute(proof.kind)

    def _earliest_fit(self, clock: Clock) -> Placement:
        """Return the latest placement, repaired in the order of priority and then of size, the largest first."""
        arrays = self.batch.arrays
        sizes = arrays.demands.bandwidth * self.batch.table.duration.astype(float)
        return self.repaired(self.latest, np.lexsort((-sizes, -arrays.tiers)), clock)

    def _solve(self, run: Run) -> bool:
        """Ask the exact model. Returns whether it ran to its end, after which negotiation can find nothing new."""
        solver = self.solver or EXACT_SOLVER
        engine = EXACT_SOLVER if solver == EXACT_SOLVER else "mip"
        finding = self.ask_model(run, solver, LeastLoad())
        if finding.placement:
            self._take(finding.placement, engine)
        else:
            self.seek_proof(solver_has_one=finding.proven.infeasible)
        if self.proof:
            self.engine = engine
        return finding.cut_short is None

    def _negotiation_rounds(self, most: float) -> Rounds:
        lead = self._lead
        next_cut_search = max(FITTING.first_cut_search, 2 * lead.sweeps)
        if not lead.sweeps:
            while not lead.sweeps:
                yield [partial(lead.sweep, NegotiationParameters(), 1)]
                self._take(lead.placement, "negotiate")
            if lead.is_settled or self.run.clock.stopped():
                return
            self._place_the_missed()
            self._add_negotiations()
        done = 0
        while done < most and not self.proof:
            yield [negotiation.advance for negotiation in self._negotiations]
            done += 1
            best = next((negotiation for negotiation in self._negotiations if negotiation.is_settled), lead)
            self._take(best.placement, "negotiate")
            if best.is_settled or self.run.clock.stopped():
                return
            if lead.sweeps >= next_cut_search:
                next_cut_search = FITTING.cut_search_growth * lead.sweeps
                self._search_cut()

    def _progress(self) -> str:
        return f"sweep {self._lead.sweeps:,}, {self.latest.overloaded_cells:,} link slots overloaded"

    def _add_negotiations(self) -> None:
        """Give each further core a copy of the lead negotiation, with another seed."""
        if len(self.batch.table.free) >= FITTING.parallel_cells:
            return
        for worker in range(1, self.run.options.workers):
            seed = seed_of_worker(self.run.options.seed, worker)
            self._negotiations.append(TimedNegotiation(self.batch, seed, self.batch.everyone, start=self.latest))

    def _search_cut(self) -> None:
        shortage = Shortage(self.batch, self.batch.table.deadline)
        if cut := shortage.find(self._lead.take_prices(), self.run.clock):
            self._refute(cut)

    def _place_the_missed(self) -> None:
        """Ask the exact single-request search about the demands for which the kernel found no route at all."""
        entries = self._search_alone(self._lead.placement.left_out)
        self._lead.placement = self.batch.with_entries(self._lead.placement, entries)
        self._take(self._lead.placement, "negotiate")

    def _search_alone(self, demands: Ints) -> list[Entry]:
        """Return each demand's route with no other placed. One that has none is `stranded`, which is a proof."""
        batch, clock = self.batch, self.run.clock
        entries = []
        for position in demands.tolist():
            if clock.stopped():
                break
            demand = batch.instance.demands[position]
            request = batch.request_for(position)
            search = RequestSearch(request, batch.table.horizon, self.run.for_share(FITTING.alone_share).clock)
            reply = search.answer(batch.profiles)
            if reply is None:
                if not search.stopped:
                    self.stranded.add(position)
            elif request.demand == demand:
                entries.append(batch.entry_for(position, reply.found))
            elif self._obstacles.at_any_time(Request(demand)):
                self.stranded.add(position)
        if self.stranded:
            self._refute(NoRoute(batch.instance.demands[min(self.stranded)].id))
        return entries
