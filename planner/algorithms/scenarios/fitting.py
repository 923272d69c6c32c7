"""Does everything fit in every scenario? A negotiation, the provers, and on small problems an exact model."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from planner.algorithms.congestion import parameters_at
from planner.algorithms.fitting import no_route_proof
from planner.algorithms.scenarios.bounds.track import SolverTrack
from planner.algorithms.scenarios.exact import solve_scenarios_exactly
from planner.algorithms.scenarios.greedy import ScenarioGreedy
from planner.algorithms.scenarios.proofs import ScenarioProver
from planner.algorithms.scenarios.starts import Starts
from planner.engine.negotiation_terms import NegotiationTerms
from planner.engine.objectives.fit import Fit
from planner.engine.options import EXACT_METHODS
from planner.engine.run import Run
from planner.engine.runner import INCOMPLETE, Rounds, Turn, run_rounds
from planner.engine.scenarios.solution import ScenarioIncumbent, ScenarioObjective, Solution
from planner.graph.routes import is_a_fit
from planner.problem.plan import Proof, Search
from planner.runtime.compiled import Floats

SWEEPS_OF_A_TRY = 60  # in which a fit is found if it is easy to find

_SWEEPS_BEFORE_A_PROOF = 12  # The provers begin after so many, and begin again after so many times as many.
_SWEEPS_GROWTH = 3
_ROUNDS_BEFORE_A_SOLVER = 12
_SWEEPS_BEFORE_A_SOLVER = 200
_DONE = object()


@dataclass
class ScenarioOutcome:
    """The end of a search. `solution` is its best, which may not fit, and `prices` are those of its negotiation."""

    solution: Solution | None = None
    proof: Proof | None = None
    engine: str | None = None
    stopped: str | None = None
    decided: float | None = None
    prices: Floats | None = None
    sweeps: int | None = None

    @property
    def fits(self) -> bool:
        return self.solution is not None and is_a_fit(self.solution.routes)


def search_for_fit(starts: Starts, run: Run, most_sweeps: float = math.inf) -> ScenarioOutcome:
    """Search until everything fits, or is proven not to, or the clock stops, or the sweeps are up."""
    problem = starts.scenarios.problem
    everyone = NegotiationTerms(np.arange(problem.demand_count))
    if proof := no_route_proof(problem):
        outcome = ScenarioOutcome(proof=proof, engine="islands")
    elif starts.earlier and is_a_fit((kept := starts.completed(everyone, run.clock)).routes):
        outcome = ScenarioOutcome(kept, engine="start")
    elif run.options.method == "greedy":
        outcome = ScenarioOutcome(ScenarioGreedy(starts).filled(None, run.clock), engine="greedy")
        outcome.stopped = None if outcome.fits else run.clock.stopped() or INCOMPLETE
    elif run.options.method in EXACT_METHODS:
        incumbent = _new_incumbent(starts, run)
        stopped = solve_scenarios_exactly(incumbent, run)
        outcome = ScenarioOutcome(stopped=stopped)
        _take_verdict(outcome, incumbent)
    else:
        outcome = _FitSearch(starts, run, most_sweeps).decide()
    if outcome.fits or outcome.proof:
        outcome.decided = run.clock.seconds()
    return outcome


def _new_incumbent(starts: Starts, run: Run) -> ScenarioIncumbent:
    scenarios = starts.scenarios
    return ScenarioIncumbent(ScenarioObjective(scenarios, Fit.of(scenarios.problem, run.options)), 0, run.clock)


def _take_verdict(outcome: ScenarioOutcome, incumbent: ScenarioIncumbent) -> None:
    if incumbent.solution is not None:
        outcome.solution, outcome.engine = incumbent.solution, incumbent.finder
    elif incumbent.has_no_solution:
        outcome.proof, outcome.engine = Search(str(incumbent.prover)), incumbent.prover


class _FitSearch:
    def __init__(self, starts: Starts, run: Run, most_sweeps: float) -> None:
        self._starts = starts
        self._run = run
        self._most_sweeps = most_sweeps
        everyone = np.arange(starts.scenarios.problem.demand_count)
        self._negotiation = starts.negotiation(run.options.seed, NegotiationTerms(everyone))
        self._outcome = ScenarioOutcome()
        self._least_overload = math.inf
        self._prover: ScenarioProver | None = None
        self._proving: Iterator[Proof | None] | None = None
        self._next_proof = _SWEEPS_BEFORE_A_PROOF

    def decide(self) -> ScenarioOutcome:
        outcome, negotiation = self._outcome, self._negotiation
        stopped = run_rounds(self._rounds(), self._run, negotiation.progress)
        if not (outcome.fits or outcome.proof):
            outcome.stopped = stopped or INCOMPLETE
        outcome.solution = outcome.solution or negotiation.solution()
        outcome.prices, outcome.sweeps = negotiation.prices, negotiation.sweeps
        return outcome

    def _rounds(self) -> Rounds:
        outcome, negotiation = self._outcome, self._negotiation
        incumbent = _new_incumbent(self._starts, self._run)
        track: SolverTrack | None = None
        rounds = 0
        try:
            while not (outcome.fits or outcome.proof or incumbent.is_closed):
                if negotiation.sweeps >= self._most_sweeps and self._proving is None:
                    return
                turns: list[Turn] = [self._negotiate]
                rounds += 1
                is_stuck = rounds > _ROUNDS_BEFORE_A_SOLVER and negotiation.sweeps > _SWEEPS_BEFORE_A_SOLVER
                if self._proving is None and negotiation.sweeps >= self._next_proof:
                    self._begin_a_proof()
                if self._proving is not None:
                    turns.append(self._prove)
                elif is_stuck and self._run.options.method == "auto":
                    track = track or SolverTrack(incumbent, self._run)
                    turns += [] if track.is_done else [track.advance]
                yield turns
        finally:
            if track:
                track.close()
            if not (outcome.fits or outcome.proof):
                _take_verdict(outcome, incumbent)

    def _negotiate(self) -> None:
        negotiation, outcome = self._negotiation, self._outcome
        fits = negotiation.sweep(parameters_at(negotiation.sweeps))
        if fits or (negotiation.sweeps and negotiation.overload < self._least_overload):
            self._least_overload = negotiation.overload
            outcome.solution = negotiation.solution()
        if outcome.fits:
            outcome.engine = "negotiate"

    def _begin_a_proof(self) -> None:
        self._prover = self._prover or ScenarioProver(self._starts.scenarios)
        self._proving = self._prover.examine(self._negotiation.prices.copy())

    def _prove(self) -> None:
        assert self._proving is not None
        found = next(self._proving, _DONE)
        if found is _DONE:
            self._proving = None
            self._next_proof = _SWEEPS_GROWTH * self._negotiation.sweeps
        elif isinstance(found, Proof):
            self._outcome.proof, self._outcome.engine = found, "negotiate"
