"""The checker's own reading of periods: what a demand sends in each, and which links it may therefore not take."""

from collections.abc import Iterator

from msgspec.structs import replace

from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.plan import Plan
from planner.problem.records import Demand


def has_traffic(demand: Demand, period: int) -> bool:
    """Return whether a demand sends anything, either way, in the period at this position."""
    bandwidth = demand.bandwidths[period] if demand.bandwidths else demand.bandwidth
    return bool(bandwidth or demand.reverse_bandwidth)


def peaks_coincide(instance: Instance) -> bool:
    """Return whether all demands are at their peaks at once, in some period or because none varies."""
    varying = [demand for demand in instance.demands if demand.bandwidths]
    periods = range(len(instance.periods))
    return not varying or any(all(own.bandwidths[period] == own.bandwidth for own in varying) for period in periods)


def avoiding_outages(instance: Instance) -> Instance:
    """Return the instance in which each demand avoids the links that are down in a period of its traffic."""
    outages = _outages(instance)
    if not outages:
        return instance
    demands = []
    for demand in instance.demands:
        closed = [link for link, periods in outages.items() if any(has_traffic(demand, own) for own in periods)]
        demands.append(replace(demand, avoid_links=(*demand.avoid_links, *closed)) if closed else demand)
    return replace(instance, demands=demands)


def outage_errors(instance: Instance, plan: Plan) -> Iterator[str]:
    """Yield a message for each route, backup or new route over a link that is down while its demand has traffic."""
    outages = _outages(instance)
    if not outages:
        return
    demands = {demand.id: demand for demand in instance.demands}
    ways = [("route", route.demand, route.links) for route in plan.routes]
    ways += [("backup", route.demand, route.backup.links) for route in plan.routes if route.backup]
    ways += [("new route", route.demand, route.links) for entry in plan.recovery for route in entry.routes]
    for noun, name, links in ways:
        for link in filter(outages.__contains__, links):
            periods = [period for period in outages[link] if name in demands and has_traffic(demands[name], period)]
            if periods:
                when = f"which is down in period {quoted(instance.periods[periods[0]])}"
                yield f"The {noun} of demand {quoted(name)} takes link {quoted(link)}, {when}."


def _outages(instance: Instance) -> dict[str, list[int]]:
    """Return the positions of the periods in which a link is down, for each link that ever is."""
    position = {name: period for period, name in enumerate(instance.periods)}
    return {link.id: [position[name] for name in link.down] for link in instance.links if link.down}
