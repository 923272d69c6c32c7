from random import Random

import networkx as nx
import pytest

import planner
from planner.graph.fibres import FibreNetwork
from planner.optical.policies import BiRwa
from planner.optical.spectrum import Request, Spectrum
from planner.problem.optics import Optics


def spectrum_of(nodes, link_model):
    instance = planner.generate(nodes=nodes, demands=0, link_model=link_model)
    return Spectrum(FibreNetwork(instance, Optics(3)), 3)


@pytest.mark.parametrize("link_model", ["undirected", "duplex", "directed"])
@pytest.mark.parametrize("nodes", [9, 40, 41])
def test_reachability_is_that_of_networkx(nodes, link_model):
    spectrum, random = spectrum_of(nodes, link_model), Random(0)
    for _ in range(10):
        free, graph = random.getrandbits(spectrum.free[0].bit_length()), nx.empty_graph(nodes, nx.DiGraph)
        graph.add_edges_from((a, b) for a, steps in enumerate(spectrum.out) for b, arc in steps if free >> arc & 1)
        expected = [sum(1 << other for other in {node, *nx.descendants(graph, node)}) for node in graph]
        assert list(spectrum.reached(free)) == expected


@pytest.mark.parametrize("link_model", ["undirected", "duplex"])
def test_the_lazy_choice_ranks_as_the_best_of_all_choices(link_model):
    spectrum, random, lit = spectrum_of(7, link_model), Random(0), []
    policy = BiRwa(spectrum, alternates=1000, seed=0)
    for _ in range(300):
        ends = random.sample(range(7), 2)
        ranks = {lightpath: rank for rank, lightpath in policy.ranked_choices(Request(*ends))}
        best = policy.best(*ends)
        assert ranks.get(best) == min(ranks.values(), default=None)
        if best:
            spectrum.take(best)
            lit.append(best)
        if len(lit) > 12:
            spectrum.release(lit.pop(random.randrange(len(lit))))
    assert len(lit) == 12
