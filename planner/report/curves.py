"""A simulation's measures against load: as a table, and as plots."""

import io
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


def measures_of(rows: Sequence[Row]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row if f"{name}_low" in row))


def figure(value: float | None) -> str:
    return "" if value is None else f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"


def show_rows(rows: Sequence[Row]) -> Iterator[RenderableType]:
    others = measures_of(rows)[1:]
    cells = [
        (
            row["policy"],
            f"{row['load']:g}",
            figure(row["blocking"]),
            "" if row["blocking_high"] is None else f"{row['blocking_high'] - row['blocking']:.2g}",
            *(figure(row.get(name)) for name in others),
        )
        for row in rows
    ]
    # Three further measures fit beside these on a narrow terminal.
    yield table(("policy", "load", "blocking", "±", *others[:3]), [row[:7] for row in cells], numbers_from=1)
    if others[3:]:
        yield table(("policy", "load", *others[3:]), [row[:2] + row[7:] for row in cells], numbers_from=1)
    yield line("± is the 95% confidence interval. --json and --output give that of every measure.")


def figure_class() -> Any:
    try:
        return import_module("matplotlib.figure").Figure
    except ImportError:
        raise InputError("plots need Matplotlib. Install the planner with its extra: pip install '.[plots]'.") from None


def plot(rows: Sequence[Row], title: str, kind: str) -> bytes:
    """A panel for each measure, with a curve for each policy and its intervals."""
    names, policies = measures_of(rows), list(dict.fromkeys(row["policy"] for row in rows))
    across = min(3, len(names))
    down = -(-len(names) // across)
    page = figure_class()(figsize=(max(7, 4 * across), 3 * down + 1), layout="constrained")
    for at, name in enumerate(names, 1):
        axes = page.add_subplot(down, across, at, xlabel="load (Erlangs)", ylabel=name.replace("_ms", " (ms)"))
        for policy, colour, marker in zip(policies, _COLOURS, _MARKERS, strict=False):
            own = sorted((row for row in rows if row["policy"] == policy and name in row), key=lambda row: row["load"])
            errors = [
                [0 if row[end] is None else abs(row[end] - row[name]) for row in own]
                for end in (f"{name}_low", f"{name}_high")
            ]
            points = [row["load"] for row in own], [row[name] for row in own]
            axes.errorbar(*points, errors, color=colour, marker=marker, capsize=3, label=policy if at == 1 else None)
        axes.grid(alpha=0.3)
    page.suptitle(title)
    page.legend(loc="outside lower center", ncols=len(policies))
    page.savefig(file := io.BytesIO(), format=kind)
    return file.getvalue()
