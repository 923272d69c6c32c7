"""What `schedule` and `reserve` print."""

from collections.abc import Iterator, Sequence

from rich.console import RenderableType

from planner.checking.last_word import BUG
from planner.problem.instance import LIMITS, Instance
from planner.problem.numbers import Number
from planner.problem.phrases import counted
from planner.problem.plan import Backup, Plan, Route
from planner.problem.request import Request
from planner.report.objective import describe_objective
from planner.report.summary import describe_instance, next_step, show_rejections, verdict_of
from planner.report.terminal import line, table
from planner.report.text import amount, brief, fine_percent, slot_name, some
from planner.scheduling.bookings import Booking, bookings_of
from planner.scheduling.obstacles import NOT_FREE, obstacle_named

_ROWS = 8
_NAMES = 20  # of links or bookings, in one line
_RATES = 12
_SHORTCOMINGS = {
    "time-limit": ("the time limit was reached", "Raise --time-limit."),
    "interrupted": ("the search was interrupted", "Run it again and let it finish."),
    "slot-limit": (f"the search ends at the limit of {LIMITS['slots']:,} slots", "Use longer slots, or a deadline."),
    BUG: ("the checker refused the planner's answer", "Report this bug, with the calendar and the request."),
}


def show_schedule(
    instance: Instance, plan: Plan, *, link_model_is_assumed: bool, check_command: str | None
) -> Iterator[RenderableType]:
    """Yield the verdict, the first demands to start, and the rejections."""
    verdict, remedy = _schedule_verdict(instance, plan)
    yield verdict
    yield from (line(text, "bold") for text in describe_objective(instance, plan))
    yield from describe_instance(instance, link_model_is_assumed)
    placed = f"Placed {len(plan.routes):,} of {counted(len(instance.demands), 'demand')}"
    yield line(f"{placed} in {counted(plan.horizon or 0, 'slot')} by {plan.method} in {plan.stats.seconds:.3f} s.")
    if plan.routes:
        yield line("")
        yield from _show_first_routes(instance, plan.routes)
    yield from show_rejections(plan)
    yield line("")
    yield next_step(remedy, check_command)


def show_reservation(instance: Instance, plan: Plan, *, booked: bool) -> Iterator[RenderableType]:
    """Yield the route and its times, or why there is none."""
    request, objective = plan.request, plan.objective
    if not plan.routes or request is None or objective is None:
        yield from _show_refusal(plan)
        return
    (route,) = plan.routes
    yield line(f"{_outcome(route, request, booked=booked)}: {_way(route.nodes)}", "bold green")
    wavelength = "" if route.wavelength is None else f", on wavelength {route.wavelength}"
    directions = ", in both directions" if request.both_ways else ""
    yield line(f"Links: {some(route.links, _NAMES) or 'none'}{directions}{wavelength}.")
    if route.backup:
        yield line(f"Backup: {_way(route.backup.nodes)}, over {some(route.backup.links, _NAMES) or 'no link'}.")
    yield line(_times(instance, route))
    if request.widest:
        title = "Most bandwidth" if objective.optimal else "Most bandwidth found"
        yield line(f"{title}: {amount(route.rates[0], instance.unit)}.", "bold")
    else:
        yield line(f"Rate: {_rate(instance, route, request.demand.bandwidth or 0)}.")
    if objective.value is not None and (request.likeliest or request.durations):
        yield line(f"Chance of success: {_chance(objective.value)}.")
    elif objective.value is not None and request.classes:
        yield line(f"Cost: {brief(objective.value)}.")
    if plan.preempted:
        verb = "Preempted" if booked else "Would preempt"
        yield line(f"{verb}: {some(plan.preempted, _NAMES)}.", "bold yellow")
    if request.change:
        yield from _show_old_form(instance, route, booked=booked)
    if not objective.optimal and objective.bound is not None:
        yield line("A new booking would arrive sooner or cost less, but this one keeps its route or its wavelength.")
    elif not objective.optimal:
        why, remedy = _shortcoming(plan)
        yield line(f"A better answer may exist: {why}. {remedy}")
    if request.likeliest and objective.value != 1:
        yield line("It cannot be booked, since it is not certain to be free.")
    elif route.links and not booked:
        yield line(f"Next: Record it {'without --dry-run' if request.change else 'with --book'}.")


def show_bookings(instance: Instance, bookings: Sequence[Booking]) -> Iterator[RenderableType]:
    """Yield a table with a row for each booking."""
    if not bookings:
        yield line("There are no bookings.")
        return
    rows = [
        (
            booking.id,
            _with_backup(_way(booking.nodes) or some(booking.links), booking.backup),
            slot_name(instance, booking.start),
            slot_name(instance, booking.end),
            amount(booking.bandwidth),
            str(booking.priority or 0),
        )
        for booking in bookings
    ]
    bandwidth = f"Bandwidth ({instance.unit})" if instance.unit else "Bandwidth"
    yield table(["Booking", "Route", "From", "Until", bandwidth, "Priority"], rows, numbers_from=4)


