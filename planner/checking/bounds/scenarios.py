"""What prices by scenario show of the routing cost, the overload and the utilization.

A link holds no less than its load in any scenario. So the held loads, each times the sum of its link's prices, add up
to no less than what the demands pay in all scenarios.
"""

from fractions import Fraction

from planner.checking.bounds.link_costs import most_load
from planner.checking.bounds.prices import common_step, load_step, rounded_down, rounded_up
from planner.checking.bounds.routing import cost_of, level_alone, next_level
from planner.checking.bounds.scenario_layers import layers_of
from planner.checking.bounds.scenario_payments import Payments
from planner.checking.claims import FalseClaim
from planner.checking.conditions import usable_share
from planner.checking.failures import Failures
from planner.checking.network import arcs_of
from planner.checking.route_search import IsWide, any_width, has_capacity, holds_it
from planner.checking.scenarios import Scenarios
from planner.problem.bound_proofs.scenarios import ScenarioPrices
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.plan import Plan


class ScenarioRelaxation:
    """The demands that a plan places, each on its cheapest ways under a proof's prices.

    Raises:
        FalseClaim: If the proof is malformed.
    """

    def __init__(self, instance: Instance, plan: Plan, proof: ScenarioPrices) -> None:
        self._plan = plan
        self._proof = proof
        self._scenarios = Scenarios(instance, plan, thorough=True)
        self._instance = self._scenarios.whole
        self._placed = {route.demand for route in plan.routes}
        self._demands = [demand for demand in self._instance.demands if demand.id in self._placed]
        self._layers = layers_of(instance, Failures(instance), plan, proof)
        self._totals = self._layers.totals()
        self._arcs = {arc.pool: arc for arc in arcs_of(instance)}
        self._capacities = {pool: Fraction(arc.capacity) for pool, arc in self._arcs.items()}
        self._load_step = load_step(self._demands)

    def least_cost(self) -> Fraction:
        """Return a bound on Σ cost × held load: the payments, less what the capacities earn beyond their costs."""
        costs = {pool: Fraction(cost_of(arc.link)) for pool, arc in self._arcs.items()}
        earned = sum(
            max(Fraction(0), self._totals[pool] - costs[pool]) * rounded_down(capacity, self._load_step)
            for pool, capacity in self._capacities.items()
        )
        return rounded_up(self._paid(holds_it) - earned, self._load_step * common_step(costs.values()))

    def least_overload(self) -> Fraction:
        """Return a bound on the overload. A link whose prices add up to more than 1 earns the rest on all traffic."""
        highest_load = most_load(self._instance)
        earned = Fraction(0)
        for pool, capacity in self._capacities.items():
            price = self._totals[pool]
            earned += price * capacity if price <= 1 else capacity + (price - 1) * highest_load
        step = common_step([self._load_step, *self._capacities.values()])
        return rounded_up(self._paid(any_width) - earned, step)

    def least_utilization(self) -> Fraction:
        """Return a bound on the peak, as a share of the true capacity, whatever the headroom."""
        level = Fraction(0) if self._proof.demand is None else self._level_alone(self._proof.demand)
        worth = sum(self._totals[pool] * capacity for pool, capacity in self._capacities.items())
        if worth:
            level = max(level, self._paid(has_capacity) / worth)
        return next_level(level, self._capacities.values(), self._load_step) * Fraction(usable_share(self._plan))

    def _paid(self, is_wide: IsWide) -> Fraction:
        return sum(Payments(self._instance, self._plan, self._demands, is_wide).least(self._layers), Fraction(0))

    def _level_alone(self, name: str) -> Fraction:
        """Return how far a demand alone fills some link, with nothing down or in the proof's failure."""
        if name not in self._placed:
            raise FalseClaim(f"demand {quoted(name)} has no route in the plan.")
        if self._proof.failure is None:
            return level_alone(self._instance, next(demand for demand in self._demands if demand.id == name))
        with self._scenarios.in_failure(self._proof.failure) as instance:
            carried = next((demand for demand in instance.demands if demand.id == name), None)
            if carried is None:
                raise FalseClaim(f"demand {quoted(name)} need not be carried in that failure.")
            return level_alone(instance, carried)
