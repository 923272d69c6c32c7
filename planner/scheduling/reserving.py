"""`reserve`: the best slot and route for one more request."""

from collections.abc import Callable, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from threading import Event
from typing import NamedTuple

from msgspec.structs import replace

from planner.checking.last_word import last_word
from planner.engine.options import TIME_LIMIT, require_one_of
from planner.problem.conditions import conditions_for
from planner.problem.constraints import constraint_faults
from planner.problem.errors import InputError, raise_faults, unlocated
from planner.problem.instance import Instance
from planner.problem.numbers import Number, to_amount, to_decimal
from planner.problem.plan import NoRoute, Objective, Plan, Rejection, Route, Stats
from planner.problem.records import Demand, to_count
from planner.problem.request import CHOICES, PROTOCOLS, RESERVE_METHODS, Request, ServiceClass
from planner.problem.scope import require_reservable
from planner.problem.timing import require_sound_timing
from planner.runtime.clock import Clock
from planner.scheduling.horizon import horizon_for, over_the_limit
from planner.scheduling.obstacles import BOOKED, NOT_FREE, Obstacle, Obstacles, explaining_clock
from planner.scheduling.preemption import booking_priorities, must_give_way, preemption_levels
from planner.scheduling.questions import Question, Reply
from planner.scheduling.views import views_of

_SUM_TOLERANCE = Fraction(1, 10**6)  # for probabilities, which are seldom written in full
_EXPLAINING_SECONDS = 1.0


def reserve(
    calendar: Instance,
    demand: Demand,
    *,
    method: str = "exact",
    choose: str = "reception",
    protocol: str = "tell-and-go",
    longest: bool = False,
    constant_rate: bool = False,
    likeliest: bool = False,
    durations: Mapping[int, Number | float] | None = None,
    burst: Number | float = 0,
    packet: Number | float = 0,
    classes: Sequence[tuple[int, Number | float, Number | float]] = (),
    preempt: bool = False,
    wavelengths: int | None = None,
    time_limit: float = TIME_LIMIT,
    stop: Event | None = None,
    on_progress: Callable[[str], None] | None = None,
    max_utilization: Number | float | None = None,
    down: Sequence[str] = (),
) -> Plan:
    """A plan for `demand` alone, in what the links' reservations leave free. The calendar's own demands play no part.

    By default it is the route and start by which all has arrived soonest; `choose` may be ``delay`` or ``hops``.

    - `longest` finds the longest duration. With `durations`, the probability of each, the best odds of lasting.
    - A volume with no bandwidth is sent at a varying rate, or at a `constant_rate`.
    - `likeliest` gives the best odds against reservations that have a probability.
    - A ``max_delay`` is met at the least rate × hops, for a `burst` sent in packets of size `packet`, both in the
      bandwidth's unit × seconds. Each of `classes` is (priority, max_delay, price).
    - With `preempt`, bookings of a lower priority may give way, the lowest first. An optimum then holds among the
      answers that preempt no higher priority than this one does.
    - With `wavelengths`, each of so many is a network of its own.
    - No link is filled beyond the share `max_utilization`, and the links, nodes and risk groups `down` are not used.

    Raises InputError if the request cannot be decided within the slot limit.

    >>> from planner import read
    >>> reserve(read("example:calendar"), Demand("backup", "Bern", "Lugano", 80, duration=4)).routes[0].start
    10
    """
    for name, value, known in (
        ("method", method, RESERVE_METHODS),
        ("choice", choose, CHOICES),
        ("protocol", protocol, PROTOCOLS),
    ):
        require_one_of(name, value, known)
    if not time_limit >= 0:
        raise InputError(f"the time limit is {time_limit}. Give zero or more seconds.")
    conditions = conditions_for("reserve", max_utilization, down)
    demand = conditions.applied_to_request(calendar, demand)
    calendar = conditions.applied_to(calendar)
    clock, odds = Clock(time_limit, stop), _odds(durations or {})
    request = Request(
        demand,
        longest=longest or bool(odds),
        constant_rate=constant_rate,
        likeliest=likeliest,
        burst=to_amount(burst, "burst"),
        packet=to_amount(packet, "packet"),
        classes=tuple(_service_class(*one) for one in classes),
        preempt=preempt,
        wavelengths=wavelengths,
        protocol=protocol,
        durations=odds,
    )
    raise_faults(request.faults(method, choose, protocol))
    require_reservable(calendar)
    with unlocated():
        require_sound_timing(alone := replace(calendar, demands=[demand]))
        raise_faults(constraint_faults(alone))
    plan = conditions.recorded_in(last_word(calendar, _Reserving(calendar, request, method, choose, clock).plan()))
    seconds = round(clock.seconds(), 6)
    decided = None if plan.status == "unknown" else seconds
    return replace(plan, stats=replace(plan.stats, seconds=seconds, decided_seconds=decided))


