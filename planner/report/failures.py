"""What `failures` prints."""

from collections.abc import Iterator

from rich.console import RenderableType

from planner.problem.instance import Instance
from planner.problem.phrases import counted
from planner.problem.plan import Bottleneck
from planner.problem.services import all_demands
from planner.report.forced import short_links
from planner.report.tables import more_rows, with_unit
from planner.report.terminal import line, table
from planner.report.text import amount, some
from planner.survivability.failures import Failure, Failures

_ROWS = 15
_MOST_NAMES = 2


def show_failures(instance: Instance, study: Failures) -> Iterator[RenderableType]:
    """Yield the verdict, and the worst failures."""
    yield from _verdict(instance, study)
    if not study.failures:
        return
    pinned = {demand.id for demand in all_demands(instance) if demand.pinned}
    rows = []
    for failure in study.failures[:_ROWS]:
        outcomes = failure.cut, failure.protected, failure.rerouted, failure.stranded, failure.lost
        counts = [f"{len(demands):,}" for demands in outcomes]
        name = f"{failure.kind} {failure.element}"
        rows.append((name, _causes(failure, pinned), *counts, amount(failure.lost_bandwidth)))
    header = ["Failure", "Bottleneck", "Cut", "On backup", "Rerouted", "Stranded", "Demands lost"]
    yield line("")
    yield table([*header, with_unit("Bandwidth lost", instance)], rows, numbers_from=2)
    yield from more_rows(len(study.failures) - _ROWS, "; --output or --json lists all")


def _verdict(instance: Instance, study: Failures) -> Iterator[RenderableType]:
    count = len(study.failures) + study.untried
    total = counted(count, "single failure")
    harmful = sum(failure.status == "infeasible" for failure in study.failures)
    undecided = sum(bool(failure.undecided) for failure in study.failures)
    left_out = len(all_demands(instance)) - len({route.demand for route in study.plan.routes})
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
    all_survived = not (harmful or undecided or study.untried)
    if not count:
        yield line("The network has nothing of the kinds that may fail.", "bold yellow")
    elif all_survived and left_out:
        yield line(f"The demands that the plan carries can survive all {total}.", "bold")
    elif all_survived:
        yield line(f"All {total} can be survived.", "bold green")
    if left_out:
        yield line(f"The plan leaves {counted(left_out, 'demand')} out before any failure.", "bold yellow")


def _causes(failure: Failure, pinned: set[str]) -> str:
    """Return why demands are lost, and how many more are undecided."""
    causes = []
    if failure.bottleneck:
        causes.append(_shortage(failure.bottleneck))
    elif not pinned.issuperset(failure.lost):
        causes.append("no route is left")
    if not pinned.isdisjoint(failure.lost):
        causes.append("pinned")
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
