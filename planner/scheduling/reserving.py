"""`reserve`: the best slot and route for one more request."""

from collections.abc import Callable, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from threading import Event

from msgspec.structs import replace

from planner.checking.last_word import last_word
from planner.engine.options import TIME_LIMIT, require_one_of, settle_options
from planner.problem.conditions import conditions_for
from planner.problem.constraints import constraint_faults
from planner.problem.errors import InputError, raise_faults, unlocated
from planner.problem.instance import Instance
from planner.problem.numbers import Number, to_amount, to_decimal
from planner.problem.plan import Backup, NoRoute, Objective, Plan, Rejection, Route, Stats
from planner.problem.records import Demand, to_count
from planner.problem.request import CHOICES, PROTOCOLS, RESERVE_METHODS, Request, ServiceClass
from planner.problem.scope import require_reservable
from planner.problem.timing import require_sound_timing
from planner.runtime.clock import Clock
from planner.scheduling.horizon import horizon_for, over_the_limit
from planner.scheduling.obstacles import BOOKED, NOT_FREE, Obstacle, Obstacles, explaining_clock
from planner.scheduling.preemption import Answer, booking_priorities, must_give_way, preemption_levels
from planner.scheduling.profiles import Way
from planner.scheduling.request_search import RequestSearch
from planner.scheduling.views import views_of
from planner.scheduling.windows import Found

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
    """Return a plan for one request, in what the links' reservations leave free. Nothing is booked; see `Calendar`.

    By default it is the route and start by which all has arrived soonest. The demand's filters, limits, ``via`` and
    ``protection`` are honoured. A backup has the same start, duration, rates and wavelength as its route.

    Args:
        calendar: An instance whose links have reservations. Its own demands play no part.
        demand: The request. A ``max_delay`` is met at the least rate × hops.
        method: ``exact``; for a duration also ``om``, ``om-bb``, ``awhm``, ``csahm``, ``dijkstra`` or ``dijkstra-ca``;
            for a volume also ``hop-bounded`` or ``quantized``.
        choose: What to minimize: the time of ``reception``, the ``delay`` in slots, or the ``hops``.
        protocol: ``tell-and-go``, or ``tell-and-wait``, which starts a round trip after the earliest slot or later.
        longest: Find the longest duration.
        constant_rate: Send a volume that has no bandwidth at one rate, not at a varying one.
        likeliest: Find the best odds against reservations that have a probability.
        durations: The probability of each duration, in slots. Finds the best odds of lasting.
        burst: For a delay bound, in the bandwidth's unit × seconds.
        packet: The largest packet, likewise.
        classes: A (priority, max_delay, price) for each class of service.
        preempt: Let bookings of a lower priority give way, the lowest first. An optimum then holds among the answers
            that preempt no higher priority than this one does.
        wavelengths: Take each of so many as a network of its own.
        time_limit: In seconds. The best answer by then is returned, and is not called optimal.
        stop: An event that ends the search in the same way.
        on_progress: Taken as `solve` takes it. This search reports no progress.
        max_utilization: The share of its capacity beyond which no link is filled.
        down: The names of links, nodes and risk groups that are out of service.

    Returns:
        A checked plan: ``feasible`` with one route, ``infeasible`` with the obstacle as its rejection's reason, or
        ``unknown`` if the search was stopped or is not exact.

    Raises:
        InputError: If the arguments cannot go together, or the request cannot be decided within the slot limit.

    >>> from planner import read
    >>> reserve(read("example:calendar"), Demand("backup", "Bern", "Lugano", 80, duration=4)).routes[0].start
    10
    """
    require_one_of("method", method, RESERVE_METHODS)
    require_one_of("choice", choose, CHOICES)
    require_one_of("protocol", protocol, PROTOCOLS)
    clock = Clock(settle_options(time_limit=time_limit).time_limit, stop)
    odds = _odds(durations or {})
    conditions = conditions_for("reserve", max_utilization, down)
    demand = conditions.applied_to_request(calendar, demand)
    calendar = conditions.applied_to(calendar)
    request = Request(
        demand,
        longest=longest or bool(odds),
        constant_rate=constant_rate,
        likeliest=likeliest,
        burst=to_amount(burst, "burst"),
        packet=to_amount(packet, "packet"),
        classes=tuple(_service_class(*fields) for fields in classes),
        preempt=preempt,
        wavelengths=wavelengths,
        protocol=protocol,
        durations=odds,
    )
    raise_faults(request.faults(method, choose, protocol))
    require_reservable(calendar, demand)
    with unlocated():
        alone = replace(calendar, demands=[demand])
        require_sound_timing(alone)
        raise_faults(constraint_faults(alone))
    plan = conditions.recorded_in(last_word(calendar, _Reserving(calendar, request, method, choose, clock).plan()))
    seconds = round(clock.seconds(), 6)
    decided = None if plan.status == "unknown" else seconds
    return replace(plan, stats=replace(plan.stats, seconds=seconds, decided_seconds=decided))


