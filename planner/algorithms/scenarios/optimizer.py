"""Improving an incumbent under scenarios: a search on the cores that the bounds and the solvers leave."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from fractions import Fraction
from functools import partial
from itertools import count

import numpy as np

from planner.algorithms.congestion import NegotiationParameters, cooled, parameters_at
from planner.algorithms.cooling import CHEAPER, cycle_lengths, temperatures
from planner.algorithms.scenarios.annealing import ScenarioAnnealing
from planner.algorithms.scenarios.bounds.track import SolverTrack, certify_afterwards
from planner.algorithms.scenarios.exact import solve_scenarios_exactly
from planner.algorithms.scenarios.fitting import SWEEPS_OF_A_TRY
from planner.algorithms.scenarios.greedy import ScenarioGreedy
from planner.algorithms.scenarios.negotiation import ScenarioNegotiation
from planner.algorithms.scenarios.starts import Starts
from planner.engine.cost_curves import CostCurves
from planner.engine.negotiation_terms import NegotiationTerms
from planner.engine.objectives.base import RoutingObjective
from planner.engine.objectives.min_utilization import capacities_at
from planner.engine.options import EXACT_METHODS
from planner.engine.problem import AMPLE
from planner.engine.run import Run
from planner.engine.runner import Rounds, Turn, in_a_row, run_rounds
from planner.engine.scenarios.solution import ScenarioIncumbent, Solution
from planner.runtime.clock import Clock
from planner.runtime.compiled import Floats
from planner.runtime.randomness import seed_of_worker

# A search yields a turn for each core that it could use. Only the first is sure to be taken.
Improving = Generator[Sequence[Turn], None, None]

_SLICES_A_ROUND = 3
_HEAT = 3  # times as hot as without scenarios, since a move changes several ways of each demand
_SHARE_FOR_COUNTED_RESOURCES = 0.5  # of the time
_OVERTIME_FOR_PRICES = 0.1  # seconds
_FIRST_PATIENCE = 16  # sweeps at one level
_FIRST_REACH = Fraction(1, 4)  # of the way from the best level to the bound
_LEAST_REACH = Fraction(1, 256)
_LEVEL_DIGITS = 10**9
_ADMISSION_STAGES = 12
_FIRST_SWEEPS_A_STAGE = 2
_MOST_SWEEPS_A_STAGE = 256
_LAST_STEP = 0.1


def optimize(incumbent: ScenarioIncumbent, search: Callable[[], Improving], run: Run) -> str | None:
    """Improve an incumbent by the run's method. Returns why that stopped, unless the gap is closed."""
    if run.options.method in EXACT_METHODS:
        stopped = solve_scenarios_exactly(incumbent, run)
        if incumbent.solution is not None and not incumbent.is_certified:
            certify_afterwards(incumbent, run.clock.overtime(_OVERTIME_FOR_PRICES))
    else:
        stopped = run_rounds(_beside_bounds(incumbent, search(), run), run, incumbent.progress)
    return None if incumbent.is_closed else stopped


def _beside_bounds(incumbent: ScenarioIncumbent, search: Improving, run: Run) -> Rounds:
    track = SolverTrack(incumbent, run)
    with closing(track), closing(search):
        while not incumbent.is_closed:
            turns = next(search, None)
            if turns is None and track.is_done:
                return
            if turns is None:
                yield [track.advance]
                continue
            cores = max(1, run.options.workers - (not track.is_done))
            own = [in_a_row([turn] * _SLICES_A_ROUND) for turn in turns[:cores]]
            yield own if track.is_done else [*own, track.advance]


def first_solution(
    starts: Starts, objective: RoutingObjective, run: Run, clock: Clock, lengths: Floats | None = None
) -> Solution:
    """Return the earlier or the shortest ways of an objective that allows overload, with the counted resources kept."""
    terms = NegotiationTerms(objective.members, floor=lengths, widest=objective.widest)
    solution = starts.completed(terms, clock)
    if objective.value(solution.routes) is not None or not objective.problem.has_counted_resources:
        return solution
    negotiation = starts.negotiation(run.options.seed, terms)
    negotiation.resize(np.minimum(objective.widest, AMPLE))
    clock = run.for_share(_SHARE_FOR_COUNTED_RESOURCES).clock
    while not (negotiation.sweep(parameters_at(negotiation.sweeps), SWEEPS_OF_A_TRY) or clock.stopped()):
        if negotiation.sweeps == SWEEPS_OF_A_TRY:
            break
    return negotiation.solution()


