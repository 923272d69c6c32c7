"""`check`: is a plan true? Each kind of plan has its own list of rules."""

from collections.abc import Iterator

from msgspec import Struct

from planner.checking.additions import examine_additions, fully_built
from planner.checking.bottlenecks import examine_bottlenecks
from planner.checking.certificates import examine_routing_certificate
from planner.checking.changes import examine_changes
from planner.checking.claims import RECORDS, Claims, is_sane, stated_fields
from planner.checking.conditions import avoided, closed, examine_down, examine_headroom, narrowed
from planner.checking.constraints import constraint_errors
from planner.checking.growth import examine_growth
from planner.checking.held_loads import HeldLoads, examine_held_loads, has_scenarios
from planner.checking.igp.plans import examine_forwarding
from planner.checking.measures import examine_measures
from planner.checking.objectives import examine_routing_objective, may_overload
from planner.checking.optical import examine_lightpaths
from planner.checking.overlaps import examine_overlaps
from planner.checking.requests import examine_answer
from planner.checking.routes import PATH_FIELDS, Load, Walk, examine_accounting
from planner.checking.scale import examine_scale
from planner.checking.scenarios import Scenarios
from planner.checking.survival import examine_survival
from planner.checking.timed import examine_schedule
from planner.checking.timing import speaks_of_time
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.numbers import exactly
from planner.problem.optics import Optics
from planner.problem.plan import Plan, Unsteered
from planner.problem.scope import require_routable
from planner.problem.unfolding import Unfolding


class Check(Struct, frozen=True):
    """What the checker found. It is true, as a condition, if nothing in the plan is false.

    Each claim of the plan is refuted in `errors`, listed in `unconfirmed`, or else confirmed.

    Attributes:
        errors: A sentence for each claim that is false.
        unconfirmed: A sentence for each claim that could be neither confirmed nor refuted.
        conditions: The terms that the plan sets for itself and was held to, such as a headroom or what is down.
        records: The fields of the plan that only tell how the run went.
        peak_utilization: For a plan under IGP routing, the highest load of any link as a share of its capacity. None
            for other plans, and if the plan's lists, metrics or additions are false.
    """

    errors: tuple[str, ...]
    unconfirmed: tuple[str, ...]
    conditions: tuple[str, ...] = ()
    records: tuple[str, ...] = ()
    peak_utilization: float | None = None

    @property
    def valid(self) -> bool:
        """Whether nothing in the plan is false."""
        return not self.errors

    def __bool__(self) -> bool:
        return self.valid


def check(instance: Instance, plan: Plan, *, from_plan: Plan | None = None) -> Check:
    """Hold every field of a plan against the instance, in exact arithmetic and with none of the engines' logic.

    A plan that is infeasible and lists no demands counts as a certificate alone. One with additions is held against
    the network with those bought, and one with a request against the calendar alone. Any plan is held to its own
    `headroom` and `down`, and a plan of `solve`, `diagnose` or `expand` to its `protect`, `shared`, `survive` and
    `restore_priority`, in every period. For one under IGP routing, the loads are worked out from its lists and metrics.

    Args:
        instance: The instance that the plan was made for, with its true capacities.
        plan: A plan of any command, or one that was made elsewhere.
        from_plan: The old plan that `plan` was made from. Without it, `plan.changes` stay unconfirmed.

    Returns:
        What is false, what is unconfirmed, and the conditions that the plan was held to.

    Raises:
        InputError: If the instance itself cannot be planned in the plan's way, as when a link has no capacity.

    >>> from planner import read, solve
    >>> instance = read("example:triangle")
    >>> check(instance, solve(instance)).valid
    True
    >>> check(instance, Plan(status="infeasible")).errors
    ('The status is infeasible, but there is no certificate.',)
    """
    return _verdict(Claims(thorough=True), instance, plan, from_plan)


def check_under_other_terms(instance: Instance, plan: Plan) -> Check:
    """Do as `check` for a plan that was given other conditions than its own.

    It cannot have listed the backups that it takes in those failures, nor what they expose, so it need not.
    """
    return _verdict(Claims(thorough=True, must_list_all=False), instance, plan, None)


def errors_in(instance: Instance, plan: Plan) -> tuple[str, ...]:
    """Return the errors that `check` finds without a long search of its own, in a plan that an engine has made."""
    claims = Claims(thorough=False)
    _examine(claims, instance, plan, None)
    return tuple(claims.errors)


def is_confirmed(instance: Instance, plan: Plan) -> bool:
    """Return whether every claim of a plan is true, with none left unconfirmed."""
    verdict = check(instance, plan)
    return verdict.valid and not verdict.unconfirmed


def optics_of(plan: Plan) -> Optics | None:
    """Return what a wavelength plan was made under, and None for any other plan."""
    if plan.optics is not None:
        return plan.optics
    is_optical = any(route.wavelength is not None and route.start is None for route in plan.routes[:1])
    return Optics() if is_optical else None


