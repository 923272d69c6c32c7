"""Which field each heading of a table, or each key of a graph's record, stands for. Every reader asks here.

`field_names` lists the names, `quantities` reads the values and their units, `statuses` says which rows count, and
`own_columns` what becomes of the rest. `translation.Translator` joins them, for records that come one at a time.
"""

from collections.abc import Sequence
from typing import NamedTuple

from planner.problem.errors import InputError, quoted
from planner.problem.field_names import IMPLIED_UNITS, NAMES, NOT_BY_NAME
from planner.problem.headings import OWN, OWN_PREFIX, Heading, HeadingOptions, heading, is_named, key_of, option
from planner.problem.period_headings import exact_period, period_heading, periods_among

# What `--column` may make of a column, besides a field. Its cells are kept as attributes.
USES = (OWN, "status", "role", "unit", "period")
LENGTH_UNIT_KEYS = ("distanceunit", "lengthunit")  # Any other column of units is one of rates.

_GIVEN = -1  # the rank of a field that an option gives
_LAST = 100  # the rank of a name that serves only where there is no other
_TABLES_ONLY = ("x", "y")  # In a graph's file, these are places in a drawing.
_IDENTITY = ("id", "source", "target")
_STATUSES = ("status", "state", "lifecycle", "lifecyclestatus", "lifecyclestate", "inservice", "active", "enabled")
_STATUS_OF = ("circuit", "link", "order", "service", "site", "node", "admin", "oper", "operational", "provisioning")
_USES_BY_KEY = {
    **dict.fromkeys([*_STATUSES, *(noun + word for noun in _STATUS_OF for word in ("status", "state"))], "status"),
    **dict.fromkeys(["role", "siterole", "hubspoke", "huborspoke"], "role"),
    **dict.fromkeys(["unit", "units", "uom", "bandwidthunit", "bwunit", "capacityunit", "speedunit"], "unit"),
    **dict.fromkeys(LENGTH_UNIT_KEYS, "unit"),
}


class Meaning(NamedTuple):
    """What one column is.

    Attributes:
        heading: As the user wrote it.
        field: The field that it gives. None if its cells are attributes.
        unit: The unit that its heading or an option states, or that its name implies.
        use: For a column of attributes that plays a part, or that the user has called their own, one of `USES`.
            It may also be one of the `doubtful_fields`.
        rank: Of two columns that could give one field, that of the lower rank does.
        rival_of: The field that it would give if no other column did.
        period: The period in which it gives the bandwidth. With no `field`, the one that it only seems to.
    """

    heading: str
    field: str | None = None
    unit: str | None = None
    use: str | None = None
    rank: int = 0
    rival_of: str | None = None
    period: str | None = None

    @property
    def is_given(self) -> bool:
        """Whether the user has said what the column is."""
        return self.rank == _GIVEN

    @property
    def slot(self) -> tuple[str | None, str | None]:
        """What only one column of a table may give: its field, in its period."""
        return self.field, self.period

    @property
    def key(self) -> str:
        """The letters and digits of its name."""
        return _known_heading(self.heading).key

    @property
    def has_netbox_unit(self) -> bool:
        """Whether it is a commit rate, which is in kbit/s only because NetBox has it so."""
        return _known_heading(self.heading) == ("commitrate", None) and self.unit == IMPLIED_UNITS["commitrate"]


def meanings(header: Sequence[str], section: str, options: HeadingOptions, *, in_table: bool = True) -> list[Meaning]:
    """Return what each column of a section's table is. Columns that conflict keep their field; see `require_distinct`.

    Outside a table, a record's id and ends are for its reader to find, so no key gives them.

    >>> [meaning.field for meaning in meanings(["Side A", "CIR", "Customer"], "demands", HeadingOptions())]
    ['source', 'bandwidth', None]
    """
    found = [_given(cell, header, section, options, in_table) or _usual(cell, section, in_table) for cell in header]
    if in_table:
        found = [_in_context(meaning, found, section) for meaning in found]
        if section == "demands":
            found = _with_periods(found, options)
    else:
        found = [Meaning(meaning.heading) if meaning.field in _IDENTITY else meaning for meaning in found]
    best: dict[tuple[str | None, str | None], int] = {}
    for meaning in found:
        best[meaning.slot] = min(meaning.rank, best.get(meaning.slot, meaning.rank))
    return [
        meaning._replace(field=None, rival_of=meaning.field) if meaning.rank > best[meaning.slot] else meaning
        for meaning in found
    ]


def as_period(column: Meaning) -> Meaning:
    """Return a column as the bandwidth in the period that its heading names, or else in one named as it is."""
    period, unit, _ = period_heading(column.heading)
    if not period:
        period, unit = column.heading, None
    if column.is_given:
        return Meaning(column.heading, "bandwidth", column.unit or unit, rank=_GIVEN, period=period)
    return Meaning(column.heading, "bandwidth", unit, period=period)


def require_distinct(columns: Sequence[Meaning]) -> None:
    """Refuse two columns that give the same field."""
    firsts: dict[tuple[str | None, str | None], Meaning] = {}
    for column in columns:
        if column.field is None:
            continue
        if column.slot in firsts:
            first = firsts[column.slot].heading
            remedy = f"Keep one, or give {option('--column', column.field, first)}."
            if column.is_given or column.period or is_named(column.heading, first, [first]):
                remedy = "Keep one."
            what = f"period {quoted(column.period)}" if column.period else column.field
            raise InputError(f"columns {quoted(first)} and {quoted(column.heading)} both give {what}. {remedy}")
        firsts[column.slot] = column


