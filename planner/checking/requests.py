"""What is particular to the answer to one request."""

from collections.abc import Iterator
from fractions import Fraction

from msgspec.structs import replace

from planner.checking.calendar import Calendar
from planner.problem.errors import quoted
from planner.problem.instance import Instance, hold_limit
from planner.problem.plan import Plan
from planner.problem.records import Demand, Reservation
from planner.problem.request import Request
from planner.problem.scope import require_reservable


def request_instance(instance: Instance, request: Request) -> Instance:
    """The calendar, with the request as its one demand."""
    require_reservable(instance)
    return replace(instance, demands=[request.demand])


def calendar_for(instance: Instance, plan: Plan, request: Request) -> Calendar:
    """The calendar without what the request may pass over: its own booking, what it preempts, and other wavelengths."""
    gone = {request.demand.id, *plan.preempted}
    wavelength = plan.routes[0].wavelength if plan.routes else None

    def counts(one: Reservation) -> bool:
        elsewhere = wavelength is not None and one.wavelength not in (None, wavelength)
        return not (one.id in gone or elsewhere or (request.likeliest and one.probability not in (None, 1)))

    hold_limit("slots", horizon := (plan.horizon or 0) if instance.horizon is None else instance.horizon)
    return Calendar(instance, horizon, counts)


def request_errors(instance: Instance, plan: Plan, request: Request) -> Iterator[str]:
    """The route must keep the request's limits, and preempt only what it may."""
    demand = request.demand
    priority = min([demand.priority or 0, *(one.priority for one in request.classes)])
    for link in instance.links if plan.preempted else ():
        for one in link.reserved:
            if one.id in plan.preempted and not (request.preempt and (one.priority or 0) < priority):
                yield f"Booking {quoted(one.id)} may not be preempted."
    for route in plan.routes:
        links = {link.id: link for link in instance.links}
        if (route.wavelength is None) != (request.wavelengths is None) or not 0 <= (route.wavelength or 0) < (
            request.wavelengths or 1
        ):
            yield f"The route's wavelength is {route.wavelength}, which the request does not allow."
        rate, delay = (
            min(route.rates, default=demand.bandwidth or 0),
            Fraction(sum(links[name].delay or 0 for name in route.links)),
        )
        queued = Fraction(request.burst + len(route.links) * request.packet)
        for limit in _delay_limits(demand, request):
            if delay > limit or queued * 1000 > (limit - delay) * Fraction(rate):
                yield f"The route's delay is over the limit of {float(limit):g} ms."


def _delay_limits(demand: Demand, request: Request) -> list[Fraction]:
    limits = (demand.max_delay, *(one.max_delay for one in request.classes))
    return [Fraction(limit) for limit in limits if limit is not None]
