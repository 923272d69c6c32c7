"""What a certificate says, and what to do about it, in an engineer's words."""

from msgspec.structs import replace

from planner.checking.checker import is_confirmed
from planner.problem.constraints import constraints_of, is_constrained
from planner.problem.cut_sets import border
from planner.problem.instance import Instance
from planner.problem.loads import Usage, usage
from planner.problem.numbers import Number, exactly
from planner.problem.plan import Cut, Diversity, Metric, NoRoute, Packing, Plan, Proof, Search
from planner.problem.records import Demand, defaults
from planner.problem.timing import is_timed
from planner.report.text import amount, counted, slot_name, some


def describe(instance: Instance, proof: Proof) -> tuple[str, str]:
    """Why the demands do not fit, and the remedy."""
    match proof:
        case NoRoute():
            return _no_route(instance, proof)
        case Metric():
            heaviest = list(dict.fromkeys(at.link.id for at, _ in metric_weights(instance, proof)))
            return (
                "Several bottlenecks together hold too little, even if demands could be split.",
                f"Add capacity on the links that weigh most in the proof: {some(heaviest, 6)}.",
            )
        case Cut() | Packing():
            return _border(instance, proof)
        case Diversity():
            one, other = proof.demands
            element = f"{'risk group' if proof.by == 'srlg' else proof.by} {proof.element}"
            element += "".join(
                f" ({link.source} - {link.target})"
                for link in instance.links
                if ("link", link.id) == (proof.by, proof.element)
            )
            return (
                f"Demands {one} and {other} must be disjoint, but neither can avoid {element}.",
                f"Capacity cannot help. Build a way around {element}, or ease what is asked of those two demands.",
            )
    return _search(instance, proof)


def can_capacity_help(instance: Instance, proof: Proof) -> bool:
    """Whether the proof leaves it open that wider links would make everything fit."""
    if isinstance(proof, NoRoute):
        return not _has_no_route(_alone(instance, _demand_of(instance, proof), bandwidth=0))
    return not (isinstance(proof, Diversity) or (isinstance(proof, Search) and proof.at_any_capacity))


def _no_route(instance: Instance, proof: NoRoute) -> tuple[str, str]:
    demand = _demand_of(instance, proof)
    size, ends = amount(demand.bandwidth or 0, instance.unit), f"from {demand.source} to {demand.target}"
    named = [name for name in constraints_of(demand) if name != "disjoint_from"]
    unconstrained = {name: defaults(Demand)[name] for name in named}
    if named and not _has_no_route(_alone(instance, demand, **unconstrained)):
        remedy = f"Ease those, or provide links of {size} or more that keep them."
        if not can_capacity_help(instance, proof):
            remedy = "Capacity cannot help. Ease those, or build new links."
        return f"Demand {demand.id} ({size}) has no route under its {', '.join(named)}.", remedy
    if not can_capacity_help(instance, proof):
        return (
            f"No path is open to demand {demand.id} ({size}), at any capacity.",
            f"Build or open a path {ends}, or give that demand up.",
        )
    if is_timed(instance):
        return (
            f"No path is free for demand {demand.id} within its window, even with no other demand placed.",
            "Widen its window, make it smaller, or give it up.",
        )
    return (
        f"No path can carry demand {demand.id} ({size}), even in the empty network.",
        f"Provide a path of {size} or more {ends}, or give that demand up.",
    )


def _demand_of(instance: Instance, proof: NoRoute) -> Demand:
    return next(demand for demand in instance.demands if demand.id == proof.demand)


def _alone(instance: Instance, demand: Demand, **changes: object) -> Instance:
    """The links without their reservations, and one demand without its times and with some `changes`."""
    links = [replace(link, capacity=link.capacity or 0, reserved=()) for link in instance.links]
    own = {name: getattr(demand, name) for name in constraints_of(demand) if name != "disjoint_from"}
    fields = {"bandwidth": demand.bandwidth or 0, **own, **changes}
    network = replace(instance.network, links=links)
    return Instance(network, [Demand(demand.id, demand.source, demand.target, **fields)])


def _has_no_route(alone: Instance) -> bool:
    return is_confirmed(alone, Plan(status="infeasible", certificate=NoRoute(alone.demands[0].id)))


def _border(instance: Instance, proof: Cut | Packing) -> tuple[str, str]:
    links = [link.id for link in border(instance, set(proof.nodes))]
    way = "cross the border of" if instance.link_model == "undirected" else "leave"
    region = f"{way} {{{some(proof.nodes)}}}"
    where = f"{counted(len(links), 'link')} there ({some(links)})"
    if isinstance(proof, Packing):
        return f"The demands that {region} cannot be packed, unsplit, into the {where}.", "Widen one of them."
    unit = instance.unit
    if proof.end is not None:
        unit = unit and f"{unit} × slots"
    with exactly():
        missing = amount(proof.demand - proof.capacity, unit)
    shortage = f"{amount(proof.demand, unit)} must {region}, but the {where} can carry {amount(proof.capacity, unit)}."
    if proof.end is None:
        return (
            shortage,
            f"Add at least {missing} across that border, or give up as much of the traffic that crosses it.",
        )
    interval = f"From {slot_name(instance, proof.start or 0)} up to {slot_name(instance, proof.end)}"
    remedy = f"Free or add at least {missing} across that border in those slots, or widen some windows."
    return f"{interval}, {shortage}", remedy


def _search(instance: Instance, proof: Search) -> tuple[str, str]:
    if proof.at_any_capacity:
        return (
            "A complete search found no way to keep the demands disjoint and within the links' max_connections, "
            "at any capacity.",
            "Capacity cannot help. Ease the constraints that the reasons name, or build new links.",
        )
    remedy = "Add capacity at the links that the reasons name, or split the rejected demands into smaller ones."
    if is_timed(instance):
        remedy = "Widen the windows of the rejected demands, or add capacity."
    elif is_constrained(instance):
        remedy = "Ease the constraints of the rejected demands, or add capacity on their way."
    return "A complete search found no way to give every demand a single route.", remedy


def metric_weights(instance: Instance, metric: Metric) -> list[tuple[Usage, Number]]:
    """The links, or their directions, that have a weight in the proof: the heaviest first, and unbuilt ones last."""
    weights = []
    for at in usage(instance):
        given = metric.lengths.get(at.link.id, 0)
        weights.append((at, given[at.source != at.link.source] if isinstance(given, tuple) else given))
    return sorted((pair for pair in weights if pair[1]), key=lambda pair: (not pair[0].capacity, -pair[1]))
