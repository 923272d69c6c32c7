"""What capacity costs on a link, as a bound must take it. Sizes count only the share that may be used."""

import heapq
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from planner.checking.bounds.prices import common_step, load_step, rounded_down
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.records import Demand, Link
from planner.problem.vpns import Hose

_MOST_BUNDLES = 300


class Offer(NamedTuple):
    """So much capacity for so much."""

    size: Fraction
    cost: Fraction


class Bulk(NamedTuple):
    """The purchases of `least` to `most` capacity, in which modules may be divided.

    Each costs `setup`, and is made of `modules`. If there are none, a unit costs `unit_cost`.
    """

    least: Fraction
    most: Fraction
    setup: Fraction
    modules: tuple[Offer, ...] = ()
    unit_cost: Fraction = Fraction(0)


class LinkCosts(NamedTuple):
    """For any load that a link can carry, the cheapest purchase is one of its `bundles` or else in `bulk`.

    The first bundle buys nothing, and the costs of the others include the setup.
    """

    installed: Fraction
    bundles: list[Offer]
    bulk: Bulk | None

    @property
    def widest(self) -> Fraction:
        """The most capacity that the link can usefully have."""
        return self.installed + (self.bulk.most if self.bulk else self.bundles[-1].size)


def most_load(instance: Instance) -> Fraction:
    """Return a load that no link passes in either direction, in any scenario. No demand takes a link twice."""
    return Fraction(sum(map(_most_on_a_link, instance.demands)))


def _most_on_a_link(demand: Demand) -> Fraction:
    if not isinstance(demand, Hose):
        return Fraction(max(demand.bandwidth or 0, demand.reverse_bandwidth or 0))
    total, step = Fraction(demand.bandwidth or 0), common_step(demand.site_bandwidths)
    return min(rounded_down(total / 2, step), total - Fraction(max(demand.site_bandwidths)))


def link_costs(link: Link, share: Number, highest_load: Fraction) -> LinkCosts:
    """Return what can be bought for a link that carries `highest_load` at most."""
    usable = Fraction(share)
    installed = Fraction(link.capacity or 0) * usable
    setup = Fraction(0 if link.capacity else link.setup_cost or 0)
    nothing = Offer(Fraction(0), Fraction(0))
    need = highest_load - installed
    if link.max_modules == 0 or need <= 0:
        return LinkCosts(installed, [nothing], None)
    if not link.modules:
        return LinkCosts(installed, [nothing], Bulk(Fraction(0), need, setup, unit_cost=_unit_cost(link) / usable))
    sizes = [highest_load if own.capacity is None else Fraction(own.capacity) * usable for own in link.modules]
    offers = zip(sizes, link.modules, strict=True)
    modules = tuple(Offer(min(size, highest_load), Fraction(own.cost)) for size, own in offers if size)
    largest = max((module.size for module in modules), default=Fraction(0))
    cheapest = _cheapest_bundles(modules, link.max_modules, need)
    bundles = [nothing, *(Offer(size, setup + cost) for size, cost in cheapest)]
    # A purchase from which no module can be spared passes the need by less than the largest.
    most = need + largest if link.max_modules is None else min(need + largest, link.max_modules * largest)
    if bundles[-1].size >= min(need, most) or not modules:
        return LinkCosts(installed, bundles, None)
    return LinkCosts(installed, bundles, Bulk(bundles[-1].size, most, setup, modules))


def cost_step(instance: Instance, share: Number, step_of_loads: Fraction | None = None) -> Fraction:
    """Return a number of which the least cost of any routes is a multiple, if their loads are of `step_of_loads`."""
    loads = load_step(instance.demands) if step_of_loads is None else step_of_loads
    amounts: set[Number | Fraction] = set()
    for link in instance.links:
        amounts |= {link.setup_cost or 0, Fraction(link.routing_cost or 0) * loads}
        amounts |= {module.cost for module in link.modules}
        if not link.modules:
            amounts |= {_unit_cost(link) * loads / Fraction(share), _unit_cost(link) * Fraction(link.capacity or 0)}
    return common_step(amounts)


def _unit_cost(link: Link) -> Fraction:
    return Fraction(1 if link.expansion_cost is None else link.expansion_cost)


@lru_cache(maxsize=64)
def _cheapest_bundles(modules: tuple[Offer, ...], most_modules: int | None, need: Fraction) -> list[Offer]:
    """Return by rising cost each bundle that is larger than all before it, until one holds `need` or they are many."""
    size_step = common_step(size for size, _ in modules)
    cost_step = common_step(cost for _, cost in modules) or Fraction(1)
    kinds = [(int(size / size_step), int(cost / cost_step)) for size, cost in modules]
    bundles: list[Offer] = []
    largest = 0
    largest_by_count: dict[int, int] = {}  # Where modules are counted, a bundle is outdone only by one of no more.
    waiting = [(cost, -size, 1) for size, cost in kinds]
    heapq.heapify(waiting)
    while waiting and len(bundles) < _MOST_BUNDLES and largest * size_step < need:
        cost, negated_size, count = heapq.heappop(waiting)
        size = -negated_size
        if any(other >= size for fewer, other in largest_by_count.items() if fewer <= count):
            continue
        largest_by_count[count] = size
        if size > largest:
            largest = size
            bundles.append(Offer(size * size_step, cost * cost_step))
        if count == most_modules:
            continue
        next_count = count if most_modules is None else count + 1
        for more, dearer in kinds:
            heapq.heappush(waiting, (cost + dearer, negated_size - more, next_count))
    return bundles
