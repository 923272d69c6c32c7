"""Do the routes keep their demands' constraints?"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from operator import attrgetter

from planner.checking.filters import FILTERS, filters_of, first_closing
from planner.checking.network import ends_of
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.plan import Plan, Route
from planner.problem.records import Demand, Link
from planner.problem.vpns import Hose

Risk = tuple[str, str]  # link, node or srlg, and its name

LIMITS = ("max_hops", "max_delay")
OWN_CONSTRAINTS = (*FILTERS, *LIMITS, "via", "paths", "protection", "targets")  # these involve no other demand
CONSTRAINTS = (*OWN_CONSTRAINTS, "disjoint_from")
UNCONSTRAINED = Demand("-", "-", "-")

_constraints_of = attrgetter(*CONSTRAINTS)
_NO_CONSTRAINTS = _constraints_of(UNCONSTRAINED)


def constrained_demands(instance: Instance) -> dict[str, Demand]:
    """Return the demands that set any constraint, by their ids."""
    return {demand.id: demand for demand in instance.demands if _constraints_of(demand) != _NO_CONSTRAINTS}


def closing_filter(demand: Demand, link: Link) -> str | None:
    """Return the field by which a demand may not take a link, if there is one."""
    return first_closing(filters_of(demand), link)


def passes_in_order(nodes: Iterable[str], waypoints: Sequence[str]) -> bool:
    """Return whether the waypoints are among `nodes`, in their order."""
    remaining = iter(nodes)
    return all(waypoint in remaining for waypoint in waypoints)


def risks_of(link: Link, by: str, shared_ends: set[str], allowed: Collection[str] = ()) -> set[Risk]:
    """Return what two routes may not both take of a link, if they are to be disjoint `by` link, node or srlg.

    `allowed` is what either lists in its `may_share`.
    """
    risks = {("link", link.id)}
    if by == "node":
        risks |= {("node", node) for node in (link.source, link.target) if node not in shared_ends}
    if by == "srlg":
        risks |= {("srlg", group) for group in link.srlgs}
    if allowed:
        return {(kind, name) for kind, name in risks if name not in allowed and f"{kind}:{name}" not in allowed}
    return risks


def constraint_errors(instance: Instance, plan: Plan) -> Iterator[str]:
    """Yield what the routes break of their demands' and their links' constraints. They must lead where they should."""
    limits_connections = any(link.max_connections is not None for link in instance.links)
    has_backups = any(map(attrgetter("backup"), plan.routes))
    constrained = constrained_demands(instance)
    named = {name for demand in constrained.values() for name in demand.disjoint_from}
    concerned = constrained
    if limits_connections or has_backups or named:
        concerned = {demand.id: demand for demand in instance.demands}
    if not concerned:
        return
    links = {link.id: link for link in instance.links}
    taken: dict[str, list[Link]] = {}
    for route in plan.routes:
        demand = concerned.get(route.demand)
        if demand is None:
            continue
        if limits_connections or demand.disjoint_from or demand.id in named:
            taken.setdefault(demand.id, []).extend(links[name] for way in route.ways for name in way.links)
        if route.backup or demand.id in constrained:
            for fault in route_faults(demand, route, links):
                yield f"The route of demand {quoted(demand.id)} {fault}."
    yield from _diversity_errors(concerned, taken)
    if limits_connections:
        yield from _connection_errors(links, taken)


def _diversity_errors(demands: Mapping[str, Demand], taken: Mapping[str, Sequence[Link]]) -> Iterator[str]:
    for demand in demands.values():
        for name in demand.disjoint_from:
            if demand.id not in taken or name not in taken:
                continue
            ends = ends_of(demand) & ends_of(demands[name])
            allowed = {*demand.may_share, *demands[name].may_share}
            shared = _shared(taken[demand.id], taken[name], demand.disjoint_by or "link", ends, allowed)
            if shared:
                yield f"Demands {quoted(demand.id)} and {quoted(name)} share {shared}."


def _connection_errors(links: Mapping[str, Link], taken: Mapping[str, Sequence[Link]]) -> Iterator[str]:
    for name, count in Counter(link.id for path in taken.values() for link in path).items():
        most = links[name].max_connections
        if most is not None and count > most:
            yield f"Link {quoted(name)} has {count} connections, over its limit of {most}."


def route_faults(demand: Demand, route: Route, links: Mapping[str, Link]) -> Iterator[str]:
    """Yield what one demand's route and backup break of its own constraints."""
    working = [links[name] for name in route.links]
    yield from path_faults(demand, working, demand.via)
    if route.backup is None:
        if demand.protection:
            yield "has no backup"
        return
    backup = [links[name] for name in route.backup.links]
    yield from path_faults(demand, backup, ())
    if demand.protection is None:
        yield "has a backup, but no protection"
        return
    shared = _shared(working, backup, demand.protection, ends_of(demand))
    if shared:
        yield f"shares {shared} with its backup"


def path_faults(demand: Demand, path: Sequence[Link], via: Sequence[str]) -> Iterator[str]:
    """Yield what a path, or a tree, breaks of the demand's filters, limits and paths, and of `via`."""
    hops = {demand.source: 0}
    delays: dict[str, Number] = {demand.source: 0}
    filters = filters_of(demand)
    for link in path:
        near, far = (link.source, link.target) if link.source in hops else (link.target, link.source)
        hops[far] = hops[near] + 1
        delays[far] = delays[near] + (link.delay or 0)
        field = first_closing(filters, link)
        if field:
            yield f"takes link {quoted(link.id)}, against its {field}"
    if isinstance(demand, Hose):
        return  # Its limits are between any two sites, and `Walk` has held it to them.
    if demand.max_hops is not None and max(hops.values()) > demand.max_hops:
        yield f"passes its max_hops of {demand.max_hops}"
    if demand.max_delay is not None and max(delays.values()) > demand.max_delay:
        yield f"passes its max_delay of {demand.max_delay}"
    if via and not passes_in_order(hops, via):
        yield "does not pass its waypoints in order"
    if demand.paths and tuple(link.id for link in path) not in demand.paths:
        yield "is none of its admissible paths"


def _shared(
    route: Sequence[Link], other: Sequence[Link], by: str, ends: set[str], allowed: Collection[str] = ()
) -> str | None:
    """Return, in words, a link, node or risk group that two routes both take."""
    first = {risk for link in route for risk in risks_of(link, by, ends, allowed)}
    second = {risk for link in other for risk in risks_of(link, by, ends)}
    if first.isdisjoint(second):
        return None
    kind, name = min(first & second)
    return f"{'risk group' if kind == 'srlg' else kind} {quoted(name)}"
