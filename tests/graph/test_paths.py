import networkx as nx
import numpy as np
import pytest

from planner.graph.arrays import to_arrays
from planner.graph.paths import new_scratch, shortest_from, widest_from
from planner.graph.routes import from_resources, repacked
from tests.oracles import LINK_MODELS, arc_graph, build, room_graph, small_instance, with_room


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_trees_equal_networkx(link_model):
    for seed in range(100):
        instance = small_instance(seed, link_model)
        graph, names = to_arrays(instance).graph, [node.id for node in instance.nodes]
        scratch, rooms = new_scratch(graph), room_graph(instance, [])
        shortest_from(graph.out, graph.capacity.astype(float), 0, scratch)
        distance = nx.shortest_path_length(arc_graph(instance), "A", weight="capacity")
        assert scratch.label.tolist() == [distance.get(name, np.inf) for name in names]
        widest_from(graph.into, graph.capacity, 0, scratch)
        widths = [max([-1] + [w for w in range(13) if nx.has_path(with_room(rooms, w), n, "A")]) for n in names[1:]]
        assert scratch.label[1:].tolist() == widths


def test_rounding_goes_the_safe_way_unless_it_is_generous():
    instance = build([("AB", "0." + "3" * 30)], [("AB", "0." + "3" * 30)])
    safe, generous = to_arrays(instance), to_arrays(instance, generous=True)
    assert safe.rounded
    assert safe.demands.bandwidth[0] == safe.graph.capacity[0] + 1 == generous.graph.capacity[0]
    assert generous.demands.bandwidth[0] == safe.graph.capacity[0]
    assert not to_arrays(build([("AB", 10**40)], [("AB", "0.001")])).rounded


def test_repacking_keeps_routes_and_loads():
    arrays = to_arrays(build([("AB", 9), ("BC", 9)], [("AC", 2), ("AB", 3), ("CB", 4)]))
    routes = repacked(arrays, from_resources(arrays, np.array([2, -1, 1]), np.array([0, 1, 1])))
    assert (routes.size.tolist(), routes.pool[:3].tolist(), routes.residual.tolist()) == ([2, -1, 1], [0, 1, 1], [7, 3])
