"""Each target's shortest-path graph: the interfaces over which routers forward its traffic."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from planner.forwarding.network import MOST_EXACT, Routers
from planner.graph.arrays import steps_of
from planner.graph.paths import ALL, Scratch, scratch_over, shortest_tree
from planner.graph.simple_paths import distances_from
from planner.problem.numbers import Number, decimal_places
from planner.runtime.compiled import Floats, Ints, Marks, kernel


class NextHops(NamedTuple):
    """A row for each target. With several topologies, the rows of one follow those of the other."""

    distance: Floats  # by row and node: it falls along every next hop, and is infinite where there is no path
    is_next: Marks  # by row and interface

    def of_topology(self, topology: int) -> "NextHops":
        """Return a view of one topology's rows."""
        node_count = self.distance.shape[1]
        rows = slice(topology * node_count, (topology + 1) * node_count)
        return NextHops(self.distance[rows], self.is_next[rows])


def new_next_hops(routers: Routers, topologies: int = 1) -> NextHops:
    """Return rows that are yet to be filled."""
    node_count = len(routers.out.first) - 1
    rows = topologies * node_count
    return NextHops(np.zeros((rows, node_count)), np.zeros((rows, len(routers.tail)), bool))


class ShortestPaths:
    """Fills rows of next hops under some metrics. Two paths tie only if their exact lengths do."""

    def __init__(self, routers: Routers, metrics: Sequence[Number]) -> None:
        self._routers = routers
        scale = 10 ** max(map(decimal_places, metrics), default=0)
        self._metrics = [int(Fraction(metric) * scale) for metric in metrics]
        self._fit_floats = sum(self._metrics) <= MOST_EXACT
        self._lengths = np.array(self._metrics, np.float64)
        self._scratch = scratch_over(routers.out)

    def fill(self, hops: NextHops, targets: Ints, is_up: Marks) -> None:
        """Work out the rows of `targets`, over the interfaces that are up."""
        if self._fit_floats:
            fill_rows(self._routers, np.where(is_up, self._lengths, np.inf), targets, hops, self._scratch)
        else:
            self._fill_exactly(hops, targets, is_up)

    def _fill_exactly(self, hops: NextHops, targets: Ints, is_up: Marks) -> None:
        """Do so in Python's integers, for metrics of many digits. A distance is then stored as its rank."""
        steps = steps_of(self._routers.into)
        lengths = [metric if up else math.inf for metric, up in zip(self._metrics, is_up.tolist(), strict=True)]
        interfaces = list(zip(self._routers.tail.tolist(), self._routers.head.tolist(), lengths, strict=True))
        for target in targets.tolist():
            distance = distances_from(steps, target, lengths)
            rank = {value: at for at, value in enumerate(sorted(distance))} | {math.inf: math.inf}
            hops.distance[target] = [rank[value] for value in distance]
            hops.is_next[target] = [distance[tail] == distance[head] + own < math.inf for tail, head, own in interfaces]


@kernel
def fill_rows(routers: Routers, length: Floats, targets: Ints, hops: NextHops, scratch: Scratch) -> None:
    """Work out the rows of `targets` under lengths that are whole numbers. An infinite one is down."""
    distance = scratch.label
    for target in targets:
        shortest_tree(routers.into, length, target, ALL, scratch)
        for node in range(len(distance)):
            hops.distance[target, node] = distance[node]
        for interface in range(len(length)):
            over_it = distance[routers.head[interface]] + length[interface]
            hops.is_next[target, interface] = over_it == distance[routers.tail[interface]] and over_it < np.inf
