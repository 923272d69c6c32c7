"""Plans that a user hands in: for the residual capacity that they leave, or to be held to further conditions."""

from typing import NamedTuple

from msgspec.structs import replace

from planner.checking.checker import Check, check_under_other_terms, errors_in, optics_of
from planner.checking.claims import is_sane, stated_fields
from planner.checking.conditions import closed, links_down, usable_share
from planner.checking.growth import in_year_words, yearly_plans
from planner.checking.survival import protected
from planner.problem.errors import InputError
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.plan import Plan, Stats
from planner.problem.routes import FailureKind
from planner.problem.upgrades import upgraded


class Terms(NamedTuple):
    """Conditions that a user sets, each as the plan's field of that name. The `share` is its headroom."""

    share: Number = 1
    down: tuple[str, ...] = ()
    protect: FailureKind | None = None
    shared: bool = False
    survive: tuple[FailureKind, ...] = ()
    restore_priority: int | None = None


def network_under(instance: Instance, plan: Plan) -> Instance:
    """Return the instance whose links the plan's routes load at all times.

    It has the plan's additions installed, its demands have the plan's `protect` and `shared`, and what the plan has
    `down` is out of service. The plan's `headroom` is not taken off, since that capacity is kept for just such later
    needs.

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
    return closed(protected(instance, plan), links_down(instance, plan))


def held_to(instance: Instance, plan: Plan, verdict: Check, terms: Terms) -> Check:
    """Return the `verdict` on a plan whose routes must also hold under other conditions than its own.

    Its other claims, such as a certificate or a bound, speak of its own conditions and are left aside.
    """
    if verdict.valid and plan.years:
        return _each_year_held_to(instance, plan, verdict, terms)
    if not (verdict.valid and (plan.routes or plan.follows_igp)):
        return verdict
    alone = _steering_alone(plan, terms) if plan.follows_igp else _routes_alone(plan, terms)
    further = check_under_other_terms(instance, alone)
    return replace(
        verdict,
        errors=further.errors,
        unconfirmed=tuple(dict.fromkeys([*verdict.unconfirmed, *further.unconfirmed])),
        conditions=tuple(dict.fromkeys([*verdict.conditions, *further.conditions])),
        peak_utilization=further.peak_utilization,
    )


def _steering_alone(plan: Plan, terms: Terms) -> Plan:
    """Return the lists, metrics and purchases of a plan under IGP routing, with the `terms` added to its own."""
    share = min(terms.share, usable_share(plan))
    return Plan(
        status="feasible" if plan.status == "feasible" else "unknown",
        igp=plan.igp,
        routes=plan.routes,
        metrics=plan.metrics,
        additions=plan.additions,
        rejected=plan.rejected,
        headroom=None if share == 1 else share,
        down=tuple(dict.fromkeys([*plan.down, *terms.down])),
        survive=terms.survive or plan.survive,
    )


def _routes_alone(plan: Plan, terms: Terms) -> Plan:
    survive = terms.survive or plan.survive
    return replace(
        plan,
        status="feasible" if plan.status == "feasible" else "unknown",
        objective=None,
        changes=None,
        max_scale=None,
        certificate=None,
        bottlenecks=(),
        overlaps=(),
        growth=None,
        last_year=None,
        fills=(),
        stats=Stats(),
        headroom=None if terms.share == 1 else terms.share,
        # What is down decides which demands are exposed.
        down=tuple(dict.fromkeys([*plan.down, *terms.down])) if survive else terms.down,
        protect=terms.protect or plan.protect,
        shared=terms.shared or plan.shared,
        survive=survive,
        restore_priority=terms.restore_priority if terms.survive else plan.restore_priority,
        recovery=tuple(entry for entry in plan.recovery if entry.kind in survive),
        exposed=(),
    )


def _each_year_held_to(instance: Instance, plan: Plan, verdict: Check, terms: Terms) -> Check:
    for year, (grown, alone) in enumerate(yearly_plans(instance, plan)):
        verdict = held_to(grown, alone, verdict, terms)
        if not verdict.valid:
            return replace(verdict, errors=tuple(in_year_words(year, verdict.errors)))
    return verdict


def as_made_under(plan: Plan, terms: Terms) -> Plan:
    """Return the plan with the `terms` that its backups and new routes need, where it records none of its own.

    A plan that was made elsewhere may have no way to say that its backups are shared.
    """
    if plan.protect is None and not plan.shared and any(route.backup for route in plan.routes):
        plan = replace(plan, protect=terms.protect, shared=terms.shared)
    if plan.recovery and not plan.survive:
        plan = replace(plan, survive=terms.survive, restore_priority=terms.restore_priority)
    return plan
