"""The links' worst loads and the services' availabilities, in the report of `failures`."""

from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from rich.console import RenderableType

from planner.problem.instance import Instance
from planner.report.tables import more_rows, with_unit
from planner.report.terminal import line, table
from planner.report.text import amount, percent
from planner.survivability.results import MULTIPLE, Availability, Failure, Failures, WorstLoad

_ROWS = 10
_IN_THE_JSON = "; --json or --report lists all"
_PERCENT_STEP = Decimal("0.00001")
_MINUTE_STEP = Decimal("0.01")


def failure_name(failure: Failure) -> str:
    """Return a name like ``link L1``, or for several elements one that ``--fail`` takes."""
    return failure.element if failure.kind == MULTIPLE else f"{failure.kind} {failure.element}"


def cause_of(worst: WorstLoad) -> str:
    """Return the failure that causes a worst load, as ``--fail`` takes it."""
    return worst.failure or "nothing down"


def show_worst_loads(instance: Instance, study: Failures) -> Iterator[RenderableType]:
    """Yield the links that get fullest."""
    loaded = [worst for worst in study.links if worst.load]
    if not loaded:
        return
    joint = "-" if instance.link_model == "undirected" else ">"
    rows = []
    for worst in loaded[:_ROWS]:
        cause = cause_of(worst) + ("" if worst.period is None else f", in {worst.period}")
        figures = amount(worst.load), amount(worst.capacity), percent(worst.utilization)
        rows.append((worst.link, f"{worst.source} {joint} {worst.target}", cause, *figures))
    header = ["Link", "Between", "Fullest with", with_unit("Load", instance), "Capacity", "Worst utilization"]
    yield line("")
    yield table(header, rows, numbers_from=3)
    yield from more_rows(len(study.links) - len(rows), _IN_THE_JSON)


def show_availabilities(study: Failures) -> Iterator[RenderableType]:
    """Yield the services that are down the longest."""
    if not study.services:
        return
    rows = [(one.service, _percents(one), _minutes(one)) for one in study.services[:_ROWS]]
    yield line("")
    yield table(["Service", "Availability (%)", "Minutes down a year"], rows, numbers_from=1)
    yield from more_rows(len(study.services) - _ROWS, _IN_THE_JSON)
    if any(one.at_least < one.at_most for one in study.services):
        has_pairs = study.untried_pairs or any(failure.kind == MULTIPLE for failure in study.failures)
        remedy = "" if has_pairs else " --double narrows it."
        yield line(f"An availability is a range where failures of links were not tried, or not decided.{remedy}")


def percent_range(one: Availability) -> tuple[Decimal, Decimal]:
    """Return the bounds of an availability in percent, rounded away from each other."""
    return _outward(100 * Decimal(str(one.at_least)), 100 * Decimal(str(one.at_most)), _PERCENT_STEP)


def minute_range(one: Availability) -> tuple[Decimal, Decimal]:
    """Return the bounds of a downtime in minutes, rounded away from each other."""
    return _outward(Decimal(str(one.least_downtime)), Decimal(str(one.most_downtime)), _MINUTE_STEP)


def _outward(low: Decimal, high: Decimal, step: Decimal) -> tuple[Decimal, Decimal]:
    """Return a range in whole steps. One that is a single figure stays one."""
    if low == high:
        return low.quantize(step), high.quantize(step)
    return low.quantize(step, ROUND_FLOOR), high.quantize(step, ROUND_CEILING)


def _percents(one: Availability) -> str:
    return " to ".join(dict.fromkeys(f"{bound:f}" for bound in percent_range(one)))


def _minutes(one: Availability) -> str:
    return " to ".join(dict.fromkeys(f"{bound:,f}" for bound in minute_range(one)))
