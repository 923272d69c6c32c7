"""Why the search failed, and how far back it may jump.

A failure is explained by a *conflict*: a limit on the residual capacity of some arcs, such that the waiting demands
cannot be placed while all of those arcs are within their limits. The search may undo routes without trying their
alternatives for as long as the conflict holds. At the first route whose removal lifts it, the conflict is merged into
that demand's own, which explains the failure once all its routes are used up. This is conflict-directed backjumping,
and it loses no solution; jumping to the latest demand on the cut-set without merging would.
"""

from typing import NamedTuple

from planner.algorithms.fcrain.demand_order import Waiting
from planner.algorithms.fcrain.route_order import Generators, Request, current_span
from planner.graph.arrays import Demands, Graph
from planner.graph.paths import ALL, Scratch, widest_tree
from planner.islands.forest import NONE
from planner.islands.tree import UNLIMITED
from planner.runtime.compiled import Ints, helper, ints

_PAIR = 2  # numbers that are saved for each arc of a conflict
_FIRST_CONFLICTS = 4  # over all arcs, that can be saved before the stack must grow


class Conflicts(NamedTuple):
    """The conflict at hand, and a stack of those that each depth has gathered."""

    limit: Ints  # by arc, or UNLIMITED
    saved: Ints  # pairs of arc and limit
    saved_end: Ints  # by depth + 1: where that depth's pairs end
    inside: Ints  # by node: whether it is on the source's side of the cut at hand
    trial: Ints  # workspace, by arc


class DeadEnd(NamedTuple):
    """A state of the search in which a waiting demand has no route left."""

    stranded: int  # that demand
    placed: Ints  # by depth: the demand
    generators: Generators  # which have the routes of the placed
    waiting: Waiting
    residual: Ints


def new_conflicts(graph: Graph, depths: int) -> Conflicts:
    """Return an empty stack for a search of so many `depths`."""
    arc_count = len(graph.tail)
    node_count = len(graph.out.first) - 1
    return Conflicts(
        limit=ints(arc_count),
        saved=ints(_FIRST_CONFLICTS * _PAIR * (arc_count + 1)),
        saved_end=ints(depths + 2),
        inside=ints(node_count),
        trial=ints(arc_count),
    )


@helper
def can_save(conflicts: Conflicts, depth: int) -> bool:
    """Return whether the stack has space for any conflict at `depth`."""
    return bool(conflicts.saved_end[depth] + _PAIR * len(conflicts.limit) <= len(conflicts.saved))


@helper
def clear_saved(conflicts: Conflicts, depth: int) -> None:
    """Begin a depth with no conflict of its own."""
    conflicts.saved_end[depth + 1] = conflicts.saved_end[depth]


@helper
def explain_dead_end(graph: Graph, demands: Demands, dead_end: DeadEnd, conflicts: Conflicts, scratch: Scratch) -> bool:
    """Set the conflict from the cut-set of the island around either end of the stranded demand.

    Of the two it takes the one that jumps further back. Returns True if one of them is too narrow even in the empty
    network; ``conflicts.inside`` is then the cut.
    """
    bandwidth = demands.bandwidth[dead_end.stranded]
    earliest_culprit = len(dead_end.placed) + 1
    for is_from_target in (False, True):
        star = graph.into if is_from_target else graph.out
        end = demands.target[dead_end.stranded] if is_from_target else demands.source[dead_end.stranded]
        widest_tree(star, dead_end.residual, bandwidth, end, ALL, scratch)
        for node in range(len(conflicts.inside)):
            is_reached = scratch.label[node] >= 0
            conflicts.inside[node] = is_reached != is_from_target

        shortfall = _waiting_across(graph, demands, dead_end.waiting, conflicts.inside)
        for arc in range(len(graph.tail)):
            conflicts.trial[arc] = UNLIMITED
            if _crosses(graph, conflicts.inside, graph.tail[arc], graph.head[arc]):
                conflicts.trial[arc] = dead_end.residual[arc]
                shortfall -= dead_end.residual[arc]
        scratch.work[0] += len(demands.source) + len(graph.tail)

        culprit = _rewind(graph, demands, dead_end, conflicts, shortfall)
        if culprit == NONE and shortfall > 0:
            return True
        if culprit < earliest_culprit:
            earliest_culprit = culprit
            for arc in range(len(graph.tail)):
                conflicts.limit[arc] = conflicts.trial[arc]
    return False


