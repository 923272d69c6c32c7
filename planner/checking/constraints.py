"""Do the routes keep their demands' constraints?"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from planner.checking.certificates import FalseClaim, distances
from planner.checking.network import Arc, arcs_by_start
from planner.problem.constraints import FILTERS, bars, constraints_of
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.plan import Plan, Route
from planner.problem.records import Demand, Link


def constraint_errors(instance: Instance, plan: Plan) -> Iterator[str]:
    """For routes that are known to lead where they should."""
    links, demands = {link.id: link for link in instance.links}, {demand.id: demand for demand in instance.demands}
    taken: dict[str, list[Link]] = {}
    for route in plan.routes:
        if (demand := demands.get(route.demand)) is None:
            continue
        ways = route.ways
        taken.setdefault(demand.id, []).extend(links[name] for way in ways for name in way.links)
        if route.backup or constraints_of(demand):
            yield from (
                f"The route of demand {quoted(demand.id)} {fault}." for fault in route_faults(demand, route, links)
            )
    for demand in instance.demands:
        for other in (demands[name] for name in demand.disjoint_from if name in taken and demand.id in taken):
            ends = {demand.source, demand.target, *demand.targets} & {other.source, other.target, *other.targets}
            if shared := _shared(taken[demand.id], taken[other.id], demand.disjoint_by or "link", ends):
                yield f"Demands {quoted(demand.id)} and {quoted(other.id)} share {shared}."
    for name, count in Counter(link.id for path in taken.values() for link in path).items():
        if (most := links[name].max_connections) is not None and count > most:
            yield f"Link {quoted(name)} has {count} connections, over its limit of {most}."


def route_faults(demand: Demand, route: Route, links: Mapping[str, Link]) -> Iterator[str]:
    """What one demand's route and backup break of its own constraints."""
    paths = [[links[name] for name in way.links] for way in route.ways]
    for at, path in enumerate(paths):
        yield from _faults(demand, path, is_backup=at > 0)
    if (route.backup is None) != (demand.protection is None):
        yield "has no backup" if demand.protection else "has a backup, but no protection"
    elif demand.protection and (
        shared := _shared(paths[0], paths[1], demand.protection, {demand.source, demand.target})
    ):
        yield f"shares {shared} with its backup"


def _faults(demand: Demand, path: Sequence[Link], *, is_backup: bool) -> Iterator[str]:
    so_far: dict[str, tuple[int, Number]] = {demand.source: (0, 0)}
    for link in path:
        near, far = (link.source, link.target) if link.source in so_far else (link.target, link.source)
        so_far[far] = so_far[near][0] + 1, so_far[near][1] + (link.delay or 0)
        if field := bars(demand, link):
            yield f"takes link {quoted(link.id)}, against its {field}"
    for at, field in enumerate(("max_hops", "max_delay")):
        if (limit := getattr(demand, field)) is not None and max(spent[at] for spent in so_far.values()) > limit:
            yield f"passes its {field} of {limit}"
    nodes = iter(so_far)
    if not is_backup and not all(waypoint in nodes for waypoint in demand.via):
        yield "does not pass its waypoints in order"
    if demand.paths and tuple(link.id for link in path) not in demand.paths:
        yield "is none of its admissible paths"


def _shared(one: Sequence[Link], other: Sequence[Link], by: str, ends: set[str]) -> str | None:
    def risks(path: Sequence[Link]) -> set[tuple[str, str]]:
        nodes = {
            ("node", node) for link in path for node in (link.source, link.target) if by == "node" and node not in ends
        }
        groups = {("risk group", group) for link in path for group in link.srlgs if by == "srlg"}
        return {("link", link.id) for link in path} | nodes | groups

    return next((f"{kind} {quoted(name)}" for kind, name in sorted(risks(one) & risks(other))), None)


def examine_no_route(instance: Instance, name: str) -> str | None:
    """Whether a demand has no route under its constraints. Only the plain reasons can be confirmed."""
    demand = next((demand for demand in instance.demands if demand.id == name), None)
    if demand is None:
        raise FalseClaim(f"demand {quoted(name)} is not in the instance.")
    leaving = {
        node: [
            arc
            for arc in arcs
            if arc.capacity >= (demand.bandwidth or 0) and arc.link.max_connections != 0 and not bars(demand, arc.link)
        ]
        for node, arcs in arcs_by_start(instance).items()
    }
    if not _reaches(leaving, demand):
        return None
    if not set(constraints_of(demand)) - {*FILTERS, "disjoint_from"}:
        raise FalseClaim(f"demand {quoted(name)} has a route in the empty network.")
    links = {arc.link.id: arc.link for arcs in leaving.values() for arc in arcs}.values()
    failures = [{link.id} for link in links] if demand.protection and len(links) < 2000 else []
    if failures and demand.protection == "node":
        failures += [
            {link.id for link in links if node in (link.source, link.target)}
            for node in leaving.keys() - {demand.source, demand.target}
        ]
    if failures and demand.protection == "srlg":
        failures += [
            {link.id for link in links if group in link.srlgs}
            for group in {group for link in links for group in link.srlgs}
        ]
    for down in failures:
        if not _reaches(
            {node: [arc for arc in arcs if arc.link.id not in down] for node, arcs in leaving.items()}, demand
        ):
            return None
    return "The no-route certificate cannot be confirmed: that would take a search over paths."


def _reaches(leaving: Mapping[str, Sequence[Arc]], demand: Demand) -> bool:
    arcs = [arc for own in leaving.values() for arc in own]
    for limit, lengths in (
        (demand.max_hops, {arc.pool: 1 for arc in arcs}),
        (demand.max_delay, {arc.pool: arc.link.delay or 0 for arc in arcs}),
    ):
        distance = distances(leaving, lengths, demand.source)
        if any(
            node not in distance or (limit is not None and distance[node] > limit)
            for node in (demand.target, *demand.targets)
        ):
            return False
    return True
