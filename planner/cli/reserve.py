"""``planner reserve``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from planner.cli.common import (
    Inputs,
    json_option,
    note,
    output_option,
    report_option,
    show,
    show_json,
    takes_timed_inputs,
)
from planner.cli.conditions import condition_options
from planner.cli.endings import has_deferred_errors
from planner.cli.notes import telling_notes
from planner.cli.planning import Planning
from planner.cli.requests import filter_options
from planner.cli.running import time_limit_option
from planner.problem.errors import InputError, quoted

if TYPE_CHECKING:
    from planner.problem.instance import Instance
    from planner.problem.plan import Plan
    from planner.problem.records import Demand

_DEMAND_FIELDS = (
    *("source", "target", "bandwidth", "volume", "priority"),
    *("duration", "start", "end", "earliest", "deadline"),
    *("max_hops", "max_delay", "avoid_nodes", "avoid_links", "min_trust", "groups", "avoid_groups"),
    *("via", "protection"),
)


@click.command(short_help="Find the best slot and route for one more request, and book it.")
@takes_timed_inputs
@condition_options
@click.option("--source", "--from", metavar="NODE", help="Where it starts.")
@click.option("--target", "--to", metavar="NODE", help="Where it ends.")
@click.option("--bandwidth", metavar="X", help="What it needs.")
@click.option("--duration", metavar="SLOTS", help="Or a length, like 2h. With none, it lasts until the deadline.")
@click.option("--volume", metavar="X", help="Rate × slots to send; with no --bandwidth, at a varying rate.")
@click.option("--start", metavar="SLOT", help="A fixed start. Any slot may be given as a date and time.")
@click.option("--end", metavar="SLOT", help="With --start, in place of a duration.")
@click.option("--earliest", metavar="SLOT", help="It starts no sooner.")
@click.option("--deadline", metavar="SLOT", help="It has arrived by then.")
@filter_options
@click.option("--widest", is_flag=True, help="Find the most bandwidth in the window; --bandwidth is then the least.")
@click.option("--longest", is_flag=True, help="Find the longest duration.")
@click.option("--durations", metavar="SLOTS:P,...", help="An uncertain duration: find the best odds of lasting.")
@click.option("--likeliest", is_flag=True, help="Find the best odds against reservations that have a probability.")
@click.option("--constant-rate", is_flag=True, help="Send the volume at one rate.")
@click.option("--max-delay", metavar="MS", help="Meet this delay bound at the least rate × hops.")
@click.option("--burst", metavar="X", default="0", help="For a delay bound, in the bandwidth's unit × seconds.")
@click.option("--packet", metavar="X", default="0", help="The largest packet, likewise.")
@click.option("--class", "classes", metavar="PRIORITY:MS:PRICE", multiple=True, help="A delay bound for each priority.")
@click.option("--priority", metavar="N", help="Larger is more important.")
@click.option("--preempt", is_flag=True, help="Let bookings of a lower priority give way.")
@click.option(
    "--method",
    metavar="NAME",
    default="exact",
    show_default=True,
    help="exact; om, om-bb, awhm, csahm, dijkstra, dijkstra-ca; hop-bounded, quantized.",
)
@click.option(
    "--choose", metavar="reception|delay|hops", default="reception", show_default=True, help="What to minimize."
)
@click.option(
    "--protocol",
    metavar="tell-and-go|tell-and-wait",
    default="tell-and-go",
    help="The latter first waits a round trip.",
)
@click.option("--wavelengths", type=int, help="Take each of so many as a network of its own.")
@click.option("--book", is_flag=True, help="Record the answer in the calendar file.")
@click.option("--id", "name", metavar="NAME", help="The booking's name.  [default: booking-1, ...]")
@click.option("--change", metavar="NAME", help="Change a booking in one step. What is not given stays as it is.")
@click.option("--unprotected", is_flag=True, help="With --change, give up the backup.")
@click.option("--dry-run", is_flag=True, help="With --change, show the answer and leave the file as it is.")
@click.option("--cancel", metavar="NAME", help="Remove a booking.")
@click.option("--list", "listing", is_flag=True, help="Show the bookings.")
@time_limit_option
@output_option("the answer, as .json or .csv")
@report_option
@json_option
def reserve(
    inputs: Inputs,
    book: bool,
    name: str | None,
    change: str | None,
    unprotected: bool,
    dry_run: bool,
    cancel: str | None,
    listing: bool,
    output: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Answer one request against a calendar: an instance whose links have reservations.

    \b
    planner reserve example:calendar --from Bern --to Lugano --bandwidth 80 --duration 2h
    planner reserve example:calendar --from Bern --to Lugano --widest --start 2 --end 6
    planner reserve example:calendar --change concert --bandwidth 80 --dry-run
    """
    import planner
    from planner.report.timetable import show_reservation
    from planner.scheduling.changing import plan_change

    given = {field: options.pop(field) for field in _DEMAND_FIELDS}
    fields = {field: value for field, value in given.items() if value not in (None, ())}
    if change is None and (unprotected or dry_run):
        raise InputError("--unprotected and --dry-run go with --change. Leave them out, or name the booking to change.")
    if unprotected and fields.setdefault("protection", None):
        raise InputError("--unprotected and --protection contradict each other. Keep one.")
    if change is not None and (name is not None or (book and dry_run)):
        raise InputError("--change keeps the booking's id, and records unless --dry-run. Leave out --id and --book.")
    records = book or (change is not None and not dry_run)
    if records or cancel is not None:
        _require_one_file(inputs)
    if cancel is not None or listing:
        if fields or book or output or change is not None or options["widest"]:
            raise InputError("--cancel and --list take no request and no --output. Run them on their own.")
        if cancel is None:
            _list_bookings(inputs, as_json)
        else:
            _cancel(inputs, cancel, as_json)
        return
    planning = Planning(inputs, output, as_json, options.pop("report"))
    if planning.instance.demands or planning.instance.vpns:
        note("the file's own demands are not booked, so they take nothing from the request.")
    options["classes"] = [_numbers(text, "--class", "PRIORITY:MS:PRICE") for text in options["classes"]]
    pairs = filter(None, (options["durations"] or "").split(","))
    options["durations"] = dict(_numbers(pair, "--durations", "SLOTS:P,...") for pair in pairs)

    def search(calendar: Instance, **running: Any) -> Plan:
        if change is not None and records:
            return planner.Calendar(inputs.files[0]).change(change, **fields, **running)
        if change is not None:
            return plan_change(calendar, change, **fields, **running)
        default_name = "booking" if book else "request"
        demand = _demand(calendar, {"id": name or default_name, **fields}, widest=options["widest"])
        if book:
            return planner.Calendar(inputs.files[0]).book(demand, rename=name is None, **running)
        return planner.reserve(calendar, demand, **running)

    with telling_notes():
        plan = planning.run(search, **options)
    if records and plan.routes and has_deferred_errors():
        done = "made" if change is None else "changed"
        booking = quoted(plan.routes[0].demand)
        note(f"booking {booking} is {done}, although a file is not written. Do not book it again.")
    planning.end(plan, lambda calendar, plan, **_: show_reservation(calendar, plan, booked=records))


