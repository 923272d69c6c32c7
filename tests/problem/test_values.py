import pickle
from decimal import Decimal

import networkx as nx
import numpy as np
import pytest

import planner
from planner import Demand, InputError, Instance, Link, Network, Node
from planner.problem.units import rate_exponent
from tests.oracles import LINK_MODELS, build, count_solutions


@pytest.mark.parametrize(
    ("given", "expected"),
    [(0.1, Decimal("0.1")), (2.0, 2), ("1e3", 1000), (np.int64(7), 7), (np.float32(0.5), Decimal("0.5")), ("-0", 0)],
)
def test_numbers_become_exact(given, expected):
    bandwidth = Demand("d", "A", "B", given).bandwidth
    assert (bandwidth, type(bandwidth)) == (expected, type(expected))


@pytest.mark.parametrize(
    "bad", [-1, "ten", float("nan"), float("inf"), True, [1], "1_0", "1e999999", 10**200, "1e-200"]
)
def test_bad_numbers_are_refused(bad):
    with pytest.raises(InputError, match="capacity"):
        Link("l", "A", "B", bad)


def test_faults_are_reported_together():
    with pytest.raises(InputError) as error:
        Network([Node("Bern"), Node("Bern")], [Link("l", "Bern", "Berne", 1)])
    assert "'Bern' is used twice" in str(error.value)
    assert "unknown node 'Berne'. Did you mean 'Bern'?" in str(error.value)


def test_limits_are_named():
    with pytest.raises(InputError, match="limit of 10,000"):
        Network([Node(str(at)) for at in range(10_001)], [])


def test_values_are_frozen_and_can_be_pickled():
    instance = planner.read("example:bottleneck")
    plan = planner.solve(instance)
    assert pickle.loads(pickle.dumps((instance, plan))) == (instance, plan)
    with pytest.raises(AttributeError):
        instance.links[0].capacity = 1


@pytest.mark.parametrize(
    ("unit", "exponent"),
    [("Gbps", 9), ("kbit/s", 3), ("M", 6), ("Mb/s", 6), ("bps", 0), ("MB/s", None), ("MBps", None)],
)
def test_units(unit, exponent):
    assert rate_exponent(unit) == exponent


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_networkx_round_trip(link_model):
    instance = build([("BA", 1, 4), ("AB", 2.5), ("CB", 3)], [("AC", 1)], link_model, "Z")
    back = Instance.from_networkx(instance.to_networkx())
    assert (set(back.links), back.nodes, back.demands) == (set(instance.links), instance.nodes, instance.demands)
    assert back.link_model == link_model


def test_from_a_plain_graph():
    graph = nx.path_graph(3)
    nx.set_edge_attributes(graph, 0.3, "bw")
    instance = Instance.from_networkx(graph, [(0, 2, 0.1), (2, 0, 0.2)], capacity="bw")
    assert [route.nodes for route in planner.solve(instance).routes] == [("0", "1", "2"), ("2", "1", "0")]


@pytest.mark.parametrize("link_model", LINK_MODELS)
@pytest.mark.parametrize("infeasible", [False, True])
def test_generated_instances_are_what_they_claim(link_model, infeasible):
    for seed in range(40):
        instance = planner.generate(
            nodes=5, links=7, demands=5, tightness=1, infeasible=infeasible, link_model=link_model, seed=seed
        )
        assert (count_solutions(instance) == 0) == infeasible


@pytest.mark.parametrize("tightness", [0.4, 0.95])
def test_generated_instances_are_as_tight_as_asked(tightness):
    instance = planner.generate(demands=400, tightness=tightness)
    assert (len(instance.nodes), len(instance.links)) == (20, 38)
    assert 0.95 * tightness < planner.solve(instance).stats.min_required_tightness < 1.001 * tightness
    assert instance == planner.generate(demands=400, tightness=tightness)
