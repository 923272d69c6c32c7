"""What is seen of a sheet besides its values. Each kind of workbook has a module that finds it."""

from dataclasses import dataclass, field
from datetime import timedelta
from typing import NamedTuple

from planner.formats.excel.number_formats import NumberFormat
from planner.problem.errors import InputError

MOST_CELLS = 30_000_000
# The formats that Excel knows by number alone, as far as they change how a number reads.
BUILT_IN_FORMATS = {9: "0%", 10: "0.00%"}


class Flaw(NamedTuple):
    """A cell with no value: an error such as ``#REF!``, or a formula that was never calculated."""

    text: str

    @property
    def is_formula(self) -> bool:
        """Whether it is a formula, and not an error."""
        return self.text.startswith("=")

    def __str__(self) -> str:
        return self.text


class Merge(NamedTuple):
    """Cells that are shown as one, with the value of the first."""

    rows: range
    columns: range


@dataclass
class Looks:
    """Rows and columns count from 0. Each entry of the first three lists is a row, a column and what is there.

    `durations` has only those that the reader of values does not know for such.
    """

    formats: list[tuple[int, int, NumberFormat]] = field(default_factory=list)
    flaws: list[tuple[int, int, Flaw]] = field(default_factory=list)
    durations: list[tuple[int, int, timedelta]] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)


def hold_cell_limit(cells: int, name: str) -> None:
    """Refuse a sheet that is too large. The reader lays it out in full, from its first cell to its last."""
    if cells > MOST_CELLS:
        raise InputError(f"{name}: a sheet spans more than the limit of {MOST_CELLS:,} cells. Delete stray ones.")


def column_letters(column: int) -> str:
    """Return A for column 0, Z for 25, AA for 26, and so on."""
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)
