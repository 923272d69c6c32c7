"""The values in the cells of a table. Each distinct cell of a column is read once."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cache, partial
from itertools import compress, islice
from operator import itemgetter
from typing import NamedTuple

from planner.formats.draft import Draft
from planner.formats.json_text import Document
from planner.formats.tables.numerals import decimal_mark, standard_numeral
from planner.problem import quantities
from planner.problem.doubtful_fields import DOUBTFUL_RULES
from planner.problem.errors import MOST_FAULTS, InputError, quoted
from planner.problem.field_rules import LIST_FIELDS, NESTED_FIELDS
from planner.problem.instance import to_link_model
from planner.problem.numbers import Number, exactly, to_number
from planner.problem.quantities import MEASURE_FIELDS, RATE_FIELDS, YES_OR_NO_FIELDS
from planner.problem.records import RULES
from planner.problem.timeline import TIME_FIELDS, is_time
from planner.problem.units import conversion, measure_factor, own_unit
from planner.problem.vocabulary import Meaning, unit_option

_NAME_FIELDS = ("id", "source", "target", "node", "hub", "service")
_WORD_FIELDS = ("protection", "disjoint_by", "link_model", "model", *YES_OR_NO_FIELDS)
# An availability has its own rule, and must not bear on the table's decimal mark.
_NOT_NUMERIC = (None, "availability", *_NAME_FIELDS, *_WORD_FIELDS, *LIST_FIELDS, *NESTED_FIELDS)
# By a table's decimal mark: the numerals that leave no doubt, each with any unit.
_SIMPLE = {
    mark: re.compile(rf"([0-9]{{1,18}}(?:{point}[0-9]{{1,18}})?) ?([A-Za-z/]*)").fullmatch
    for mark, point in {".": r"\.", "": r"\.", ",": ",", None: "(?!)"}.items()
}


class Values(NamedTuple):
    """A column's values, with None for an empty cell. Or else no values, and what is wrong with the first bad cells."""

    values: Sequence[object]
    faults: dict[str, str]


def is_numeric(column: Meaning) -> bool:
    """Return whether a column gives a field that is a number."""
    return column.field not in _NOT_NUMERIC


def mark_of(columns: Sequence[Meaning], cells: Sequence[list[str]], delimiter: str) -> str | None:
    """Return the decimal mark of a table. Any cell of a numeric column may reveal it."""
    numerals: list[str] = []
    for column, own_cells in zip(columns, cells, strict=True):
        if column.field in TIME_FIELDS:
            numerals += [cell for cell in set(own_cells) if not is_time(cell)]
        elif is_numeric(column):
            text = "".join(own_cells)
            if "." in text or "," in text:
                numerals += own_cells
    return decimal_mark(numerals, delimiter)


def first_rate_unit(cells: Sequence[str]) -> str | None:
    """Return the first unit of bit rate that a cell has."""
    with_letters = compress(cells, map(str.isalpha, map(itemgetter(slice(-1, None)), cells)))
    units = (quantities.rate_unit(quantities.split_unit(cell)[1]) for cell in with_letters)
    return next(filter(None, units), None)


