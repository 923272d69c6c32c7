"""Replanning under scenarios: keeping as many old routes as can be."""

import math
from dataclasses import replace

import numpy as np

from planner.algorithms.congestion import cooled
from planner.algorithms.fitting import MOVE_PENALTY
from planner.algorithms.scenarios.greedy import ScenarioGreedy
from planner.algorithms.scenarios.optimizer import Improving, optimize
from planner.algorithms.scenarios.starts import Starts
from planner.engine.incumbent import Certified
from planner.engine.negotiation_terms import NegotiationTerms
from planner.engine.objectives.min_moves import MinMoves
from planner.engine.run import Run
from planner.engine.scenarios.solution import ScenarioIncumbent, ScenarioObjective, Solution, solution_of
from planner.graph.arrays import resized
from planner.graph.routes import is_left_out
from planner.problem.bound_proofs.scenarios import ScenarioPrices
from planner.runtime.randomness import seed_of_worker

_TRIES = 6  # in a row that bring nothing
_SWEEPS_A_TRY = 200
_LAST_STEP = 0.2


def minimize_moves(starts: Starts, solution: Solution, run: Run) -> tuple[Solution, int, Certified | None]:
    """Return a solution that fits and places the same demands with fewer moves, and a lower bound on the moves.

    Also returns what the checker can confirm of that bound, unless it finds all of it without a proof.
    """
    scenarios = starts.scenarios
    objective = MinMoves(scenarios.problem, np.flatnonzero(~is_left_out(solution.routes)))
    incumbent = ScenarioIncumbent(ScenarioObjective(scenarios, objective), 0, run.clock)
    incumbent.offer(solution, "start")
    greedy = ScenarioGreedy(starts)
    incumbent.offer(greedy.shortened(solution, run.clock), "greedy")
    if not (incumbent.is_closed or run.clock.stopped()):
        optimize(incumbent, lambda: _from_old_routes(incumbent, starts, greedy, run), run)
    certified = None if incumbent.is_certified else incumbent.certified or Certified(0, ScenarioPrices)
    return incumbent.solution or solution, math.ceil(incumbent.bound), certified


def with_fewer_moves(objective: ScenarioObjective, starts: Starts, solution: Solution, run: Run) -> Solution:
    """Return a solution of another objective that is no worse than `solution`, with as few moves as are found."""
    scenarios, routing = objective.scenarios, objective.routing
    within = scenarios.with_problem(resized(scenarios.problem, routing.capacities_keeping(solution.routes)))
    fewer = minimize_moves(starts.over(within), solution_of(within, solution.blocks), run)[0]
    fewer = solution_of(scenarios, fewer.blocks)
    placed = replace(objective, routing=routing.over(np.flatnonzero(~is_left_out(solution.routes))))
    before, after = placed.value(solution), placed.value(fewer)
    return fewer if before is not None and after is not None and after <= before else solution


def _from_old_routes(incumbent: ScenarioIncumbent, starts: Starts, greedy: ScenarioGreedy, run: Run) -> Improving:
    """Negotiate from the old routes again and again, until that brings nothing."""
    terms = NegotiationTerms(incumbent.objective.routing.members)
    tries = fruitless = 0
    while fruitless < _TRIES:
        negotiation = starts.negotiation(seed_of_worker(run.options.seed, tries), terms, MOVE_PENALTY)
        tries += 1
        fruitless += 1
        while negotiation.sweeps < _SWEEPS_A_TRY and not negotiation.fits:
            negotiation.sweep(cooled(negotiation.sweeps / _SWEEPS_A_TRY, _LAST_STEP), _SWEEPS_A_TRY)
            yield []
        if negotiation.fits and incumbent.offer(greedy.shortened(negotiation.solution(), run.clock), "negotiate"):
            fruitless = 0
