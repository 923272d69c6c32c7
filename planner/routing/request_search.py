"""The search behind `route`, in exact numbers."""

import math
from collections.abc import Callable, Sequence
from decimal import ROUND_CEILING
from fractions import Fraction
from typing import NamedTuple, cast

from msgspec import Struct

from planner.engine.enumeration import RouteEnumerator
from planner.engine.exact_network import ExactNetwork, Ways
from planner.engine.naming import named_route
from planner.graph.arrays import to_arrays
from planner.graph.simple_paths import Lengths, OutOfSteps, Path
from planner.problem.constraints import eased, own_constraints_of
from planner.problem.instance import Instance
from planner.problem.loads import Usage
from planner.problem.numbers import Number, to_decimal
from planner.problem.plan import Route, Status
from planner.problem.records import Demand
from planner.routing import qos_paths

_STEPS = 900_000  # of one search
_STEPS_FOR_A_REASON = 3_000
_AMPLE_BUFFER = Fraction(10**400)  # more than any product of the input's numbers
_FURTHER_NEEDS = {
    "b-dijkstra": "a bottleneck above the factor × its cost",
    "abr": "the room and the buffer that it needs",
    "vbr": "the room and the buffer that the burst needs within its delay bound",
}


class Routing(Struct, frozen=True):
    """The answer to one request.

    Attributes:
        status: Whether the request can be routed.
        method: The method that was asked for.
        routes: Its route, if it has one.
        rate: The bandwidth that each link must reserve.
        buffer: The buffer that each link must reserve, under ``abr`` and ``vbr``.
        delay: That of the links on its path.
        room: The least residual capacity on the way.
        reason: Why there is no route.
        cut_short: Whether there were too many routes to try, so that a better one may exist.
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


class QosRequest(NamedTuple):
    """A demand, and what its method needs beyond that."""

    demand: Demand
    method: str
    gain: Fraction
    burst: Fraction  # 0 unless the request is one of VBR
    delay_bound: Fraction  # of the burst, in ms


class RequestSearch:
    """Routes a request in `left`, the residual network. `loads` are by arc, and `bandwidths` those of other demands."""

    def __init__(
        self, left: Instance, loads: Sequence[Usage], bandwidths: Sequence[Number], request: QosRequest
    ) -> None:
        self._request = request
        self._network = ExactNetwork(to_arrays(left))
        links = self._network.links
        self._rate = Fraction(request.demand.bandwidth or 0)
        self._residual = [Fraction(max(entry.residual, 0)) for entry in loads]
        self._capacities = [Fraction(entry.capacity) for entry in loads]
        self._costs = [Fraction(1 if link.cost is None else link.cost) for link in links]
        self._delays = [Fraction(link.delay or 0) for link in links]
        self._buffers = [_AMPLE_BUFFER if link.buffer is None else Fraction(link.buffer) for link in links]
        self._levels = [Fraction(bandwidth) for bandwidth in bandwidths] or self._residual
        self._ways: Ways = ()  # of the last route that was found
        self._cut_short = False

    def answer(self) -> Routing:
        """Return the route that the request's method picks, if that meets the request."""
        demand, method = self._request.demand, self._request.method
        path = self._searches()[method]()
        if path is None:
            return self._refusal()
        rate = self._rate_on(path)
        least_residual = min((self._residual[arc] for way in self._ways for arc in way), default=None)
        if rate is None or (least_residual is not None and least_residual < rate):
            reason = f"the path that {method} picks cannot meet the request, though another may"
            return Routing("unknown", method, reason=reason)
        delay = None if demand.targets else sum((self._delays[arc] for arc in path), Fraction(0))
        return Routing(
            status="feasible",
            method=method,
            routes=(named_route(self._network, demand, self._ways),),
            rate=_rounded_up(rate),
            buffer=_rounded_up(self._buffer_on(path)),
            delay=_rounded_up(delay),
            room=_rounded_up(least_residual),
            cut_short=self._cut_short,
        )

    def _searches(self) -> dict[str, Callable[[], Path | None]]:
        find, residual, rate, request = self._find, self._residual, self._rate, self._request
        return {
            "shortest": lambda: qos_paths.shortest(find, self._costs, residual, rate),
            "widest": lambda: qos_paths.lowest_level(find, residual, rate, residual),
            "ll": lambda: qos_paths.lowest_level(find, residual, rate, self._levels),
            "b-dijkstra": self._b_dijkstra,
            "abr": lambda: qos_paths.abr(find, self._delays, residual, self._buffers, rate, request.gain),
            "vbr": lambda: qos_paths.vbr(
                find, self._capacities, residual, self._buffers, rate, request.burst, request.delay_bound
            ),
            "min-hop": lambda: find(self._network.hops),
            "max-capacity": lambda: qos_paths.lowest_level(find, residual, Fraction(0), residual),
        }

    def _b_dijkstra(self) -> Path | None:
        def is_wide_enough(path: Path, bottleneck: Fraction) -> bool:
            return bottleneck > self._request.gain * sum(self._costs[arc] for arc in path)

        return qos_paths.discarding(self._find, self._where_it_fits(self._costs), self._residual, is_wide_enough)

    def _find(self, lengths: Lengths) -> Path | None:
        """Return the path of the shortest route that keeps the demand's constraints, and remember that route."""
        enumerator = RouteEnumerator(self._network, self._request.demand, cast(Sequence[float], lengths), _STEPS)
        self._ways = enumerator.cheapest() or ()
        self._cut_short = enumerator.cut_short
        return self._ways[0] if self._ways else None

    def _where_it_fits(self, lengths: Lengths) -> Lengths:
        return [
            length if free >= self._rate else math.inf for length, free in zip(lengths, self._residual, strict=True)
        ]

    def _rate_on(self, path: Path) -> Fraction | None:
        """Return the rate that the request needs on a path, or None if no rate will do."""
        burst = self._request.burst
        if not burst:
            return self._rate
        if not all(self._buffers[arc] >= burst and self._residual[arc] for arc in path):
            return None
        return qos_paths.vbr_rate(self._capacities, path, self._rate, burst, self._request.delay_bound)

    def _buffer_on(self, path: Path) -> Fraction | None:
        if self._request.method == "abr":
            return qos_paths.abr_buffer(self._delays, path, self._rate, self._request.gain)
        return self._request.burst or None

    def _refusal(self) -> Routing:
        method = self._request.method
        if self._find(self._where_it_fits(self._network.hops)) is None:
            return Routing("infeasible", method, reason=self._obstacle())
        # Where links differ in speed, the fewest hops are not always the quickest.
        if method == "vbr" and len(set(self._capacities)) > 1:
            return Routing("unknown", method, reason="vbr found no path that meets the delay bound, though one may")
        return Routing("infeasible", method, reason=f"no path has {_FURTHER_NEEDS[method]}")

    def _obstacle(self) -> str:
        """Return why the demand has no route: capacity, or the constraints that block it."""
        names = own_constraints_of(self._request.demand)
        if not names or not self._has_route_without(names):
            return "no path has the room that it needs"
        each_frees = [name for name in names if self._has_route_without([name])]
        return f"no route keeps its {' or its '.join(each_frees) or ' and its '.join(names)}"

    def _has_route_without(self, names: Sequence[str]) -> bool:
        lengths = cast(Sequence[float], self._where_it_fits(self._network.hops))
        enumerator = RouteEnumerator(self._network, eased(self._request.demand, names), lengths, _STEPS_FOR_A_REASON)
        try:
            return enumerator.some() is not None
        except OutOfSteps:
            return False


def _rounded_up(number: Fraction | None) -> Number | None:
    return None if number is None else to_decimal(number, ROUND_CEILING)
