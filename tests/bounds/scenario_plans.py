"""Plans that state every field of their proof, for the forgeries: for each name, an instance and what plans it."""

from decimal import Decimal
from functools import partial

from msgspec.structs import replace

import planner
from planner import Demand, Instance, Plan, Route
from planner.problem.bound_proofs.admission import AdmissionPrices, TierPrices
from planner.problem.bound_proofs.design import RoundedCutSet
from planner.problem.bound_proofs.scenarios import PricedScenario, ScenarioPrices, Shortage
from planner.problem.plan import Addition, Backup, Objective, Purchase, Recovery, Rejection
from tests.oracles import build, changed


def optimum(name, value, proof):
    return Objective(name, value, value, optimal=True, gap=0.0, proof=proof)


def in_modules(instance):
    modules = [{"capacity": 5, "cost": 5}, {"capacity": 10, "cost": 11}]
    links = [changed(link, modules=modules) for link in instance.links]
    return replace(instance, network=replace(instance.network, links=links))


# The wide link is enough until it fails.
ONE_LARGE = build([("AB", 20), ("AB", 10), ("AB", 10)], [("AB", 7)])

# Whichever link has the protected route, the other holds 4 when that fails.
BY_DAY = Instance(
    build([("AB", 10), ("AB", 10)]).network,
    [
        Demand("D0", "A", "B", bandwidths=[4, 1], protection="link", shared=True),
        Demand("D1", "A", "B", 3, avoid_links=["L0"]),
    ],
    periods=["day", "night"],
)
ON_THE_OTHER_LINK = ScenarioPrices(
    (
        PricedScenario({"L1": 1}, "day", "link:L0", shared=True),
        PricedScenario({"L0": 1}, "day", "link:L1", shared=True),
    )
)
WITH_A_SHARED_BACKUP = Plan(
    status="feasible",
    link_model="undirected",
    objective=optimum("min-cost", 11, ON_THE_OTHER_LINK),
    routes=(Route("D0", ("L0",), backup=Backup(("L1",))), Route("D1", ("L1",))),
)

# Any two of the links must hold 7 by day, which takes two modules.
THREE_LINKS = Instance(
    in_modules(build([("AB", 0)] * 3)).network,
    [Demand("D0", "A", "B", bandwidths=[4, 1]), Demand("D1", "A", "B", 3)],
    periods=["day", "night"],
)
LACKING = RoundedCutSet(("A",), missing=7, module=5, price=Decimal("2.5"))
SHORTAGES = tuple(Shortage((LACKING,), "day", f"link:L{at}") for at in range(3))
A_MODULE_EACH = Plan(
    status="feasible",
    link_model="undirected",
    objective=optimum("min-expansion", 15, ScenarioPrices(shortages=SHORTAGES)),
    survive=("link",),
    additions=tuple(Addition(f"L{at}", 5, 5, (Purchase(5, 1),)) for at in range(3)),
    routes=(Route("D0", ("L0",)), Route("D1", ("L1",))),
    recovery=tuple(Recovery("link", f"L{at}", (Route(f"D{at}", ("L2",)),)) for at in range(2)),
)

# When the first link fails, the other has room for only one of the two demands.
NARROW_BY_DAY = replace(BY_DAY, network=build([("AB", 4), ("AB", 4)]).network)
ONE_TIER = AdmissionPrices((TierPrices(0, {}, scenarios=(PricedScenario({"L1": 1}, "day", "link:L0", shared=True),)),))
ONE_ADMITTED = Plan(
    status="unknown",
    link_model="undirected",
    objective=optimum("max-admitted", 4, ONE_TIER),
    routes=WITH_A_SHARED_BACKUP.routes[:1],
    rejected=(Rejection("D1"),),
)

PLANS = {
    "admitted-by-scenario": (NARROW_BY_DAY, lambda instance: ONE_ADMITTED),
    "fills-in-a-failure": (ONE_LARGE, partial(planner.solve, objective="min-utilization", survive=["link"], workers=1)),
    "priced-by-scenario": (BY_DAY, lambda instance: WITH_A_SHARED_BACKUP),
    "cut-sets-by-scenario": (THREE_LINKS, lambda instance: A_MODULE_EACH),
}
