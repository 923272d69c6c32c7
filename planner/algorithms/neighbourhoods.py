"""Which demands an exact model should reroute, while the rest stay."""

import numpy as np

from planner.engine.objectives.base import RoutingObjective
from planner.graph.arrays import Graph
from planner.graph.routes import Routes, uses_of
from planner.runtime.compiled import Floats, Ints

_BLAME_ON_EVERY_ARC = 0.05  # as a share of the mean
_REACH = 3  # hops over which heat spreads
_CHANCE_OF_ANY_DEMAND = 0.02


def neighbourhood(
    objective: RoutingObjective, routes: Routes, prices: Floats, size: int, random: np.random.Generator
) -> Ints:
    """Return about `size` members: those near one arc that is to blame for the gap, and a few from anywhere."""
    problem, members = objective.problem, objective.members
    graph, demands = problem.graph, problem.demands
    blame = objective.blame(routes, prices)
    blame = blame + _BLAME_ON_EVERY_ARC * (blame.mean() or 1.0)
    heat = _heat_around(graph, int(random.choice(len(blame), p=blame / blame.sum())))
    arc_heat = heat[graph.tail] * heat[graph.head]
    if objective.is_min_max:
        # The peak falls only if it falls on every arc that has it.
        arc_heat = np.maximum(arc_heat, blame / blame.max())
    # A counted resource that is overloaded is as hot as can be.
    resource_heat = np.append(arc_heat, routes.residual[problem.arc_count :] < 0)
    resources, owner = uses_of(routes, members)
    chance = np.full(len(members), _CHANCE_OF_ANY_DEMAND)
    np.maximum.at(chance, owner, resource_heat[resources])
    heat_at_ends = np.maximum(heat[demands.source[members]], heat[demands.target[members]])
    chance += objective.is_wanting(routes)[members] * heat_at_ends / 2
    drawn_first = (random.exponential(size=len(members)) / chance).argsort()
    chosen: Ints = np.sort(members[drawn_first[:size]])
    if not (objective.may_reject and problem.services.exist):
        return chosen
    # Only a service that is free as a whole can come or go.
    queue = problem.services.side_by_side(members[drawn_first])
    return np.sort(queue[problem.services.first_places(queue) < size])


def _heat_around(graph: Graph, arc: int) -> Floats:
    """Return each node's heat, which is 1 at the arc's ends and is halved with each hop."""
    heat = np.zeros(len(graph.out.first) - 1)
    heat[[graph.tail[arc], graph.head[arc]]] = 1.0
    for _ in range(_REACH):
        np.maximum.at(heat, np.append(graph.tail, graph.head), np.append(heat[graph.head], heat[graph.tail]) / 2)
    return heat
