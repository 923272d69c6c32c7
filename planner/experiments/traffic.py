"""Traffic for a bare topology."""

from collections import Counter
from decimal import Context, Decimal
from itertools import combinations, permutations
from random import Random

from msgspec.structs import replace

from planner.problem.errors import InputError, quoted
from planner.problem.instance import Instance, hold_limit
from planner.problem.numbers import Number, to_amount
from planner.problem.records import Demand, to_count


def with_traffic(
    instance: Instance,
    model: str = "gravity",
    *,
    demands: int | None = None,
    total: Number | float | None = None,
    seed: int = 0,
) -> Instance:
    """`instance` with new demands: one for each pair of nodes, or so many `demands` between random pairs.

    Under ``gravity`` a demand is in proportion to the capacity at each of its ends, or if some link has none, to the
    links there. Under ``uniform`` all are equal. They add up to `total`, to six digits: by default a twentieth of all
    capacity.
    """
    if model not in ("gravity", "uniform"):
        raise InputError(f"traffic model {quoted(model)} is unknown. Use gravity or uniform.")
    names, random, is_sized = (
        [node.id for node in instance.nodes],
        Random(seed),
        all(link.capacity for link in instance.links),
    )
    if len(names) < 2:
        raise InputError("traffic needs two nodes or more. Pass a larger network.")
    shared = instance.link_model == "undirected"
    hold_limit(
        "demands", len(names) * (len(names) - 1) // (1 + shared) if demands is None else to_count(demands, "demands")
    )
    pairs = (
        list((combinations if shared else permutations)(names, 2))
        if demands is None
        else [tuple(random.sample(names, 2)) for _ in range(demands)]
    )
    masses = Counter[str]()
    for link in instance.links:
        masses.update(
            dict.fromkeys((link.source, link.target), int(1000 * (link.capacity or 0)) + 1 if is_sized else 1)
        )
    weights = [masses[one] * masses[other] if model == "gravity" else 1 for one, other in pairs]
    usual = (
        Decimal(sum(link.capacity or 0 for link in instance.links)) / 20 if is_sized and instance.links else len(pairs)
    )
    each = Decimal(to_amount(usual if total is None else total, "total")) / (sum(weights) or 1)
    rows = enumerate(zip(pairs, weights, strict=True), 1)
    return replace(
        instance,
        demands=[Demand(f"D{at}", pair[0], pair[1], Context(6).multiply(each, weight)) for at, (pair, weight) in rows],
    )
