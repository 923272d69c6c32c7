"""Plans that a user hands in, for the residual capacity that they leave."""

from msgspec.structs import replace

from planner.checking.checker import Check, check, errors_in, optics_of
from planner.checking.claims import is_sane, stated_fields
from planner.checking.conditions import closed, links_down
from planner.problem.errors import InputError
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.plan import Plan, Stats
from planner.problem.upgrades import upgraded


def network_under(instance: Instance, plan: Plan) -> Instance:
    """Return the instance whose links the plan's routes load at all times.

    It has the plan's additions installed, and what the plan has `down` is out of service. The plan's `headroom` is
    not taken off, since that capacity is kept for just such later needs.

    Raises:
        InputError: If the plan is false, or if its routes take slots or wavelengths and not plain bandwidth.
    """
    is_timed = plan.request is not None or any(route.start is not None for route in plan.routes)
    if is_timed or optics_of(plan):
        raise InputError("the plan's routes take slots or wavelengths, not plain bandwidth. Give a plan of solve.")
    if not is_sane(stated_fields(plan)):
        raise InputError("the plan holds something that is not a number of a sensible size. Write it again.")
    errors = errors_in(instance, plan)
    if errors:
        raise InputError(f"the plan is not true of this instance. {errors[0]}")
    if plan.additions is not None:
        instance = upgraded(instance, plan)
    return closed(instance, links_down(instance, plan))


def held_to(instance: Instance, plan: Plan, verdict: Check, share: Number, down: tuple[str, ...]) -> Check:
    """Return the `verdict` on a plan whose routes must also fit under other conditions than its own.

    Its other claims, such as a certificate or a bound, speak of its own conditions and are left aside.
    """
    if not (verdict.valid and plan.routes):
        return verdict
    routes_alone = replace(
        plan,
        status="feasible" if plan.status == "feasible" else "unknown",
        objective=None,
        changes=None,
        max_scale=None,
        certificate=None,
        bottlenecks=(),
        overlaps=(),
        stats=Stats(),
        headroom=None if share == 1 else share,
        down=down,
    )
    further = check(instance, routes_alone)
    conditions = dict.fromkeys([*verdict.conditions, *further.conditions])
    return replace(verdict, errors=further.errors, conditions=tuple(conditions))
