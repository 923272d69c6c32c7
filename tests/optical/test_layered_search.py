from random import Random

import networkx as nx
import numpy as np
import pytest

import planner
from planner.graph.arrays import steps_of
from planner.graph.fibres import BARRED, FREE, FibreNetwork
from planner.optical.guide import new_guide
from planner.optical.layered_search import (
    NONE,
    PLACE_ALL,
    EjectionParameters,
    Placement,
    Request,
    cheapest_lightpath,
    new_labels,
)
from planner.problem.optics import Optics
from planner.runtime.compiled import ints
from planner.runtime.randomness import new_random
from tests.oracles import LINK_MODELS

NODES, WAVELENGTHS = 6, 3
EXACT = EjectionParameters(PLACE_ALL, first_weight=0.0, noise=0.0, inflation=1.0)


def least_cost(network, owners, cell_costs, source, target):
    """By NetworkX, on one wavelength at a time."""
    least = np.inf
    for open_arcs, costs in zip(owners != BARRED, cell_costs, strict=True):
        layer = nx.empty_graph(NODES, nx.MultiDiGraph)
        for node, steps in enumerate(steps_of(network.arrays.graph.out)):
            layer.add_weighted_edges_from((node, other, costs[arc]) for other, arc in steps if open_arcs[arc])
        least = min(least, nx.single_source_dijkstra_path_length(layer, source).get(target, np.inf))
    return least


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_a_lightpath_costs_the_least_length_and_eviction_on_any_wavelength(link_model):
    found = 0
    for seed in range(60):
        random = Random(seed)
        instance = planner.generate(nodes=NODES, links=10, demands=1, link_model=link_model, seed=seed)
        network = FibreNetwork(instance, Optics())
        source, target = (int(ends[0]) for ends in network.arrays.demands[:2])
        lengths = np.array([random.randint(1, 3) for _ in network.link], float)
        cells = WAVELENGTHS * len(lengths)
        # Each victim has one hop, and the number of its cell.
        owners = np.array([random.choice([FREE, BARRED, cell, cell]) for cell in range(cells)])
        weights = np.array([random.randint(1, 9) * (owner >= 0) for owner in owners], float)
        placement = Placement(owners, ints(cells, 1), np.zeros((cells, NODES), np.int64), weights)
        labels = new_labels(WAVELENGTHS * NODES, 4 * cells, 0, new_random(seed))

        request = Request(0, source, target, np.inf, NONE)
        end = cheapest_lightpath(network.arrays.graph, new_guide(network, lengths), placement, labels, request, EXACT)

        cell_costs = weights.reshape(WAVELENGTHS, -1) + lengths
        expected = least_cost(network, owners.reshape(WAVELENGTHS, -1), cell_costs, source, target)
        assert (np.inf if end == NONE else labels.cost[end]) == expected, seed
        found += end != NONE
    assert found > 30
