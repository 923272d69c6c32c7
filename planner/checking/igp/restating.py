"""The plan that the checker itself makes of some lists, metrics and purchases, to replace one that is false."""

from fractions import Fraction
from typing import cast

from msgspec.structs import replace

from planner.checking.claims import Claims
from planner.checking.conditions import examine_down, usable_share, with_conditions_of
from planner.checking.igp.amounts import rounded
from planner.checking.igp.outcome import Outcome, Scenario
from planner.checking.igp.plans import outcome_of
from planner.problem.instance import Instance
from planner.problem.numbers import exactly
from planner.problem.plan import Exposure, Igp, LinkLoad, Objective, Plan, Rejection, Violation
from planner.problem.routes import FailureKind


def restated(instance: Instance, plan: Plan) -> Plan:
    """Return a plan for the same question, with the loads and the status that the checker finds.

    It keeps the lists, the metrics and the purchases if all of them are allowed, and otherwise none.
    """
    question = Plan(
        status="unknown",
        method=plan.method,
        link_model=plan.link_model,
        objective=plan.objective and Objective(plan.objective.name),
        igp=plan.igp,
        additions=None if plan.additions is None else (),
    )
    question = with_conditions_of(plan, question)
    answer = replace(question, status="feasible", routes=plan.routes, metrics=plan.metrics, additions=plan.additions)
    unchanged = replace(question, igp=plan.igp or Igp())
    return _with_findings(instance, answer) or _with_findings(instance, unchanged) or unchanged


def _with_findings(instance: Instance, plan: Plan) -> Plan | None:
    """Return the plan with all that comes of it. None if it breaks its terms, or buys too little."""
    claims = Claims(thorough=False)
    with exactly():
        outcome = outcome_of(claims, instance, plan, examine_down(claims, instance, plan))
    if outcome is None:
        return None
    fits = not (outcome.rejected or outcome.violated or outcome.overloaded(Fraction(usable_share(plan))))
    if plan.additions and not fits:
        return None
    names = [demand.id for demand in outcome.setting.demands.records]
    objective = plan.objective
    if objective is not None and objective.name == "min-utilization":
        objective = replace(objective, value=rounded(outcome.peak))
    return replace(
        plan,
        status="feasible" if fits else "unknown",
        objective=objective,
        loads=_loads(outcome),
        rejected=tuple(Rejection(names[demand], "it has no path") for demand in sorted(outcome.rejected)),
        exposed=tuple(
            Exposure(names[demand], cast(FailureKind, kind), name) for demand, (kind, name) in sorted(outcome.exposed)
        ),
        violations=tuple(
            Violation(names[demand], field, scenario.period, _written(scenario))
            for demand, (field, scenario) in sorted(outcome.violated.items())
        ),
    )


def _loads(outcome: Outcome) -> tuple[LinkLoad, ...]:
    loads = []
    for period in outcome.setting.periods:
        for pool, arc in enumerate(outcome.setting.topology.pools):
            worst = outcome.worst_in(pool, period)
            load = outcome.load(pool, worst)
            figures = rounded(load), rounded(outcome.utilization(pool, load))
            loads.append(LinkLoad(arc.link.id, arc.start, arc.end, *figures, period, _written(worst)))
    return tuple(loads)


def _written(scenario: Scenario) -> str | None:
    return None if scenario.failure is None else ":".join(scenario.failure)
