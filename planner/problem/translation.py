"""A record's fields from the loose mapping that a graph or a foreign format has for it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from numbers import Number as AnyNumber

from planner.problem import quantities
from planner.problem.attributes import to_attributes
from planner.problem.doubtful_fields import DOUBTFUL_RULES, doubtful_field
from planner.problem.errors import InputError, quoted
from planner.problem.field_rules import LIST_FIELDS, NESTED_FIELDS
from planner.problem.headings import HeadingOptions
from planner.problem.numbers import Number
from planner.problem.own_columns import unused_note
from planner.problem.phrases import listed
from planner.problem.statuses import RowFilter, row_filter
from planner.problem.vocabulary import Meaning, meanings, own_option, require_distinct


class Translator:
    """Turns the loose mappings of one file or graph into fields, by the names and units that tables have.

    The reader finds a record's id and ends itself. It leaves those keys out, with any others that are its format's own.

    Args:
        unit: That of the file's rates, if the file states one.
        options: What the user has said with ``--column`` and ``--where``. With None, messages offer no options.

    Attributes:
        unit: The unit of all rates that were returned: the one given, or else the first that a key or a value had.
        unit_is_inferred: Whether it came from a value, so that every rate needs a unit.
        has_periods: Whether the reader has found that the graph names periods. Only then are ``down`` and
            ``bandwidths`` fields.

    >>> translator = Translator()
    >>> translator.fields("links", {"Capacity (Gbps)": 10, "latency": "5 ms", "owner": "Acme"})
    {'capacity': 10, 'delay': 5, 'attributes': {'owner': 'Acme'}}
    >>> translator.fields("links", {"bandwidth": "500M", "srlg": ["duct", "bridge"]})
    {'capacity': Decimal('0.5'), 'srlgs': ['duct', 'bridge']}
    >>> translator.fields("links", {"capacity": "1G", "status": "decommissioned"}) is None
    True
    >>> translator.unit, translator.notes()[0]
    ('Gbps', "links: attribute 'owner' is not used. It is kept as your own.")
    """

    def __init__(self, unit: str | None = None, options: HeadingOptions | None = None) -> None:
        self.unit = unit
        self.unit_is_inferred = False
        self.has_periods = False
        self._unit_is_stated = unit is not None
        self._has_bare_rates = False
        self._offers_options = options is not None
        self._options = options or HeadingOptions()
        self._meanings: dict[tuple[str, tuple[str, ...]], list[Meaning]] = {}
        self._filters: dict[tuple[str, str], RowFilter | None] = {}
        self._unused: dict[str, dict[str, Meaning]] = defaultdict(dict)
        self._dropped: dict[str, dict[str, None]] = defaultdict(dict)
        self._assumed: dict[str, None] = {}

    def fields(self, section: str, given: Mapping[str, object]) -> dict[str, object] | None:
        """Return the fields of a node, a link or a demand, with all else that is text or a number under `attributes`.

        Values are numbers, texts such as ``10G`` or ``5 ms``, or lists. None and the empty text count as not given.

        Returns:
            The fields, or None for a link or a demand that its status or ``--where`` leaves out. Never None for a node.

        Raises:
            InputError: If the value of a field cannot be read, or two keys give one field.
        """
        values = {str(key): value for key, value in given.items() if not _is_empty(value)}
        own = values.pop("attributes") if isinstance(values.get("attributes"), Mapping) else {}
        columns = self._meanings_of(section, tuple(values))
        if section != "nodes" and not self._counts(section, columns, values):
            return None
        fields: dict[str, object] = {}
        attributes = dict(to_attributes(own, "attributes"))
        for column, value in zip(columns, values.values(), strict=True):
            if column.field not in (None, "link_model"):
                fields[str(column.field)] = self._field(section, column, value)
                if column.field == "protection" and quantities.asks_for_sharing(value):
                    fields["shared"] = True
            elif not column.is_given and (implied := self.implied(section, column.heading, value)):
                fields = implied | fields
                if column.heading not in implied:
                    attributes[column.heading] = str(value)
            elif (text := _as_text(value)) is None:
                self._dropped[section][quoted(column.heading)] = None
            else:
                attributes[column.heading] = text
                if not column.is_given and self._filters.get((section, column.heading)) is None:
                    self._unused[section][column.heading] = column
        return fields | {"attributes": attributes} if attributes else fields

    def implied(self, section: str, key: str, value: object) -> dict[str, object]:
        """Return the field that a key gives only with a value of its kind; see `doubtful_fields`. There may be none."""
        if self.has_periods and (section, key) in (("links", "down"), ("demands", "bandwidths")):
            return {key: self._value(key, Meaning(key, key), value)}
        field = doubtful_field(key, section)
        if field not in DOUBTFUL_RULES or (field == "shared" and key != field):
            return {}
        try:
            return {field: DOUBTFUL_RULES[field](value)}
        except InputError:
            return {}

    def notes(self) -> list[str]:
        """Return a note on all that was unused or assumed, if anything was, and those on records that were left out."""
        gathered = " ".join(self._remarks())
        notes = [gathered] if gathered else []
        for (section, _), rows in self._filters.items():
            notes += [f"{section}: {note}" for note in (rows.notes() if rows else ())]
        return notes

    def _remarks(self) -> Iterator[str]:
        for section, columns in self._unused.items():
            yield f"{section}: {unused_note(list(columns.values()), section, 'attribute')}"
        for section, names in self._dropped.items():
            yield f"{section}: left out, as neither text nor a number: {listed(list(names))}."
        yield from self._assumed
        if self._has_bare_rates and self.unit and not self._unit_is_stated:
            yield f"Rates with no unit are taken to be in {quoted(self.unit)}."

    def _meanings_of(self, section: str, keys: tuple[str, ...]) -> list[Meaning]:
        if (section, keys) not in self._meanings:
            self._options.seen_headings.update(keys)
            columns = meanings(keys, section, self._options, in_table=False)
            require_distinct(columns)
            self._meanings[section, keys] = columns
        return self._meanings[section, keys]

    def _counts(self, section: str, columns: list[Meaning], values: dict[str, object]) -> bool:
        for column, value in zip(columns, values.values(), strict=True):
            if (section, column.heading) not in self._filters:
                self._filters[section, column.heading] = row_filter(column, list(values), section, self._options)
            rows = self._filters[section, column.heading]
            if rows is not None and not rows.keeps(_as_text(value) or ""):
                return False
        return True

    def _field(self, section: str, column: Meaning, value: object) -> object:
        try:
            return self._value(str(column.field), column, value)
        except InputError as error:
            if not self._offers_options or column.key == column.field:
                raise
            raise InputError(f"{error} If it is only yours, give {own_option(column.heading, section)}.") from None

    def _value(self, field: str, column: Meaning, value: object) -> object:
        if field in NESTED_FIELDS:
            return value
        if field in LIST_FIELDS:
            if isinstance(value, str):
                return quantities.split_names(value, ";")
            return [value] if isinstance(value, AnyNumber) else value
        if field == "bandwidths":
            rates = value if isinstance(value, list | tuple) else [value]
            return [self._rate(field, column, rate) for rate in rates]
        if isinstance(value, list | tuple):
            value = _only(value, column.heading)
        if field in quantities.RATE_FIELDS:
            return self._rate(field, column, value)
        if isinstance(value, str) and quantities.means_nothing(value):
            return None
        if field in quantities.MEASURE_FIELDS:
            return quantities.to_measure(value, field, column.unit)
        if field == "protection":
            if quantities.is_protected(value):
                self._assumed[quantities.protection_note(column.heading, str(value))] = None
            return quantities.to_protection(value)
        if field in DOUBTFUL_RULES:
            return DOUBTFUL_RULES[field](value)
        if field in quantities.YES_OR_NO_FIELDS and quantities.yes_or_no(value) is not None:
            return quantities.yes_or_no(value)
        return value

    def _rate(self, field: str, column: Meaning, value: object) -> Number:
        number, own_unit = quantities.to_rate(value, field)
        unit = own_unit or column.unit
        if unit is None:
            self._has_bare_rates |= bool(number)
        elif self.unit is None:
            self.unit = unit
            self.unit_is_inferred = own_unit is not None
        if own_unit is None and column.has_netbox_unit:
            self._assumed[f"{quoted(column.heading)} is taken to be in kbit/s, as NetBox has it."] = None
        if number and self._has_bare_rates and self.unit_is_inferred:
            self._has_bare_rates = False
            raise InputError(f"{field} is {quoted(value)}, but only some rates have a unit. Give each one.")
        return number if unit is None else quantities.converted(number, unit, self.unit or unit, field)


def _is_empty(value: object) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def _only(values: list[object] | tuple[object, ...], name: str) -> object:
    """Return the one value that a list holds, however often."""
    if len(set(map(str, values))) != 1:
        raise InputError(f"{quoted(name)} has {len(values)} values. Give it one.")
    return values[0]


def _as_text(value: object) -> str | None:
    """Return a text, a number or a list of those as text. None for anything else."""
    entries = value if isinstance(value, list | tuple) else [value]
    if all(isinstance(entry, str | AnyNumber) for entry in entries):
        return ";".join(map(str, entries))
    return None
