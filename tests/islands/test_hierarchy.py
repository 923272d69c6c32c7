from decimal import Decimal

import networkx as nx
import pytest

import planner
from tests.oracles import LINK_MODELS, build, room_graph, small_instance, with_room
from tests.shares import quick_only


def members(hierarchy):
    """All nodes of each island in the tree."""
    nodes = [set(island.nodes) for island in hierarchy.tree]
    for at, island in reversed(list(enumerate(hierarchy.tree))):
        if island.parent is not None:
            nodes[island.parent] |= nodes[at]
    return nodes


@pytest.mark.parametrize("link_model", quick_only("duplex", LINK_MODELS))
def test_islands_tree_and_critical_links_equal_their_definitions(link_model):
    for seed in range(150):
        instance = small_instance(seed, link_model)
        plan = planner.solve(instance, method="greedy")
        hierarchy, graph = planner.find_islands(instance, plan, levels=[1, 3, 4, 8]), room_graph(instance, plan.routes)
        highest = {}
        for level in (0, *hierarchy.levels):
            islands = set(map(frozenset, nx.strongly_connected_components(with_room(graph, level))))
            assert set(map(frozenset, hierarchy.islands(level))) == islands
            highest |= {island: level for island in islands if len(island) > 1}
        in_tree = list(zip(map(frozenset, members(hierarchy)), hierarchy.tree, strict=True))
        assert {nodes: island.level for nodes, island in in_tree if len(nodes) > 1} == highest
        assert all(len(nodes) == island.size for nodes, island in in_tree)
        for link in instance.links:
            holders = [(nodes, island) for nodes, island in in_tree if {link.source, link.target} <= nodes]
            listed = [island for _, island in in_tree if link.id in {one.link for one in island.critical_links}]
            assert listed == [island for _, island in holders[-1:] if island.level < 8]


def test_the_island_graph_clusters_links_and_keeps_their_widest_room():
    hierarchy = planner.find_islands(build([("AB", 64), ("BC", 16), ("AD", 20), ("CD", 70), ("AB", 3)]))
    graph = hierarchy.island_graph(64)
    assert dict(graph.nodes(data="nodes")) == {0: ("A", "B"), 1: ("C", "D")}
    assert list(graph.edges(data=True)) == [(0, 1, {"links": ("L1", "L2"), "room": 20})]


def test_a_one_way_ring_is_one_island():
    assert planner.find_islands(build([("AB", 5), ("BC", 5), ("CA", 5)], [], "directed")).islands(5) == [
        ("A", "B", "C")
    ]


def test_no_digit_is_lost():
    wider = Decimal("1." + "0" * 40 + "1")
    assert planner.find_islands(build([("AB", 1), ("BC", wider)])).islands(wider) == [("A",), ("B", "C")]


def test_a_false_plan_is_refused():
    with pytest.raises(planner.InputError, match="not true of this instance"):
        planner.find_islands(build([("AB", 1)], [("AB", 1)]), planner.Plan(status="feasible"))
