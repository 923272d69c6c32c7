"""The columns of a table that give a bandwidth for each period, once their cells are known."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from planner.formats.plan_tables.plan_columns import OUTCOME_COLUMNS
from planner.problem.errors import quoted
from planner.problem.numbers import Number
from planner.problem.period_headings import names_a_time, period_heading, periods_among
from planner.problem.phrases import counted, listed
from planner.problem.quantities import means_nothing
from planner.problem.vocabulary import Meaning, as_period

CellsAt = Callable[[int], Sequence[str]]  # the cells of a column, by its position

_MOST_NAMED = 6  # periods or columns in a message
_has_digit = re.compile("[0-9]").search


def settled(columns: Sequence[Meaning], cells_at: CellsAt) -> list[Meaning]:
    """Return the columns, with those that only look like periods told from those that are.

    Beside a plain bandwidth they are periods if some row has only them. A column of words is none.
    """
    found = [at for at, column in enumerate(columns) if column.period is not None]
    columns = list(columns)
    for at in found:
        if _holds_words(columns[at], cells_at(at)):
            columns[at] = Meaning(columns[at].heading)
    unused = [at for at in found if columns[at].period is not None and columns[at].field is None]
    if unused and _need_periods(columns, [cells_at(at) for at in unused], cells_at):
        for at in unused:
            columns[at] = as_period(columns[at])
    return columns


def periods_of(columns: Sequence[Meaning]) -> tuple[str, ...]:
    """Return the names of the periods that the columns give."""
    return tuple(column.period for column in columns if column.field and column.period is not None)


def bandwidth_fields(by_period: Sequence[Sequence[Any]], plain: Sequence[Any] | None) -> dict[str, Sequence[Any]]:
    """Return each row's `bandwidths` and its peak. An empty cell is the row's `plain` bandwidth, or else 0.

    A row in which all are empty has only its plain bandwidth.
    """
    peaks: list[Number | None] = []
    bandwidths: list[tuple[Number, ...] | None] = []
    for rates, usual in zip(zip(*by_period, strict=True), plain or [None] * len(by_period[0]), strict=True):
        empty = rates.count(None)
        if empty == len(rates):
            peaks.append(usual)
            bandwidths.append(None)
            continue
        filled = tuple((usual or 0) if rate is None else rate for rate in rates) if empty else rates
        peaks.append(max(filled))
        bandwidths.append(filled)
    return {"bandwidth": peaks, "bandwidths": bandwidths}


def remarks(columns: Sequence[Meaning], cells_at: CellsAt) -> Iterator[str]:
    """Yield the notes on what a plain bandwidth, or an empty cell, means in a table that has periods."""
    by_period = [cells_at(at) for at, column in enumerate(columns) if column.field and column.period is not None]
    plain = _plain_bandwidth(columns)
    if not by_period:
        return
    if plain is not None and not _is_a_plans_peak(columns, plain):
        yield f"{quoted(columns[plain].heading)} counts only in the periods for which a row has no number."
    elif empty := sum(sum(map(means_nothing, cells)) for cells in by_period):
        yield f"an empty cell of a period is taken as 0 ({counted(empty, 'cell')} in all)."


def hint_beside_bandwidth(columns: Sequence[Meaning]) -> str:
    """Return the sentence that says how unused columns which look like periods would be read as such, or ""."""
    headings = [column.heading for column in columns if column.period is not None and column.field is None]
    if headings:
        return f" If {some_names(headings)} are periods, give --periods."
    for column in columns:
        if column.key == "period" and not column.use:
            return f" If {quoted(column.heading)} says in which period a row counts, give --periods."
    return ""


def hint_without_bandwidth(columns: Sequence[Meaning]) -> str:
    """Return the sentence that says how columns which could be periods would be read as such, or ""."""
    free = {at: column.heading for at, column in enumerate(columns) if not column.field and not column.use}
    headings = [free[at] for at in periods_among(free, any_names=True)]
    return f" If {some_names(headings)} are periods, give --periods." if headings else ""


def some_names(names: Sequence[str]) -> str:
    """Return names as a list in a sentence, or of many the first and the last."""
    if len(names) > _MOST_NAMED:
        return f"{quoted(names[0])} to {quoted(names[-1])}"
    return listed([quoted(name) for name in names])


def _holds_words(column: Meaning, cells: Sequence[str]) -> bool:
    """Return whether a column, which is a period only by its likeness to the others, has text and no number."""
    if column.is_given or names_a_time(period_heading(column.heading).period):
        return False
    return not any(map(_has_digit, cells)) and not all(map(means_nothing, cells))


def _need_periods(columns: Sequence[Meaning], by_period: Sequence[Sequence[str]], cells_at: CellsAt) -> bool:
    """Return whether the plain bandwidth does not say all: some row lacks it, or it is a peak that a plan has added."""
    plain = _plain_bandwidth(columns)
    if plain is None or columns[plain].is_given or any(column.field == "volume" for column in columns):
        return False
    if _is_a_plans_peak(columns, plain):
        return True
    lacking = [row for row, cell in enumerate(cells_at(plain)) if means_nothing(cell)]
    return any(_has_digit(cells[row]) for cells in by_period for row in lacking)


def _plain_bandwidth(columns: Sequence[Meaning]) -> int | None:
    return next((at for at, column in enumerate(columns) if column.field == "bandwidth" and not column.period), None)


def _is_a_plans_peak(columns: Sequence[Meaning], plain: int) -> bool:
    """Return whether a column is the `bandwidth` that a plan has put after a table in which the user had none."""
    before = {column.heading for column in columns[:plain]}
    has_rival = any(column.rival_of == "bandwidth" for column in columns)
    return columns[plain].heading == "bandwidth" and before.issuperset(OUTCOME_COLUMNS) and not has_rival
