"""The arc lengths that steer the ejection search, and the distances under them.

Lengths follow the split LP's prices, so that scarce fibres are not spent on detours. That is best on regular networks.
On others, continuity crowds fibres that the LP sees as free, and lengths do better to follow the fibres' use.
"""

from typing import NamedTuple

import numpy as np

from planner.graph.arrays import each_group
from planner.graph.fibres import FREE, Plant
from planner.graph.paths import new_scratch, shortest_from
from planner.runtime.compiled import SLICE, Floats, Ints, ints

_STEEPNESS = 12.0  # a fibre's length falls by e to this power from full to empty


class Map(NamedTuple):
    """What searches on one plant share."""

    length: Floats
    converter: Ints
    spend: Floats
    limits: Floats
    row: Ints  # by node: its row in the next two, if it is a target
    estimate: Floats  # by target and node
    to_spend: Floats  # the same, for each kind of limit


def new_map(plant: Plant, length: Floats) -> Map:
    graph, size, scratch = plant.arrays.graph, plant.arrays.node_count, new_scratch(plant.arrays.graph)
    targets, row = [target for target, _ in each_group(plant.arrays.demands.target, size)], ints(size)
    row[targets] = np.arange(len(targets))
    tables = np.zeros((len(targets), size, 1 + plant.spend.shape[1]))
    for kind, lengths in enumerate([length, *plant.spend.T.copy()]):
        for at, target in enumerate(targets):
            shortest_from(graph.into, lengths, target, scratch)
            tables[at, :, kind] = scratch.label
    return Map(length, plant.converter, plant.spend, plant.limits, row, tables[:, :, 0].copy(), tables[:, :, 1:].copy())


def priced_lengths(prices: Floats) -> Floats:
    """Lengths with a mean of one, half of which is by price."""
    lengths: Floats = 0.5 + 0.5 * (prices / prices.mean() if prices.any() else np.ones(len(prices)))
    return lengths


class Crowding:
    """A map whose lengths drift from those of `start` toward the fibres that are nearly full."""

    def __init__(self, plant: Plant, start: Map) -> None:
        self._plant, self._base, self._crowded = plant, start.length, np.ones(len(start.length))
        self.map, self._slices = start, 0
        self._period = 8 + 20 * (start.estimate.size + start.to_spend.size) // SLICE

    def follow(self, owner: Ints) -> None:
        """Call after each slice, with the owners by wavelength and arc."""
        self._slices += 1
        if self._slices % self._period == 0:
            crowded = np.exp(-_STEEPNESS * (owner == FREE).mean(axis=0))
            self._crowded += 0.1 * (crowded / crowded.mean() - self._crowded)
            self.map = new_map(self._plant, 0.25 * self._base + 0.75 * self._crowded)
