"""Is the objective's value what the routes give, and does its bound agree?"""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from planner.checking.routes import Walk
from planner.checking.timed import TimedWalk
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.plan import Objective, Plan
from planner.problem.timing import timing_of

MAY_OVERLOAD = ("min-utilization", "min-overload")
_MAXIMIZED = ("fit", "max-admitted")
_ROUNDED = ("min-utilization", "min-expansion")  # their quotients seldom end
_RATIO_TOLERANCE = Fraction(1, 10**9)


def objective_errors(instance: Instance, plan: Plan, walk: Walk, unconfirmed: list[str]) -> Iterator[str]:
    """What is false in the plan's objective. What cannot be told is added to `unconfirmed`."""
    yield from _scale_errors(plan, walk)
    objective = plan.objective
    if objective is None or objective.value is None:
        return
    if objective.name not in (*_MAXIMIZED, *MAY_OVERLOAD, "min-cost", "min-expansion", "earliest-finish", "min-moves"):
        unconfirmed.append(f"The value of objective {quoted(objective.name)} cannot be confirmed.")
        return
    numbers = [objective.value, objective.bound, *(n for tier in objective.tiers for n in (tier.value, tier.bound))]
    if not all(map(is_sane, numbers)):
        yield "The objective holds something that is not a number of a sensible size."
        return
    actual, claimed = _value(instance, plan, objective, walk), Fraction(objective.value)
    slack = actual * _RATIO_TOLERANCE if actual and objective.name in _ROUNDED else 0
    if actual is None or abs(claimed - actual) > slack:
        gives = "none that is finite" if actual is None else f"{float(actual):.15g}"
        yield f"The objective's value is {objective.value}, but the routes give {gives}."
        return
    if objective.name in ("min-cost", "min-expansion", "earliest-finish") and plan.rejected:
        yield "The objective has a value, but not every demand is placed."
    if objective.name == "fit" and objective.optimal and plan.rejected:
        yield "The objective is called optimal, but not every demand is placed."
    if objective.bound is None:
        yield from ["The objective is called optimal, but has no bound."] * (
            objective.optimal and objective.name != "fit"
        )
        return
    room = (Fraction(objective.bound) - actual) * (1 if objective.name in _MAXIMIZED else -1)
    if room < -slack:
        yield f"The objective's bound is {objective.bound}, but the plan itself does better."
    elif objective.optimal and room > slack:
        yield f"The objective is called optimal, but its bound is {objective.bound}."
    if objective.name != "fit" and objective.bound and (plan.rejected or objective.name != "max-admitted"):
        unconfirmed.append("The objective's value is true. Its bound rests on the word of the method.")
    admitted = _admitted(instance, plan, objective) if objective.tiers else {}
    for tier in objective.tiers:
        if Fraction(tier.value) != admitted[tier.priority] or tier.bound < tier.value:
            yield f"The value or the bound of priority {tier.priority} is not what the routes give."


def is_sane(number: Number | None) -> bool:
    """Whether arithmetic on a number from a file is safe."""
    return not isinstance(number, Decimal) or (number.is_finite() and abs(number.adjusted()) < 500)


def _value(instance: Instance, plan: Plan, objective: Objective, walk: Walk) -> Fraction | None:
    if objective.name == "fit":
        return Fraction(len(plan.routes))
    if objective.name == "max-admitted":
        return Fraction(sum(_admitted(instance, plan, objective).values()))
    if objective.name == "min-cost":
        return Fraction(sum(load * (1 if arc.link.cost is None else arc.link.cost) for arc, load in walk.loads))
    if objective.name == "earliest-finish":
        finishes = walk.finishes if isinstance(walk, TimedWalk) else {}
        ending = (demand.id for demand in instance.demands if timing_of(demand, 0).kind != "open")
        return Fraction(max((finishes.get(name, 0) for name in ending), default=0))
    if objective.name == "min-moves":
        return Fraction(len(plan.changes.moved if plan.changes else ()))
    if objective.name == "min-expansion":
        bought = sum(addition.cost for addition in plan.additions or () if is_sane(addition.cost))
        return Fraction(bought + sum(load * (arc.link.routing_cost or 0) for arc, load in walk.loads))
    if objective.name == "min-overload":
        return Fraction(sum(max(0, load - arc.capacity) for arc, load in walk.loads))
    return _peak(walk)


def _peak(walk: Walk) -> Fraction | None:
    if any(load and not arc.capacity for arc, load in walk.loads):
        return None
    return max((Fraction(load) / Fraction(arc.capacity) for arc, load in walk.loads if load), default=Fraction(0))


def _admitted(instance: Instance, plan: Plan, objective: Objective) -> dict[int, Fraction]:
    """What is admitted of each priority."""
    placed, totals = {route.demand for route in plan.routes}, defaultdict[int, Number](int)
    for demand in instance.demands:
        if demand.id in placed:
            weights = {"demands": 1, "value": demand.value}
            totals[demand.priority or 0] += (
                weights.get(objective.admit or "", demand.volume if demand.bandwidth is None else demand.bandwidth) or 0
            )
    return defaultdict(Fraction, {priority: Fraction(total) for priority, total in totals.items()})


def _scale_errors(plan: Plan, walk: Walk) -> Iterator[str]:
    if plan.max_scale is None or plan.max_scale.value == 0:
        return
    (value, bound), peak = (plan.max_scale.value, plan.max_scale.bound), _peak(walk)
    if not (is_sane(value) and is_sane(bound)) or peak is None or plan.rejected:
        yield "The plan gives a scale at which its routes fit, but there is none."
    elif peak and (value is None or Fraction(value) * peak > 1):
        yield f"The routes do not fit when the demands are scaled by {value or 'any factor'}."
    elif bound is not None and (value is None or bound < value):
        yield f"The scale's bound is {bound}, but the plan itself does better."
