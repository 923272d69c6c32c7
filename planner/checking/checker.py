"""Is a plan true?"""

from collections.abc import Iterator
from fractions import Fraction

from msgspec import Struct

from planner.checking.certificates import FalseClaim, examine
from planner.checking.routes import Walk, accounting_errors
from planner.problem.errors import InputError, quoted
from planner.problem.instance import Instance
from planner.problem.numbers import exactly, to_number
from planner.problem.plan import Plan
from planner.problem.scope import require_bandwidth_only

_MAY_OVERLOAD = ("min-utilization", "min-overload")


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

    A plan that is infeasible and lists no demands counts as a certificate alone.
    """
    require_bandwidth_only(instance)
    errors: list[str] = []
    unconfirmed: list[str] = []
    with exactly():
        walk = Walk(instance, plan)
        if plan.routes or plan.rejected or plan.status != "infeasible":
            errors += accounting_errors(instance, plan)
        errors += walk.errors
        may_overload = plan.objective is not None and plan.objective.name in _MAY_OVERLOAD
        if plan.status == "feasible" or not may_overload:
            errors += walk.overloads()
        errors += _status_errors(plan)
        errors += _objective_errors(instance, plan, walk, unconfirmed)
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


def _objective_errors(instance: Instance, plan: Plan, walk: Walk, unconfirmed: list[str]) -> Iterator[str]:
    if plan.status == "infeasible" and len(plan.routes) == len(instance.demands) and not any(walk.overloads()):
        yield "The status is infeasible, but every demand has a route within capacity."
    objective = plan.objective
    if objective is None or objective.value is None:
        return
    if objective.name != "fit":
        unconfirmed.append(f"The value of objective {quoted(objective.name)} cannot be confirmed.")
        return
    try:
        value = Fraction(to_number(objective.value, "The objective's value"))
    except InputError as error:
        yield str(error)
        return
    if value != len(plan.routes):
        yield f"The objective's value is {objective.value}, but {len(plan.routes)} demands are placed."
    if objective.optimal and value != len(instance.demands):
        yield "The objective is called optimal, but not every demand is placed."
