"""Delimited text as people and spreadsheets save it."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, dropwhile, islice

from planner.problem.errors import InputError, quoted
from planner.problem.quantities import split_names as split_names

Row = tuple[int, list[str]]  # a line, and its cells

_DELIMITERS = ",;\t|"
MOST_TITLE_ROWS = 30
_HEADER_WITHIN = 100_000  # characters
_BLOCK = 2**20  # characters that are split into lines at once
_LONGEST_CELL = 2**24  # characters
# A spreadsheet would run such a cell as a formula. It is written with an apostrophe before it.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMERAL = re.compile(r"[+-]?[0-9.]+")


class Table:
    """The header and the rows under it, without empty rows and without spaces around cells.

    The header is the first row that `is_header` accepts under some delimiter, and `titles` are the rows above it. If
    there is none, the error ends with the remedy `wanted`.
    """

    def __init__(self, text: str, name: str, is_header: Callable[[list[str]], bool], wanted: str) -> None:
        self._name = name
        self._text = text
        self.delimiter, top_rows = self._find_header(is_header, wanted)
        self.header_line, self.header = top_rows.pop()
        # Excel reads a line such as "sep=;" as naming the delimiter.
        self.titles = [(line, cells) for line, cells in top_rows if not cells[0].lower().startswith("sep=")]

    def __iter__(self) -> Iterator[Row]:
        """Iterate over the rows under the header. Each call parses the text again, so that no rows are held."""
        return self._tidied(self.raw_rows())

    def raw_rows(self) -> Iterator[Row]:
        """Return the rows under the header, with their cells as they are in the text."""
        rows = self._rows(self._text, self.delimiter, strict=True)
        return dropwhile(lambda row: row[0] <= self.header_line, rows)

    def _find_header(self, is_header: Callable[[list[str]], bool], wanted: str) -> tuple[str, list[Row]]:
        """Return the delimiter, and the rows up to and with the header."""
        opening = self._text[:_HEADER_WITHIN]
        for row_count in range(1, MOST_TITLE_ROWS + 1):
            for delimiter in _DELIMITERS:
                top_rows = list(islice(self._tidied(self._rows(opening, delimiter, strict=False)), row_count))
                if len(top_rows) < row_count:
                    continue
                _, cells = top_rows[-1]
                if is_header(cells):
                    return delimiter, top_rows
        first_line = quoted(self._text.strip().partition("\n")[0])
        raise InputError(f"{self._name}:1: found no header row; the file begins {first_line}. {wanted}")

    def _tidied(self, rows: Iterable[Row]) -> Iterator[Row]:
        may_be_guarded = "'" in self._text
        for line, row in rows:
            cells = list(map(str.strip, row))
            yield line, list(map(unguard, cells)) if may_be_guarded else cells

    def _rows(self, text: str, delimiter: str, strict: bool) -> Iterator[Row]:
        csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
        text = _without_spaces_after_quotes(text, delimiter)
        reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True, strict=strict)
        line = 1
        try:
            for row in reader:
                if row and (row[0].strip() or any(map(str.strip, row))):  # Most rows need only the first test.
                    yield line, row
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(
                f"{self._name}:{line}: the row cannot be read ({error}). Close each quote, and double a quote "
                "inside a cell."
            ) from None


def _lines(text: str) -> Iterator[str]:
    """Return the lines of a text. A StringIO takes four bytes a character, so it gets a block at a time."""

    def blocks() -> Iterator[io.StringIO]:
        start = 0
        while start < len(text):
            stop = text.find("\n", start + _BLOCK) + 1 or len(text)
            yield io.StringIO(text[start:stop], "")
            start = stop

    return chain.from_iterable(blocks())


def _without_spaces_after_quotes(text: str, delimiter: str) -> str:
    """Return the text without the spaces after each quoted cell, which the csv module refuses."""
    space = "[ ]" if delimiter == "\t" else r"[ \t]"
    if not re.search(f'"{space}', text):
        return text
    edge = re.escape(delimiter)
    quoted_cell = rf'(?:^|{edge}) *"(?:[^"]|"")*+"'
    return re.sub(rf"({quoted_cell}){space}+(?={edge}|$)", r"\1", text, flags=re.MULTILINE)


def encode(header: Sequence[str], rows: Iterable[Sequence[str]]) -> bytes:
    """Return CSV in UTF-8, in which no cell is a formula."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_guard, header))
    writer.writerows([_guard(cell) for cell in row] for row in rows)
    return text.getvalue().encode()


def join_names(names: Iterable[str], separators: str) -> str:
    """Return the names as one cell, joined by the first of `separators`. A backslash protects any in a name."""
    special = re.compile(rf"[\\{separators}]")
    return separators[0].join(special.sub(r"\\\g<0>", name) for name in names)


def _guard(cell: str) -> str:
    """Return the cell, with an apostrophe before it if a spreadsheet would run it as a formula."""
    return "'" + cell if _FORMULA.match(cell) and not _NUMERAL.fullmatch(cell) else cell


def unguard(cell: str) -> str:
    """Return the cell without the apostrophe that kept it from being a formula."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
