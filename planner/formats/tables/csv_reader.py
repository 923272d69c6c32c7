"""Reading CSV: a table of nodes, links, demands or the sites of VPNs, or a traffic matrix."""

import re
from functools import partial
from itertools import pairwise

from planner.formats.draft import Draft
from planner.formats.tables import aligned, columns, matrix
from planner.formats.tables.table import Table
from planner.formats.tables.table_records import TableReader
from planner.problem.errors import InputError, quoted
from planner.problem.headings import HeadingOptions, option
from planner.problem.vocabulary import meanings

_NO_HEADER_REMEDY = (
    "CSV needs the columns source, target and capacity for links, source, target and bandwidth for demands, or vpn, "
    "site and bandwidth for VPNs.{options} For the other formats, see planner solve --help."
)
_ROWS_TRIED = 50  # to tell which columns are the ends
_SIZE_FIELDS = {"links": "capacity", "demands": "bandwidth"}


def is_table(text: str, draft: Draft) -> bool:
    """Return whether a sheet holds anything that `read` could take."""
    try:
        return bool(
            matrix.find(text, "") or Table(text, "", partial(columns.is_header, options=draft.heading_options), "")
        )
    except InputError:
        return False


def read(text: str, draft: Draft) -> None:
    """Add the records of one table to the draft. If it could be links or demands, that waits for the other inputs."""
    if matrix.read_any(text, draft):
        return
    table = _table(text, draft)
    for line, cells in table.titles:
        draft.note(line, f"{quoted(' '.join(cells).strip())} is above the header, and is taken as a title.")
    section, lean = columns.section_of(table.header, draft.source.name, draft.heading_options)
    if lean is None:
        draft.sections.add(section)
        draft.in_order(lambda: TableReader(table, section, draft).read())
    else:
        draft.source.is_either = True
        either = _Either(table, section, draft)
        draft.defer(-lean, either.decide)
        draft.in_order(either.read)


class _Either:
    """A table that is the links or the demands, whichever the other inputs lack. With neither lacking, the `usual`."""

    def __init__(self, table: Table, usual: str, draft: Draft) -> None:
        self._table = table
        self._section = usual
        self._draft = draft
        self._is_guessed = False

    def decide(self) -> None:
        """Choose the section, now that those of the other inputs are known."""
        sections = self._draft.sections
        if "links" not in sections:
            self._section = "links"
        elif not {"demands", "vpns"} & sections:
            self._section = "demands"
        else:
            self._is_guessed = True
        sections.add(self._section)

    def read(self) -> None:
        """Add the table's records, with a note if the other inputs did not tell."""
        draft = self._draft
        TableReader(self._table, self._section, draft).read()
        rates = draft.source.rates_heading
        if self._is_guessed and rates and not columns.is_plain(draft.source.columns):
            other = "links" if self._section == "demands" else "demands"
            remedy = f"If it holds {other}, give {option('--column', _SIZE_FIELDS[other], rates)}."
            draft.note(self._table.header_line, f"this table is taken for {self._section}. {remedy}")


def _table(text: str, draft: Draft) -> Table:
    """Return the table in a text whose cells are parted by a delimiter, or else by spaces."""
    name = draft.source.name
    is_header = partial(columns.is_header, options=draft.heading_options)
    try:
        return Table(text, name, is_header, "")
    except InputError:
        text = aligned.with_tabs(text, name, is_header) or text
    return Table(
        text, name, is_header, _NO_HEADER_REMEDY.format(options=_options_for_ends(text, draft.heading_options))
    )


def _options_for_ends(text: str, options: HeadingOptions) -> str:
    """Return a sentence with the options that would name the ends, if the text has a row like a header."""
    try:
        table = Table(text, "", _is_all_words, "")
        rows = [cells for _, (_, cells) in zip(range(_ROWS_TRIED), table, strict=False)]
    except InputError:
        return ""
    found = meanings(table.header, "links", options.on_trial())
    free = [at for at, column in enumerate(found) if column.heading and not column.field and not column.use]
    of_sites = {column.field for column in meanings(table.header, "vpns", options.on_trial())}
    missing = [end for end in ("source", "target") if all(column.field != end for column in found)]
    if free and len(missing) > 1 and {"node", "bandwidth"} <= of_sites:
        return f" Or say which column names the VPN, as {option('--column', 'vpn', table.header[free[0]])} would."

    def names(at: int) -> set[str]:
        return {cells[at] for cells in rows if at < len(cells)}

    # Two columns of ends tend to stand side by side, and to have names in common.
    alike = [pair for pair in pairwise(free) if names(pair[0]) & names(pair[1])]
    chosen = alike[0] if alike and len(missing) > 1 else free
    if len(chosen) < len(missing):
        return ""
    given = [option("--column", end, table.header[at]) for end, at in zip(missing, chosen, strict=False)]
    return f" Or say which columns those are, as {' '.join(given)} would."


def _is_all_words(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(filled) > 2 and not any(re.match("[0-9]", cell) for cell in filled)
