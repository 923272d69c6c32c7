"""Numbers as they are typed in tables: with decimal commas, and with digits in groups."""

import re
from collections.abc import Iterable

from planner.problem.errors import InputError, quoted
from planner.problem.quantities import split_unit

_GROUP_SEPARATORS = " \u00a0\u202f'\u2019"  # besides the point or the comma
_SHAPES = str.maketrans("23456789", "11111111")
_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # such as 1,234


def _numeral_pattern(mark: str, separator: str) -> re.Pattern[str]:
    """Return the pattern of numerals that have this decimal mark, and may have this separator between thousands."""
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{separator}{_GROUP_SEPARATORS}][0-9]{{3}})+"
    return re.compile(rf"[+-]?(?:{grouped}|[0-9]*)(?:[{mark}][0-9]*)?(?:[eE][+-]?[0-9]+)?")


_PATTERN_BY_MARK = {".": _numeral_pattern(".", ","), ",": _numeral_pattern(",", ".")}


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """Return the decimal mark of a file's numbers, which may have units after them.

    If they leave it open, it is "" where a point can be trusted, and None where neither mark can.
    """
    marks = set()
    # Only the pattern of a numeral matters, and a million cells have few patterns.
    for shape in set("\0".join(cells).translate(_SHAPES).split("\0")):
        numeral, _ = split_unit(shape)
        fitting = [mark for mark, pattern in _PATTERN_BY_MARK.items() if pattern.fullmatch(numeral)]
        if len(fitting) == 1:
            marks.add(fitting[0])
    if len(marks) == 1:
        return marks.pop()
    # Semicolons are what spreadsheets use where a point groups thousands.
    return None if marks or delimiter == ";" else ""


def standard_numeral(cell: str, mark: str | None, name: str) -> str:
    """Return `cell` with a decimal point and no grouping. `mark` is the file's, as `decimal_mark` gives it."""
    if cell.isdigit():
        return cell
    is_in_doubt = mark is None or (mark == "" and "," in cell)
    if is_in_doubt and _AMBIGUOUS.fullmatch(cell):
        whole = re.sub("[.,]", "", cell)
        raise InputError(
            f"{name} is {quoted(cell)}, which can be read in two ways. Write {whole}, or {cell}0 for a fraction."
        )
    for point in (mark or ".", ".", ","):
        if _PATTERN_BY_MARK[point].fullmatch(cell) and any(letter.isdigit() for letter in cell):
            return re.sub(rf"[^0-9eE+\-{point}]", "", cell).replace(",", ".")
    return cell
