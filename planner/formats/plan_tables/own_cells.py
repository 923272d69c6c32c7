"""The columns of the user's own table, filled again from records, in the user's units and words."""

import re
from collections.abc import Callable, Mapping, Sequence
from decimal import ROUND_HALF_EVEN, Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

from planner.formats.json_text import inline
from planner.formats.tables.table import join_names
from planner.problem.doubtful_fields import doubtful_field
from planner.problem.field_names import IMPLIED_UNITS
from planner.problem.field_rules import LIST_FIELDS
from planner.problem.headings import folded, heading
from planner.problem.instance import Instance
from planner.problem.layout import Column
from planner.problem.numbers import Number, exactly, plain, product, to_decimal
from planner.problem.period_headings import exact_period, period_heading
from planner.problem.quantities import LIST_SEPARATORS, MEASURE_FIELDS, RATE_FIELDS
from planner.problem.records import Demand
from planner.problem.scenarios import bandwidth_in
from planner.problem.timeline import TIME_FIELDS
from planner.problem.units import conversion, measure_factor

_VALUES_KEPT = 4096  # of one column, with their texts
_UTC = re.compile(r"(Z|[+-]00(:?00)?)\s*$")
_SECONDS = {"h": 3600, "min": 60, "s": 1}


class OwnColumn(NamedTuple):
    """One of the user's columns, with a cell for each record."""

    column: Column
    cells: list[str]


def own_columns(instance: Instance, section: str, records: Sequence[Any]) -> list[OwnColumn]:
    """Return the columns that the user's tables of a section had, and one for each further attribute of `records`."""
    columns = {(column.heading, column.field): column for column in instance.columns if column.section == section}
    for name in attribute_names(records):
        columns.setdefault((name, None), Column(section, name))
    return [OwnColumn(column, _cells(instance, column, records)) for column in columns.values()]


def attribute_names(records: Sequence[Any]) -> list[str]:
    """Return the headings of the records' attributes, in the order in which they first come."""
    return list(dict.fromkeys(chain.from_iterable(record.attributes for record in records)))


def rate_in(rate: Number, unit: str | None, instance: Instance) -> Number:
    """Return one of the instance's rates in another unit. With no unit on either side, it stays as it is."""
    factor = conversion(instance.unit, unit) if unit and instance.unit else None
    with exactly():
        return rate if factor is None else rate * factor


def _cells(instance: Instance, column: Column, records: Sequence[Any]) -> list[str]:
    if column.field is None:
        return [record.attributes.get(column.heading, "") for record in records]
    if column.field == "link_model":
        return [instance.link_model] * len(records)
    has_column_of_units = bool(records) and column.unit in records[0].attributes.values()
    text_of = lru_cache(_VALUES_KEPT, typed=True)(_writer(instance, column, has_column_of_units))
    if column.period is not None:
        return list(map(text_of, _in_period(instance, column.period, records)))
    values = (getattr(record, column.field, None) for record in records)
    if column.field == "protection" and not _has_column_for_sharing(instance, column.section):
        values = (_with_sharing(record) for record in records)
    return [text_of(value) for value in values] if column.field != "id" else [str(value) for value in values]


def _in_period(instance: Instance, name: str, demands: Sequence[Demand]) -> list[Number | None]:
    """Return the demands' bandwidths in a period, or None for each if the instance no longer has it."""
    exact = (period for period, own in enumerate(instance.periods) if own == name)
    alike = (period for period, own in enumerate(instance.periods) if folded(own) == folded(name))
    period = next(chain(exact, alike), None)
    return [None if period is None else bandwidth_in(demand, period) for demand in demands]


def _has_column_for_sharing(instance: Instance, section: str) -> bool:
    columns = (column for column in instance.columns if column.section == section)
    return any("shared" in (column.field, doubtful_field(column.heading, section)) for column in columns)


def _with_sharing(record: Any) -> str | None:
    protection: str | None = record.protection
    return f"shared {protection}" if protection and record.shared else protection


def _writer(instance: Instance, column: Column, has_column_of_units: bool) -> Callable[[Any], str]:
    """Return the function that turns a field's value into a cell of this column."""
    if column.field in RATE_FIELDS or column.field in MEASURE_FIELDS:
        suffix = "" if has_column_of_units else _suffix(column)
        return lambda value: "" if value is None else plain(_in_unit(value, column, instance)) + suffix
    if column.field == "availability" and column.unit == "%":
        return lambda value: "" if value is None else f"{plain(product(value, 100, 'availability'))}%"
    if column.field in TIME_FIELDS:
        return lambda value: "" if value is None else _time(value, column, instance)
    if column.field in LIST_FIELDS:
        return lambda value: join_names(map(str, value or ()), LIST_SEPARATORS)
    words = _words(column)
    return lambda value: _text(value, words)


def _in_unit(value: Number, column: Column, instance: Instance) -> Number:
    """Return a rate, a delay or a length in the column's unit."""
    if column.field in RATE_FIELDS:
        return rate_in(value, column.unit, instance)
    factor = measure_factor(str(column.field), column.unit) if column.unit else None
    return value if factor is None else to_decimal(Fraction(value) / Fraction(factor), ROUND_HALF_EVEN)


def _suffix(column: Column) -> str:
    """Return the unit as it stands after each number, as in 10G and 10 Gbps. It is empty if the heading tells it."""
    key, stated_unit = heading(column.heading)
    if column.period is not None:
        stated_unit = (exact_period(column.heading) or period_heading(column.heading)).unit
    if column.unit is None or column.unit in (stated_unit, IMPLIED_UNITS.get(key)):
        return ""
    return column.unit if len(column.unit) == 1 and column.field in RATE_FIELDS else f" {column.unit}"


def _time(slots: int, column: Column, instance: Instance) -> str:
    """Return a date or a length of time if the instance's slots have those, and else the number of slots."""
    if column.field != "duration":
        label = instance.timeline.label(slots) or str(slots)
        has_zone = instance.timezone or _UTC.search(instance.start_time or "")
        return label if has_zone else label.removesuffix("+00:00")
    if instance.slot_length is None:
        return str(slots)
    seconds = slots * instance.slot_length
    return next(f"{seconds // length}{unit}" for unit, length in _SECONDS.items() if seconds % length == 0)


def _words(column: Column) -> Mapping[object, str]:
    """Return the column's own word for each value that it has one for. A plain yes is the protection of links."""
    if column.field == "protection":
        return {"link": column.yes or "link", None: column.no or ""}
    return {True: column.yes or "true", False: column.no or ""}


def _text(value: object, words: Mapping[object, str]) -> str:
    if value is None or isinstance(value, bool | str):
        return words.get(value, str(value or ""))
    if isinstance(value, tuple):
        return inline(value) if value else ""
    return plain(value) if isinstance(value, Decimal) else str(value)
