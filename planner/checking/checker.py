"""Is a plan true?"""

from collections.abc import Iterator

from msgspec import Struct

from planner.checking.additions import expanded
from planner.checking.certificates import FalseClaim, bottleneck_errors, examine
from planner.checking.objectives import MAY_OVERLOAD, objective_errors
from planner.checking.routes import Walk, accounting_errors
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.numbers import exactly
from planner.problem.plan import Plan
from planner.problem.scope import require_bandwidth_only


class Check(Struct, frozen=True):
    """What the checker found. It is true, as a condition, if nothing in the plan is false."""

    errors: tuple[str, ...]
    unconfirmed: tuple[str, ...]

    @property
    def valid(self) -> bool:
        return not self.errors

    def __bool__(self) -> bool:
        return self.valid


def check(instance: Instance, plan: Plan) -> Check:
    """Hold a plan's routes, status, objective and certificate against the instance, in exact arithmetic.

    A plan that is infeasible and lists no demands counts as a certificate alone. One with additions is held against
    the network with those bought.
    """
    errors: list[str] = []
    unconfirmed: list[str] = []
    with exactly():
        if plan.additions is not None:
            instance = expanded(instance, plan, errors)
        require_bandwidth_only(instance)
        walk = Walk(instance, plan)
        if plan.routes or plan.rejected or plan.status != "infeasible":
            errors += accounting_errors(instance, plan)
        errors += walk.errors
        may_overload = plan.objective is not None and plan.objective.name in MAY_OVERLOAD
        if plan.status == "feasible" or not may_overload:
            errors += walk.overloads()
        errors += _status_errors(plan)
        if plan.status == "infeasible" and len(plan.routes) == len(instance.demands) and not any(walk.overloads()):
            errors.append("The status is infeasible, but every demand has a route within capacity.")
        errors += objective_errors(instance, plan, walk, unconfirmed)
        errors += bottleneck_errors(instance, plan.bottlenecks)
        if plan.certificate is not None:
            try:
                unconfirmed += filter(None, [examine(instance, plan.certificate)])
            except FalseClaim as claim:
                errors.append(f"The {plan.certificate.kind} certificate is false: {claim}")
    return Check(tuple(errors), tuple(unconfirmed))


def _status_errors(plan: Plan) -> Iterator[str]:
    if plan.status not in ("feasible", "infeasible", "unknown"):
        yield f"The status is {quoted(plan.status)}, not feasible, infeasible or unknown."
    if plan.status == "feasible" and plan.rejected:
        yield f"The status is feasible, but demand {quoted(plan.rejected[0].demand)} is rejected."
    if (plan.status == "infeasible") != (plan.certificate is not None):
        yield f"The status is {plan.status}, but there is {'a' if plan.certificate else 'no'} certificate."
