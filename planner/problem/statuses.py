"""Which rows count: those that ``--where`` selects, and otherwise those whose status does not rule them out.

A circuit that is only planned carries nothing yet. An order that is only planned is what there is to plan for.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence

from planner.problem.errors import quoted
from planner.problem.headings import HeadingOptions, folded, is_named, key_of, option
from planner.problem.phrases import counted
from planner.problem.vocabulary import Meaning

_MOST_SHOWN = 8  # values in a note
_WORDS = {
    "live": "active inservice is up live operational inoperation installed production inproduction commissioned ok "
    "enabled online connected lit inuse working provisioned delivered complete completed existing activated "
    "available yes y true 1",
    "coming": "planned planning plan ordered onorder order pending provisioning staged staging proposed future new "
    "open requested approved accepted confirmed submitted acknowledged inprogress indelivery design designed "
    "forecast reserved testing underconstruction inbuild pendinginstall pendingactivation",
    "interrupted": "down offline failed faulty fault outage maintenance inmaintenance deprovisioning decommissioning "
    "pendingdisconnect pendingcease",
    "gone": "inactive disabled suspended outofservice oos notinservice notactive shutdown admindown removed deleted "
    "expired rejected withdrawn void lost obsolete deprovisioned abandoned no n false 0",
}
_STAGES = {word: stage for stage, words in _WORDS.items() for word in words.split()}
# The words that tell whatever follows them, as in "Ceased 2024".
_STARTS = {
    "gone": re.compile("decom|cancel|disconnected|ceased|terminated|retired"),
    "coming": re.compile("planned|pending|ordered|awaiting"),
}
_TRAFFIC = ("demands", "vpns")


def counts_as_present(status: str, section: str) -> bool | None:
    """Return whether a row of this status counts. None if the word is not known.

    >>> counts_as_present("Planned", "links"), counts_as_present("Planned", "demands")
    (False, True)
    """
    stage = _stage(status)
    if stage is None:
        return None
    return stage != "gone" if section in _TRAFFIC else stage == "live"


def is_in_service(status: str) -> bool:
    """Return whether a status is empty, or says that its row is in service."""
    return _stage(status) == "live"


def _stage(status: str) -> str | None:
    key = key_of(status)
    if not key:
        return "live"
    by_start = (stage for stage, pattern in _STARTS.items() if pattern.match(key))
    return _STAGES.get(key) or next(by_start, None)


class RowFilter:
    """Decides by one column which rows count, and tells afterwards what it has left out."""

    def __init__(self, column: Meaning, section: str, wanted: Sequence[tuple[str, str]], options: HeadingOptions):
        self._column = column
        self._section = section
        self._wanted = wanted
        self._options = options
        self._kept: Counter[str] = Counter()
        self._left_out: Counter[str] = Counter()

    def meet(self, cells: Collection[str]) -> None:
        """Record which values of ``--where`` are among the column's cells, even if another filter drops their rows."""
        if self._wanted and cells:
            values = set(map(folded, cells))
            self._options.tried_where.update(self._wanted)
            self._options.used_where.update(pair for pair in self._wanted if folded(pair[1]) in values)

    def keeps(self, cell: str, rows: int = 1) -> bool:
        """Return whether the rows that have this cell count."""
        if self._wanted:
            self.meet([cell])
            is_kept = any(folded(value) == folded(cell) for _, value in self._wanted)
        else:
            is_kept = counts_as_present(cell, self._section) is not False
        (self._kept if is_kept else self._left_out)[cell] += rows
        return is_kept

    def notes(self) -> Iterator[str]:
        """Yield a note on the rows that were left out, and one on those that count though they may not be meant to."""
        name = quoted(self._column.heading)
        if self._wanted:
            if self._left_out:
                yield f"--where leaves out {_rows(self._left_out, name)}."
            return
        if self._left_out:
            everything = self._selecting([*self._kept, *self._left_out])
            yield f"left out as not in service: {_rows(self._left_out, name)}. To count all, give {everything}."
        live = [cell for cell in self._kept if is_in_service(cell)]
        remedy = f"To count only some, give {self._selecting(live or list(self._kept)[:1])}."
        unknown = {cell: rows for cell, rows in self._kept.items() if _stage(cell) is None}
        is_a_place = self._column.key == "state" and self._section in ("nodes", "vpns")  # as Ohio is
        if unknown and not is_a_place:
            yield f"counted, though the planner does not know the word: {_rows(unknown, name)}. {remedy}"
        waiting = {cell: rows for cell, rows in self._kept.items() if _stage(cell) in ("coming", "interrupted")}
        if waiting:
            yield f"counted, as traffic that needs a route: {_rows(waiting, name)}. {remedy}"

    def _selecting(self, cells: Iterable[str]) -> str:
        options = [option("--where", self._column.heading, cell) for cell in cells]
        return " ".join(options[:_MOST_SHOWN]) + (" and so on" if len(options) > _MOST_SHOWN else "")


def row_filter(column: Meaning, header: Sequence[str], section: str, options: HeadingOptions) -> RowFilter | None:
    """Return the filter of a column that is a status or that ``--where`` names, and otherwise None."""
    wanted = [pair for pair in options.where if is_named(column.heading, pair[0], header)]
    if not wanted and column.use != "status":
        return None
    return RowFilter(column, section, wanted, options)


def _rows(counts: dict[str, int], name: str) -> str:
    """Return words such as "3 rows whose 'Status' is 'Planned' (2) or 'Ceased' (1)"."""
    total = sum(counts.values())
    values = [f"{quoted(cell)} ({rows:,})" if len(counts) > 1 else quoted(cell) for cell, rows in counts.items()]
    if len(values) > _MOST_SHOWN:
        values[_MOST_SHOWN:] = ["another"]
    return f"{counted(total, 'row')} whose {name} is {' or '.join(values)}"
