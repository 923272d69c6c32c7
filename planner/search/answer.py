"""From routes in arrays to a plan in the instance's own names, and back."""

from itertools import pairwise

import numpy as np

from planner.checking.routes import Walk
from planner.graph.arrays import Arrays
from planner.graph.routes import UNPLACED, Routes, gather, no_routes, rerouted
from planner.problem.errors import InputError, quoted
from planner.problem.plan import Plan, Route


def named_routes(arrays: Arrays, routes: Routes) -> tuple[Route, ...]:
    """A Route for each placed demand, in the instance's order."""
    instance, graph = arrays.instance, arrays.graph
    channels, hops = gather(routes.pool, routes.start, routes.hops), np.maximum(routes.hops, 0)
    ends = np.append(0, hops.cumsum())
    # A channel's two ends, XOR the node before it, give the node after it; so a running XOR walks each route.
    running = np.append(0, np.bitwise_xor.accumulate(graph.tail[channels] ^ graph.head[channels]))
    reached = running[1:] ^ (running[ends[:-1]] ^ arrays.demands.source).repeat(hops)
    links = np.array([link.id for link in instance.links], object)[channels // arrays.channels_per_link].tolist()
    nodes = np.array([node.id for node in instance.nodes], object)[reached].tolist()
    placed = (routes.hops != UNPLACED).tolist()
    return tuple(
        Route(demand.id, tuple(links[start:end]), (demand.source, *nodes[start:end]))
        for demand, is_placed, (start, end) in zip(instance.demands, placed, pairwise(ends.tolist()), strict=True)
        if is_placed
    )


def routes_of(arrays: Arrays, plan: Plan) -> Routes:
    """The routes of a plan for this network. They may overload it, and leave demands out."""
    instance, graph = arrays.instance, arrays.graph
    demands = {demand.id: at for at, demand in enumerate(instance.demands)}
    strays = [
        f"Demand {quoted(route.demand)} is not in the instance." for route in plan.routes if route.demand not in demands
    ]
    if errors := strays or Walk(instance, plan).errors:
        raise InputError(f"the plan to start from is not one for this instance. {errors[0]}")
    links = {link.id: at * arrays.channels_per_link for at, link in enumerate(instance.links)}
    tail, head, paths = graph.tail.tolist(), graph.head.tolist(), {}
    for route in plan.routes:
        node, path = int(arrays.demands.source[demands[route.demand]]), []
        for name in route.links:
            path.append(channel := links[name] + (arrays.channels_per_link == 2 and tail[links[name]] != node))
            node = tail[channel] + head[channel] - node
        paths[demands[route.demand]] = path
    return rerouted(arrays, no_routes(arrays), np.array(list(paths), np.int64), list(paths.values()))
