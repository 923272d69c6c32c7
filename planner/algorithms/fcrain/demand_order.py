"""Forward checking and the choice of the next demand, in one pass over those that wait."""

from typing import NamedTuple

import numpy as np

from planner.engine.strategy import (
    FEWEST_LEVELS,
    FEWEST_LINKS,
    FEWEST_NODES,
    HIGHEST_LEVEL,
    LARGEST_FIRST,
    LOWEST_DENSITY,
    Strategy,
)
from planner.graph.arrays import Demands, Graph
from planner.graph.paths import ALL, Scratch, widest_tree
from planner.islands.forest import NONE
from planner.islands.tree import UNLIMITED, Islands, Tree, common_father, count_links, island_at, refresh
from planner.runtime.compiled import Ints, helper, ints

_WORK_A_DEMAND = 2
_WORK_A_NODE = 4


class Waiting(NamedTuple):
    """For each node, a doubly linked ring of the unplaced demands from it, largest first.

    An entry is a demand, or the head of a ring. A node's head is numbered the count of demands + the node.
    """

    after: Ints  # by entry
    before: Ints  # by entry
    level: Ints  # by demand: how many levels its own bandwidth can carry


def all_waiting(demands: Demands, levels: Ints, node_count: int) -> Waiting:
    """Return the rings before any demand is placed."""
    # Lay the rings out one after another, each with its head last.
    node_of_entry = np.append(demands.source, np.arange(node_count))
    order_in_ring = np.append(-demands.bandwidth, ints(node_count, 1))
    entries = np.lexsort((order_in_ring, node_of_entry))
    ring_ends = np.flatnonzero(entries >= len(demands.source))
    ring_starts = np.append(0, ring_ends + 1)[:-1]
    next_place = np.arange(1, len(entries) + 1)
    next_place[ring_ends] = ring_starts

    after = np.empty_like(entries)
    before = np.empty_like(entries)
    after[entries] = entries[next_place]
    before[entries[next_place]] = entries
    return Waiting(after, before, levels.searchsorted(demands.bandwidth, side="right"))


@helper
def take(waiting: Waiting, demand: int) -> None:
    """Take a demand out of its ring."""
    waiting.after[waiting.before[demand]] = waiting.after[demand]
    waiting.before[waiting.after[demand]] = waiting.before[demand]


@helper
def put_back(waiting: Waiting, demand: int) -> None:
    """Undo the latest `take` that is not undone yet."""
    waiting.after[waiting.before[demand]] = demand
    waiting.before[waiting.after[demand]] = demand


@helper
def choose(
    graph: Graph, demands: Demands, islands: Islands, waiting: Waiting, strategy: Strategy, scratch: Scratch
) -> tuple[int, bool]:
    """Return the demand to place next and True, or a demand that has no route left and False.

    Among equally hard demands the largest comes first. The demand is NONE when none waits.
    """
    tree = islands.tree
    order = strategy.demand_order
    demand_count = len(demands.source)
    refresh(islands.forest, tree)
    if order in (FEWEST_LINKS, LOWEST_DENSITY):
        count_links(graph, tree)
    safe_bandwidth = tree.width[tree.narrowest[0]] if strategy.forward_checking else UNLIMITED
    is_by_level = order in (HIGHEST_LEVEL, FEWEST_LEVELS, LARGEST_FIRST)

    best = NONE
    best_rank = (np.inf, 0)
    for source in range(len(tree.order)):
        has_widths = False  # whether ``scratch.label`` has the widest paths from this source
        demand = waiting.after[demand_count + source]
        while demand < demand_count:
            target = demands.target[demand]
            bandwidth = demands.bandwidth[demand]
            level = waiting.level[demand]
            scratch.work[0] += _WORK_A_DEMAND
            # No pair is joined worse than the whole network, and the rest of the ring is smaller still.
            if is_by_level and bandwidth <= safe_bandwidth:
                least_ease = _ease(tree, tree.narrowest[0], order, bandwidth, level)
                if (least_ease, -bandwidth) >= best_rank:
                    break
            merge = common_father(tree, source, target)
            if strategy.forward_checking and tree.width[merge] < bandwidth:
                if graph.undirected:
                    return demand, False
                # With one-way arcs, a route may lead from one island to another.
                if not has_widths:
                    widest_tree(graph.out, islands.residual, 0, source, ALL, scratch)
                    has_widths = True
                if scratch.label[target] < bandwidth:
                    return demand, False
            rank = (_ease(tree, merge, order, bandwidth, level), -bandwidth)
            if rank < best_rank:
                best = demand
                best_rank = rank
            demand = waiting.after[demand]
    scratch.work[0] += _WORK_A_NODE * len(tree.order)
    return best, True


@helper
def _ease(tree: Tree, merge: int, order: int, bandwidth: int, level: int) -> float:
    """Return how easy a demand looks, given the lowest common father of its ends. The least goes first."""
    if order == LARGEST_FIRST:
        return 0.0
    if order == HIGHEST_LEVEL:
        return float(tree.level[merge])
    if order == FEWEST_LEVELS:
        return float(tree.level[merge] - level)
    island = island_at(tree, merge, bandwidth)
    if order == FEWEST_NODES:
        return float(tree.nodes[island])
    if order == FEWEST_LINKS:
        return float(tree.links[island])
    return float(tree.links[island] / tree.nodes[island])
