"""The lists of a plan that gives each demand its route."""

from collections.abc import Mapping, Sequence

from planner.deployment.equal_cost import hop_list
from planner.deployment.fewest_segments import fewest_segments
from planner.deployment.listing import IS_IDLE, IS_LOCAL, IS_REJECTED, Listing
from planner.deployment.policies import Candidate
from planner.deployment.topology import Arc, other_end, zero_metric_faults
from planner.problem.errors import raise_faults
from planner.problem.instance import Instance
from planner.problem.one_way import unfolding_by_way, ways_back
from planner.problem.plan import Plan
from planner.problem.records import Demand, Link
from planner.problem.routes import Backup, Route

_IS_TREE = "its route is a tree, which no list describes"
_LEAVES_IGP = "its route or backup takes a link that is down or has no capacity"


def explicit_lists(instance: Instance, plan: Plan, period: str | None, node: str | None, *, as_hops: bool) -> Listing:
    """Return the path of each route and backup and, unless `as_hops`, its shortest segment list."""
    demands, routes = _one_way_routes(instance, plan)
    listing = Listing(instance, plan, demands, period, node)
    if not as_hops:
        raise_faults(zero_metric_faults(instance.links, listing.topologies[None]))
    links = {link.id: link for link in instance.links}
    for demand in listing.chosen():
        route = routes.get(demand.id)
        if route is None:
            listing.leave_out(demand, IS_REJECTED)
        elif demand.targets:
            listing.leave_out(demand, _IS_TREE)
        elif not route.links:
            listing.leave_out(demand, IS_LOCAL)
        elif period is not None and not listing.busy_periods(demand):
            listing.leave_out(demand, IS_IDLE)
        else:
            _add(listing, demand, [_arcs(demand.source, way.links, links) for way in route.ways], as_hops=as_hops)
    return listing


def _add(listing: Listing, demand: Demand, paths: Sequence[Sequence[Arc]], *, as_hops: bool) -> None:
    """Add the policy of a route and any backup. One list must serve in all periods of the demand's traffic."""
    topologies = {listing.topologies[period] for period in listing.busy_periods(demand) or [None]}
    if not as_hops and any(arc not in topology.metrics for topology in topologies for path in paths for arc in path):
        listing.leave_out(demand, _LEAVES_IGP)
        return
    candidates = [
        Candidate(
            role="backup" if position else "primary",
            segments=() if as_hops else fewest_segments(path, topologies),
            paths=(hop_list(demand.source, path),),
            path_count=1,
        )
        for position, path in enumerate(paths)
    ]
    listing.add(demand, candidates)


def _one_way_routes(instance: Instance, plan: Plan) -> tuple[list[Demand], dict[str, Route]]:
    """Return each part, circuit and way back as a demand of its own, and the routes by their ids."""
    unfolding = unfolding_by_way(instance)
    routes = {route.demand: route for route in unfolding.unfolded(plan).routes}
    backward = ways_back(unfolding.instance.demands)
    for name, way_back in backward.items():
        if route := routes.get(name):
            backup = route.backup and Backup(route.backup.links[::-1])
            routes[way_back.id] = Route(way_back.id, route.links[::-1], backup=backup)
    return [*unfolding.instance.demands, *backward.values()], routes


def _arcs(source: str, names: Sequence[str], links: Mapping[str, Link]) -> list[Arc]:
    arcs = []
    node = source
    for name in names:
        arcs.append(Arc(name, node, other_end(links[name], node)))
        node = arcs[-1].target
    return arcs
