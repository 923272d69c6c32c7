"""Why the search failed, and how far back it may jump.

A failure is explained by a *conflict*: a limit on the room of some arcs, such that the waiting demands
cannot be placed while all of those arcs are within their limits. The search may undo routes without
trying their alternatives for as long as the conflict holds. At the first route whose removal lifts it, the
conflict is merged into that demand's own, which explains the failure once all its routes are used up. This is
conflict-directed backjumping, and it loses no solution; jumping to the latest demand on the cocycle without
merging would.
"""

from typing import NamedTuple

from planner.algorithms.fcrain.demand_order import Waiting
from planner.algorithms.fcrain.route_order import ARCS, CURRENT, HOPS, Generators
from planner.graph.arrays import Demands, Graph
from planner.graph.paths import ALL, Scratch, widest_tree
from planner.runtime.compiled import Ints, helper, ints

FREE = 1 << 62


class Conflicts(NamedTuple):
    """The conflict at hand, and a stack of those that each depth has gathered."""

    limit: Ints  # by arc, or FREE
    saved: Ints  # pairs of arc and limit
    saved_end: Ints  # by depth + 1: where that depth's pairs end
    inside: Ints  # by node: whether it is on the source's side of the cut at hand
    trial: Ints  # workspace, by arc


def new_conflicts(graph: Graph, depths: int) -> Conflicts:
    """Conflicts for a search of `depths` demands."""
    arcs, size = len(graph.tail), len(graph.out.first) - 1
    return Conflicts(ints(arcs), ints(8 * arcs + 8), ints(depths + 2), ints(size), ints(arcs))


@helper
def crosses(graph: Graph, inside: Ints, start: int, end: int) -> bool:
    """Whether an arc or a demand from `start` to `end` counts on the border of `inside`."""
    return bool(inside[start] > inside[end] or (graph.undirected and inside[start] < inside[end]))


@helper
def explain_dead_end(
    graph: Graph,
    demands: Demands,
    room: Ints,
    waiting: Waiting,
    generators: Generators,
    placed: Ints,
    stranded: int,
    conflicts: Conflicts,
    scratch: Scratch,
) -> bool:
    """Explain why a demand has no route left, by the cocycles of its two primary islands.

    Returns True if one of them is too narrow even in the empty network; ``conflicts.inside`` is then the cut.
    """
    inside, trial, bandwidth = conflicts.inside, conflicts.trial, demands.bandwidth[stranded]
    earliest = len(placed) + 1
    for side in range(2):
        end = demands.target[stranded] if side else demands.source[stranded]
        widest_tree(graph.into if side else graph.out, room, bandwidth, end, ALL, scratch)
        for node in range(len(inside)):
            inside[node] = (scratch.label[node] >= 0) != side
        shortfall = 0
        for arc in range(len(room)):
            trial[arc] = FREE
            if crosses(graph, inside, graph.tail[arc], graph.head[arc]):
                trial[arc] = room[arc]
                shortfall -= room[arc]
        for node in range(len(inside)):
            demand = waiting.after[len(demands.source) + node]
            while demand < len(demands.source):
                shortfall += demands.bandwidth[demand] * crosses(graph, inside, node, demands.target[demand])
                demand = waiting.after[demand]
        scratch.work[0] += len(demands.source) + len(room)
        culprit = _rewind(graph, demands, generators, placed, conflicts, shortfall, bandwidth)
        if culprit < 0 and shortfall > 0:
            return True
        if culprit < earliest:
            earliest = culprit
            for arc in range(len(room)):
                conflicts.limit[arc] = trial[arc]
    return False


@helper
def _rewind(
    graph: Graph,
    demands: Demands,
    generators: Generators,
    placed: Ints,
    conflicts: Conflicts,
    shortfall: int,
    bandwidth: int,
) -> int:
    """Turn the room on a cocycle, in ``conflicts.trial``, into a conflict. Returns its culprit's depth, or -1.

    If the waiting demands need more than the cocycle has, the culprit is the route that made it so, by crossing
    more often than it had to. Otherwise it is the latest route that left an arc too narrow for `bandwidth`.
    """
    trial, store, culprit = conflicts.trial, generators.store, len(placed) - 1
    while culprit >= 0:
        demand, route = placed[culprit], generators.frames[culprit, CURRENT]
        size, crossings, opens = demands.bandwidth[demand], 0, False
        for at in range(route + ARCS, route + ARCS + store[route + HOPS]):
            if trial[store[at]] != FREE:
                crossings += 1
                opens |= trial[store[at]] + size >= bandwidth
        needed = crosses(graph, conflicts.inside, demands.source[demand], demands.target[demand])
        if shortfall > 0:
            if shortfall <= size * (crossings - needed):
                return culprit
            shortfall -= size * (crossings - needed)
        elif opens:
            break
        for at in range(route + ARCS, route + ARCS + store[route + HOPS]):
            if trial[store[at]] != FREE:
                trial[store[at]] += size
        culprit -= 1
    for arc in range(len(trial)):
        if trial[arc] != FREE:
            trial[arc] = bandwidth - 1
    return culprit


@helper
def explain_exhaustion(
    graph: Graph,
    room: Ints,
    request: tuple[int, int, int],
    depth: int,
    conflicts: Conflicts,
    scratch: Scratch,
) -> None:
    """Explain why a demand's routes are used up: by their failures, and by the arcs that barred others."""
    source, target, bandwidth = request
    for arc in range(len(room)):
        conflicts.limit[arc] = FREE
    # Any other route meets its first narrow arc at a node that the source reaches short of the target.
    scratch.zone[target] = source != target
    for rank in range(widest_tree(graph.out, room, bandwidth, source, ALL, scratch)):
        node = scratch.order[rank]
        for entry in range(graph.out.first[node], graph.out.first[node + 1]):
            if room[graph.out.arc[entry]] < bandwidth:
                conflicts.limit[graph.out.arc[entry]] = bandwidth - 1
    scratch.zone[target] = 0
    _include_saved(conflicts, depth)


@helper
def absorb(graph: Graph, room: Ints, route: Ints, bandwidth: int, depth: int, conflicts: Conflicts) -> bool:
    """With `route` just removed, return False if the conflict still holds; else merge it into this depth's."""
    limit, lifted = conflicts.limit, False
    for arc in route:
        lifted |= room[arc] > limit[arc]
    if not lifted:
        return False
    for arc in route:
        limit[arc] = min(limit[arc] + bandwidth, FREE)
    _include_saved(conflicts, depth)
    end = conflicts.saved_end[depth]
    for arc in range(len(limit)):
        if limit[arc] < graph.capacity[arc]:
            conflicts.saved[end], conflicts.saved[end + 1] = arc, limit[arc]
            end += 2
    conflicts.saved_end[depth + 1] = end
    return True


@helper
def _include_saved(conflicts: Conflicts, depth: int) -> None:
    for at in range(conflicts.saved_end[depth], conflicts.saved_end[depth + 1], 2):
        arc = conflicts.saved[at]
        conflicts.limit[arc] = min(conflicts.limit[arc], conflicts.saved[at + 1])
