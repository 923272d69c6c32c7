import math
from decimal import Decimal
from itertools import combinations
from random import Random

import networkx as nx
import pytest
from msgspec.structs import replace

import planner
from planner import Plan, Rejection, Route
from planner.problem.plan import Backup
from tests.oracles import build
from tests.survivability.test_failures import changed, plan_of, verdict


def with_availabilities(instance, *shares):
    fields = {f"L{at}": {"availability": Decimal(str(share))} for at, share in enumerate(shares) if share is not None}
    return changed(instance, fields)


def bounds(study):
    return {one.service: (one.at_least, one.at_most) for one in study.services}


def exactly(share):
    return pytest.approx((share, share), abs=1e-11)


def test_links_in_series_multiply():
    instance = with_availabilities(build([("AB", 1), ("BC", 1), ("CD", 1)], [("AD", 1)]), 0.99, None, 0.999)
    study = planner.failures(instance, plan_of(D0="L0 L1 L2"))
    assert bounds(study) == {"D0": exactly(0.99 * 0.999)}
    assert study.services[0].most_downtime == pytest.approx((1 - 0.99 * 0.999) * 365.25 * 24 * 60)
    assert "range" not in verdict(instance, study)


def test_a_route_and_its_backup_are_in_parallel():
    instance = with_availabilities(build([("AB", 1), ("AC", 1), ("CB", 1)], [("AB", 1)]), 0.9, 0.8, 0.7)
    plan = Plan(status="feasible", routes=(Route("D0", ("L0",), backup=Backup(("L1", "L2"))),), protect="link")
    formula = 1 - 0.1 * (1 - 0.8 * 0.7)
    single, double = (planner.failures(instance, plan, double=double) for double in (False, True))
    assert bounds(single)["D0"] == pytest.approx((formula, 1))
    assert bounds(double)["D0"] == pytest.approx((formula, formula + 0.1 * 0.2 * 0.3))
    assert "--double narrows it" in verdict(instance, single)


def test_a_service_needs_all_its_demands_and_parts():
    instance = build([("AB", 9), ("BC", 9), ("CD", 9)], [("AB", 1), ("BC", 1), ("CD", 2), ("AB", 99)])
    fields = {"D0": {"service": "s"}, "D1": {"service": "s"}, "D2": {"parts": 2}}
    instance = with_availabilities(changed(instance, demands=fields), 0.9, 0.8, 0.95)
    routes = (*plan_of(D0="L0", D1="L1", D2="L2").routes, Route("D2", ("L2",)))
    study = planner.failures(instance, Plan(status="unknown", routes=routes, rejected=(Rejection("D3"),)))
    assert list(bounds(study).items()) == [("D3", (0, 0)), ("s", exactly(0.72)), ("D2", exactly(0.95))]


def test_there_are_no_figures_without_the_links():
    assert planner.failures(build([("AB", 1)], [("AB", 1)]), plan_of(D0="L0")).services == ()


def mesh(seed):
    """Five links with capacity to spare, so that a demand that may move is carried whenever its ends are joined."""
    random = Random(seed)
    instance = build([(ends, 99) for ends in ("AB", "BC", "AC", "CD", random.choice(["BD", "AB"]))])
    instance = with_availabilities(instance, *(random.choice([0.5, 0.9, 0.99, 0.9, None, 1, 0]) for _ in range(4)), 0.7)
    protected = {"protection": "link", "shared": random.random() < 0.5}
    demands, routes = [], []
    for route in (
        Route("ab", ("L0",), backup=Backup(("L2", "L1"))),
        Route("ac", ("L2",), backup=Backup(("L0", "L1"))),
        Route("bd", ("L1", "L3")),
        Route("cd", ("L3",)),
    ):
        fields = random.choice([{}, {"pinned": True}, {"priority": -1}]) | (protected if route.backup else {})
        service = random.choice([None, "s", "s"])
        demands.append(planner.Demand(route.demand, *route.demand.upper(), 1, service=service, **fields))
        routes.append(route)
    return replace(instance, demands=demands), Plan(status="feasible", routes=tuple(routes))


def by_enumeration(instance, plan):
    """Each service's availability, and every state with a link down."""
    up = {link.id: float(1 if link.availability is None else link.availability) for link in instance.links}
    states = [state for count in range(len(up) + 1) for state in combinations(up, count)]
    shares = dict.fromkeys((demand.service or demand.id for demand in instance.demands), 1.0)
    for state in states:
        graph = nx.Graph([(link.source, link.target) for link in instance.links if link.id not in state])
        graph.add_nodes_from("ABCD")
        down = set()
        for demand, route in zip(instance.demands, plan.routes, strict=True):
            is_whole = any(set(state).isdisjoint(way.links) for way in route.ways)
            may_move = not demand.pinned and demand.priority is None
            if not is_whole and not (may_move and nx.has_path(graph, demand.source, demand.target)):
                down.add(demand.service or demand.id)
        for service in down:
            shares[service] -= math.prod(1 - share if link in state else share for link, share in up.items())
    return shares, states[1:]


@pytest.mark.parametrize("seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 40))])
def test_the_bounds_close_in_on_full_enumeration(seed):
    instance, plan = mesh(seed)
    shares, states = by_enumeration(instance, plan)
    before = dict.fromkeys(shares, (0, 1))
    for options in ({"kinds": ["node"]}, {}, {"double": True, "kinds": ["link"]}, {"fail": states}):
        found = bounds(planner.failures(instance, plan, workers=1, **options))
        assert found.keys() == shares.keys()
        for service, (low, high) in found.items():
            chain = [before[service][0], low, shares[service], high, before[service][1]]
            assert chain == pytest.approx(sorted(chain), abs=1e-11)
        before = found
    assert before == {service: exactly(share) for service, share in shares.items()}
