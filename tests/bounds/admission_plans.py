"""Plans that state every field of their proof, for the forgeries: for each name, an instance and what plans it."""

from functools import partial

import planner
from planner import Demand, Plan, Route
from tests.oracles import build, with_demands

admit = partial(planner.solve, objective="max-admitted", workers=1, gap=0)

# The higher priority takes half of the link, and the lower one has room for one of its two demands.
RANKED = with_demands(
    build([("AB", 4)]),
    Demand("gold", "A", "B", 2, priority=1),
    Demand("one", "A", "B", 2),
    Demand("other", "A", "B", 2),
)
# The new demand would fit if the old one could move.
BLOCKED = with_demands(
    build([("AB", 2), ("AB", 2)]),
    Demand("old", "A", "B", 2),
    Demand("new", "A", "B", 2, avoid_links=["L1"]),
)
BEFORE = Plan(status="feasible", routes=(Route("old", ("L0",)),))

PLANS = {
    "admitted-by-rank": (RANKED, admit),
    "admitted-beside-a-pin": (BLOCKED, partial(admit, from_plan=BEFORE, pinned=["old"])),
}
OLD_PLANS = {"admitted-beside-a-pin": BEFORE}
