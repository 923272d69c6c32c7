"""Is an answer the widest? A wider one would have at least the next amount that some link has free in some slot."""

from collections.abc import Collection, Iterator
from fractions import Fraction

from planner.checking.calendar import Calendar
from planner.checking.claims import Claims, FalseClaim, Unconfirmed
from planner.checking.network import Pool, arcs_of
from planner.checking.quality import Quality, examine_no_value, examine_quality
from planner.checking.reachability import Reachability
from planner.checking.request_search import MOST_SLOTS, Effort
from planner.checking.request_views import Views
from planner.checking.route_search import any_width
from planner.checking.timed_certificates import has_a_walk
from planner.checking.timing import Window, longest_travel, request_window
from planner.problem.errors import quoted
from planner.problem.numbers import Number, plain
from planner.problem.plan import Objective, Route

_OBJECTIVE = "max-bandwidth"
_STEPS_A_LINK = 20  # of a search from one start


def rate_errors(route: Route) -> Iterator[str]:
    """Yield what is wrong with the rates of a widest route."""
    if len(set(route.rates)) != 1 or not route.rates[0]:
        yield "The route must have one rate above 0 in all its slots, since the request asks for the most bandwidth."


def examine_width(claims: Claims, views: Views, stated: Objective, route: Route) -> None:
    """Examine that the value is the route's rate, and that no answer is wider than the bound."""
    if stated.name != _OBJECTIVE:
        claims.errors.append(f"The objective is false: this request has no objective {quoted(stated.name)}.")
        return
    if stated.value is None:
        examine_no_value(claims, stated)
        return
    quality = Quality(Fraction(route.rates[0]), is_maximized=True, limit=None)
    if stated.bound is not None and claims.thorough:
        quality = _with_a_wider_answer(views, quality, max(stated.bound, route.rates[0]))
    examine_quality(claims, stated, quality)


def require_nothing_free(views: Views) -> None:
    """Raise FalseClaim if some route has any bandwidth free, and no less than the request needs."""
    if rate := _rate_above(views, views.preemptable(), 0):
        raise FalseClaim(f"the request has a route at a rate of {plain(rate)}.")


def _with_a_wider_answer(views: Views, quality: Quality, bound: Number) -> Quality:
    """Return `quality` with a rival that is wider than `bound`, or with that as its limit if there is none."""
    try:
        rate = _rate_above(views, views.preemptable_by_rivals(), bound)
    except Unconfirmed:
        return quality
    if rate is not None:
        return quality._replace(rival=Fraction(rate))
    return quality if views.hides_rivals else quality._replace(limit=Fraction(bound))


def _rate_above(views: Views, gone: Collection[str], width: Number) -> Number | None:
    """Return a rate above `width` at which the request has an answer, if these bookings give way. Else None."""
    window = request_window(views.request, views.horizon)
    if window.deadline > MOST_SLOTS:
        raise Unconfirmed("there are too many slots to try them all.")
    effort = Effort()
    for wavelength in views.wavelengths():
        calendar = views.calendar(gone, wavelength)
        amounts = {free for arc in arcs_of(views.instance) for _, _, free, _ in calendar.stretches(arc)}
        next_amount = min((amount for amount in amounts if amount > width), default=None)
        if next_amount is None:
            continue
        rate = max(next_amount, views.request.demand.bandwidth or 0)
        wider = views.at_rate(rate)
        if not has_a_walk(views.instance, wider.request.demand, window, calendar):
            continue
        has_a_route = _has_a_route(wider, window, calendar)
        if has_a_route or (has_a_route is None and any(wider.search(gone, wavelength, effort))):
            return rate
    return None


def _has_a_route(views: Views, window: Window, calendar: Calendar) -> bool | None:
    """Return whether the request has an answer, by a constrained search from each start. None if that cannot tell.

    The search avoids the links that are surely too narrow. A route that it finds is an answer if links have no travel
    times and the request no burst.
    """
    request = views.request
    blocks = list(_blocked_starts(views, window, calendar))
    last_start = window.earliest if window.is_fixed else window.deadline - window.duration
    # A later start can be better than an earlier one only if some block has ended.
    starts = {window.earliest, *(end for _, _, end in blocks if window.earliest < end <= last_start)}
    routes = Reachability(views.instance, any_width)
    effort = Effort()

    def is_blocked(start: int) -> bool:
        effort.spend(len(blocks) + _STEPS_A_LINK * len(views.instance.links))
        narrow = {pool for pool, first, end in blocks if first <= start < end}
        return routes.must_take(request.demand, lambda arc: arc.pool in narrow)

    try:
        if all(map(is_blocked, sorted(starts))):
            return False
    except Unconfirmed:
        return None
    return None if longest_travel(views.instance) or request.burst or request.packet else True


def _blocked_starts(views: Views, window: Window, calendar: Calendar) -> Iterator[tuple[Pool, int, int]]:
    """Yield capacities, each with a span of starts from which it is too narrow, however late the data reaches it."""
    travel = longest_travel(views.instance)
    duration = max(1, window.deadline - window.earliest - travel) if window.kind == "open" else window.duration
    held = duration + (views.instance.guard_slots or 0)
    bandwidth: Number = views.request.demand.bandwidth or 0
    for arc in arcs_of(views.instance):
        if arc.capacity < bandwidth:
            yield arc.pool, 0, calendar.horizon
            continue
        for since, until, free, _ in calendar.stretches(arc):
            if free < bandwidth:
                yield arc.pool, since - held + 1, until - travel
