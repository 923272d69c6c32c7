"""From loads to what must be bought, in the instance's exact numbers."""

import math
from decimal import ROUND_CEILING
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from planner.engine.capacity_options import bundles, reach_of
from planner.problem.instance import Instance
from planner.problem.loads import usage
from planner.problem.numbers import Number, exactly, to_decimal
from planner.problem.plan import Addition, Purchase, Route
from planner.problem.records import Link

_DIGITS = 12  # of a capacity that is a quotient


class Purchases(NamedTuple):
    """What `routes` need, and its `cost` with that of routing. `unrounded` is that cost before quotients round up."""

    routes: tuple[Route, ...]
    additions: tuple[Addition, ...]
    cost: Number
    unrounded: Fraction


def purchases(instance: Instance, routes: tuple[Route, ...], headroom: Number) -> Purchases | None:
    """The cheapest additions that `routes` need. None if they cannot be bought."""
    loads: dict[str, Number] = {}
    total: Number = 0
    additions, excess = [], Fraction(0)
    with exactly():
        for at in usage(instance, routes):
            loads[at.link.id] = max(at.load, loads.get(at.link.id, 0))
            total += at.load * (at.link.routing_cost or 0)
        for link in instance.links:
            need = Fraction(loads[link.id]) / Fraction(headroom) - Fraction(link.capacity or 0)
            if need <= 0:
                continue
            if (addition := _cheapest(link, need)) is None:
                return None
            additions.append(addition)
            total += addition.cost
            if not link.modules:
                excess += (Fraction(addition.capacity) - need) * Fraction(_unit_cost(link))
    return Purchases(routes, tuple(additions), total, Fraction(total) - excess)


def _unit_cost(link: Link) -> Number:
    return 1 if link.expansion_cost is None else link.expansion_cost


def _cheapest(link: Link, need: Fraction) -> Addition | None:
    setup, enough = 0 if link.capacity else link.setup_cost or 0, to_decimal(need, ROUND_CEILING, _DIGITS)
    if not link.modules:
        return None if link.max_modules == 0 else Addition(link.id, enough, setup + enough * _unit_cost(link))
    offered = [module for module in link.modules if module.capacity != 0]
    modules = tuple((module.capacity or enough, module.cost) for module in offered)
    if not modules:
        return None
    table = bundles(
        modules, link.max_modules, enough if len(modules) < 6 else reach_of(modules, link.max_modules, enough)
    )
    best_rate = min(range(len(modules)), key=lambda at: Fraction(modules[at][1]) / Fraction(modules[at][0]))
    largest = max(range(len(modules)), key=lambda at: modules[at][0])
    choices = []
    # The table may end early, so each bundle is filled up with one kind of module.
    for bundle, filler in product(table, {best_rate, largest}):
        repeats = max(0, math.ceil((need - Fraction(bundle.size)) / Fraction(modules[filler][0])))
        counts = [count + repeats * (at == filler) for at, count in enumerate(bundle.counts)]
        if link.max_modules is None or sum(counts) <= link.max_modules:
            size, cost = (sum(n * module[part] for n, module in zip(counts, modules, strict=True)) for part in (0, 1))
            choices.append((cost, sum(counts), size, counts))
    if not choices:
        return None
    cost, _, size, counts = min(choices)
    bought = tuple(Purchase(module.capacity, count) for module, count in zip(offered, counts, strict=True) if count)
    return Addition(link.id, size, setup + cost, bought)
