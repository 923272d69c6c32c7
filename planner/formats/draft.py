"""The records that readers have gathered so far, and where each came from."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, repeat
from typing import Any

from planner.formats.selection import Selection
from planner.problem.bulk import from_columns
from planner.problem.errors import MOST_FAULTS, Fault, InputError, raise_faults
from planner.problem.field_names import KINDS as KINDS
from planner.problem.headings import HeadingOptions
from planner.problem.instance import LIMITS, LinkModel, hold_limit
from planner.problem.layout import Column
from planner.problem.records import Demand, Link, Node, from_fields
from planner.problem.timeline import TIME_FIELDS, Timeline
from planner.problem.translation import Translator

NATIVE = "the planner's JSON"  # what a file of the native format is taken for
SCENARIO = "scenario"  # the section of a file that has no records, and says more about one network
IN_ORDER = 1_000_000  # the turn of files that only wait for those before them
_ID_PREFIXES = {"links": "L", "demands": "D"}  # before the row number, for a record with no id
_BLANKS = {"nodes": Node("?"), "links": Link("?", "?", "?"), "demands": Demand("?", "?", "?")}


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
    rates_heading: str | None = None  # of the column that gives its table's rates, or that could
    unit_option: str | None = None  # an example of the option that would give that column a unit
    is_table: bool = False  # it is a table of nodes, links, demands or sites
    has_demands: bool = False  # it is a file of demands, even if it lists none
    is_square: bool = False  # it is a traffic matrix with a row and a column for each node
    is_either: bool = False  # its table could be links or demands
    periods: tuple[str, ...] = ()  # those for which its demands have their `bandwidths`, in that order
    period_heading: str | None = None  # of the column that says in which period a row counts
    time: str | None = None  # at which its traffic was measured, if it says so
    lacks_ids: bool = False  # some of its demands have only the number of their row
    down_heading: str | None = None  # of the column that may list the periods in which a link is down


@dataclass
class Draft:
    """What several files add up to. Readers `begin` a file and then call `add`, `fault` and `note`."""

    records: dict[str, list[Any]] = field(default_factory=lambda: {section: [] for section in KINDS})
    sections: set[str] = field(default_factory=set)  # those that some file has, even if they are empty
    settings: dict[str, Any] = field(default_factory=dict)  # the name, link model, times, routes and limits
    rules: dict[str, str] = field(default_factory=dict)  # those of an SNDlib model file
    selection: Selection = field(default_factory=Selection)
    used_options: set[str] = field(default_factory=set)  # "sheet" and "layer", once a reader has had a use for them
    sources: list[Source] = field(default_factory=list)  # the files so far; see `begin`
    two_way: bool = False  # the user takes links to serve both directions, whatever the files say
    follows_igp: bool = False  # the instance is for IGP routing, in which RSVP and LSPs play no part
    zero_is_no_capacity: set[int] = field(default_factory=set)  # positions of the links that --capacity may fill
    # The ids of the rows that were left out, by section, and under "ends" the nodes of such links.
    left_out: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    deferred: list[tuple[float, Source, Callable[[], None]]] = field(default_factory=list)  # see `defer`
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
        return HeadingOptions(self.selection.columns, self.selection.where, self.selection.periods)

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
            self.source.lacks_ids |= section == "demands"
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

    def add_columns(self, section: str, columns: Mapping[str, Sequence[Any]], marks: Sequence[int]) -> None:
        """Add many nodes, links or demands at once. Each field's values are checked already, and None is no value."""
        records = self.records[section]
        room = LIMITS[section] - len(records)
        if len(marks) > room:
            with self.on_line(self.source.line_of(section, marks[room]), fatal=True):
                hold_limit(section, LIMITS[section] + 1)
        ids = columns.get("id", [None] * len(marks))
        if not all(ids):
            ids = [name or f"{_ID_PREFIXES[section]}{row}" for row, name in enumerate(ids, len(records) + 1)]
            self.source.lacks_ids |= section == "demands"
        records += from_columns(_BLANKS[section], {**columns, "id": ids}, len(marks))
        self.origins[section] += repeat(self.source, len(marks))
        self.marks[section] += marks

    def defer(self, turn: float, read: Callable[[], None]) -> None:
        """Put off reading this file until the others are read. Those that are put off follow in the order of `turn`."""
        self.deferred.append((turn, self.source, read))

    def in_order(self, read: Callable[[], None]) -> None:
        """Read this file now, or after those before it if one is put off, so that records keep the inputs' order."""
        if any(turn <= IN_ORDER for turn, _, _ in self.deferred):
            self.defer(IN_ORDER, read)
        else:
            read()

    def read_deferred(self) -> None:
        """Read the files that were put off."""
        last = self.source
        self.deferred.sort(key=lambda entry: entry[0])
        while self.deferred:
            _, self.source, read = self.deferred.pop(0)
            read()
        self.source = last

    def sources_of(self, *sections: str) -> list[Source]:
        """Return the files that have records in these sections."""
        return list(dict.fromkeys(chain.from_iterable(self.origins[section] for section in sections)))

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
