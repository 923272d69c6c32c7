"""What a certificate says, and what to do about it, in an engineer's words."""

from typing import NamedTuple

from msgspec.structs import replace

from planner.checking.checker import is_confirmed
from planner.problem.conditions import conditions_of
from planner.problem.constraints import constraints_of, eased, is_constrained
from planner.problem.cut_sets import cut_set
from planner.problem.instance import Instance
from planner.problem.loads import Usage, usage
from planner.problem.numbers import Number, exactly
from planner.problem.phrases import counted
from planner.problem.plan import Cut, Diversity, Metric, NoRoute, Packing, Plan, Proof, Search
from planner.problem.records import Demand
from planner.problem.timeline import TIME_FIELDS
from planner.problem.timing import is_timed
from planner.problem.unfolding import unfolded
from planner.problem.vpns import Hose
from planner.report.conditions import to_add, usable
from planner.report.text import amount, slot_name, some

_MOST_LINKS = 6


class Explanation(NamedTuple):
    """Why the demands do not fit, and what to do about it. Both are whole sentences."""

    why: str
    remedy: str


def explain(instance: Instance, plan: Plan, proof: Proof) -> Explanation:
    """Return the explanation of a true plan's certificate, under the conditions that the plan records."""
    split = next((rejection for rejection in plan.rejected if rejection.parts), None)
    why, remedy = _under_conditions(*unfolded(instance, replace(plan, certificate=proof)))
    if split is not None:
        owner = next((vpn.id for vpn in instance.vpns if split.demand.startswith(f"{vpn.id}/")), split.demand)
        remedy += f" Or set the parts of {owner} to {split.parts}, each with a route of its own."
    return Explanation(why, remedy)


def _under_conditions(instance: Instance, plan: Plan) -> Explanation:
    conditions, proof = conditions_of(plan), plan.certificate
    assert proof is not None
    if isinstance(proof, Search):
        return _search(instance, proof)
    if isinstance(proof, NoRoute) and plan.down:
        demand = _demand_of(instance, proof)
        for node in (demand.source, demand.target, *demand.targets):
            if f"node:{node}" in plan.down or node in plan.down:
                return Explanation(
                    f"Demand {demand.id} has an end at {node}, which is down.",
                    f"Remove the demands of {node}, or place the others with --objective max-admitted.",
                )
    return describe(conditions.applied_to(instance), proof, conditions.share)


def describe(instance: Instance, proof: Proof, share: Number = 1) -> Explanation:
    """Return the explanation of a certificate about `instance`, whose capacities are a `share` of the true ones."""
    match proof:
        case NoRoute():
            return _no_route(instance, proof, share)
        case Metric():
            return _metric(instance, proof)
        case Cut():
            return _cut(instance, proof, share)
        case Packing():
            crossing, links = _cut_in_words(instance, proof.nodes)
            why = f"The demands that {crossing} cannot be packed, unsplit, into the {links}."
            return Explanation(why, "Widen one of them.")
        case Diversity():
            return _diversity(instance, proof)
    return _search(instance, proof)


def can_capacity_help(instance: Instance, plan: Plan) -> bool:
    """Return whether a plan's certificate leaves it open that wider links would make everything fit."""
    instance, plan = unfolded(conditions_of(plan).applied_to(instance), plan)
    return _can_capacity_help(instance, plan.certificate)


def _can_capacity_help(instance: Instance, proof: Proof | None) -> bool:
    if isinstance(proof, NoRoute):
        return not _has_no_route(_alone(instance, _weightless(_demand_of(instance, proof))))
    if isinstance(proof, Search):
        return not proof.at_any_capacity
    return not isinstance(proof, Diversity)


def metric_weights(instance: Instance, metric: Metric) -> list[tuple[Usage, Number]]:
    """Return the links, or their directions, with a weight in the proof: the heaviest first, and unbuilt ones last."""
    weights = []
    for entry in usage(instance):
        weight = metric.lengths.get(entry.link.id, 0)
        if isinstance(weight, tuple):
            forward, backward = weight
            weight = forward if entry.source == entry.link.source else backward
        if weight:
            weights.append((entry, weight))
    return sorted(weights, key=lambda pair: (not pair[0].capacity, -pair[1]))


def _no_route(instance: Instance, proof: NoRoute, share: Number) -> Explanation:
    demand = _demand_of(instance, proof)
    named = f"{demand.id} ({amount(demand.bandwidth or 0, instance.unit)})"
    width = to_add(max(demand.bandwidth or 0, demand.reverse_bandwidth or 0), share, instance.unit)
    ends = f"from {demand.source} to {demand.target}"
    constraints = _own_constraints(demand)
    if isinstance(demand, Hose):
        return _no_tree(instance, demand, proof)
    if constraints and not _has_no_route(_alone(instance, eased(demand, constraints))):
        why = f"Demand {named} has no route under its {', '.join(constraints)}."
        if _can_capacity_help(instance, proof):
            return Explanation(why, f"Ease those, or provide links of {width} or more that keep them.")
        return Explanation(why, "Capacity cannot help. Ease those, or build new links.")
    if not _can_capacity_help(instance, proof):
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


