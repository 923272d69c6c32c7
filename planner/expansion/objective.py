"""``min-expansion``: the least cost of the capacity that must be bought, and of routing."""

import math
from dataclasses import dataclass
from decimal import ROUND_FLOOR
from fractions import Fraction
from functools import cached_property

import numpy as np

from planner.engine.capacity_options import CapacityOptions, capacity_options, unit_cost
from planner.engine.incumbent import Value
from planner.engine.model_terms import ModelTerms
from planner.engine.naming import named_routes
from planner.engine.objectives.base import FirstPrices, RoutingObjective
from planner.expansion.cut_sets import short_cut_sets
from planner.expansion.purchases import Purchases, purchases
from planner.graph.routes import Routes
from planner.problem.instance import Instance
from planner.problem.loads import usage
from planner.problem.numbers import Number, to_decimal
from planner.problem.plan import Objective
from planner.runtime.compiled import Floats, Ints

_UNLIMITED = 2**52
_RATE_OF_THE_UNBUYABLE = 1e4  # times the highest rate of a link that can grow
_NOTABLE_SHARE_OF_RATE = 0.1


@dataclass(frozen=True, eq=False)
class MinExpansion(RoutingObjective):
    """The problem has the `share` of each installed capacity that may be used. Values are true costs."""

    instance: Instance  # with its whole capacities
    share: Number

    name = "min-expansion"
    may_overload = True
    buys_capacity = True

    @cached_property
    def options(self) -> list[CapacityOptions]:
        """What can be bought for each link."""
        return capacity_options(self.problem, self.instance.links, self.share)

    def purchases_for(self, routes: Routes) -> Purchases | None:
        """Return the cheapest additions that `routes` need, or None if they cannot be bought."""
        return purchases(self.instance, usage(self.instance, named_routes(self.problem, routes)), self.share)

    def value_of(self, routes: Routes) -> Fraction | None:
        bought = self.purchases_for(routes)
        return None if bought is None else bought.unrounded

    @cached_property
    def value_step(self) -> Fraction:
        links = self.instance.links
        unit = Fraction(10) ** -self.problem.shift
        amounts = {Fraction(module.cost) for link in links for module in link.modules}
        amounts |= {Fraction(link.setup_cost or 0) for link in links}
        amounts |= {Fraction(link.routing_cost or 0) * unit for link in links}
        amounts |= {Fraction(unit_cost(link)) * unit / Fraction(self.share) for link in links if not link.modules}
        scale = math.lcm(*(amount.denominator for amount in amounts))
        return Fraction(math.gcd(*(int(amount * scale) for amount in amounts)) or 1, scale)

    @cached_property
    def widest(self) -> Ints:
        """Each arc's capacity with all bought that can be."""
        most = np.array([_most_to_buy(options) for options in self.options], np.int64)
        widest: Ints = self.problem.graph.capacity + most.repeat(self.problem.arcs_per_link)
        return widest

    def capacities_keeping(self, solution: Routes) -> Ints:
        bought = self.purchases_for(solution)
        units = Fraction(10) ** self.problem.shift * Fraction(self.share)
        added = {
            addition.link: Fraction(addition.capacity) * units for addition in (bought.additions if bought else ())
        }
        by_link = np.array([min(_UNLIMITED, int(added.get(link.id, 0))) for link in self.instance.links], np.int64)
        upgraded = self.problem.graph.capacity + by_link.repeat(self.problem.arcs_per_link)
        capacities: Ints = np.maximum(upgraded, self.loads_of(solution))
        return capacities

    @property
    def arc_costs(self) -> Floats:
        return np.array([options.routing for options in self.options]).repeat(self.problem.arcs_per_link)

    @cached_property
    def highest_prices(self) -> Floats:
        """Each link's best rate, with its set-up cost spread over all demands, for each of its arcs."""
        total = max(1, int(self.problem.demands.bandwidth.sum()))
        rates = np.array([options.least_rate + options.setup / total for options in self.options])
        highest = _RATE_OF_THE_UNBUYABLE * (rates[np.isfinite(rates)].max(initial=0) or 1)
        capped: Floats = np.minimum(rates, highest).repeat(self.problem.arcs_per_link)
        return capped

    def first_prices(self) -> FirstPrices:
        prices = np.where(self.problem.graph.capacity > 0, 0.0, self.highest_prices)
        return FirstPrices(prices, _NOTABLE_SHARE_OF_RATE * float(np.median(self.highest_prices) or 1))

    def add_to(self, model: ModelTerms) -> None:
        model.minimize_purchases(self.options, short_cut_sets(self.problem), self.value_step)

    def summary(self, bought: Purchases, bound: Value) -> Objective:
        """Return the cost of an expansion beside a bound that it does not contradict."""
        gap = float(1 - bound / bought.unrounded) if bought.unrounded else 0.0
        return Objective(self.name, bought.cost, stated_bound(bound), bound == bought.unrounded, gap)


def stated_bound(bound: Value) -> Number:
    """Return a bound as a plan states it."""
    return to_decimal(Fraction(bound), ROUND_FLOOR)


def _most_to_buy(options: CapacityOptions) -> int:
    if options.rate is not None:
        return _UNLIMITED
    largest = max((size for size, _ in options.modules), default=0)
    return min(_UNLIMITED, (options.most_modules or _UNLIMITED) * largest)
