"""Making and changing records by the million, with no check and no step in Python for each."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress, repeat
from operator import is_not, methodcaller

from msgspec.structs import force_setattr

from planner.problem.records import R, Record

RECORDS_AT_ONCE = 500  # so few that they stay in the processor's cache


def from_columns(blank: R, columns: Mapping[str, Sequence[object]], count: int) -> list[R]:
    """Return so many records like `blank`, with the values of `columns` in those fields. None leaves the default.

    Nothing is checked, which makes it quick: each value must be what its rule in `RULES` has returned.
    """
    records: list[R] = []
    for start in range(0, count, RECORDS_AT_ONCE):
        stop = min(count, start + RECORDS_AT_ONCE)
        block = list(map(methodcaller("__copy__"), repeat(blank, stop - start)))
        for field, all_values in columns.items():
            values = all_values[start:stop]
            is_given = list(map(is_not, values, repeat(None)))
            set_field(compress(block, is_given), field, compress(values, is_given))
        records += block
    return records


def set_field(records: Iterable[Record], field: str, values: Iterable[object]) -> None:
    """Give each record its value of a field, unchecked. It is only for records that nothing has looked at yet."""
    deque(map(force_setattr, records, repeat(field), values), maxlen=0)  # Runs through them with no step in Python.
