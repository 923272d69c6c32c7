"""The waypoints and the protection of an instance's demands, as arrays."""

from collections.abc import Sequence

import numpy as np

from planner.graph.arrays import Arrays, node_positions
from planner.graph.timetable import BY_LINK, BY_NODE, BY_SRLG, UNPROTECTED, RouteShapes
from planner.problem.records import Demand

_PROTECTIONS = {None: UNPROTECTED, "link": BY_LINK, "node": BY_NODE, "srlg": BY_SRLG}


def route_shapes(arrays: Arrays) -> RouteShapes:
    """Return the shapes of the demands' routes, and the risks of the arcs."""
    instance = arrays.instance
    positions = node_positions(instance.network)
    waypoints = [_inner_waypoints(demand) for demand in instance.demands]
    member_arc = list(range(arrays.arc_count))
    member_risk = [arc // arrays.arcs_per_link for arc in member_arc]
    group_risks: dict[str, int] = {}
    for arc in range(arrays.arc_count):
        for group in instance.links[arc // arrays.arcs_per_link].srlgs:
            member_arc.append(arc)
            member_risk.append(group_risks.setdefault(group, len(instance.links) + len(group_risks)))
    return RouteShapes(
        first_waypoint=np.cumsum([0, *map(len, waypoints)], dtype=np.int64),
        waypoints=np.array([positions[node] for own in waypoints for node in own], np.int64),
        protection=np.array([_PROTECTIONS[demand.protection] for demand in instance.demands], np.int64),
        member_arc=np.array(member_arc, np.int64),
        member_risk=np.array(member_risk, np.int64),
    )


def _inner_waypoints(demand: Demand) -> Sequence[str]:
    """Return the waypoints without those that every path passes: the source at first, and the target at last."""
    waypoints = demand.via
    if waypoints and waypoints[0] == demand.source:
        waypoints = waypoints[1:]
    if waypoints and waypoints[-1] == demand.target != demand.source:
        waypoints = waypoints[:-1]
    return waypoints