def _verdict(claims: Claims, instance: Instance, plan: Plan, from_plan: Plan | None) -> Check:
    stated = stated_fields(plan)
    for name, values in stated.items():
        if not is_sane(values):
            claims.examine([name], [f"The field {name} holds something that is not a number of a sensible size."])
    if not claims.errors:
        _examine(claims, instance, plan, from_plan)
    records = tuple(name for name in RECORDS if name in stated)
    return Check(tuple(claims.errors), claims.unconfirmed(stated), tuple(claims.conditions), records, claims.peak)


def _examine(claims: Claims, instance: Instance, plan: Plan, old: Plan | None) -> None:
    if plan.follows_igp or (plan.growth is None and plan.last_year is None):
        _examine_one_year(claims, instance, plan, old)
    else:
        examine_growth(claims, instance, plan, old, _examine_one_year)


def _examine_one_year(claims: Claims, instance: Instance, plan: Plan, old: Plan | None) -> None:
    with exactly():
        down = examine_down(claims, instance, plan)
        if not claims.errors:
            _examine_by_kind(claims, instance, plan, old, down)
    claims.examine(["status"], _status_errors(plan))
    claims.examine(["link_model"])
    if plan.link_model not in (None, instance.link_model):
        claims.doubts.append(
            f"The plan was made for {plan.link_model} links, but was held against {instance.link_model} ones."
        )


def _examine_by_kind(claims: Claims, instance: Instance, plan: Plan, old: Plan | None, down: set[str]) -> None:
    if plan.follows_igp:
        examine_forwarding(claims, instance, plan, down)
        return
    if isinstance(plan.certificate, Unsteered):
        claims.errors.append("The igp certificate is false: the plan is not one of IGP routing.")
        return
    optics = optics_of(plan)
    if optics:
        examine_lightpaths(claims, avoided(instance, down), plan, optics)
        return
    examine_headroom(claims, plan)
    if plan.request is not None:
        examine_answer(claims, narrowed(avoided(instance, down), plan), plan, plan.request)
    elif speaks_of_time(instance, plan):
        examine_schedule(claims, narrowed(avoided(instance, down), plan), plan)
    else:
        _examine_routing(claims, closed(instance, down), plan, old)


def _examine_routing(claims: Claims, instance: Instance, plan: Plan, old: Plan | None) -> None:
    """Examine a plan of `solve`, `diagnose` or `expand`, with its VPNs and parts unfolded."""
    protected = examine_survival(claims, instance, plan)
    if protected is None:
        return
    unfolding = Unfolding(protected)
    with unfolding.locating_faults():
        _examine_unfolded(claims, unfolding.instance, unfolding.unfolded(plan), old and unfolding.unfolded(old))


def _examine_unfolded(claims: Claims, instance: Instance, plan: Plan, old: Plan | None) -> None:
    built = instance if plan.additions is None else examine_additions(claims, instance, plan)
    usable = narrowed(built, plan)
    require_routable(usable)
    loads = _examine_routes(claims, usable, plan)
    _examine_obstacles(claims, instance, usable, plan)
    if loads is None:
        return
    quality = examine_routing_objective(claims, usable, plan, loads, instance, old)
    examine_scale(claims, usable, plan, loads, quality)
    examine_changes(claims, usable, plan, old)
    if claims.thorough and not claims.errors:
        examine_measures(claims, usable, plan, loads)


def _examine_routes(claims: Claims, usable: Instance, plan: Plan) -> list[Load] | None:
    """Examine the routes in every scenario. Returns the held loads, or None if a route leads astray."""
    walk = Walk(usable, plan)
    held: Walk | HeldLoads | None = walk
    if has_scenarios(usable, plan):
        held = None if walk.errors else examine_held_loads(claims, usable, plan)
    overloads = [] if held is None else list(held.overloads())
    examine_accounting(claims, usable, plan, overloaded=bool(overloads))
    claims.examine(PATH_FIELDS, walk.errors or constraint_errors(usable, plan))
    if not may_overload(plan):
        claims.errors += overloads
    return None if held is None or held.errors else held.loads


def _examine_obstacles(claims: Claims, instance: Instance, usable: Instance, plan: Plan) -> None:
    """Examine the certificate, the bottlenecks and the overlaps."""
    as_planned = at_best = Scenarios(usable, plan, thorough=claims.thorough)
    terms = ""
    if plan.additions is not None:
        at_best = Scenarios(fully_built(instance, plan), plan, thorough=claims.thorough)
        terms = ", with all bought that can be,"
    if plan.certificate is not None:
        examine_routing_certificate(claims, at_best, plan.certificate, terms)
    examine_bottlenecks(claims, as_planned, plan)
    if plan.overlaps:
        examine_overlaps(claims, at_best.whole, plan)


def _status_errors(plan: Plan) -> Iterator[str]:
    if plan.status not in ("feasible", "infeasible", "unknown"):
        yield f"The status is {quoted(plan.status)}, not feasible, infeasible or unknown."
    if plan.status == "feasible" and plan.rejected:
        yield f"The status is feasible, but demand {quoted(plan.rejected[0].demand)} is rejected."
    if plan.status == "infeasible" and plan.certificate is None:
        yield "The status is infeasible, but there is no certificate."
    if plan.status != "infeasible" and plan.certificate is not None:
        yield f"The status is {plan.status}, but there is a certificate."
