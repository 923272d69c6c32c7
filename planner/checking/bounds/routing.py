"""What prices show of the routing cost, the overload and the utilization, where each demand has one set of loads."""

from bisect import bisect_left
from collections.abc import Iterable, Mapping
from fractions import Fraction

from planner.checking.bounds.prices import common_step, least_payments, load_step, rounded_down, rounded_up
from planner.checking.claims import Claims, FalseClaim, Unconfirmed
from planner.checking.conditions import usable_share
from planner.checking.held_loads import has_scenarios
from planner.checking.hoses import takings_of
from planner.checking.metrics import lengths_of
from planner.checking.network import Pool, arcs_in_service, arcs_of, distances
from planner.checking.path_search import ENDLESS
from planner.checking.route_search import IsWide, any_width, has_capacity, holds_it
from planner.checking.routes import Steps
from planner.problem.bound_proofs import BoundProof
from planner.problem.bound_proofs.prices import Prices
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.phrases import counted
from planner.problem.plan import Plan, Route
from planner.problem.records import Demand, Link
from planner.problem.vpns import Hose

_MOST_NAMED = 5  # pinned demands, in a condition


class Relaxation:
    """The demands that a plan places, each on its cheapest route under a proof's prices.

    Raises:
        FalseClaim: If the proof is malformed.
        Unconfirmed: If it is of another kind, or the plan has periods or loads that depend on a failure.
    """

    def __init__(self, claims: Claims, instance: Instance, plan: Plan, proof: BoundProof) -> None:
        if not isinstance(proof, Prices) or has_scenarios(instance, plan):
            raise Unconfirmed("it is of a kind that says nothing of this plan.")
        if proof.demand is not None and (plan.objective is None or plan.objective.name != "min-utilization"):
            raise FalseClaim("it names a demand, which only a bound on the utilization does.")
        self._instance = instance
        self._plan = plan
        self._filling = proof.demand
        self._routes = {route.demand: route for route in plan.routes}
        self.demands = [demand for demand in instance.demands if demand.id in self._routes]
        self.prices = lengths_of(instance, proof.prices)
        self.pinned = pinned_demands(claims, plan, proof.pinned)
        self._capacities = {arc.pool: arc.capacity for arc in arcs_of(instance)}
        self._load_step = load_step(self.demands)

    def least_cost(self) -> Fraction:
        """Return a bound on Σ cost × load: what the demands pay in costs and prices, less the capacities' worth."""
        costs = {arc.pool: cost_of(arc.link) for arc in arcs_of(self._instance)}
        lengths = {pool: cost + self.prices[pool] for pool, cost in costs.items()}
        paid = Fraction(sum(self.payments(holds_it, lengths).values()))
        return rounded_up(paid - self.usable_worth(), self._load_step * common_step(costs.values()))

    def least_overload(self) -> Fraction:
        """Return a bound on the overload. A unit of that adds 1, so no price counts for more."""
        prices = {pool: min(self.prices[pool], 1) for pool in self._capacities}
        paid = sum(self.payments(any_width, prices).values())
        worth = sum(prices[pool] * capacity for pool, capacity in self._capacities.items())
        step = common_step([self._load_step, *self._capacities.values()])
        return rounded_up(Fraction(paid - worth), step)

    def least_utilization(self) -> Fraction:
        """Return a bound on the peak, as a share of the true capacity, whatever the headroom."""
        level = Fraction(0) if self._filling is None else self._level_alone(self._filling)
        worth = sum(self.prices[pool] * capacity for pool, capacity in self._capacities.items())
        if worth:
            paid = sum(self.payments(has_capacity, self.prices).values())
            level = max(level, Fraction(paid) / Fraction(worth))
        return next_level(level, self._capacities.values(), self._load_step) * Fraction(usable_share(self._plan))

    def payments(self, is_wide: IsWide, lengths: Mapping[Pool, Number]) -> dict[str, Number]:
        """Return the least that each demand pays, by its id. One that is pinned pays for the route that it has."""
        free = [demand for demand in self.demands if demand.id not in self.pinned]
        least = least_payments(self._instance, free, is_wide, lengths)
        if ENDLESS in least:
            raise Unconfirmed("some demand has a route in the plan, but no admissible one.")
        paid = {demand.id: amount for demand, amount in zip(free, least, strict=True)}
        steps = Steps(self._instance)
        for demand in self.demands:
            if demand.id in self.pinned:
                paid[demand.id] = price_of(route_takings(steps, demand, self._routes[demand.id]), lengths)
        return paid

    def usable_worth(self) -> Fraction:
        """Return Σ price × capacity, without the rest of each capacity that no load can reach."""
        priced = ((self.prices[pool], capacity) for pool, capacity in self._capacities.items() if self.prices[pool])
        worths = (Fraction(price) * rounded_down(Fraction(capacity), self._load_step) for price, capacity in priced)
        return sum(worths, Fraction(0))

    def _level_alone(self, name: str) -> Fraction:
        demand = next((demand for demand in self.demands if demand.id == name), None)
        if demand is None:
            raise FalseClaim(f"demand {quoted(name)} has no route in the plan.")
        return level_alone(self._instance, demand)


