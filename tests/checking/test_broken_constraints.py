"""For each constraint, routes that keep it and routes that break it and nothing else."""

import pytest

from planner import Demand, Plan, Route, check
from planner.problem.plan import Backup, Diversity, NoRoute
from tests.oracles import build, with_demands, with_links

# From S to T: over A, by two pairs of parallel links; over B; and directly.
NETWORK = with_links(
    build([(ends, 9) for ends in ("SA", "AT", "SA", "AT", "SB", "BT", "ST")]),
    L0={"groups": ["red"], "srlgs": ["duct"], "delay": 3, "trust": 2},
    L1={"groups": ["red", "blue"], "delay": 3, "trust": 2},
    L4={"srlgs": ["duct"], "groups": ["red"]},
    L6={"max_connections": 1, "groups": ["green"]},
)
OVER_A, OVER_A_AGAIN, OVER_B, DIRECT = ("L0", "L1"), ("L2", "L3"), ("L4", "L5"), ("L6",)


def errors(demands, routes):
    return check(with_demands(NETWORK, *demands), Plan(status="feasible", routes=tuple(routes))).errors


@pytest.mark.parametrize(
    ("fields", "keeps", "breaks", "message"),
    [
        ({"max_hops": 1}, DIRECT, OVER_A, "passes its max_hops of 1"),
        ({"max_delay": "5.9"}, OVER_B, OVER_A, "passes its max_delay of 5.9"),
        ({"avoid_nodes": ["A"]}, OVER_B, OVER_A, "against its avoid_nodes"),
        ({"avoid_links": ["L1"]}, OVER_A_AGAIN, OVER_A, "'L1', against its avoid_links"),
        ({"min_trust": 2}, OVER_A, ("L0", "L3"), "'L3', against its min_trust"),
        ({"groups": ["red", "green"]}, OVER_A, OVER_B, "'L5', against its groups"),
        ({"avoid_groups": ["blue"]}, ("L0", "L3"), OVER_A, "'L1', against its avoid_groups"),
        ({"via": ["B"]}, OVER_B, OVER_A, "does not pass its waypoints in order"),
        ({"paths": [OVER_A, DIRECT]}, DIRECT, ("L0", "L3"), "none of its admissible paths"),
        ({"targets": ["B"]}, ("L6", "L4"), DIRECT, "does not reach 'B'"),
        ({"targets": ["B"]}, OVER_B, ("L4", "L0"), "does not reach 'T'"),
        ({"targets": ["B"]}, OVER_B, ("L6", "L4", "L5"), "twice"),
        ({"targets": ["B"], "max_hops": 1}, ("L6", "L4"), ("L6", "L5"), "passes its max_hops of 1"),
    ],
)
def test_a_route_that_breaks_its_own_constraint(fields, keeps, breaks, message):
    demands = [Demand("d", "S", "T", 1, **fields)]
    assert errors(demands, [Route("d", keeps)]) == ()
    (error, *_) = errors(demands, [Route("d", breaks)])
    assert message in error


def test_waypoints_count_in_their_order():
    route = Route("d", ("L4", "L5", "L1"))
    assert errors([Demand("d", "S", "A", 1, via=["B", "T"])], [route]) == ()
    assert "waypoints" in errors([Demand("d", "S", "A", 1, via=["T", "B"])], [route])[0]


SHARING = [
    ("link", OVER_A_AGAIN, ("L2", "L1"), "link 'L1'"),
    ("node", OVER_B, OVER_A_AGAIN, "node 'A'"),
    ("srlg", OVER_A_AGAIN, OVER_B, "risk group 'duct'"),
]


