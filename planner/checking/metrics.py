"""Does a metric certificate hold: do the demands need more, under its lengths, than the links have?"""

from collections import defaultdict
from collections.abc import Mapping

from planner.checking.claims import FalseClaim, Unconfirmed
from planner.checking.cut_sets import paths_needed
from planner.checking.hoses import HoseSearch, is_uneven
from planner.checking.network import Pool, arcs_in_service, arcs_of, distances
from planner.checking.path_search import ENDLESS, Estimate
from planner.checking.reachability import TOO_MANY_ROUTES
from planner.checking.route_search import IsWide, RouteSearch
from planner.checking.uneven_search import UnevenSearch
from planner.problem.bound_proofs.by_link import ByLink
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number, plain
from planner.problem.plan import Metric
from planner.problem.records import Demand
from planner.problem.vpns import Hose


def require_metric(instance: Instance, proof: Metric, is_wide: IsWide, *, thorough: bool) -> None:
    """Raise FalseClaim or Unconfirmed unless the certificate holds. Only a constrained one heeds `is_wide`."""
    lengths = lengths_of(instance, proof.lengths)
    capacities = {arc.pool: arc.capacity for arc in arcs_of(instance)}
    have = sum(capacity * lengths[pool] for pool, capacity in capacities.items())
    if proof.constrained:
        _require_more_on_own_routes(instance, is_wide, lengths, have, thorough=thorough)
        return
    need = _need_on_any_path(instance, lengths)
    if need <= have:
        raise FalseClaim(f"under its lengths the demands need {plain(need)} and the links hold {plain(have)}.")


def lengths_of(instance: Instance, by_link: ByLink) -> dict[Pool, Number]:
    """Return the length of each capacity. Raises FalseClaim if those given are no lengths of these links."""
    unknown = set(by_link) - {link.id for link in instance.links}
    if unknown:
        raise FalseClaim(f"link {quoted(min(unknown))} is not in the instance.")
    lengths: dict[Pool, Number] = defaultdict(int)
    for name, given in by_link.items():
        if isinstance(given, tuple) and instance.link_model != "duplex":
            raise FalseClaim(f"link {quoted(name)} has two lengths, but is not duplex.")
        both_ways = given if isinstance(given, tuple) else (given, given)
        for way, length in enumerate(both_ways):
            if length < 0:
                raise FalseClaim(f"the length of link {quoted(name)} is negative.")
            lengths[name, way] = length
    return lengths


def _need_on_any_path(instance: Instance, lengths: Mapping[Pool, Number]) -> Number:
    """Return Σ bandwidth × distance, whatever the constraints. A demand with no path is infinitely far.

    A hose counts for the least that any tree of it needs.
    """
    by_source: dict[str, list[Demand]] = defaultdict(list)
    for demand in paths_needed(instance):
        by_source[demand.source].append(demand)
    leaving = arcs_in_service(instance)
    need: Number = 0
    for source, demands in by_source.items():
        distance = distances(leaving, source, lambda arc: lengths[arc.pool])
        if any(demand.target not in distance for demand in demands):
            return ENDLESS
        need += sum((demand.bandwidth or 0) * distance[demand.target] for demand in demands)
    hoses = HoseSearch(leaving, lambda arc, amount: True, lengths)
    return need + sum(hoses.least(demand) for demand in instance.demands if isinstance(demand, Hose))


def _require_more_on_own_routes(
    instance: Instance, is_wide: IsWide, lengths: Mapping[Pool, Number], have: Number, *, thorough: bool
) -> None:
    """Return as soon as the lower bounds exceed `have`. Only a true route for every demand can refute the claim."""
    uneven = list(filter(is_uneven, instance.demands))
    uneven_search = UnevenSearch(instance, is_wide, lengths, (), thorough=thorough)
    need = sum(map(uneven_search.least, uneven))
    if need > have:
        return
    demands = [demand for demand in instance.demands if not is_uneven(demand)]
    known = [Estimate(0)] * len(demands)
    for position, estimate in RouteSearch(instance, is_wide, lengths).estimates(demands, thorough=thorough):
        if estimate.least == ENDLESS:
            return
        need += (demands[position].bandwidth or 0) * (estimate.least - known[position].least)
        if need > have:
            return
        known[position] = estimate
    of_uneven = [uneven_search.estimate(demand) for demand in uneven]
    if any(estimate.least == ENDLESS for estimate in of_uneven):
        return
    if any(estimate.found == ENDLESS for estimate in known + of_uneven):
        raise Unconfirmed(TOO_MANY_ROUTES)
    enough = sum((demand.bandwidth or 0) * estimate.found for demand, estimate in zip(demands, known, strict=True))
    enough += sum(estimate.found for estimate in of_uneven)
    if enough > have:
        raise Unconfirmed(TOO_MANY_ROUTES)
    raise FalseClaim(f"under its lengths the demands have routes that need {plain(enough)}, of {plain(have)}.")
