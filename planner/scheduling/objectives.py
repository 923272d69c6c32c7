"""The objectives of `schedule`. Each runs its own searches, and says what the plan may claim."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from planner.engine.certified_bounds import with_proof
from planner.engine.incumbent import Value
from planner.graph.timetable import Placement
from planner.problem.plan import Objective
from planner.scheduling.admission import Admission
from planner.scheduling.fitting import Fitting
from planner.scheduling.makespan import MakespanSearch
from planner.scheduling.parameters import FITTING
from planner.scheduling.slot_prices import least_left_out
from planner.scheduling.weight_left_out import WeightLeftOut


class Outcome(NamedTuple):
    """A placement that overloads nothing, and its objective as the plan states it."""

    placement: Placement
    objective: Objective


class ScheduleObjective(ABC):
    """What `schedule` seeks, under the `name` that the option and the plan give it."""

    name: str

    @abstractmethod
    def optimize(self, fitting: Fitting) -> Outcome:
        """Search until it is decided or the clock stops. A proof that not everything fits is left in `fitting`."""


class Fit(ScheduleObjective):
    """Place every demand."""

    name = "fit"

    def optimize(self, fitting: Fitting) -> Outcome:
        """Return a placement, and the number of demands in it."""
        placement = _all_or_most(fitting)
        count = len(fitting.batch.everyone)
        return Outcome(placement, Objective(self.name, count - len(placement.left_out), count, placement.fits))


class EarliestFinish(ScheduleObjective):
    """Place every demand, with the least makespan."""

    name = "earliest-finish"

    def optimize(self, fitting: Fitting) -> Outcome:
        """Return a placement, and its makespan if everything fits."""
        placement = _all_or_most(fitting)
        if not placement.fits:
            return Outcome(placement, Objective(self.name))
        makespan = MakespanSearch(fitting, placement)
        makespan.search()
        finish, bound = makespan.finish, makespan.bound
        gap = 1 - bound / finish if finish else 0.0
        objective = Objective(self.name, finish, bound, finish == bound, gap)
        return Outcome(makespan.placement, with_proof(objective, makespan.certified, int))


class MaxAdmitted(ScheduleObjective):
    """Admit the most weight, priority by priority."""

    name = "max-admitted"

    def optimize(self, fitting: Fitting) -> Outcome:
        """Return a placement, and the weight that it admits."""
        weights = WeightLeftOut(fitting.batch.arrays, fitting.run.options.admit)
        if not fitting.is_exact:
            fitting.negotiate(FITTING.rounds_before_model)
        admission = Admission(fitting, weights)
        admission.search()
        if not (admission.incumbent.fits or fitting.proof):
            fitting.seek_proof(solver_has_one=admission.is_proven_short)
        if not (admission.incumbent.fits or fitting.proof or fitting.run.clock.stopped()):
            fitting.search()
            admission.incumbent.offer(fitting.incumbent.solution, fitting.engine or "negotiate")
        # A bound that leaves something out says that not everything fits, which takes an exact proof.
        bound = admission.incumbent.bound if fitting.proof else 0
        return Outcome(admission.placement, self._stated(fitting, weights, admission.placement, bound))

    def _stated(self, fitting: Fitting, weights: WeightLeftOut, placement: Placement, searched: Value) -> Objective:
        """Return the objective with its proof. Each priority has the bound of the search or the proof, the tighter."""
        certified = least_left_out(fitting, weights)
        bound = weights.encode(list(map(max, weights.decode(searched), weights.decode(certified.bound))))
        objective = weights.reported(self.name, placement, bound)
        if not bound:
            return objective
        return with_proof(objective, certified, lambda shown: weights.reported(self.name, placement, shown).bound or 0)


OBJECTIVES = {objective.name: objective for objective in (Fit(), MaxAdmitted(), EarliestFinish())}


def _all_or_most(fitting: Fitting) -> Placement:
    """Return a placement of every demand, or failing that of as many as a brief search admits."""
    fitting.search()
    if fitting.latest.fits or fitting.run.options.method == "greedy":
        return fitting.latest
    admission = Admission(fitting, WeightLeftOut(fitting.batch.arrays, fitting.run.options.admit))
    if not fitting.is_exact:
        admission.search_briefly()
    return admission.placement
