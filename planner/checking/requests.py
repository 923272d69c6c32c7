"""Is the answer to one request true: its route, what it preempts, its value, or its refusal?"""

from collections.abc import Iterator

from msgspec.structs import replace

from planner.checking.certificates import examining_certificate
from planner.checking.claims import Claims, FalseClaim, Unconfirmed, members
from planner.checking.constraints import CONSTRAINTS
from planner.checking.quality import ROUNDED, Quality, examine_no_value, examine_quality
from planner.checking.request_changes import examine_change, has_its_new_form, without_booking
from planner.checking.request_rivals import require_no_answer, with_best_answer
from planner.checking.request_search import WAITING
from planner.checking.request_values import objectives_of, rate_needed
from planner.checking.request_views import Views, examine_horizon, has_waited, is_booked, reservations_in
from planner.checking.request_widths import examine_width, rate_errors
from planner.checking.timed import examine_timed_routes
from planner.checking.timed_walk import TimedWalk
from planner.checking.timing import Answer
from planner.problem.errors import InputError, quoted
from planner.problem.instance import Instance
from planner.problem.plan import Objective, Plan, Route
from planner.problem.request import CHOICES, PROTOCOLS, RESERVE_METHODS, Request
from planner.problem.scope import require_reservable, require_schedulable

_DEMAND_FIELDS = ("id", "source", "target", "bandwidth", "priority", "duration", "volume", "earliest", "deadline")
_REQUEST_FIELDS = (
    *members("request.demand", *_DEMAND_FIELDS, "start", "end", *CONSTRAINTS),
    *members("request", "longest", "constant_rate", "likeliest", "burst", "packet", "preempt", "wavelengths"),
    *members("request", "protocol", "durations", "classes.priority", "classes.max_delay", "classes.price"),
    *members("request", "widest", "change", "both_ways"),
)


def examine_answer(claims: Claims, instance: Instance, plan: Plan, request: Request) -> None:
    """Apply the rules for a plan of `reserve`. The instance's own demands play no part."""
    require_reservable(instance)
    demand = request.demand
    claims.assume(f"the request is {quoted(demand.id)}, as the plan states it", *_REQUEST_FIELDS)
    with claims.examining("The request"):
        instance = replace(instance, demands=[demand], vpns=())
        _require_sound(instance, request)
    if request.change and not claims.errors:
        examine_change(claims, instance, plan, request)
    if claims.errors:
        return
    views = _views_of(claims, instance, plan, request)
    route = plan.routes[0] if plan.routes else None
    wavelength = route.wavelength if route else None
    walk = examine_timed_routes(claims, views.instance, plan, views.calendar(plan.preempted, wavelength))
    if plan.certificate is not None:
        with examining_certificate(claims, plan.certificate):
            require_no_answer(views, plan.certificate, thorough=claims.thorough)
    if claims.errors or route is None:
        if plan.objective is not None and plan.objective.value is None:
            examine_no_value(claims, plan.objective)
        return
    answer = walk.answer_of(demand, route)
    claims.examine(["routes.wavelength"], _route_errors(request, route, answer))
    with claims.examining("The list of preempted bookings", "preempted"):
        _require_preemptable(views, route, answer, thorough=claims.thorough)
    if plan.objective is None or claims.errors:
        return
    if request.widest:
        examine_width(claims, views, plan.objective, route)
    else:
        _examine_objective(claims, views, plan.objective, route, answer)


def _views_of(claims: Claims, instance: Instance, plan: Plan, request: Request) -> Views:
    """Return the calendar as the request meets it, which for a change is without the booking."""
    if request.change:
        is_in_place = has_its_new_form(instance, plan, request)
        instance = without_booking(instance, request.demand.id)
    else:
        is_in_place = is_booked(instance, plan)
    return Views(instance, plan, request, examine_horizon(claims, instance, plan, request), is_booked=is_in_place)


