"""What `failures`, `route` and replanning print."""

from collections.abc import Iterator

from rich.console import RenderableType

from planner.problem.instance import Instance
from planner.problem.plan import Changes
from planner.qos.routing import Routing
from planner.report.terminal import line, table
from planner.report.text import amount, brief, counted, some
from planner.studies.failures import Failure, Failures

_ROWS = 15


def show_changes(changes: Changes) -> Iterator[RenderableType]:
    """The difference from the old plan, and the order in which to make it."""
    yield line("")
    for title, names in (("Added", changes.added), ("Removed", changes.removed), ("Moved", changes.moved)):
        yield line(f"{title}: {len(names):,}" + (f" ({some(names)})." if names else "."))
    if changes.order:
        yield line(
            f"Make before break: remove and shrink first, then move {some(changes.order, 30)}; then grow and add."
        )
    elif changes.order is None:
        yield line("No make-before-break order was found, so some circuit must go down while it moves.", "bold yellow")


def show_failures(instance: Instance, study: Failures) -> Iterator[RenderableType]:
    """The verdict, and the worst failures."""
    harmful, total = sum(bool(one.lost) for one in study.failures), counted(len(study.failures), "single failure")
    if harmful:
        yield line(f"{harmful:,} of {total} lose traffic that is not the failed node's own.", "bold red")
    else:
        yield line(f"All {total} can be survived.", "bold green")
    if study.plan.rejected:
        yield line(
            f"The plan leaves {counted(len(study.plan.rejected), 'demand')} out before any failure.", "bold yellow"
        )
    unit = f" ({instance.unit})" if instance.unit else ""
    rows = [
        (
            f"{one.kind} {one.element}",
            _bottleneck(one),
            *(f"{len(names):,}" for names in (one.cut, one.protected, one.rerouted, one.stranded, one.lost)),
            amount(one.lost_bandwidth),
        )
        for one in study.failures[:_ROWS]
    ]
    yield line("")
    yield table(
        ["Failure", "Bottleneck", "Cut", "On backup", "Rerouted", "Stranded", "Lost", f"Lost{unit}"],
        rows,
        numbers_from=2,
    )
    if len(study.failures) > _ROWS:
        yield line(f"... and {len(study.failures) - _ROWS:,} more; --output or --json lists all.")


def show_routing(instance: Instance, answer: Routing) -> Iterator[RenderableType]:
    """One request's route, and what it reserves."""
    if not answer.routes:
        yield line(f"{answer.status.capitalize()}: {answer.reason}.", "bold red")
        return
    (route,) = answer.routes
    yield line(f"Route: {' > '.join(route.nodes) if answer.delay is not None else 'a tree'}", "bold green")
    yield line(f"Links: {some(route.links, 30) or 'none'}.")
    if route.backup:
        yield line(f"Backup: {' > '.join(route.backup.nodes)}, over {some(route.backup.links, 30) or 'no link'}.")
    unit = f" {instance.unit}" if instance.unit else ""
    for title, number, ending in (
        ("Rate", answer.rate, unit),
        ("Buffer", answer.buffer, unit and f"{unit} × s"),
        ("Least room on the way", answer.room, unit),
        ("Delay of the links", answer.delay or None, " ms"),
    ):
        if number is not None:
            yield line(f"{title}: {brief(number, up=True)}{ending}.")


def _bottleneck(failure: Failure) -> str:
    if (cut := failure.bottleneck) is None:
        return {"feasible": "", "infeasible": "no route", "unknown": "undecided"}[failure.status]
    short = f"lacks {amount(cut.missing)}" if cut.missing > 0 else "does not pack"
    return f"around {some(cut.nodes, 2)}: {short}"
