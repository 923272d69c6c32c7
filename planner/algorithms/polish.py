"""The last touches to a solution: place what still fits, drop needless detours, and go back to old routes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planner.algorithms.greedy import BY_HOPS, NEVER_MOVE, Greedy, GreedyTerms, evicted
from planner.engine.objectives.base import RoutingObjective
from planner.graph.arrays import resized
from planner.graph.routes import Routes
from planner.runtime.clock import Clock
from planner.runtime.compiled import Ints

_TIE_BREAK = 1e-5  # the length of a hop, beside whole costs
_MOST_PASSES = 100


class Polishing(NamedTuple):
    """The routes after a slice of polishing, and how many passes over the members have ended."""

    routes: Routes
    passes: int
    ends_a_pass: bool


def polishing(objective: RoutingObjective, routes: Routes) -> Iterator[Polishing]:
    """Improve a copy of `routes` greedily, and yield after each slice.

    Where the objective allows no overload, demands are first evicted until there is none.
    """
    problem = resized(objective.problem, _capacities(objective, routes))
    terms = BY_HOPS
    move_penalty = NEVER_MOVE
    if objective.arc_costs.any():
        terms = GreedyTerms(objective.arc_costs + _TIE_BREAK)
        move_penalty = _TIE_BREAK * problem.node_count
    queue = objective.queue()
    start = evicted(problem, routes, queue, objective.ranks)
    greedy = Greedy(problem.with_move_penalty(move_penalty), start, queue, terms)

    def in_true_capacities() -> Routes:
        found = greedy.best()
        return found._replace(residual=found.residual + objective.problem.capacity - problem.capacity)

    passes = 0
    while not passes or greedy.has_shortened:
        for _ in greedy.one_pass():
            yield Polishing(in_true_capacities(), passes, False)
        passes += 1
        yield Polishing(in_true_capacities(), passes, True)


def polished(objective: RoutingObjective, routes: Routes, clock: Clock, most_passes: int = _MOST_PASSES) -> Routes:
    """Return the end of `polishing`, or what there is of it when the clock stops. A solution does not get worse."""
    best = routes
    for step in polishing(objective, routes):
        best = step.routes
        if step.passes == most_passes or clock.stopped():
            break
    before = objective.value(routes)
    after = objective.value(best)
    # A shorter route may cost a little more, where costs differ by less than the tie-break.
    is_worse = before is not None and (after is None or after > before)
    return routes if is_worse else best


def _capacities(objective: RoutingObjective, routes: Routes) -> Ints:
    """Return how much each arc may carry while the routes are polished."""
    if not objective.may_overload:
        return objective.problem.graph.capacity
    if objective.value(routes) is None:
        everything: Ints = np.minimum(objective.widest, objective.problem.demands.bandwidth.sum())
        return everything
    return objective.capacities_keeping(routes)