def _outcome(route: Route, request: Request, *, booked: bool) -> str:
    if request.change:
        return f"Changed {route.demand}" if booked else f"Available for {route.demand}"
    # A route that ends where it starts takes no link, so nothing is recorded.
    return f"Booked as {route.demand}" if booked and route.links else "Available"


def _show_old_form(instance: Instance, route: Route, *, booked: bool) -> Iterator[RenderableType]:
    """Yield what the calendar holds for the booking that `route` changes, and a caution if it takes other links."""
    for old in bookings_of(instance):
        if old.id != route.demand:
            continue
        slots = f"from {slot_name(instance, old.start)} until {slot_name(instance, old.end)}"
        held = f"{amount(old.bandwidth, instance.unit)} on {some(old.links, _NAMES)}, {slots}"
        yield line(f"It held {held}." if booked else f"It now holds {held}.")
        old_links = {*old.links, *(old.backup.links if old.backup else ())}
        if any(name not in old_links for way in route.ways for name in way.links):
            yield line(
                "Its new form takes other links. A calendar records no filters, limits or waypoints, "
                "so only those given with the change hold.",
                "yellow",
            )


def _show_first_routes(instance: Instance, routes: Sequence[Route]) -> Iterator[RenderableType]:
    rows = [
        (
            route.demand,
            slot_name(instance, route.start or 0),
            _with_backup(_way(route.nodes), route.backup),
            f"{route.duration:,}" if route.duration else "",
        )
        for route in sorted(routes, key=lambda route: route.start or 0)[:_ROWS]
    ]
    yield table(["Demand", "Starts in", "Route", "Slots"], rows, numbers_from=3)
    if len(routes) > _ROWS:
        yield line(f"... and {len(routes) - _ROWS:,} more, all in the plan file.")


def _times(instance: Instance, route: Route) -> str:
    """Return a sentence on when a route starts, and when all has arrived, over its backup too."""
    travels = {link.id: link.delay_slots or 0 for link in instance.links}
    travel = max(sum(travels[name] for name in way.links) for way in route.ways)
    start = route.start or 0
    duration = route.duration or 0
    arrival = slot_name(instance, start + duration + travel)
    return f"Starts in {slot_name(instance, start)}, lasts {counted(duration, 'slot')}, and has arrived by {arrival}."


def _schedule_verdict(instance: Instance, plan: Plan) -> tuple[RenderableType, str]:
    """Return the first line and the remedy, where time calls for others than those of `solve`."""
    for rejection in plan.rejected if plan.certificate else ():
        if obstacle := obstacle_named(rejection.reason):
            why = f"Demand {rejection.demand} has no route even alone: {obstacle.reason}."
            return line(f"Infeasible: not everything can fit. {why}", "bold red"), obstacle.remedy
    verdict, remedy = verdict_of(instance, plan)
    if plan.status != "unknown":
        return verdict, remedy
    if plan.stats.stopped == "time-limit":
        return verdict, "Raise --time-limit, or widen the windows of the rejected demands."
    if plan.stats.stopped == "precision" and any(demand.bandwidth is None for demand in instance.demands):
        return verdict, f"{remedy} If they have fewer, use a smaller unit, so that rates can vary in finer steps."
    return verdict, remedy


def _show_refusal(plan: Plan) -> Iterator[RenderableType]:
    reason = plan.rejected[0].reason if plan.rejected else "the plan has no route"
    if plan.status == "infeasible":
        yield line(f"Infeasible: {reason}.", "bold red")
        remedy = (obstacle_named(reason) or NOT_FREE).remedy_for(plan.request)
    else:
        yield line(f"Unknown: {reason}.", "bold yellow")
        remedy = _shortcoming(plan)[1]
    if plan.request and plan.request.change:
        yield line(f"Booking {plan.request.demand.id} stays as it was, and the calendar is unchanged.")
    yield line(f"Next: {remedy}")


def _shortcoming(plan: Plan) -> tuple[str, str]:
    """Return why the search for a request did not cover everything, and the remedy."""
    not_exact = (f"method {plan.method} is not exact", "Use --method exact.")
    return _SHORTCOMINGS.get(plan.stats.stopped or "", not_exact)


def _chance(probability: Number) -> str:
    """Return a probability as text, which reads 100% only if it is certain."""
    text = fine_percent(float(probability))
    return ">99.99%" if text == "100.00%" and probability < 1 else text


def _way(nodes: Sequence[str]) -> str:
    return " > ".join(nodes)


def _with_backup(path: str, backup: Backup | None) -> str:
    if backup is None:
        return path
    return f"{path} (backup: {_way(backup.nodes) or some(backup.links)})"


def _rate(instance: Instance, route: Route, bandwidth: Number) -> str:
    if len(set(route.rates)) > 1:
        return f"{some([brief(rate) for rate in route.rates], _RATES)}, slot by slot"
    rate = route.rates[0] if route.rates else bandwidth
    return f"{brief(rate, up=True)} {instance.unit or ''}".strip()
