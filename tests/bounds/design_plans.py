"""Plans that state every field of their proof, for the forgeries: for each name, an instance and what plans it."""

from msgspec.structs import replace

from planner import Plan, Route
from planner.problem.bound_proofs.design import DesignProof, Potentials, RoundedCutSet
from planner.problem.plan import Addition, Objective, Purchase
from tests.oracles import build, with_links

MODULES = {"modules": [{"capacity": 10, "cost": 100}]}
CHAIN = with_links(
    build([("AB", None), ("BC", None), ("CD", None)], [("AB", 14), ("BC", 3), ("CD", 20)]),
    L0=MODULES,
    L1=MODULES,
    L2=MODULES,
)
BOUGHT = Plan(
    status="feasible",
    link_model="undirected",
    routes=tuple(Route(f"D{at}", (f"L{at}",)) for at in range(3)),
    additions=tuple(
        Addition(f"L{at}", 10 * count, 100 * count, (Purchase(10, count),)) for at, count in enumerate([2, 1, 2])
    ),
)
# A cut-set shows the two modules of the first link, potentials the one of the second, and a price those of the third.
PROOF = DesignProof(
    prices={"L2": 10},
    potentials=Potentials(nodes=("C", "D"), unit=10, by_demand={"D1": (10, 10)}),
    cut_sets=(RoundedCutSet(nodes=("A",), missing=14, module=10, price=100),),
)
PROVEN = replace(BOUGHT, objective=Objective("min-expansion", 500, 500, True, 0.0, proof=PROOF))

PLANS = {"designed": (CHAIN, lambda instance: PROVEN)}
