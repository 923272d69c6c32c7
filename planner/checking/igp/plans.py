"""The rules for a plan under IGP routing, in their order."""

from decimal import Decimal
from fractions import Fraction

from planner.checking.additions import examine_additions
from planner.checking.claims import Claims
from planner.checking.conditions import examine_headroom, usable_share
from planner.checking.igp.amounts import rounded
from planner.checking.igp.loads import examine_bottlenecks, examine_loads, overloads
from planner.checking.igp.objectives import examine_objective
from planner.checking.igp.outcome import Outcome, Setting
from planner.checking.igp.proofs import examine_certificate
from planner.checking.igp.service import examine_exposed, examine_rejected, examine_usable, examine_violations
from planner.checking.igp.steering import examine_lists, examine_metrics, examine_terms
from planner.checking.survival import require_kinds, survived_in_words
from planner.problem.instance import Instance
from planner.problem.one_way import one_way
from planner.problem.plan import Plan
from planner.problem.scope import require_capacities


def examine_forwarding(claims: Claims, instance: Instance, plan: Plan, down: set[str]) -> None:
    """Work out what the routers do under the plan's lists and metrics, and hold its claims against that."""
    outcome = outcome_of(claims, instance, plan, down)
    if outcome is None:
        return
    claims.peak = float(Decimal(rounded(outcome.peak)))
    # Further conditions ask whether the plan fits under them, whatever its status.
    must_fit = plan.status == "feasible" or not claims.must_list_all
    examine_rejected(claims, outcome, plan, must_fit=must_fit)
    examine_violations(claims, outcome, plan, must_fit=must_fit)
    if must_fit:
        claims.errors += overloads(outcome, Fraction(usable_share(plan)))
    examine_exposed(claims, outcome, plan)
    examine_loads(claims, outcome, plan)
    examine_bottlenecks(claims, outcome, plan)
    examine_certificate(claims, outcome, plan)
    examine_objective(claims, outcome, plan)


def outcome_of(claims: Claims, instance: Instance, plan: Plan, down: set[str]) -> Outcome | None:
    """Examine the plan's terms, purchases, lists and metrics. Returns what comes of them, or None if any is false."""
    if plan.additions is None:
        require_capacities(instance)
    instance = one_way(instance)
    examine_terms(claims, plan)
    examine_headroom(claims, plan)
    if plan.survive:
        claims.assume(f"all that has a path is carried when {survived_in_words(plan)}", "survive")
        with claims.examining("What the plan says of failures"):
            require_kinds(plan)
    if plan.additions is not None:
        instance = examine_additions(claims, instance, plan)
    setting = Setting(instance, plan, down)
    lists = examine_lists(claims, setting, plan)
    metrics = examine_metrics(claims, setting, plan)
    if claims.errors:
        return None
    outcome = Outcome(setting, metrics, lists)
    examine_usable(claims, outcome)
    return None if claims.errors else outcome
