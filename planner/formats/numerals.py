"""Numbers as they are typed in tables: with decimal commas, and with digits in groups."""

import re
from collections.abc import Iterable

from planner.problem.errors import InputError, quoted

_SPACES = " \u00a0\u202f'\u2019"
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_WRITTEN = {
    point: re.compile(
        rf"[+-]?(?:[1-9][0-9]{{0,2}}(?:[{group}{_SPACES}][0-9]{{3}})+|[0-9]*)(?:[{point}][0-9]*)?(?:[eE][+-]?[0-9]+)?"
    )
    for point, group in (".,", ",.")
}


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """The decimal mark of a file's numbers, or None if they leave it open."""
    marks = set()
    for cell in cells:
        if not cell.isdigit():
            fitting = [mark for mark, pattern in _WRITTEN.items() if pattern.fullmatch(cell)]
            if len(fitting) == 1:
                marks.add(fitting[0])
    if len(marks) == 1:
        return marks.pop()
    # Semicolons are what spreadsheets use where a point groups thousands.
    return None if marks or delimiter == ";" else ""


def standard_numeral(cell: str, mark: str | None, name: str) -> str:
    """`cell` with a decimal point and no grouping. A `mark` of "" trusts a point, but not a comma."""
    if cell.isdigit():
        return cell
    if not mark and _EITHER.fullmatch(cell) and (mark is None or "," in cell):
        whole = re.sub("[.,]", "", cell)
        raise InputError(
            f"{name} is {quoted(cell)}, which can be read in two ways. Write {whole}, or {cell}0 for a fraction."
        )
    for point in (mark or ".", ".", ","):
        if _WRITTEN[point].fullmatch(cell) and any(letter.isdigit() for letter in cell):
            return re.sub(rf"[^0-9eE+\-{point}]", "", cell).replace(",", ".")
    return cell
