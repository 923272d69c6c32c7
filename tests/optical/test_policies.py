from random import Random

import networkx as nx
import pytest

import planner
from planner.graph.fibres import Plant
from planner.optical.policies import Spectrum
from planner.problem.optics import Optics


def spectrum_of(nodes, link_model, alternates=3):
    instance = planner.generate(nodes=nodes, demands=0, link_model=link_model)
    return Spectrum(Plant(instance, Optics(3)), 3, "bi-rwa", alternates, 0)


@pytest.mark.parametrize("link_model", ["undirected", "duplex", "directed"])
@pytest.mark.parametrize("nodes", [9, 40, 41])
def test_reachability_is_that_of_networkx(nodes, link_model):
    spectrum, random = spectrum_of(nodes, link_model), Random(0)
    for _ in range(10):
        free, graph = random.getrandbits(spectrum.free[0].bit_length()), nx.empty_graph(nodes, nx.DiGraph)
        graph.add_edges_from((a, b) for a, steps in enumerate(spectrum._out) for b, way in steps if free >> way & 1)
        expected = [sum(1 << other for other in {node, *nx.descendants(graph, node)}) for node in graph]
        assert list(spectrum.reached(free)) == expected


@pytest.mark.parametrize("link_model", ["undirected", "duplex"])
def test_the_lazy_choice_ranks_as_the_best_of_all_choices(link_model):
    spectrum, random, lit = spectrum_of(7, link_model, alternates=1000), Random(0), []
    for _ in range(300):
        ends = random.sample(range(7), 2)
        ranks, best = {rated[-1]: rated[:3] for rated in spectrum._rated(*ends, ())}, spectrum.best(*ends)
        assert ranks.get(best) == min(ranks.values(), default=None)
        if best:
            spectrum.take(best)
            lit.append(best)
        if len(lit) > 12:
            spectrum.take(lit.pop(random.randrange(len(lit))), -1)
    assert len(lit) == 12
