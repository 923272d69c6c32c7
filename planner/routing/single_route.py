"""`route`: the best route for one request with QoS needs."""

from collections.abc import Iterable
from fractions import Fraction

from msgspec.structs import replace

from planner.checking.last_word import BUG, last_word
from planner.engine.in_service import in_service
from planner.engine.options import ROUTE_METHODS, require_one_of
from planner.graph.simple_paths import OutOfSteps
from planner.problem.conditions import conditions_for
from planner.problem.constraints import constraints_of, eased
from planner.problem.errors import InputError, unlocated
from planner.problem.filters import FILTERS
from planner.problem.instance import Instance
from planner.problem.loads import residual, usage
from planner.problem.numbers import Number, to_amount
from planner.problem.plan import Plan
from planner.problem.records import Demand
from planner.problem.scope import require_capacities, require_routable
from planner.routing.request_search import QosRequest, RequestSearch
from planner.routing.request_search import Routing as Routing

_BLIND_METHODS = ("min-hop", "max-capacity")
_METHODS_WITH_FILTERS_ONLY = ("b-dijkstra", "abr", "vbr", *_BLIND_METHODS)


def route(
    instance: Instance,
    demand: Demand,
    *,
    plan: Plan | None = None,
    method: str = "shortest",
    factor: Number | float = 1,
    burst: Number | float = 0,
    max_utilization: Number | float | None = None,
    down: Iterable[str] = (),
) -> Routing:
    """Find a route for one demand, in the empty network or in the capacity that a plan leaves.

    Args:
        instance: The network, and the demands of `plan`.
        demand: The request.
        plan: A plan of `solve`, or one of `expand` with what it buys.
        method: ``shortest``, by the links' cost, ``widest`` and ``ll`` keep all of the demand's constraints.
            ``b-dijkstra`` needs a bottleneck above `factor` × the path's cost, and ``abr`` buffers of `factor` × rate
            × round trip. ``vbr`` raises the rate until a `burst` passes the switches within ``max_delay``. ``min-hop``
            and ``max-capacity`` pick their path blindly, and then hold it to the same needs: those of ``vbr`` if there
            is a burst.
        factor: That of ``b-dijkstra`` and ``abr``.
        burst: In the bandwidth's unit × seconds.
        max_utilization: The share of its capacity beyond which no link is filled.
        down: The names of links, nodes and risk groups that are out of service.

    Returns:
        The route, or the reason why there is none.

    Raises:
        InputError: If an argument is bad, or the method cannot honour one of the demand's constraints.

    >>> from planner import read
    >>> route(read("example:triangle"), Demand("new", "A", "C", 1), method="widest").routes[0].nodes[0]
    'A'
    """
    request = _request_of(demand, method, factor, burst)
    conditions = conditions_for("route", max_utilization, down)
    if request.burst:
        conditions.require_true_speeds()
    instance = in_service(instance, plan, conditions)
    require_capacities(instance)
    routes, recovery = (plan.routes, plan.recovery) if plan else ((), ())
    loads = usage(instance, routes, recovery)
    with unlocated():
        left = replace(instance, network=residual(instance, loads, routes), demands=[request.demand], vpns=())
        require_routable(left, "route")
    bandwidths = [other.bandwidth or 0 for other in instance.demands]
    try:
        answer = RequestSearch(left, loads, bandwidths, request).answer()
    except OutOfSteps:
        return Routing("unknown", method, reason="there are too many paths to try")
    if answer.routes and last_word(left, Plan(status="feasible", routes=answer.routes)).stats.stopped == BUG:
        return Routing("unknown", method, reason="the checker refused the route that was found")
    return answer


def _request_of(demand: Demand, method: str, factor: Number | float, burst: Number | float) -> QosRequest:
    """Check the arguments. With a burst, ``max_delay`` bounds the time in the switches, and not the links' delay."""
    require_one_of("method", method, ROUTE_METHODS)
    gain = Fraction(to_amount(factor, "factor"))
    burst_size = Fraction(to_amount(burst, "burst"))
    has_burst = burst_size > 0
    is_vbr = method == "vbr" or (method in _BLIND_METHODS and has_burst)
    if is_vbr != has_burst or (is_vbr and demand.max_delay is None):
        raise InputError("vbr and its baselines need both --burst and --max-delay, and no other method takes a burst.")
    own = eased(demand, ["max_delay"]) if is_vbr else demand
    beyond_filters = [name for name in constraints_of(own) if name not in FILTERS]
    if method in _METHODS_WITH_FILTERS_ONLY and beyond_filters:
        raise InputError(f"method {method} cannot honour {beyond_filters[0]}. Use shortest, widest or ll.")
    return QosRequest(own, method, gain, burst_size, Fraction(demand.max_delay or 0))
