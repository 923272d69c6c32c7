"""Which fields of a demand are constraints, and which of them make no sense."""

from collections.abc import Collection, Iterator, Mapping
from operator import attrgetter

from msgspec.structs import replace

from planner.problem.errors import Fault, quoted, suggestion
from planner.problem.filters import FILTERS
from planner.problem.instance import Instance
from planner.problem.records import Demand, defaults
from planner.problem.vpns import Hose

LIMITS = ("max_hops", "max_delay")
SHAPES = ("via", "paths", "protection", "targets", "disjoint_from")
CONSTRAINTS = (*FILTERS, *LIMITS, *SHAPES)
OWN_CONSTRAINTS = tuple(name for name in CONSTRAINTS if name != "disjoint_from")  # on a demand's route alone

# A way back is no constraint that could be eased, but it needs a route generator as one does.
_values_of = attrgetter(*CONSTRAINTS, "reverse_bandwidth")
_UNSET = _values_of(Demand("-", "-", "-"))


def constraints_of(demand: Demand) -> list[str]:
    """Return the names of the constraints that a demand sets."""
    values = _values_of(demand)
    if values == _UNSET:
        return []
    names = [name for name, value, unset in zip(CONSTRAINTS, values, _UNSET, strict=False) if value != unset]
    return _without_sites(demand, names)


def own_constraints_of(demand: Demand) -> list[str]:
    """Return the names of the constraints that a demand sets on its route alone, whatever the others do."""
    return [name for name in constraints_of(demand) if name in OWN_CONSTRAINTS]


def constrained_positions(instance: Instance) -> list[int]:
    """Return the positions of the demands that set any constraint."""
    return [at for at, values in enumerate(map(_values_of, instance.demands)) if values != _UNSET]


def is_constrained(instance: Instance) -> bool:
    """Return whether any demand sets a constraint, or any link limits its connections."""
    if any(link.max_connections is not None for link in instance.links):
        return True
    return any(map(_UNSET.__ne__, map(_values_of, instance.demands)))


def eased(demand: Demand, names: Collection[str]) -> Demand:
    """Return the demand without these constraints."""
    return replace(demand, **{name: defaults(Demand)[name] for name in _without_sites(demand, names)})


def _without_sites(demand: Demand, names: Collection[str]) -> list[str]:
    """Return the names, but not `targets` for a hose. Those are its sites, and no constraint on it."""
    return [name for name in names if name != "targets" or not isinstance(demand, Hose)]


def constraint_faults(instance: Instance) -> Iterator[Fault]:
    """Yield a fault for each name that stands for nothing, and for constraints that cannot go together."""
    known = {
        "node": {node.id for node in instance.nodes},
        "link": {link.id for link in instance.links},
        "group": {group for link in instance.links for group in link.groups},
        "demand": {demand.id for demand in instance.demands},
    }
    yield from _unknown_elements(instance)
    for position in constrained_positions(instance):
        demand = instance.demands[position]
        for fault in _faults_of(demand, known):
            yield Fault(f"demand {quoted(demand.id)} {fault}", "demands", position)


def may_share(one: Demand, other: Demand, kind: str, name: str) -> bool:
    """Return whether either of two diverse demands allows them to share a link, a node or a risk group."""
    return not {name, f"{kind}:{name}"}.isdisjoint(one.may_share + other.may_share)


def _unknown_elements(instance: Instance) -> Iterator[Fault]:
    """Yield a fault for each name in `may_share` that is no link, node or risk group."""
    if not any(map(attrgetter("may_share"), instance.demands)):
        return
    elements = [("node", node.id) for node in instance.nodes] + [("link", link.id) for link in instance.links]
    elements += [("srlg", group) for link in instance.links for group in link.srlgs]
    known = {written for kind, name in elements for written in (name, f"{kind}:{name}")}
    for position, demand in enumerate(instance.demands):
        for name in demand.may_share:
            if name not in known:
                fault = f"has {quoted(name)} in may_share, which is no link, node or risk group."
                remedy = suggestion(name, known) or " Correct it."
                yield Fault(f"demand {quoted(demand.id)} {fault}{remedy}", "demands", position)


def _faults_of(demand: Demand, known: Mapping[str, Collection[str]]) -> Iterator[str]:
    named = {
        "node": demand.avoid_nodes + demand.via + demand.targets,
        "link": sum(demand.paths, demand.avoid_links),
        "group": demand.groups + demand.avoid_groups,
        "demand": demand.disjoint_from,
    }
    for kind, names in named.items():
        for name in names:
            if name not in known[kind]:
                remedy = suggestion(name, known[kind]) or " Correct it."
                yield f"names {kind} {quoted(name)}, which is unknown.{remedy}"
    if demand.targets and (demand.via or demand.paths or demand.protection):
        yield "is multipoint, so it can have no via, paths or protection. Remove those."
    if demand.targets and demand.reverse_bandwidth:
        yield "is multipoint, so it can have no reverse_bandwidth. Remove it, or make the demand a hose VPN."
    if demand.id in demand.disjoint_from:
        yield "cannot be disjoint from itself. Use protection."
