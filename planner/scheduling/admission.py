"""The search for the schedule that admits the most."""

import math
from fractions import Fraction
from functools import partial

import numpy as np

from planner.algorithms.congestion import NegotiationParameters
from planner.engine.incumbent import Incumbent
from planner.engine.proven import Proven
from planner.engine.run import Run
from planner.engine.runner import Rounds, run_rounds
from planner.graph.timetable import OPEN, Placement, nothing_placed
from planner.models.formulations.time_objectives import LeastLeftOut, WeightLimit
from planner.runtime.compiled import Floats
from planner.scheduling.batch import Batch
from planner.scheduling.fitting import Fitting
from planner.scheduling.negotiation import TimedNegotiation
from planner.scheduling.parameters import ADMISSION, MODEL
from planner.scheduling.slot_prices import least_left_out
from planner.scheduling.weight_left_out import WeightLeftOut

_LEAST_SIZE = 1e-9  # so that a demand of no bandwidth has a density


class Admission:
    """The search, which begins with what `fitting` has found. A demand's *density* is its weight for its size.

    Attributes:
        incumbent: The placement that leaves out the least so far. There always is one.
        is_proven_short: Whether the exact solver has proven that something must be left out.
    """

    def __init__(self, fitting: Fitting, objective: WeightLeftOut) -> None:
        batch, run = fitting.batch, fitting.run
        self.incumbent = Incumbent(objective, run.options.gap, run.clock)
        self.is_proven_short = False
        self._fitting = fitting
        self._objective = objective
        self._density = objective.weight / np.maximum(_sizes(batch), _LEAST_SIZE)
        self._queue = np.lexsort((-objective.weight, -self._density, -batch.arrays.tiers))
        clock = run.clock.overtime(ADMISSION.first_overtime)
        self.incumbent.offer(fitting.repaired(fitting.latest, self._queue, clock), "greedy")
        if not self.incumbent.fits and not clock.stopped():
            self._offer(nothing_placed(batch.arrays, batch.table), "greedy")
        self.incumbent.prove(least_left_out(fitting, objective).bound, "certificate")

    @property
    def placement(self) -> Placement:
        """The best placement so far."""
        assert self.incumbent.solution is not None
        return self.incumbent.solution

    def search(self) -> None:
        """Search until the gap is closed or the clock stops. A small batch also goes to the exact model."""
        if self._fitting.is_exact:
            self._fitting.optimize_exactly(self._solve, self.incumbent)
        else:
            run_rounds(self._cycles(math.inf), self._fitting.run, self._progress)

    def search_briefly(self) -> None:
        """Negotiate for a few cycles."""
        run_rounds(self._cycles(ADMISSION.quick_cycles), self._fitting.run, self._progress)

    def _cycles(self, most: float) -> Rounds:
        fitting, run = self._fitting, self._fitting.run
        negotiation = TimedNegotiation(fitting.batch, run.options.seed, fitting.batch.everyone, worth=self._worth())
        cycle = 0
        while cycle < most and not (self.incumbent.is_closed or run.clock.stopped()):
            yield from _one_cycle(negotiation, cycle)
            if run.clock.stopped():
                return
            self._offer(negotiation.placement, "negotiate")
            cycle += 1
            is_the_models_turn = cycle == ADMISSION.quick_cycles < most
            if is_the_models_turn and fitting.solver and self._solve(fitting.solver, MODEL.auto_share):
                return

    def _progress(self) -> str:
        return f"{len(self._queue) - len(self.placement.left_out):,} demands admitted"

    def _worth(self) -> Floats:
        """Return the dearest route that each demand takes rather than wait. It grows with density and priority."""
        weight, tiers = self._objective.weight, self._fitting.batch.arrays.tiers
        typical = np.median(self._density[weight > 0]) if weight.any() else 1.0
        by_density = np.minimum(self._density / typical, ADMISSION.most_density)
        by_priority = ADMISSION.priority_worth ** (tiers / max(1, tiers.max(initial=0)))
        worth: Floats = ADMISSION.typical_worth * by_density * by_priority
        return worth

    def _offer(self, placement: Placement, method: str) -> None:
        clock = self._fitting.run.clock.overtime(ADMISSION.later_overtime)
        self.incumbent.offer(self._fitting.repaired(placement, self._queue, clock), method)

    def _left_out(self) -> list[int]:
        return self._objective.by_tier(self.placement.left_out)

    def _bounds(self) -> list[int]:
        return self._objective.decode(self.incumbent.bound)

    def _solve(self, solver: str, share: float) -> bool:
        """Ask the exact model about one tier after another, from the highest. Returns whether each ran to its end."""
        run = self._fitting.run.for_share(share)
        higher_are_proven = True
        have_all_ended = True
        for tier in reversed(range(len(self._bounds()))):
            if self._left_out()[tier] > self._bounds()[tier]:
                if run.clock.stopped():
                    self._fitting.cut_short = "time-limit"
                    return False
                own_run = run.for_share(1 / min(tier + 1, MODEL.most_shares))
                have_all_ended &= self._solve_tier(tier, solver, own_run, may_bound=higher_are_proven)
            proven_weight = 0 if self._objective.is_rounded else self._bounds()[tier]
            higher_are_proven &= self._left_out()[tier] == proven_weight
        return have_all_ended

    def _solve_tier(self, tier: int, solver: str, run: Run, *, may_bound: bool) -> bool:
        """Leave out the least of one tier, and no more of the higher ones. Returns whether the solver ran to its end.

        Its bound holds for the batch only if the higher tiers are proven, which `may_bound` says.
        """
        objective = self._objective
        left_out = self._left_out()
        limits = [WeightLimit(objective.in_tier(higher), left_out[higher]) for higher in range(tier + 1, len(left_out))]
        finding = self._fitting.ask_model(run, solver, LeastLeftOut(objective.in_tier(tier), limits))
        if finding.placement:
            self._offer(finding.placement, solver)
        bound = finding.proven.whole_bound
        self.is_proven_short |= finding.proven.exact and bound > 0
        bounds = self._bounds()
        if may_bound and bounds[tier] < bound <= self._left_out()[tier]:
            bounds[tier] = bound
            is_exact = finding.proven.exact and self.incumbent.bound == self.incumbent.exact_bound
            self.incumbent.take(Proven(bound=Fraction(objective.encode(bounds)), exact=is_exact), solver)
        return finding.cut_short is None


def _sizes(batch: Batch) -> Floats:
    """Return what each demand takes of one arc, as rate × slots."""
    table = batch.table
    slots = np.where(table.kind == OPEN, table.deadline - table.earliest, table.duration)
    sizes: Floats = batch.arrays.demands.bandwidth * slots.astype(float)
    return sizes


def _one_cycle(negotiation: TimedNegotiation, cycle: int) -> Rounds:
    """Negotiate in stages with ever smaller price steps. Later cycles have longer stages."""
    sweeps_a_stage = 1 + int(ADMISSION.stage_growth ** min(cycle, ADMISSION.growing_cycles))
    for stage in range(ADMISSION.stages):
        step = ADMISSION.last_step ** (stage / (ADMISSION.stages - 1))
        parameters = NegotiationParameters(idle_reroutes=ADMISSION.idle_reroutes, step=step)
        until = negotiation.sweeps + sweeps_a_stage
        while negotiation.sweeps < until:
            yield [partial(negotiation.sweep, parameters, until)]
