"""From loads to what must be bought, in the instance's exact numbers."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING
from fractions import Fraction

from planner.graph.tariffs import bundles, reach_of
from planner.problem.instance import Instance
from planner.problem.loads import usage
from planner.problem.numbers import Number, exactly, to_decimal
from planner.problem.plan import Addition, Purchase, Route
from planner.problem.records import Link


def purchases(instance: Instance, routes: Sequence[Route], headroom: Number) -> tuple[list[Addition], Number] | None:
    """The additions that `routes` need, and their cost with that of routing. None if they cannot be bought."""
    loads: dict[str, Number] = {}
    total: Number = 0
    additions = []
    with exactly():
        for at in usage(instance, routes):
            loads[at.link.id] = max(at.load, loads.get(at.link.id, 0))
            total += at.load * (at.link.routing_cost or 0)
        for link in instance.links:
            if loads[link.id] > (link.capacity or 0) * headroom:
                need = Fraction(loads[link.id]) / Fraction(headroom) - Fraction(link.capacity or 0)
                if (addition := _cheapest(link, to_decimal(need, ROUND_CEILING, 12))) is None:
                    return None
                additions.append(addition)
        return additions, total + sum(addition.cost for addition in additions)


def _cheapest(link: Link, need: Number) -> Addition | None:
    setup = 0 if link.capacity else link.setup_cost or 0
    if not link.modules:
        rate = 1 if link.expansion_cost is None else link.expansion_cost
        return None if link.max_modules == 0 else Addition(link.id, need, setup + need * rate)
    offered = [module for module in link.modules if module.capacity != 0]
    modules = tuple((module.capacity or need, module.cost) for module in offered)
    if not modules:
        return None
    table = bundles(modules, link.max_modules, need if len(modules) < 6 else reach_of(modules, link.max_modules, need))
    best = min(range(len(modules)), key=lambda at: Fraction(modules[at][1]) / Fraction(modules[at][0]))
    choices = []
    for bundle in table:
        repeats = max(0, math.ceil(Fraction(need - bundle.size) / Fraction(modules[best][0])))
        counts = [count + repeats * (at == best) for at, count in enumerate(bundle.counts)]
        if link.max_modules is None or sum(counts) <= link.max_modules:
            size, cost = (sum(n * module[part] for n, module in zip(counts, modules, strict=True)) for part in (0, 1))
            choices.append((cost, sum(counts), size, counts))
    if not choices:
        return None
    cost, _, size, counts = min(choices)
    bought = tuple(Purchase(module.capacity, count) for module, count in zip(offered, counts, strict=True) if count)
    return Addition(link.id, size, setup + cost, bought)
