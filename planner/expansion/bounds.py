"""Lower bounds on the cost of an expansion, and the cuts that strengthen its models."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from planner.algorithms.certificates.cuts import crosses
from planner.algorithms.lagrangian import Relaxation
from planner.algorithms.lagrangian_ascent import Ascent
from planner.engine.capacity_options import Offer
from planner.engine.goal import Goal
from planner.graph.arrays import Arrays
from planner.problem.numbers import Number
from planner.problem.records import Link
from planner.runtime.clock import Clock
from planner.runtime.compiled import Floats, Ints, Marks

_MOST_REGIONS = 400
_LARGEST_REGION = 5


def bound_from_prices(arrays: Arrays, offers: Sequence[Offer], clock: Clock, slices: int) -> tuple[float, Floats]:
    """The bound if demands could split and capacity came at each link's best rate, and the prices that give it."""
    sides, total = arrays.arcs_per_link, max(1, int(arrays.demands.bandwidth.sum()))
    rates = np.array([offer.least_rate + offer.setup / total for offer in offers])
    rates = np.minimum(rates, 1e4 * (rates[np.isfinite(rates)].max(initial=0) or 1))
    routing = np.array([offer.routing for offer in offers]).repeat(sides)
    goal = Goal("min-cost", arrays, np.arange(len(arrays.demands.source)), routing, overload_price=rates.repeat(sides))
    ascent, relaxation = Ascent(goal), Relaxation(goal)
    for _ in range(slices):
        if not (ascent.converged or clock.stopped()):
            ascent.advance()
    # The two directions of a duplex link share one purchase, so their prices may not add up to more than its rate.
    prices = ascent.relaxation.prices.reshape(-1, sides)
    both_ways = prices.sum(axis=1)
    prices = (prices * np.divide(rates, both_ways, out=np.ones(len(rates)), where=both_ways > rates)[:, None]).ravel()
    if sides == 1:
        return ascent.relaxation.bound, prices
    for _ in relaxation.evaluate(prices):
        if clock.overtime(0.1).stopped():
            break
    return relaxation.bound, prices


def cost_step(arrays: Arrays, links: Sequence[Link], headroom: Number) -> Fraction:
    """Every expansion costs a multiple of this."""
    unit = Fraction(10) ** -arrays.shift
    amounts = {Fraction(module.cost) for link in links for module in link.modules}
    amounts |= {Fraction(link.setup_cost or 0) for link in links} | {
        Fraction(link.routing_cost or 0) * unit for link in links
    }
    rates = {1 if link.expansion_cost is None else link.expansion_cost for link in links if not link.modules}
    amounts |= {Fraction(rate) * unit / Fraction(headroom) for rate in rates}
    scale = math.lcm(*(amount.denominator for amount in amounts))
    return Fraction(math.gcd(*(int(amount * scale) for amount in amounts)) or 1, scale)


def short_borders(arrays: Arrays) -> list[tuple[Ints, int]]:
    """The links around small connected regions, and how much they lack."""
    graph, demands, size = arrays.graph, arrays.demands, arrays.node_count
    beside: list[set[int]] = [set() for _ in range(size)]
    for one, other in zip(graph.tail.tolist(), graph.head.tolist(), strict=True):
        beside[one].add(other)
        beside[other].add(one)
    regions = layer = [frozenset([node]) for node in range(size)]
    for _ in range(min(_LARGEST_REGION, size // 2) - 1):
        grown = dict.fromkeys(
            region | {other} for region in layer for node in sorted(region) for other in sorted(beside[node] - region)
        )
        if len(regions) + len(layer := list(grown)) > _MOST_REGIONS:
            break
        regions = regions + layer
    borders = []
    for region in regions:
        inside: Marks = np.isin(np.arange(size), list(region))
        for side in (inside,) if graph.undirected else (inside, ~inside):
            arcs = np.flatnonzero(crosses(arrays, side, graph.tail, graph.head))
            need = demands.bandwidth[crosses(arrays, side, demands.source, demands.target)].sum()
            if (missing := int(need - graph.capacity[arcs].sum())) > 0:
                borders.append((arcs // arrays.arcs_per_link, missing))
    return borders
