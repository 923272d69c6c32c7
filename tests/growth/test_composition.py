"""Growth with failures, periods, VPNs and constraints. The checker has its own arithmetic for every year."""

import pytest
from msgspec.structs import replace

import planner
from planner import Demand, Site, Vpn
from tests.oracles import build, with_links

pytestmark = pytest.mark.slow

NETWORK = with_links(
    build([("AB", 10), ("BC", 10), ("CD", 10), ("DA", 10), ("AC", None), ("DE", 10)], link_model="duplex"),
    L0={"modules": [{"capacity": 5, "cost": 4}, {"capacity": 20, "cost": 9}]},
    L1={"routing_cost": 0.1},
    L4={"setup_cost": 3, "modules": [{"capacity": 10, "cost": 2}], "max_modules": 3},
)
PLAIN = replace(NETWORK, demands=[Demand("f", "A", "C", 7), Demand("g", "B", "D", 5), Demand("h", "A", "B", 4)])
SEASONAL = replace(
    NETWORK,
    periods=["day", "night"],
    demands=[Demand("f", "A", "C", bandwidths=[9, 2]), Demand("g", "B", "D", bandwidths=[1, 8], reverse_bandwidth=3)],
)
MIXED = replace(
    NETWORK,
    demands=[
        Demand("thirds", "A", "C", 10, parts=3),
        Demand("fixed", "B", "E", 2, pinned=True),
        Demand("guarded", "A", "B", 4, protection="node", shared=True),
        Demand("spare", "C", "D", 6, priority=-1, max_hops=2),
    ],
    vpns=[Vpn(model, model, [Site("A", 3), Site("B", 2), Site("C", 1)]) for model in ("hose", "mesh")],
)
CASES = {
    "shared": (PLAIN, {"protect": "link", "shared": True}),
    "dedicated": (PLAIN, {"protect": "node", "max_utilization": 0.7}),
    "restored": (PLAIN, {"survive": ["link", "node"], "down": ["L4"]}),
    "periods": (SEASONAL, {}),
    "mixed": (MIXED, {}),
    "mixed-restored": (MIXED, {"survive": ["link"]}),
}


@pytest.mark.parametrize("case", CASES)
def test_every_year_holds_under_the_other_options(case):
    instance, options = CASES[case]
    plan = planner.expand(instance, growth=0.5, years=2, time_limit=2, workers=1, **options)
    verdict = planner.check(instance, plan)
    assert (plan.status, verdict.errors, len(plan.years)) == ("feasible", (), 3)
    assert [doubt for doubt in verdict.unconfirmed if "rests on the word" not in doubt] == []
    assert plan.years[0].total < plan.years[-1].total == plan.objective.value


@pytest.mark.parametrize("case", CASES)
def test_every_fill_holds_under_the_other_options(case):
    instance, options = CASES[case]
    instance = with_links(instance, L4={"capacity": 10})
    plan = planner.diagnose(instance, growth=0.5, time_limit=2, workers=1, **options)
    assert planner.check(instance, plan).errors == ()
    assert any(fill.failure for fill in plan.fills)


def test_a_year_that_a_failure_rules_out_names_it():
    pair = with_links(build([("AB", 10), ("AB", 10)], [("AB", 3), ("AB", 3)]), L1={"max_modules": 0})
    plan = planner.expand(pair, growth=0.5, years=4, survive=["link"], workers=1)
    assert (plan.status, len(plan.years), plan.certificate.failure) == ("infeasible", 2, "link:L0")
    assert planner.check(pair, plan).errors == ()
