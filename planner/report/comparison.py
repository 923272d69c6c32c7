"""The table that `compare` prints."""

from collections.abc import Iterator
from itertools import compress

from rich.console import RenderableType

from planner.experiments.comparison import Comparison, Result
from planner.report.terminal import line, table
from planner.report.text import brief_or_blank, fine_percent

_HEADER = ["Instance", "Method", "Status", "Value", "Bound", "Gap", "Seconds", "Routes", "Backtracks"]
_VALUE_EXPLAINED = {"fit": ", whose value is the demands placed"}  # where the objective's name does not say it


def show_comparison(comparison: Comparison) -> Iterator[RenderableType]:
    """Yield a table of the results, without the columns that are empty throughout, and then the refusals."""
    results = comparison.results
    rows = [_row(result) for result in results]
    is_used = [any(cells) for cells in zip(*rows, strict=True)]
    header = list(compress(_HEADER, is_used))
    yield table(header, [list(compress(row, is_used)) for row in rows], numbers_from=_HEADER.index("Value"))
    objective = next((result.objective for result in results if result.objective), None)
    if objective:
        yield line(f"Objective: {objective}{_VALUE_EXPLAINED.get(objective, '')}.")
    for result in results:
        if result.status == "refused":
            yield line(f"{result.method} refused {result.instance}: {result.note}")


def _row(result: Result) -> list[str]:
    return [
        result.instance,
        result.method,
        result.status,
        brief_or_blank(result.value),
        brief_or_blank(result.bound),
        "" if result.gap is None else fine_percent(result.gap),
        "" if result.seconds is None else f"{result.seconds:.3f}",
        brief_or_blank(result.routes),
        brief_or_blank(result.backtracks),
    ]
