"""Tables of results, as CSV or JSON."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import astuple

from planner.formats import json_text, table
from planner.problem.numbers import plain


def results_json(results: Sequence[Struct], others: Mapping[str, object]) -> bytes:
    """``{"results": [...]}``, and the `others`."""
    return json_text.encode({"results": results, **others})


def results_csv(results: Sequence[Struct], _: Mapping[str, object]) -> bytes:
    """A row for each result."""
    header = results[0].__struct_fields__ if results else ()
    return table.encode(header, ([_cell(value) for value in astuple(result)] for result in results))


RESULT_WRITERS: dict[str, Callable[[Sequence[Struct], Mapping[str, object]], bytes]] = {
    ".json": results_json,
    ".csv": results_csv,
}


def _cell(value: object) -> str:
    if isinstance(value, Struct):
        return json_text.inline(value)
    if isinstance(value, tuple):
        return table.join_names(map(str, value), ";")
    return "" if value is None else plain(value) if isinstance(value, Decimal) else str(value)
