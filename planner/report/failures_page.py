"""What a study of failures adds to the HTML page of its plan."""

from planner.problem.instance import Instance
from planner.report.failure_figures import cause_of, failure_name, minute_range, percent_range
from planner.report.failures import show_failures
from planner.report.page_tables import Page, page_table
from planner.report.plan_page import sentences
from planner.survivability.results import MULTIPLE, Failures

_RANKED_FAILURES = 25  # that the chart of lost bandwidth shows
_LOAD = 3  # the position of the load in an entry of a page's links
_FATES = {
    "Cut": "cut",
    "On backup": "protected",
    "Rerouted": "rerouted",
    "Stranded": "stranded",
    "Unrestored": "unrestored",
    "Undecided": "undecided",
    "Lost": "lost",
}


def with_failures(page: Page, instance: Instance, study: Failures) -> Page:
    """Return the page of a study's plan under the study's own verdict, with its tables and each link's worst load."""
    loads = {worst.link: worst.load for worst in study.links}
    links = [[*link[:_LOAD], loads.get(link[0], link[_LOAD]), *link[_LOAD + 1 :]] for link in page["links"]]
    tables = [_failures(study), _points_of_failure(study), _worst_loads(instance, study), _availabilities(study)]
    lines = [*sentences(show_failures(instance, study)), "The map shows each link at its own worst load."]
    page = page | {"status": study.status, "lines": lines, "links": links}
    titles = {table["title"] for table in tables}
    tables += [table for table in page["tables"] if table["title"] not in titles]
    page["tables"] = [table for table in tables if table["rows"]]
    page["ranking"] = [[failure_name(one), one.lost_bandwidth] for one in study.failures[:_RANKED_FAILURES]]
    return page


def _failures(study: Failures) -> Page:
    rows = []
    for failure in study.failures:
        counts = [len(getattr(failure, fate)) for fate in _FATES.values()]
        rows.append([failure_name(failure), *counts, failure.lost_bandwidth])
    return page_table("Failures", ["Failure", *_FATES, "Bandwidth lost"], rows)


def _points_of_failure(study: Failures) -> Page:
    singles = [failure for failure in study.failures if failure.kind != MULTIPLE]
    rows = [[failure_name(failure), demand] for failure in singles for demand in failure.exposed]
    return page_table("Single points of failure", ["Failure", "Demand that no capacity could save"], rows)


def _worst_loads(instance: Instance, study: Failures) -> Page:
    rows = []
    for worst in study.links:
        period = [worst.period] if instance.periods else []
        figures = [worst.load, worst.capacity, round(100 * worst.utilization, 1)]
        rows.append([worst.link, worst.source, worst.target, cause_of(worst), *period, *figures])
    when = ["Fullest with", "Period"] if instance.periods else ["Fullest with"]
    return page_table("Worst utilization", ["Link", "From", "To", *when, "Load", "Capacity", "Used (%)"], rows)


def _availabilities(study: Failures) -> Page:
    # As text, since the page shows only four decimals of a number.
    rows = [[one.service, *map(str, percent_range(one)), *minute_range(one)] for one in study.services]
    header = ["Service", "At least (%)", "At most (%)", "Minutes down a year, at least", "At most"]
    return page_table("Availability", header, rows)
