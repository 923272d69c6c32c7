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
from planner.islands.tree import Islands, Tree, common_father, count_links, island_at, refresh
from planner.runtime.compiled import Ints, helper


class Waiting(NamedTuple):
    """For each node, a ring of the unplaced demands from it, largest first. Its head is D + the node."""

    after: Ints
    before: Ints
    level: Ints  # by demand: how many levels its own bandwidth can carry


def all_waiting(demands: Demands, levels: Ints, node_count: int) -> Waiting:
    """The rings before any demand is placed."""
    owner = np.append(demands.source, np.arange(node_count))
    ring = np.lexsort((np.append(-demands.bandwidth, np.ones(node_count, np.int64)), owner))
    heads = np.flatnonzero(ring >= len(demands.source))
    following = np.arange(1, len(ring) + 1)
    following[heads] = np.append(0, heads + 1)[:-1]
    after, before = np.empty_like(ring), np.empty_like(ring)
    after[ring], before[ring[following]] = ring[following], ring
    return Waiting(after, before, levels.searchsorted(demands.bandwidth, side="right"))


@helper
def take(waiting: Waiting, demand: int) -> None:
    """Take a demand out of its ring."""
    waiting.after[waiting.before[demand]] = waiting.after[demand]
    waiting.before[waiting.after[demand]] = waiting.before[demand]


@helper
def put_back(waiting: Waiting, demand: int) -> None:
    """Undo the latest `take` that is not undone yet."""
    waiting.after[waiting.before[demand]] = waiting.before[waiting.after[demand]] = demand


@helper
def choose(
    graph: Graph, demands: Demands, islands: Islands, waiting: Waiting, strategy: Strategy, scratch: Scratch
) -> tuple[int, bool]:
    """The demand to place next and True, or a demand that has no route left and False.

    Among equally hard demands the largest comes first. The demand is NONE when none waits.
    """
    tree, order, count = islands.tree, strategy.demand_order, len(demands.source)
    refresh(islands.forest, tree)
    if order in (FEWEST_LINKS, LOWEST_DENSITY):
        count_links(graph, tree)
    safe = tree.width[tree.narrowest[0]] if strategy.forward_checking else 1 << 62
    by_level = order in (HIGHEST_LEVEL, FEWEST_LEVELS, LARGEST_FIRST)
    best, best_rank = NONE, (np.inf, 0)
    for source in range(len(tree.order)):
        demand, searched = waiting.after[count + source], False
        while demand < count:
            bandwidth, level = demands.bandwidth[demand], waiting.level[demand]
            scratch.work[0] += 2
            # No pair is joined worse than the whole network, and the rest of the ring is smaller still.
            if by_level and bandwidth <= safe:
                easiest = _ease(tree, tree.narrowest[0], order, bandwidth, level)
                if (easiest, -bandwidth) >= best_rank:
                    break
            merge = common_father(tree, source, demands.target[demand])
            if strategy.forward_checking and tree.width[merge] < bandwidth:
                # With one-way arcs, a route may lead from one island to another.
                if not graph.undirected and not searched:
                    widest_tree(graph.out, islands.room, 0, source, ALL, scratch)
                    searched = True
                if graph.undirected or scratch.label[demands.target[demand]] < bandwidth:
                    return demand, False
            rank = (_ease(tree, merge, order, bandwidth, level), -bandwidth)
            if rank < best_rank:
                best, best_rank = demand, rank
            demand = waiting.after[demand]
    scratch.work[0] += 4 * len(tree.order)
    return best, True


@helper
def _ease(tree: Tree, merge: int, order: int, bandwidth: int, level: int) -> float:
    """How easy a demand looks, given the lowest common father of its ends. The least goes first."""
    if order == LARGEST_FIRST:
        return 0.0
    if order == HIGHEST_LEVEL:
        return float(tree.level[merge])
    if order == FEWEST_LEVELS:
        return float(tree.level[merge] - level)
    island = island_at(tree, merge, bandwidth)
    if order == FEWEST_NODES:
        return float(tree.nodes[island])
    return float(tree.links[island] / (1 if order == FEWEST_LINKS else tree.nodes[island]))
