"""Does a certificate prove that the demands cannot all be placed?"""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from planner.checking.network import Arc, arcs_by_start, arcs_of
from planner.checking.packing import can_pack
from planner.problem.errors import InputError, quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number, plain, to_amount
from planner.problem.plan import Bottleneck, Cut, Metric, NoRoute, Packing, Proof
from planner.problem.records import Demand


class FalseClaim(Exception):
    """The certificate is false, for the reason given."""


def examine(instance: Instance, proof: Proof) -> str | None:
    """Raise FalseClaim if `proof` is false. Returns why it cannot be confirmed, or None if it is true."""
    try:
        if isinstance(proof, NoRoute):
            _no_route(instance, proof)
        elif isinstance(proof, Cut):
            _cut(instance, proof)
        elif isinstance(proof, Metric):
            _metric(instance, proof)
        elif isinstance(proof, Packing):
            return _packing(instance, proof)
        else:
            return f"A search certificate cannot be confirmed: it rests on the word of {quoted(proof.method)}."
    except InputError as error:
        raise FalseClaim(str(error)) from None
    return None


def bottleneck_errors(instance: Instance, bottlenecks: Sequence[Bottleneck]) -> Iterator[str]:
    """Each bottleneck must give its border's true figures."""
    for number, given in enumerate(bottlenecks, 1):
        try:
            need, have = map(sum, _border(instance, given.nodes))
            if (to_amount(given.demand, "demand"), to_amount(given.capacity, "capacity")) != (need, have):
                yield f"Bottleneck {number} is false: {plain(need)} must cross the border, which holds {plain(have)}."
        except (FalseClaim, InputError) as claim:
            yield f"Bottleneck {number} is false: {claim}"


def _no_route(instance: Instance, proof: NoRoute) -> None:
    demand = next((demand for demand in instance.demands if demand.id == proof.demand), None)
    if demand is None:
        raise FalseClaim(f"demand {quoted(proof.demand)} is not in the instance.")
    leaving, reached, frontier = arcs_by_start(instance), {demand.source}, [demand.source]
    while frontier:
        for arc in leaving[frontier.pop()]:
            if arc.capacity >= (demand.bandwidth or 0) and arc.end not in reached:
                reached.add(arc.end)
                frontier.append(arc.end)
    if demand.target in reached:
        raise FalseClaim(f"demand {quoted(demand.id)} has a route in the empty network.")


def _border(instance: Instance, nodes: Sequence[str]) -> tuple[list[Number], list[Number]]:
    """The bandwidths that must cross the border of `nodes`, and the capacities on it."""
    inside, shared = set(nodes), instance.link_model == "undirected"
    if unknown := inside - {node.id for node in instance.nodes}:
        raise FalseClaim(f"node {quoted(min(unknown))} is not in the instance.")
    bandwidths = [
        demand.bandwidth or 0
        for demand in instance.demands
        if (demand.source in inside) != (demand.target in inside) and (shared or demand.source in inside)
    ]
    return bandwidths, [arc.capacity for arc in arcs_of(instance) if arc.start in inside and arc.end not in inside]


def _cut(instance: Instance, proof: Cut) -> None:
    bandwidths, capacities = _border(instance, proof.nodes)
    need, have = sum(bandwidths), sum(capacities)
    facts = f"{plain(need)} must cross the border, which holds {plain(have)}"
    if need <= have:
        raise FalseClaim(f"{facts}.")
    claimed = to_amount(proof.demand, "demand"), to_amount(proof.capacity, "capacity")
    if claimed != (need, have):
        raise FalseClaim(f"it gives {plain(claimed[0])} and {plain(claimed[1])}, but {facts}.")


def _packing(instance: Instance, proof: Packing) -> str | None:
    packs = can_pack(*_border(instance, proof.nodes))
    if packs:
        raise FalseClaim("the demands that cross the border can be packed into its links.")
    return "The packing certificate cannot be confirmed: it has too many cases." if packs is None else None


def _metric(instance: Instance, proof: Metric) -> None:
    if unknown := set(proof.lengths) - {link.id for link in instance.links}:
        raise FalseClaim(f"link {quoted(min(unknown))} is not in the instance.")
    lengths: dict[tuple[str, int], Number] = defaultdict(int)
    for name, given in proof.lengths.items():
        if isinstance(given, tuple) and instance.link_model != "duplex":
            raise FalseClaim(f"link {quoted(name)} has two lengths, but is not duplex.")
        for way, length in enumerate(given if isinstance(given, tuple) else (given, given)):
            lengths[name, way] = to_amount(length, f"the length of link {quoted(name)}")
    have = sum({arc.pool: arc.capacity * lengths[arc.pool] for arc in arcs_of(instance)}.values())
    by_source: dict[str, list[Demand]] = defaultdict(list)
    for demand in instance.demands:
        by_source[demand.source].append(demand)
    leaving = arcs_by_start(instance)
    need: Number = 0
    for source, demands in by_source.items():
        distance = distances(leaving, lengths, source)
        if any(demand.target not in distance for demand in demands):
            return  # A demand that has no path at all is infinitely far from its target.
        need += sum((demand.bandwidth or 0) * distance[demand.target] for demand in demands)
    if need <= have:
        raise FalseClaim(f"under its lengths the demands need {plain(need)} and the links hold {plain(have)}.")


def distances(
    leaving: Mapping[str, Sequence[Arc]], lengths: Mapping[tuple[str, int], Number], source: str
) -> dict[str, Number]:
    """From `source` to each node that it reaches."""
    distance: dict[str, Number] = {}
    heap: list[tuple[Number, str]] = [(0, source)]
    while heap:
        so_far, node = heapq.heappop(heap)
        if node not in distance:
            distance[node] = so_far
            for arc in leaving[node]:
                if arc.end not in distance:
                    heapq.heappush(heap, (so_far + lengths[arc.pool], arc.end))
    return distance
