"""Which demands an exact model should reroute, while the rest stay."""

import numpy as np

from planner.engine.goal import Goal
from planner.graph.routes import UNPLACED, Routes, gather
from planner.runtime.compiled import Floats, Ints


def neighbourhood(goal: Goal, routes: Routes, prices: Floats, size: int, random: np.random.Generator) -> Ints:
    """About `size` members: those near one troubled arc, and a few from anywhere."""
    graph, demands, members = goal.arrays.graph, goal.arrays.demands, goal.members
    hops = np.maximum(routes.size[members], 0)
    arcs, owner = gather(routes.pool, routes.start[members], hops), np.arange(len(members)).repeat(hops)
    trouble = _trouble(goal, routes, prices)
    centre = random.choice(len(trouble), p=trouble / trouble.sum())
    # Heat spreads from the arc's ends, and is halved with each hop.
    heat = np.zeros(goal.arrays.node_count)
    heat[[graph.tail[centre], graph.head[centre]]] = 1.0
    for _ in range(3):
        np.maximum.at(heat, np.append(graph.tail, graph.head), np.append(heat[graph.head], heat[graph.tail]) / 2)
    warmth = heat[graph.tail] * heat[graph.head]
    if goal.name == "min-utilization":
        warmth = np.maximum(warmth, trouble / trouble.max())
    chance = np.full(len(members), 0.02)
    np.maximum.at(chance, owner, warmth[arcs])
    waiting = routes.size[members] == UNPLACED
    chance[waiting] += np.maximum(heat[demands.source[members]], heat[demands.target[members]])[waiting] / 2
    chosen: Ints = np.sort(members[(random.exponential(size=len(members)) / chance).argsort()[:size]])
    return chosen


def _trouble(goal: Goal, routes: Routes, prices: Floats) -> Floats:
    """How much each arc is to blame for the gap."""
    capacity = goal.arrays.graph.capacity
    if goal.name == "min-utilization":
        share = (capacity - routes.residual) / np.maximum(capacity, 1)
        trouble = (share >= share.max()) * 1.0
    elif goal.name == "min-overload":
        trouble = (routes.residual < 0) * 1.0
    else:
        trouble = prices * (routes.residual + goal.step)
    blame: Floats = trouble + 0.05 * (trouble.mean() or 1.0)
    return blame
