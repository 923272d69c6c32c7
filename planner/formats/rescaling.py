"""Multiplying the rates of records: for ``--scale``, and to convert the units of several files to one."""

from decimal import Decimal
from itertools import groupby
from operator import attrgetter
from typing import Any

from msgspec.structs import force_setattr, replace

from planner.formats.draft import KINDS, Draft, Source
from planner.problem.errors import InputError, quoted
from planner.problem.numbers import Number, exactly, product, to_number
from planner.problem.records import defaults
from planner.problem.units import conversion

_SECTIONS_WITH_RATES = ("links", "demands", "vpns")
_RATES = ("capacity", "bandwidth", "reverse_bandwidth", "volume", "module_size", "buffer")
# Links are scaled only by powers of ten, to another unit, and their prices for a unit go the other way.
_UNIT_PRICES = ("expansion_cost", "routing_cost")
_NESTED_RATES = {"modules": "capacity", "reserved": "bandwidth", "sites": "bandwidth"}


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
    records = draft.records[section][positions.start : positions.stop]
    for field in defaults(KINDS[section]):
        if field not in (*_RATES, *_UNIT_PRICES, *_NESTED_RATES):
            continue
        values = list(map(attrgetter(field), records))
        scaled: dict[int, Any] = {}  # by the identity of a value, since to hash a Decimal is slow
        for position, record, value in zip(positions, records, values, strict=True) if any(values) else ():
            if not value:
                continue
            if id(value) not in scaled:
                try:
                    scaled[id(value)] = _scaled(field, value, factor)
                except InputError as error:
                    raise InputError(f"{draft.where(section, position)}: after scaling, {error}") from None
            force_setattr(record, field, scaled[id(value)])


def _scaled(field: str, value: Any, factor: Number) -> object:
    if field in _RATES:
        return product(value, factor, field)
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
