"""The search for the least makespan: the slot by which the last demand with an end has arrived."""

from collections.abc import Generator, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from planner.algorithms.congestion import NegotiationParameters
from planner.engine.incumbent import Certified, Incumbent, SearchObjective
from planner.engine.proven import Proven
from planner.engine.runner import Rounds, Turn, run_rounds
from planner.graph.timetable import OPEN, Placement, Timetable, finishes
from planner.models.formulations.time_objectives import LeastMakespan
from planner.problem.bound_proofs.slots import SlotPrices
from planner.problem.request import Request
from planner.runtime.compiled import Floats
from planner.scheduling.fitting import Fitting
from planner.scheduling.negotiation import TimedNegotiation
from planner.scheduling.parameters import FITTING, MAKESPAN, MODEL
from planner.scheduling.request_search import RequestSearch
from planner.scheduling.shortage import Shortage
from planner.scheduling.slot_prices import prices_of_cut


class Makespan(SearchObjective[Placement]):
    """The last finish of a placement that fits."""

    def __init__(self, table: Timetable) -> None:
        self._table = table

    def value(self, solution: Placement) -> int | None:
        """Return the makespan, or None if the placement does not fit."""
        if not solution.fits:
            return None
        return int(finishes(self._table, solution).max(initial=0))


class _Trial(NamedTuple):
    """How the negotiation for one target went."""

    is_met: bool
    rounds: int


