"""What `failures`, `route` and replanning print."""

from collections.abc import Iterator

from rich.console import RenderableType

from planner.problem.instance import Instance
from planner.problem.plan import Changes
from planner.report.terminal import line, table
from planner.report.text import amount, brief, counted, some
from planner.routing.single_route import Routing
from planner.survivability.failures import Failure, Failures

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
    yield from _verdict_of_failures(instance, study)
    if not study.failures:
        return
    pinned = {demand.id for demand in instance.demands if demand.pinned}
    unit = f" ({instance.unit})" if instance.unit else ""
    rows = [
        (
            f"{one.kind} {one.element}",
            _bottleneck(one, pinned),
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
    if answer.cut_short:
        yield line("There were too many routes to try them all, so a better one may exist.", "yellow")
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


def _verdict_of_failures(instance: Instance, study: Failures) -> Iterator[RenderableType]:
    count = len(study.failures) + study.untried
    total = counted(count, "single failure")
    harmful = sum(one.status == "infeasible" for one in study.failures)
    undecided = sum(bool(one.undecided) for one in study.failures)
    left_out = len(instance.demands) - len(study.plan.routes)
    if harmful:
        yield line(f"{harmful:,} of {total} lose traffic that is not the failed node's own.", "bold red")
    if undecided:
        yield line(
            f"{undecided:,} of {total} leave demands undecided: the search found neither routes for them nor a proof "
            "that there are none.",
            "bold yellow",
        )
    if study.untried:
        yield line(f"The study ended early, with {study.untried:,} of {total} not tried.", "bold yellow")
    if not count:
        yield line("The network has nothing of the kinds that may fail.", "bold yellow")
    elif not (harmful or undecided or study.untried):
        if left_out:
            yield line(f"The demands that the plan carries can survive all {total}.", "bold")
        else:
            yield line(f"All {total} can be survived.", "bold green")
    if left_out:
        yield line(f"The plan leaves {counted(left_out, 'demand')} out before any failure.", "bold yellow")


def _bottleneck(failure: Failure, pinned: set[str]) -> str:
    """Why demands are lost, and how many more are undecided."""
    causes = []
    if cut := failure.bottleneck:
        short = f"lacks {amount(cut.missing)}" if cut.missing > 0 else "does not pack"
        causes.append(f"around {some(cut.nodes, 2)}: {short}")
    elif not pinned.issuperset(failure.lost):
        causes.append("no route is left")
    if not pinned.isdisjoint(failure.lost):
        causes.append("pinned")
    if failure.undecided:
        causes.append(f"{len(failure.undecided):,} undecided")
    return "; ".join(causes)
