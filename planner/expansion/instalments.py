"""The part of a later year's additions that an earlier year needs.

Additions here are totals, counted from today's network. So a set-up cost and a limit on modules count once.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, Decimal
from fractions import Fraction
from itertools import product

from msgspec.structs import replace

from planner.engine.capacity_options import unit_cost
from planner.problem.instance import Instance
from planner.problem.loads import Usage
from planner.problem.numbers import Number, exactly, to_decimal
from planner.problem.plan import Addition, Purchase
from planner.problem.records import Link, Module

_STEPS = 50  # in which an addition that has no modules of one size is offered to a search
_QUOTIENT_DIGITS = 12


def needed_of(additions: Sequence[Addition], loads: Sequence[Usage], share: Number) -> tuple[Addition, ...] | None:
    """Return the cheapest part of `additions` under which no load passes `share` of a link. None if there is none."""
    on_offer = {addition.link: addition for addition in additions}
    busier_side = {entry.link.id: entry for entry in sorted(loads, key=lambda entry: entry.load)}
    parts = {}
    for name, entry in busier_side.items():
        need = Fraction(entry.load) / Fraction(share) - Fraction(entry.capacity)
        if need <= 0:
            continue
        if name not in on_offer or need > Fraction(on_offer[name].capacity):
            return None
        parts[name] = _cheapest_part(entry.link, on_offer[name], need)
    return tuple(parts[name] for name in on_offer if name in parts)


def offering_only(instance: Instance, additions: Sequence[Addition]) -> Instance:
    """Return the instance in which nothing can be bought but parts of `additions`."""
    on_offer = {addition.link: addition for addition in additions}
    links = [_offering(link, on_offer.get(link.id)) for link in instance.links]
    return replace(instance, network=replace(instance.network, links=links))


def beyond(additions: Sequence[Addition], earlier: Sequence[Addition]) -> tuple[Addition, ...]:
    """Return what is left to buy of `additions` once their part `earlier` is bought."""
    bought = {addition.link: addition for addition in earlier}
    rests = []
    for addition in additions:
        before = bought.get(addition.link, Addition(addition.link, 0, 0))
        if before == addition:
            continue
        counts = _counts(addition) - _counts(before)
        modules = tuple(Purchase(size, count) for size, count in counts.items())
        with exactly():
            rests.append(
                Addition(addition.link, addition.capacity - before.capacity, addition.cost - before.cost, modules)
            )
    return tuple(rests)


def _cheapest_part(link: Link, whole: Addition, need: Fraction) -> Addition:
    """Return the cheapest part of an addition that holds `need`, as the whole does."""
    enough = min(whole.capacity, to_decimal(need, ROUND_CEILING, _QUOTIENT_DIGITS))
    with exactly():
        if not whole.modules:
            return Addition(link.id, enough, _setup_cost(link) + enough * unit_cost(link))
        parts = []
        for modules in _selections(whole, need):
            is_unlimited = any(purchase.capacity is None for purchase in modules)
            capacity = enough if is_unlimited else _held_by(modules)
            cost = sum(purchase.count * _price(link, purchase.capacity) for purchase in modules)
            parts.append(Addition(link.id, capacity, _setup_cost(link) + cost, modules))
    return min(parts, key=lambda part: (part.cost, part.capacity))


def _selections(whole: Addition, need: Fraction) -> Iterator[tuple[Purchase, ...]]:
    """Yield the ways to hold `need` with the addition's modules. The most numerous size fills up the others."""
    counts = _counts(whole)
    if counts.pop(None, 0):
        yield (Purchase(None, 1),)
    if not counts:
        return
    (filler, most), *others = counts.most_common()
    for chosen in product(*(range(count + 1) for _, count in others)):
        modules = [Purchase(size, count) for (size, _), count in zip(others, chosen, strict=True)]
        filling = max(0, math.ceil((need - Fraction(_held_by(modules))) / Fraction(filler or 1)))
        if filling <= most:
            yield tuple(purchase for purchase in (Purchase(filler, filling), *modules) if purchase.count)


def _offering(link: Link, addition: Addition | None) -> Link:
    if addition is None:
        return replace(link, max_modules=0)
    if not addition.modules:
        return _offering_steps(link, addition.capacity)
    size, count = addition.modules[0].capacity, addition.modules[0].count
    if len(addition.modules) == 1 and size is not None:
        return replace(link, modules=(Module(size, _price(link, size)),), max_modules=count)
    return _offering_one_part(link, addition)


def _offering_steps(link: Link, capacity: Number) -> Link:
    """Return the link with modules for up to `capacity`, since what is sold by the unit can have no limit."""
    with exactly():
        step = Decimal(capacity) / _STEPS
        return replace(link, modules=(Module(step, step * unit_cost(link)),), max_modules=_STEPS)


def _offering_one_part(link: Link, whole: Addition) -> Link:
    """Return the link with a module for each of some parts of an addition, of which one may be bought."""
    needs = (Fraction(whole.capacity) * step / _STEPS for step in range(1, _STEPS + 1))
    parts = [_cheapest_part(link, whole, need) for need in needs]
    with exactly():
        widest = {part.cost - _setup_cost(link): part.capacity for part in parts}
    return replace(link, modules=tuple(Module(size, cost) for cost, size in widest.items()), max_modules=1)


def _counts(addition: Addition) -> Counter[Number | None]:
    counts: Counter[Number | None] = Counter()
    for purchase in addition.modules:
        counts[purchase.capacity] += purchase.count
    return counts


def _held_by(modules: Sequence[Purchase]) -> Number:
    return sum(purchase.count * (purchase.capacity or 0) for purchase in modules)


def _price(link: Link, size: Number | None) -> Number:
    return min(module.cost for module in link.modules if module.capacity == size)


def _setup_cost(link: Link) -> Number:
    return 0 if link.capacity else link.setup_cost or 0
