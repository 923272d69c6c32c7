"""What a set of prices proves.

Give each arc a price, and let each demand pay for its cheapest path with capacities ignored. What the demands
pay, less what the capacities are worth, is a lower bound on the loss, whatever the prices (Lagrangian relaxation).
At the best prices it equals the split LP. Every sum here is rounded toward the safe side.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planner.algorithms.certificates.cuts import crosses
from planner.engine.goal import Goal
from planner.graph.arrays import Demands, Graph, group_by
from planner.graph.paths import ALL, Scratch, across, new_scratch, shortest_tree
from planner.problem.plan import Cut
from planner.runtime.compiled import SLICE, Floats, Ints, ints, kernel

_MARGIN = 1e-10


class Trees(NamedTuple):
    """Some demands by source, and what they do under one set of lengths."""

    first: Ints
    member: Ints
    limit: Floats  # by demand: the longest distance at which it is still routed
    distance: Floats  # by demand
    load: Floats  # by arc
    carried: Floats  # by node: workspace
    cursor: Ints  # one number: the next source


class Relaxation:
    """Routes demands on shortest paths. `bound` is the best that any prices have proven, and `prices` those."""

    def __init__(self, goal: Goal) -> None:
        arrays = goal.arrays
        self._goal, self.scratch = goal, new_scratch(arrays.graph)
        self._bandwidth = arrays.demands.bandwidth.astype(np.float64)
        self._base = np.where(goal.widest > 0, goal.cost if goal.name == "min-cost" else 0.0, np.inf)
        count, arcs, none = len(self._bandwidth), len(self._base), ints(0)
        limit, carried = np.full(count, np.inf), np.zeros(arrays.node_count)
        self.everyone = Trees(none, none, limit, np.zeros(count), np.zeros(arcs), carried, ints(1))
        self.everyone = self.trees_of(goal.members[self._bandwidth[goal.members] > 0])
        self.bound, self.prices = 0.0, np.zeros(arcs)

    def trees_of(self, demands: Ints) -> Trees:
        """The trees of `demands`. All trees share their workspace and results."""
        first, order = group_by(self._goal.arrays.demands.source[demands], self._goal.arrays.node_count)
        return self.everyone._replace(first=first, member=demands[order])

    def route(self, trees: Trees, prices: Floats) -> Iterator[None]:
        """Fill in the distances and the load of `trees`, yielding after each slice."""
        arrays, lengths = self._goal.arrays, self._base + prices
        trees.cursor[0], trees.load[:] = 0, 0.0
        while not _load_trees(arrays.graph, arrays.demands, lengths, trees, self.scratch):
            yield

    def evaluate(self, prices: Floats) -> Iterator[None]:
        """Work out the bound at `prices`, and keep it if it is the best."""
        goal = self._goal
        yield from self.route(self.everyone, prices)
        paid = self._bandwidth * self.everyone.distance * (1 - _MARGIN)
        held = float(prices @ goal.usable) * (1 + _MARGIN)
        if goal.name == "min-utilization":
            value = float(paid.sum()) / held if held else 0.0
        else:
            value = (self._admit(paid) if goal.name == "max-admitted" else float(paid.sum())) - held
        if self.bound < value < np.inf:
            self.bound, self.prices = value, prices.copy()

    def _admit(self, paid: Floats) -> float:
        """The least that the demands pay when each may be left out instead. Also sets their limits."""
        goal, limit = self._goal, self.everyone.limit
        stranded = np.ones(len(paid), bool)
        stranded[goal.members] = False
        paid[stranded] = np.inf
        worth, allowance = goal.weight.astype(np.float64), 0.0
        for weight, most in goal.kept:
            # A higher priority leaves out its dearest demands, as far as it may. The next one sets its rate.
            own = np.flatnonzero(weight)
            rates = paid[own] / weight[own]
            order = (-rates).argsort()
            beyond = order[(weight[own][order].cumsum() > most) & np.isfinite(rates[order])]
            rate = float(rates[beyond[0]]) if len(beyond) else 0.0
            worth[own] = rate * weight[own]
            allowance += rate * most
        limit[:] = worth / np.maximum(self._bandwidth, 1)
        for weight, most in goal.kept:
            limit[weight > 0] = limit[weight > 0] * 1.02 if most else np.inf
        return float(np.minimum(paid, worth).sum()) * (1 - _MARGIN) - allowance * (1 + _MARGIN)


def cut_bound(goal: Goal, cut: Cut) -> float:
    """The bound at a price of one on the border of `cut`, which the ascent can miss where other cuts are full."""
    arrays, relaxation, nodes = goal.arrays, Relaxation(goal), set(cut.nodes)
    inside = np.array([node.id in nodes for node in arrays.instance.nodes])
    for _ in relaxation.evaluate(crosses(arrays, inside, arrays.graph.tail, arrays.graph.head).astype(np.float64)):
        pass
    return relaxation.bound


@kernel
def _load_trees(graph: Graph, demands: Demands, length: Floats, trees: Trees, scratch: Scratch) -> bool:
    """Route the demands of one source after another, for one slice. True after the last."""
    until, carried = scratch.work[0] + SLICE, trees.carried
    while trees.cursor[0] < len(carried) and scratch.work[0] < until:
        source = trees.cursor[0]
        trees.cursor[0] += 1
        if trees.first[source] == trees.first[source + 1]:
            continue
        reached = shortest_tree(graph.out, length, source, ALL, scratch)
        for at in range(trees.first[source], trees.first[source + 1]):
            demand = trees.member[at]
            distance = trees.distance[demand] = scratch.label[demands.target[demand]]
            if distance <= trees.limit[demand] and distance < np.inf:
                carried[demands.target[demand]] += demands.bandwidth[demand]
        for rank in range(reached - 1, 0, -1):
            node = scratch.order[rank]
            trees.load[scratch.via[node]] += carried[node]
            carried[across(graph, scratch.via[node], node)] += carried[node]
            carried[node] = 0.0
        carried[source] = 0.0
        scratch.work[0] += reached + trees.first[source + 1] - trees.first[source]
    return bool(trees.cursor[0] == len(carried))
