"""Does everything fit, in the instance's own numbers?"""

from dataclasses import replace

from planner.algorithms.algorithm import Verdict
from planner.algorithms.exact import PRECISION
from planner.algorithms.fitting import Outcome, search_for_fit
from planner.checking.checker import errors_in, is_confirmed
from planner.engine.naming import named_routes
from planner.engine.old_plans import OldPlan
from planner.engine.run import Run
from planner.problem.errors import InputError
from planner.problem.instance import Instance
from planner.problem.plan import Plan
from planner.routing.preparation import prepare_problem

_SHARE_FOR_SAFE_ROUNDING = 0.75  # of the time


def decide(instance: Instance, run: Run, old: OldPlan | None) -> Outcome:
    """Search until everything fits, or is proven not to, or the clock stops.

    Numbers with too many digits are rounded against the demands; if that settles nothing, in their favour.
    """
    safe = prepare_problem(instance, run, old, generous=False)
    if not safe.rounded:
        return search_for_fit(safe, run)
    if run.options.count_solutions:
        raise InputError("the numbers have too many digits to count solutions exactly. Round them.")
    first = search_for_fit(safe, run.for_share(_SHARE_FOR_SAFE_ROUNDING))
    proof = first.verdict.proof
    if first.verdict.routes or (proof and is_confirmed(instance, Plan(status="infeasible", certificate=proof))):
        return first
    second = search_for_fit(prepare_problem(instance, run, old, generous=True), run)
    # Only what is stranded under the generous rounding is stranded in truth.
    safe = first.problem.with_stranded(second.problem.stranded)
    if second.verdict.routes is None:
        return replace(second, problem=safe, routes=first.routes)
    if not errors_in(instance, Plan(status="feasible", routes=named_routes(second.problem, second.routes))):
        return second
    return Outcome(safe, Verdict(None, stopped=PRECISION), first.routes, second.counts)
