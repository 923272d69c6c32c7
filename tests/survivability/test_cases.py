"""Chosen and double failures."""

from collections import Counter
from itertools import combinations
from random import Random

import pytest
from msgspec.structs import replace

import planner
from planner import Plan, Route
from planner.problem.plan import Backup
from planner.survivability import failures as study_module
from planner.survivability.cases import Cases, Weight
from tests.oracles import LINK_MODELS, build
from tests.survivability.test_failures import (
    DIRECT,
    TRIANGLE,
    hold_against_brute_force,
    names,
    network_in_service,
    verdict,
)


def with_link_ids(*ids):
    instance = build([("AB", 1)] * len(ids))
    links = [replace(link, id=name) for link, name in zip(instance.links, ids, strict=True)]
    return replace(instance, network=replace(instance.network, links=links))


SIGNS = with_link_ids("x", "y", "x+y", "z", "y+z", "c++", "A")


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("x+z", "link:x + link:z"),
        ("z + x + z", "link:x + link:z"),
        ("x+y", "link:x+y"),
        ("link:x+link:y", "link:x + link:y"),
        ("c+++B", "link:c++ + node:B"),
        ("node:A+link:A", "link:A + node:A"),
        (["x+y", "z"], "link:x+y + link:z"),
    ],
)
def test_a_plus_joins_names_that_may_have_one_themselves(given, meant):
    (case,) = Cases(SIGNS, [], [given]).first
    assert str(case) == meant
    assert Cases(SIGNS, [], meant).first == [case]


@pytest.mark.parametrize(
    ("given", "words"),
    [("x+y+z", "may be 'x' with"), ("x+w", "'w' is no link"), ("x+A", "is a link and a node"), ([], "names nothing")],
)
def test_a_failure_that_is_not_clear_is_refused(given, words):
    with pytest.raises(planner.InputError, match=f"--fail.*{words}"):
        planner.failures(SIGNS, fail=[given])


def test_chosen_failures_are_tried_once_and_alone():
    study = planner.failures(TRIANGLE, DIRECT, fail=["L0", "L1+L0", "link:L0", "L0+L1"])
    assert [(one.kind, one.element, one.elements, one.exposed) for one in study.failures] == [
        ("multiple", "link:L0 + link:L1", ("link:L0", "link:L1"), ("D0", "D1")),
        ("link", "L0", ("link:L0",), ()),
    ]
    assert study.survive == ()
    assert "1 of 2 failures lose traffic" in verdict(TRIANGLE, study)
    assert "An expansion plans for single failures" in verdict(TRIANGLE, study)


def test_a_chosen_failure_is_paired_with_each_further_element():
    study = planner.failures(TRIANGLE, DIRECT, kinds=["link"], fail=["L1", "L2"], double=True)
    pairs = [tuple(f"link:L{number}" for number in pair) for pair in combinations(range(3), 2)]
    assert sorted(one.elements for one in study.failures) == sorted([("link:L1",), ("link:L2",), *pairs])


@pytest.mark.parametrize("most", [1, 7, 45, 100])
def test_the_likeliest_pairs_come_first(most):
    random = Random(most)
    cases = Cases(build([("AB", 1)] * 10), ["link"])
    odds = {case.elements[0]: random.random() for case in cases.halves()}
    pairs, count = cases.pairs({case: Weight(odds[case.elements[0]], 0) for case in cases.halves()}, most)
    expected = sorted(combinations(odds, 2), key=lambda pair: -odds[pair[0]] * odds[pair[1]])
    assert ([case.elements for case in pairs], count) == (expected[:most], 45)


def test_pairs_that_are_not_tried_leave_the_answer_open(monkeypatch):
    instance = build([("AB", 9)] * 4, [("AB", 1), ("AB", 2)])
    plan = Plan(status="feasible", routes=(Route("D0", ("L2",)), Route("D1", ("L3",))))
    assert planner.failures(instance, plan, kinds=["link"], double=True).status == "feasible"
    assert planner.failures(instance, plan, kinds=["link"], double=True, time_limit=0).untried_pairs == 6
    monkeypatch.setattr(study_module, "MOST_PAIRS", 1)
    study = planner.failures(instance, plan, kinds=["link"], double=True)
    assert (study.status, study.untried, study.untried_pairs) == ("unknown", 5, 5)
    assert study.failures[0].element == "link:L2 + link:L3"
    assert "5 of 10 failures not tried" in verdict(instance, study)


@pytest.mark.slow
@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_double_failures_equal_brute_force(link_model):
    statuses = Counter()
    for seed in range(4):
        instance, ways = network_in_service(seed, link_model, lambda number, _: number)
        routes = [
            Route(demand.id, names(own[0]), backup=Backup(names(own[1])) if own[1:] else None)
            for demand, own in ways.items()
        ]
        study = planner.failures(instance, Plan(status="feasible", routes=tuple(routes)), double=True, workers=1)
        singles = sum(failure.kind != "multiple" for failure in study.failures)
        assert len(study.failures) == singles * (singles + 1) // 2
        for failure in study.failures:
            hold_against_brute_force(instance, ways, failure)
            statuses[failure.status] += 1
    assert statuses.keys() == {"feasible", "infeasible"}