def _require_sound(instance: Instance, request: Request) -> None:
    try:
        require_schedulable(instance)
    except InputError as error:
        raise FalseClaim(error.lines()[0]) from None
    if request.protocol not in (None, *PROTOCOLS):
        raise FalseClaim(f"there is no protocol {quoted(request.protocol)}.")
    amounts = [request.burst, request.packet, *(chance for _, chance in request.durations)]
    amounts += (amount for service in request.classes for amount in (service.max_delay, service.price))
    if min(amounts) < 0:
        raise FalseClaim("it holds a negative number.")
    if request.durations and not request.longest:
        raise FalseClaim("it has uncertain durations, but does not ask for the longest.")
    if request.both_ways and instance.link_model != "duplex":
        raise FalseClaim("it holds both directions, but the links are not duplex.")
    for fault in request.faults(RESERVE_METHODS[0], CHOICES[0], request.protocol or PROTOCOLS[0]):
        raise FalseClaim(fault)


def _route_errors(request: Request, route: Route, answer: Answer) -> Iterator[str]:
    """Yield what the route breaks of the request, beyond what holds for any timed demand."""
    allowed = [None] if request.wavelengths is None else range(request.wavelengths)
    if route.wavelength not in allowed:
        yield f"The route's wavelength is {route.wavelength}, which the request does not allow."
    if request.constant_rate and len(set(route.rates)) > 1:
        yield "The route's rate varies, but the request asks for a constant one."
    if request.widest:
        yield from rate_errors(route)
    if request.protocol == WAITING and not has_waited(request, answer):
        yield "The route starts before a round trip has passed."
    if request.bounds_delay:
        needed = rate_needed(request, answer.paths)
        if needed is None or min(route.rates, default=request.demand.bandwidth or 0) < needed:
            yield "The route's delay is over the request's limit."


def _require_preemptable(views: Views, route: Route, answer: Answer, *, thorough: bool) -> None:
    """Each preempted booking must be one that may give way, and none can be spared."""
    preempted = views.plan.preempted
    allowed = views.preemptable()
    if len(set(preempted)) < len(preempted):
        raise FalseClaim("it names a booking twice.")
    for name in preempted:
        if name in allowed:
            continue
        is_gone = all(reservation.id != name for reservation in reservations_in(views.instance))
        if is_gone and views.is_booked:
            raise Unconfirmed("the route is booked, and those bookings are gone from the calendar.")
        raise FalseClaim(f"booking {quoted(name)} may not be preempted.")
    for name in preempted:
        if thorough and _can_spare(views, route, answer, name):
            raise FalseClaim(f"the route fits without preempting booking {quoted(name)}.")


def _can_spare(views: Views, route: Route, answer: Answer, booking: str) -> bool:
    """Return whether the route still fits, and at the same odds, if one preempted booking stays."""
    gone = set(views.plan.preempted)
    calendar = views.calendar(gone - {booking}, route.wavelength)
    if any(TimedWalk(views.instance, views.plan, calendar).overloads()):
        return False
    if not views.request.likeliest:
        return True
    odds_with_it = views.valuation(gone - {booking}, route.wavelength).odds_of_being_free(answer)
    return odds_with_it == views.valuation(gone, route.wavelength).odds_of_being_free(answer)


def _examine_objective(claims: Claims, views: Views, stated: Objective, route: Route, answer: Answer) -> None:
    with claims.examining("The objective"):
        objective = objectives_of(views.request).get(stated.name)
        if objective is None:
            raise FalseClaim(f"this request has no objective {quoted(stated.name)}.")
        if stated.value is None:
            examine_no_value(claims, stated)
            return
        if objective.pays_for_rate:
            _require_least_rate(views.request, route, answer)
        value = objective.value(views.valuation(views.plan.preempted, route.wavelength), answer)
        quality = Quality(value, objective.is_maximized, None, rounding=objective.rounding)
        if stated.bound is not None and claims.thorough:
            quality = with_best_answer(views, objective, quality)
        examine_quality(claims, stated, quality)


def _require_least_rate(request: Request, route: Route, answer: Answer) -> None:
    needed = rate_needed(request, answer.paths) or 0
    if max(route.rates, default=0) > needed * (1 + ROUNDED):
        raise FalseClaim("the route reserves a higher rate than its cost counts.")
