"""A square traffic matrix: a row for each source, and a column for each target."""

from collections.abc import Sequence
from functools import partial
from itertools import islice

from planner.formats.draft import IN_ORDER, Draft
from planner.formats.tables import bare_matrix
from planner.formats.tables.numerals import decimal_mark, standard_numeral
from planner.formats.tables.table import Row, Table
from planner.formats.tables.table_rows import is_total
from planner.formats.tables.table_values import first_rate_unit
from planner.problem.errors import InputError, quoted
from planner.problem.headings import folded, heading
from planner.problem.numbers import Number
from planner.problem.quantities import converted, to_rate
from planner.problem.spellings import normal_form
from planner.problem.units import rate_exponent

# A table is a matrix if so many of its first rows begin with a name of its header.
_ROWS_TRIED = 3
_LEAST_MATCHES = 2
_NO_DEMAND = ("", "-")
_LAST_TURN = IN_ORDER + 1


def find(text: str, name: str) -> Table | None:
    """Return the table if it looks like a matrix with labels, and else None. A near miss counts, to be refused."""
    try:
        table = Table(text, name, _is_header, "")
        sources = {folded(cells[0]) for _, cells in islice(table, _ROWS_TRIED)}
    except InputError:
        return None
    targets = {folded(cell) for cell in table.header[1:]}
    return table if len(sources & targets) >= _LEAST_MATCHES else None


def read_any(text: str, draft: Draft) -> bool:
    """If the text is a matrix, add a demand for each cell that is neither empty nor zero. Return whether it is one."""
    table = find(text, draft.source.name)
    square = bare_matrix.find(text)
    if table is None and square is None:
        return False
    draft.sections.add("demands")
    draft.source.has_demands = draft.source.is_square = True
    draft.source.taken_for = "a traffic matrix"
    if square is not None:
        draft.defer(_LAST_TURN, partial(_read_bare, square, table, draft))
    elif table is not None:
        draft.in_order(partial(_read_labelled, table, draft))
    return True


def _read_bare(square: bare_matrix.Square, table: Table | None, draft: Draft) -> None:
    """Read a square of numbers, once the nodes are known. If its size is not theirs, it may have numbered labels."""
    nodes = bare_matrix.node_order(draft)
    line = square.rows[0][0]
    if len(nodes) == len(square.rows):
        _add_demands(list(bare_matrix.labelled(square, nodes, draft)), nodes, square.delimiter, line, draft)
    elif table is not None:
        _read_labelled(table, draft)
    elif nodes:
        size = f"{len(square.rows):,} rows, but the network has {len(nodes):,} nodes"
        draft.fault(line, f"this matrix has no labels and {size}. Name the nodes in a first row and a first column.")


def _read_labelled(table: Table, draft: Draft) -> None:
    corner, *targets = table.header
    for line, cells in table.titles:
        draft.source.unit = draft.source.unit or _unit_in_title(cells[0])
        draft.note(line, f"{quoted(' '.join(cells).strip())} is above the header, and is taken as a title.")
    draft.source.unit = _unit_in(corner) or draft.source.unit
    rows = list(table)
    while not targets[-1]:
        targets.pop()
    if is_total(rows[-1][1][0]) and rows[-1][1][0] not in targets[:-1]:
        draft.note(rows.pop()[0], "this is a row of totals, and is left out.")
    if is_total(targets[-1]) and all(cells[0] != targets[-1] for _, cells in rows):
        draft.note(table.header_line, f"column {quoted(targets.pop())} holds totals, and is left out.")
        for _, cells in rows:
            del cells[len(targets) + 1 : len(targets) + 2]
    _add_demands(rows, targets, table.delimiter, table.header_line, draft)


def _add_demands(rows: Sequence[Row], targets: Sequence[str], delimiter: str, first_line: int, draft: Draft) -> None:
    texts = list(dict.fromkeys(cell for _, cells in rows for cell in cells[1:] if not cell.isdigit()))
    mark = decimal_mark(texts, delimiter)
    if draft.source.unit is None:
        draft.source.unit = first_rate_unit(texts)
        draft.source.unit_is_inferred = draft.source.unit is not None
    names = set(map(normal_form, targets))
    sizes = {}
    for line, (source, *cells) in rows:
        if normal_form(source) not in names or any(cells[len(targets) :]):
            draft.fault(line, f"row {quoted(source)} does not match the header's names. Make the matrix square.")
            continue
        for target, cell in zip(targets, cells, strict=False):
            if cell in _NO_DEMAND:
                continue
            with draft.on_line(line):
                size = _size(cell, f"the cell for {quoted(target)}", mark, draft)
                if size:
                    sizes[source, target] = size
                    draft.add("demands", {"source": source, "target": target, "bandwidth": size}, line)
    if sizes and _is_symmetric(sizes):
        message = "the matrix is symmetric, and each direction is a demand. For one a pair, clear one half."
        draft.note(first_line, message)


def _size(cell: str, name: str, mark: str | None, draft: Draft) -> Number:
    """Return a cell's rate in the unit of the file."""
    size, unit = to_rate(cell, name, lambda numeral, name: standard_numeral(numeral, mark, name))
    if unit is not None:
        return converted(size, unit, draft.source.unit or unit, name)
    if size and draft.source.unit_is_inferred:
        raise InputError(f"{name} is {quoted(cell)}, with no unit, while other cells have one. Add it.")
    return size


def _is_header(cells: list[str]) -> bool:
    """Return whether a row has a corner, and then at least two names."""
    return len(cells) > 2 and all(cells[1:3])


def _unit_in(corner: str) -> str | None:
    """Return the unit of a corner such as ``Traffic (Gbps)`` or ``Gbps``, or None."""
    if unit := heading(corner).unit:
        return unit
    return None if rate_exponent(corner) is None else corner


def _unit_in_title(title: str) -> str | None:
    unit = _unit_in(title)
    return unit if unit and rate_exponent(unit) is not None else None


def _is_symmetric(sizes: dict[tuple[str, str], Number]) -> bool:
    return all(sizes.get((target, source)) == size for (source, target), size in sizes.items())
