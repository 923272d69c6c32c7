"""What a plan's routes are worth under each objective. An objective is one entry of `OBJECTIVES`."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from planner.checking.bounds import admission
from planner.checking.bounds.expansion import expansion_bound
from planner.checking.bounds.moves import OldLoads
from planner.checking.bounds.routing import Relaxation, cost_of
from planner.checking.bounds.scenarios import ScenarioRelaxation
from planner.checking.claims import Claims, FalseClaim, Unconfirmed, fields_of, members
from planner.checking.conditions import usable_share
from planner.checking.periods import avoiding_outages
from planner.checking.quality import ROUNDED, Quality, examine_no_value, examine_quality
from planner.checking.reachability import Reachability
from planner.checking.route_search import any_width, has_capacity
from planner.checking.routes import Load, peak_utilization
from planner.checking.scenarios import Scenarios
from planner.problem.bound_proofs import BoundProof
from planner.problem.bound_proofs.scenarios import ScenarioPrices
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.plan import Objective, Plan
from planner.problem.records import Demand
from planner.problem.unfolding import Piece

# From what each demand counts for, and a proof, to the most that can be admitted of each priority.
MostAdmitted = Callable[[Callable[[Demand], Number], BoundProof], Mapping[int, Fraction]]


class Solution(NamedTuple):
    """A plan whose routes lead where they should. `instance` has the capacities that the plan may use.

    `given` is the instance with its whole capacities, and with nothing bought.
    """

    claims: Claims
    instance: Instance
    plan: Plan
    objective: Objective
    loads: Sequence[Load] = ()
    given: Instance | None = None
    old: Plan | None = None

    def shown_by_prices(
        self, least: Callable[[Relaxation], Fraction], by_scenario: Callable[[ScenarioRelaxation], Fraction]
    ) -> Callable[[BoundProof], Fraction]:
        """Return a `Quality.shown_by` that takes the least value in the relaxation under either kind of prices."""

        def shown_by(proof: BoundProof) -> Fraction:
            if isinstance(proof, ScenarioPrices):
                return by_scenario(ScenarioRelaxation(self.instance, self.plan, proof))
            return least(Relaxation(self.claims, self.instance, self.plan, proof))

        return shown_by


class Rule(NamedTuple):
    """How an objective is checked.

    Attributes:
        quality: Works out the value. It may raise FalseClaim or Unconfirmed.
        may_overload: Whether a plan that is not feasible may overload links.
        suits_schedules: Whether it needs no loads, and so holds for timed demands too.
    """

    quality: Callable[[Solution], Quality]
    may_overload: bool = False
    suits_schedules: bool = False


def _demands_placed(solution: Solution) -> Quality:
    plan = solution.plan
    if solution.objective.optimal and plan.rejected:
        solution.claims.errors.append("The objective is called optimal, but not every demand is placed.")
    return Quality(Fraction(len(plan.routes)), is_maximized=True, limit=Fraction(len(solution.instance.demands)))


def admitted_weight(solution: Solution, most_admitted: MostAdmitted | None = None) -> Quality:
    """Return what is admitted, and examine each priority. `most_admitted` works out what the proof shows."""
    admit = solution.objective.admit or "bandwidth"
    solution.claims.examine(["objective.admit"])
    if admit not in _WEIGHTS:
        raise FalseClaim(f"it admits {quoted(admit)}, not {', '.join(_WEIGHTS)}.")
    solution.claims.assume(f"what is admitted is counted by {admit}")
    tiers = _admitted_by_priority(solution, _WEIGHTS[admit])
    proof = solution.objective.proof
    if most_admitted and proof is not None and solution.claims.thorough:
        with solution.claims.examining("The objective's proof", *fields_of("objective.proof", proof)):
            for priority, most in most_admitted(_WEIGHTS[admit], proof).items():
                tiers[priority] = tiers[priority]._replace(limit=most, is_proven=True)
    if solution.objective.tiers:
        _examine_tiers(solution.claims, solution.objective, tiers)
    admitted = sum(tier.value for tier in tiers.values())
    most_in_all = sum(tier.limit or 0 for tier in tiers.values())
    is_proven = any(tier.is_proven for tier in tiers.values())
    return Quality(Fraction(admitted), is_maximized=True, limit=Fraction(most_in_all), is_proven=is_proven)


def _admitted_routes(solution: Solution) -> Quality:
    return admitted_weight(
        solution, partial(admission.most_admitted, solution.claims, solution.instance, solution.plan)
    )


def _routing_cost(solution: Solution) -> Quality:
    require_all_placed(solution.instance, solution.plan)
    costs = (load * cost_of(arc.link) for arc, load in solution.loads)
    shown_by = solution.shown_by_prices(Relaxation.least_cost, ScenarioRelaxation.least_cost)
    return Quality(Fraction(sum(costs)), shown_by=shown_by)


def _total_overload(solution: Solution) -> Quality:
    claims, instance, plan = solution.claims, solution.instance, solution.plan
    whole = Scenarios(instance, plan, thorough=claims.thorough).whole
    require_all_routable_placed(claims, whole, plan, Reachability(whole, any_width))
    overload = sum(max(0, load - arc.capacity) for arc, load in solution.loads)
    shown_by = solution.shown_by_prices(Relaxation.least_overload, ScenarioRelaxation.least_overload)
    return Quality(Fraction(overload), shown_by=shown_by)


def _utilization(solution: Solution) -> Quality:
    """Return the peak as a share of the true capacity, whatever the headroom."""
    claims, instance, plan = solution.claims, solution.instance, solution.plan
    scenarios = Scenarios(instance, plan, thorough=claims.thorough)
    require_all_routable_placed(claims, scenarios.whole, plan, scenarios.reachability(has_capacity))
    peak = peak_utilization(solution.loads) * Fraction(usable_share(plan))
    shown_by = solution.shown_by_prices(Relaxation.least_utilization, ScenarioRelaxation.least_utilization)
    return Quality(peak, rounding=ROUNDED, shown_by=shown_by)


def _expansion_cost(solution: Solution) -> Quality:
    plan = solution.plan
    if plan.additions is None:
        raise Unconfirmed("the plan lists no additions.")
    require_all_placed(solution.instance, plan)
    bought = sum(addition.cost for addition in plan.additions)
    routing = sum(load * (arc.link.routing_cost or 0) for arc, load in solution.loads)
    # Under a headroom, what is bought by the unit is a quotient.
    is_rounded = plan.headroom is not None and any(not addition.modules for addition in plan.additions)
    shown_by = partial(expansion_bound, solution.given or solution.instance, plan)
    return Quality(Fraction(bought + routing), rounding=ROUNDED if is_rounded else Fraction(0), shown_by=shown_by)


def _demands_moved(solution: Solution) -> Quality:
    plan = solution.plan
    require_all_placed(solution.instance, plan)
    if plan.changes is None:
        raise Unconfirmed("the plan lists no changes.")
    moves = Fraction(len(plan.changes.moved))
    if solution.old is None:
        return Quality(moves, shown_by=_without_the_old_plan)
    if not solution.claims.thorough:
        return Quality(moves)
    old = OldLoads(avoiding_outages(solution.instance), solution.old)
    least = old.least_moves()
    shown_by = solution.shown_by_prices(old.least_moves_under, lambda relaxation: least)
    return Quality(moves, limit=least, shown_by=shown_by, is_proven=least > 0)


def _without_the_old_plan(proof: BoundProof) -> Fraction:
    raise Unconfirmed("that takes the old plan. Give it with --from-plan.")


OBJECTIVES = {
    "fit": Rule(_demands_placed, suits_schedules=True),
    "max-admitted": Rule(_admitted_routes),
    "min-cost": Rule(_routing_cost),
    "min-overload": Rule(_total_overload, may_overload=True),
    "min-utilization": Rule(_utilization, may_overload=True),
    "min-expansion": Rule(_expansion_cost),
    "min-moves": Rule(_demands_moved),
}


def may_overload(plan: Plan) -> bool:
    """Return whether the plan's status and objective let its routes pass capacities."""
    if plan.status == "feasible" or plan.objective is None:
        return False
    rule = OBJECTIVES.get(plan.objective.name)
    return rule is not None and rule.may_overload


