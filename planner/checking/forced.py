"""Are the demands of a bottleneck forced over its links, and would the remedies that it names free them?"""

from collections.abc import Sequence

from msgspec.structs import replace

from planner.checking.claims import FalseClaim, Unconfirmed
from planner.checking.constraints import LIMITS, OWN_CONSTRAINTS, UNCONSTRAINED
from planner.checking.hoses import is_uneven
from planner.checking.network import Arc, Pool, arcs_of
from planner.checking.path_search import ENDLESS
from planner.checking.reachability import TOO_MANY_ROUTES
from planner.checking.route_search import RouteSearch, holds_it
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.plan import Bottleneck, Forced
from planner.problem.records import Demand


def short_capacities(instance: Instance, bottleneck: Bottleneck) -> dict[Pool, Number]:
    """Return the capacity of each link, or direction of a duplex link, that the bottleneck lists."""
    arcs: dict[str, dict[str, Arc]] = {}
    for arc in arcs_of(instance):
        arcs.setdefault(arc.link.id, {})[arc.start] = arc
    is_duplex = instance.link_model == "duplex"
    if len(bottleneck.sources) != (len(bottleneck.links) if is_duplex else 0):
        raise FalseClaim("it must have a source for each link if the links are duplex, and otherwise none.")
    capacities: dict[Pool, Number] = {}
    for position, name in enumerate(bottleneck.links):
        if name not in arcs:
            raise FalseClaim(f"link {quoted(name)} is not in the instance.")
        source = bottleneck.sources[position] if is_duplex else min(arcs[name])
        if source not in arcs[name]:
            raise FalseClaim(f"link {quoted(name)} does not leave {quoted(source)}.")
        arc = arcs[name][source]
        if arc.pool in capacities:
            raise FalseClaim(f"link {quoted(name)} is listed twice.")
        capacities[arc.pool] = arc.capacity
    return capacities


def forced_demands(instance: Instance, bottleneck: Bottleneck) -> list[Demand]:
    """Return the demand of each entry of `forced`."""
    unlisted = {demand.id: demand for demand in instance.demands}
    demands = []
    for entry in bottleneck.forced:
        if entry.demand not in unlisted:
            raise FalseClaim(f"demand {quoted(entry.demand)} is not in the instance, or is listed twice.")
        if entry.crossings < 1:
            raise FalseClaim(f"demand {quoted(entry.demand)} is forced, but has {entry.crossings} crossings.")
        if is_uneven(unlisted[entry.demand]):
            raise FalseClaim(f"demand {quoted(entry.demand)} takes no one amount of the links that it crosses.")
        demands.append(unlisted.pop(entry.demand))
    return demands


def require_forced(instance: Instance, bottleneck: Bottleneck, *, thorough: bool) -> None:
    """Raise FalseClaim or Unconfirmed unless every entry of `forced` is true."""
    pools = short_capacities(instance, bottleneck).keys()
    demands = forced_demands(instance, bottleneck)
    over_them = RouteSearch(instance, holds_it, dict.fromkeys(pools, 1))
    around_them = RouteSearch(instance, holds_it, {}, closed=pools)
    do_cross = _confirm_crossings(over_them, bottleneck.forced, demands, thorough=thorough)
    can_avoid = _confirm_remedies(around_them, bottleneck.forced, demands, thorough=thorough)
    if not (do_cross and can_avoid):
        raise Unconfirmed(TOO_MANY_ROUTES)


def _confirm_crossings(search: RouteSearch, forced: Sequence[Forced], demands: list[Demand], *, thorough: bool) -> bool:
    """Return whether all crossings are confirmed. Raises FalseClaim if some route has fewer."""
    estimates = search.best_estimates(demands, thorough=thorough, enough=[entry.crossings for entry in forced])
    pairs = list(zip(forced, estimates, strict=True))
    for entry, estimate in pairs:
        if estimate.found < entry.crossings:
            raise FalseClaim(
                f"demand {quoted(entry.demand)} has a route that takes {estimate.found} of its links, "
                f"not {entry.crossings}."
            )
    return all(estimate.least >= entry.crossings for entry, estimate in pairs)


def _confirm_remedies(search: RouteSearch, forced: Sequence[Forced], demands: list[Demand], *, thorough: bool) -> bool:
    """Return whether each demand has a route once it is eased as its entry says. Raises FalseClaim if one has none."""
    entries = []
    eased = []
    for entry, demand in zip(forced, demands, strict=True):
        if entry.constraint is not None or entry.needs is not None:
            entries.append(entry)
            eased.append(_eased(demand, entry))
    estimates = search.best_estimates(eased, thorough=thorough)
    for entry, estimate in zip(entries, estimates, strict=True):
        if estimate.least == ENDLESS:
            terms = f"without its {entry.constraint}"
            if entry.needs is not None:
                terms = f"with a {entry.constraint} of {entry.needs}"
            raise FalseClaim(f"even {terms}, demand {quoted(entry.demand)} has no route that avoids its links.")
    return all(estimate.is_exact for estimate in estimates)


def _eased(demand: Demand, entry: Forced) -> Demand:
    """Return the demand with the limit that the entry `needs`, or else without its `constraint`."""
    name = entry.constraint
    if name is None or name not in OWN_CONSTRAINTS:
        raise FalseClaim(f"demand {quoted(demand.id)} cannot be forced by the constraint {quoted(name)}.")
    if entry.needs is None:
        return replace(demand, **{name: getattr(UNCONSTRAINED, name)})
    is_fraction_of_a_hop = name == "max_hops" and entry.needs != int(entry.needs)
    if name not in LIMITS or entry.needs < 0 or is_fraction_of_a_hop:
        raise FalseClaim(f"demand {quoted(demand.id)} cannot have a {name} of {entry.needs}.")
    return replace(demand, **{name: entry.needs})