def _no_tree(instance: Instance, hose: Hose, proof: NoRoute) -> Explanation:
    constraints = ", ".join(_own_constraints(hose))
    if _can_capacity_help(instance, proof):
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
    return replace(demand, bandwidth=0, reverse_bandwidth=None)


def _demand_of(instance: Instance, proof: NoRoute) -> Demand:
    return next(demand for demand in instance.demands if demand.id == proof.demand)


def _own_constraints(demand: Demand) -> list[str]:
    return [name for name in constraints_of(demand) if name != "disjoint_from"]


def _alone(instance: Instance, demand: Demand) -> Instance:
    """Return the links without their reservations, and one demand without its times and with no other in mind."""
    links = [replace(link, capacity=link.capacity or 0, reserved=()) for link in instance.links]
    timeless = eased(demand, ["disjoint_from", "may_share", "volume", *TIME_FIELDS])
    return Instance(replace(instance.network, links=links), [replace(timeless, bandwidth=demand.bandwidth or 0)])


def _has_no_route(alone: Instance) -> bool:
    return is_confirmed(alone, Plan(status="infeasible", certificate=NoRoute(alone.demands[0].id)))


def _metric(instance: Instance, proof: Metric) -> Explanation:
    heaviest = list(dict.fromkeys(entry.link.id for entry, _ in metric_weights(instance, proof)))
    add = f"Add capacity on the links that weigh most in the proof: {some(heaviest, _MOST_LINKS)}."
    if not proof.constrained:
        return Explanation("Several bottlenecks together hold too little, even if demands could be split.", add)
    return Explanation(
        "The routes that keep the demands' own constraints lead more over some links than those hold.",
        f"{add} Or ease the constraints of the demands that must take them.",
    )


def _cut(instance: Instance, proof: Cut, share: Number) -> Explanation:
    crossing, links = _cut_in_words(instance, proof.nodes)
    unit = instance.unit
    if unit and proof.end is not None:
        unit += " × slots"
    with exactly():
        missing = to_add(proof.demand - proof.capacity, share, unit)
    need = amount(proof.demand, unit)
    shortage = f"{need} must {crossing}, but the {links} can carry {usable(proof.capacity, share, unit)}."
    if proof.end is None:
        remedy = f"Add at least {missing} across that cut, or give up some of the traffic that crosses it."
        return Explanation(shortage, remedy)
    interval = f"From {slot_name(instance, proof.start or 0)} up to {slot_name(instance, proof.end)}"
    remedy = f"Free or add at least {missing} across that cut in those slots, or widen some windows."
    return Explanation(f"{interval}, {shortage}", remedy)


def _cut_in_words(instance: Instance, nodes: tuple[str, ...]) -> tuple[str, str]:
    """Return what the demands do, such as ``leave {A, B}``, and the links by which they do it."""
    links = [link.id for link in cut_set(instance, set(nodes))]
    verb = "cross the cut around" if instance.link_model == "undirected" else "leave"
    return f"{verb} {{{some(nodes)}}}", f"{counted(len(links), 'link')} there ({some(links)})"


def _diversity(instance: Instance, proof: Diversity) -> Explanation:
    noun = "risk group" if proof.by == "srlg" else proof.by
    element = f"{noun} {proof.element}"
    if proof.by == "link":
        link = next(link for link in instance.links if link.id == proof.element)
        element += f" ({link.source} - {link.target})"
    return Explanation(
        f"Demands {' and '.join(proof.demands)} must be disjoint, but neither can avoid {element}.",
        f"Capacity cannot help. Build a way around {element}, or ease what is asked of those two demands.",
    )


def _search(instance: Instance, proof: Search) -> Explanation:
    if proof.at_any_capacity:
        return Explanation(
            "A complete search found no way to keep the demands disjoint and within the links' max_connections, "
            "at any capacity.",
            "Capacity cannot help. Ease the constraints that the reasons name, or build new links.",
        )
    if is_timed(instance):
        remedy = "Widen the windows of the rejected demands, or add capacity."
    elif is_constrained(instance):
        remedy = "Ease the constraints of the rejected demands, or add capacity on their way."
    else:
        remedy = "Add capacity at the links that the reasons name, or split the rejected demands into smaller ones."
    return Explanation("A complete search found no way to give every demand a single route.", remedy)
