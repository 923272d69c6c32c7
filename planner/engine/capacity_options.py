"""What capacity costs on each link, in the arrays' units."""

import heapq
import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Arrays
from planner.problem.numbers import Number
from planner.problem.records import Link
from planner.runtime.compiled import Floats, Ints, helper

Modules = tuple[tuple[Number, Number | float], ...]  # the size and the cost of each

_MOST_BUNDLES = 1000
_LARGEST_MODULES_IN_A_BUNDLE = 6
_PROHIBITIVE_FACTOR = 100


class CapacityOptions(NamedTuple):
    """What can be bought for one link."""

    setup: float  # the cost of buying anything at all
    rate: float | None  # the cost of a unit, if capacity is sold by the unit
    modules: tuple[tuple[int, float], ...]
    most_modules: int | None
    routing: float  # the cost of a unit of load

    @property
    def least_rate(self) -> float:
        """The least that a unit of capacity can cost."""
        rates = [cost / size for size, cost in self.modules]
        return min(rates, default=math.inf if self.rate is None else self.rate)


class Bundle(NamedTuple):
    """Some modules. `counts` has how many of each kind."""

    size: Number
    cost: Number | float
    counts: tuple[int, ...]


class ModuleCosts(NamedTuple):
    """For kernels: each link's bundles, from ``first[link]`` on by rising size and cost, and what lies beyond them."""

    first: Ints
    size: Ints
    cost: Floats
    setup: Floats
    period: Ints  # the size of the module that is repeated beyond the bundles, or 0
    rate: Floats  # that module's cost; or else the cost of a unit, which is prohibitive if there are no more


def capacity_options(arrays: Arrays, links: Sequence[Link], share: Number) -> list[CapacityOptions]:
    """Return the options of `links`, of whose capacity only a `share` may be used. Sizes round up."""
    units = Fraction(10) ** arrays.shift
    total = max(1, int(arrays.demands.bandwidth.sum()))
    return [_options_of(link, units, Fraction(share), total) for link in links]


def unit_cost(link: Link) -> Number:
    """Return what a unit of capacity costs on a link that has no modules."""
    return 1 if link.expansion_cost is None else link.expansion_cost


def _options_of(link: Link, units: Fraction, share: Fraction, total: int) -> CapacityOptions:
    can_grow = link.max_modules != 0
    modules = []
    for module in link.modules if can_grow else ():
        size = total if module.capacity is None else math.ceil(Fraction(module.capacity) * share * units)
        if size:
            modules.append((min(size, total), float(module.cost)))
    is_sold_by_the_unit = can_grow and not link.modules
    return CapacityOptions(
        setup=0.0 if link.capacity else float(link.setup_cost or 0),
        rate=float(Fraction(unit_cost(link)) / share / units) if is_sold_by_the_unit else None,
        modules=tuple(modules),
        most_modules=link.max_modules,
        routing=float(Fraction(link.routing_cost or 0) / units),
    )


@lru_cache(maxsize=256)
def bundles(modules: Modules, most: int | None, need: Number, limit: int = _MOST_BUNDLES) -> list[Bundle]:
    """Return the bundles that no other beats in both size and cost, from nothing up to `need` or to the `limit`."""
    found: list[Bundle] = []
    largest: dict[int, Number] = {}  # by number of modules, where that is limited
    heap: list[tuple[Number | float, Number, tuple[int, ...]]] = [(0, 0, (0,) * len(modules))]
    while heap and len(found) < limit and not (found and found[-1].size >= need):
        cost, negated_size, counts = heapq.heappop(heap)
        size = -negated_size
        used = 0 if most is None else sum(counts)
        if any(other_size >= size for fewer, other_size in largest.items() if fewer <= used):
            continue
        largest[used] = size
        if not found or size > found[-1].size:
            found.append(Bundle(size, cost, counts))
        if used == most:
            continue
        for kind, (module_size, module_cost) in enumerate(modules):
            more = (*counts[:kind], counts[kind] + 1, *counts[kind + 1 :])
            heapq.heappush(heap, (cost + module_cost, negated_size - module_size, more))  # type: ignore[operator]
    return found


def reach_of(modules: Modules, most: int | None, need: Number) -> Number:
    """Return how far bundles must go. Beyond a few of the largest module, the one with the best rate is repeated."""
    if most is not None:
        return need
    return min(need, _LARGEST_MODULES_IN_A_BUNDLE * max((size for size, _ in modules), default=0))


def to_module_costs(options: Sequence[CapacityOptions], total: int, known_cost: float = 0.0) -> ModuleCosts:
    """Return the arrays for `purchase`, where no link carries more than `total`.

    A unit that cannot be bought is priced above `known_cost`, that of some expansion which can.
    """
    prohibitive = max(_PROHIBITIVE_FACTOR * (sum(map(_dearest_step, options)) + 1), 2 * known_cost)
    tables = [bundles(own.modules, own.most_modules, reach_of(own.modules, own.most_modules, total)) for own in options]
    repeated = [_repeated_module(own, prohibitive) for own in options]
    return ModuleCosts(
        first=np.cumsum([0, *map(len, tables)], dtype=np.int64),
        size=np.array([bundle.size for table in tables for bundle in table], np.int64),
        cost=np.array([bundle.cost for table in tables for bundle in table], np.float64),
        setup=np.array([own.setup for own in options], np.float64),
        period=np.array([size for size, _ in repeated], np.int64),
        rate=np.array([cost for _, cost in repeated], np.float64),
    )


def _dearest_step(options: CapacityOptions) -> float:
    """Return the most that one more unit of load can cost on a link."""
    dearest_module = max((cost for _, cost in options.modules), default=0)
    return options.setup + max(dearest_module, options.rate or 0) + options.routing


def _repeated_module(options: CapacityOptions, prohibitive: float) -> tuple[int, float]:
    """Return the size and the cost of what is bought beyond the bundles. A size of 0 stands for single units."""
    if options.modules and options.most_modules is None:
        return min(options.modules, key=lambda module: module[1] / module[0])
    return 0, prohibitive if options.rate is None else options.rate


@helper
def purchase(costs: ModuleCosts, link: int, need: int) -> tuple[float, int]:
    """Return the cost of `need` more capacity on a link, and how much that buys."""
    if need <= 0:
        return 0.0, 0
    cost, bought, _ = step_for(costs, link, need)
    return cost, bought


@helper
def step_for(costs: ModuleCosts, link: int, need: int) -> tuple[float, int, int]:
    """Return the same for a need above 0, and then the greatest need for which less is bought."""
    low = costs.first[link]
    high = costs.first[link + 1] - 1
    cost = costs.setup[link]
    bought = 0
    floor = 0
    beyond = need - costs.size[high]
    if beyond > 0:
        period = max(1, costs.period[link])
        repeats = (beyond + period - 1) // period
        cost += repeats * costs.rate[link]
        bought = repeats * period
        floor = costs.size[high] + bought - period
    while low < high:
        middle = (low + high) >> 1
        if costs.size[middle] + bought < need:
            low = middle + 1
        else:
            high = middle
    if low > costs.first[link]:
        floor = max(floor, bought + costs.size[low - 1])
    return cost + costs.cost[low], bought + costs.size[low], floor