def examine_routing_objective(
    claims: Claims, instance: Instance, plan: Plan, loads: Sequence[Load], given: Instance, old: Plan | None
) -> Quality | None:
    """Examine the objective of demands that have no time, and return what is then known of it, if anything.

    One that has no rule stays unconfirmed.
    """
    objective = plan.objective
    if objective is None or objective.name not in OBJECTIVES:
        return None
    solution = Solution(claims, instance, plan, objective, loads, given, old)
    return _examine(claims, objective, partial(OBJECTIVES[objective.name].quality, solution))


def examine_objective(claims: Claims, instance: Instance, plan: Plan, own: Mapping[str, Callable[[], Quality]]) -> None:
    """Examine the objective of a schedule: one of its `own`, or one of `OBJECTIVES` that suits schedules."""
    objective = plan.objective
    if objective is None:
        return
    rule = OBJECTIVES.get(objective.name)
    if objective.name in own:
        _examine(claims, objective, own[objective.name])
    elif rule is not None and rule.suits_schedules:
        _examine(claims, objective, partial(rule.quality, Solution(claims, instance, plan, objective)))


def require_all_placed(instance: Instance, plan: Plan) -> None:
    """Raise FalseClaim unless every demand has a route, as most objectives need for a value."""
    if len(plan.routes) < len(instance.demands):
        raise FalseClaim("it has a value, but not every demand is placed.")


