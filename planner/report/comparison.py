"""The table that `compare` prints."""

from collections.abc import Iterator

from rich.console import RenderableType

from planner.experiments.comparison import Comparison
from planner.report.terminal import line, table
from planner.report.text import brief, fine_percent

_HEADER = ["Instance", "Method", "Status", "Value", "Bound", "Gap", "Seconds", "Routes", "Backtracks"]


def show_comparison(comparison: Comparison) -> Iterator[RenderableType]:
    """A row for each result, without the columns that are empty throughout."""
    results = comparison.results
    rows = [
        [
            result.instance,
            result.method,
            result.status,
            *("" if number is None else brief(number) for number in (result.value, result.bound)),
            "" if result.gap is None else fine_percent(result.gap),
            "" if result.seconds is None else f"{result.seconds:.3f}",
            *("" if count is None else f"{count:,}" for count in (result.routes, result.backtracks)),
        ]
        for result in results
    ]
    used = [at for at in range(len(_HEADER)) if any(row[at] for row in rows)]
    yield table([_HEADER[at] for at in used], ([row[at] for at in used] for row in rows), numbers_from=3)
    if objective := next((result.objective for result in results if result.objective), None):
        yield line(f"Objective: {objective}{', whose value is the demands placed' * (objective == 'fit')}.")
    for result in results:
        if result.status == "refused":
            yield line(f"{result.method} refused {result.instance}: {result.note}")
