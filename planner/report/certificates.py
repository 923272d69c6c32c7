"""What a certificate says, and what to do about it, in an engineer's words."""

from planner.problem.borders import border
from planner.problem.constraints import constraints_of
from planner.problem.instance import Instance
from planner.problem.loads import Usage, usage
from planner.problem.numbers import Number, exactly
from planner.problem.plan import Cut, Metric, NoRoute, Packing, Proof
from planner.problem.timing import is_timed
from planner.report.text import amount, counted, slot_name, some


def describe(instance: Instance, proof: Proof) -> tuple[str, str]:
    """Why the demands do not fit, and the remedy."""
    unit = instance.unit
    if isinstance(proof, NoRoute):
        demand = next(demand for demand in instance.demands if demand.id == proof.demand)
        size = amount(demand.bandwidth or 0, unit)
        if named := constraints_of(demand):
            return (
                f"Demand {demand.id} ({size}) has no route under its {', '.join(named)}.",
                "Ease those, or add links.",
            )
        if is_timed(instance):
            return (
                f"No path is free for demand {demand.id} within its window, even with no other demand placed.",
                "Widen its window, make it smaller, or give it up.",
            )
        return (
            f"No path can carry demand {demand.id} ({size}), even in the empty network.",
            f"Provide a path of {size} or more from {demand.source} to {demand.target}, or give that demand up.",
        )
    if isinstance(proof, Metric):
        heaviest = list(dict.fromkeys(at.link.id for at, _ in metric_weights(instance, proof)))
        return (
            "Several bottlenecks together hold too little, even if demands could be split.",
            f"Add capacity on the links that weigh most in the proof: {some(heaviest, 6)}.",
        )
    if isinstance(proof, Cut | Packing):
        links = [link.id for link in border(instance, set(proof.nodes))]
        way = "cross the border of" if instance.link_model == "undirected" else "leave"
        region = f"{way} {{{some(proof.nodes)}}}"
        where = f"{counted(len(links), 'link')} there ({some(links)})"
        if isinstance(proof, Packing):
            return (
                f"The demands that {region} cannot be packed, unsplit, into the {where}.",
                "Widen one of them.",
            )
        with exactly():
            unit = unit if proof.end is None else f"{unit} × slots" if unit else None
            missing = amount(proof.demand - proof.capacity, unit)
        if proof.end is not None:
            interval = f"From {slot_name(instance, proof.start or 0)} up to {slot_name(instance, proof.end)}"
            return (
                f"{interval}, {amount(proof.demand, unit)} must {region}, but the {where} can carry "
                f"{amount(proof.capacity, unit)}.",
                f"Free or add at least {missing} across that border in those slots, or widen some windows.",
            )
        return (
            f"{amount(proof.demand, unit)} must {region}, but the {where} can carry {amount(proof.capacity, unit)}.",
            f"Add at least {missing} across that border, or give up as much of the traffic that crosses it.",
        )
    return (
        "A complete search found no way to give every demand a single route.",
        "Widen the windows of the rejected demands, or add capacity."
        if is_timed(instance)
        else "Add capacity at the links that the reasons name, or split the rejected demands into smaller ones.",
    )


def metric_weights(instance: Instance, metric: Metric) -> list[tuple[Usage, Number]]:
    """The links, or their directions, that have a weight in the proof: the heaviest first, and unbuilt ones last."""
    weights = []
    for at in usage(instance):
        given = metric.lengths.get(at.link.id, 0)
        weights.append((at, given[at.source != at.link.source] if isinstance(given, tuple) else given))
    return sorted((pair for pair in weights if pair[1]), key=lambda pair: (not pair[0].capacity, -pair[1]))
