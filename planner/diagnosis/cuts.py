"""Cuts: sets of nodes whose border holds less than must cross it."""

import numpy as np

from planner.graph.arrays import Arrays
from planner.graph.compiled import Ints
from planner.problem.borders import border, crossing
from planner.problem.instance import Instance
from planner.problem.numbers import exactly
from planner.problem.plan import Cut


def cut_certificate(instance: Instance, inside: Ints) -> Cut:
    """The cut around the nodes marked in `inside`, in the instance's exact numbers."""
    shared = instance.link_model == "undirected"
    # Undirected, both sides have the same border, and the smaller is easier to read.
    wanted = not (shared and 2 * np.count_nonzero(inside) > len(inside))
    nodes = [node.id for node, mark in zip(instance.nodes, inside.tolist(), strict=True) if bool(mark) == wanted]
    region = set(nodes)
    with exactly():
        need = sum(demand.bandwidth or 0 for demand in crossing(instance, region))
        return Cut(tuple(nodes), need, sum(link.capacity or 0 for link in border(instance, region)))


class CutSweeper:
    """Rates all the cuts that an order of the nodes gives, in one pass over the pairs and the channels."""

    def __init__(self, arrays: Arrays) -> None:
        graph, demands, size = arrays.graph, arrays.demands, arrays.node_count
        start, end = np.append(demands.source, graph.tail), np.append(demands.target, graph.head)
        pairs, pair = np.unique(start * size + end, return_inverse=True)
        self._start, self._end, self._undirected = pairs // size, pairs % size, graph.undirected
        self._excess = np.bincount(pair, np.append(demands.bandwidth, -graph.capacity))
        self._size, self.cost = size, len(pairs) + size

    def worst(self, order: Ints, *, inward: bool = False) -> tuple[float, Ints]:
        """Of the sets that begin `order`, the one whose outward (or inward) border is shortest of capacity.

        Returns the shortfall, and a mark for each node on the side that the traffic leaves.
        """
        rank = np.full(self._size, len(order))
        rank[order] = np.arange(len(order))
        near, far = (rank[self._end], rank[self._start]) if inward else (rank[self._start], rank[self._end])
        first, last = np.minimum(near, far) if self._undirected else near, np.maximum(near, far)
        steps = np.bincount(first, self._excess, len(order) + 1) - np.bincount(last, self._excess, len(order) + 1)
        shortfalls = steps.cumsum()[:-1]
        end = shortfalls.argmax()
        return float(shortfalls[end]), ((rank <= end) != inward).astype(np.int64)
