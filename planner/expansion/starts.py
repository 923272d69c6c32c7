"""Where the search for an expansion starts: from the capacity that is installed, and from the prices of its bound."""

from collections.abc import Iterator

import numpy as np

from planner.algorithms.fitting import rounds_of_a_try, search_for_fit
from planner.algorithms.greedy import Greedy, GreedyTerms
from planner.algorithms.lagrangian import Relaxation
from planner.algorithms.lagrangian_ascent import LagrangianAscent
from planner.algorithms.optimizer import Optimizer
from planner.algorithms.survey import surveyed
from planner.engine.objectives.min_overload import MinOverload
from planner.engine.problem import AMPLE
from planner.engine.routing_incumbent import RoutingIncumbent
from planner.engine.run import Run
from planner.engine.runner import run_slices
from planner.expansion.objective import MinExpansion
from planner.graph.arrays import resized
from planner.graph.routes import Routes, repacked
from planner.runtime.clock import Clock
from planner.runtime.compiled import Floats, ints

_FITTING_ROUNDS_A_SECOND = 40  # of the time limit, at most
_OVERLOAD_ROUNDS_A_SECOND = 50
_MOST_OVERLOAD_ROUNDS = 1000
_SHARE_FOR_OVERLOAD = 0.5  # of the time
_FEW_DEMANDS = 100  # the annealing needs no help with so few
_ASCENT_SLICES = 400
_OVERTIME_FOR_THE_BOUND = 0.1  # seconds


def routes_within_installed(objective: MinExpansion, run: Run) -> Iterator[Routes | None]:
    """Yield the routes of a try at a fit, which cost nothing if it succeeds, and then those of least overload."""
    problem, limit = objective.problem, run.options.time_limit
    rounds = min(rounds_of_a_try(problem), _FITTING_ROUNDS_A_SECOND * limit)
    routes = search_for_fit(surveyed(problem, run.clock), run, rounds).routes
    yield routes
    if problem.demand_count > _FEW_DEMANDS:
        incumbent = RoutingIncumbent(MinOverload(problem, objective.members), run.options.gap, run.clock)
        incumbent.offer(routes, "negotiate")
        optimizer = Optimizer(incumbent, run.by_method("negotiate").for_share(_SHARE_FOR_OVERLOAD))
        optimizer.optimize(min(_MOST_OVERLOAD_ROUNDS, _OVERLOAD_ROUNDS_A_SECOND * limit))
        yield incumbent.solution


def bound_from_prices(objective: MinExpansion, clock: Clock) -> tuple[float, Floats]:
    """Return the bound if demands could split and capacity came at each link's best rate, and the prices behind it."""
    sides = objective.problem.arcs_per_link
    relaxation = LagrangianAscent(objective).run(clock, _ASCENT_SLICES)
    if sides == 1:
        return relaxation.bound, relaxation.prices
    # The two directions of a duplex link share one purchase, so their prices may not add up to more than its rate.
    rates = objective.highest_prices[::sides]
    both_ways = relaxation.prices.reshape(-1, sides).sum(axis=1)
    shrinking = np.divide(rates, both_ways, out=np.ones(len(rates)), where=both_ways > rates)
    prices = relaxation.prices * shrinking.repeat(sides)
    relaxation = Relaxation(objective)
    run_slices(relaxation.evaluate(prices), clock.overtime(_OVERTIME_FOR_THE_BOUND))
    return relaxation.bound, prices


def routes_along(objective: MinExpansion, lengths: Floats, clock: Clock) -> Routes:
    """Return each demand's shortest route over the arcs that could be made wide enough for it."""
    problem = objective.problem
    terms = GreedyTerms(lengths / lengths.mean() if len(lengths) else lengths, objective.widest)
    greedy = Greedy(resized(problem, ints(problem.arc_count, AMPLE)), terms=terms, alone=True)
    run_slices(greedy.one_pass(), clock)
    return repacked(problem, greedy.best())