@pytest.mark.parametrize(("kind", "apart", "together", "shared"), SHARING)
def test_a_backup_that_shares_a_risk(kind, apart, together, shared):
    demands = [Demand("d", "S", "T", 1, protection=kind)]
    assert errors(demands, [Route("d", OVER_A, backup=Backup(apart))]) == ()
    assert errors(demands, [Route("d", OVER_A, backup=Backup(together))]) == (
        f"The route of demand 'd' shares {shared} with its backup.",
    )
    assert errors(demands, [Route("d", OVER_A)]) == ("The route of demand 'd' has no backup.",)


@pytest.mark.parametrize(("kind", "apart", "together", "shared"), SHARING)
def test_demands_that_must_be_disjoint(kind, apart, together, shared):
    demands = [Demand("d", "S", "T", 1, disjoint_from=["e"], disjoint_by=kind), Demand("e", "S", "T", 1)]
    assert errors(demands, [Route("d", OVER_A), Route("e", apart)]) == ()
    assert errors(demands, [Route("d", OVER_A), Route("e", together)]) == (f"Demands 'd' and 'e' share {shared}.",)


def test_a_backup_keeps_the_filters_and_takes_capacity():
    route = Route("d", DIRECT, backup=Backup(OVER_A))
    assert "avoid_groups" in errors([Demand("d", "S", "T", 1, protection="link", avoid_groups=["blue"])], [route])[0]
    demands = [Demand("d", "S", "T", 5, protection="link"), Demand("e", "S", "T", 5)]
    assert "'L0' carries 10" in errors(demands, [route, Route("e", OVER_A)])[0]


def test_routes_and_backups_count_as_connections():
    plain, protected = Demand("d", "S", "T", 1), Demand("e", "S", "T", 1, protection="link")
    assert errors([plain, protected], [Route("d", DIRECT), Route("e", OVER_A, backup=Backup(OVER_B))]) == ()
    assert errors([plain, protected], [Route("d", DIRECT), Route("e", OVER_A, backup=Backup(DIRECT))]) == (
        "Link 'L6' has 2 connections, over its limit of 1.",
    )


def verdict_of(proof, *demands):
    verdict = check(with_demands(NETWORK, *demands), Plan(status="infeasible", certificate=proof))
    return "false" if verdict.errors else "unconfirmed" if verdict.unconfirmed else "true"


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"groups": ["blue"]}, "true"),
        ({"groups": ["red"]}, "false"),
        ({"avoid_links": ["L6"], "max_hops": 1}, "true"),
        ({"max_hops": 1}, "false"),
        ({"groups": ["red"], "max_delay": 5}, "true"),
        ({"avoid_nodes": ["B"], "avoid_links": ["L6"], "protection": "node"}, "true"),
        ({"avoid_nodes": ["B"], "avoid_links": ["L6"], "protection": "link"}, "false"),
        ({"avoid_links": ["L2", "L6"], "protection": "srlg"}, "true"),
        ({"avoid_links": ["L4", "L5"], "via": ["B"]}, "true"),
        ({"max_hops": 2, "max_delay": 9}, "false"),
        ({"paths": [OVER_A], "max_delay": 5}, "true"),
        ({"via": ["A", "B"]}, "true"),
        ({"protection": "link", "max_hops": 1}, "true"),
    ],
)
def test_no_route_under_constraints(fields, expected):
    assert verdict_of(NoRoute("d"), Demand("d", "S", "T", 1, **fields)) == expected


@pytest.mark.parametrize(
    ("by", "kind", "element", "expected"),
    [
        ("node", "node", "A", "true"),
        ("link", "node", "A", "false"),
        ("node", "node", "S", "false"),
        ("node", "link", "L0", "false"),
        ("srlg", "srlg", "duct", "false"),
    ],
)
def test_diversity(by, kind, element, expected):
    over_a = {"avoid_nodes": ["B"], "avoid_links": ["L6"]}
    demands = (
        Demand("d", "S", "T", 1, **over_a),
        Demand("e", "S", "T", 1, disjoint_from=["d"], disjoint_by=by, **over_a),
    )
    assert verdict_of(Diversity(("d", "e"), kind, element), *demands) == expected