def annealing(incumbent: ScenarioIncumbent, curves: CostCurves, run: Run) -> Improving:
    """Anneal in cycles of growing length, each from the incumbent's solution."""
    objective = incumbent.objective
    if incumbent.solution is None or not len(objective.routing.members):
        return
    seeds = [seed_of_worker(run.options.seed, worker) for worker in range(run.options.workers)]
    searches = [ScenarioAnnealing(objective.scenarios, curves, objective.routing.widest, seed) for seed in seeds]
    for slices in cycle_lengths():
        for search in searches:
            search.restart(incumbent.solution.blocks)
        try:
            for temperature in temperatures(_HEAT * curves.typical_step(), slices // _SLICES_A_ROUND, run.clock):
                yield [partial(search.advance, temperature) for search in searches]
                least = min(search.least_cost for search in searches)
                if least * (1 - incumbent.gap) * CHEAPER <= incumbent.bound:
                    break
        finally:
            incumbent.offer(min(searches, key=lambda search: search.least_cost).cheapest(), "negotiate")


def lowering_levels(incumbent: ScenarioIncumbent, starts: Starts, run: Run) -> Improving:
    """Negotiate under capacities that are scaled to a level of utilization below the incumbent's.

    A level that is not reached in time gives way to one nearer to the incumbent's.
    """
    routing = incumbent.objective.routing
    if incumbent.solution is None:
        return
    negotiation = starts.negotiation(run.options.seed, NegotiationTerms(routing.members, widest=routing.widest), 0.0)
    negotiation.restart(incumbent.solution.blocks)
    reach, patience = _FIRST_REACH, _FIRST_PATIENCE
    while incumbent.value and not incumbent.is_closed:
        level = incumbent.value - reach * (incumbent.value - incumbent.bound)
        capacity = capacities_at(routing.problem, Fraction(int(level * _LEVEL_DIGITS), _LEVEL_DIGITS))
        negotiation.resize(capacity)
        first = negotiation.sweeps
        while negotiation.sweeps < first + patience and incumbent.value > level:
            sweeps = negotiation.sweeps
            yield [partial(_sweep, negotiation, cooled((sweeps - first) / patience, _LAST_STEP), first + patience)]
            if negotiation.sweeps > sweeps:
                incumbent.offer(negotiation.solution(), "negotiate")
        if incumbent.value > level:
            reach /= 2
        if reach < _LEAST_REACH:
            reach, patience = _FIRST_REACH, 2 * patience


def _sweep(negotiation: ScenarioNegotiation, parameters: NegotiationParameters, until: int) -> None:
    """Run one slice, unless the last one has ended in a fit."""
    if not negotiation.fits:
        negotiation.sweep(parameters, until)


def admitting(incumbent: ScenarioIncumbent, starts: Starts, run: Run) -> Improving:
    """Run ever longer negotiations in which demands may drop out, and fill up what they leave."""
    routing = incumbent.objective.routing
    greedy = ScenarioGreedy(starts, routing.queue())
    for restart in count():
        terms = routing.negotiation_terms(incumbent.solution and incumbent.solution.routes)
        negotiation = starts.negotiation(seed_of_worker(run.options.seed, restart), terms)
        sweeps = min(_FIRST_SWEEPS_A_STAGE << restart, _MOST_SWEEPS_A_STAGE)
        for stage in range(1, _ADMISSION_STAGES + 1):
            parameters = cooled(stage / _ADMISSION_STAGES, _LAST_STEP)
            while negotiation.sweeps < stage * sweeps and not negotiation.fits:
                yield [partial(_sweep, negotiation, parameters, stage * sweeps)]
            incumbent.offer(greedy.filled(negotiation.solution(), run.clock), "negotiate")
            yield []
