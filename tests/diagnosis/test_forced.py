"""Links that are short only because of the demands' own constraints."""

from collections import Counter
from itertools import combinations_with_replacement

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

import planner
from planner import Demand
from planner.cli.main import main
from planner.problem.plan import Forced
from tests.oracles import LINK_MODELS, build, changed, with_demands, with_links
from tests.routing.test_constraints import KINDS, constrained, routes_of, within

# The fast link from A to B holds 10. The way round holds 100, and takes 9 ms.
BYPASS = build([("AB", 10, 1, 2), ("AC", 100, 1, 4), ("CB", 100, 1, 5)])
HURRIED = with_demands(
    BYPASS,
    Demand("voice", "A", "B", 8, max_delay=5),
    Demand("video", "B", "A", 6, max_hops=1),
    Demand("bulk", "A", "B", 9),
)


@pytest.mark.parametrize("command", [planner.solve, planner.diagnose])
def test_the_link_the_demands_and_their_limits_are_named(command):
    plan = command(HURRIED)
    (bottleneck,) = plan.bottlenecks
    assert (plan.certificate.kind, plan.certificate.constrained) == ("metric", True)
    assert (bottleneck.links, bottleneck.missing) == (("L0",), 4)
    assert bottleneck.forced == (Forced("voice", 1, "max_delay", 9), Forced("video", 1, "max_hops", 2))
    verdict = planner.check(HURRIED, plan)
    assert (verdict.errors, verdict.unconfirmed) == ((), ())


def test_either_remedy_is_enough_and_less_is_not():
    voice, *others = HURRIED.demands
    for short, status in ((0, "feasible"), (1, "infeasible")):
        assert planner.solve(with_links(HURRIED, L0={"capacity": 14 - short})).status == status
        assert planner.solve(with_demands(HURRIED, changed(voice, max_delay=9 - short), *others)).status == status
    assert [(addition.link, addition.capacity) for addition in planner.expand(HURRIED).additions] == [("L0", 4)]


def test_the_summary_offers_both_remedies(save):
    planner.write(HURRIED, "hurried.json")
    result = CliRunner().invoke(main, ["diagnose", "hurried.json"])
    assert result.exit_code == 3
    assert all(words in result.stdout for words in ("L0", "voice", "max_delay", "video", "max_hops"))


@pytest.mark.slow
@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_every_route_of_a_forced_demand_takes_the_links(link_model):
    seen = Counter()
    for seed, kinds in enumerate(combinations_with_replacement(KINDS[:13], 2)):
        instance = constrained(seed, link_model, kinds)
        twins = [changed(instance.demands[0], id=name) for name in ("D1", "D2")]
        instance = replace(instance, demands=[instance.demands[0], *twins])
        plan = planner.diagnose(instance, workers=1)
        assert (plan.status == "feasible") == any(len(placed) == 3 for placed, _ in within(instance))
        assert planner.check(instance, plan).errors == ()
        capacity = {link.id: link.capacity for link in instance.links}
        for bottleneck in plan.bottlenecks:
            for forced in bottleneck.forced:
                demand = instance.demands[int(forced.demand[1:])]
                routes = [[edge[2][0] for edge in route] for route in routes_of(instance, demand)]
                wide = [route for route in routes if all(capacity[link] >= demand.bandwidth for link in route)]
                assert min(sum(link in bottleneck.links for link in route) for route in wide) >= forced.crossings
                seen[forced.constraint] += 1
    assert seen.total() >= 10
    assert len(seen) >= 3


@pytest.mark.parametrize("name", ["late-20-80-1", "late-50-3000-1"])
def test_the_late_instances_have_a_certificate_that_the_checker_confirms(data, name):
    instance = planner.read(data / "planted" / f"{name}.json")
    plan = planner.diagnose(instance)
    verdict = planner.check(instance, plan)
    assert (plan.status, verdict.errors, verdict.unconfirmed) == ("infeasible", (), ())
    assert {forced.constraint for forced in plan.bottlenecks[0].forced} == {"max_delay"}
