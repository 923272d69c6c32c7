"""What `schedule` and `reserve` print."""

from collections.abc import Iterator, Sequence

from rich.console import RenderableType

from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.plan import Plan, Route
from planner.report.objective import describe_objective
from planner.report.summary import describe_instance, next_step, show_rejections, verdict_of
from planner.report.terminal import line, table
from planner.report.text import amount, brief, counted, fine_percent, slot_name, some
from planner.scheduling.bookings import Booking

_ROWS = 8


def show_schedule(
    instance: Instance, plan: Plan, *, link_model_is_assumed: bool, check_command: str | None
) -> Iterator[RenderableType]:
    """The verdict, the first demands to start, and the rejections."""
    verdict, remedy = verdict_of(instance, plan)
    yield verdict
    yield from (line(text, "bold") for text in describe_objective(instance, plan))
    yield from describe_instance(instance, link_model_is_assumed)
    placed = f"Placed {len(plan.routes):,} of {counted(len(instance.demands), 'demand')}"
    yield line(f"{placed} in {counted(plan.horizon or 0, 'slot')} by {plan.method} in {plan.stats.seconds:.3f} s.")
    if routes := sorted(plan.routes, key=lambda route: route.start or 0):
        rows = [
            (one.demand, slot_name(instance, one.start or 0), _way(one.nodes), f"{one.duration:,}")
            for one in routes[:_ROWS]
        ]
        yield line("")
        yield table(["Demand", "Starts in", "Route", "Slots"], rows, numbers_from=3)
        if len(routes) > _ROWS:
            yield line(f"... and {len(routes) - _ROWS:,} more, all in the plan file.")
    yield from show_rejections(plan)
    yield line("")
    yield next_step(remedy, check_command)


def show_reservation(instance: Instance, plan: Plan, *, booked: bool) -> Iterator[RenderableType]:
    """The route and its times, or why there is none."""
    if not plan.routes or plan.request is None or plan.objective is None:
        word = "Infeasible" if plan.status == "infeasible" else "Unknown"
        yield line(f"{word}: {plan.rejected[0].reason}.", "bold red" if plan.status == "infeasible" else "bold yellow")
        yield line("Next: Widen the window, ask for less, or let it --preempt bookings of a lower --priority.")
        return
    (route,), objective, links = plan.routes, plan.objective, {link.id: link for link in instance.links}
    start, travel = route.start or 0, sum(links[name].delay_slots or 0 for name in route.links)
    yield line(f"{'Booked as ' + route.demand if booked else 'Available'}: {_way(route.nodes)}", "bold green")
    colour = "" if route.wavelength is None else f", on wavelength {route.wavelength}"
    yield line(f"Links: {some(route.links, 20) or 'none'}{colour}.")
    lasts, arrival = counted(route.duration or 0, "slot"), slot_name(instance, start + (route.duration or 0) + travel)
    yield line(f"Starts in {slot_name(instance, start)}, lasts {lasts}, and has arrived by {arrival}.")
    yield line(f"Rate: {_rate(instance, route, plan.request.demand.bandwidth or 0)}.")
    if objective.name == "likeliest":
        yield line(f"Chance of success: {fine_percent(float(objective.value or 0))}.")
    elif objective.name == "least-cost" and plan.request.classes:
        yield line(f"Cost: {brief(objective.value or 0)}.")
    if plan.preempted:
        yield line(f"{'Preempted' if booked else 'Would preempt'}: {some(plan.preempted, 20)}.", "bold yellow")
    if not objective.optimal:
        yield line("A better answer may exist: the search was not exact, or was cut short.")
    if not booked:
        yield line("Next: Record it with --book.")


def show_bookings(instance: Instance, bookings: Sequence[Booking]) -> Iterator[RenderableType]:
    """A row for each booking."""
    rows = [
        (
            one.id,
            _way(one.nodes) or some(one.links),
            slot_name(instance, one.start),
            slot_name(instance, one.end),
            amount(one.bandwidth),
            str(one.priority or 0),
        )
        for one in bookings
    ]
    header = [
        "Booking",
        "Route",
        "From",
        "Until",
        f"Bandwidth ({instance.unit})" if instance.unit else "Bandwidth",
        "Priority",
    ]
    yield table(header, rows, numbers_from=4) if rows else line("There are no bookings.")


def _way(nodes: Sequence[str]) -> str:
    return " > ".join(nodes)


def _rate(instance: Instance, route: Route, bandwidth: Number) -> str:
    if len(set(route.rates)) > 1:
        return f"{some([brief(rate) for rate in route.rates], 12)}, slot by slot"
    return f"{brief(route.rates[0] if route.rates else bandwidth, up=True)} {instance.unit or ''}".strip()
