"""From routes in arrays to a plan in the instance's own names, and back."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from planner.graph.arrays import Arrays
from planner.graph.routes import UNPLACED, Routes, gather, no_routes, rerouted
from planner.problem.errors import InputError, quoted
from planner.problem.matching import match_old_plan
from planner.problem.plan import Plan, Route


def named_routes(arrays: Arrays, routes: Routes) -> tuple[Route, ...]:
    """A Route for each placed demand, in the instance's order."""
    instance, graph = arrays.instance, arrays.graph
    arcs, hops = gather(routes.pool, routes.start, routes.size), np.maximum(routes.size, 0)
    ends = np.append(0, hops.cumsum())
    # An arc's two ends, XOR the node before it, give the node after it; so a running XOR walks each route.
    running = np.append(0, np.bitwise_xor.accumulate(graph.tail[arcs] ^ graph.head[arcs]))
    reached = running[1:] ^ (running[ends[:-1]] ^ arrays.demands.source).repeat(hops)
    links = np.array([link.id for link in instance.links], object)[arcs // arrays.arcs_per_link].tolist()
    nodes = np.array([node.id for node in instance.nodes], object)[reached].tolist()
    placed = (routes.size != UNPLACED).tolist()
    return tuple(
        Route(demand.id, tuple(links[start:end]), (demand.source, *nodes[start:end]))
        for demand, is_placed, (start, end) in zip(instance.demands, placed, pairwise(ends.tolist()), strict=True)
        if is_placed
    )


def routes_of(arrays: Arrays, plan: Plan) -> Routes:
    """The routes of an old plan for this network. They may overload it, and leave demands out."""
    instance, graph = arrays.instance, arrays.graph
    position = {demand.id: at for at, demand in enumerate(instance.demands)}
    first_arc = {link.id: at * arrays.arcs_per_link for at, link in enumerate(instance.links)}
    tail, head = graph.tail.tolist(), graph.head.tolist()

    def arcs_of(demand: int, links: Sequence[str]) -> list[int] | None:
        """None unless the links are a simple path between the demand's ends."""
        nodes, arcs = [int(arrays.demands.source[demand])], []
        for name in links:
            if name not in first_arc:
                return None
            arc = first_arc[name]
            if tail[arc] != nodes[-1] and arrays.arcs_per_link == 2:
                arc += 1
            if not (tail[arc] == nodes[-1] or (graph.undirected and head[arc] == nodes[-1])):
                return None
            arcs.append(arc)
            nodes.append(tail[arc] + head[arc] - nodes[-1])
        is_path = nodes[-1] == arrays.demands.target[demand] and len(set(nodes)) == len(nodes)
        return arcs if is_path else None

    old = match_old_plan(instance, plan)
    paths = {position[name]: arcs_of(position[name], route.links) for name, route in old.routes.items()}
    faults = [f"Demand {quoted(name)} is not in the instance." for name in old.unmatched]
    for (name, route), path in zip(old.routes.items(), paths.values(), strict=True):
        if path is None:
            is_broken = any(link not in first_arc for link in route.links)
            fault = "takes a link that does not exist" if is_broken else "is no path between its ends"
            faults.append(f"The route of demand {quoted(old.old_ids[name])} {fault}.")
    if faults:
        raise InputError(f"the plan to start from is not one for this instance. {faults[0]}")
    return rerouted(arrays, no_routes(arrays), np.array(list(paths), np.int64), list(paths.values()))