def _odds(durations: Mapping[int, Number | float]) -> tuple[tuple[int, Number], ...]:
    odds = [(to_count(slots, "a duration"), to_amount(chance, "a probability")) for slots, chance in durations.items()]
    total = sum((Fraction(chance) for _, chance in odds), Fraction(0))
    if odds and (min(odds)[0] < 1 or abs(total - 1) > _SUM_TOLERANCE):
        raise InputError("the durations must be 1 slot or more, and their probabilities add up to 1. Correct them.")
    return tuple(sorted(odds))


def _service_class(priority: int, max_delay: Number | float, price: Number | float) -> ServiceClass:
    return ServiceClass(int(priority), to_amount(max_delay, "a class's delay"), to_amount(price, "a class's price"))


class _Answer(NamedTuple):
    """A reply, its wavelength, and the bookings that its search took for gone."""

    reply: Reply
    wavelength: int | None
    gone: set[str]


class _Reserving:
    """The search for one request, and what it may claim."""

    def __init__(self, calendar: Instance, request: Request, method: str, choose: str, clock: Clock) -> None:
        self._calendar, self._request, self._method, self._clock = calendar, request, method, clock
        self._horizon = horizon_for(calendar, request)
        self._question = Question(request, self._horizon.last_arrival, clock, method, choose)

    def plan(self) -> Plan:
        """The best answer at the lowest level of preemption that has one, or the rejection."""
        answer = None
        for gone in preemption_levels(self._calendar, self._request):
            answer = self._best_without(gone, self._question)
            if answer or self._question.stopped:
                break
        stopped = self._clock.stopped() if self._question.stopped else None
        draft = Plan(
            status="unknown",
            method=self._method,
            link_model=self._calendar.link_model,
            horizon=self._horizon.slots,
            request=self._request,
            stats=Stats(stopped=stopped, routes=self._question.effort.paths or None),
        )
        return self._accepted(draft, answer) if answer else self._rejected(draft)

    def _best_without(self, gone: set[str], question: Question) -> _Answer | None:
        """The best answer over all wavelengths, if these bookings give way."""
        best = None
        for turn, view in enumerate(views_of(self._calendar, self._request, self._horizon.slots, gone)):
            if (turn or gone) and question.is_out_of_time():
                break
            reply = question.answer(view.profiles, view.certain)
            if reply and (best is None or reply.rank < best.reply.rank):
                best = _Answer(reply, view.wavelength, gone)
        return best

    def _accepted(self, draft: Plan, answer: _Answer) -> Plan:
        demand, (reply, wavelength, gone) = self._request.demand, answer
        found, rates = reply.found, reply.found.rates
        if demand.volume is not None and not rates:
            rates = (demand.bandwidth or 0,) * found.duration
        links = tuple(way.link.id for way in found.ways)
        nodes = (demand.source, *(way.end for way in found.ways))
        value = to_decimal(Fraction(reply.value), ROUND_FLOOR if reply.aim == "likeliest" else ROUND_CEILING)
        optimal = self._method == "exact" and not self._question.stopped
        if optimal and self._horizon.hides_answers and _may_be_better_later(reply):
            optimal, draft = False, replace(draft, stats=replace(draft.stats, stopped="slot-limit"))
        return replace(
            draft,
            status="feasible",
            objective=Objective(reply.aim, value, value if optimal else None, optimal),
            routes=(Route(demand.id, links, nodes, found.start, found.duration, rates, wavelength),),
            preempted=must_give_way(self._calendar, self._request, self._horizon.slots, found, wavelength, gone),
        )

    def _rejected(self, draft: Plan) -> Plan:
        name = self._request.demand.id
        if self._question.stopped:
            return replace(draft, rejected=(Rejection(name, "the search was stopped before it found a route"),))
        if self._method != "exact":
            reason = f"method {self._method} found no route, but one may exist"
            stats = replace(draft.stats, stopped="incomplete")
            return replace(draft, rejected=(Rejection(name, reason),), stats=stats)
        rejected = (Rejection(name, self._obstacle().reason),)
        return replace(draft, status="infeasible", rejected=rejected, certificate=NoRoute(name))

    def _obstacle(self) -> Obstacle:
        """Why the exact search found nothing. Raises InputError if that may be for the slot limit alone."""
        clock = explaining_clock(self._clock, _EXPLAINING_SECONDS)
        obstacles = Obstacles(self._calendar, self._horizon, clock)
        if obstacle := obstacles.at_any_time(self._request):
            return obstacle
        if self._horizon.hides_answers:
            raise over_the_limit(self._request)
        obstacle = obstacles.in_its_window(self._request)
        bookings = set(booking_priorities(self._calendar))
        question = Question(self._request, self._horizon.last_arrival, clock)
        if obstacle == NOT_FREE and bookings and self._best_without(bookings, question):
            return BOOKED
        return obstacle


def _may_be_better_later(reply: Reply) -> bool:
    """Whether an answer that arrives later could have a better value."""
    if reply.aim == "likeliest":
        return reply.value < 1
    return reply.aim != "earliest-finish" and reply.value > 0
