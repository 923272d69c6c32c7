"""What prices show of the most that the best plan admits of each priority."""

from collections import defaultdict
from collections.abc import Callable, Container, Mapping
from fractions import Fraction
from typing import NamedTuple

from planner.checking.bounds.prices import common_step, least_payments, load_step, rounded_down
from planner.checking.bounds.routing import pinned_demands, price_of, route_takings
from planner.checking.bounds.scenario_layers import layers_of
from planner.checking.bounds.scenario_payments import Payments
from planner.checking.claims import Claims, FalseClaim, Unconfirmed
from planner.checking.failures import Failures
from planner.checking.held_loads import has_scenarios
from planner.checking.metrics import lengths_of
from planner.checking.network import Pool, arcs_of
from planner.checking.path_search import ENDLESS
from planner.checking.periods import avoiding_outages
from planner.checking.reachability import Reachability
from planner.checking.route_search import holds_it
from planner.checking.routes import Steps
from planner.checking.scenarios import Scenarios
from planner.problem.bound_proofs import BoundProof
from planner.problem.bound_proofs.admission import AdmissionPrices, TierPrices
from planner.problem.bound_proofs.scenarios import ScenarioPrices
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.plan import Plan
from planner.problem.records import Demand
from planner.problem.vpns import Hose

WeightOf = Callable[[Demand], Number]


class _Priced(NamedTuple):
    """The least that each demand pays, by its id, and the price of each capacity over all scenarios."""

    paid: dict[str, Fraction]
    prices: Mapping[Pool, Number | Fraction]


def most_admitted(
    claims: Claims, instance: Instance, plan: Plan, weight_of: WeightOf, proof: BoundProof
) -> dict[int, Fraction]:
    """Return, for each priority that a proof speaks of, the most that the best plan admits of it.

    A rate takes for granted that the best plan admits as much of a higher priority as this plan does. That follows if
    this plan is shown to be the best in all priorities above that one. Any other rate counts as 0.

    Raises:
        FalseClaim: If the proof is malformed.
        Unconfirmed: If it is of another kind.
    """
    if not isinstance(proof, AdmissionPrices):
        raise Unconfirmed("it is of a kind that says nothing of this plan.")
    relaxation = _Relaxation(avoiding_outages(instance), plan, weight_of, pinned_demands(claims, plan, proof.pinned))
    priorities = sorted(relaxation.requested, reverse=True)
    given = _by_priority(proof, priorities)
    most: dict[int, Fraction] = {}
    matched: list[int] = []  # the priorities of which the best plan admits as much as this one, or more
    is_best_so_far = True
    for priority in priorities:
        limit = Fraction(relaxation.requested[priority])
        if tier := given.get(priority):
            rates = dict(zip(matched, tier.rates, strict=False))
            limit = most[priority] = min(limit, relaxation.most_of(tier, rates))
        if is_best_so_far:
            matched.append(priority)
            is_best_so_far = limit == relaxation.admitted[priority]
    return most


def _by_priority(proof: AdmissionPrices, priorities: list[int]) -> dict[int, TierPrices]:
    """Return the tiers of a proof. Raises FalseClaim unless they suit the demands' `priorities`, the highest first."""
    given = {tier.priority: tier for tier in proof.tiers}
    if [tier.priority for tier in proof.tiers] != [priority for priority in priorities if priority in given]:
        raise FalseClaim("its priorities are not among those of the demands, each once and the highest first.")
    for tier in proof.tiers:
        if len(tier.rates) != priorities.index(tier.priority):
            raise FalseClaim(f"priority {tier.priority} does not have one rate for each higher priority.")
        if any(rate < 0 for rate in tier.rates):
            raise FalseClaim(f"priority {tier.priority} has a negative rate.")
    return given


