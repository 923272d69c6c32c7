"""Why the search failed, and how far back it may jump.

A failure is explained by a *conflict*: a limit on the room of some channels, such that the waiting demands
cannot be placed while all of those channels are within their limits. The search may undo routes without
trying their alternatives for as long as the conflict holds. At the first route whose removal lifts it, the
conflict is merged into that demand's own, which explains the failure once all its routes are used up. This is
conflict-directed backjumping, and it loses no solution; jumping to the latest demand on the cocycle without
merging would.
"""

from typing import NamedTuple

from planner.graph.arrays import Demands, Graph
from planner.graph.compiled import Ints, helper, ints
from planner.graph.paths import ALL, Scratch, widest_tree
from planner.search.fcrain.generators import CHANNELS, CURRENT, HOPS, Generators
from planner.search.fcrain.ordering import Waiting

FREE = 1 << 62


class Conflicts(NamedTuple):
    """The conflict at hand, and a stack of those that each depth has gathered."""

    limit: Ints  # by channel, or FREE
    saved: Ints  # pairs of channel and limit
    saved_end: Ints  # by depth + 1: where that depth's pairs end
    inside: Ints  # by node: whether it is on the source's side of the cut at hand
    trial: Ints  # workspace, by channel


def new_conflicts(graph: Graph, depths: int) -> Conflicts:
    """Conflicts for a search of `depths` demands."""
    channels, size = len(graph.tail), len(graph.out.first) - 1
    return Conflicts(ints(channels), ints(8 * channels + 8), ints(depths + 2), ints(size), ints(channels))


@helper
def crosses(graph: Graph, inside: Ints, start: int, end: int) -> bool:
    """Whether a channel or a demand from `start` to `end` counts on the border of `inside`."""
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
        for channel in range(len(room)):
            trial[channel] = FREE
            if crosses(graph, inside, graph.tail[channel], graph.head[channel]):
                trial[channel] = room[channel]
                shortfall -= room[channel]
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
            for channel in range(len(room)):
                conflicts.limit[channel] = trial[channel]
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
    more often than it had to. Otherwise it is the latest route that left a channel too narrow for `bandwidth`.
    """
    trial, store, culprit = conflicts.trial, generators.store, len(placed) - 1
    while culprit >= 0:
        demand, route = placed[culprit], generators.frames[culprit, CURRENT]
        size, crossings, opens = demands.bandwidth[demand], 0, False
        for at in range(route + CHANNELS, route + CHANNELS + store[route + HOPS]):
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
        for at in range(route + CHANNELS, route + CHANNELS + store[route + HOPS]):
            if trial[store[at]] != FREE:
                trial[store[at]] += size
        culprit -= 1
    for channel in range(len(trial)):
        if trial[channel] != FREE:
            trial[channel] = bandwidth - 1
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
    """Explain why a demand's routes are used up: by their failures, and by the channels that barred others."""
    source, target, bandwidth = request
    for channel in range(len(room)):
        conflicts.limit[channel] = FREE
    # Any other route meets its first narrow channel at a node that the source reaches short of the target.
    scratch.zone[target] = source != target
    for rank in range(widest_tree(graph.out, room, bandwidth, source, ALL, scratch)):
        node = scratch.order[rank]
        for arc in range(graph.out.first[node], graph.out.first[node + 1]):
            if room[graph.out.channel[arc]] < bandwidth:
                conflicts.limit[graph.out.channel[arc]] = bandwidth - 1
    scratch.zone[target] = 0
    _include_saved(conflicts, depth)


@helper
def absorb(graph: Graph, room: Ints, route: Ints, bandwidth: int, depth: int, conflicts: Conflicts) -> bool:
    """With `route` just removed, return False if the conflict still holds; else merge it into this depth's."""
    limit, lifted = conflicts.limit, False
    for channel in route:
        lifted |= room[channel] > limit[channel]
    if not lifted:
        return False
    for channel in route:
        limit[channel] = min(limit[channel] + bandwidth, FREE)
    _include_saved(conflicts, depth)
    end = conflicts.saved_end[depth]
    for channel in range(len(limit)):
        if limit[channel] < graph.capacity[channel]:
            conflicts.saved[end], conflicts.saved[end + 1] = channel, limit[channel]
            end += 2
    conflicts.saved_end[depth + 1] = end
    return True


@helper
def _include_saved(conflicts: Conflicts, depth: int) -> None:
    for at in range(conflicts.saved_end[depth], conflicts.saved_end[depth + 1], 2):
        channel = conflicts.saved[at]
        conflicts.limit[channel] = min(conflicts.limit[channel], conflicts.saved[at + 1])
