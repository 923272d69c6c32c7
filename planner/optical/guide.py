"""The arc lengths that steer the ejection search, and the distances under them.

Lengths follow the split LP's prices, so that scarce fibres are not spent on detours. That is best on regular networks.
On others, continuity crowds fibres that the LP sees as free, and lengths do better to follow the fibres' use.
"""

from typing import NamedTuple

import numpy as np

from planner.graph.fibres import FREE, FibreNetwork
from planner.graph.paths import new_scratch, shortest_from
from planner.runtime.compiled import SLICE, Floats, Ints, ints

_PRICED_SHARE = 0.5  # of a length; the rest is the same on all arcs


class CrowdingParameters(NamedTuple):
    """How the lengths of an `AdaptiveGuide` follow the fibres' use."""

    share: float = 0.75  # of a length; the rest is the length that it started from
    steepness: float = 12.0  # a fibre's crowding falls by e to this power from full to empty
    smoothing: float = 0.1  # the weight of the latest crowding against the earlier ones
    least_period: int = 8  # slices between two updates
    work_a_distance: int = 20  # an update waits for so much more work for each distance that it must find again


_CROWDING = CrowdingParameters()


class Guide(NamedTuple):
    """What A* reads: the arcs' lengths, the limits on routes, and the least that is left of each to a target."""

    length: Floats  # by arc
    converter: Ints  # by node: 1 if it can change a wavelength
    spend: Floats  # by arc and kind of limit
    limits: Floats  # by lightpath and kind
    row: Ints  # by node: its row in the next two, if it is a target
    length_to_go: Floats  # by target and node
    spend_to_go: Floats  # by target, node and kind


def new_guide(network: FibreNetwork, length: Floats) -> Guide:
    """Return the guide for these arc lengths."""
    graph = network.arrays.graph
    node_count = network.arrays.node_count
    targets = np.unique(network.arrays.demands.target)
    row = ints(node_count)
    row[targets] = np.arange(len(targets))
    scratch = new_scratch(graph)

    def fill(to_go: Floats, lengths: Floats) -> None:
        for target in targets.tolist():
            shortest_from(graph.into, lengths, target, scratch)
            to_go[row[target]] = scratch.label

    length_to_go = np.zeros((len(targets), node_count))
    fill(length_to_go, length)
    spend_to_go = np.zeros((len(targets), node_count, network.spend.shape[1]))
    for kind, spend in enumerate(network.spend.T):
        fill(spend_to_go[:, :, kind], spend.copy())
    return Guide(length, network.converter, network.spend, network.limits, row, length_to_go, spend_to_go)


def priced_lengths(prices: Floats) -> Floats:
    """Return arc lengths that follow the prices in part, and have a mean of one."""
    relative = prices / prices.mean() if prices.any() else np.ones(len(prices))
    lengths: Floats = (1 - _PRICED_SHARE) + _PRICED_SHARE * relative
    return lengths


class AdaptiveGuide:
    """A guide whose lengths drift from those of `start` toward the fibres that are nearly full."""

    def __init__(self, network: FibreNetwork, start: Guide) -> None:
        self._network = network
        self._start_length = start.length
        self._guide = start
        self._crowding = np.ones(len(start.length))
        self._slices = 0
        distances = start.length_to_go.size + start.spend_to_go.size
        self._period = _CROWDING.least_period + _CROWDING.work_a_distance * distances // SLICE

    def for_next_slice(self, owners: Ints) -> Guide:
        """Return the guide for one more slice, given the owners by wavelength and arc."""
        self._slices += 1
        if self._slices % self._period == 0:
            crowding = np.exp(-_CROWDING.steepness * (owners == FREE).mean(axis=0))
            self._crowding += _CROWDING.smoothing * (crowding / crowding.mean() - self._crowding)
            length = (1 - _CROWDING.share) * self._start_length + _CROWDING.share * self._crowding
            self._guide = new_guide(self._network, length)
        return self._guide
