"""Delimited text as people and spreadsheets save it."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import dropwhile, islice

from planner.problem.errors import InputError, quoted

Row = tuple[int, list[str]]

_DELIMITERS = ",;\t|"
_MOST_TITLE_ROWS = 30
# A spreadsheet would run such a cell as a formula. It is written with an apostrophe before it.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMERAL = re.compile(r"[+-]?[0-9.]+")


class Table:
    """The header and the rows under it, without empty rows and without spaces around cells."""

    def __init__(self, text: str, name: str, is_header: Callable[[list[str]], bool], wanted: str) -> None:
        self._name, self._text = name, text
        for skip in range(_MOST_TITLE_ROWS):
            for self.delimiter in _DELIMITERS:
                rows = self._rows(text[:100_000], strict=False)
                top = list(islice(rows, skip + 1))
                if len(top) > skip and is_header(top[-1][1]):
                    self.header_line, self.header = top[-1]
                    self.titles = [row for row in top[:-1] if not row[1][0].lower().startswith("sep=")]
                    return
        first = quoted(text.strip().partition("\n")[0])
        raise InputError(f"{name}:1: found no header row; the file begins {first}. {wanted}")

    def __iter__(self) -> Iterator[Row]:
        return dropwhile(lambda row: row[0] <= self.header_line, self._rows(self._text, strict=True))

    def _rows(self, text: str, strict: bool) -> Iterator[Row]:
        csv.field_size_limit(max(csv.field_size_limit(), 2**24))
        # The csv module refuses a space after a closing quote.
        gap = " " if self.delimiter == "\t" else r" \t"
        if re.search(rf'"[{gap}]', text):
            edge = re.escape(self.delimiter)
            text = re.sub(rf'((?:^|{edge}) *"(?:[^"]|"")*+")[{gap}]+(?={edge}|$)', r"\1", text, flags=re.MULTILINE)
        reader = csv.reader(io.StringIO(text, ""), delimiter=self.delimiter, skipinitialspace=True, strict=strict)
        line, is_guarded = 1, "'" in text
        try:
            for row in reader:
                cells = list(map(str.strip, row))
                if any(cells):
                    yield line, [unguard(cell) for cell in cells] if is_guarded else cells
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(
                f"{self._name}:{line}: the row cannot be read ({error}). Close each quote, and double a quote "
                "inside a cell."
            ) from None


def encode(header: Sequence[str], rows: Iterable[Sequence[str]]) -> bytes:
    """CSV in UTF-8, in which no cell is a formula."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows([_guard(cell) for cell in row] for row in rows)
    return text.getvalue().encode()


def join_names(names: Iterable[str], separators: str) -> str:
    """Names in one cell, joined by the first of `separators`. A backslash protects any of them in a name."""
    special = re.compile(rf"[\\{separators}]")
    return separators[0].join(special.sub(r"\\\g<0>", name) for name in names)


def split_names(cell: str, separators: str) -> list[str]:
    """The names that `join_names` put in a cell."""
    names = re.findall(rf"(?:\\.|[^{separators}])+", cell, re.DOTALL)
    return [re.sub(r"\\(.)", r"\1", name.strip()) for name in names if name.strip()]


def _guard(cell: str) -> str:
    return "'" + cell if _FORMULA.match(cell) and not _NUMERAL.fullmatch(cell) else cell


def unguard(cell: str) -> str:
    """A cell without the apostrophe that kept it from being a formula."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
