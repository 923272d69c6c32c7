"""From routes in arrays to a plan in the instance's own names."""

from itertools import pairwise

import numpy as np

from planner.graph.arrays import Arrays
from planner.graph.routes import UNPLACED, Routes, gather
from planner.problem.plan import Route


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
