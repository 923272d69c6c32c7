"""True plans under IGP routing, with figures that were worked out on paper."""

from decimal import Decimal

from msgspec.structs import replace

from planner import Demand, Plan
from planner.problem.igp import Igp, LinkLoad, Share, Violation
from planner.problem.plan import Addition, Bottleneck, Metric, NoRoute, Objective, Purchase, Rejection, Unsteered
from planner.problem.routes import Exposure, Route, Segment
from tests.oracles import build, with_demands, with_links


def steer(demand, *segments, period=None):
    """A list. Ids of links begin with L."""
    steps = tuple(Segment(link=name) if name.startswith("L") else Segment(name) for name in segments)
    return Route(demand, (), segments=steps, period=period)


def load(instance, link, amount, **more):
    link = instance.links[link]
    return LinkLoad(link.id, link.source, link.target, amount, Decimal(amount) / link.capacity, **more)


def shares(**loads):
    return tuple(Share(*pair) for pair in loads.items())


# From A to C there is the link L2, and the longer way by B. Both demands take L2, which they overload.
TRIANGLE = build([("AB", 10), ("BC", 10), ("AC", 10)], [("AC", 8), ("AC", 4)], "directed")
UNSTEERED = Plan(
    status="infeasible",
    link_model="directed",
    igp=Igp(),
    certificate=Unsteered(),
    objective=Objective("min-utilization", Decimal("1.2")),
    loads=(load(TRIANGLE, 0, 0), load(TRIANGLE, 1, 0), load(TRIANGLE, 2, 12, largest=shares(D0=8, D1=4))),
    bottlenecks=(Bottleneck((), ("L2",), 12, 10, ("D0", "D1")),),
)
BALANCED = Plan(
    status="feasible",
    igp=Igp("metrics", max_changes=1, symmetric=True),
    metrics={"L2": 2},
    objective=Objective("min-utilization", Decimal("0.6"), Decimal("0.6"), True, 0.0, proof=Metric({"L0": 1, "L2": 1})),
    loads=(load(TRIANGLE, 0, 6, before=0), load(TRIANGLE, 1, 6, before=0), load(TRIANGLE, 2, 6, before=12)),
)
BY_WAYPOINT = Plan(
    status="feasible",
    igp=Igp("segments", max_segments=2, max_changes=1, node_segments_only=True),
    routes=(steer("D1", "B", "C"),),
    loads=(load(TRIANGLE, 0, 4, largest=shares(D1=4)), load(TRIANGLE, 1, 4), load(TRIANGLE, 2, 8)),
)
BY_ADJACENCY = Plan(status="feasible", routes=(steer("D1", "L0", "C"),), headroom=Decimal("0.8"), link_model="directed")
FOR_SALE = with_links(TRIANGLE, L2={"modules": [{"capacity": 4, "cost": 5}], "routing_cost": 2})
EXPANDED = Plan(
    status="feasible",
    igp=Igp(),
    additions=(Addition("L2", 4, 5, (Purchase(4, 1),)),),
    objective=Objective("min-expansion", 29, 29, True),
)

# If L2 fails by day, both demands take L0, and "near" has a hop too many. If L1 fails, "far" has no way to D.
SPUR = replace(
    build([("AB", 10), ("CD", 10), ("AC", 10), ("BC", 10)], link_model="directed"),
    periods=["day", "night"],
    demands=[Demand("far", "A", "D", bandwidths=[8, 0]), Demand("near", "A", "C", bandwidths=[4, 2], max_hops=1)],
)
IN_THE_FAILURE = {"failure": "link:L2", "period": "day"}
CUT_OF_A = Metric({"L0": 1, "L2": 1}, **IN_THE_FAILURE)
OVERLOADED_IN_A_FAILURE = Plan(
    status="infeasible",
    link_model="directed",
    igp=Igp("segments"),
    survive=("link",),
    routes=(steer("far", "B", "D", period="day"),),
    certificate=CUT_OF_A,
    objective=Objective("min-utilization", Decimal("1.2"), Decimal("1.2"), True, proof=CUT_OF_A),
    exposed=(Exposure("far", "link", "L1"),),
    violations=(Violation("near", "max_hops", **IN_THE_FAILURE),),
    bottlenecks=(Bottleneck((), ("L0",), 12, 10, ("far",), **IN_THE_FAILURE),),
    loads=(
        load(SPUR, 0, 12, before=12, largest=shares(far=8, near=4), **IN_THE_FAILURE),
        load(SPUR, 1, 8, period="day"),
        load(SPUR, 2, 12, period="day", failure="link:L0"),
        load(SPUR, 3, 12, **IN_THE_FAILURE),
        load(SPUR, 0, 2, period="night", failure="link:L2"),
        load(SPUR, 1, 0, period="night"),
        load(SPUR, 2, 2, period="night"),
        load(SPUR, 3, 2, period="night", failure="link:L2"),
    ),
)

CHAIN = with_demands(
    build([("AB", 10), ("BC", 10)], link_model="duplex"),
    Demand("both", "A", "B", 1, reverse_bandwidth=6, parts=2),
    Demand("cut off", "A", "C", 1),
)
PARTED = Plan(
    status="infeasible",
    igp=Igp(),
    down=("L1",),
    certificate=NoRoute("cut off"),
    rejected=(Rejection("cut off"),),
    bottlenecks=(Bottleneck((), ("L0",), 6, 10, ("both (part 1) (back)",), sources=("B",)),),
)

IGP_PLANS = {
    "unsteered": (TRIANGLE, UNSTEERED),
    "new-metrics": (TRIANGLE, BALANCED),
    "waypoint": (TRIANGLE, BY_WAYPOINT),
    "adjacency": (TRIANGLE, BY_ADJACENCY),
    "igp-expansion": (FOR_SALE, EXPANDED),
    "igp-in-a-failure": (SPUR, OVERLOADED_IN_A_FAILURE),
    "igp-no-route": (CHAIN, PARTED),
}
