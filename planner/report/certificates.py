"""What a certificate says, and what to do about it, in an engineer's words."""

from msgspec.structs import replace

from planner.problem.conditions import conditions_of
from planner.problem.constraints import is_constrained
from planner.problem.cut_sets import cut_set
from planner.problem.instance import Instance
from planner.problem.loads import Usage, usage
from planner.problem.numbers import Number, exactly
from planner.problem.phrases import counted
from planner.problem.plan import Cut, Diversity, Metric, NoRoute, Packing, Plan, Proof, Search, Unsteered
from planner.problem.scenarios import all_scenarios_in_words, has_scenarios
from planner.problem.survival import protection_of
from planner.problem.timing import is_timed
from planner.problem.unfolding import unfolded
from planner.report.conditions import to_add, usable
from planner.report.no_route import can_capacity_give_a_route, demand_of, describe_no_route
from planner.report.text import amount, slot_name, some
from planner.report.wording import Explanation as Explanation
from planner.report.wording import down_in, not_on, sentence, when_of

_MOST_LINKS = 6


def explain(instance: Instance, plan: Plan, proof: Proof) -> Explanation:
    """Return the explanation of a true plan's certificate, under the conditions that the plan records."""
    split = next((rejection for rejection in plan.rejected if rejection.parts), None)
    protected = protection_of(plan).applied_to(instance)
    why, remedy = _under_conditions(*unfolded(protected, replace(plan, certificate=proof)))
    if split is not None:
        owner = next((vpn.id for vpn in instance.vpns if split.demand.startswith(f"{vpn.id}/")), split.demand)
        remedy += f" Or set the parts of {owner} to {split.parts}, each with a route of its own."
    return Explanation(why, remedy)


def _under_conditions(instance: Instance, plan: Plan) -> Explanation:
    conditions, proof = conditions_of(plan), plan.certificate
    assert proof is not None
    if isinstance(proof, Search) and has_scenarios(instance, plan.survive) and not proof.at_any_capacity:
        return _search_under_scenarios(instance, plan)
    if isinstance(proof, Search):
        return _search(instance, proof)
    if isinstance(proof, NoRoute) and plan.down:
        demand = demand_of(instance, proof)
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
            return describe_no_route(instance, proof, share)
        case Metric():
            return _metric(instance, proof)
        case Cut():
            return _cut(instance, proof, share)
        case Packing():
            crossing, links = _cut_in_words(instance, proof)
            why = f"the demands that {crossing} cannot be packed, unsplit, into the {links}."
            return Explanation(sentence(when_of(proof), why), "Widen one of them.")
        case Diversity():
            return _diversity(instance, proof)
        case Unsteered():
            return Explanation(
                "With nothing steered, the given metrics overload a link or break a demand's constraints.",
                "Steer some demands with --optimize segments, or change metrics with --optimize metrics.",
            )
    return _search(instance, proof)


def can_capacity_help(instance: Instance, plan: Plan) -> bool:
    """Return whether a plan's certificate leaves it open that wider links would make everything fit."""
    instance, plan = unfolded(conditions_of(plan).applied_to(protection_of(plan).applied_to(instance)), plan)
    proof = plan.certificate
    if isinstance(proof, NoRoute):
        return can_capacity_give_a_route(instance, proof)
    if isinstance(proof, Search):
        return not proof.at_any_capacity
    return not isinstance(proof, Diversity)


def metric_weights(instance: Instance, metric: Metric) -> list[tuple[Usage, Number]]:
    """Return the links, or their directions, with a weight in the proof: the heaviest first, and unbuilt ones last.

    Those that are down in the proof's scenario are left out.
    """
    down = down_in(instance, metric)
    weights = []
    for entry in usage(instance):
        weight = metric.lengths.get(entry.link.id, 0)
        if isinstance(weight, tuple):
            forward, backward = weight
            weight = forward if entry.source == entry.link.source else backward
        if weight and entry.link.id not in down:
            weights.append((entry, weight))
    return sorted(weights, key=lambda pair: (not pair[0].capacity, -pair[1]))


def _metric(instance: Instance, proof: Metric) -> Explanation:
    heaviest = list(dict.fromkeys(entry.link.id for entry, _ in metric_weights(instance, proof)))
    add = f"Add capacity on the links that weigh most in the proof: {some(heaviest, _MOST_LINKS)}."
    if not proof.constrained:
        why = "several bottlenecks together hold too little, even if demands could be split."
        return Explanation(sentence(when_of(proof), why), add)
    why = "the routes that keep the demands' own constraints lead more over some links than those hold."
    remedy = f"{add} Or ease the constraints of the demands that must take them."
    return Explanation(sentence(when_of(proof), why), remedy)


def _cut(instance: Instance, proof: Cut, share: Number) -> Explanation:
    crossing, links = _cut_in_words(instance, proof)
    unit = instance.unit
    if unit and proof.end is not None:
        unit += " × slots"
    with exactly():
        lack = proof.demand - proof.capacity
    missing = to_add(lack, share, unit)
    need = amount(proof.demand, unit)
    shortage = f"{need} must {crossing}, but the {links} can carry {usable(proof.capacity, share, unit)}."
    if when := when_of(proof):
        shortage = sentence(when, f"{shortage} The two sides lack {amount(lack, unit)}.")
    if proof.end is None:
        where = not_on([link.id for link in cut_set(instance, set(proof.nodes))], down_in(instance, proof))
        remedy = f"Add at least {missing} across that cut{where}, or give up some of the traffic that crosses it."
        return Explanation(shortage, remedy)
    interval = f"From {slot_name(instance, proof.start or 0)} up to {slot_name(instance, proof.end)}"
    remedy = f"Free or add at least {missing} across that cut in those slots, or widen some windows."
    return Explanation(f"{interval}, {shortage}", remedy)


def _cut_in_words(instance: Instance, proof: Cut | Packing) -> tuple[str, str]:
    """Return what the demands do, such as ``leave {A, B}``, and the links by which they do it."""
    down = down_in(instance, proof)
    whole = [link.id for link in cut_set(instance, set(proof.nodes))]
    links = [name for name in whole if name not in down]
    there = "there" if links == whole else "left there"
    verb = "cross the cut around" if instance.link_model == "undirected" else "leave"
    return f"{verb} {{{some(proof.nodes)}}}", f"{counted(len(links), 'link')} {there} ({some(links)})"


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


def _search_under_scenarios(instance: Instance, plan: Plan) -> Explanation:
    return Explanation(
        f"A complete search found no routes that hold in {all_scenarios_in_words(instance, plan.survive)}.",
        "Add capacity at the links that the reasons name, or ask for less of the rejected demands.",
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
