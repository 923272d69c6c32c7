"""How good a plan is, in words. An objective of `solve` that has no entry in `WORDINGS` goes by its name."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from planner.engine.options import OBJECTIVES
from planner.problem.instance import Instance
from planner.problem.numbers import Number, plain
from planner.problem.plan import Objective, Plan, Scale
from planner.report.text import brief, fine_percent

_MOST_TIERS = 5


def _as_number(number: Number, objective: Objective, unit: str | None) -> str:
    return brief(number)


def _as_share(number: Number, objective: Objective, unit: str | None) -> str:
    return fine_percent(float(number))


def _as_bandwidth(number: Number, objective: Objective, unit: str | None) -> str:
    return f"{brief(number)} {unit}" if unit else brief(number)


def _as_admitted(number: Number, objective: Objective, unit: str | None) -> str:
    return _as_bandwidth(number, objective, unit if objective.admit == "bandwidth" else None)


class Wording(NamedTuple):
    """How the reports speak of an objective.

    Attributes:
        title: What its value is called, with any ``{admit}``. None if the verdict says it all.
        shown: Puts a value or a bound into words, given the instance's unit.
        takes_any_fit: Whether all plans that fit are as good, so that a better balanced one is worth pointing to.
    """

    title: str | None
    shown: Callable[[Number, Objective, str | None], str] = _as_number
    takes_any_fit: bool = False


WORDINGS = {
    "fit": Wording(None, takes_any_fit=True),
    "max-admitted": Wording("Admitted {admit}", _as_admitted),
    "min-cost": Wording("Routing cost"),
    "min-utilization": Wording("Peak utilization", _as_share),
    "min-overload": Wording("Total overload", _as_bandwidth),
    "min-expansion": Wording("Cost"),
    "min-moves": Wording("Circuits moved"),
    "earliest-finish": Wording("All has arrived by slot"),
}
_UNWORDED = Wording(None)


def wording_of(plan: Plan) -> Wording:
    """Return the wording of the plan's objective. It has no title if there is none, or if it is unknown."""
    if plan.objective is None:
        return _UNWORDED
    name = plan.objective.name
    return WORDINGS.get(name, Wording(f"Objective {name}") if name in OBJECTIVES else _UNWORDED)


def describe_objective(instance: Instance, plan: Plan) -> Iterator[str]:
    """Yield the objective's value, bound and gap, and how far the demands can be scaled."""
    objective = plan.objective
    wording = wording_of(plan)
    if objective is None or wording.title is None or objective.value is None or objective.bound is None:
        return

    def shown(number: Number) -> str:
        return wording.shown(number, objective, instance.unit)

    quality = "optimal"
    if not objective.optimal:
        quality = f"the bound is {shown(objective.bound)}, a gap of {fine_percent(objective.gap or 0)}"
    yield f"{wording.title.format(admit=objective.admit)}: {shown(objective.value)}; {quality}."
    yield from describe_certified_bound(objective, shown)
    for tier in objective.tiers[:_MOST_TIERS]:
        yield f"  Priority {tier.priority}: {shown(tier.value)} of at most {shown(tier.bound)}."
    if plan.max_scale is not None:
        yield f"Largest scale: {_scale(plan.max_scale)}."


def describe_certified_bound(objective: Objective, shown: Callable[[Number], str] = brief) -> Iterator[str]:
    """Yield how much of the bound ``planner check`` can confirm, if that is not all of it."""
    if objective.certified_bound is None or objective.bound is None:
        return
    certified, bound = shown(objective.certified_bound), shown(objective.bound)
    if certified == bound:
        certified, bound = plain(objective.certified_bound), plain(objective.bound)
    yield f"  planner check can confirm a bound of {certified}. That of {bound} rests on a solver's search."


def _scale(scale: Scale) -> str:
    if scale.value is None:
        return "unlimited, since no demand loads a link"
    fits = f"these routes fit with all demands × {brief(scale.value, up=False)}"
    if scale.bound is None:
        return fits
    return f"{fits}, and no routes do above × {brief(scale.bound, up=True)}"
