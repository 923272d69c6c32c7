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

_MOST_BUNDLES = 1000


class Offer(NamedTuple):
    """One link's terms. With no `modules`, as (size, cost), capacity costs `rate` a unit; None if it cannot be had."""

    setup: float
    rate: float | None
    modules: tuple[tuple[int, float], ...]
    most: int | None  # modules
    routing: float

    @property
    def least_rate(self) -> float:
        """The least that a unit of capacity can cost."""
        rates = [cost / size for size, cost in self.modules]
        return min(rates, default=math.inf if self.rate is None else self.rate)


class Bundle(NamedTuple):
    """Some modules. `counts` has their number for each on offer."""

    size: Number
    cost: Number | float
    counts: tuple[int, ...]


class Tariffs(NamedTuple):
    """Each link's bundles, from ``first[link]`` on by rising size and cost, and what lies beyond its largest."""

    first: Ints
    size: Ints
    cost: Floats
    setup: Floats
    period: Ints  # the size of the module that is repeated beyond the bundles, or 0
    rate: Floats  # that module's cost; or else the cost of a unit, which is prohibitive if there are no more


def offers_of(arrays: Arrays, links: Sequence[Link], headroom: Number) -> list[Offer]:
    """The terms of `links`, of whose capacity only the share `headroom` counts. Sizes round up."""
    units, total = Fraction(10) ** arrays.shift, max(1, int(arrays.demands.bandwidth.sum()))
    offers = []
    for link in links:
        sizes = [
            total if module.capacity is None else math.ceil(Fraction(module.capacity) * Fraction(headroom) * units)
            for module in link.modules
        ]
        pairs = zip(sizes, link.modules, strict=True)
        modules = tuple(
            (min(size, total), float(module.cost)) for size, module in pairs if size and link.max_modules != 0
        )
        price = Fraction(1 if link.expansion_cost is None else link.expansion_cost) / Fraction(headroom) / units
        rate = None if link.modules or link.max_modules == 0 else float(price)
        setup, routing = 0 if link.capacity else link.setup_cost or 0, Fraction(link.routing_cost or 0) / units
        offers.append(Offer(float(setup), rate, modules, link.max_modules, float(routing)))
    return offers


@lru_cache(maxsize=256)
def bundles(modules: tuple[tuple[Number, Number | float], ...], most: int | None, need: Number) -> list[Bundle]:
    """The bundles that no other beats in both size and cost, from nothing up to `need`, or as many as are kept."""
    found: list[Bundle] = []
    largest: dict[int, Number] = {}  # by number of modules, where that is limited
    heap: list[tuple[Number | float, Number, tuple[int, ...]]] = [(0, 0, (0,) * len(modules))]
    while heap and len(found) < _MOST_BUNDLES and not (found and found[-1].size >= need):
        cost, negative, counts = heapq.heappop(heap)
        used = 0 if most is None else sum(counts)
        if any(size >= -negative for fewer, size in largest.items() if fewer <= used):
            continue
        largest[used] = -negative
        if not found or -negative > found[-1].size:
            found.append(Bundle(-negative, cost, counts))
        for at, (size, price) in enumerate(modules if most is None or used < most else ()):
            more = (*counts[:at], counts[at] + 1, *counts[at + 1 :])
            heapq.heappush(heap, (cost + price, negative - size, more))  # type: ignore[operator]
    return found


def reach_of(modules: Sequence[tuple[Number, Number | float]], most: int | None, need: Number) -> Number:
    """How far bundles must go. Beyond a few of the largest module, the one with the best rate is simply repeated."""
    return need if most is not None else min(need, 6 * max((size for size, _ in modules), default=0))


def to_tariffs(offers: Sequence[Offer], total: int, known_cost: float = 0.0) -> Tariffs:
    """The arrays for `price`, where no link carries more than `total`.

    A unit that cannot be bought is priced above `known_cost`, that of some expansion which can.
    """
    tables = [bundles(offer.modules, offer.most, reach_of(offer.modules, offer.most, total)) for offer in offers]
    dearest = sum(o.setup + max([*(cost for _, cost in o.modules), o.rate or 0]) + o.routing for o in offers)
    period, rate = [], []
    for offer in offers:
        size, cost = 0, max(100 * (dearest + 1), 2 * known_cost) if offer.rate is None else offer.rate
        if offer.modules and offer.most is None:
            size, cost = min(offer.modules, key=lambda module: module[1] / module[0])
        period.append(size)
        rate.append(cost)
    return Tariffs(
        np.cumsum([0, *map(len, tables)], dtype=np.int64),
        np.array([bundle.size for table in tables for bundle in table], np.int64),
        np.array([bundle.cost for table in tables for bundle in table], np.float64),
        np.array([offer.setup for offer in offers], np.float64),
        np.array(period, np.int64),
        np.array(rate, np.float64),
    )


@helper
def price(tariffs: Tariffs, link: int, need: int) -> tuple[float, int]:
    """The cost of `need` more capacity on a link, and how much that buys."""
    if need <= 0:
        return 0.0, 0
    low, high = tariffs.first[link], tariffs.first[link + 1] - 1
    cost, bought, beyond = tariffs.setup[link], 0, need - tariffs.size[high]
    if beyond > 0:
        period = max(1, tariffs.period[link])
        repeats = (beyond + period - 1) // period
        cost, bought = cost + repeats * tariffs.rate[link], repeats * period
    while low < high:
        middle = (low + high) >> 1
        if tariffs.size[middle] + bought < need:
            low = middle + 1
        else:
            high = middle
    return cost + tariffs.cost[low], bought + tariffs.size[low]
