"""Where a sheet's header is, and what its columns are. With merged cells, a header may take two rows."""

from collections.abc import Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

from planner.formats.excel.sheet import Sheet, as_csv, cell_text, on_one_line
from planner.formats.excel.sheet_looks import Merge
from planner.formats.tables import columns, matrix, period_columns
from planner.formats.tables.table import MOST_TITLE_ROWS, Table
from planner.problem.errors import InputError
from planner.problem.field_names import NAMES
from planner.problem.headings import HeadingOptions, heading
from planner.problem.period_headings import names_a_time, period_heading
from planner.problem.units import measure_factor, rate_exponent
from planner.problem.vocabulary import Meaning, meanings

_TOP_ROWS = MOST_TITLE_ROWS + 5  # that are not empty; a matrix is known by the rows under its header


class Header(NamedTuple):
    """The position of a table's header, and the meaning of each of the sheet's columns."""

    row: int
    columns: list[Meaning]
    is_matrix: bool = False


def find_header(sheet: Sheet, name: str, options: HeadingOptions) -> Header | None:
    """Return the header that the reader of tables will find, or None if the sheet holds no table."""
    filled = (row for row, cells in enumerate(sheet.rows) if any(cell != "" for cell in cells))
    top_rows = list(islice(filled, _TOP_ROWS))
    text = as_csv(on_one_line(sheet.rows[row]) for row in top_rows)
    table = matrix.find(text, name)
    is_matrix = table is not None
    try:
        table = table or Table(text, name, partial(columns.is_header, options=options), "")
    except InputError:
        return None
    row = top_rows[table.header_line - 1]
    headings = [cell.strip() for cell in on_one_line(sheet.rows[row])]
    if table.delimiter != ",":  # Lines of CSV were pasted into the first column.
        return Header(row, [Meaning("")] * sheet.width)
    if is_matrix:
        corner, *targets = headings
        sizes = [Meaning(target, "bandwidth", heading(corner).unit) for target in targets]
        return Header(row, [Meaning(corner, "source"), *sizes], is_matrix=True)
    section, lean = columns.section_of(headings, name, options)
    found = meanings(headings, section, options.on_trial())
    if lean is not None:  # The other inputs will decide between links and demands.
        others = meanings(headings, "links" if section == "demands" else "demands", options.on_trial())
        found = [one if one.field else other for one, other in zip(found, others, strict=True)]
    return Header(
        row, period_columns.settled(found, lambda at: [cell_text(cells[at]) for cells in sheet.rows[row + 1 :]])
    )


def join_header_rows(sheet: Sheet, top: int, merges: Sequence[Merge]) -> bool:
    """If the header in row `top` goes on in the next row, join the two in the first. Return whether it does."""
    merges = [merge for merge in merges if top in merge.rows]
    if not merges or top + 1 == len(sheet.rows):
        return False
    groups = [cell_text(cell).strip() for cell in sheet.rows[top]]
    below = sheet.rows[top + 1]
    reaches_down = any(top + 1 in merge.rows for merge in merges)
    spanned = {column for rows, merged in merges if len(merged) > 1 and top + 1 not in rows for column in merged}
    # Under a heading that spans columns, the periods may be typed as times, dates or years.
    if any(type(cell) is not str and not (reaches_down and column in spanned) for column, cell in enumerate(below)):
        return False
    parts = [cell_text(cell).strip() for cell in below]
    later_columns = set()  # those that stand under a heading which begins further left
    for rows, merged in merges:
        for column in merged:
            if top + 1 in rows:
                parts[column] = ""
            elif column > merged.start and parts[column]:
                groups[column] = groups[merged.start]
                later_columns.add(column)
    # With no cell merged downward, a row of headings shows by having no digits, as a row of links or orders has.
    if not reaches_down and (not later_columns or any(letter.isdigit() for letter in "".join(parts))):
        return False
    sheet.rows[top] = [
        _joined(group, part, is_first=column not in later_columns, is_unique=parts.count(part) == 1)
        for column, (group, part) in enumerate(zip(groups, parts, strict=True))
    ]
    sheet.rows[top + 1] = [""] * len(below)
    return True


def name_merged_columns(sheet: Sheet, top: int, merges: Sequence[Merge]) -> bool:
    """Name the later columns under a merged heading, as in "Remarks 2". Return whether any of them holds something."""
    header, below = sheet.rows[top], sheet.rows[top + 1 :]
    names = {
        column: f"{cell_text(header[merged.start])} {count}"
        for rows, merged in merges
        if top in rows
        for count, column in enumerate(merged[1:], 2)
        if any(cells[column] != "" for cells in below)
    }
    for column, name in names.items():
        header[column] = name
    return bool(names)


def _joined(group: str, part: str, is_first: bool, is_unique: bool) -> str:
    """Return one heading for a part of a group: of the ways to put it, the first that names a field."""
    if not group or not part:
        return group or part
    unit = part.strip("()[] ")
    if rate_exponent(unit) is not None or measure_factor("delay", unit) or measure_factor("length", unit):
        return f"{group} ({unit})"
    group_unit = heading(group).unit
    suffix = f" ({group_unit})" if group_unit and not heading(part).unit else ""
    both = f"{group.partition('(')[0].strip()} {part}{suffix}" if "(" in group else f"{group} {part}"
    named = period_heading(both)
    if names_a_time(part) and not named.is_bare and not _names_a_field(part):
        return both
    candidates = [both, part + suffix if is_unique else "", group if is_first else ""]
    return next(filter(_names_a_field, candidates), both)


def _names_a_field(text: str) -> bool:
    return any(heading(text).key in names for names in NAMES.values())
