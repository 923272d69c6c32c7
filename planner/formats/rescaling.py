"""Multiplying the rates of records: for ``--scale``, and to convert the units of several files to one."""

from decimal import Decimal
from itertools import groupby
from operator import attrgetter
from typing import Any

from msgspec.structs import replace

from planner.formats.draft import KINDS, Draft, Source
from planner.problem.bulk import RECORDS_AT_ONCE, set_field
from planner.problem.errors import InputError, quoted
from planner.problem.numbers import Number, exactly, product, to_number
from planner.problem.records import defaults
from planner.problem.units import conversion

_SECTIONS_WITH_RATES = ("links", "demands", "vpns")
_RATES = ("capacity", "bandwidth", "reverse_bandwidth", "volume", "module_size", "buffer")
# Links are scaled only by powers of ten, to another unit, and their prices for a unit go the other way.
_UNIT_PRICES = ("expansion_cost", "routing_cost")
_NESTED_RATES = {"modules": "capacity", "reserved": "bandwidth", "sites": "bandwidth"}
_SCALED = (*_RATES, "bandwidths", *_UNIT_PRICES, *_NESTED_RATES)


def unify_units(draft: Draft) -> str | None:
    """Convert all capacities and bandwidths to the first unit that a file gives, and return it."""
    sources = draft.sources_of(*_SECTIONS_WITH_RATES)
    first = next((source for source in sources if source.unit), None)
    if first is None or first.unit is None:
        return draft.source.unit
    factors = {source: _factor(source, first, first.unit, draft) for source in sources}
    if any(factor != 1 for factor in factors.values()):
        for section in _SECTIONS_WITH_RATES:
            start = 0
            for source, run in groupby(draft.origins[section]):
                stop = start + len(list(run))
                rescale(draft, section, range(start, stop), factors[source])
                start = stop
    return first.unit


def rescale(draft: Draft, section: str, positions: range, factor: Number) -> None:
    """Multiply every rate in some records by `factor`. They are changed in place, since only the draft has them."""
    if factor == 1:
        return
    fields = [field for field in defaults(KINDS[section]) if field in _SCALED]
    scaled: dict[str, dict[int, Any]] = {field: {} for field in fields}  # by the id of a value; a Decimal hashes slowly
    originals = []  # While they live, no other value gets their id.
    for start in positions[::RECORDS_AT_ONCE]:
        records = draft.records[section][start : min(start + RECORDS_AT_ONCE, positions.stop)]
        for field, by_id in scaled.items():
            values = list(map(attrgetter(field), records))
            if not any(values):
                continue
            for position, value in enumerate(values, start):
                if id(value) in by_id:
                    continue
                try:
                    by_id[id(value)] = _scaled(field, value, factor) if value else value
                except InputError as error:
                    raise InputError(f"{draft.where(section, position)}: after scaling, {error}") from None
                originals.append(value)
            set_field(records, field, map(by_id.__getitem__, map(id, values)))


def _scaled(field: str, value: Any, factor: Number) -> object:
    if field in _RATES:
        return product(value, factor, field)
    if field == "bandwidths":
        return tuple(product(rate, factor, field) for rate in value)
    if field in _UNIT_PRICES:
        with exactly():
            return to_number(Decimal(value) / factor, field)
    rate = _NESTED_RATES[field]
    return tuple(
        replace(entry, **{rate: product(getattr(entry, rate), factor, rate)}) if getattr(entry, rate) else entry
        for entry in value
    )


def _factor(source: Source, first: Source, unit: str, draft: Draft) -> Decimal:
    """Return the factor from a file's unit to `unit`, which is that of the file `first`."""
    example = f" An option can give it, as {source.unit_option} does." if source.unit_option else ""
    if source.unit is None:
        if first.unit_is_inferred:
            raise InputError(
                f"{source.name}: its numbers have no unit, but those of {first.name} do. "
                f"Put one in the header, as in 'bandwidth (Mbps)'.{example}"
            )
        draft.notes.append(f"{source.name}: its numbers are taken to be in {quoted(unit)}, as in {first.name}.")
    factor = conversion(source.unit or unit, unit)
    if factor is None:
        raise InputError(
            f"{source.name}: unit {quoted(source.unit)} cannot be converted to {quoted(unit)}, "
            f"the unit of {first.name}. Use the same in both.{example}"
        )
    return factor
