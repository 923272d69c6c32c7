"""A simulation's measures against load: as a table, and as plots."""

import io
import math
from collections.abc import Iterator, Mapping, Sequence
from importlib import import_module
from typing import Any

from rich.console import RenderableType

from planner.problem.errors import InputError
from planner.report.terminal import line, table

Row = Mapping[str, Any]

PLOT_FORMATS = {".png": "png", ".svg": "svg", ".pdf": "pdf"}
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#000000")  # Okabe and Ito's, for the colour-blind
_MARKERS = "os^vDx"

_FIRST_TABLE_MEASURES = 3  # so many fit beside the blocking on a narrow terminal
_LEAST_WHOLE = 1000  # from here on, a figure is shown as a whole number
_MOST_COLUMNS = 3  # of panels

# Sizes in inches.
_PANEL_WIDTH = 4
_PANEL_HEIGHT = 3
_LEAST_WIDTH = 7
_LEGEND_HEIGHT = 1


def measures_of(rows: Sequence[Row]) -> list[str]:
    """Return the names of the measures, blocking first. A measure is a column that has an interval."""
    names = (name for row in rows for name in row if f"{name}_low" in row)
    return list(dict.fromkeys(names))


def figure(value: float | None) -> str:
    """Return a measured value in about three digits, or nothing for None."""
    if value is None:
        return ""
    if value >= _LEAST_WHOLE:
        return f"{value:,.0f}"
    return f"{value:.3g}"


def show_rows(rows: Sequence[Row]) -> Iterator[RenderableType]:
    """Yield a table of the blocking and the first other measures, and a second table if there are more."""
    others = measures_of(rows)[1:]
    first = others[:_FIRST_TABLE_MEASURES]
    rest = others[_FIRST_TABLE_MEASURES:]
    cells = [[*_policy_and_load(row), *_blocking(row), *_figures(row, first)] for row in rows]
    yield table(("policy", "load", "blocking", "±", *first), cells, numbers_from=1)
    if rest:
        cells = [[*_policy_and_load(row), *_figures(row, rest)] for row in rows]
        yield table(("policy", "load", *rest), cells, numbers_from=1)
    yield line("± is the 95% confidence interval. --json and --output give that of every measure.")


def figure_class() -> Any:
    """Return Matplotlib's `Figure`. Raises `InputError` if Matplotlib is not installed."""
    try:
        return import_module("matplotlib.figure").Figure
    except ImportError:
        raise InputError("plots need Matplotlib. Install the planner with its extra: pip install '.[plots]'.") from None


def plot(rows: Sequence[Row], title: str, kind: str) -> bytes:
    """Return an image in the format `kind`: a panel for each measure, with a curve and intervals for each policy."""
    measures = measures_of(rows)
    policies = list(dict.fromkeys(row["policy"] for row in rows))
    across = min(_MOST_COLUMNS, len(measures))
    down = math.ceil(len(measures) / across)
    size = max(_LEAST_WIDTH, _PANEL_WIDTH * across), _PANEL_HEIGHT * down + _LEGEND_HEIGHT
    page = figure_class()(figsize=size, layout="constrained")
    for panel, measure in enumerate(measures, 1):
        axes = page.add_subplot(down, across, panel, xlabel="load (Erlangs)", ylabel=measure.replace("_ms", " (ms)"))
        for policy, colour, marker in zip(policies, _COLOURS, _MARKERS, strict=False):
            points = [row for row in rows if row["policy"] == policy and measure in row]
            label = policy if panel == 1 else None  # The legend names each policy once.
            _draw_curve(axes, points, measure, color=colour, marker=marker, label=label)
        axes.grid(alpha=0.3)
    page.suptitle(title)
    page.legend(loc="outside lower center", ncols=len(policies))
    file = io.BytesIO()
    page.savefig(file, format=kind)
    return file.getvalue()


def _policy_and_load(row: Row) -> tuple[str, str]:
    return row["policy"], f"{row['load']:g}"


def _blocking(row: Row) -> tuple[str, str]:
    """Return the blocking, and half the width of its interval."""
    high = row["blocking_high"]
    half_width = "" if high is None else f"{high - row['blocking']:.2g}"
    return figure(row["blocking"]), half_width


def _figures(row: Row, measures: Sequence[str]) -> list[str]:
    return [figure(row.get(measure)) for measure in measures]


def _draw_curve(axes: Any, rows: Sequence[Row], measure: str, **style: object) -> None:
    """Draw one policy's measure against the load, with error bars."""

    def bar(row: Row, end: str) -> float:
        bound = row[f"{measure}_{end}"]
        return 0.0 if bound is None else float(abs(bound - row[measure]))

    rows = sorted(rows, key=lambda row: row["load"])
    loads = [row["load"] for row in rows]
    values = [row[measure] for row in rows]
    below = [bar(row, "low") for row in rows]
    above = [bar(row, "high") for row in rows]
    axes.errorbar(loads, values, [below, above], capsize=3, **style)
