"""What an operator can set: segment lists and metrics."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from planner.forwarding.ecmp import NO_SEGMENT
from planner.forwarding.network import IgpNetwork
from planner.problem.igp import Igp
from planner.runtime.compiled import Ints, Marks


class Routing(NamedTuple):
    """The segment lists, by period and demand, and the metrics that change, by the position of their link."""

    lists: Ints
    metrics: Mapping[int, int]

    def is_steered(self, network: IgpNetwork) -> Marks:
        """Return, by period and demand, whether the list is more than the demand's target."""
        is_steered: Marks = self.lists[:, :, 0] != network.traffic.target
        return is_steered


def longest_list(network: IgpNetwork, terms: Igp) -> int:
    """Return the most segments that a list has. None gains by passing a node twice."""
    return max(min(terms.max_segments or 1, network.node_count - 1), 1)


def as_today(network: IgpNetwork, most_segments: int = 1) -> Routing:
    """Return the routing in which nothing is steered and no metric changes. Its lists have room for `most_segments`."""
    lists = np.full((network.period_count, len(network.demands), most_segments), NO_SEGMENT, np.int64)
    lists[:, :, 0] = network.traffic.target
    return Routing(lists, {})
