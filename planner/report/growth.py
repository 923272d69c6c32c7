"""The years of an expansion, and the years in which cuts fill."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rich.console import RenderableType

from planner.problem.instance import Instance
from planner.problem.numbers import Number, ratio
from planner.problem.plan import Fill, Plan
from planner.report.conditions import exact_percent
from planner.report.scenarios import any_failure_of, failure_name
from planner.report.terminal import line, table
from planner.report.text import brief, percent, some

_MOST_IN_A_CELL = 2
_LIMITS_OF_FILLS = (
    "Demands may stop fitting before a cut is full, since each takes one route. "
    "Those that a failure leaves with no route at all do not count in it."
)


class FillingCut(NamedTuple):
    """A cut with nothing down, and in its worst failure if it has one."""

    whole: Fill
    in_a_failure: Fill | None


def describe_growth(plan: Plan) -> Iterator[str]:
    """Yield by how much and for how long the traffic grows, if it does."""
    if plan.growth is not None:
        until = "" if plan.additions is None else f" up to year {plan.last_year}"
        yield f"Traffic grows by {exact_percent(plan.growth)} a year{until}. Year 0 is today."


def factor_of(plan: Plan, year: int) -> Number:
    """Return by how much today's traffic has been multiplied in a year, to some 28 digits."""
    factor: Number = (1 + (plan.growth or 0)) ** year
    return factor


def show_years(plan: Plan) -> Iterator[RenderableType]:
    """Yield a row for each year that is met."""
    if not plan.years:
        return
    rows = []
    for year in plan.years:
        costs = brief(year.cost), brief(year.total), brief(year.bound, up=False)
        traffic = f"× {brief(factor_of(plan, year.year))}"
        rows.append((str(year.year), traffic, f"{len(year.additions):,}", *costs, f"{len(year.moved):,}"))
    yield line("")
    yield table(["Year", "Traffic", "Links", "Cost", total_heading(plan), "Bound", "Moved"], rows, numbers_from=2)


def total_heading(plan: Plan) -> str:
    """Return the heading of the years' totals, which says whether routing costs anything."""
    is_routing_free = not plan.years or plan.years[-1].total == sum(year.cost for year in plan.years)
    return "So far" if is_routing_free else "So far, with routing"


def filling_cuts(plan: Plan) -> list[FillingCut]:
    """Return the plan's fills by cut."""
    cuts: list[FillingCut] = []
    for fill in plan.fills:
        is_awaited = bool(cuts) and cuts[-1].in_a_failure is None and cuts[-1].whole.nodes == fill.nodes
        if is_awaited and fill.failure is not None:
            cuts[-1] = FillingCut(cuts[-1].whole, fill)
        else:
            cuts.append(FillingCut(fill, None))
    return cuts


def fills_table(instance: Instance, plan: Plan, most_names: int) -> tuple[list[str], list[list[str]]]:
    """Return the header and the rows of the table of fills, with so many nodes and links in a cell."""
    region = "Around" if instance.link_model == "undirected" else "Out of"
    header = [
        region,
        "Links",
        "Used",
        "Fills",
        "Worst failure",
        "Used then",
        "Fills then",
    ]
    rows = []
    for whole, failed in filling_cuts(plan):
        row = [some(whole.nodes, most_names), some(whole.links, most_names)]
        row += [_used(whole), _when(plan, whole)]
        row += ["", "", ""] if failed is None else [failure_name(failed.failure), _used(failed), _when(plan, failed)]
        rows.append(row)
    return header, rows


def show_fills(instance: Instance, plan: Plan) -> Iterator[RenderableType]:
    """Yield when the first cut fills, with and without a failure, and then a row for each cut."""
    if not plan.fills:
        return
    whole = _first(plan, [fill for fill in plan.fills if fill.failure is None])
    yield line("")
    yield line(f"With nothing down, {whole}.", "bold")
    if any(fill.failure for fill in plan.fills):
        yield line(f"If {any_failure_of(plan.survive or ['link'])} fails, {_first(plan, plan.fills)}.", "bold")
    yield table(*fills_table(instance, plan, _MOST_IN_A_CELL), numbers_from=2)
    yield line(_LIMITS_OF_FILLS)


def _first(plan: Plan, fills: Sequence[Fill]) -> str:
    year = min((fill.year for fill in fills if fill.year is not None), default=None)
    if year is None:
        return f"no cut that was found fills by year {plan.last_year}"
    return "a cut is short today" if year == 0 else f"the first cut fills in year {year}"


def _used(fill: Fill) -> str:
    share = percent(ratio(fill.demand, fill.capacity)) if fill.capacity or not fill.demand else "no capacity"
    return share if fill.period is None else f"{share} in {fill.period}"


def _when(plan: Plan, fill: Fill) -> str:
    if fill.year is None:
        return f"after year {plan.last_year}"
    return "today" if fill.year == 0 else f"year {fill.year}"