def assignment(name: str, section: str) -> Meaning | None:
    """Return what the FIELD of ``--column`` makes of a column in a section's table. None if it is not for that section.

    It may have a section before it and a unit after it, as ``demands.bandwidth (Mbps)`` has.
    """
    prefix, dot, rest = name.partition(".")
    if dot and prefix.strip().lower() in NAMES:
        return assignment(rest, section) if prefix.strip().lower() == section else None
    key, unit = heading(name)
    if key == "period" and section != "demands":
        return None
    if key in USES or key == "attributes":
        return Meaning("", use=key if key in USES else OWN, rank=_GIVEN)
    if key not in NAMES[section]:
        return None
    return Meaning("", NAMES[section][key][0], unit, rank=_GIVEN)


def own_option(cell: str, section: str) -> str:
    """Return the option that makes a column only the user's own, and leaves it its meaning in other sections."""
    key = heading(cell).key
    is_shared = any(key in names for other, names in NAMES.items() if other != section and other != "vpns")
    return option("--column", f"{section}.{OWN}" if is_shared else OWN, cell)


def unit_option(column: Meaning, unit: str) -> str:
    """Return the option that says which unit a column is in."""
    field = "bandwidths" if column.period else column.field
    return option("--column", f"{field} ({unit})", column.heading)


def _given(cell: str, header: Sequence[str], section: str, options: HeadingOptions, in_table: bool) -> Meaning | None:
    """Return the meaning that an option, or the prefix of the user's own columns, gives a column."""
    if cell.startswith(OWN_PREFIX):
        return Meaning(cell.removeprefix(OWN_PREFIX), use=OWN, rank=_GIVEN)
    for name, wanted in options.columns:
        meaning = assignment(name, section) if is_named(cell, wanted, header) else None
        if meaning is not None:
            options.used_columns.add((name, wanted))
            if meaning.field == "bandwidths" and in_table:
                return as_period(meaning._replace(heading=cell))
            key, unit = _known_heading(cell)
            return meaning._replace(heading=cell, unit=meaning.unit or unit or IMPLIED_UNITS.get(key))
    return None


def _usual(cell: str, section: str, in_table: bool) -> Meaning:
    if section == "demands" and in_table and (exact := exact_period(cell)):
        return Meaning(cell, "bandwidth", exact.unit, period=exact.period)
    key, unit = _known_heading(cell)
    if key not in NAMES[section] or key in NOT_BY_NAME or (key in _TABLES_ONLY and not in_table):
        use = _USES_BY_KEY.get(key)
        return Meaning(cell, unit=unit, use=None if use == "role" and section != "vpns" else use)
    field, rank = NAMES[section][key]
    return Meaning(cell, field, unit or IMPLIED_UNITS.get(key), rank=rank)


def _in_context(meaning: Meaning, all_columns: Sequence[Meaning], section: str) -> Meaning:
    """Return the meaning of a column whose name has two, by the columns beside it."""
    if meaning.is_given or meaning.key not in ("metric", "demand"):
        return meaning
    fields = {column.field for column in all_columns}
    if section == "links" and meaning.key == "metric":
        return meaning._replace(rank=_LAST) if "cost" in fields else meaning._replace(field="cost")
    if section == "demands" and meaning.key == "demand":
        return meaning._replace(field="id" if fields & {"bandwidth", "volume"} else "bandwidth", rank=1)
    return meaning


def _with_periods(columns: list[Meaning], options: HeadingOptions) -> list[Meaning]:
    """Return the columns of demands, with the periods among them.

    Beside a plain bandwidth or a volume they only seem to be periods, unless the user has asked for periods.
    """
    if any(exact_period(column.heading) and column.period for column in columns):
        return columns
    is_asked = options.periods or any(column.period for column in columns)
    candidates = {at: column.heading for at, column in enumerate(columns) if _may_be_period(column)}
    found = periods_among(candidates)
    # "Bandwidth (day)" is a plain bandwidth in the unit "day", unless another like it stands beside it.
    plain = [at for at in found if columns[at].field and not columns[at].period]
    if len(plain) == 1 and not is_asked:
        return columns
    has_sizes = any(_gives_sizes(column) for at, column in enumerate(columns) if at not in found)
    if has_sizes:
        found = {at: named for at, named in found.items() if not named.is_bare}
    elif options.periods and not found:
        found = periods_among(candidates, any_names=True)
    are_periods = is_asked or not has_sizes or bool(plain)
    columns = list(columns)
    for at, named in found.items():
        columns[at] = as_period(columns[at]) if are_periods else columns[at]._replace(period=named.period)
    if options.periods and not any(column.use == "period" for column in columns):
        timed = [at for at in candidates if columns[at].key == "period" and at not in found]
        for at in timed[:1]:
            columns[at] = columns[at]._replace(use="period")
    return columns


def _may_be_period(column: Meaning) -> bool:
    if column.is_given:
        return column.period is not None
    return column.field in (None, "bandwidth") and column.use is None


def _gives_sizes(column: Meaning) -> bool:
    return column.field in ("bandwidth", "volume") and column.period is None


def _known_heading(cell: str) -> Heading:
    """Return the heading in a cell. What is in brackets may be part of a name, as in ``Bandwidth (reverse)``."""
    key, unit = heading(cell)
    if unit and key + key_of(unit) != "lengthkm" and any(key + key_of(unit) in names for names in NAMES.values()):
        return Heading(key + key_of(unit), None)
    return Heading(key, unit)