def _odds(durations: Mapping[int, Number | float]) -> tuple[tuple[int, Number], ...]:
    """Return the durations with their probabilities, the shortest first. Refuses any that are no distribution."""
    odds = [(to_count(slots, "a duration"), to_amount(chance, "a probability")) for slots, chance in durations.items()]
    total = sum((Fraction(chance) for _, chance in odds), Fraction(0))
    if odds and (min(odds)[0] < 1 or abs(total - 1) > _SUM_TOLERANCE):
        raise InputError("the durations must be 1 slot or more, and their probabilities add up to 1. Correct them.")
    return tuple(sorted(odds))


def _service_class(priority: int, max_delay: Number | float, price: Number | float) -> ServiceClass:
    return ServiceClass(int(priority), to_amount(max_delay, "a class's delay"), to_amount(price, "a class's price"))


class _Reserving:
    """The search for one request, and what it may claim."""

    def __init__(self, calendar: Instance, request: Request, method: str, choose: str, clock: Clock) -> None:
        self._calendar = calendar
        self._request = request
        self._method = method
        self._clock = clock
        self._horizon = horizon_for(calendar, request)
        self._search = RequestSearch(request, self._horizon.last_arrival, clock, method, choose)

    def plan(self) -> Plan:
        """Return the best answer at the lowest level of preemption that has one, or the rejection."""
        answer = None
        for gone in preemption_levels(self._calendar, self._request):
            answer = self._best_without(gone, self._search)
            if answer or self._search.stopped:
                break
        stopped = self._clock.stopped() if self._search.stopped else None
        draft = Plan(
            status="unknown",
            method=self._method,
            link_model=self._calendar.link_model,
            horizon=self._horizon.slots,
            request=self._request,
            stats=Stats(stopped=stopped, routes=self._search.effort.paths or None),
        )
        return self._accepted(draft, answer) if answer else self._rejected(draft)

    def _best_without(self, gone: set[str], search: RequestSearch) -> Answer | None:
        """Return the best answer over all wavelengths, if these bookings give way."""
        best = None
        for turn, view in enumerate(views_of(self._calendar, self._request, self._horizon.slots, gone)):
            is_first_search = turn == 0 and not gone
            if not is_first_search and search.is_out_of_time():
                break
            reply = search.answer(view.profiles, view.certain)
            if reply and (best is None or reply.rank < best.reply.rank):
                best = Answer(reply, view.wavelength, gone)
        return best

    def _accepted(self, draft: Plan, answer: Answer) -> Plan:
        reply = answer.reply
        rounding = ROUND_FLOOR if reply.is_maximized else ROUND_CEILING
        value = to_decimal(Fraction(reply.value), rounding)
        optimal = self._method == "exact" and not self._search.stopped
        if optimal and self._horizon.hides_answers and reply.may_be_beaten_later:
            optimal = False
            draft = replace(draft, stats=replace(draft.stats, stopped="slot-limit"))
        return replace(
            draft,
            status="feasible",
            objective=Objective(reply.objective, value, value if optimal else None, optimal),
            routes=(_named_route(self._request.demand, reply.found, answer.wavelength),),
            preempted=must_give_way(self._calendar, self._request, self._horizon.slots, answer),
        )

    def _rejected(self, draft: Plan) -> Plan:
        demand = self._request.demand
        if self._search.stopped:
            return replace(draft, rejected=(Rejection(demand.id, "the search was stopped before it found a route"),))
        if self._method != "exact":
            reason = f"method {self._method} found no route, but one may exist"
            stats = replace(draft.stats, stopped="incomplete")
            return replace(draft, rejected=(Rejection(demand.id, reason),), stats=stats)
        rejected = (Rejection(demand.id, self._obstacle().reason_for(demand)),)
        return replace(draft, status="infeasible", rejected=rejected, certificate=NoRoute(demand.id))

    def _obstacle(self) -> Obstacle:
        """Return why the exact search found nothing. Raises InputError if that may be for the slot limit alone."""
        clock = explaining_clock(self._clock, _EXPLAINING_SECONDS)
        obstacles = Obstacles(self._calendar, self._horizon, clock)
        if obstacle := obstacles.at_any_time(self._request):
            return obstacle
        if self._horizon.hides_answers:
            raise over_the_limit(self._request)
        obstacle = obstacles.in_its_window(self._request)
        bookings = set(booking_priorities(self._calendar))
        search = RequestSearch(self._request, self._horizon.last_arrival, clock)
        if obstacle == NOT_FREE and bookings and self._best_without(bookings, search):
            return BOOKED
        return obstacle


def _named_route(demand: Demand, found: Found, wavelength: int | None) -> Route:
    """Return what was found as a route of a plan."""

    def names(ways: Sequence[Way]) -> tuple[tuple[str, ...], tuple[str, ...]]:
        links = tuple(way.link.id for way in ways)
        return links, (demand.source, *(way.end for way in ways))

    rates = found.rates
    if demand.volume is not None and not rates:
        rates = (demand.bandwidth or 0,) * found.duration
    links, nodes = names(found.ways)
    backup = None if found.backup is None else Backup(*names(found.backup))
    return Route(demand.id, links, nodes, found.start, found.duration, rates, wavelength, backup=backup)
