from itertools import combinations
from random import Random

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from planner.graph.arrays import to_arrays
from planner.graph.paths import new_scratch
from planner.islands.forest import add_residual
from planner.islands.tree import build_islands, common_father, refresh
from planner.runtime.compiled import kernel
from tests.oracles import LINK_MODELS, build
from tests.shares import quick_only

NO_LEVELS = np.zeros(0, np.int64)


@kernel
def set_residual(graph, islands, arc, residual, scratch):
    add_residual(graph, islands.residual, islands.forest, arc, residual - islands.residual[arc], scratch)
    refresh(islands.forest, islands.tree)


def widths(tree):
    return {pair: tree.width[common_father(tree, *pair)] for pair in combinations(range(len(tree.order)), 2)}


def widths_by_networkx(graph, residual):
    size = len(graph.out.first) - 1
    found = dict.fromkeys(combinations(range(size), 2), -1)
    for least in sorted(set(residual)):
        arcs = nx.DiGraph(list(zip(graph.tail[residual >= least], graph.head[residual >= least], strict=True)))
        for island in (nx.weakly_connected_components if graph.undirected else nx.strongly_connected_components)(arcs):
            found.update(dict.fromkeys(combinations(sorted(island), 2), least))
    return found


@pytest.mark.parametrize("link_model", quick_only("directed", LINK_MODELS))
@settings(max_examples=250)
@given(seed=st.integers(0, 10**9), size=st.integers(2, 10), most=st.sampled_from([2, 6, 1000]))
def test_the_incremental_hierarchy_always_equals_a_rebuilt_one(link_model, seed, size, most):
    random, nodes = Random(seed), "ABCDEFGHIJ"[:size]
    links = [(random.choices(nodes, k=2), random.randint(0, most)) for _ in range(random.randint(1, 3 * size))]
    graph = to_arrays(build(links, [], link_model, nodes)).graph
    islands, scratch = build_islands(graph, graph.capacity, NO_LEVELS), new_scratch(graph)
    assert widths(islands.tree) == widths_by_networkx(graph, islands.residual)
    for _ in range(25):
        set_residual(graph, islands, random.randrange(len(graph.tail)), random.randint(0, most), scratch)
        assert widths(islands.tree) == widths(build_islands(graph, islands.residual, NO_LEVELS).tree)
    assert widths(islands.tree) == widths_by_networkx(graph, islands.residual)


def test_a_change_away_from_the_forest_does_no_work():
    graph = to_arrays(build([("AB", 9), ("BC", 9), ("AC", 5)])).graph
    islands, scratch = build_islands(graph, graph.capacity, NO_LEVELS), new_scratch(graph)
    add_residual(graph, islands.residual, islands.forest, 2, -3, scratch)
    assert (scratch.work[0], islands.forest.changed[0]) == (0, 0)
