"""Ids that come from row numbers shift when a row comes or goes. Old routes must still find their demands and links."""

from random import Random

import pytest

import planner

LINKS = ["A,B,100", "B,C,100", "A,C,100"]


@pytest.fixture
def read(save):
    def instance(links, demands):
        links = save("links.csv", "\n".join(["source,target,capacity", *links]))
        return planner.read(links, save("demands.csv", "\n".join(["source,target,bandwidth", *demands])))

    return instance


def replanned(before, after):
    old = planner.solve(before)
    plan = planner.solve(after, from_plan=old)
    assert planner.check(after, plan, from_plan=old).errors == ()
    return plan


def test_only_the_route_over_the_removed_link_moves(read):
    demands = ["A,B,10", "A,C,10"]
    plan = replanned(read(LINKS, demands), read(LINKS[1:], demands))
    assert (plan.changes.moved, plan.objective.value, plan.objective.optimal) == (("D1",), 1, True)


def test_a_removed_and_an_inserted_demand_move_nothing(read):
    plan = replanned(read(LINKS, ["A,B,10", "A,C,10", "B,C,10"]), read(LINKS, ["A,C,10", "C,A,1", "B,C,10"]))
    assert (plan.changes.added, plan.changes.removed, plan.changes.moved) == (("D2",), ("D1",), ())


def test_demands_between_the_same_ends_keep_their_own_routes(read):
    links = ["A,B,10", "A,B,7", "B,C,20", "A,B,3"]
    demands = ["B,C,1", "A,B,7", "B,C,2", "A,B,10", "A,B,3"]
    plan = replanned(read(["C,D,1", *links], demands), read(links, demands[2:]))
    assert (plan.changes.removed, plan.changes.moved) == (("D1", "D2"), ())
    assert [route.links for route in plan.routes] == [("L3",), ("L1",), ("L4",)]


def test_ids_of_the_user_are_taken_at_their_word(save):
    def instance(*demands):
        links = save("links.csv", "\n".join(["source,target,capacity", *LINKS]))
        return planner.read(links, save("demands.csv", "\n".join(["id,source,target,bandwidth", *demands])))

    plan = replanned(instance("x,A,B,1", "y,A,C,1"), instance("x,A,C,1", "z,A,B,1"))
    assert (plan.changes.added, plan.changes.removed, plan.changes.moved) == (("z",), ("y",), ("x",))


@pytest.mark.parametrize("start", ["from_plan", "warm_start"])
def test_rows_in_any_order_keep_every_route(read, start):
    generated, random = planner.generate(nodes=9, demands=12, tightness=0.9, seed=3), Random(0)
    links = [f"{link.source},{link.target},{link.capacity}" for link in generated.links]
    demands = list(
        {(one.source, one.target): f"{one.source},{one.target},{one.bandwidth}" for one in generated.demands}.values()
    )
    old = planner.solve(read(links, demands))
    shuffled = read(random.sample(links, len(links)), random.sample(demands, len(demands)))
    plan = planner.solve(shuffled, method="cpsat", **{start: old})
    assert sorted(route.nodes for route in plan.routes) == sorted(route.nodes for route in old.routes)
