"""What `failures` prints."""

from collections.abc import Iterator

from rich.console import RenderableType

from planner.problem.instance import Instance
from planner.problem.phrases import counted
from planner.problem.plan import Bottleneck
from planner.problem.services import all_demands
from planner.report.failure_figures import failure_name, show_availabilities, show_worst_loads
from planner.report.failure_remedies import show_remedies
from planner.report.forced import short_links
from planner.report.tables import more_rows, with_unit
from planner.report.terminal import line, table
from planner.report.text import amount, some
from planner.survivability.failures import MOST_PAIRS
from planner.survivability.results import MULTIPLE, Failure, Failures

_ROWS = 15
_MOST_NAMES = 2


def show_failures(instance: Instance, study: Failures, *, command_follows: bool = False) -> Iterator[RenderableType]:
    """Yield the verdict, the worst failures, links and services, and what would mend the losses.

    With `command_follows`, the last line leads up to the command of ``expand``, if there is one.
    """
    yield from _verdict(instance, study)
    if study.failures:
        yield from _worst_failures(instance, study)
        yield from show_worst_loads(instance, study)
    yield from show_availabilities(study)
    yield from show_remedies(study, command_follows=command_follows)


def _worst_failures(instance: Instance, study: Failures) -> Iterator[RenderableType]:
    pinned = {demand.id for demand in all_demands(instance) if demand.pinned}
    columns = {"Cut": "cut", "On backup": "protected", "Rerouted": "rerouted", "Stranded": "stranded"}
    if any(failure.unrestored for failure in study.failures):
        columns["Unrestored"] = "unrestored"
    columns["Demands lost"] = "lost"
    rows = []
    for failure in study.failures[:_ROWS]:
        counts = [f"{len(getattr(failure, fate)):,}" for fate in columns.values()]
        rows.append((failure_name(failure), _causes(failure, pinned), *counts, amount(failure.lost_bandwidth)))
    yield line("")
    yield table(["Failure", "Bottleneck", *columns, with_unit("Bandwidth lost", instance)], rows, numbers_from=2)
    yield from more_rows(len(study.failures) - _ROWS, "; --output or --json lists all")


def _verdict(instance: Instance, study: Failures) -> Iterator[RenderableType]:
    count = len(study.failures) + study.untried
    are_single = not study.untried_pairs and all(failure.kind != MULTIPLE for failure in study.failures)
    total = counted(count, "single failure" if are_single else "failure")
    harmful = [failure for failure in study.failures if failure.status == "infeasible"]
    undecided = sum(bool(failure.undecided) for failure in study.failures)
    left_out = len(all_demands(instance)) - len({route.demand for route in study.plan.routes})
    if harmful:
        yield line(f"{len(harmful):,} of {total} lose traffic that is not the failed node's own.", "bold red")
    if undecided:
        yield line(
            f"{undecided:,} of {total} leave demands undecided: the search found neither routes for them nor a proof "
            "that there are none.",
            "bold yellow",
        )
    if study.untried:
        yield line(f"The study ended early, with {study.untried:,} of {total} not tried.", "bold yellow")
    if study.untried_pairs:
        yield line(
            f"Pairs are tried within the time limit, up to {MOST_PAIRS:,}: first the likeliest, and then those that "
            "cut the most. Raise --time-limit, or choose some with --kinds or --fail."
        )
    all_survived = not (harmful or undecided or study.untried)
    if not count:
        yield line("The network has nothing of the kinds that may fail.", "bold yellow")
    elif all_survived and left_out:
        yield line(f"The demands that the plan carries can survive all {total}.", "bold")
    elif all_survived:
        yield line(f"All {total} can be survived." if count > 1 else "The failure can be survived.", "bold green")
    if left_out:
        yield line(f"The plan leaves {counted(left_out, 'demand')} out before any failure.", "bold yellow")
    if unrestored := {name for failure in study.failures for name in failure.unrestored}:
        yield line(
            f"Best effort, of a priority below {study.restore_priority}, is not restored and does not count as lost. "
            f"That concerns {counted(len(unrestored), 'demand')}."
        )


def _causes(failure: Failure, pinned: set[str]) -> str:
    """Return why demands are lost, and how many more are undecided."""
    causes = []
    lacks_capacity = not pinned.union(failure.exposed).issuperset(failure.lost)
    if failure.bottleneck and lacks_capacity:
        period = failure.bottleneck.period
        causes.append(_shortage(failure.bottleneck) + ("" if period is None else f" in {period}"))
    elif not pinned.issuperset(failure.lost):
        causes.append("too little capacity is left" if lacks_capacity else "no route is left")
    if not pinned.isdisjoint(failure.lost):
        causes.append("pinned")
    if failure.exposed:
        causes.append(f"{len(failure.exposed):,} beyond any capacity")
    if failure.lost_services:
        causes.append(f"breaks {some(failure.lost_services, _MOST_NAMES)}")
    if failure.undecided:
        causes.append(f"{len(failure.undecided):,} undecided")
    return "; ".join(causes)


def _shortage(bottleneck: Bottleneck) -> str:
    short = f"lacks {amount(bottleneck.missing)}" if bottleneck.missing > 0 else "does not pack"
    if bottleneck.forced:
        return f"forced over {some(short_links(bottleneck), _MOST_NAMES)}: {short}"
    return f"around {some(bottleneck.nodes, _MOST_NAMES)}: {short}"