class CellReader:
    """Reads the cells of one table, whose decimal mark is `mark` and whose rates go into the unit of its file."""

    def __init__(self, draft: Draft, mark: str | None) -> None:
        self._source = draft.source
        self._timeline = draft.timeline
        self._mark = mark

    def read(self, column: Meaning, cells: list[str]) -> Values:
        """Return the values of a column, checked and normalized as a record has them."""
        if column.field in _NAME_FIELDS:
            return Values([cell or None for cell in cells] if "" in cells else cells, {})
        read_cell = cache(self._reader_of(column))
        with exactly(), suppress(InputError):
            return Values(list(map(read_cell, cells)), {})
        return Values((), dict(islice(_faults(read_cell, cells), MOST_FAULTS + 1)))

    def _reader_of(self, column: Meaning) -> Callable[[str], object]:
        field = str(column.field)
        if field in RATE_FIELDS or field in MEASURE_FIELDS:
            return self._quantity_reader(column)
        if field in LIST_FIELDS:
            return partial(_names, column)
        return partial(self._other, field)

    def _quantity_reader(self, column: Meaning) -> Callable[[str], object]:
        """Return the reader of a column of rates, delays or lengths. It takes a short cut for simple numerals."""
        simple = _SIMPLE[self._mark]
        factor_of = cache(partial(self._factor, column))
        read_any = self._rate if column.field in RATE_FIELDS else self._measure

        def read_cell(cell: str) -> object:
            match = simple(cell)
            if match is None or (factor := factor_of(match[2])) is None:
                return read_any(column, cell)
            number = Decimal(match[1].replace(",", ".")) * factor
            whole = int(number)
            return whole if whole == number else number.normalize()

        return read_cell

    def _factor(self, column: Meaning, letters: str) -> Decimal | None:
        """Return the factor for the cells that end in these letters. None if the long way must say what is wrong."""
        if column.field in MEASURE_FIELDS:
            return measure_factor(column.field, letters or column.unit or own_unit(column.field))
        unit = quantities.rate_unit(letters) if letters else column.unit
        if unit is not None:
            return conversion(unit, self._source.unit or unit)
        return None if letters or self._source.unit_is_inferred else Decimal(1)

    def _rate(self, column: Meaning, cell: str) -> Number | None:
        field = str(column.field)
        if not cell or (quantities.means_nothing(cell) and field != "capacity"):
            return None
        number, unit = quantities.to_rate(cell, field, self._standard)
        unit = unit or column.unit
        if unit is not None:
            return quantities.converted(number, unit, self._source.unit or unit, field)
        if self._source.unit_is_inferred and number:
            remedy = f"Add it, or give {unit_option(column, str(self._source.unit))} if that is the unit."
            raise InputError(f"{field} is {quoted(cell)}, with no unit, while other rows have one. {remedy}")
        return number

    def _measure(self, column: Meaning, cell: str) -> Number | None:
        if quantities.means_nothing(cell):
            return None
        return quantities.to_measure(cell, str(column.field), column.unit, self._standard)

    def _other(self, field: str, cell: str) -> object:
        if quantities.means_nothing(cell):
            return None
        if field == "protection":
            return quantities.to_protection(cell)
        if field in DOUBTFUL_RULES:
            return DOUBTFUL_RULES[field](cell)
        if field == "link_model":
            return to_link_model(cell)
        if field == "model":
            return quantities.to_vpn_model(cell)
        if field in TIME_FIELDS and is_time(cell):
            self._timeline.in_slots({field: cell}, past_is_gone=False)  # to refuse it here, with its column's remedy
            return cell  # Its slot may depend on the row's other times.
        if field in NESTED_FIELDS:
            value = _json_value(field, cell)
            return value if field == "reserved" else RULES[field](value, field)
        if field in YES_OR_NO_FIELDS and quantities.yes_or_no(cell) is not None:
            return quantities.yes_or_no(cell)
        return RULES[field](cell if field in _WORD_FIELDS else to_number(self._standard(cell, field), field), field)

    def _standard(self, numeral: str, name: str) -> str:
        return standard_numeral(numeral, self._mark, name)


def _faults(read_cell: Callable[[str], object], cells: list[str]) -> Iterator[tuple[str, str]]:
    """Yield each distinct cell that cannot be read, with the reason."""
    for cell in dict.fromkeys(cells):
        try:
            read_cell(cell)
        except InputError as error:
            yield cell, str(error)


def _names(column: Meaning, cell: str) -> object:
    """Return the list in a cell. Under the field's own name, as the planner writes it, even a dash is a name."""
    field = str(column.field)
    if column.heading != field and quantities.means_nothing(cell):
        return None
    return RULES[field](quantities.split_names(cell, quantities.LIST_SEPARATORS), field) or None


def _json_value(field: str, cell: str) -> object:
    try:
        return Document(f'{{"cell": {cell}}}', "").members["cell"]
    except InputError:
        raise InputError(f"{field} is {quoted(cell)}. Write it as a JSON list.") from None
