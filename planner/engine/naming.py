"""From routes in arrays to routes in the instance's own names."""

from itertools import pairwise

import numpy as np

from planner.engine.exact_network import ExactNetwork, Ways
from planner.engine.problem import Problem
from planner.graph.arrays import Arrays
from planner.graph.routes import Routes, is_left_out, uses_of
from planner.problem.plan import Backup, Route
from planner.problem.records import Demand
from planner.runtime.compiled import Marks


def named_routes(problem: Problem, routes: Routes) -> tuple[Route, ...]:
    """Return a Route for each placed demand, in the instance's order."""
    if not problem.has_own_constraints:
        return named_paths(problem, routes)
    demands = problem.instance.demands
    is_placed = ~is_left_out(routes)
    is_path = np.array([not (demand.protection or demand.targets) for demand in demands], bool)
    others = np.flatnonzero(is_placed & ~is_path)
    named = dict(zip(np.flatnonzero(is_placed & is_path).tolist(), _paths(problem, routes, is_path), strict=True))
    for position, arcs in zip(others.tolist(), problem.arcs_taken(routes, others), strict=True):
        ways = problem.network.split_into_ways(demands[position], arcs or ())
        named[position] = named_route(problem.network, demands[position], ways)
    return tuple(named[position] for position in sorted(named))


def named_paths(arrays: Arrays, routes: Routes) -> tuple[Route, ...]:
    """Return a Route for each placed demand, where each has one path."""
    return _paths(arrays, routes, np.ones(arrays.demand_count, bool))


def named_route(network: ExactNetwork, demand: Demand, ways: Ways) -> Route:
    """Return the Route of one demand, given its path or tree and any backup."""
    nodes = network.instance.nodes
    source = network.position[demand.source]
    link_ids = [tuple(network.links[arc].id for arc in way) for way in ways]
    node_ids = [tuple(nodes[node].id for node in network.nodes_of(source, way)) for way in ways]
    backup = Backup(link_ids[1], node_ids[1]) if len(ways) > 1 else None
    return Route(demand.id, link_ids[0], node_ids[0], backup=backup)


def _paths(arrays: Arrays, routes: Routes, is_wanted: Marks) -> tuple[Route, ...]:
    instance, graph = arrays.instance, arrays.graph
    positions = np.flatnonzero(is_wanted & ~is_left_out(routes))
    resources, owner = uses_of(routes, positions)
    is_arc = resources < arrays.arc_count
    arcs = resources[is_arc]
    hops = np.bincount(owner[is_arc], minlength=len(positions))
    ends = np.append(0, hops.cumsum())
    # An arc's two ends, XOR the node before it, give the node after it. So a running XOR walks each route.
    running = np.append(0, np.bitwise_xor.accumulate(graph.tail[arcs] ^ graph.head[arcs]))
    reached = running[1:] ^ (running[ends[:-1]] ^ arrays.demands.source[positions]).repeat(hops)
    links = np.array([link.id for link in instance.links], object)[arcs // arrays.arcs_per_link].tolist()
    nodes = np.array([node.id for node in instance.nodes], object)[reached].tolist()
    demands = map(instance.demands.__getitem__, positions.tolist())
    return tuple(
        Route(demand.id, tuple(links[start:end]), (demand.source, *nodes[start:end]))
        for demand, (start, end) in zip(demands, pairwise(ends.tolist()), strict=True)
    )
