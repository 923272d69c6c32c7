"""The search for the least makespan: the slot by which the last demand with an end has arrived."""

from collections.abc import Generator, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from planner.algorithms.congestion import NegotiationParameters
from planner.engine.incumbent import Incumbent, SearchObjective
from planner.engine.proven import Proven
from planner.engine.runner import Rounds, Turn, run_rounds
from planner.graph.timetable import OPEN, Placement, Timetable, finishes
from planner.models.formulations.time_objectives import LeastMakespan
from planner.problem.request import Request
from planner.scheduling.fitting import Fitting
from planner.scheduling.negotiation import TimedNegotiation
from planner.scheduling.parameters import FITTING, MAKESPAN, MODEL
from planner.scheduling.request_search import RequestSearch
from planner.scheduling.shortage import Shortage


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
        self.incumbent.prove(int((table.earliest + table.duration)[self._has_end].max(initial=0)), "windows")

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

    def search(self) -> None:
        """Search until the gap is closed or the clock stops."""
        if self._fitting.is_exact:
            self._fitting.optimize_exactly(self._solve, self.incumbent)
        else:
            run_rounds(self._targets(), self._run, self._progress)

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
        self._bound_by_cut(negotiation, target)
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
            self.incumbent.prove(reply.found.finish, "single request")

    def _bound_by_cut(self, negotiation: TimedNegotiation, target: int) -> None:
        """Rule out a target, if the prices of its negotiation lead to a cut."""
        clock = self._run.clock
        if clock.stopped():
            return
        if Shortage(self._batch, negotiation.table.deadline).find(negotiation.take_prices(), clock):
            self.incumbent.prove(target + 1, "cut")

    def _solve(self, solver: str, share: float) -> bool:
        """Ask the exact model. Returns whether it ran to its end."""
        if self.incumbent.is_closed:
            return True
        finding = self._fitting.ask_model(self._run.for_share(share), solver, LeastMakespan())
        self.incumbent.offer(finding.placement, solver)
        self.incumbent.take(Proven(bound=Fraction(finding.proven.whole_bound), exact=finding.proven.exact), solver)
        return finding.cut_short is None
