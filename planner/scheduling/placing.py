"""The cheapest route and time for one demand, under a price for each cell."""

import numpy as np

from planner.graph.astar import Penalties, refresh_estimates
from planner.graph.routes import UNPLACED, record
from planner.graph.timetable import OPEN, VARYING, Placement, RouteShapes
from planner.runtime.compiled import helper
from planner.runtime.randomness import draw, draw_below
from planner.scheduling.spreading import spread_volume
from planner.scheduling.timed_astar import Leg, cheapest_leg
from planner.scheduling.timed_routes import NO_ARC, is_plain, shaped_route, traced_path
from planner.scheduling.workspace import TimedProblem, Workspace

_SAMPLED_STARTS = 7  # the one that the demand has, and others spread evenly over its window
_ATTEMPTS = 4  # from one start, for as long as the route runs into a trap


@helper
def place(
    problem: TimedProblem,
    shapes: RouteShapes | None,
    placement: Placement,
    workspace: Workspace,
    demand: int,
    terms: Penalties,
) -> bool:
    """Give a demand, whose load is off, the cheapest of a few starts. With no overflow allowed, the first that fits.

    Returns False, and changes nothing, if there is none under the ceiling, which is for one slot. `shapes` is None if
    no demand has waypoints or a backup, and the search for those is then not even compiled.
    """
    table, random = problem.table, workspace.astar.random
    routes, times = placement
    source, target = problem.demands.source[demand], problem.demands.target[demand]
    earliest = table.earliest[demand]
    starts = min(table.latest[demand], table.deadline[demand] - table.duration[demand]) - earliest + 1
    if starts <= 0:
        return False
    refresh_estimates(problem.graph, workspace.astar, target, workspace.scratch)

    # First come the samples. If the demand must be placed and none has a route, every start is scanned in turn.
    may_overflow = terms.fixed < np.inf
    samples = min(starts, _SAMPLED_STARTS) if may_overflow else 0
    may_wait = may_overflow and terms.ceiling < np.inf
    scanned = 0 if samples == starts or may_wait else starts
    stride = starts / max(samples - 1, 1)
    phase = draw(random) * stride
    has_own_start = routes.size[demand] != UNPLACED and times.start[demand] < earliest + starts

    best_cost = terms.ceiling
    best_size = UNPLACED
    for turn in range(samples + scanned):
        if turn >= samples:
            if best_size != UNPLACED:
                break
            start = earliest + turn - samples
        elif samples == starts:
            start = earliest + turn
        elif turn == 0 and has_own_start:
            start = times.start[demand]
        else:
            start = earliest + int(phase + turn * stride) % starts

        avoided = NO_ARC
        for _ in range(_ATTEMPTS):
            whole = Leg(demand, source, target, start, best_cost, terms, avoids_closed=False)
            if shapes is not None and not is_plain(shapes, demand):
                route = shaped_route(problem, shapes, times.residual, workspace, whole, avoided)
            else:
                cost = cheapest_leg(problem, times.residual, workspace, whole)
                if cost >= best_cost:
                    break
                route = traced_path(problem.graph, workspace, whole, cost)
            if route.cost >= best_cost:
                duration = 0
            elif table.kind[demand] == VARYING:
                duration = spread_volume(problem, times, workspace, demand, route, may_overflow)
            elif table.kind[demand] == OPEN:
                duration = table.deadline[demand] - route.arrival
            else:
                duration = table.duration[demand]
            if duration > 0:
                best_cost = route.cost
                best_size = route.size
                for hop in range(route.size):
                    workspace.best_route[hop] = workspace.route[hop]
                times.start[demand] = start
                times.duration[demand] = duration
                times.backup_hops[demand] = route.backup_hops
            if not route.trapping:
                break
            avoided = workspace.route[draw_below(random, route.trapping)]

    if best_size == UNPLACED:
        return False
    record(routes, demand, workspace.best_route, best_size)
    return True
