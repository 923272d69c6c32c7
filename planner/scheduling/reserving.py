"""`reserve`: the best slot and route for one more request."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from threading import Event

from msgspec.structs import replace

from planner.checking.last_word import last_word
from planner.engine.options import TIME_LIMIT, require_one_of, settle_options
from planner.problem.conditions import conditions_for
from planner.problem.constraints import constraint_faults
from planner.problem.errors import InputError, InputNote, raise_faults, unlocated
from planner.problem.instance import Instance
from planner.problem.numbers import Number, to_amount
from planner.problem.plan import Plan
from planner.problem.records import Demand, to_count
from planner.problem.request import CHOICES, PROTOCOLS, RESERVE_METHODS, Request, ServiceClass
from planner.problem.scope import require_reservable
from planner.problem.timing import require_sound_timing
from planner.runtime.clock import Clock
from planner.scheduling.answering import Answering
from planner.scheduling.held_routes import held_route, without_booking
from planner.scheduling.past import notes_on_answer

_SUM_TOLERANCE = Fraction(1, 10**6)  # for probabilities, which are seldom written in full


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
    widest: bool = False,
    change: bool = False,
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
        widest: Find the most bandwidth that one route has free throughout the demand's time. It is the objective's
            value and the route's rate. A ``bandwidth`` is then the least that will do, and a ``max_delay`` a limit.
        change: The demand is the whole new form of the booking that has its id. What that holds counts as free, and it
            keeps its route if that serves. `Calendar.change` fills in what is not restated, and records the answer.

    Returns:
        A checked plan: ``feasible`` with one route, ``infeasible`` with the obstacle as its rejection's reason, or
        ``unknown`` if the search was stopped or is not exact.

    Raises:
        InputError: If the arguments cannot go together, the request cannot be decided within the slot limit, or there
            is no booking to change.

    Warns:
        InputNote: If the calendar has dates, and the answer or the booking that it changes lies in the past.

    >>> from planner import read
    >>> calendar = read("example:calendar")
    >>> reserve(calendar, Demand("backup", "Bern", "Lugano", 80, duration=4)).routes[0].start
    10
    >>> reserve(calendar, Demand("backup", "Bern", "Lugano", start=2, end=6), widest=True).objective.value
    40
    """
    require_one_of("method", method, RESERVE_METHODS)
    require_one_of("choice", choose, CHOICES)
    require_one_of("protocol", protocol, PROTOCOLS)
    clock = Clock(settle_options(time_limit=time_limit).time_limit, stop)
    odds = _odds(durations or {})
    conditions = conditions_for("reserve", max_utilization, down)
    demand = conditions.applied_to_request(calendar, demand)
    if widest and demand.bandwidth is None and demand.volume is None:
        demand = replace(demand, bandwidth=0)
    held = held_route(calendar, demand.id) if change else None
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
        widest=widest,
        change=change,
        both_ways=held is not None and held.is_both_ways,
    )
    raise_faults(request.faults(method, choose, protocol))
    with unlocated():
        alone = replace(calendar, demands=[demand], vpns=())
    require_reservable(calendar, demand)
    with unlocated():
        require_sound_timing(alone)
        raise_faults(constraint_faults(alone))
    others = without_booking(calendar, demand.id) if change else calendar
    plan = conditions.recorded_in(last_word(calendar, Answering(others, request, method, choose, clock, held).plan()))
    for note in notes_on_answer(calendar, plan):
        warnings.warn(note, InputNote, stacklevel=2)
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
