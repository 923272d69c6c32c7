"""A table of the user's columns and a plan's. Where two have one name, the plan's keeps it, since scripts use it."""

from collections.abc import Collection, Mapping, Sequence

from planner.formats.excel.workbook_writer import Grid
from planner.formats.plan_tables.own_cells import OwnColumn
from planner.formats.plan_tables.plan_columns import column_key
from planner.problem.headings import heading

Columns = Mapping[str, list[str]]  # the cells, by heading


def joined(own: Sequence[OwnColumn], identity: Columns, results: Columns, reserved: Collection[str] = ()) -> Grid:
    """Return the user's columns in their order, and then the plan's.

    Args:
        own: The user's columns.
        identity: The columns that say, under the planner's names, what a row is about; its id is the first. Each is
            left out if the user has the very same. They come last, or first if the user's columns do not say it.
        results: What the plan says of each row.
        reserved: More names that the user's columns may not have.
    """
    taken = {column_key(name) for name in (*identity, *results, *reserved)}
    columns: dict[str, list[str]] = {}
    for column, cells in own:
        name = column.heading
        is_twin = identity.get(column_key(name)) == cells and column_key(name) not in results
        if name in columns or (column_key(name) in taken and not is_twin):
            name = _free_name(name, column.unit, taken | {column_key(other.column.heading) for other in own})
            taken.add(column_key(name))
        columns[name] = cells

    missing = {name: cells for name, cells in identity.items() if name not in columns}
    has_fields = any(column.field for column, _ in own)
    lacks_only_id = list(missing) == list(identity)[:1] and not any(column.field == "id" for column, _ in own)
    parts = (columns, results, missing) if has_fields and not lacks_only_id else (missing, columns, results)
    table = {name: cells for part in parts for name, cells in part.items()}
    return Grid(list(table), list(zip(*table.values(), strict=True)), added=table.keys() - columns.keys())


def filled(columns: Columns) -> Columns:
    """Return the columns in which some cell is not empty."""
    return {name: cells for name, cells in columns.items() if any(cells)}


def _free_name(name: str, unit: str | None, taken: Collection[str]) -> str:
    """Return the user's heading with its unit, or with "input", after it."""
    renamed = f"{name} ({unit})" if unit and not heading(name).unit else f"{name} (input)"
    count = 1
    while column_key(renamed) in taken:
        count += 1
        renamed = f"{name} (input {count})"
    return renamed
