"""What a certificate says, and what to do about it, in an engineer's words."""

from planner.problem.borders import border
from planner.problem.instance import Instance
from planner.problem.numbers import exactly
from planner.problem.plan import Cut, Metric, NoRoute, Packing, Proof
from planner.report.text import amount, counted, some


def describe(instance: Instance, proof: Proof) -> tuple[str, str]:
    """Why the demands do not fit, and the remedy."""
    unit = instance.unit
    if isinstance(proof, NoRoute):
        demand = next(demand for demand in instance.demands if demand.id == proof.demand)
        size = amount(demand.bandwidth or 0, unit)
        return (
            f"No path can carry demand {demand.id} ({size}), even in the empty network.",
            f"Provide a path of {size} or more from {demand.source} to {demand.target}, or give that demand up.",
        )
    if isinstance(proof, Metric):
        weights = {name: max(given) if isinstance(given, tuple) else given for name, given in proof.lengths.items()}
        heaviest = sorted(filter(weights.__getitem__, weights), key=weights.__getitem__, reverse=True)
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
            missing = amount(proof.demand - proof.capacity, unit)
        return (
            f"{amount(proof.demand, unit)} must {region}, but the {where} can carry {amount(proof.capacity, unit)}.",
            f"Add at least {missing} across that border, or give up as much of the traffic that crosses it.",
        )
    return (
        "A complete search found no way to give every demand a single route.",
        "Add capacity at the links that the reasons name, or split the rejected demands into smaller ones.",
    )
