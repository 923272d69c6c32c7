"""A square traffic matrix: a row for each source, and a column for each target."""

from itertools import islice

from planner.formats import columns
from planner.formats.draft import Draft
from planner.formats.numerals import decimal_mark, standard_numeral
from planner.formats.table import Table
from planner.problem.errors import InputError, quoted
from planner.problem.numbers import Number, to_amount
from planner.problem.units import rate_exponent

# A table is a matrix if so many of its first rows begin with a name of its header.
_ROWS_TRIED = 3
_LEAST_MATCHES = 2
_NO_DEMAND = ("", "-")


def find(text: str, name: str) -> Table | None:
    """Return the table if it looks like a matrix, and else None. A near miss counts, and `read` then refuses it."""
    try:
        table = Table(text, name, _is_header, "")
        sources = {cells[0].casefold() for _, cells in islice(table, _ROWS_TRIED)}
    except InputError:
        return None
    targets = {cell.casefold() for cell in table.header[1:]}
    return table if len(sources & targets) >= _LEAST_MATCHES else None


def read(table: Table, draft: Draft) -> None:
    """Add a demand to the draft for each cell that is neither empty nor zero."""
    corner, *targets = table.header
    draft.sections.add("demands")
    draft.source.unit = _unit_in(corner)
    numerals = {cell for _, cells in table for cell in cells[1:] if not cell.isdigit()}
    mark = decimal_mark(numerals, table.delimiter)
    sizes = {}
    for line, (source, *cells) in table:
        if source not in targets or any(cells[len(targets) :]):
            draft.fault(line, f"row {quoted(source)} does not match the header's names. Make the matrix square.")
            continue
        for target, cell in zip(targets, cells, strict=False):
            if cell in _NO_DEMAND:
                continue
            with draft.on_line(line):
                size = to_amount(standard_numeral(cell, mark, "a cell"), f"the cell for {quoted(target)}")
                if size:
                    sizes[source, target] = size
                    draft.add("demands", {"source": source, "target": target, "bandwidth": size}, line)
    if sizes and _is_symmetric(sizes):
        message = "the matrix is symmetric, and each direction is a demand. For one a pair, clear one half."
        draft.note(table.header_line, message)


def _is_header(cells: list[str]) -> bool:
    """Return whether a row has a corner, and then at least two names."""
    return len(cells) > 2 and all(cells[1:3])


def _unit_in(corner: str) -> str | None:
    """Return the unit of a corner such as ``Traffic (Gbps)`` or ``Gbps``, or None."""
    if unit := columns.heading(corner).unit:
        return unit
    return None if rate_exponent(corner) is None else corner


def _is_symmetric(sizes: dict[tuple[str, str], Number]) -> bool:
    return all(sizes.get((target, source)) == size for (source, target), size in sizes.items())
