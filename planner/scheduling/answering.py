"""The search for one request over wavelengths and levels of preemption, and what its answer may claim."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction

from msgspec.structs import replace

from planner.problem.instance import Instance
from planner.problem.numbers import Number, to_decimal
from planner.problem.plan import Backup, NoRoute, Objective, Plan, Rejection, Route, Stats
from planner.problem.records import Demand
from planner.problem.request import CHOICES, Request
from planner.runtime.clock import Clock
from planner.scheduling.held_routes import HeldRoute
from planner.scheduling.horizon import horizon_for, over_the_limit
from planner.scheduling.obstacles import BOOKED, NOT_FREE, Obstacle, Obstacles, explaining_clock
from planner.scheduling.preemption import Answer, booking_priorities, must_give_way, preemption_levels
from planner.scheduling.profiles import Way
from planner.scheduling.replies import ALL_OPEN, Closed, Reply
from planner.scheduling.request_search import RequestSearch
from planner.scheduling.views import View, view_of, views_of
from planner.scheduling.widest import search_for
from planner.scheduling.windows import Found

_EXPLAINING_SECONDS = 1.0


class Answering:
    """The search for one request. For a change, `calendar` lacks the booking, and `held` is the route that it had."""

    def __init__(
        self, calendar: Instance, request: Request, method: str, choose: str, clock: Clock, held: HeldRoute | None
    ) -> None:
        self._calendar = calendar
        self._request = request
        self._method = method
        self._choose = choose
        self._clock = clock
        self._held = held
        self._horizon = horizon_for(calendar, request)
        self._search = self._search_without(ALL_OPEN)

    def plan(self) -> Plan:
        """Return the answer at the lowest level of preemption that has one, or the rejection."""
        answer = best = None
        for gone in preemption_levels(self._calendar, self._request):
            answer, best = self._chosen_and_best(gone)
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
        return self._accepted(draft, answer, best.reply) if answer and best else self._rejected(draft)

    def _search_without(self, closed: Closed) -> RequestSearch:
        return search_for(self._request, self._horizon.last_arrival, self._clock, self._method, self._choose, closed)

    def _chosen_and_best(self, gone: set[str]) -> tuple[Answer | None, Answer | None]:
        """Return the answer to give if these bookings give way, and the best. They differ only for a change.

        A booking keeps what it can. But if the request names what to optimize, only the best answers serve.
        """
        request = self._request
        names_an_optimum = request.widest or request.longest or request.likeliest or self._choose != CHOICES[0]
        keeping = []
        for answer in self._keeping_answers(gone):
            keeping.append(answer)
            if not names_an_optimum:
                break
        anew = self._best_without(gone, self._search)
        answers = [*keeping, anew] if anew else keeping
        best = min(answers, key=lambda answer: answer.reply.rank[0], default=None)
        return answers[0] if answers and not names_an_optimum else best, best

    def _keeping_answers(self, gone: set[str]) -> Iterator[Answer]:
        """Yield the best answers that keep some of a booking's route, backup and wavelength, the most first."""
        held = self._held
        if held is None:
            return
        own_wavelength = []
        if held.wavelength in range(self._request.wavelengths or 0):
            own_wavelength = [view_of(self._calendar, self._request, self._horizon.slots, gone, held.wavelength)]
        for closed in self._closures(held):
            search = self._search_without(closed)
            if answer := _best_in(own_wavelength, gone, search):
                yield answer
            if closed != ALL_OPEN and (answer := self._best_without(gone, search)):
                yield answer
            self._search.stopped |= search.stopped

    def _closures(self, held: HeldRoute) -> Iterator[Closed]:
        """Yield what to close so that a booking keeps its route and its backup, its route, or neither."""
        demand = self._request.demand
        if {demand.source, demand.target} == set(held.ends):
            all_links = frozenset(link.id for link in self._calendar.links)
            off_the_route = all_links.difference(held.links)
            if demand.protection and held.backup_links:
                yield Closed(off_the_route, all_links.difference(held.backup_links))
            yield Closed(off_the_route)
        yield ALL_OPEN

    def _best_without(self, gone: set[str], search: RequestSearch) -> Answer | None:
        """Return the best answer over all wavelengths, if these bookings give way."""
        return _best_in(views_of(self._calendar, self._request, self._horizon.slots, gone), gone, search)

    def _accepted(self, draft: Plan, answer: Answer, best: Reply) -> Plan:
        reply = answer.reply
        is_complete = self._method == "exact" and not self._search.stopped
        if is_complete and self._horizon.hides_answers and best.may_be_beaten_later:
            is_complete = False
            draft = replace(draft, stats=replace(draft.stats, stopped="slot-limit"))
        bound = _value_of(best) if is_complete else None
        optimal = is_complete and reply.value == best.value
        return replace(
            draft,
            status="feasible",
            objective=Objective(reply.objective, _value_of(reply), bound, optimal),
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
        search = search_for(self._request, self._horizon.last_arrival, clock)
        if obstacle == NOT_FREE and bookings and self._best_without(bookings, search):
            return BOOKED
        return obstacle


def _best_in(views: Iterable[View], gone: set[str], search: RequestSearch) -> Answer | None:
    """Return the best answer in any of these views, which lack the bookings that are `gone`."""
    best = None
    for turn, view in enumerate(views):
        is_first_search = turn == 0 and not gone
        if not is_first_search and search.is_out_of_time():
            break
        reply = search.answer(view.profiles, view.certain)
        if reply and (best is None or reply.rank < best.reply.rank):
            best = Answer(reply, view.wavelength, gone)
    return best


def _value_of(reply: Reply) -> Number:
    """Return a reply's value as a plan writes it: if it has no end, rounded against the request."""
    return to_decimal(Fraction(reply.value), ROUND_FLOOR if reply.is_maximized else ROUND_CEILING)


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
