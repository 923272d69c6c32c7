"""A square traffic matrix: a row for each source, and a column for each target."""

from itertools import islice

from planner.formats import columns
from planner.formats.draft import Draft
from planner.formats.numerals import decimal_mark, standard_numeral
from planner.formats.table import Table
from planner.problem.errors import InputError, quoted
from planner.problem.numbers import to_amount
from planner.problem.units import rate_exponent


def find(text: str, name: str) -> Table | None:
    """The table, if its first rows begin with names of its header. A near miss counts, and is then refused."""
    try:
        table = Table(text, name, lambda cells: len(cells) > 2 and all(cells[1:3]), "")
        firsts = {cells[0].casefold() for _, cells in islice(table, 3)}
    except InputError:
        return None
    return table if len(firsts & {cell.casefold() for cell in table.header[1:]}) >= 2 else None


def read(table: Table, draft: Draft) -> None:
    corner, *targets = table.header
    draft.sections.add("demands")
    draft.source.unit = columns.heading(corner).unit or (
        corner if corner and rate_exponent(corner) is not None else None
    )
    mark = decimal_mark({cell for _, cells in table for cell in cells[1:] if not cell.isdigit()}, table.delimiter)
    sizes = {}
    for line, (source, *cells) in table:
        if source not in targets or any(cells[len(targets) :]):
            draft.fault(line, f"row {quoted(source)} does not match the header's names. Make the matrix square.")
            continue
        for target, cell in zip(targets, cells, strict=False):
            with draft.at(line):
                if cell not in ("", "-") and (
                    size := to_amount(standard_numeral(cell, mark, "a cell"), f"the cell for {quoted(target)}")
                ):
                    sizes[source, target] = size
                    draft.add("demands", {"source": source, "target": target, "bandwidth": size}, line)
    if sizes and all(sizes.get((target, source)) == size for (source, target), size in sizes.items()):
        draft.note(
            table.header_line,
            "the matrix is symmetric, and each direction is a demand. For one a pair, clear one half.",
        )
