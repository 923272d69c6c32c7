"""Do the routes keep their times, and fit in every slot?"""

from fractions import Fraction
from functools import partial

from planner.checking.bounds.slots import earliest_finish, most_admitted
from planner.checking.calendar import Calendar
from planner.checking.claims import Claims, members
from planner.checking.constraints import constraint_errors
from planner.checking.objectives import Solution, admitted_weight, examine_objective, require_all_placed
from planner.checking.quality import Quality
from planner.checking.routes import PATH_FIELDS, examine_accounting
from planner.checking.timed_certificates import examine_timed_certificate
from planner.checking.timed_walk import TimedWalk
from planner.checking.timing import has_an_end, own_horizon, window_of
from planner.problem.errors import InputError
from planner.problem.instance import Instance, hold_limit
from planner.problem.plan import Plan
from planner.problem.scope import require_schedulable


def examine_schedule(claims: Claims, instance: Instance, plan: Plan) -> None:
    """Apply the rules for a plan of `schedule`."""
    require_schedulable(instance)
    calendar = Calendar(instance, _horizon(claims, instance, plan), lambda _: True)
    walk = examine_timed_routes(claims, instance, plan, calendar)
    if plan.certificate is not None:
        examine_timed_certificate(claims, instance, plan.certificate, calendar)

    def finish() -> Quality:
        require_all_placed(instance, plan)
        ending = list(filter(has_an_end, instance.demands))
        last = max((walk.finishes.get(demand.id, 0) for demand in ending), default=0)
        windows = (window_of(demand, calendar.horizon) for demand in ending)
        soonest = max((window.earliest + window.duration for window in windows), default=0)
        return Quality(Fraction(last), limit=Fraction(soonest), shown_by=partial(earliest_finish, instance, calendar))

    def admitted() -> Quality:
        assert plan.objective is not None
        solution = Solution(claims, instance, plan, plan.objective)
        return admitted_weight(solution, partial(most_admitted, instance, calendar))

    if not walk.errors:
        examine_objective(claims, instance, plan, {"earliest-finish": finish, "max-admitted": admitted})


def examine_timed_routes(claims: Claims, instance: Instance, plan: Plan, calendar: Calendar) -> TimedWalk:
    """Apply the rules for routes in a calendar. Returns them as followed."""
    walk = TimedWalk(instance, plan, calendar)
    overloads = list(walk.overloads())
    examine_accounting(claims, instance, plan, overloaded=bool(overloads))
    claims.examine(PATH_FIELDS, walk.errors or constraint_errors(instance, plan))
    claims.examine(members("routes", "start", "duration", "rates"), overloads)
    return walk


def examine_stated_horizon(claims: Claims, horizon: int, plan: Plan) -> None:
    """Apply the rule for the horizon of a plan whose instance states one."""
    differs = plan.horizon not in (None, horizon)
    claims.examine(["horizon"], [f"The horizon is {plan.horizon}, but the instance's is {horizon}."] if differs else [])


def _horizon(claims: Claims, instance: Instance, plan: Plan) -> int:
    """Return the horizon that the plan is held to. Its own counts only where the instance implies none."""
    own = own_horizon(instance)
    horizon = plan.horizon if own is None else own
    if horizon is None:
        raise InputError("some demand has no deadline, and there is no horizon. Give one with --horizon.")
    hold_limit("slots", horizon - (instance.guard_slots or 0))
    if instance.horizon is not None:
        examine_stated_horizon(claims, instance.horizon, plan)
    elif plan.horizon not in (None, own):
        held = "was held to it" if own is None else f"was held to the {own} slots that the demands imply"
        claims.doubts.append(
            f"The horizon of {plan.horizon} cannot be confirmed: the instance states none, so the plan {held}. "
            "Give the --horizon that it was made with."
        )
    claims.examine(["horizon"])
    return max(0, horizon)
