"""From loads to what must be bought, in the instance's exact numbers."""

import math
from collections.abc import Iterable, Iterator
from decimal import ROUND_CEILING
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from planner.engine.capacity_options import Modules, bundles, reach_of, unit_cost
from planner.problem.instance import Instance
from planner.problem.loads import Usage
from planner.problem.numbers import Number, exactly, to_decimal
from planner.problem.plan import Addition, Purchase
from planner.problem.records import Link

_DIGITS = 12  # of a capacity that is a quotient
_MANY_KINDS = 6  # of module: with so many, the bundles are not listed all the way


class Purchases(NamedTuple):
    """What some routes need, and its `cost` with that of routing. `unrounded` is that before quotients round up."""

    additions: tuple[Addition, ...]
    cost: Number
    unrounded: Fraction


class _Choice(NamedTuple):
    """Some modules. The least is the best."""

    cost: Number
    module_count: int
    size: Number
    counts: list[int]


def purchases(instance: Instance, loads: Iterable[Usage], share: Number) -> Purchases | None:
    """Return the cheapest additions under which `loads` fill no link beyond `share`. None if they cannot be bought."""
    highest_load: dict[str, Number] = {}
    cost: Number = 0
    additions = []
    paid_for_rounding = Fraction(0)
    with exactly():
        for entry in loads:
            highest_load[entry.link.id] = max(entry.load, highest_load.get(entry.link.id, 0))
            cost += entry.load * (entry.link.routing_cost or 0)
        for link in instance.links:
            need = Fraction(highest_load[link.id]) / Fraction(share) - Fraction(link.capacity or 0)
            if need <= 0:
                continue
            addition = cheapest_addition(link, need)
            if addition is None:
                return None
            additions.append(addition)
            cost += addition.cost
            if not link.modules:
                paid_for_rounding += (Fraction(addition.capacity) - need) * Fraction(unit_cost(link))
    return Purchases(tuple(additions), cost, Fraction(cost) - paid_for_rounding)


def cheapest_addition(link: Link, need: Fraction) -> Addition | None:
    setup = 0 if link.capacity else link.setup_cost or 0
    enough = to_decimal(need, ROUND_CEILING, _DIGITS)
    if not link.modules:
        return None if link.max_modules == 0 else Addition(link.id, enough, setup + enough * unit_cost(link))
    on_sale = [module for module in link.modules if module.capacity != 0]
    modules = tuple((module.capacity or enough, module.cost) for module in on_sale)
    best = min(_choices(modules, link.max_modules, need, enough), default=None) if modules else None
    if best is None:
        return None
    counts = zip(on_sale, best.counts, strict=True)
    bought = tuple(Purchase(module.capacity, count) for module, count in counts if count)
    return Addition(link.id, best.size, setup + best.cost, bought)


def _choices(
    modules: tuple[tuple[Number, Number], ...], most: int | None, need: Fraction, enough: Number
) -> Iterator[_Choice]:
    """Yield the ways to buy `need`. The list of bundles may end early, so each is filled up with one kind of module."""
    kinds: Modules = modules
    reach = enough if len(modules) < _MANY_KINDS else reach_of(kinds, most, enough)
    sizes = [size for size, _ in modules]
    rates = [Fraction(cost) / Fraction(size) for size, cost in modules]
    fillers = {rates.index(min(rates)), sizes.index(max(sizes))}
    for bundle, filler in product(bundles(kinds, most, reach), fillers):
        counts = list(bundle.counts)
        counts[filler] += max(0, math.ceil((need - Fraction(bundle.size)) / Fraction(sizes[filler])))
        if most is None or sum(counts) <= most:
            size = sum(count * size for count, (size, _) in zip(counts, modules, strict=True))
            cost = sum(count * cost for count, (_, cost) in zip(counts, modules, strict=True))
            yield _Choice(cost, sum(counts), size, counts)