class MakespanSearch:
    """The search, from a placement that fits. Its `incumbent` has the best one so far."""

    def __init__(self, fitting: Fitting, start: Placement) -> None:
        table = fitting.batch.table
        self._fitting = fitting
        self._batch = fitting.batch
        self._run = fitting.run
        self._has_end = table.kind != OPEN
        self.incumbent = Incumbent(Makespan(table), fitting.run.options.gap, fitting.run.clock)
        self.incumbent.offer(start, fitting.engine or "greedy")
        self._bound_of_windows = int((table.earliest + table.duration)[self._has_end].max(initial=0))
        self.incumbent.certify(self._bound_of_windows, "windows", SlotPrices)

    @property
    def placement(self) -> Placement:
        """The best placement so far."""
        assert self.incumbent.solution is not None
        return self.incumbent.solution

    @property
    def finish(self) -> int:
        """Its makespan."""
        return int(self.incumbent.value or 0)

    @property
    def bound(self) -> int:
        """No schedule has a lower makespan than this."""
        return int(self.incumbent.bound)

    @property
    def certified(self) -> Certified | None:
        """The best bound that has a proof. None if the demands' windows alone show all of `bound`."""
        return self.incumbent.certified if self.bound > self._bound_of_windows else None

    def search(self) -> None:
        """Search until the gap is closed or the clock stops."""
        if self._fitting.is_exact:
            self._fitting.optimize_exactly(self._solve, self.incumbent)
        else:
            run_rounds(self._targets(), self._run, self._progress)
        self._certify_solvers_bound()

    def _progress(self) -> str:
        return f"all can have arrived by slot {self.finish:,}, and not before {self.bound:,}"

    def _targets(self) -> Rounds:
        """Try one target after another: after each miss a more modest one, with more sweeps."""
        reach = MAKESPAN.first_reach
        sweeps = MAKESPAN.first_sweeps
        rounds = 0
        while not (self.incumbent.is_closed or self._run.clock.stopped()):
            target = self.finish - max(1, int(reach * (self.finish - self.bound)))
            trial = yield from self._meet(target, sweeps)
            if not trial.is_met:
                reach /= 2
                sweeps = min(int(sweeps * MAKESPAN.sweep_growth), MAKESPAN.most_sweeps)
            is_the_models_turn = rounds < FITTING.rounds_before_model <= rounds + trial.rounds
            rounds += trial.rounds
            solver = self._fitting.solver if is_the_models_turn else None
            if solver and self._solve(solver, MODEL.auto_share):
                return

    def _meet(self, target: int, sweeps: int) -> Generator[Sequence[Turn], None, _Trial]:
        """Negotiate for so many sweeps, with `target` as every deadline. After a miss, seek a better bound."""
        table = self._batch.table
        seed = self._run.options.seed + sweeps + target
        negotiation = TimedNegotiation(self._batch, seed, self._batch.everyone, start=self.placement)
        negotiation.table.deadline[self._has_end] = np.minimum(table.deadline[self._has_end], target)
        negotiation.drop(np.flatnonzero(finishes(table, self.placement) > target), if_overloading=False)
        rounds = 1
        while negotiation.sweeps < sweeps:
            parameters = NegotiationParameters(step=MAKESPAN.last_step ** (negotiation.sweeps / sweeps))
            yield [partial(negotiation.sweep, parameters, sweeps)]
            if negotiation.is_settled:
                self.incumbent.offer(negotiation.placement, "negotiate")
                return _Trial(True, rounds)
            rounds += 1
        for demand in negotiation.placement.left_out[: MAKESPAN.demands_searched_alone].tolist():
            self._bound_by_demand(demand)
        prices = negotiation.take_prices()
        if not self._bound_by_cut(target, prices):
            self._bisect_by_cuts(target, prices)
        return _Trial(False, rounds + MAKESPAN.rounds_a_miss)

    def _bound_by_demand(self, demand: int) -> None:
        """Take as a bound the soonest that one demand can finish alone."""
        if self._run.clock.stopped() or not self._has_end[demand]:
            return
        # With a delay limit the search would find the cheapest route, not the soonest.
        unlimited = replace(self._batch.instance.demands[demand], max_delay=None)
        clock = self._run.for_share(FITTING.alone_share).clock
        search = RequestSearch(Request(unlimited), self._batch.table.horizon, clock)
        reply = search.answer(self._batch.profiles)
        if reply and not search.stopped:
            proof = SlotPrices(stranded=(unlimited.id,), deadline=reply.found.finish - 1)
            self.incumbent.certify(reply.found.finish, "single request", lambda: proof)

    def _bound_by_cut(self, target: int, prices: Floats) -> bool:
        """Rule out a target, if the prices of the cells lead to a cut. Returns whether they do."""
        clock = self._run.clock
        if clock.stopped():
            return False
        deadline = self._batch.table.deadline
        cut = Shortage(self._batch, np.where(self._has_end, np.minimum(deadline, target), deadline)).find(prices, clock)
        if cut:
            self.incumbent.certify(target + 1, "cut", partial(prices_of_cut, self._batch, cut, target))
        return cut is not None

    def _certify_solvers_bound(self) -> None:
        """Seek a proof of what only a solver has shown: by the demands that finish last, and then by cuts."""
        last_first = (-finishes(self._batch.table, self.placement)).argsort(kind="stable")
        for demand in last_first[: MAKESPAN.demands_searched_alone].tolist():
            if not self.incumbent.is_certified:
                self._bound_by_demand(demand)
        self._bisect_by_cuts(self.bound, np.zeros(len(self._batch.table.free)))

    def _bisect_by_cuts(self, most: int, prices: Floats) -> None:
        """Raise the certified bound as far as cuts go, but no further than `most`."""
        while self._certified_bound() < most:
            target = (self._certified_bound() + most) // 2
            if not self._bound_by_cut(target, prices):
                most = target

    def _certified_bound(self) -> int:
        return int(self.incumbent.certified.bound) if self.incumbent.certified else 0

    def _solve(self, solver: str, share: float) -> bool:
        """Ask the exact model. Returns whether it ran to its end."""
        if self.incumbent.is_closed:
            return True
        finding = self._fitting.ask_model(self._run.for_share(share), solver, LeastMakespan())
        self.incumbent.offer(finding.placement, solver)
        self.incumbent.take(Proven(bound=Fraction(finding.proven.whole_bound), exact=finding.proven.exact), solver)
        return finding.cut_short is None
