"""Plans that state every field of their proof, for the forgeries: for each name, an instance and what plans it."""

from functools import partial

import planner
from planner import Demand, Plan, Route
from tests.oracles import build, with_demands

solve = partial(planner.solve, workers=1, gap=0)

TWO_WAYS = build([("AB", 10, 1), ("AB", 20, 3)], [("AB", 4), ("AB", 4), ("AB", 2), ("AB", 1)])
# The cheap link holds 10 of the 11 units if demands may split, and 8 if not.
LUMPY = build([("AB", 10, 1), ("AB", 20, 3)], [("AB", 4), ("AB", 4), ("AB", 3)])
ONE_LARGE = build([("AB", 10), ("AB", 8)], [("AB", 7), ("AB", 1)])
# The new demand needs 3 units that the old ones hold. The largest of those is pinned, so both others move.
CROWDED = with_demands(
    build([("AB", 12), ("AB", 4)]),
    *(Demand(f"D{at}", "A", "B", size) for at, size in enumerate([3, 2, 1])),
    Demand("new", "A", "B", 9, avoid_links=["L1"]),
)
BEFORE = Plan(status="feasible", routes=tuple(Route(f"D{at}", ("L0",)) for at in range(3)))

PLANS = {
    "priced": (TWO_WAYS, partial(solve, objective="min-cost")),
    "searched-beyond-prices": (LUMPY, partial(solve, objective="min-cost")),
    "one-demand-fills": (ONE_LARGE, partial(solve, max_scale=True)),
    "pinned": (CROWDED, partial(solve, from_plan=BEFORE, pinned=["D0"])),
}
OLD_PLANS = {"pinned": BEFORE}
