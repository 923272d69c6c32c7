"""Plans that state every field of their proof, for the forgeries: for each name, an instance and what plans it."""

from decimal import Decimal
from functools import partial

from msgspec.structs import replace

import planner
from planner import Demand, Instance, Plan, Route
from planner.problem.bound_proofs.design import RoundedCutSet
from planner.problem.bound_proofs.scenarios import PricedScenario, ScenarioPrices
from planner.problem.plan import Addition, Backup, Objective, Purchase, Recovery
from tests.oracles import build, changed


def optimum(name, value, *scenarios):
    return Objective(name, value, value, optimal=True, gap=0.0, proof=ScenarioPrices(scenarios))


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
WITH_A_SHARED_BACKUP = Plan(
    status="feasible",
    link_model="undirected",
    objective=optimum(
        "min-cost",
        11,
        PricedScenario({"L1": 1}, "day", "link:L0", shared=True),
        PricedScenario({"L0": 1}, "day", "link:L1", shared=True),
    ),
    routes=(Route("D0", ("L0",), backup=Backup(("L1",))), Route("D1", ("L1",))),
)

# Any two of the links must hold 7, which takes two modules.
THREE_LINKS = in_modules(build([("AB", 0)] * 3, [("AB", 4), ("AB", 3)]))
LACKING = RoundedCutSet(("A",), missing=7, module=5, price=Decimal("2.5"))
A_MODULE_EACH = Plan(
    status="feasible",
    link_model="undirected",
    objective=optimum(
        "min-expansion", 15, *(PricedScenario({}, failure=f"link:L{at}", cut_sets=(LACKING,)) for at in range(3))
    ),
    survive=("link",),
    additions=tuple(Addition(f"L{at}", 5, 5, (Purchase(5, 1),)) for at in range(3)),
    routes=(Route("D0", ("L0",)), Route("D1", ("L1",))),
    recovery=tuple(Recovery("link", f"L{at}", (Route(f"D{at}", ("L2",)),)) for at in range(2)),
)

PLANS = {
    "fills-in-a-failure": (ONE_LARGE, partial(planner.solve, objective="min-utilization", survive=["link"], workers=1)),
    "priced-by-scenario": (BY_DAY, lambda instance: WITH_A_SHARED_BACKUP),
    "cut-sets-by-scenario": (THREE_LINKS, lambda instance: A_MODULE_EACH),
}
