"""One search under an objective and under scenarios: a try at fitting everything, and then the objective."""

from dataclasses import replace as with_fields
from functools import partial

import numpy as np
from msgspec.structs import replace

from planner.algorithms.scenarios.fewest_moves import with_fewer_moves
from planner.algorithms.scenarios.fitting import SWEEPS_OF_A_TRY, ScenarioOutcome, search_for_fit
from planner.algorithms.scenarios.greedy import ScenarioGreedy
from planner.algorithms.scenarios.optimizer import (
    Improving,
    admitting,
    annealing,
    first_solution,
    lowering_levels,
    optimize,
)
from planner.algorithms.scenarios.preparation import without_route
from planner.algorithms.scenarios.starts import Starts
from planner.engine.cost_curves import curves_of
from planner.engine.incumbent import Certified, Value
from planner.engine.objectives.base import RoutingObjective
from planner.engine.objectives.max_admitted import MaxAdmitted
from planner.engine.options import EXACT_METHODS
from planner.engine.run import Run
from planner.engine.scenarios.naming import named_solution
from planner.engine.scenarios.solution import ScenarioIncumbent, ScenarioObjective, Solution
from planner.graph.routes import is_left_out
from planner.problem.bound_proofs.scenarios import ScenarioPrices
from planner.problem.plan import Plan
from planner.routing.admission import settle_priorities
from planner.routing.admission_proofs import joint_proof
from planner.routing.objective_search import proof_of

_OVERTIME_FOR_FIRST_ROUTES = 0.3  # seconds
_SHARE_FOR_A_TRY = 0.3  # of the time, at fitting everything where a solution need not
_SHARE_BEFORE_MOVES = 0.85


