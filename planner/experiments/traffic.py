"""`with_traffic`: demands for a bare topology."""

from collections import Counter
from decimal import Context, Decimal
from itertools import combinations, permutations
from math import comb, perm
from random import Random

from msgspec.structs import replace

from planner.problem.errors import InputError, quoted
from planner.problem.field_rules import to_count
from planner.problem.instance import Instance, hold_limit
from planner.problem.numbers import Number, to_amount
from planner.problem.records import Demand

_BANDWIDTH_DIGITS = 6
_CAPACITY_PER_TRAFFIC = 20  # all capacity over all traffic, unless a total is given
_MASS_PER_CAPACITY = 1000  # Masses are whole numbers, so this keeps three decimal places of a capacity.


def with_traffic(
    instance: Instance,
    model: str = "gravity",
    *,
    demands: int | None = None,
    total: Number | float | None = None,
    seed: int = 0,
) -> Instance:
    """Return `instance` with new demands in place of its own.

    Args:
        instance: The topology.
        model: Under ``gravity`` a demand is in proportion to the capacity at each of its ends or, if some link has
            none, to the number of links there. Under ``uniform`` all demands are equal.
        demands: How many to draw between random pairs of nodes. By default each pair gets one or, unless links are
            undirected, one in each direction.
        total: What the bandwidths add up to, to six digits. By default a twentieth of all capacity or, if some link has
            none, the number of demands.
        seed: The seed from which the pairs are drawn.

    Returns:
        The instance with the demands D1, D2, ...

    Raises:
        InputError: If an argument is not valid, or there are fewer than two nodes or too many demands.

    >>> from planner import read
    >>> [demand.bandwidth for demand in with_traffic(read("example:triangle"), "uniform", total=12).demands]
    [4, 4, 4]
    """
    if model not in ("gravity", "uniform"):
        raise InputError(f"traffic model {quoted(model)} is unknown. Use gravity or uniform.")
    if len(instance.nodes) < 2:
        raise InputError("traffic needs two nodes or more. Pass a larger network.")
    pairs = _all_pairs(instance) if demands is None else _random_pairs(instance, demands, Random(seed))
    if model == "gravity":
        masses = _masses(instance)
        weights = [masses[source] * masses[target] for source, target in pairs]
    else:
        weights = [1] * len(pairs)
    if total is None:
        total = _default_total(instance, len(pairs))
    bandwidth_per_weight = Decimal(to_amount(total, "total")) / (sum(weights) or 1)
    rounding = Context(_BANDWIDTH_DIGITS)
    traffic: list[Demand] = []
    for (source, target), weight in zip(pairs, weights, strict=True):
        bandwidth = rounding.multiply(bandwidth_per_weight, weight)
        traffic.append(Demand(f"D{len(traffic) + 1}", source, target, bandwidth))
    return replace(instance, demands=traffic)


def _all_pairs(instance: Instance) -> list[tuple[str, str]]:
    """Return each pair of nodes: once if links are undirected, and else in both orders."""
    names = [node.id for node in instance.nodes]
    if instance.link_model == "undirected":
        hold_limit("demands", comb(len(names), 2))
        return list(combinations(names, 2))
    hold_limit("demands", perm(len(names), 2))
    return list(permutations(names, 2))


def _random_pairs(instance: Instance, count: int, random: Random) -> list[tuple[str, str]]:
    hold_limit("demands", to_count(count, "demands"))
    names = [node.id for node in instance.nodes]
    samples = (random.sample(names, 2) for _ in range(count))
    return [(source, target) for source, target in samples]


def _masses(instance: Instance) -> Counter[str]:
    """Return each node's mass in the gravity model: the capacity of its links or, if some have none, their number."""
    by_capacity = _has_capacities(instance)
    masses: Counter[str] = Counter()
    for link in instance.links:
        mass = 1
        if by_capacity:
            mass += int(_MASS_PER_CAPACITY * (link.capacity or 0))
        for end in {link.source, link.target}:
            masses[end] += mass
    return masses


def _default_total(instance: Instance, demand_count: int) -> Number:
    if not _has_capacities(instance):
        return demand_count
    capacity = sum(link.capacity or 0 for link in instance.links)
    return Decimal(capacity) / _CAPACITY_PER_TRAFFIC


def _has_capacities(instance: Instance) -> bool:
    """Return whether there are links, and each has a capacity above zero."""
    return bool(instance.links) and all(link.capacity for link in instance.links)
