"""The calendar as one request meets it: its horizon, its wavelengths, and the bookings that may give way."""

import copy
import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from fractions import Fraction

from msgspec.structs import replace

from planner.checking.calendar import Calendar, TwoWayCalendar
from planner.checking.claims import Claims
from planner.checking.request_search import WAITING, AnswerSearch, Effort
from planner.checking.request_values import Valuation, is_certain
from planner.checking.timed import examine_stated_horizon
from planner.checking.timing import Answer, longest_travel, window_of
from planner.problem.errors import InputError, quoted
from planner.problem.instance import LIMITS, Instance
from planner.problem.numbers import Number
from planner.problem.plan import Plan
from planner.problem.records import Demand, Reservation
from planner.problem.request import CHOICES, RESERVE_METHODS, Request

_TRIPS = 3  # a round trip under tell-and-wait, and then the data's own way


class Views:
    """The calendar as the request meets it. If the plan's route has been booked in it, that booking is left out."""

    def __init__(self, instance: Instance, plan: Plan, request: Request, horizon: int, *, is_booked: bool) -> None:
        self.instance = instance
        self.plan = plan
        self.request = request
        self.horizon = horizon
        self.is_booked = is_booked

    def at_rate(self, bandwidth: Number) -> "Views":
        """Return the views of the same request with another bandwidth."""
        views = copy.copy(self)
        views.request = replace(self.request, demand=replace(self.request.demand, bandwidth=bandwidth))
        return views

    def calendar(self, gone: Collection[str], wavelength: int | None, *, uncertain: bool = False) -> Calendar:
        """Return one wavelength without the bookings that are `gone`.

        Under `likeliest` only the certain reservations count, unless the `uncertain` are asked for too.
        """
        left_out = {*gone, self.request.demand.id} if self.is_booked else set(gone)

        def counts(reservation: Reservation) -> bool:
            if reservation.id in left_out:
                return False
            if wavelength is not None and reservation.wavelength not in (None, wavelength):
                return False
            return uncertain or not self.request.likeliest or is_certain(reservation)

        kind = TwoWayCalendar if self.request.both_ways else Calendar
        return kind(self.instance, self.horizon, counts)

    def valuation(self, gone: Collection[str], wavelength: int | None) -> Valuation:
        """Return the values of answers on one wavelength, without the bookings that are `gone`."""
        return Valuation(self.request, self.calendar(gone, wavelength, uncertain=True), self.instance.guard_slots or 0)

    def wavelengths(self) -> list[int | None]:
        """Return the wavelengths that differ from each other: those that reservations name, and one that none does."""
        if self.request.wavelengths is None:
            return [None]
        named = {reservation.wavelength for reservation in reservations_in(self.instance)}
        allowed = range(self.request.wavelengths)
        in_use = [wavelength for wavelength in allowed if wavelength in named]
        unused = [wavelength for wavelength in allowed if wavelength not in named]
        return [*in_use, *unused[:1]]

    def preemptable(self) -> dict[str, int]:
        """Return the bookings that the request may preempt, each with the highest priority among its reservations."""
        if not self.request.preempt:
            return {}
        priorities: dict[str, list[int]] = defaultdict(list)
        for reservation in reservations_in(self.instance):
            if reservation.id is not None:
                priorities[reservation.id].append(reservation.priority or 0)
        own = min([self.request.demand.priority or 0, *(service.priority for service in self.request.classes)])
        return {name: max(found) for name, found in priorities.items() if max(found) < own}

    def preemptable_by_rivals(self) -> list[str]:
        """Return the bookings that a rival answer may preempt: those of no higher priority than the plan preempts."""
        priorities = self.preemptable()
        preempted = [priorities[name] for name in self.plan.preempted if name in priorities]
        if not preempted:
            return []
        highest = max(preempted)
        return [name for name, priority in priorities.items() if priority <= highest]

    @property
    def hides_rivals(self) -> bool:
        """Whether the route is booked and has preempted others, so that it is not known what its rivals faced."""
        return self.is_booked and bool(self.plan.preempted)

    def search(self, gone: Collection[str], wavelength: int | None, effort: Effort) -> Iterator[Answer]:
        """Yield the answers on one wavelength, without the bookings that are `gone`."""
        return AnswerSearch(self.instance, self.request, self.calendar(gone, wavelength), effort).answers()

    def is_surely_allowed(self, answer: Answer) -> bool:
        """Return whether an answer keeps the protocol. A plan that names none may have had to wait a round trip."""
        if self.request.protocol is not None or has_waited(self.request, answer):
            return True
        return any(self.request.faults(RESERVE_METHODS[0], CHOICES[0], WAITING))


def reservations_in(instance: Instance) -> Iterator[Reservation]:
    """Yield the reservations of all links."""
    for link in instance.links:
        yield from link.reserved


def has_waited(request: Request, answer: Answer) -> bool:
    """Return whether an answer starts a round trip after the request's earliest slot, or later."""
    return answer.start >= window_of(request.demand, 0).earliest + 2 * answer.travel


def is_booked(instance: Instance, plan: Plan) -> bool:
    """Return whether the calendar has a booking by the request's name that is the plan's route, with its backup."""
    if not plan.routes:
        return False
    route = plan.routes[0]
    own = [(link.id, held) for link in instance.links for held in link.reserved if held.id == route.demand]
    route_links = {name for way in route.ways for name in way.links}
    if not own or {name for name, _ in own} != route_links:
        return False
    idle = next((slot for slot, rate in enumerate(route.rates) if rate), 0)
    return min(held.start for _, held in own) == (route.start or 0) + idle


def examine_horizon(claims: Claims, instance: Instance, plan: Plan, request: Request) -> int:
    """Return the calendar's horizon, or else one so late that no later answer could be better."""
    if instance.horizon is not None:
        examine_stated_horizon(claims, instance.horizon, plan)
        return instance.horizon
    needed = _last_useful_arrival(instance, request.demand) + (instance.guard_slots or 0)
    claims.examine(["horizon"])
    if plan.horizon is not None and plan.horizon < min(needed, LIMITS["slots"]):
        claims.doubts.append(
            f"The horizon of {plan.horizon} cannot be confirmed: the calendar states none, so the plan was held "
            f"to the {needed} that the request may need. Give the --horizon that it was made with."
        )
    return max(needed, min(plan.horizon or 0, LIMITS["slots"]))


def _last_useful_arrival(instance: Instance, demand: Demand) -> int:
    """Return the deadline, or else the slot by which a request that waits for all reservations to end has arrived."""
    if demand.deadline is not None:
        return demand.deadline
    window = window_of(demand, 0)
    if window.kind == "open":
        raise InputError(f"request {quoted(demand.id)} has no end, and the calendar no horizon. Give --horizon.")
    duration = window.duration
    if window.kind == "varying":
        narrowest = min((link.capacity for link in instance.links if link.capacity), default=1)
        duration = math.ceil(Fraction(demand.volume or 0) / Fraction(narrowest))
    last_booked = max((reservation.end for reservation in reservations_in(instance)), default=0)
    return max(last_booked, window.earliest) + max(1, duration) + _TRIPS * longest_travel(instance)
