"""Plans that state every field of their proof, for the forgeries: for each name, an instance and what plans it."""

from functools import partial

from msgspec.structs import replace

import planner
from planner import Demand
from tests.oracles import build, with_demands

LINE = build([("AB", 10), ("BC", 10)])
QUEUE = replace(
    LINE, horizon=9, demands=[Demand(name, "A", "C", 10, duration=2, earliest=1, deadline=9) for name in "xy"]
)
SLOW_TRANSFER = with_demands(QUEUE, Demand("x", "A", "C", volume=30))
TOO_WIDE = with_demands(
    QUEUE,
    Demand("x", "A", "C", 11, duration=2, priority=1),
    Demand("y", "A", "C", 5, duration=2, priority=1),
    Demand("z", "A", "C", 5, duration=2),
)
PAIRS = build([("AB", None), ("BC", None)], [("AC", 2), ("BC", 1)], link_model="duplex")

earliest_finish = partial(planner.schedule, objective="earliest-finish", workers=1)

PLANS = {
    "finish-by-a-cut": (QUEUE, earliest_finish),
    "finish-by-one-demand": (SLOW_TRANSFER, earliest_finish),
    "stranded-priority": (TOO_WIDE, partial(planner.schedule, objective="max-admitted", workers=1)),
    "fibre-prices": (PAIRS, partial(planner.rwa, workers=1)),
}
