"""`route`: the best route for one request with QoS needs."""

import math
from collections.abc import Callable
from decimal import ROUND_CEILING
from fractions import Fraction
from functools import partial

from msgspec import Struct
from msgspec.structs import replace

from planner.checking.given_plans import network_under
from planner.checking.last_word import BUG, last_word
from planner.engine.options import ROUTE_METHODS, require_one_of
from planner.graph.arrays import to_arrays
from planner.problem.constraints import constraints_of
from planner.problem.errors import InputError, unlocated
from planner.problem.filters import FILTERS
from planner.problem.instance import Instance
from planner.problem.loads import residual, usage
from planner.problem.numbers import Number, to_amount, to_decimal
from planner.problem.plan import Plan, Route, Status
from planner.problem.records import Demand
from planner.problem.scope import require_capacities, require_routable
from planner.qos.shapes import STEPS, Shape, Shapes, blocking_constraint, to_route
from planner.qos.terrain import Path, Terrain, TooHard
from planner.routing import qos_paths

_PLAIN = ("b-dijkstra", "abr", "vbr", "min-hop", "max-capacity")
_AMPLE = Fraction(10**400)  # more than any product of the input's numbers
_FURTHER_NEEDS = {
    "b-dijkstra": "a bottleneck above the factor × its cost",
    "abr": "the room and the buffer that it needs",
    "vbr": "the room and the buffer that the burst needs within its delay bound",
}


class Routing(Struct, frozen=True):
    """The answer to one request: `routes` holds its route, or `reason` says why there is none.

    `rate` and `buffer` are what each link must reserve, `delay` is the links' own, and `room` the least on the way.
    `cut_short` says that there were too many routes to try, so that a better one may exist.
    """

    status: Status
    method: str
    routes: tuple[Route, ...] = ()
    rate: Number | None = None
    buffer: Number | None = None
    delay: Number | None = None
    room: Number | None = None
    reason: str | None = None
    cut_short: bool = False


def route(
    instance: Instance,
    demand: Demand,
    *,
    plan: Plan | None = None,
    method: str = "shortest",
    factor: Number | float = 1,
    burst: Number | float = 0,
) -> Routing:
    """A route for `demand` in the empty network, or in the room that `plan` leaves.

    ``shortest`` (by the links' cost), ``widest`` and ``ll`` keep all of the demand's constraints. ``b-dijkstra``
    needs a bottleneck above `factor` × the path's cost, and ``abr`` buffers of `factor` × rate × round trip. ``vbr``
    raises the rate until a `burst` passes the switches within ``max_delay``. ``min-hop`` and ``max-capacity`` pick
    their path blindly, and then hold it to the same needs: those of ``vbr`` if there is a burst.

    >>> from planner import read
    >>> route(read("example:triangle"), Demand("new", "A", "C", 1), method="widest").routes[0].nodes[0]
    'A'
    """
    require_one_of("method", method, ROUTE_METHODS)
    gain, sigma = Fraction(to_amount(factor, "factor")), Fraction(to_amount(burst, "burst"))
    is_vbr = method == "vbr" or (method in _PLAIN[3:] and sigma > 0)
    if is_vbr != (sigma > 0) or (is_vbr and demand.max_delay is None):
        raise InputError("vbr and its baselines need both --burst and --max-delay, and no other method takes a burst.")
    own = replace(demand, max_delay=None) if is_vbr else demand
    if method in _PLAIN and (refused := [name for name in constraints_of(own) if name not in FILTERS]):
        raise InputError(f"method {method} cannot honour {refused[0]}. Use shortest, widest or ll.")
    if demand.disjoint_from:
        raise InputError("one request cannot be disjoint_from others. Use avoid_links, or solve --from-plan.")
    if plan is not None:
        instance = network_under(instance, plan)
    require_capacities(instance)
    with unlocated():
        left = replace(instance, network=residual(instance, plan.routes if plan else ()), demands=[own])
        require_routable(left)
    search = _Search(instance, left, plan, demand, sigma if is_vbr else None)
    try:
        answer = search.answer(method, gain)
    except TooHard:
        return Routing("unknown", method, reason="there are too many paths to try")
    if answer.routes and last_word(left, Plan(status="feasible", routes=answer.routes)).stats.stopped == BUG:
        return Routing("unknown", method, reason="the checker refused the route that was found")
    return answer


