"""The rules by which an instance's limits on segment routing are checked."""

from collections.abc import Mapping, Sequence
from typing import cast

from msgspec.structs import asdict

from planner.problem.errors import InputError, quoted, suggestion
from planner.problem.field_rules import list_of, to_count, to_flag
from planner.problem.igp import SegmentLimits
from planner.problem.phrases import counted

MOST_SEGMENTS = 255

_FIELDS = SegmentLimits.__struct_fields__


def to_segment_limits(value: object) -> SegmentLimits:
    """Return the limits that a SegmentLimits, or a mapping of its fields, gives.

    >>> to_segment_limits({"max_segments": "4", "max_changes": [10, None]})
    SegmentLimits(max_segments=4, max_changes=(10, None), node_segments_only=False)
    """
    fields = asdict(value) if isinstance(value, SegmentLimits) else value
    if not isinstance(fields, Mapping):
        raise InputError(f'segment_limits is {quoted(value)}. Write it like {{"max_segments": 3}}.')
    for name in fields:
        if name not in _FIELDS:
            remedy = suggestion(str(name), _FIELDS) or f" Use {', '.join(_FIELDS)}."
            raise InputError(f"segment_limits has no field {quoted(name)}.{remedy}")
    given = {name: entry for name, entry in fields.items() if entry is not None}
    budgets = list_of(_budget)(given.get("max_changes", ()), "max_changes")
    return SegmentLimits(
        max_segments=_list_length(given["max_segments"]) if "max_segments" in given else None,
        max_changes=cast(tuple[int | None, ...], budgets),
        node_segments_only=to_flag(given.get("node_segments_only", False), "node_segments_only"),
    )


def require_budget_per_period(limits: SegmentLimits, periods: Sequence[str]) -> None:
    """Refuse budgets of changes that are not one for each period but the first."""
    if limits.max_changes and len(limits.max_changes) != len(periods) - 1:
        counts = f"{counted(len(limits.max_changes), 'budget')} for {counted(len(periods), 'period')}"
        raise InputError(f"max_changes has {counts}. Give one for each period but the first; null is unlimited.")


def _list_length(value: object) -> int:
    count = to_count(value, "max_segments")
    if not 1 <= count <= MOST_SEGMENTS:
        raise InputError(f"max_segments is {count:,}. Use a number from 1 to {MOST_SEGMENTS}.")
    return count


def _budget(value: object, name: str) -> int | None:
    return None if value is None else to_count(value, name)
