"""Does a certificate prove that the demands cannot all be placed?"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from planner.checking.claims import Claims, FalseClaim, Unconfirmed, members
from planner.checking.constraints import risks_of
from planner.checking.cut_sets import cut_set_of
from planner.checking.metrics import require_metric
from planner.checking.network import Arc, arcs_of, demand_named, ends_of
from planner.checking.packing import packs
from planner.checking.reachability import Reachability
from planner.checking.route_search import IsWide, any_width, has_capacity, holds_it
from planner.checking.scenarios import Scenarios
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.plan import Cut, Diversity, Metric, NoRoute, Packing, Proof, Search

_FIELDS = {
    "no-route": ("demand",),
    "cut": ("nodes", "demand", "capacity"),
    "metric": ("lengths", "constrained"),
    "packing": ("nodes",),
    "diversity": ("demands", "by", "element"),
    "search": ("at_any_capacity",),
}


def examining_certificate(claims: Claims, proof: Proof, *more: str, terms: str = "") -> AbstractContextManager[None]:
    """Return `Claims.examining` for a certificate's usual fields and `more`. Its messages name the `terms`."""
    fields = members("certificate", *_FIELDS[proof.kind], *more)
    return claims.examining(f"The {proof.kind} certificate{terms}", *fields)


def word_of(proof: Search) -> Unconfirmed:
    """Return why a search certificate is not confirmed."""
    return Unconfirmed(f"it rests on the word of {quoted(proof.method)}.")


def examine_certificate(claims: Claims, instance: Instance, proof: Proof, terms: str = "") -> None:
    """Examine a certificate about demands that have no time and may be split over links, as lightpaths may."""
    with examining_certificate(claims, proof, terms=terms):
        _require_proof(instance, proof, has_capacity, thorough=claims.thorough)


def examine_routing_certificate(claims: Claims, scenarios: Scenarios, proof: Proof, terms: str = "") -> None:
    """Examine a certificate about demands that take one route each, in the scenario that it names."""
    with (
        examining_certificate(claims, proof, "failure", "period", terms=terms),
        _scenario_of(scenarios, proof) as instance,
    ):
        _require_proof(instance, proof, holds_it, thorough=claims.thorough)


@contextmanager
def _scenario_of(scenarios: Scenarios, proof: Proof) -> Iterator[Instance]:
    """Give a rule the instance of which a certificate speaks. One that adds up no loads needs no period."""
    if isinstance(proof, Cut | Metric | Packing):
        with scenarios.within(proof.failure, proof.period) as instance:
            yield instance
    elif isinstance(proof, NoRoute) and proof.failure is not None:
        demand_named(scenarios.whole, proof.demand)
        with scenarios.in_failure(proof.failure) as instance:
            if all(demand.id != proof.demand for demand in instance.demands):
                raise FalseClaim(f"demand {quoted(proof.demand)} need not be carried in that failure.")
            yield instance
    else:
        yield scenarios.whole


def _require_proof(instance: Instance, proof: Proof, is_wide: IsWide, *, thorough: bool) -> None:
    match proof:
        case NoRoute():
            Reachability(instance, is_wide, thorough=thorough).require_no_route(demand_named(instance, proof.demand))
        case Cut():
            _require_cut(instance, proof)
        case Metric():
            require_metric(instance, proof, is_wide, thorough=thorough)
        case Packing():
            _require_packing(instance, proof, thorough=thorough)
        case Diversity():
            _require_diversity(instance, proof, thorough=thorough)
        case Search():
            raise word_of(proof)


def _require_cut(instance: Instance, proof: Cut) -> None:
    cut_set = cut_set_of(instance, proof.nodes)
    if sum(cut_set.bandwidths) <= sum(cut_set.capacities):
        raise FalseClaim(f"{cut_set.in_words()}.")
    cut_set.require_figures(proof.demand, proof.capacity)


def _require_packing(instance: Instance, proof: Packing, *, thorough: bool) -> None:
    cut_set = cut_set_of(instance, proof.nodes)
    if packs([demand.bandwidth or 0 for demand in cut_set.unsplit], cut_set.capacities, thorough=thorough):
        raise FalseClaim("the demands that cross the cut can be packed into its links.")


def _require_diversity(instance: Instance, proof: Diversity, *, thorough: bool) -> None:
    first, second = (demand_named(instance, name) for name in proof.demands)
    rules = []
    for demand, other in ((first, second), (second, first)):
        if other.id in demand.disjoint_from:
            rules.append(demand.disjoint_by or "link")
    shared_ends = ends_of(first) & ends_of(second)
    allowed = first.may_share + second.may_share

    def is_taken(arc: Arc) -> bool:
        return any((proof.by, proof.element) in risks_of(arc.link, rule, shared_ends, allowed) for rule in rules)

    if not any(map(is_taken, arcs_of(instance))):
        raise FalseClaim(f"nothing forbids the two demands to share {proof.by} {quoted(proof.element)}.")
    reachability = Reachability(instance, any_width, thorough=thorough)
    for demand in (first, second):
        if not reachability.must_take(demand, is_taken):
            raise FalseClaim(f"demand {quoted(demand.id)} has a path that avoids {quoted(proof.element)}.")