class ScenarioOptimization:
    """A search that has run. If its `outcome` has a solution of the objective, `draft` gives the plan."""

    def __init__(self, objective: RoutingObjective, starts: Starts, whole: Run) -> None:
        self._objective = objective
        self._starts = starts
        self._run = run = whole.for_share(_SHARE_BEFORE_MOVES) if starts.is_replanning else whole
        self._bounds: list[Value] | None = None
        self._certified: Certified | None = None
        self.outcome = self._try_to_fit()
        if isinstance(objective, MaxAdmitted):
            self._admit(objective)
        elif objective.may_overload:
            self._spread_load()
        elif self.outcome.fits or (run.options.method in EXACT_METHODS and not self.outcome.proof):
            self._optimize(objective, run)
        self._settle_the_verdict()
        if starts.is_replanning and self._bounds is not None and self.outcome.solution is not None:
            own = ScenarioObjective(starts.scenarios, objective)
            self.outcome.solution = with_fewer_moves(own, starts, self.outcome.solution, whole)

    def draft(self) -> Plan | None:
        """Return a plan with the best routes and their value, or None if no solution was found."""
        if self._bounds is None or self.outcome.solution is None:
            return None
        named = named_solution(self._starts.scenarios, self.outcome.solution)
        valued = self._objective.draft(named.routes, self._bounds, named.recovery)
        valued = self._objective.with_proof(valued, self._certified)
        return replace(named, status=valued.status, objective=valued.objective, max_scale=valued.max_scale)

    def _try_to_fit(self) -> ScenarioOutcome:
        """Look for a fit: to the end if every solution is one, and otherwise for a short while."""
        objective, run = self._objective, self._run
        if run.options.method in EXACT_METHODS and not len(objective.problem.stranded):
            return ScenarioOutcome()
        if not (objective.may_overload or objective.may_reject):
            return search_for_fit(self._starts, run)
        outcome = search_for_fit(self._starts, run.for_share(_SHARE_FOR_A_TRY), SWEEPS_OF_A_TRY)
        return with_fields(outcome, stopped=None)

    def _spread_load(self) -> None:
        """Optimize an objective that allows overload, over the demands that have any route in all their failures."""
        objective, starts = self._objective, self._starts
        clock = self._run.clock.overtime(_OVERTIME_FOR_FIRST_ROUTES)
        excluded = objective.problem.services.completed(without_route(starts.scenarios, objective.widest, clock))
        objective = objective.over(np.setdiff1d(objective.members, excluded))
        first = first_solution(starts, objective, self._run, clock)
        self._optimize(objective, self._run, first)

    def _admit(self, whole: MaxAdmitted) -> None:
        outcome, clock = self.outcome, self._run.clock
        whole = whole.over(np.setdiff1d(whole.members, whole.problem.excluded))
        certified: dict[int, Certified] = {}

        def left_out(solution: Solution | None) -> list[int]:
            assert solution is not None
            return whole.weights.by_tier(is_left_out(solution.routes))

        def fill_up(*starts: Solution | None) -> None:
            overtime = clock.overtime(_OVERTIME_FOR_FIRST_ROUTES)
            filled = [ScenarioGreedy(self._starts, whole.queue()).filled(start, overtime) for start in starts]
            outcome.solution = min(filled, key=lambda solution: left_out(solution)[::-1])

        def admit_one(objective: MaxAdmitted, run: Run, gap: float) -> Value:
            before = outcome.solution
            incumbent = self._optimize(objective, run, gap=gap)
            if incumbent.certified:
                certified[objective.tier] = incumbent.certified
            fill_up(before, outcome.solution)
            return incumbent.bound

        fill_up(outcome.solution, None)
        self._bounds, is_proven = settle_priorities(whole, self._run, lambda: left_out(outcome.solution), admit_one)
        assert outcome.solution is not None
        unpinned = whole.over(whole.members, whole.problem.without_pins())  # Prices by scenario heed no pins.
        self._certified = joint_proof(unpinned, outcome.solution.routes, self._bounds, certified)
        if not is_proven:
            outcome.stopped = outcome.stopped or clock.stopped()

    def _optimize(
        self, objective: RoutingObjective, run: Run, first: Solution | None = None, gap: float | None = None
    ) -> ScenarioIncumbent:
        """Improve on the outcome's solution or on `first`, and take over what was found and proven."""
        outcome = self.outcome
        own = ScenarioObjective(self._starts.scenarios, objective)
        incumbent = ScenarioIncumbent(own, run.options.gap if gap is None else gap, run.clock)
        incumbent.offer(outcome.solution, outcome.engine or "greedy")
        incumbent.offer(first, "greedy")
        if isinstance(objective, MaxAdmitted):
            without_prices = partial(objective.proof_at, np.zeros(objective.problem.arc_count))
            incumbent.certify(int(objective.weight[objective.problem.excluded].sum()), "islands", without_prices)
        outcome.stopped = optimize(incumbent, partial(self._search, incumbent, run), run) or outcome.stopped
        if incumbent.solution is not None:
            outcome.solution, outcome.engine = incumbent.solution, incumbent.finder
            self._bounds = [incumbent.bound]
            self._certified = (incumbent.certified or Certified(0, ScenarioPrices)) if incumbent.bound else None
        if incumbent.cannot_fit and not outcome.proof:
            outcome.proof = proof_of(incumbent.prover)
        outcome.decided = outcome.decided or incumbent.decided_seconds
        return incumbent

    def _search(self, incumbent: ScenarioIncumbent, run: Run) -> Improving:
        objective = incumbent.objective.routing
        if objective.may_reject:
            return admitting(incumbent, self._starts, run)
        if objective.is_min_max:
            return lowering_levels(incumbent, self._starts, run)
        return annealing(incumbent, curves_of(objective, float(incumbent.value or 0)), run)

    def _settle_the_verdict(self) -> None:
        """Decide whether everything fits, if the gap has closed before that. A fit is as good as any other solution."""
        outcome = self.outcome
        if outcome.stopped or outcome.proof or outcome.fits or self._bounds is None:
            return
        last = search_for_fit(self._starts, self._run)
        outcome.proof, outcome.stopped, outcome.decided = last.proof, last.stopped, last.decided
        if last.fits:
            outcome.solution, outcome.engine = last.solution, last.engine
