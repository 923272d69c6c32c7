"""The cells of a sheet's numeric columns, written so that the reader of tables takes each for what is seen."""

import re
from collections.abc import Iterator, Mapping
from datetime import time, timedelta
from decimal import Decimal

from planner.formats.excel.number_formats import Shown, numeral
from planner.formats.excel.sheet import Cells, is_number
from planner.problem.errors import quoted
from planner.problem.quantities import MEASURE_FIELDS, RATE_FIELDS
from planner.problem.vocabulary import Meaning

_WITH_UNITS = (*RATE_FIELDS, *MEASURE_FIELDS, "duration")
# The letters that say no more than a format's scaling commas do, as in 2.5k, by the power of ten that they undo.
_MAGNITUDES = {-3: ("k", "K"), -6: ("M",), -9: ("G", "B", "bn")}
_SLOTS = ("slot", "slots")
_OTHER_MARK = re.compile(r"[0-9],[0-9]|[0-9]\.[0-9]{3}\.[0-9]")  # in a text: a comma, or points between thousands


def has_one_format_unit(rows: list[Cells], columns: Mapping[int, Meaning]) -> bool:
    """Return whether every rate has its unit from a number format, and all have the same."""
    positions = [position for position, column in columns.items() if column.field in RATE_FIELDS]
    units = set()
    for cell in (cells[position] for position in positions for cells in rows):
        if isinstance(cell, Shown):
            units.add(_words(cell))
        elif cell:
            return False
    return len(units) == 1


def settle_numbers(rows: list[Cells], columns: Mapping[int, Meaning]) -> Iterator[str]:
    """Rewrite the cells of these columns in place, and yield a note for each column in which something is assumed."""
    kinds = {position: {type(cells[position]) for cells in rows} for position in columns}
    texts = (cells[position] for position in columns if str in kinds[position] for cells in rows)
    has_other_mark = any(type(text) is str and text and _OTHER_MARK.search(text) for text in texts)
    for position, column in columns.items():
        if Shown in kinds[position]:
            yield from _settle_formatted(rows, position, column, has_other_mark)
        if column.field == "duration" and kinds[position] & {time, timedelta}:
            for cells in rows:
                cells[position] = _duration(cells[position])
        if has_other_mark:
            for cells in rows:
                if is_number(cell := cells[position]):
                    cells[position] = _without_mark(numeral(cell))


def _without_mark(digits: str) -> str:
    """Return a numeral that neither depends on the decimal mark of the texts beside it, nor is taken to tell it.

    >>> _without_mark("1.125"), _without_mark("40")
    ('1125e-3', '40')
    """
    whole, _, fraction = digits.partition(".")
    return f"{int(whole + fraction)}e-{len(fraction)}" if fraction else digits


def _settle_formatted(rows: list[Cells], position: int, column: Meaning, has_other_mark: bool) -> Iterator[str]:
    """Keep a format's words where they can be a unit, and elsewhere only its number."""
    formatted = [(cells, cell) for cells in rows if isinstance(cell := cells[position], Shown)]
    all_words = {_words(shown) for _, shown in formatted}
    # Under a heading with no unit, 10M is a bit rate, as it is in a text. But 2.5k alone is only short for 2500.
    letter_is_unit = column.field in RATE_FIELDS and not column.unit and not all_words <= {"", *_MAGNITUDES[-3]}
    dropped = set()
    scaled = None
    for cells, shown in formatted:
        words = _words(shown)
        is_magnitude = words in _MAGNITUDES.get(shown.exponent, ()) and not letter_is_unit
        unit = ""
        if not shown.digits or is_magnitude:
            digits = numeral(shown.typed)
        elif column.field in _WITH_UNITS and _may_be_unit(words):
            digits, unit = numeral(shown.typed, shown.exponent), f" {words}"
        elif shown.exponent < 0 and not words:
            digits = numeral(shown.typed, shown.exponent)
            scaled = scaled or shown
        else:
            digits = numeral(shown.typed)
            dropped.add(words)
        cells[position] = (_without_mark(digits) if has_other_mark else digits) + unit

    name = f"column {quoted(column.heading)}"
    if scaled is not None:
        yield f"{name} is read as its number format shows it: {scaled} where a cell holds {numeral(scaled.typed)}."
    dropped -= {"", "%", *_SLOTS}
    if len(dropped) > 1 or any(map(_may_be_unit, dropped)):
        shown_words = " and ".join(map(quoted, sorted(dropped)))
        yield f"in {name}, the number format's {shown_words} is not used, and the numbers are read as they are typed."


def _words(shown: Shown) -> str:
    return shown.after.strip() or shown.before.strip()


def _may_be_unit(words: str) -> bool:
    return words not in _SLOTS and (words == "%" or any(map(str.isalpha, words)))


def _duration(cell: object) -> object:
    """Return a time such as 2:30 as the length of time that it stands for."""
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second, microseconds=cell.microsecond)
    if not isinstance(cell, timedelta):
        return cell
    return f"{Decimal(round(cell / timedelta(milliseconds=1))) / 1000:f}s"