def require_all_routable_placed(claims: Claims, instance: Instance, plan: Plan, reachability: Reachability) -> None:
    """Examine that the plan leaves out only demands that have no route at all, and the rest of their services."""
    left_out = {rejection.demand for rejection in plan.rejected}
    if not left_out and not plan.routes:
        left_out = {demand.id for demand in instance.demands}
    if left_out and claims.thorough:
        with claims.examining("That the objective counts every demand that has a route"):
            reachability.require_no_routes(demand for demand in instance.demands if demand.id in left_out)


def _examine(claims: Claims, objective: Objective, quality: Callable[[], Quality]) -> Quality | None:
    if objective.value is None:
        examine_no_value(claims, objective)
        return None
    with claims.examining("The objective"):
        return examine_quality(claims, objective, quality())
    return None


def _bandwidth_or_volume(demand: Demand) -> Number:
    if isinstance(demand, Piece):
        return demand.own_bandwidth
    if demand.bandwidth is None:
        return demand.volume or 0
    return demand.bandwidth


# What a demand counts for, by the objective's `admit`.
_WEIGHTS: dict[str, Callable[[Demand], Number]] = {
    "bandwidth": _bandwidth_or_volume,
    "demands": lambda demand: demand.count if isinstance(demand, Piece) else 1,
    "value": lambda demand: demand.value or 0,
}


def _admitted_by_priority(solution: Solution, weight_of: Callable[[Demand], Number]) -> dict[int, Quality]:
    """Return what is admitted of each priority, the highest first, with all that is requested as its limit."""
    placed = {route.demand for route in solution.plan.routes}
    admitted: dict[int, Number] = defaultdict(int)
    requested: dict[int, Number] = defaultdict(int)
    for demand in solution.instance.demands:
        weight = weight_of(demand)
        requested[demand.priority or 0] += weight
        if demand.id in placed:
            admitted[demand.priority or 0] += weight
    return {
        priority: Quality(Fraction(admitted[priority]), is_maximized=True, limit=Fraction(requested[priority]))
        for priority in sorted(requested, reverse=True)
    }


def _examine_tiers(claims: Claims, objective: Objective, actual: Mapping[int, Quality]) -> None:
    with claims.examining("The list of priorities", *members("objective.tiers", "priority", "value", "bound")):
        if [tier.priority for tier in objective.tiers] != list(actual):
            raise FalseClaim("it is not that of the demands, with the highest first.")
        if objective.bound != sum(tier.bound for tier in objective.tiers):
            raise FalseClaim("its bounds do not add up to the objective's.")
        for tier in objective.tiers:
            with claims.examining(f"What is said of priority {tier.priority}"):
                actual[tier.priority].require_value(tier.value)
                actual[tier.priority].require_bound(tier.bound)
