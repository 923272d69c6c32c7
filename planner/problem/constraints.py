"""What a demand's constraints mean, and the plainer problem that every proof about them rests on."""

from collections.abc import Iterator
from operator import attrgetter

from msgspec.structs import replace

from planner.problem.errors import Fault, quoted, suggestion
from planner.problem.instance import Instance
from planner.problem.records import Demand, Link

FILTERS = ("avoid_nodes", "avoid_links", "min_trust", "groups", "avoid_groups")
LIMITS = ("max_hops", "max_delay")
SHAPES = ("via", "paths", "protection", "targets", "disjoint_from")
CONSTRAINTS = (*FILTERS, *LIMITS, *SHAPES)

_constraints_of = attrgetter(*CONSTRAINTS)
_NONE = _constraints_of(Demand("-", "-", "-"))


def constraints_of(demand: Demand) -> list[str]:
    """The names of those that are set."""
    values = _constraints_of(demand)
    return (
        []
        if values == _NONE
        else [name for name, one, none in zip(CONSTRAINTS, values, _NONE, strict=True) if one != none]
    )


def is_constrained(instance: Instance) -> bool:
    limited = any(link.max_connections is not None for link in instance.links)
    return limited or any(map(_NONE.__ne__, map(_constraints_of, instance.demands)))


def bars(demand: Demand, link: Link) -> str | None:
    """The field by which a demand may not take a link, if any."""
    if link.id in demand.avoid_links:
        return "avoid_links"
    if link.source in demand.avoid_nodes or link.target in demand.avoid_nodes:
        return "avoid_nodes"
    if demand.min_trust is not None and (link.trust or 0) < demand.min_trust:
        return "min_trust"
    if demand.groups and set(demand.groups).isdisjoint(link.groups):
        return "groups"
    return "avoid_groups" if demand.avoid_groups and not set(demand.avoid_groups).isdisjoint(link.groups) else None


def relaxed(instance: Instance, *, backups: bool = True) -> Instance:
    """The instance by bandwidth alone. What is impossible here is impossible there, and its bounds hold there.

    A multipoint demand keeps its first target. With `backups`, a protected demand is followed by a second like it.
    """
    taken, demands = {demand.id for demand in instance.demands}, []
    for one in instance.demands:
        demands.append(
            plain := replace(one, **dict(zip(CONSTRAINTS, _NONE, strict=True))) if constraints_of(one) else one
        )
        if backups and one.protection:
            name = f"{one.id} (backup)"
            while name in taken:
                name += "'"
            taken.add(name)
            demands.append(replace(plain, id=name))
    links = [replace(link, max_connections=None) for link in instance.links]
    return replace(instance, network=replace(instance.network, links=links), demands=demands)


def constraint_faults(instance: Instance) -> Iterator[Fault]:
    """Names that stand for nothing, and constraints that cannot go together."""
    nodes, links, demands = (
        {one.id for one in records} for records in (instance.nodes, instance.links, instance.demands)
    )
    groups = {group for link in instance.links for group in link.groups}
    for position, demand in enumerate(instance.demands):
        if constraints_of(demand):
            named = {
                "node": ((*demand.avoid_nodes, *demand.via, *demand.targets), nodes),
                "link": ((*demand.avoid_links, *(name for path in demand.paths for name in path)), links),
                "group": ((*demand.groups, *demand.avoid_groups), groups),
                "demand": (demand.disjoint_from, demands),
            }
            faults = [
                f"names {kind} {quoted(name)}, which is unknown.{suggestion(name, known) or ' Correct it.'}"
                for kind, (names, known) in named.items()
                for name in names
                if name not in known
            ]
            if demand.targets and (demand.via or demand.paths or demand.protection):
                faults.append("is multipoint, so it can have no via, paths or protection. Remove those.")
            if demand.id in demand.disjoint_from:
                faults.append("cannot be disjoint from itself. Use protection.")
            yield from (Fault(f"demand {quoted(demand.id)} {fault}", "demands", position) for fault in faults)
