"""Tables of results, as CSV or JSON."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import asdict

from planner.formats import json_text
from planner.formats.tables import table
from planner.problem.numbers import plain

Result = Struct | Mapping[str, object]


def results_json(results: Sequence[Result], others: Mapping[str, object]) -> bytes:
    """Return a JSON object with the list ``results``, and the `others` as further members."""
    return json_text.encode({"results": results, **others})


def results_csv(results: Sequence[Result], _: Mapping[str, object]) -> bytes:
    """Return a table with a row for each result. It has no place for other members."""
    rows = [asdict(result) if isinstance(result, Struct) else result for result in results]
    header = list(dict.fromkeys(name for row in rows for name in row))
    return table.encode(header, ([_cell(row.get(name)) for name in header] for row in rows))


RESULT_WRITERS: dict[str, Callable[[Sequence[Result], Mapping[str, object]], bytes]] = {
    ".json": results_json,
    ".csv": results_csv,
}


def _cell(value: object) -> str:
    if isinstance(value, Struct):
        return json_text.inline(value)
    if isinstance(value, tuple):
        return table.join_names(map(str, value), ";")
    if isinstance(value, Decimal):
        return plain(value)
    return "" if value is None else str(value)
