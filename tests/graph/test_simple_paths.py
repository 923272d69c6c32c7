import math
from fractions import Fraction
from itertools import product
from random import Random

import networkx as nx
import pytest

from planner.graph.simple_paths import Limit, OutOfSteps, StepBudget, distances_from, shortest_path, simple_paths

NODES, ARCS = 7, 24
SOURCE, TARGET = 0, 1


def random_graph(seed):
    """Return steps forward and backward, lengths, and every simple path with its nodes, as NetworkX lists them."""
    random = Random(seed)
    kind = (int, float, lambda length: Fraction(length, 3))[seed % 3]
    lengths = [math.inf if random.random() < 0.15 else kind(random.randrange(4)) for _ in range(ARCS)]
    out, into = [[] for _ in range(NODES)], [[] for _ in range(NODES)]
    graph = nx.empty_graph(NODES, nx.MultiDiGraph)
    for arc, length in enumerate(lengths):
        tail, head = random.sample(range(NODES), 2)
        out[tail].append((head, arc))
        into[head].append((tail, arc))
        if length != math.inf:
            graph.add_edge(tail, head, arc)
    paths = {
        tuple(arc for *_, arc in edges): [SOURCE, *(head for _, head, _ in edges)]
        for edges in nx.all_simple_edge_paths(graph, SOURCE, TARGET)
    }
    return out, into, lengths, paths


def total(amounts, path):
    return sum(amounts[arc] for arc in path)


def test_dijkstra_finds_the_least_length_and_then_the_fewest_hops():
    for seed in range(90):
        out, into, lengths, paths = random_graph(seed)
        best = min(((total(lengths, path), len(path)) for path in paths), default=(math.inf, None))
        assert distances_from(out, SOURCE, lengths)[TARGET] == best[0] == distances_from(into, TARGET, lengths)[SOURCE]
        path = shortest_path(out, SOURCE, TARGET, lengths)
        if paths:
            assert path in paths
            assert (total(lengths, path), len(path)) == best
        else:
            assert path is None


@pytest.mark.parametrize("via", [(), (2,), (3, 2), (SOURCE, 4, TARGET)])
def test_simple_paths_are_those_of_networkx_within_the_limits_and_in_order(via):
    found_any = 0
    for seed, limit_count in product(range(60), range(3)):
        out, into, lengths, paths = random_graph(seed)
        delays = Random(seed).choices(range(5), k=ARCS)
        kinds = [(delays, 7), ([1] * ARCS, 4)][:limit_count]
        limits = [Limit(amounts, distances_from(into, TARGET, amounts), most) for amounts, most in kinds]
        expected = sorted(
            (total(lengths, path), path)
            for path, nodes in paths.items()
            if all(total(amounts, path) <= most for amounts, most in kinds)
            and tuple(node for node in nodes if node in via) == via
        )
        request = out, SOURCE, TARGET, lengths, distances_from(into, TARGET, lengths)
        found = list(simple_paths(*request, limits=limits, via=via))
        assert sorted(found) == expected
        assert [length for length, _ in found] == [length for length, _ in expected]
        pruned = list(simple_paths(*request, limits=limits, via=via, drop_dominated=True))
        assert set(pruned) <= set(expected)
        if expected and not via:
            assert pruned[0][0] == expected[0][0]
        found_any += bool(found)
    assert found_any > 20


def test_ties_by_arcs_do_not_depend_on_the_order_of_the_steps():
    differing = 0
    for seed in range(60):
        out, into, _, _ = random_graph(seed)
        request = SOURCE, TARGET, [1] * ARCS, distances_from(into, TARGET, [1] * ARCS)
        backward = [steps[::-1] for steps in out]
        found = list(simple_paths(out, *request, ties_by_arcs=True))
        assert found == list(simple_paths(backward, *request, ties_by_arcs=True))
        assert sorted(found) == sorted(simple_paths(out, *request))
        assert found[:1] == sorted(found)[:1]
        differing += list(simple_paths(out, *request)) != list(simple_paths(backward, *request))
    assert differing > 20


def test_a_path_from_a_node_to_itself_is_empty():
    assert shortest_path([[]], 0, 0, []) == ()
    assert list(simple_paths([[]], 0, 0, [], [0])) == [(0, ())]


def test_searches_share_a_budget_and_say_when_it_is_used_up():
    request = [[(1, 0)], [(2, 1)], []], 0, 2, [1, 1], [2, 1, 0]
    budget = StepBudget(3)
    assert list(simple_paths(*request, budget=budget)) == [(2, (0, 1))]
    with pytest.raises(OutOfSteps):
        list(simple_paths(*request, budget=budget))
