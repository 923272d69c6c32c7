"""Does the certificate of a plan under IGP routing hold, and what do lengths prove of every routing?"""

from fractions import Fraction
from math import inf

from planner.checking.additions import most_for_sale
from planner.checking.claims import Claims, FalseClaim, Unconfirmed, members
from planner.checking.conditions import usable_share
from planner.checking.igp.amounts import rounded
from planner.checking.igp.outcome import Outcome, Setting
from planner.checking.igp.routers import Routers
from planner.checking.igp.topology import whole_numbers
from planner.checking.metrics import lengths_of
from planner.problem.errors import quoted
from planner.problem.numbers import plain
from planner.problem.plan import Metric, NoRoute, Plan, Unsteered

METRIC_FIELDS = ("lengths", "constrained", "failure", "period")


def examine_certificate(claims: Claims, outcome: Outcome, plan: Plan) -> None:
    """Examine the certificate. That of an expansion must hold with all bought that can be."""
    proof = plan.certificate
    if proof is None:
        return
    with claims.examining(f"The {proof.kind} certificate", *members("certificate", *proof.__struct_fields__)):
        match proof:
            case NoRoute():
                _require_no_path(outcome.setting, plan, proof)
            case Unsteered():
                _require_unsteered_to_fail(outcome, plan)
            case Metric():
                _require_too_little(outcome.setting, plan, proof)
            case _:
                raise FalseClaim("a plan under IGP routing has a no-route, a metric or an igp certificate.")


def least_peak(setting: Setting, proof: Metric) -> Fraction:
    """Return Σ bandwidth × distance / Σ capacity × length in the proof's scenario. No routing has a lower peak."""
    if proof.constrained:
        raise FalseClaim("under IGP routing, lengths cannot be constrained.")
    topology, demands = setting.topology, setting.demands
    period, failure = setting.scenario(proof.period, proof.failure)
    absent = topology.absent_in(period)
    if failure is not None:
        absent |= setting.failures[failure]
    by_pool = lengths_of(setting.instance, proof.lengths)
    lengths = whole_numbers([by_pool[arc.pool] for arc in topology.arcs])
    in_igp = {topology.pool_of[arc]: length for arc, length in enumerate(lengths) if arc not in absent}
    have = sum(topology.capacities[pool] * length for pool, length in in_igp.items())
    routers = Routers(topology, lengths, absent)
    need = 0
    for size, source, target in zip(demands.sizes_in(period), demands.sources, demands.targets, strict=True):
        if size and (distance := routers.towards(target).distance[source]) < inf:
            need += size * int(distance)
    return Fraction(need, demands.steps) / have if need else Fraction(0)


def candidates(setting: Setting) -> set[str]:
    """Return the ids of the links that have no capacity, and that a purchase would bring into the IGP."""
    in_service = (link for link in setting.instance.links if link.id not in setting.topology.down)
    return {link.id for link in in_service if not link.capacity and most_for_sale(link) != 0}


def _require_no_path(setting: Setting, plan: Plan, proof: NoRoute) -> None:
    if proof.failure is not None:
        raise FalseClaim("a demand that a failure leaves with no path is exempt from it.")
    topology, demands = setting.topology, setting.demands
    demand = demands.named(proof.demand)
    for_sale = set() if plan.additions is None else candidates(setting)
    for period in setting.periods:
        bought = [arc.link.id for arc in topology.pools if arc.link.id in for_sale and period not in arc.link.down]
        absent = topology.absent_in(period) - topology.arcs_of_links(bought)
        routers = Routers(topology, [1] * len(topology.arcs), absent)
        if not routers.has_path(demands.sources[demand], demands.targets[demand]) and demands.sizes_in(period)[demand]:
            return
    terms = ", with all bought that can be" if for_sale else ""
    raise FalseClaim(f"demand {quoted(proof.demand)} has a path whenever it has traffic{terms}.")


def _require_unsteered_to_fail(outcome: Outcome, plan: Plan) -> None:
    if plan.routes or plan.metrics or (plan.igp is not None and plan.igp.optimize is not None):
        raise FalseClaim("it speaks of the given metrics with nothing steered, but the plan may change those.")
    share = Fraction(usable_share(plan))
    overloaded = outcome.overloaded(share)
    terms = ""
    if plan.additions is not None:
        if for_sale := candidates(outcome.setting):
            raise FalseClaim(f"buying link {quoted(min(for_sale))} may change the paths.")
        overloaded = [pool for pool in overloaded if not _can_grow_enough(outcome, pool, share)]
        terms = " with all bought that can be"
    if not (overloaded or outcome.violated):
        raise FalseClaim(f"no constraint is broken, and no link is overloaded{terms}.")


def _can_grow_enough(outcome: Outcome, pool: int, share: Fraction) -> bool:
    arc = outcome.setting.topology.pools[pool]
    most = most_for_sale(arc.link)
    load, _ = outcome.worst[pool]
    return most is None or load <= Fraction(arc.capacity + most) * share


def _require_too_little(setting: Setting, plan: Plan, proof: Metric) -> None:
    if plan.additions is not None:
        raise Unconfirmed("its lengths say nothing of what can be bought.")
    peak = least_peak(setting, proof)
    if peak <= Fraction(usable_share(plan)):
        raise FalseClaim(
            f"under its lengths the demands need only {plain(rounded(100 * peak))}% of what the links hold."
        )