def _require_one_file(inputs: Inputs) -> None:
    if inputs.words() != list(inputs.files[:1]) or inputs.files[0].startswith("example:"):
        raise InputError(
            "a calendar that is changed must be one JSON file, read as it is. Make one with planner convert, "
            "and give that these options."
        )


def _cancel(inputs: Inputs, name: str, as_json: bool) -> None:
    import planner
    from planner.formats.json_text import encode
    from planner.report.terminal import line

    booking = planner.Calendar(inputs.files[0]).cancel(name)
    if as_json:
        show_json(encode({"cancelled": booking}))
    else:
        show([line(f"Cancelled {booking.id}.")])


def _list_bookings(inputs: Inputs, as_json: bool) -> None:
    from planner.formats.json_text import encode
    from planner.report.text import some
    from planner.report.timetable import show_bookings
    from planner.scheduling.bookings import bookings_of
    from planner.scheduling.past import ended

    calendar = inputs.load().instance
    bookings = bookings_of(calendar)
    if as_json:
        show_json(encode({"bookings": bookings}))
    else:
        show(show_bookings(calendar, bookings))
    if over := ended(calendar, bookings):
        verb = "lies" if len(over) == 1 else "lie"
        note(f"{some([quoted(name) for name in over])} {verb} in the past.")


def _demand(calendar: Instance, fields: dict[str, object], *, widest: bool) -> Demand:
    from planner.problem.records import Demand, from_fields

    has_a_size = widest or {"bandwidth", "volume"} & fields.keys()
    if not {"source", "target"} <= fields.keys() or not has_a_size:
        raise InputError(
            "a request needs --source, --target, and --bandwidth or --volume. "
            "Give them, or use --widest for the most bandwidth, --change or --list."
        )
    return from_fields(Demand, calendar.timeline.in_slots(fields, past_is_gone=False))


def _numbers(given: str, option: str, shape: str) -> tuple[Any, ...]:
    """Return the numbers between the colons of `given`: as many as `shape` has, of which the first is whole."""
    from planner.problem.numbers import to_number

    parts = given.split(":")
    if len(parts) != len(shape.split(":")) or not isinstance(to_number(parts[0], option), int):
        raise InputError(f"{option} is {quoted(given)}. Write it as {shape}.")
    return tuple(to_number(part, option) for part in parts)
