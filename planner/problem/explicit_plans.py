"""The refusal of a plan under IGP routing, where each demand's own route is needed."""

from planner.problem.errors import InputError
from planner.problem.plan import Plan

_REMEDY = "Give a plan of planner solve."


def require_explicit(plan: Plan | None, purpose: str, remedy: str = _REMEDY) -> None:
    """Refuse a plan that follows the IGP, which would otherwise pass for one that carries nothing.

    The `purpose` says what routes are needed for, such as ``to start from``.
    """
    if plan is not None and plan.follows_igp:
        raise InputError(f"the plan is one of IGP routing, so it has no explicit routes {purpose}. {remedy}")
