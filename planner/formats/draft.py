"""The records that readers have gathered so far, and where each came from."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any

from planner.formats.selection import Selection
from planner.problem.errors import MOST_FAULTS, Fault, InputError, quoted, raise_faults
from planner.problem.field_names import KINDS as KINDS
from planner.problem.headings import HeadingOptions
from planner.problem.instance import LIMITS, LinkModel, hold_limit
from planner.problem.layout import Column
from planner.problem.numbers import Number, exactly
from planner.problem.records import Demand, Record, from_fields, given_fields
from planner.problem.timeline import TIME_FIELDS, Timeline
from planner.problem.translation import Translator
from planner.problem.units import conversion

NATIVE = "the planner's JSON"  # what a file of the native format is taken for
_ID_PREFIXES = {"links": "L", "demands": "D"}  # before the row number, for a record with no id
_RATES = ("capacity", "bandwidth", "reverse_bandwidth", "volume", "module_size")
_SECTIONS_WITH_RATES = ("links", "demands", "vpns")
_UNIT_PRICES = ("expansion_cost", "routing_cost")


@dataclass(eq=False)
class Source:
    """One file. A reader gives each record a mark, which `line_of` turns into a line number. By default it is one."""

    name: str
    line_of: Callable[[str, int], int] = lambda section, mark: mark
    unit: str | None = None
    unit_is_inferred: bool = False  # it was found in a cell, not in a heading, so every rate needs its own
    is_matrix: bool = False  # its demands take the place of the network's own, and its nodes repeat the network's
    taken_for: str = ""  # its format, such as "GML", for the line that says what it was taken for
    details: str = ""  # what that line says after the counts of its records
    columns: list[Column] = field(default_factory=list)  # those of its table


@dataclass
class Draft:
    """What several files add up to. Readers `begin` a file and then call `add`, `fault` and `note`."""

    records: dict[str, list[Any]] = field(default_factory=lambda: {section: [] for section in KINDS})
    sections: set[str] = field(default_factory=set)  # those that some file has, even if they are empty
    settings: dict[str, Any] = field(default_factory=dict)  # the name, the link model and the settings of time
    rules: dict[str, str] = field(default_factory=dict)  # those of an SNDlib model file
    selection: Selection = field(default_factory=Selection)
    used_options: set[str] = field(default_factory=set)  # "sheet" and "layer", once a reader has had a use for them
    sources: list[Source] = field(default_factory=list)  # the files so far; see `begin`
    two_way: bool = False  # the user takes links to serve both directions, whatever the files say
    zero_is_no_capacity: set[int] = field(default_factory=set)  # positions of the links that --capacity may fill
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    source: Source = field(default_factory=lambda: Source(""))  # the file that is being read
    # By section, in step with `records`: each record's file, and its mark there.
    origins: dict[str, list[Source]] = field(default_factory=lambda: defaultdict(list))
    marks: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))

    def begin(self, name: str, taken_for: str = "") -> None:
        """Start on a file or a sheet. Each gets a line that says what it was taken for, with its counts of records."""
        self.source = Source(name, taken_for=taken_for)
        self.sources.append(self.source)

    @cached_property
    def heading_options(self) -> HeadingOptions:
        """The selection's ``--column`` and ``--where``, which remember what they have met."""
        return HeadingOptions(self.selection.columns, self.selection.where)

    @contextmanager
    def translating(self, line: int = 1) -> Iterator[Translator]:
        """Give a translator for this file's loose mappings. Afterwards, take its unit, and its notes under `line`."""
        translator = Translator(self.source.unit, self.heading_options)
        yield translator
        self.source.unit = translator.unit
        self.source.unit_is_inferred = translator.unit_is_inferred
        for note in translator.notes():
            self.note(line, note)

    def add(self, section: str, fields: Mapping[str, object], mark: int) -> None:
        """Add a node, link or demand, or record what is wrong with it."""
        records = self.records[section]
        if "id" not in fields and section in _ID_PREFIXES:
            fields = {"id": f"{_ID_PREFIXES[section]}{len(records) + 1}", **fields}
        if len(records) == LIMITS[section]:
            with self.on_line(self.source.line_of(section, mark), fatal=True):
                hold_limit(section, len(records) + 1)
        try:
            records.append(from_fields(KINDS[section], self._in_slots(section, fields)))
        except InputError as error:
            self.fault(self.source.line_of(section, mark), str(error))
        else:
            self.origins[section].append(self.source)
            self.marks[section].append(mark)

    def add_plain(self, name: str | None, source: str, target: str, bandwidth: int, mark: int) -> bool:
        """Quickly add a demand that has no other field, and return whether it is valid. If not, `add` says why."""
        records = self.records["demands"]
        if len(records) == LIMITS["demands"]:
            return False
        try:
            records.append(Demand(name or f"D{len(records) + 1}", source, target, bandwidth))
        except InputError:
            return False
        self.origins["demands"].append(self.source)
        self.marks["demands"].append(mark)
        return True

    @property
    def timeline(self) -> Timeline:
        """The conversion between dates and slots, by the settings so far."""
        settings = self.settings
        return Timeline(settings.get("start_time"), settings.get("slot_length"), settings.get("timezone"))

    def require_timeline(self) -> None:
        """Refuse a start time that names no one moment."""
        timeline = self.timeline
        if timeline.start_time is not None:
            timeline.moment(timeline.start_time, "start_time")

    def _in_slots(self, section: str, fields: Mapping[str, object]) -> Mapping[str, object]:
        """Return the fields, with dates and lengths of time turned into slots."""
        if section == "demands" and not fields.keys().isdisjoint(TIME_FIELDS):
            return self.timeline.in_slots(fields, past_is_gone=False)
        reserved = fields.get("reserved")
        if isinstance(reserved, list):
            timeline = self.timeline
            entries = list(reserved)
            for position, entry in enumerate(reserved):
                if isinstance(entry, dict):
                    entries[position] = timeline.in_slots(entry, past_is_gone=True)
            return {**fields, "reserved": entries}
        return fields

    def fault(self, line: int, message: str) -> None:
        """Record an error and read on, so that one run reports many."""
        self.faults.append(f"{self.source.name}:{line}: {message}")
        if len(self.faults) > MOST_FAULTS:
            raise_faults(self.faults)

    def fatal(self, line: int, message: str) -> InputError:
        """Return the error to raise when the file cannot be read any further."""
        return InputError(*self.faults, f"{self.source.name}:{line}: {message}")

    @contextmanager
    def on_line(self, line: int, *, fatal: bool = False) -> Iterator[None]:
        """Record an InputError of the block as a fault on `line`. If it is `fatal`, raise it with that line."""
        try:
            yield
        except InputError as error:
            if fatal:
                raise self.fatal(line, str(error)) from None
            self.fault(line, str(error))

    def note(self, line: int, message: str) -> None:
        """Tell the user of something that was left out or interpreted."""
        self.notes.append(f"{self.source.name}:{line}: {message}")

    def set_link_model(self, model: LinkModel) -> None:
        """Record the link model that a file states. Files may not disagree."""
        if self.settings.setdefault("link_model", model) != model:
            raise InputError(f"links are {model} here, but {self.settings['link_model']} before. Use one model.")

    def where(self, section: str, position: int) -> str:
        """Return the file and line of a record, as ``name:line``."""
        source = self.origins[section][position]
        return f"{source.name}:{source.line_of(section, self.marks[section][position])}"

    def locate(self, error: InputError) -> InputError:
        """Return `error` with a file and a line before each fault that is about a record."""
        messages: list[Fault | str] = []
        for message, section, position in error.faults:
            messages.append(Fault(f"{self.where(section, position)}: {message}") if section else message)
        return InputError(*messages)

    def keep(self, section: str, positions: list[int]) -> None:
        """Drop all records of a section but those at `positions`."""
        tables: list[dict[str, list[Any]]] = [self.records, self.origins, self.marks]
        for table in tables:
            table[section] = [table[section][position] for position in positions]

    def unify_units(self) -> str | None:
        """Convert all capacities and bandwidths to the first unit that a file gives, and return it."""
        sources = {id(source): source for section in _SECTIONS_WITH_RATES for source in self.origins[section]}
        first = next((source for source in sources.values() if source.unit), None)
        if first is None or first.unit is None:
            return self.source.unit
        factors = {key: self._factor(source, first, first.unit) for key, source in sources.items()}
        if any(factor != 1 for factor in factors.values()):
            for section in _SECTIONS_WITH_RATES:
                for position, source in enumerate(self.origins[section]):
                    self.rescale(section, position, factors[id(source)])
        return first.unit

    def rescale(self, section: str, position: int, factor: Number) -> None:
        """Multiply every rate in a record by `factor`."""
        try:
            self.records[section][position] = _scaled(self.records[section][position], factor)
        except InputError as error:
            raise InputError(f"{self.where(section, position)}: after scaling, {error}") from None

    def _factor(self, source: Source, first: Source, unit: str) -> Decimal:
        """Return the factor from a file's unit to `unit`, which is that of the file `first`."""
        if source.unit is None:
            if first.unit_is_inferred:
                raise InputError(
                    f"{source.name}: its numbers have no unit, but those of {first.name} do. "
                    "Put one in the header, as in 'bandwidth (Mbps)'."
                )
            self.notes.append(f"{source.name}: its numbers are taken to be in {quoted(unit)}, as in {first.name}.")
        factor = conversion(source.unit or unit, unit)
        if factor is None:
            raise InputError(
                f"{source.name}: unit {quoted(source.unit)} cannot be converted to {quoted(unit)}, "
                f"the unit of {first.name}. Use the same in both."
            )
        return factor


def _scaled(record: Record, factor: Number) -> Record:
    """Return a copy of a record with every rate multiplied by `factor`."""
    fields = given_fields(record)
    with exactly():
        fields |= {name: fields[name] * factor for name in _RATES if fields.get(name)}
        # Links are scaled only by powers of ten, to another unit, and their prices for a unit go the other way.
        fields |= {name: Decimal(fields[name]) / factor for name in _UNIT_PRICES if fields.get(name)}
    for name in {"modules", "reserved", "sites"} & set(fields):
        fields[name] = [_scaled(entry, factor) for entry in fields[name]]
    return type(record)(**fields)