class _Search:
    def __init__(
        self, instance: Instance, left: Instance, plan: Plan | None, demand: Demand, burst: Fraction | None
    ) -> None:
        self._demand, self._burst, self._terrain = left.demands[0], burst, Terrain(to_arrays(left))
        loads, links = usage(instance, plan.routes if plan else ()), self._terrain.links
        self._room, self._capacities = (
            [Fraction(max(at.room, 0)) for at in loads],
            [Fraction(at.capacity) for at in loads],
        )
        self._costs = [Fraction(1 if link.cost is None else link.cost) for link in links]
        self._delays = [Fraction(link.delay or 0) for link in links]
        self._buffers = [_AMPLE if link.buffer is None else Fraction(link.buffer) for link in links]
        self._rate, self._bound = Fraction(demand.bandwidth or 0), Fraction(demand.max_delay or 0)
        self._levels = [Fraction(one.bandwidth or 0) for one in instance.demands] or self._room
        self._shape: Shape = ()
        self._cut_short = False

    def answer(self, method: str, gain: Fraction) -> Routing:
        room, rate, find, buffer = self._room, self._rate, self._find, None
        searches: dict[str, Callable[[], Path | None]] = {
            "shortest": partial(qos_paths.shortest, find, self._costs, room, rate),
            "widest": partial(qos_paths.lowest_level, find, room, rate, room),
            "ll": partial(qos_paths.lowest_level, find, room, rate, self._levels),
            "b-dijkstra": lambda: qos_paths.discarding(
                find,
                [cost if free >= rate else math.inf for cost, free in zip(self._costs, room, strict=True)],
                room,
                lambda path, least: least > gain * sum(self._costs[c] for c in path),
            ),
            "abr": partial(qos_paths.abr, find, self._delays, room, self._buffers, rate, gain),
            "vbr": partial(
                qos_paths.vbr, find, self._capacities, room, self._buffers, rate, self._burst or rate, self._bound
            ),
            "min-hop": lambda: find(self._terrain.hops),
            "max-capacity": partial(qos_paths.lowest_level, find, room, Fraction(0), room),
        }
        if (path := searches[method]()) is None:
            return self._refusal(method)
        needed = rate if min((room[arc] for arc in path), default=rate) >= rate else None
        if self._burst and needed is not None:
            has_buffers = all(self._buffers[arc] >= self._burst and room[arc] for arc in path)
            needed, buffer = (
                qos_paths.vbr_rate(self._capacities, path, rate, self._burst, self._bound) if has_buffers else None,
                self._burst,
            )
        least = min((room[arc] for way in self._shape for arc in way), default=None)
        if needed is None or (least is not None and least < needed):
            return Routing(
                "unknown", method, reason=f"the path that {method} picks cannot meet the request, though another may"
            )
        buffer = qos_paths.abr_buffer(self._delays, path, rate, gain) if method == "abr" else buffer
        delay = None if self._demand.targets else sum((self._delays[arc] for arc in path), Fraction(0))
        numbers = (
            None if number is None else to_decimal(number, ROUND_CEILING) for number in (needed, buffer, delay, least)
        )
        routes = (to_route(self._terrain, self._demand, self._shape),)
        return Routing("feasible", method, routes, *numbers, cut_short=self._cut_short)  # type: ignore[arg-type, misc]

    def _open(self, demand: Demand, lengths: qos_paths.Lengths) -> list[float]:
        barred = self._terrain.barred(demand)
        return [math.inf if arc in barred else length for arc, length in enumerate(lengths)]  # type: ignore[misc]

    def _find(self, lengths: qos_paths.Lengths) -> Path | None:
        shapes = Shapes(self._terrain, self._demand, self._open(self._demand, lengths), steps=30 * STEPS)
        shape = shapes.cheapest(exactly=True)
        self._shape, self._cut_short = shape or (), shapes.cut_short
        return shape[0] if shape else None

    def _refusal(self, method: str) -> Routing:
        roomy = [1 if free >= self._rate else math.inf for free in self._room]
        if self._find(roomy) is None:
            blocking = blocking_constraint(self._terrain, self._demand, lambda one: self._open(one, roomy))
            reason = f"no route keeps its {blocking}" if blocking else "no path has the room that it needs"
            return Routing("infeasible", method, reason=reason)
        # Where links differ in speed, the fewest hops are not always the quickest.
        if method == "vbr" and len(set(self._capacities)) > 1:
            return Routing("unknown", method, reason="vbr found no path that meets the delay bound, though one may")
        return Routing("infeasible", method, reason=f"no path has {_FURTHER_NEEDS[method]}")
