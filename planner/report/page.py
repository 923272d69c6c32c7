"""The HTML report, of a plan, a study of failures, a comparison or a simulation.

All that users wrote reaches the page as JSON, and its script puts it in as text.
"""

import json
from collections import defaultdict
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
from msgspec.structs import replace

from planner.checking.checker import check, optics_of
from planner.experiments.comparison import Comparison
from planner.formats.files import PathLike, write_files
from planner.problem.errors import InputError
from planner.problem.instance import Instance
from planner.problem.plan import Plan, Stats
from planner.report.curves import Row, measures_of
from planner.report.failures import show_failures
from planner.report.plan_page import plan_page, sentences
from planner.survivability.failures import Failures


def write_report(instance: Instance, result: Plan | Failures, path: PathLike) -> None:
    """Write one HTML file that shows a plan, or the result of `failures`, and needs nothing else."""
    plan = result.plan if isinstance(result, Failures) else result
    if not (checked := check(instance, plan)):
        raise InputError(f"the plan is not true of this instance. {checked.errors[0]}")
    page = plan_page(
        instance, replace(plan, optics=optics_of(plan), stats=plan.stats if plan.stats.seconds else Stats(seconds=0))
    )
    if isinstance(result, Failures):
        rows = [
            [
                f"{one.kind} {one.element}",
                *map(len, (one.cut, one.protected, one.rerouted, one.undecided, one.lost)),
                one.lost_bandwidth,
            ]
            for one in result.failures
        ]
        header = ["Failure", "Cut", "On backup", "Rerouted", "Undecided", "Lost", "Bandwidth lost"]
        page |= {
            "status": result.status,
            "lines": sentences(show_failures(instance, result)),
            "ranking": [[row[0], row[-1]] for row in rows[:25]],
        }
        page["tables"].insert(0, {"title": "Failures", "header": header, "rows": rows})
    _write(page, path)


def write_comparison(comparison: Comparison, path: PathLike) -> None:
    """A page with the results, and for each method how many instances it has decided by each time."""
    times: dict[str, list[float]] = defaultdict(list)
    for one in comparison.results:
        times[one.method] += [one.decided_seconds] if one.decided_seconds is not None else []
    best, count = (
        min(times, key=lambda method: (-len(times[method]), sum(times[method])), default=""),
        len({one.instance for one in comparison.results}),
    )
    verdict = f"{best} decides the most instances soonest: {len(times[best]):,} of {count:,}."
    rows = [
        [one.instance, one.method, one.status, one.value, one.bound, one.seconds, one.routes, one.backtracks]
        for one in comparison.results
    ]
    table = {
        "title": "Results",
        "header": ["Instance", "Method", "Status", "Value", "Bound", "Seconds", "Routes", "Backtracks"],
        "rows": rows,
    }
    status, curves = (
        "infeasible" if comparison.contradictions else "feasible",
        [[method, sorted(own)] for method, own in times.items()],
    )
    _write(
        {
            "title": "Comparison",
            "status": status,
            "lines": [*comparison.contradictions, verdict],
            "curves": curves,
            "tables": [table],
        },
        path,
    )


def write_simulation(study: str, rows: Sequence[Row], path: PathLike) -> None:
    """A page with the results, and each policy's blocking against load."""
    heaviest = max(row["load"] for row in rows)
    best = min((row for row in rows if row["load"] == heaviest), key=lambda row: row["blocking"])
    verdict = f"At {heaviest:g} Erlangs, {best['policy']} blocks the least: {best['blocking']:.1%}."
    points: dict[str, list[list[float]]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: row["load"]):
        points[row["policy"]].append([row[name] for name in ("load", "blocking", "blocking_low", "blocking_high")])
    header = ["policy", "load", "blocking", "blocking_low", "blocking_high", *measures_of(rows)[1:]]
    table = {"title": "Results", "header": header, "rows": [[row.get(name) for name in header] for row in rows]}
    lines = [verdict, "The bars are 95% confidence intervals. Where they overlap, a difference may be chance."]
    page = {"title": f"The {study} study", "status": "feasible", "lines": lines, "tables": [table]}
    _write(page | {"blocking": list(points.items())}, path)


def _write(page: dict[str, Any], path: PathLike) -> None:
    files = {
        name: resources.files("planner.report").joinpath(f"page.{name}").read_text("utf-8")
        for name in ("html", "css", "js")
    }
    data = json.dumps(page, default=float, separators=(",", ":")).replace("<", "\\u003c")
    html = (
        jinja2.Environment(autoescape=True)
        .from_string(files["html"])
        .render(page=page, data=data, style=files["css"], script=files["js"])
    )
    write_files({Path(path): html.encode(errors="replace")})
