"""A route for one timed demand from one start: a leg to each waypoint in turn, one to the target, and then a backup.

Each leg keeps clear of the nodes that the others need, and the backup of the path's risks. An early leg may thereby
leave a later one no way, or only a dear one. That is a *trap*, and the caller may try again without one of its arcs.
"""

from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Graph
from planner.graph.astar import refresh_estimates
from planner.graph.paths import Scratch, across, trace
from planner.graph.timetable import BY_NODE, BY_SRLG, UNPROTECTED, RouteShapes
from planner.runtime.compiled import Ints, helper
from planner.scheduling.timed_astar import Leg, cheapest_leg
from planner.scheduling.workspace import Labels, TimedProblem, Workspace

NO_ARC = -1

_TRAP_RATIO = 3.0  # a leg is trapped if it costs this many times as much a hop as those before it


class Candidate(NamedTuple):
    """The first `size` arcs of the workspace's route. Its `cost` is infinite if it is not a whole route."""

    cost: float
    size: int
    backup_hops: int
    arrival: int  # the slot in which the data begins to arrive, over the slower path
    trapping: int  # how many of the first arcs come before a leg that was trapped


@helper
def is_plain(shapes: RouteShapes, demand: int) -> bool:
    """Return whether a demand has neither waypoints nor a backup."""
    has_waypoints = shapes.first_waypoint[demand] < shapes.first_waypoint[demand + 1]
    plain: bool = shapes.protection[demand] == UNPROTECTED and not has_waypoints
    return plain


@helper
def traced_path(graph: Graph, workspace: Workspace, whole: Leg, cost: float) -> Candidate:
    """Return the path that the last search found at this cost, for a demand that needs only one leg."""
    hops = _append_leg(graph, workspace.scratch, whole, workspace.route)
    return Candidate(cost, hops, 0, workspace.labels.entered[whole.stop], 0)


@helper
def shaped_route(
    problem: TimedProblem, shapes: RouteShapes, residual: Ints, workspace: Workspace, whole: Leg, avoided: int
) -> Candidate:
    """Return a path through the demand's waypoints that does not take the `avoided` arc, with a backup if it needs one.

    Only the first leg is held to the ceiling, so that a later one that fails is known to be trapped.
    """
    labels = workspace.labels
    if avoided != NO_ARC:
        labels.closed_arcs[avoided] = True
    route = _path_through_waypoints(problem, shapes, residual, workspace, whole)
    _open_all(labels)
    if shapes.protection[whole.demand] == UNPROTECTED or route.cost >= whole.ceiling:
        return route
    _close_risks(problem.graph, shapes, workspace, whole, route.size)
    backup = Leg(whole.demand, whole.origin, whole.stop, whole.start, np.inf, whole.penalties, avoids_closed=True)
    both = _with_leg(problem, residual, workspace, backup, route)
    _open_all(labels)
    return Candidate(both.cost, both.size, both.size - route.size, both.arrival, both.trapping)


@helper
def _path_through_waypoints(
    problem: TimedProblem, shapes: RouteShapes, residual: Ints, workspace: Workspace, whole: Leg
) -> Candidate:
    """Return the legs from the source to the target, joined end to end. It leaves nodes closed."""
    closed = workspace.labels.closed_nodes
    first = shapes.first_waypoint[whole.demand]
    end = shapes.first_waypoint[whole.demand + 1]
    closed[whole.stop] = True
    for position in range(first, end):
        waypoint = shapes.waypoints[position]
        if closed[waypoint] or waypoint == whole.origin or whole.origin == whole.stop:
            return Candidate(np.inf, 0, 0, 0, 0)  # It would pass a node twice.
        closed[waypoint] = True
    route = Candidate(0.0, 0, 0, whole.start, 0)
    node = whole.origin
    for position in range(first, end + 1):
        stop = shapes.waypoints[position] if position < end else whole.stop
        ceiling = whole.ceiling if position == first else np.inf
        closed[stop] = False
        passed = route.size
        leg = Leg(whole.demand, node, stop, route.arrival, ceiling, whole.penalties, avoids_closed=True)
        route = _with_leg(problem, residual, workspace, leg, route)
        if route.cost >= whole.ceiling:
            return Candidate(np.inf, route.size, 0, 0, route.trapping)
        for hop in range(passed, route.size):
            closed[node] = True
            node = across(problem.graph, workspace.route[hop], node)
    return route


@helper
def _with_leg(problem: TimedProblem, residual: Ints, workspace: Workspace, leg: Leg, before: Candidate) -> Candidate:
    """Search one more leg, and return the route with it."""
    refresh_estimates(problem.graph, workspace.astar, leg.stop, workspace.scratch)
    cost = cheapest_leg(problem, residual, workspace, leg)
    if cost == np.inf:
        return Candidate(np.inf, before.size, 0, 0, before.size)
    hops = _append_leg(problem.graph, workspace.scratch, leg, workspace.route[before.size :])
    is_trapped = cost * before.size > _TRAP_RATIO * before.cost * hops
    trapping = before.size if is_trapped else before.trapping
    arrival = max(before.arrival, workspace.labels.entered[leg.stop])
    return Candidate(before.cost + cost, before.size + hops, 0, arrival, trapping)


@helper
def _append_leg(graph: Graph, scratch: Scratch, leg: Leg, arcs: Ints) -> int:
    """Put the path that the last search found at the start of `arcs`. Returns its hops."""
    hops = trace(graph, leg.origin, leg.stop, scratch)
    for hop in range(hops):
        arcs[hop] = scratch.path[hop]
    return hops


@helper
def _close_risks(graph: Graph, shapes: RouteShapes, workspace: Workspace, whole: Leg, hops: int) -> None:
    """Close all that the backup may not share with the path, which is the first `hops` arcs of the route."""
    labels, taken = workspace.labels, workspace.risks_taken
    protection = shapes.protection[whole.demand]
    node = whole.origin
    for hop in range(hops):
        labels.closed_arcs[workspace.route[hop]] = True
        labels.closed_nodes[node] = protection == BY_NODE
        node = across(graph, workspace.route[hop], node)
    members = len(shapes.member_arc) if protection == BY_SRLG else len(labels.closed_arcs)
    for member in range(members):
        taken[shapes.member_risk[member]] = False
    for member in range(members):
        taken[shapes.member_risk[member]] |= labels.closed_arcs[shapes.member_arc[member]]
    for member in range(members):
        labels.closed_arcs[shapes.member_arc[member]] |= taken[shapes.member_risk[member]]


@helper
def _open_all(labels: Labels) -> None:
    for node in range(len(labels.closed_nodes)):
        labels.closed_nodes[node] = False
    for arc in range(len(labels.closed_arcs)):
        labels.closed_arcs[arc] = False
