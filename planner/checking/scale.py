"""Can all demands grow as far as the plan says?"""

from collections.abc import Sequence
from fractions import Fraction

from planner.checking.claims import Claims, FalseClaim, Unconfirmed, members
from planner.checking.conditions import usable_share
from planner.checking.quality import ROUNDED, Quality, unproven
from planner.checking.route_search import has_capacity
from planner.checking.routes import Load, peak_utilization
from planner.checking.scenarios import Scenarios
from planner.problem.instance import Instance
from planner.problem.plan import Plan, Scale

_UNPROVEN = "its bound rests on the word of the method."


def examine_scale(claims: Claims, instance: Instance, plan: Plan, loads: Sequence[Load], known: Quality | None) -> None:
    """Examine `max_scale`: that the routes fit at its value, and that its bound follows from the `known` objective."""
    if plan.max_scale is None:
        return
    with claims.examining("The largest scale", *members("max_scale", "value", "bound")):
        if len(plan.routes) < len(instance.demands):
            _require_no_scale(instance, plan, plan.max_scale)
        else:
            _require_scale(plan.max_scale, peak_utilization(loads), _greatest_scale(plan, known))


def _greatest_scale(plan: Plan, known: Quality | None) -> Fraction | None:
    """Return the scale above which no routes fit, if a bound on the utilization has been confirmed."""
    if plan.objective is None or plan.objective.name != "min-utilization" or known is None or not known.limit:
        return None
    return Fraction(usable_share(plan)) / known.limit


def _require_no_scale(instance: Instance, plan: Plan, scale: Scale) -> None:
    """Hold a plan that leaves a demand out to a scale of 0. No plan does better if that demand has no path."""
    if scale.value != 0 or (scale.bound is not None and scale.bound < 0):
        raise FalseClaim("the plan gives a scale at which its routes fit, but there is none.")
    if scale.bound is None:
        return
    scenarios = Scenarios(instance, plan, thorough=True)
    demands = scenarios.whole.demands
    placed = {route.demand for route in plan.routes}
    left_out = next(demand for demand in demands if demand.id not in placed)
    others = [demand for demand in demands if demand.service and demand.service == left_out.service]
    try:
        scenarios.reachability(has_capacity).require_no_routes(others or [left_out])
    except FalseClaim:
        raise Unconfirmed(_UNPROVEN) from None


def _require_scale(scale: Scale, peak: Fraction, greatest: Fraction | None) -> None:
    if scale.value is not None and scale.value < 0:
        raise FalseClaim("it is negative.")
    if peak and (scale.value is None or Fraction(scale.value) * peak > 1):
        raise FalseClaim(f"the routes do not fit when the demands are scaled by {scale.value or 'any factor'}.")
    if scale.bound is None:
        return
    if Fraction(scale.bound) * peak < 1:
        raise FalseClaim(f"its bound is {scale.bound}, but the plan itself does better.")
    if greatest is None:
        raise Unconfirmed(_UNPROVEN)
    if Fraction(scale.bound) * (1 + ROUNDED) < greatest:
        raise unproven(greatest, is_upper=True)
