"""What `igp` prints, and `diagnose` and `expand` under IGP routing."""

import heapq
from collections.abc import Collection, Iterator, Sequence

from rich.console import RenderableType

from planner.problem.igp import LinkLoad
from planner.problem.instance import Instance
from planner.problem.phrases import counted
from planner.problem.plan import Plan
from planner.problem.scenarios import scenario_in_words
from planner.report.expansion import show_additions
from planner.report.igp_changes import changes_between_periods, describe_changes, new_metrics, segment_lists
from planner.report.igp_loads import IgpLoads
from planner.report.igp_verdict import advice_on, igp_verdict, peaks
from planner.report.listings import Cell, Listing
from planner.report.scenarios import any_failure_of, exposed_of, show_exposed, warn_of_exposure, worst_cases
from planner.report.summary import describe_instance, next_step
from planner.report.tables import between
from planner.report.terminal import line
from planner.report.text import brief

_ROWS = 5
_BUSIEST_BEFORE = 3  # links that are listed beside the busiest after a change
_CHANGES = 10
_MOST_COLUMNS = 5  # beyond which the busiest links' capacities give way, to fit a narrow terminal
_SHARES_OF_THE_BUSIEST = 5
_SHARES_OF_A_NAMED_LINK = 20


def show_igp(
    instance: Instance,
    plan: Plan,
    *,
    link_model_is_assumed: bool,
    check_command: str | None,
    links: Collection[str] = (),
) -> Iterator[RenderableType]:
    """Yield the verdict, the peaks, what changes, the busiest links, who loads those or `links`, and what is amiss."""
    loads = IgpLoads(instance, plan)
    forwarded = loads.instance
    exposed = exposed_of(forwarded, plan)
    yield igp_verdict(loads)
    yield from warn_of_exposure(exposed)
    yield from (line(text, "bold") for text in _cost(plan))
    yield from describe_instance(forwarded, link_model_is_assumed)
    yield from map(line, _scenarios(instance, plan))
    yield from map(line, describe_changes(forwarded, plan))
    yield from peaks(loads).on_terminal()
    if plan.additions:
        yield from show_additions(instance, plan.additions)
    yield from segment_lists(forwarded, plan).on_terminal(_CHANGES)
    yield from changes_between_periods(forwarded, plan).on_terminal(_ROWS)
    yield from new_metrics(forwarded, plan).on_terminal(_CHANGES)
    yield from (loads.bottlenecks() if plan.bottlenecks else _busiest(loads)).on_terminal()
    yield from _who_loads(loads, links)
    yield from without_a_path(plan).on_terminal(_ROWS)
    yield from broken_constraints(forwarded, plan).on_terminal(_ROWS)
    yield from show_exposed(forwarded, exposed)
    yield line("")
    yield next_step(advice_on(loads).words, check_command)


def without_a_path(plan: Plan) -> Listing:
    """Return the table of the demands that have no path in some period."""
    columns: dict[str, Sequence[Cell]] = {
        "Demand": [entry.demand for entry in plan.rejected],
        "Reason": [entry.reason for entry in plan.rejected],
    }
    return Listing("Unreachable", columns)


def broken_constraints(instance: Instance, plan: Plan) -> Listing:
    """Return the table of the demands of which some share takes a path that it may not."""
    cases = worst_cases(instance, plan.violations)
    columns: dict[str, Sequence[Cell]] = {
        "Demand": [violation.demand for violation in plan.violations],
        "Breaks": [violation.constraint for violation in plan.violations],
        **{heading.replace("Worst failure", "Failure"): cells for heading, cells in cases.items()},
    }
    return Listing("Broken constraints", columns)


def _cost(plan: Plan) -> Iterator[str]:
    objective = plan.objective
    if plan.additions is not None and objective is not None and objective.value is not None:
        quality = "optimal" if objective.optimal else "it may not be the least, since new links change the paths"
        yield f"Cost: {brief(objective.value)}; {quality}."


def _scenarios(instance: Instance, plan: Plan) -> Iterator[str]:
    scenarios = [counted(len(instance.periods), "period")] if len(instance.periods) > 1 else []
    if plan.survive:
        scenarios.append(f"the failure of {any_failure_of(plan.survive)}")
    if not plan.loads:
        yield "The plan states no loads, so none are shown. planner check tells its peak utilization."
    elif scenarios:
        yield f"Each link's load is its worst over {' and '.join(scenarios)}."
    if "srlg" in plan.survive and not any(link.srlgs for link in instance.links):
        yield "No link is in a risk group, so none can fail."


def _busiest(loads: IgpLoads) -> Listing:
    """Return the table of the links that are the busiest, and of those that were."""
    entries = [entry for entry in loads.busiest[:_ROWS] if entry.load]
    if loads.has_before:
        were_busiest = heapq.nlargest(_BUSIEST_BEFORE, loads.busiest, key=loads.worst_before)
        entries += [entry for entry in were_busiest if loads.worst_before(entry) and entry not in entries]
    listing = loads.links("Busiest links", entries, [loads.worst_before(entry) for entry in entries])
    if len(listing.columns) > _MOST_COLUMNS:
        del listing.columns["Capacity"]
    return listing


def _who_loads(loads: IgpLoads, links: Collection[str]) -> Iterator[RenderableType]:
    """Yield the demands on each direction of the `links` in its worst case, or else those on the busiest link."""
    for link in dict.fromkeys(links):
        entries = [entry for entry in loads.busiest if entry.link == link and entry.load]
        if not entries:
            yield line("")
            yield line(f"Nothing loads {link}.")
        for entry in entries:
            yield from _shares(loads, entry, _SHARES_OF_A_NAMED_LINK)
    if not links and not loads.plan.bottlenecks:
        for entry in loads.busiest[:1]:
            yield from _shares(loads, entry, _SHARES_OF_THE_BUSIEST)


def _shares(loads: IgpLoads, entry: LinkLoad, most: int) -> Iterator[RenderableType]:
    place = f"{entry.link} ({between(loads.instance, entry)})"
    heading = ", ".join(filter(None, [place, scenario_in_words(entry.failure, entry.period)]))
    yield from loads.shares("Demand", [entry]).on_terminal(most, caption=f"Who loads {heading}:")