def level_alone(instance: Instance, demand: Demand) -> Fraction:
    """Return how far a demand fills the narrowest link of the widest path from its source to its first target."""
    leaving = arcs_in_service(instance)

    def is_too_much(width: Number) -> bool:
        wide = {node: [arc for arc in arcs if arc.capacity >= width] for node, arcs in leaving.items()}
        return demand.target not in distances(wide, demand.source, lambda arc: 0)

    widths = sorted({arc.capacity for arc in arcs_of(instance)} - {0})
    passable = bisect_left(widths, True, key=is_too_much)
    if not passable or demand.source == demand.target:
        return Fraction(0)
    # Each link between two sites of a hose holds the smaller of the two, or more.
    amount = min(demand.site_bandwidths[:2]) if isinstance(demand, Hose) else demand.bandwidth or 0
    return Fraction(amount) / Fraction(widths[passable - 1])


def next_level(level: Fraction, capacities: Iterable[Number | Fraction], step_of_loads: Fraction) -> Fraction:
    """Return the least utilization of `level` or more that some load gives on one of these capacities."""
    sizes = {Fraction(capacity) for capacity in capacities if capacity}
    return min((rounded_up(level * size, step_of_loads) / size for size in sizes), default=Fraction(0))


def cost_of(link: Link) -> Number:
    """Return what a unit of load on a link adds to the routing cost."""
    return 1 if link.cost is None else link.cost


def route_takings(steps: Steps, demand: Demand, route: Route) -> list[tuple[Pool, Number]]:
    """Return each capacity that a route or its backup draws on, with the amount. Raises BrokenRoute if it is none."""
    ways = ([arc for _, _, arc in steps.along(demand, way)] for way in route.ways)
    return [taken for arcs in ways for taken in takings_of(demand, arcs).items()]


def price_of(takings: list[tuple[Pool, Number]], prices: Mapping[Pool, Number]) -> Number:
    """Return Σ amount × price."""
    return sum(amount * prices[pool] for pool, amount in takings)


def pinned_demands(claims: Claims, plan: Plan, names: tuple[str, ...]) -> set[str]:
    """Return the demands that a proof holds to their routes, and note that as a condition."""
    pinned = set(names)
    if not pinned:
        return pinned
    if plan.changes is None:
        raise FalseClaim("it pins demands, but the plan is no replanning.")
    kept = {route.demand for route in plan.routes}.difference(plan.changes.added, plan.changes.moved)
    if pinned - kept:
        raise FalseClaim(f"it pins demand {quoted(min(pinned - kept))}, which does not keep an old route.")
    listed = ", ".join(map(quoted, sorted(pinned)[:_MOST_NAMED])) + (", ..." if len(pinned) > _MOST_NAMED else "")
    claims.assume(f"the bound is for plans that do not move {counted(len(pinned), 'pinned demand')} ({listed})")
    return pinned
