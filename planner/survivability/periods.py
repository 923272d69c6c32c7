"""One new route for each cut demand that fits in every period.

A link has one capacity, but the routes that stay leave it more in some periods than in others. So the search gets the
most that is ever left as the capacity, and the difference as a *filler*: a demand whose only path is that link.
"""

from collections.abc import Callable, Sequence

from msgspec.structs import replace

from planner.problem.instance import Instance
from planner.problem.plan import Bottleneck, Plan
from planner.problem.records import Demand
from planner.problem.scenarios import bandwidth_in
from planner.survivability.residuals import Residuals

# It solves an instance, within a share of the time that is left.
Search = Callable[[Instance, float], Plan]

_SHARE_FOR_THE_PEAKS = 0.25
_SHARE_FOR_THE_PERIODS = 0.8  # The rest is for the bottleneck.


def plan_for_all_periods(residuals: Residuals, demands: Sequence[Demand], search: Search) -> Plan:
    """Return a plan whose routes fit the `residuals` in every period. It is infeasible only if not all demands can."""
    at_peaks = _in_period(residuals, demands, None)
    if not any(demand.bandwidths for demand in demands):
        return search(at_peaks, 1)
    # What fits at its peak into the least that is ever left fits at all times.
    cautious = search(at_peaks, _SHARE_FOR_THE_PEAKS)
    if cautious.status == "feasible":
        return cautious
    plan = search(_with_fillers(residuals, demands), _SHARE_FOR_THE_PERIODS)
    # A partial plan may have left out a filler, and have given away its capacity.
    by_id = {demand.id: demand for demand in demands}
    left = residuals.copy()
    own = (route for route in plan.routes if route.demand in by_id)
    routes = tuple(route for route in own if left.take_if_it_fits(by_id[route.demand], route.links))
    best = max(routes, cautious.routes, key=len)
    return replace(plan, routes=best, rejected=(), bottlenecks=_bottlenecks(residuals, demands, plan, search))


def _in_period(residuals: Residuals, demands: Sequence[Demand], period: int | None) -> Instance:
    """Return the plain instance of one period, or for None that of the peaks in the least that is ever left."""
    plain = [
        replace(demand, bandwidth=bandwidth_in(demand, period), bandwidths=()) if demand.bandwidths else demand
        for demand in demands
    ]
    return Instance(residuals.network(period), plain)


def _with_fillers(residuals: Residuals, demands: Sequence[Demand]) -> Instance:
    priority = 1 + max(demand.priority or 0 for demand in demands)
    prefix = "_" * max(len(demand.id) for demand in demands)  # No demand has so long an id as a filler.
    links = []
    fillers = []
    for link in residuals.instance.links:
        if residuals.is_closed(link.id) or link.source == link.target:
            links.append(replace(link, capacity=0, max_connections=0, down=()))
            continue
        capacity = max(max(residuals.free[arc]) for arc in residuals.arcs_of(link))
        connections = residuals.connections.get(link.id)
        for arc in residuals.arcs_of(link):
            held = tuple(capacity - free for free in residuals.free[arc])
            if any(held):
                _, source, target = residuals.arcs[arc]
                only_path = ((link.id,),)
                fillers.append(
                    Demand(f"{prefix}{arc}", source, target, priority=priority, paths=only_path, bandwidths=held)
                )
                connections = None if connections is None else connections + 1
        links.append(replace(link, capacity=capacity, max_connections=connections, down=()))
    network = replace(residuals.instance.network, links=links)
    return Instance(network, [*demands, *fillers], periods=residuals.instance.periods)


def _bottlenecks(residuals: Residuals, demands: Sequence[Demand], plan: Plan, search: Search) -> tuple[Bottleneck, ...]:
    """Return the worst bottleneck of the period that a plan with fillers blames, as one of the cut demands alone."""
    blamed = (getattr(proof, "period", None) for proof in (*plan.bottlenecks, plan.certificate))
    period = next(filter(None, blamed), None)
    if period is None:
        return ()
    alone = search(_in_period(residuals, demands, residuals.instance.periods.index(period)), 1)
    return tuple(replace(bottleneck, period=period) for bottleneck in alone.bottlenecks[:1])
