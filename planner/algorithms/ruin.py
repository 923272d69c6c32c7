"""The first half of a move of the annealing: which demands come out."""

from typing import NamedTuple

import numpy as np

from planner.engine.generators import RouteGenerator
from planner.engine.ledger import NO_LINK, Ledger, book, link_of_arc, opposite
from planner.graph.arrays import Arrays, Graph
from planner.graph.routes import Routes
from planner.runtime.compiled import SLICE, Ints, Records, helper, inlined, ints
from planner.runtime.randomness import draw, draw_below

_AT_A_BOUGHT_LINK = 0.9  # the share of moves that look for one
_DRAWS_FOR_A_BOUGHT_LINK = 30
_AVOIDING = 0.5  # the share of those in which the first link seems dearer than it is
_WITH_A_FREE_LINK = 0.5  # the share in which one beside it seems next to free
_MOST_LINKS = 3  # that a move takes demands off, each beside the last
_FREEING_A_FURTHER_MODULE = 0.5  # the share of further links on which a module is freed too
_MOST_EXTRA_DEMANDS = 4  # on one link, beyond those that free a module
_LEAST_REMOVALS = 4
_SLICES_A_MOVE = 10  # at most
_WORK_A_MOVE = 40
_DEMANDS_A_UNIT_OF_WORK = 4
_BITS = 63
# Primes above any number of demands: a walk with such a stride meets each demand once.
STRIDES = (2_000_003, 2_750_159, 3_000_017, 4_256_233, 5_800_079, 7_368_787, 8_960_453, 15_485_863)

_REMOVAL = np.dtype([("demand", np.int64), ("start", np.int64), ("size", np.int64), ("entry", np.int64)])


class Removals(NamedTuple):
    """The demands that a move has taken out, in the order in which they go back, and where their routes were."""

    demands: Records
    size: Ints  # one counter
    is_out: Ints  # by demand
    signature: Ints  # by demand: a bit for each link of its route, which it shares with other links


def new_removals(arrays: Arrays) -> Removals:
    """Return an empty workspace."""
    count = arrays.demand_count
    most = min(count, _SLICES_A_MOVE * SLICE // (arrays.arc_count + 1))
    return Removals(np.zeros(max(_LEAST_REMOVALS, most), _REMOVAL), ints(1), ints(count), ints(count))


@inlined
def ruin(
    generator: RouteGenerator, routes: Routes, ledger: Ledger, removals: Removals, large: float
) -> tuple[int, int]:
    """Take demands off a few neighbouring links. Returns a link to avoid and one to take as free, or NO_LINK."""
    graph, random = generator.graph, generator.astar.random
    arc, is_large, dear, free = first_move(graph, routes.residual, ledger, random, large)
    removals.size[0] = 0
    for turn in range(1 + draw_below(random, _MOST_LINKS)):
        extra = draw_below(random, _MOST_EXTRA_DEMANDS) + (turn > 0 or not is_large)
        frees_a_module = is_large and (turn == 0 or draw(random) < _FREEING_A_FURTHER_MODULE)
        _take_off(generator, routes, ledger, removals, (arc, extra, frees_a_module))
        arc = arc_beside(graph, arc, random)
    for rank in range(removals.size[0]):
        removals.is_out[removals.demands[rank]["demand"]] = 0
    generator.scratch.work[0] += _WORK_A_MOVE
    return dear, free


@helper
def first_move(graph: Graph, residual: Ints, ledger: Ledger, random: Ints, large: float) -> tuple[int, bool, int, int]:
    """Return the arc where a move begins, whether it frees a module, a link to avoid and one to take as free."""
    arc = draw_below(random, len(graph.tail))
    for _ in range(_DRAWS_FOR_A_BOUGHT_LINK if draw(random) < _AT_A_BOUGHT_LINK else 0):
        if residual[arc] >= 0:
            arc = draw_below(random, len(graph.tail))
    is_large = draw(random) < large
    dear = free = NO_LINK
    if is_large and draw(random) < _AVOIDING:
        dear = link_of_arc(ledger, arc)
    if is_large and draw(random) < _WITH_A_FREE_LINK:
        free = link_of_arc(ledger, arc_beside(graph, arc, random))
    return arc, is_large, dear, free


@inlined
def _take_off(
    generator: RouteGenerator, routes: Routes, ledger: Ledger, removals: Removals, order: tuple[int, int, bool]
) -> None:
    """Take random demands off an arc's link: if asked, until its cost falls, and then so many extra."""
    arc, extra, frees_a_module = order
    random, bandwidths = generator.astar.random, generator.demands.bandwidth
    link = link_of_arc(ledger, arc)
    cost_to_beat = ledger.cost[link] if frees_a_module and ledger.cost[link] > 0 else np.inf
    demand_count = len(bandwidths)
    demand = draw_below(random, demand_count)
    stride = STRIDES[draw_below(random, len(STRIDES))] % demand_count
    bit = _bit_of(link)
    seen = 0
    while seen < demand_count:
        seen += 1
        demand += stride
        if demand >= demand_count:
            demand -= demand_count
        if not removals.signature[demand] & bit:
            continue
        is_freed = ledger.cost[link] < cost_to_beat
        if removals.size[0] == len(removals.demands) or (is_freed and extra == 0):
            break
        if (
            _takes_either(routes, demand, arc, opposite(ledger, arc))
            and bandwidths[demand]
            and not removals.is_out[demand]
        ):
            extra -= is_freed
            book(ledger, routes, demand, bandwidths[demand], -1)
            _insert(removals, routes, bandwidths, demand, random)
            if extra == 0 and ledger.cost[link] < cost_to_beat:
                break
    generator.scratch.work[0] += seen // _DEMANDS_A_UNIT_OF_WORK


@inlined
def sign(removals: Removals, routes: Routes, ledger: Ledger, demand: int) -> None:
    """Bring the signature of a demand's route up to date."""
    signature = 0
    for at in range(routes.start[demand], routes.start[demand] + routes.size[demand]):
        signature |= _bit_of(link_of_arc(ledger, routes.pool[at]))
    removals.signature[demand] = signature


@helper
def _bit_of(link: int) -> int:
    return 1 << link % _BITS


@inlined
def _takes_either(routes: Routes, demand: int, arc: int, other_arc: int) -> bool:
    found = False
    for at in range(routes.start[demand], routes.start[demand] + routes.size[demand]):
        found |= routes.pool[at] == arc or routes.pool[at] == other_arc
    return found


@inlined
def _insert(removals: Removals, routes: Routes, bandwidths: Ints, demand: int, random: Ints) -> None:
    """Note a demand that is taken out. The larger ones go back first, more or less."""
    rank = removals.size[0]
    blurred_bandwidth = bandwidths[demand] * (0.5 + draw(random))
    while rank and bandwidths[removals.demands[rank - 1]["demand"]] < blurred_bandwidth:
        removals.demands[rank] = removals.demands[rank - 1]
        rank -= 1
    removal = removals.demands[rank]
    removal["demand"] = demand
    removal["start"] = routes.start[demand]
    removal["size"] = routes.size[demand]
    removals.is_out[demand] = 1
    removals.size[0] += 1


@helper
def arc_beside(graph: Graph, arc: int, random: Ints) -> int:
    """Return a random arc at one end of `arc`."""
    node = graph.tail[arc] if draw_below(random, 2) else graph.head[arc]
    star = graph.out if draw_below(random, 2) else graph.into
    degree = star.first[node + 1] - star.first[node]
    other: int = star.arc[star.first[node] + draw_below(random, degree)] if degree else arc
    return other
