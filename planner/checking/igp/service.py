"""Does the plan say truly which demands have no path, lose it in a failure, or have their constraints broken?

A plan that is feasible can have no demand of the first or the last kind. Otherwise a list must be complete if the plan
gives any of it, or gives its loads: one that was made elsewhere may keep silent.
"""

from planner.checking.claims import Claims, FalseClaim, members
from planner.checking.failures import Failure
from planner.checking.igp.outcome import Outcome, Scenario
from planner.problem.errors import quoted
from planner.problem.phrases import counted
from planner.problem.plan import Plan


def examine_usable(claims: Claims, outcome: Outcome) -> None:
    """Examine that each list can be followed while nothing has failed."""
    records = outcome.setting.demands.records
    for period, traffic in outcome.traffic.items():
        for demand in traffic.unusable:
            subject = f"The list of demand {quoted(records[demand].id)}"
            reason = "it has a waypoint that cannot be reached, or a link that is not in the IGP"
            claims.errors.append(f"{subject} is not usable{Scenario(period).in_words()}: {reason}.")


def examine_rejected(claims: Claims, outcome: Outcome, plan: Plan, *, must_fit: bool) -> None:
    """Examine that the rejected demands are those with no path."""
    demands = outcome.setting.demands
    listed = set()
    for entry in plan.rejected:
        with claims.examining(f"The rejection of demand {quoted(entry.demand)}", "rejected.demand"):
            demand = demands.named(entry.demand)
            if demand in listed:
                raise FalseClaim("it is listed twice.")
            listed.add(demand)
            if demand not in outcome.rejected:
                raise FalseClaim("it has a path whenever it has traffic.")
    omissions = []
    for demand in sorted(outcome.rejected.keys() - listed):
        when = Scenario(outcome.rejected[demand]).in_words()
        omissions.append(f"Demand {quoted(demands.records[demand].id)} has no path{when}, but is not rejected.")
    _note_omissions(claims, plan, omissions, are_errors=must_fit or bool(plan.loads or plan.rejected))


def examine_exposed(claims: Claims, outcome: Outcome, plan: Plan) -> None:
    """Examine that the exposed demands are those that a survived failure leaves with no path."""
    records = outcome.setting.demands.records
    unlisted = {(records[demand].id, failure) for demand, failure in outcome.exposed}
    for entry in plan.exposed:
        failure = Failure(entry.kind, entry.element)
        if (entry.demand, failure) in unlisted:
            unlisted.remove((entry.demand, failure))
        else:
            problem = f"is not exposed to the failure of {failure.in_words()}, or is listed twice"
            claims.errors.append(f"Demand {quoted(entry.demand)} {problem}.")
    claims.examine(members("exposed", "demand", "kind", "element"))
    if plan.loads or plan.exposed:
        for name, failure in sorted(unlisted):
            problem = f"has no path with {failure.in_words()} down, but is not listed as exposed"
            claims.errors.append(f"Demand {quoted(name)} {problem}.")


def examine_violations(claims: Claims, outcome: Outcome, plan: Plan, *, must_fit: bool) -> None:
    """Examine that the violations are those of the demands whose constraints are broken."""
    setting = outcome.setting
    fields = members("violations", "demand", "constraint", "period", "failure")
    listed = set()
    for entry in plan.violations:
        with claims.examining(f"The violation of demand {quoted(entry.demand)}", *fields):
            demand = setting.demands.named(entry.demand)
            if demand in listed:
                raise FalseClaim("it is listed twice.")
            listed.add(demand)
            scenario = setting.scenario(entry.period, entry.failure)
            if entry.constraint not in outcome.broken(demand, scenario):
                raise FalseClaim(f"no share of it breaks {quoted(entry.constraint)}{scenario.in_words()}.")
    if plan.status == "feasible":
        listed.clear()  # Listing a violation is then no excuse for it.
    omissions = []
    for demand in sorted(outcome.violated.keys() - listed):
        field, scenario = outcome.violated[demand]
        name = quoted(setting.demands.records[demand].id)
        omissions.append(f"A share of demand {name} breaks its {field}{scenario.in_words()}.")
    _note_omissions(claims, plan, omissions, are_errors=must_fit or bool(plan.loads or plan.violations))


def _note_omissions(claims: Claims, plan: Plan, omissions: list[str], *, are_errors: bool) -> None:
    """Note what a list leaves out. If the plan may keep silent, that is a doubt, unless a proof stands alone."""
    if are_errors:
        claims.errors += omissions
    elif omissions and plan.certificate is None:
        others = f" So it is with {counted(len(omissions) - 1, 'more demand')}." if omissions[1:] else ""
        claims.doubts.append(omissions[0] + others)
