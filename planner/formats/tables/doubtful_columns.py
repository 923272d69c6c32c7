"""Which of a table's own columns give `shared`, `availability` or `down` too. See `problem.doubtful_fields`."""

from collections.abc import Mapping, Sequence
from typing import Any

from planner.formats.tables.grid import Grid
from planner.problem import quantities
from planner.problem.doubtful_fields import DOUBTFUL_RULES, doubtful_field
from planner.problem.errors import InputError, quoted
from planner.problem.headings import option
from planner.problem.phrases import counted
from planner.problem.vocabulary import Meaning, own_option


def settle(grid: Grid, columns: list[Meaning], section: str) -> None:
    """Give each such column its use, or under the field's own name its field, if its cells bear that out."""
    for at, column in enumerate(columns):
        field = None if column.field or column.use else doubtful_field(column.heading, section)
        if field is None or any(field in (other.field, other.use) for other in columns):
            continue
        if field == "down":
            columns[at] = column._replace(use=field)
        elif _bears_out(field, grid, columns, at):
            columns[at] = column._replace(field=field) if column.heading == field else column._replace(use=field)


def values_of(grid: Grid, columns: Sequence[Meaning], given: Mapping[str, Sequence[Any]]) -> dict[str, Sequence[Any]]:
    """Return the fields that the columns with such a use give, and the `shared` that the words for protection do."""
    values: dict[str, Sequence[Any]] = {}
    for column, cells in zip(columns, grid.columns, strict=True):
        if column.use in DOUBTFUL_RULES:
            values[str(column.use)] = list(map(_values_by_cell(str(column.use), cells).get, cells))
    protection = _cells_of_protection(grid, columns)
    sharing = {cell for cell in set(protection) if quantities.asks_for_sharing(cell)}
    if sharing:
        said = values.get("shared") or given.get("shared") or [None] * len(protection)
        values["shared"] = [cell in sharing or shared for cell, shared in zip(protection, said, strict=True)]
    return values


def sharing_remark(columns: Sequence[Meaning], values: Mapping[str, Sequence[Any]], section: str) -> str | None:
    """Return the note on a column that was taken for `shared`. None if there is none, or if that was surely meant."""
    column = next((column for column in columns if "shared" in (column.field, column.use)), None)
    shared = [row for row, is_shared in enumerate(values.get("shared", ())) if is_shared]
    if column is None or not shared:
        return None
    protection = values.get("protection")
    if unprotected := sum(not (protection and protection[row]) for row in shared):
        rows = counted(unprotected, "row")
        return f"{quoted(column.heading)} marks {rows} with no protection, where it counts only under --protect."
    if column.is_given or (column.heading == "shared" and any(other.heading in ("id", "vpn") for other in columns)):
        return None  # The planner writes its tables so.
    return (
        f"{quoted(column.heading)} lets the backups of {counted(len(shared), 'row')} share capacity. If the column is "
        f"only yours, give {own_option(column.heading, section)}."
    )


def protection_remark(grid: Grid, columns: Sequence[Meaning]) -> str | None:
    """Return the note on a word that asks for a shared backup and names no kind, or None."""
    words = filter(quantities.asks_for_sharing, dict.fromkeys(_cells_of_protection(grid, columns)))
    for word in filter(quantities.is_protected, words):
        return quantities.protection_note(next(own.heading for own in columns if own.field == "protection"), word)
    return None


def hints(unused: Sequence[Meaning], section: str) -> str:
    """Return a sentence for each unused column that an option would make such a field."""
    fields = ((column.heading, doubtful_field(column.heading, section)) for column in unused)
    return "".join(
        f" If {quoted(heading)} is meant as {field}, give {option('--column', field, heading)}."
        for heading, field in fields
        if field
    )


def _bears_out(field: str, grid: Grid, columns: Sequence[Meaning], at: int) -> bool:
    cells = grid.columns[at]
    try:
        by_cell = _values_by_cell(field, cells)
    except InputError:
        return False
    if columns[at].heading == field:
        return True
    if field == "availability":
        return not set(by_cell) <= {"0", "1"}  # Those are more likely no and yes.
    # A plain "Shared" that marks rows with no backup is about something else, such as their ports.
    protection = _cells_of_protection(grid, columns) or [""] * len(cells)
    marked = {kind for kind, cell in zip(protection, cells, strict=True) if by_cell.get(cell)}
    has_backups = bool(marked) and all(quantities.is_protected(kind) is not False for kind in marked)
    return has_backups or columns[at].key != "shared"


def _values_by_cell(field: str, cells: Sequence[str]) -> dict[str, object]:
    return {cell: DOUBTFUL_RULES[field](cell) for cell in set(cells) if not quantities.means_nothing(cell)}


def _cells_of_protection(grid: Grid, columns: Sequence[Meaning]) -> Sequence[str]:
    return next((grid.columns[at] for at, column in enumerate(columns) if column.field == "protection"), ())
