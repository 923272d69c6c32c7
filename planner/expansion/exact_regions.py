"""The search for cut-sets whose rounded inequalities a relaxation violates.

Regions grow at random along the links with the most spare capacity, since a violated cut-set has little. Each then
takes in or gives up one node at a time, while that raises the violation. All take their steps at once, as arrays.
"""

from typing import NamedTuple

import numpy as np

from planner.engine.problem import Problem
from planner.expansion.cut_sets import cut_sets_around, single_nodes
from planner.models.formulations.rounding import Rounding, Supply
from planner.models.program import Cut
from planner.runtime.compiled import Floats, Ints, Marks


class RegionParameters(NamedTuple):
    """How widely regions are searched."""

    most_nodes: int = 300  # of a network; the search takes memory for each pair of nodes
    cells: int = 8_000  # regions × nodes, of the regions that are grown
    most_regions: int = 200
    steps: int = 6
    most_sizes: int = 8  # of modules; where there are more, the search counts each as the next larger of so many


_PARAMETERS = RegionParameters()
_LEAST_PULL = 0.02  # of a link on a growing region, as a share of the mean capacity that is bought


class CutSetCuts:
    """Finds cut-set inequalities over the variables of `supply`."""

    def __init__(self, problem: Problem, supply: Supply, seed: int) -> None:
        self._problem = problem
        self._supply = supply
        self._random = np.random.default_rng(seed % 2**63)
        self._divisors = supply.divisors()
        self.is_searched = bool(self._divisors) and problem.node_count <= _PARAMETERS.most_nodes
        sizes = np.unique(supply.size)
        self._sizes = np.unique(np.append(sizes[:1], sizes[:: -(len(sizes) // _PARAMETERS.most_sizes + 1)]))

    def violated(self, values: Floats, least_violation: float) -> list[Cut]:
        """Return the inequalities that are found, the most violated first."""
        if not self.is_searched:
            return []
        cuts = [
            cut
            for links, missing in cut_sets_around(self._problem, self.regions(values, least_violation))
            for cut in self._supply.on(links).covering(missing)
            if cut.violation(values) > least_violation
        ]
        return sorted(cuts, key=lambda cut: -cut.violation(values) / float(np.linalg.norm(cut.coefficients)))

    def regions(self, values: Floats, least_violation: float) -> Marks:
        """Return the distinct regions that seem violated where the local search ends."""
        layers = self._layers(values)
        regions = np.concatenate([single_nodes(self._problem), self._grown(layers[1:].sum(axis=0))])
        each = np.arange(len(regions))
        for _ in range(_PARAMETERS.steps):
            inside = regions.astype(np.float64)
            leaving = (1 - inside) @ layers.transpose(0, 2, 1)  # by layer, region and node
            across = (inside * leaving).sum(axis=2, keepdims=True)
            changes = (leaving - inside @ layers) * (1 - 2 * inside)
            violations = self._violations(np.concatenate([across, across + changes], axis=2))
            violations[:, 1:][
                np.isin(regions.sum(axis=1, keepdims=True) + 1 - 2 * inside, (0, len(layers[0])))
            ] = -np.inf
            best = violations.argmax(axis=1)
            regions[each[best > 0], best[best > 0] - 1] ^= True
        if self._problem.graph.undirected:
            regions ^= regions[:, :1]
        return np.unique(regions[violations[each, best] > least_violation], axis=0)

    def _layers(self, values: Floats) -> Floats:
        """Return for each two nodes the capacity that is missing between them, and what is bought in each size."""
        arrays, supply = self._problem.by_bandwidth_alone(), self._supply
        graph, demands, sides = arrays.graph, arrays.demands, arrays.arcs_per_link
        layers = np.zeros((1 + len(self._sizes), arrays.node_count, arrays.node_count))
        np.add.at(layers[0], (demands.source, demands.target), demands.bandwidth)
        np.add.at(layers[0], (graph.tail, graph.head), -graph.capacity)
        for side in range(sides):
            arcs = supply.link * sides + side
            places = (1 + self._sizes.searchsorted(supply.size), graph.tail[arcs], graph.head[arcs])
            np.add.at(layers, places, values[supply.variable] * supply.amount)
        layers *= 1 - np.eye(arrays.node_count)
        return layers + layers.transpose(0, 2, 1) if graph.undirected else layers

    def _violations(self, across: Floats) -> Floats:
        """Return the greatest violation over the divisors, given what crosses cut-sets in each layer."""
        missing: Ints = np.rint(across[0]).astype(np.int64)
        violations = []
        for divisor in self._divisors:
            rounding = Rounding.of(missing, divisor)
            worth = sum(rounding.worth_of_a_unit(size) * own for size, own in zip(self._sizes, across[1:], strict=True))
            violations.append(rounding.parts - worth)
        greatest: Floats = np.max(violations, axis=0)
        return greatest

    def _grown(self, bought: Floats) -> Marks:
        """Return regions of random sizes. Each takes in nodes that much capacity joins to it."""
        random, graph, node_count = self._random, self._problem.graph, len(bought)
        pull = bought.copy()
        pull[graph.tail, graph.head] += _LEAST_PULL * (bought.sum() / len(graph.tail) or 1)
        pull += pull.T
        count = min(_PARAMETERS.most_regions, _PARAMETERS.cells // node_count)
        sizes = random.integers(1, node_count // 2 + 1, count, endpoint=True)
        regions = np.zeros((count, node_count), bool)
        pulls = np.zeros((count, node_count))
        nodes = random.integers(node_count, size=count)
        for size in range(sizes.max()):
            regions[np.arange(count), nodes] |= size < sizes
            pulls += pull[nodes]
            nodes = np.where(regions, -1, pulls * random.random(pulls.shape)).argmax(axis=1)
        return regions ^ (random.random((count, 1)) < 1 / 2)
