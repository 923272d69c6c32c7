"""The HTML report, of a plan, a study of failures, a comparison or a simulation.

All that users wrote reaches the page as JSON, and its script puts it in as text.
"""

import json
from collections import defaultdict
from collections.abc import Sequence
from importlib import resources
from pathlib import Path

import jinja2
from msgspec.structs import replace

from planner.checking.checker import check, optics_of
from planner.experiments.comparison import Comparison
from planner.formats.files import PathLike, write_files
from planner.problem.errors import InputError
from planner.problem.instance import Instance
from planner.problem.plan import Plan, Stats
from planner.report.curves import Row, measures_of
from planner.report.failures_page import with_failures
from planner.report.igp_page import igp_page
from planner.report.page_tables import Page, page_table
from planner.report.plan_page import plan_page
from planner.survivability.failures import Failures

_RESULT_FIELDS = ("instance", "method", "status", "value", "bound", "seconds", "routes", "backtracks")
_POINT_FIELDS = ("load", "blocking", "blocking_low", "blocking_high")


def write_report(instance: Instance, result: Plan | Failures, path: PathLike) -> None:
    """Write one HTML file that shows a result, with a map and tables. It needs no other file and no network.

    Args:
        instance: The instance that the result is for.
        result: A plan of any command, or what `failures` has returned.
        path: The file to write. A failure leaves an old one as it was.

    Raises:
        InputError: If `check` finds the plan false, or the file cannot be written.

    >>> from tempfile import TemporaryDirectory
    >>> from planner import read, solve
    >>> instance = read("example:triangle")
    >>> with TemporaryDirectory() as folder:
    ...     write_report(instance, solve(instance), f"{folder}/plan.html")
    ...     Path(folder, "plan.html").read_text("utf-8").splitlines()[0]
    '<!doctype html>'
    """
    if isinstance(result, Failures):
        _write(with_failures(_checked_plan_page(instance, result.plan), instance, result), path)
    else:
        _write(_checked_plan_page(instance, result), path)


def write_comparison(comparison: Comparison, path: PathLike) -> None:
    """Write a page with the results, and a curve for each method of how many instances it has decided by each time."""
    results = comparison.results
    times: dict[str, list[float]] = {result.method: [] for result in results}
    for result in results:
        if result.decided_seconds is not None:
            times[result.method].append(result.decided_seconds)
    best = min(times, key=lambda method: (-len(times[method]), sum(times[method])), default="")
    instances = {result.instance for result in results}
    verdict = f"{best} decides the most instances soonest: {len(times.get(best, [])):,} of {len(instances):,}."
    header = [field.capitalize() for field in _RESULT_FIELDS]
    rows = [[getattr(result, field) for field in _RESULT_FIELDS] for result in results]
    page = {
        "title": "Comparison",
        "status": "infeasible" if comparison.contradictions else "feasible",  # It sets the heading's colour.
        "lines": [*comparison.contradictions, verdict],
        "curves": [[method, sorted(seconds)] for method, seconds in times.items()],
        "tables": [page_table("Results", header, rows)],
    }
    _write(page, path)


def write_simulation(study: str, rows: Sequence[Row], path: PathLike) -> None:
    """Write a page with the results, and a curve for each policy of its blocking against the load."""
    heaviest = max(row["load"] for row in rows)
    under_heaviest = [row for row in rows if row["load"] == heaviest]
    best = min(under_heaviest, key=lambda row: row["blocking"])
    verdict = f"At {heaviest:g} Erlangs, {best['policy']} blocks the least: {best['blocking']:.1%}."
    points: dict[str, list[list[float]]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: row["load"]):
        points[row["policy"]].append([row[field] for field in _POINT_FIELDS])
    _, *other_measures = measures_of(rows)  # The first is the blocking.
    header = ["policy", *_POINT_FIELDS, *other_measures]
    cells = [[row.get(field) for field in header] for row in rows]
    page = {
        "title": f"The {study} study",
        "status": "feasible",
        "lines": [verdict, "The bars are 95% confidence intervals. Where they overlap, a difference may be chance."],
        "tables": [page_table("Results", header, cells)],
        "blocking": list(points.items()),
    }
    _write(page, path)


def _checked_plan_page(instance: Instance, plan: Plan) -> Page:
    """Return the page of a plan, or refuse a plan that is false."""
    verdict = check(instance, plan)
    if not verdict:
        raise InputError(f"the plan is not true of this instance. {verdict.errors[0]}")
    if plan.follows_igp:
        return igp_page(instance, plan)
    # A plan that was read from a table may lack its optics and its statistics.
    stats = plan.stats if plan.stats.seconds else Stats(seconds=0)
    return plan_page(instance, replace(plan, optics=optics_of(plan), stats=stats))


def _write(page: Page, path: PathLike) -> None:
    data = json.dumps(page, default=float, separators=(",", ":"))
    data = data.replace("<", "\\u003c")  # so that no name can close the script element that holds it
    template = jinja2.Environment(autoescape=True).from_string(_resource("page.html"))
    html = template.render(page=page, data=data, style=_resource("page.css"), script=_resource("page.js"))
    write_files({Path(path): html.encode(errors="replace")})


def _resource(name: str) -> str:
    return resources.files("planner.report").joinpath(name).read_text("utf-8")
