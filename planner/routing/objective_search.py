"""One search under an objective: a try at fitting everything, then the objective, and then the verdict."""

import math
from collections import Counter

import numpy as np

from planner.algorithms.algorithm import Verdict
from planner.algorithms.exact import PRECISION, solve_exactly
from planner.algorithms.fitting import Outcome, no_route_proof, rounds_of_a_try, search_for_fit
from planner.algorithms.lagrangian import bound_by_certificate
from planner.algorithms.optimizer import Optimizer
from planner.algorithms.polish import polished
from planner.algorithms.solver_prices import certify_by_prices
from planner.algorithms.survey import surveyed
from planner.engine.certified_bounds import no_prices
from planner.engine.incumbent import Certified, Value
from planner.engine.objectives.base import RoutingObjective
from planner.engine.old_plans import warm_start
from planner.engine.options import EXACT_METHODS
from planner.engine.routing_incumbent import RoutingIncumbent
from planner.engine.run import Run
from planner.graph.routes import is_a_fit, no_routes
from planner.graph.widths import most_filling
from planner.problem.bound_proofs.prices import Prices
from planner.problem.plan import Proof, Search

_ROUNDS_A_SECOND = 60  # of the time limit, at most, for the first try
_OVERTIME_FOR_FIRST_ROUTES = 0.3  # seconds
_OVERTIME_FOR_POLISHING = 0.15
_BOUNDS_WITHOUT_A_SOLVER = ("prices", "islands")


def proof_of(prover: str | None) -> Search:
    """Return the certificate of a method whose bound has shown that not everything fits."""
    return Search("lagrangian bound" if prover in _BOUNDS_WITHOUT_A_SOLVER else str(prover))


def _solve_and_certify(incumbent: RoutingIncumbent, run: Run) -> str | None:
    """Do as `solve_exactly`, and then seek the prices that show as much of the solver's bound as prices can."""
    stopped = solve_exactly(incumbent, run)
    if incumbent.value:
        certify_by_prices(incumbent, run)
    return None if incumbent.is_closed else stopped


class ObjectiveSearch:
    """`routes` are the best so far. If they are a solution, `bounds` has a bound for each level of the objective.

    `starts` are routes that the next optimization should begin from. `certified` is what the checker can confirm.
    """

    def __init__(self, objective: RoutingObjective, run: Run) -> None:
        problem = objective.problem
        self.objective = objective
        self.run = run
        start = warm_start(problem, run.start) if run.start else problem.old_routes
        self.starts = [start] if start else []
        self.routes = start or no_routes(problem)
        self.bounds: list[Value] | None = None
        self.certified: Certified | None = None
        self.proof: Proof | None = None
        self.stopped: str | None = None
        self._engine: str | None = None
        self._decided: float | None = None
        self._counts: Counter[str] = Counter()

    def try_to_fit(self) -> None:
        """Look for a fit: to the end if every solution is one, and otherwise for a short while."""
        objective, run = self.objective, self.run
        if run.options.method in EXACT_METHODS:
            self._refute(no_route_proof(objective.problem))
        elif objective.may_overload or objective.may_reject:
            rounds = min(rounds_of_a_try(objective.problem), _ROUNDS_A_SECOND * run.options.time_limit)
            self._fit(run.for_share(objective.share_for_fitting), rounds)
            self.stopped = None
        else:
            self._fit(run)

    def improve_a_fit(self) -> None:
        """Optimize an objective whose solutions all fit, unless there is none."""
        if not (self.proof or self.stopped):
            self._optimize_with_proof(self.new_incumbent(self.objective, self.run.options.gap))

    def spread_load(self) -> None:
        """Optimize an objective that allows overload, over the demands that have any route."""
        objective, clock = self.objective, self.run.clock
        overtime = clock.overtime(_OVERTIME_FOR_FIRST_ROUTES)
        problem = surveyed(objective.problem, overtime, objective.widest, among=objective.problem.stranded)
        objective = objective.over(np.setdiff1d(objective.members, problem.excluded), problem)
        self.routes = polished(objective, no_routes(problem), overtime, most_passes=1)
        incumbent = RoutingIncumbent(objective, self.run.options.gap, clock)
        for start in self.starts:
            incumbent.offer(start, self._engine or "start")
        incumbent.offer(self.routes, "greedy")
        if objective.is_min_max:
            level, demand = most_filling(problem, objective.members, clock)
            if demand is not None:
                incumbent.certify(level, "islands", lambda: Prices({}, demand=problem.instance.demands[demand].id))
        bound_by_certificate(incumbent, self.proof, overtime)
        self._optimize_with_proof(incumbent)

    def settle_the_verdict(self) -> None:
        """Decide whether everything fits, if the gap has closed before that. A fit is as good as any other solution."""
        if self.stopped not in (None, PRECISION) or self.proof or is_a_fit(self.routes):
            return
        routes, stopped = self.routes, self.stopped
        self._fit(self.run)
        if not is_a_fit(self.routes):
            self.routes = routes
        self.stopped = self.stopped or stopped

    def new_incumbent(self, objective: RoutingObjective, gap: float) -> RoutingIncumbent:
        """Return an incumbent with the best of the starts, as they are or polished."""
        clock = self.run.clock
        incumbent = RoutingIncumbent(objective, gap, clock)
        for start in self.starts or [no_routes(objective.problem)]:
            incumbent.offer(start, self._engine or "start")
            incumbent.offer(polished(objective, start, clock), self._engine or "greedy")
        return incumbent

    def optimize(self, incumbent: RoutingIncumbent, run: Run) -> None:
        """Improve an incumbent by the run's method, and take over its routes, its bound and what it has proven."""
        if run.options.method in EXACT_METHODS:
            stopped = _solve_and_certify(incumbent, run)
        else:
            optimizer = Optimizer(incumbent, run)
            stopped = optimizer.optimize()
            self._counts.update(optimizer.counts())
        self.stopped = stopped or self.stopped
        if incumbent.solution:
            self.routes = polished(incumbent.objective, incumbent.solution, run.clock.overtime(_OVERTIME_FOR_POLISHING))
            self.bounds = [incumbent.bound]
            self._engine = incumbent.finder
        if incumbent.cannot_fit:
            self._refute(proof_of(incumbent.prover), incumbent.decided_seconds)
        elif is_a_fit(self.routes):
            self._decided = self._decided or incumbent.decided_seconds

    def outcome(self, proof: Proof | None, stopped: str | None) -> Outcome:
        """Return the end of the search, with this proof and this reason to stop."""
        verdict = Verdict(self._engine, self.routes if is_a_fit(self.routes) else None, proof, stopped)
        return Outcome(self.objective.problem, verdict, self.routes, dict(self._counts), self._decided)

    def _optimize_with_proof(self, incumbent: RoutingIncumbent) -> None:
        """Optimize, and keep what is certified. That is a bound of 0 if only a solver's search has shown more."""
        self.optimize(incumbent, self.run)
        if incumbent.bound:
            self.certified = incumbent.certified or Certified(0, no_prices)

    def _fit(self, run: Run, most_rounds: float = math.inf) -> None:
        outcome = search_for_fit(self.objective.problem, run, most_rounds)
        self.starts.append(outcome.routes)
        self.routes = outcome.routes
        self.proof = outcome.verdict.proof
        self.stopped = outcome.verdict.stopped
        self._engine = outcome.verdict.engine
        self._decided = outcome.decided
        self._counts.update(outcome.counts)

    def _refute(self, proof: Proof | None, when: float | None = None) -> None:
        if proof and not self.proof:
            self.proof = proof
            self._decided = when or self.run.clock.seconds()
