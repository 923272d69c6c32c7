"""How good a plan is, in words."""

from collections.abc import Iterator

from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.plan import Plan
from planner.report.text import brief, fine_percent

_TITLES = {
    "max-admitted": "Admitted {admit}",
    "min-cost": "Routing cost",
    "min-utilization": "Peak utilization",
    "min-overload": "Total overload",
    "min-expansion": "Cost",
    "min-moves": "Circuits moved",
    "earliest-finish": "All has arrived by slot",
}
_MOST_TIERS = 5


def describe_objective(instance: Instance, plan: Plan) -> Iterator[str]:
    """The objective's value, bound and gap, and how far the demands can be scaled."""
    objective, scale = plan.objective, plan.max_scale
    if objective is None or objective.name not in _TITLES or objective.value is None or objective.bound is None:
        return
    is_bandwidth = objective.name == "min-overload" or objective.admit == "bandwidth"

    def shown(number: Number) -> str:
        if objective.name == "min-utilization":
            return fine_percent(float(number))
        return f"{brief(number)} {instance.unit}" if is_bandwidth and instance.unit else brief(number)

    quality = f"the bound is {shown(objective.bound)}, a gap of {fine_percent(objective.gap or 0)}"
    title = _TITLES[objective.name].format(admit=objective.admit)
    yield f"{title}: {shown(objective.value)}; {'optimal' if objective.optimal else quality}."
    for tier in objective.tiers[:_MOST_TIERS]:
        yield f"  Priority {tier.priority}: {shown(tier.value)} of at most {shown(tier.bound)}."
    if scale and scale.value is None:
        yield "Largest scale: unlimited, since no demand loads a link."
    elif scale and scale.value is not None:
        above = "" if scale.bound is None else f", and no routes do above × {brief(scale.bound, up=True)}"
        yield f"Largest scale: these routes fit with all demands × {brief(scale.value, up=False)}{above}."