class _Relaxation:
    """Each service comes if it is worth more than its cheapest routes cost. So does each demand that is in none."""

    def __init__(self, instance: Instance, plan: Plan, weight_of: WeightOf, pinned: set[str]) -> None:
        self._instance = instance
        self._plan = plan
        self._has_scenarios = has_scenarios(instance, plan)
        self._weight_of = weight_of
        routes = {route.demand: route for route in plan.routes}
        steps = Steps(instance)
        self._pinned_takings = {
            demand.id: route_takings(steps, demand, routes[demand.id])
            for demand in instance.demands
            if demand.id in pinned
        }
        self.requested: dict[int, Number] = defaultdict(int)
        self.admitted: dict[int, Number] = defaultdict(int)
        services: dict[str | int, list[Demand]] = defaultdict(list)
        for position, demand in enumerate(instance.demands):
            services[demand.service or position].append(demand)
            self.requested[_priority_of(demand)] += weight_of(demand)
            self.admitted[_priority_of(demand)] += weight_of(demand) if demand.id in routes else 0
        stranded = self._stranded(routes)
        self._services = [own for own in services.values() if stranded.isdisjoint(demand.id for demand in own)]

    def most_of(self, tier: TierPrices, rates: Mapping[int, Number]) -> Fraction:
        """Return a bound on one priority, for plans that admit as much as this one of those which have `rates`."""
        priority = tier.priority
        services = [service for service in self._services if max(map(_priority_of, service)) >= priority]
        priced = self._priced_by_scenario if self._has_scenarios or tier.scenarios else self._priced
        paid, prices = priced([demand for service in services for demand in service], tier)
        services = [service for service in services if all(demand.id in paid for demand in service)]
        rate_of = defaultdict(int, {**rates, priority: 1})
        profit = Fraction(0)
        for service in services:
            worth = sum(rate_of[_priority_of(demand)] * self._weight_of(demand) for demand in service)
            profit += max(Fraction(0), Fraction(worth) - sum(paid[demand.id] for demand in service))
        owed = sum(rate * self.admitted[higher] for higher, rate in rates.items())
        demands = [demand for service in services for demand in service]
        bound = profit - Fraction(owed) + self._usable_worth(prices, load_step(demands))
        counted = (demand for demand in demands if _priority_of(demand) == priority)
        step = common_step(map(self._weight_of, counted))
        return rounded_down(bound, step) if step else Fraction(0)

    def _priced(self, demands: list[Demand], tier: TierPrices) -> _Priced:
        """Price each demand that has a route. One that is pinned pays for the route that it has."""
        prices = lengths_of(self._instance, tier.prices)
        free = [demand for demand in demands if demand.id not in self._pinned_takings]
        least = least_payments(self._instance, free, holds_it, prices)
        paid = {demand.id: amount for demand, amount in zip(free, least, strict=True) if amount != ENDLESS}
        paid |= {name: price_of(takings, prices) for name, takings in self._pinned_takings.items()}
        return _Priced({name: Fraction(amount) for name, amount in paid.items()}, prices)

    def _priced_by_scenario(self, demands: list[Demand], tier: TierPrices) -> _Priced:
        """Price each demand in all scenarios, as if none were pinned."""
        if tier.prices:
            raise FalseClaim(f"priority {tier.priority} has prices that name no scenario.")
        layers = layers_of(self._instance, Failures(self._instance), self._plan, ScenarioPrices(tier.scenarios))
        least = Payments(self._instance, self._plan, demands, holds_it).least(layers)
        return _Priced({demand.id: amount for demand, amount in zip(demands, least, strict=True)}, layers.totals())

    def _stranded(self, placed: Container[str]) -> set[str]:
        """Return the demands that have no route even alone, where what they pay at least does not tell that."""
        left_out = (demand for demand in self._instance.demands if demand.id not in placed)
        doubtful = [demand for demand in left_out if self._has_scenarios or isinstance(demand, Hose)]
        # A failure that leaves a demand no route exposes it, unless the demand is too wide for some link.
        narrowest = min((link.capacity or 0 for link in self._instance.links if link.max_connections != 0), default=0)
        wide = [demand for demand in doubtful if max(demand.bandwidth or 0, demand.reverse_bandwidth or 0) > narrowest]
        in_failures = Scenarios(self._instance, self._plan, thorough=True).reachability(holds_it)
        estimates = Reachability(self._instance, holds_it).with_all_links(doubtful)
        searched = zip([*doubtful, *wide], estimates + in_failures.with_all_links(wide), strict=True)
        return {demand.id for demand, estimate in searched if estimate.least == ENDLESS}

    def _usable_worth(self, prices: Mapping[Pool, Number | Fraction], step: Fraction) -> Fraction:
        """Return Σ price × capacity, with each capacity rounded down to the `step` of the loads."""
        capacities = {arc.pool: Fraction(arc.capacity) for arc in arcs_of(self._instance) if prices[arc.pool]}
        return sum(
            (Fraction(prices[pool]) * rounded_down(size, step) for pool, size in capacities.items()), Fraction(0)
        )


def _priority_of(demand: Demand) -> int:
    return demand.priority or 0
