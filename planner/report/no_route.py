"""Why one demand has no route even in the empty network, and what to do about it."""

from msgspec.structs import replace

from planner.checking.checker import is_confirmed
from planner.problem.constraints import constraints_of, eased
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.plan import NoRoute, Plan
from planner.problem.records import Demand
from planner.problem.scenarios import avoiding_outages, in_a_failure, scenario_in_words
from planner.problem.timeline import TIME_FIELDS
from planner.problem.timing import is_timed
from planner.problem.vpns import Hose
from planner.report.conditions import to_add
from planner.report.text import amount, some
from planner.report.wording import Explanation, sentence


def describe_no_route(instance: Instance, proof: NoRoute, share: Number) -> Explanation:
    """Return the explanation of a certificate about `instance`, whose capacities are a `share` of the true ones."""
    demand = demand_of(instance, proof)
    if proof.failure is not None:
        return _in_a_failure(instance, demand, proof.failure, share)
    avoided = demand_of(avoiding_outages(instance), proof).avoid_links
    outages = [name for name in avoided if name not in demand.avoid_links]
    if outages and not _has_no_route(_alone(instance, demand)):
        return Explanation(
            f"Demand {_named(instance, demand)} has no route without the links that are down while it has traffic "
            f"({some(outages)}).",
            f"Move those outages to periods without its traffic, or provide another route of "
            f"{_width(instance, demand, share)} or more.",
        )
    return _by_its_own_fields(instance, demand, share)


def can_capacity_give_a_route(instance: Instance, proof: NoRoute) -> bool:
    """Return whether the demand of a certificate would have a route over wider links."""
    # A demand that a failure leaves no route at all is exposed to it, which is no obstacle.
    if proof.failure is not None:
        return True
    return _has_route_at_some_capacity(instance, demand_of(avoiding_outages(instance), proof))


def _in_a_failure(instance: Instance, demand: Demand, failure: str, share: Number) -> Explanation:
    when = scenario_in_words(failure, None)
    if isinstance(demand, Hose):
        return Explanation(
            sentence(when, f"no tree is wide enough for hose {demand.id}, even in the empty network."),
            "Widen the links that then join its sites, or make it a mesh, whose circuits may take different links.",
        )
    constraints = ", ".join(_own_constraints(in_a_failure(demand)))
    under = f" under its {constraints}" if constraints else ""
    why = f"no route{under} is wide enough for demand {_named(instance, demand)}, even in the empty network."
    otherwise = "give that demand up" if demand.protection else "give that demand a priority that is not restored"
    remedy = f"Provide a route of {_width(instance, demand, share)} or more that this failure does not cut"
    return Explanation(sentence(when, why), f"{remedy}, or {otherwise}.")


def _named(instance: Instance, demand: Demand) -> str:
    return f"{demand.id} ({amount(demand.bandwidth or 0, instance.unit)})"


def _width(instance: Instance, demand: Demand, share: Number) -> str:
    return to_add(max(demand.bandwidth or 0, demand.reverse_bandwidth or 0), share, instance.unit)


def _has_route_at_some_capacity(instance: Instance, demand: Demand) -> bool:
    return not _has_no_route(_alone(instance, _weightless(demand)))


def _by_its_own_fields(instance: Instance, demand: Demand, share: Number) -> Explanation:
    named, width = _named(instance, demand), _width(instance, demand, share)
    ends = f"from {demand.source} to {demand.target}"
    constraints = _own_constraints(demand)
    if isinstance(demand, Hose):
        return _no_tree(instance, demand)
    if constraints and not _has_no_route(_alone(instance, eased(demand, constraints))):
        why = f"Demand {named} has no route under its {', '.join(constraints)}."
        if _has_route_at_some_capacity(instance, demand):
            return Explanation(why, f"Ease those, or provide links of {width} or more that keep them.")
        return Explanation(why, "Capacity cannot help. Ease those, or build new links.")
    if not _has_route_at_some_capacity(instance, demand):
        return Explanation(
            f"No path is open to demand {named}, at any capacity.",
            f"Build or open a path {ends}, or give that demand up.",
        )
    if is_timed(instance):
        return Explanation(
            f"No path is free for demand {demand.id} within its window, even with no other demand placed.",
            "Widen its window, make it smaller, or give it up.",
        )
    return Explanation(
        f"No path can carry demand {named}, even in the empty network.",
        f"Provide a path of {width} or more {ends}, or give that demand up.",
    )


def _no_tree(instance: Instance, hose: Hose) -> Explanation:
    constraints = ", ".join(_own_constraints(hose))
    if _has_route_at_some_capacity(instance, hose):
        under = f" under its {constraints}" if constraints else ""
        return Explanation(
            f"No tree is wide enough for hose {hose.id}{under}, even in the empty network.",
            "Widen the links between its sites, or make it a mesh, whose circuits may take different links.",
        )
    if constraints and not _has_no_route(_alone(instance, _weightless(eased(hose, _own_constraints(hose))))):
        why = f"Hose {hose.id} has no tree under its {constraints}."
        return Explanation(why, "Capacity cannot help. Ease those, or build new links.")
    return Explanation(f"No links join all sites of hose {hose.id}.", "Build or open some, or give that VPN up.")


def _weightless(demand: Demand) -> Demand:
    if isinstance(demand, Hose):
        return replace(demand, bandwidth=0, site_bandwidths=(0,) * len(demand.site_bandwidths))
    return replace(demand, bandwidth=0, bandwidths=(), reverse_bandwidth=None)


def demand_of(instance: Instance, proof: NoRoute) -> Demand:
    """Return the demand that a certificate is about."""
    return next(demand for demand in instance.demands if demand.id == proof.demand)


def _own_constraints(demand: Demand) -> list[str]:
    return [name for name in constraints_of(demand) if name != "disjoint_from"]


def _alone(instance: Instance, demand: Demand) -> Instance:
    """Return the links with no reservation or outage, and one demand at its peak, with no times and no rival."""
    links = [replace(link, capacity=link.capacity or 0, reserved=(), down=()) for link in instance.links]
    timeless = eased(demand, ["disjoint_from", "may_share", "volume", "bandwidths", *TIME_FIELDS])
    return Instance(replace(instance.network, links=links), [replace(timeless, bandwidth=demand.bandwidth or 0)])


def _has_no_route(alone: Instance) -> bool:
    return is_confirmed(alone, Plan(status="infeasible", certificate=NoRoute(alone.demands[0].id)))
