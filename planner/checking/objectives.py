"""What the routes of a batch of demands are worth, under each objective."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from fractions import Fraction

from planner.checking.claims import Claims, FalseClaim, Unconfirmed, members
from planner.checking.quality import ROUNDED, Quality, examine_no_value, examine_quality
from planner.checking.reachability import Reachability
from planner.checking.route_search import any_width, has_capacity
from planner.checking.routes import Walk
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.plan import Objective, Plan, Scale
from planner.problem.records import Demand

MAY_OVERLOAD = ("min-utilization", "min-overload")

Rule = Callable[[], Quality]

_ADMIT = ("bandwidth", "demands", "value")


def examine_objective(claims: Claims, instance: Instance, plan: Plan, rules: Mapping[str, Rule]) -> None:
    """The rule for the objectives that every batch has, and for those in `rules`. Any other stays unconfirmed."""
    objective = plan.objective
    if objective is None or objective.name not in ("fit", "max-admitted", *rules):
        return
    if objective.value is None:
        examine_no_value(claims, objective)
    elif objective.name == "max-admitted":
        _examine_admitted(claims, instance, plan, objective)
    elif objective.name == "fit":
        examine_quality(claims, objective, Quality(Fraction(len(plan.routes)), True, Fraction(len(instance.demands))))
        if objective.optimal and plan.rejected:
            claims.errors.append("The objective is called optimal, but not every demand is placed.")
    else:
        with claims.examining("The objective"):
            examine_quality(claims, objective, rules[objective.name]())


def examine_batch_objective(claims: Claims, instance: Instance, plan: Plan, walk: Walk) -> None:
    """The rule for the objectives of demands that have no time."""

    def cost() -> Quality:
        require_all_placed(instance, plan)
        return Quality(
            Fraction(sum(load * (1 if arc.link.cost is None else arc.link.cost) for arc, load in walk.loads))
        )

    def overload() -> Quality:
        require_all_routable_placed(claims, instance, plan, Reachability(instance, any_width))
        return Quality(Fraction(sum(max(0, load - arc.capacity) for arc, load in walk.loads)))

    def utilization() -> Quality:
        require_all_routable_placed(claims, instance, plan, Reachability(instance, has_capacity))
        return Quality(_peak(walk), rounding=ROUNDED)

    def expansion() -> Quality:
        require_all_placed(instance, plan)
        bought = sum(addition.cost for addition in plan.additions or ())
        routing = sum(load * (arc.link.routing_cost or 0) for arc, load in walk.loads)
        # Under a headroom, what is bought by the unit is a quotient.
        is_rounded = plan.headroom is not None and any(not one.modules for one in plan.additions or ())
        return Quality(Fraction(bought + routing), rounding=ROUNDED if is_rounded else Fraction(0))

    def moves() -> Quality:
        require_all_placed(instance, plan)
        if plan.changes is None:
            raise Unconfirmed("the plan lists no changes.")
        return Quality(Fraction(len(plan.changes.moved)))

    rules = {"min-cost": cost, "min-overload": overload, "min-utilization": utilization, "min-moves": moves}
    examine_objective(
        claims, instance, plan, rules if plan.additions is None else {"min-expansion": expansion, "min-moves": moves}
    )


def require_all_placed(instance: Instance, plan: Plan) -> None:
    """Most objectives have a value only if every demand has a route."""
    if len(plan.routes) < len(instance.demands):
        raise FalseClaim("it has a value, but not every demand is placed.")


def require_all_routable_placed(claims: Claims, instance: Instance, plan: Plan, reachability: Reachability) -> None:
    """Some objectives may leave out the demands that have no route at all, but no others."""
    left_out = {entry.demand for entry in plan.rejected}
    if not left_out and not plan.routes:
        left_out = {demand.id for demand in instance.demands}
    if left_out and claims.thorough:
        with claims.examining("That the objective counts every demand that has a route"):
            reachability.require_no_routes(demand for demand in instance.demands if demand.id in left_out)


def _peak(walk: Walk) -> Fraction:
    for arc, load in walk.loads:
        if load and not arc.capacity:
            raise FalseClaim(f"link {quoted(arc.link.id)} is loaded, but has no capacity.")
    return max((Fraction(load) / Fraction(arc.capacity) for arc, load in walk.loads if load), default=Fraction(0))


def _examine_admitted(claims: Claims, instance: Instance, plan: Plan, objective: Objective) -> None:
    admit = objective.admit or _ADMIT[0]
    if admit not in _ADMIT:
        claims.examine(["objective.admit"], [f"The objective admits {quoted(admit)}, not {', '.join(_ADMIT)}."])
        return
    claims.assume(f"what is admitted is counted by {admit}", "objective.admit")
    placed = {route.demand for route in plan.routes}
    admitted: dict[int, Number] = defaultdict(int)
    offered: dict[int, Number] = defaultdict(int)
    for demand in instance.demands:
        weight = _weight(demand, admit)
        offered[demand.priority or 0] += weight
        admitted[demand.priority or 0] += weight if demand.id in placed else 0
    examine_quality(claims, objective, Quality(Fraction(sum(admitted.values())), True, Fraction(sum(offered.values()))))
    if not objective.tiers:
        return
    with claims.examining("The list of priorities", *members("objective.tiers", "priority", "value", "bound")):
        if [tier.priority for tier in objective.tiers] != sorted(offered, reverse=True):
            raise FalseClaim("it is not that of the demands, with the highest first.")
        if objective.bound != sum(tier.bound for tier in objective.tiers):
            raise FalseClaim("its bounds do not add up to the objective's.")
        for tier in objective.tiers:
            quality = Quality(Fraction(admitted[tier.priority]), True, Fraction(offered[tier.priority]))
            with claims.examining(f"What is said of priority {tier.priority}"):
                quality.require_value(tier.value)
                quality.require_bound(tier.bound)


def _weight(demand: Demand, admit: str) -> Number:
    if admit == "demands":
        return 1
    if admit == "value":
        return demand.value or 0
    return demand.volume or 0 if demand.bandwidth is None else demand.bandwidth


def examine_scale(claims: Claims, instance: Instance, plan: Plan, walk: Walk) -> None:
    """The rule for how far the demands can grow."""
    if plan.max_scale is None:
        return
    with claims.examining("The largest scale", *members("max_scale", "value", "bound")):
        if len(plan.routes) < len(instance.demands):
            _require_no_scale(instance, plan, plan.max_scale)
        else:
            _require_scale(plan.max_scale, _peak(walk))


def _require_no_scale(instance: Instance, plan: Plan, scale: Scale) -> None:
    """A plan that leaves a demand out fits at no scale. Neither does any other, if that demand has no path."""
    if scale.value != 0 or (scale.bound is not None and scale.bound < 0):
        raise FalseClaim("the plan gives a scale at which its routes fit, but there is none.")
    if scale.bound is None:
        return
    reachability, placed = Reachability(instance, has_capacity), {route.demand for route in plan.routes}
    left_out = next(demand for demand in instance.demands if demand.id not in placed)
    try:
        reachability.require_no_route(left_out)
    except FalseClaim:
        raise Unconfirmed("its bound rests on the word of the method.") from None


def _require_scale(scale: Scale, peak: Fraction) -> None:
    if scale.value is not None and scale.value < 0:
        raise FalseClaim("it is negative.")
    if peak and (scale.value is None or Fraction(scale.value) * peak > 1):
        raise FalseClaim(f"the routes do not fit when the demands are scaled by {scale.value or 'any factor'}.")
    if scale.bound is not None:
        if Fraction(scale.bound) * peak < 1:
            raise FalseClaim(f"its bound is {scale.bound}, but the plan itself does better.")
        raise Unconfirmed("its bound rests on the word of the method.")