@helper
def explain_exhaustion(
    graph: Graph, residual: Ints, request: Request, depth: int, conflicts: Conflicts, scratch: Scratch
) -> None:
    """Set the conflict of a demand whose routes are used up: their failures, and the arcs too narrow for others."""
    for arc in range(len(residual)):
        conflicts.limit[arc] = UNLIMITED
    # Any other route meets its first narrow arc at a node that the source reaches short of the target.
    scratch.zone[request.target] = request.source != request.target
    reached = widest_tree(graph.out, residual, request.bandwidth, request.source, ALL, scratch)
    scratch.zone[request.target] = 0
    for rank in range(reached):
        node = scratch.order[rank]
        for entry in range(graph.out.first[node], graph.out.first[node + 1]):
            arc = graph.out.arc[entry]
            if residual[arc] < request.bandwidth:
                conflicts.limit[arc] = request.bandwidth - 1
    _include_saved(conflicts, depth)


@helper
def is_lifted(conflicts: Conflicts, residual: Ints, freed_arcs: Ints) -> bool:
    """Return whether the conflict has ceased to hold, now that a route is removed from these arcs."""
    lifted = False
    for arc in freed_arcs:
        lifted |= residual[arc] > conflicts.limit[arc]
    return lifted


@helper
def save_conflict(graph: Graph, freed_arcs: Ints, bandwidth: int, depth: int, conflicts: Conflicts) -> None:
    """Merge the conflict into that of `depth`, whose route of `bandwidth` has just been removed."""
    limit = conflicts.limit
    for arc in freed_arcs:
        limit[arc] = min(limit[arc] + bandwidth, UNLIMITED)
    _include_saved(conflicts, depth)
    end = conflicts.saved_end[depth]
    for arc in range(len(limit)):
        if limit[arc] < graph.capacity[arc]:
            conflicts.saved[end] = arc
            conflicts.saved[end + 1] = limit[arc]
            end += _PAIR
    conflicts.saved_end[depth + 1] = end


@helper
def _include_saved(conflicts: Conflicts, depth: int) -> None:
    """Tighten the conflict at hand by the one that `depth` has gathered."""
    for pair in range(conflicts.saved_end[depth], conflicts.saved_end[depth + 1], _PAIR):
        arc = conflicts.saved[pair]
        conflicts.limit[arc] = min(conflicts.limit[arc], conflicts.saved[pair + 1])


@helper
def _crosses(graph: Graph, inside: Ints, start: int, end: int) -> bool:
    """Return whether an arc or a demand from `start` to `end` counts on the cut-set of `inside`."""
    return bool(inside[start] > inside[end] or (graph.undirected and inside[start] < inside[end]))


@helper
def _waiting_across(graph: Graph, demands: Demands, waiting: Waiting, inside: Ints) -> int:
    """Return the bandwidth of the waiting demands that must cross the cut-set of `inside`."""
    demand_count = len(demands.source)
    total = 0
    for source in range(len(inside)):
        demand = waiting.after[demand_count + source]
        while demand < demand_count:
            total += demands.bandwidth[demand] * _crosses(graph, inside, source, demands.target[demand])
            demand = waiting.after[demand]
    return total


@helper
def _rewind(graph: Graph, demands: Demands, dead_end: DeadEnd, conflicts: Conflicts, shortfall: int) -> int:
    """Turn the residuals of a cut-set, in ``conflicts.trial``, into a conflict. Returns its culprit's depth, or NONE.

    If the waiting demands need more than the cut-set has, the culprit is the route that made it so, by crossing more
    often than it had to. Otherwise it is the latest route that left an arc too narrow for the stranded demand.
    """
    trial = conflicts.trial
    wanted = demands.bandwidth[dead_end.stranded]
    culprit = len(dead_end.placed) - 1
    while culprit != NONE:
        demand = dead_end.placed[culprit]
        bandwidth = demands.bandwidth[demand]
        arcs = dead_end.generators.store[current_span(dead_end.generators, culprit)]
        crossings = 0
        opens_an_arc = False
        for arc in arcs:
            if trial[arc] != UNLIMITED:
                crossings += 1
                opens_an_arc |= trial[arc] + bandwidth >= wanted
        if shortfall > 0:
            must_cross = _crosses(graph, conflicts.inside, demands.source[demand], demands.target[demand])
            shortfall -= bandwidth * (crossings - must_cross)
            if shortfall <= 0:
                return culprit
        elif opens_an_arc:
            break
        for arc in arcs:
            if trial[arc] != UNLIMITED:
                trial[arc] += bandwidth
        culprit -= 1
    for arc in range(len(trial)):
        if trial[arc] != UNLIMITED:
            trial[arc] = wanted - 1
    return culprit
