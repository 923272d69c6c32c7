"""``--periods``: each file or sheet of demands is one period."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import PurePath

from msgspec.structs import replace

from planner.formats.draft import Draft, Source
from planner.formats.series_demands import Row, join_rows
from planner.formats.tables.period_columns import some_names
from planner.problem.errors import InputError, quoted
from planner.problem.headings import folded
from planner.problem.instance import to_periods
from planner.problem.period_headings import names_a_time
from planner.problem.phrases import counted

_FILE_ENDINGS = re.compile(r"(\.demands)?(\.[A-Za-z]\w*)?(\.gz)?$")
_PLACE_IN_NOTE = re.compile(r"(.*?)(?::[0-9]+)?: (.*)", re.DOTALL)


def _files_of_demands(draft: Draft) -> list[Source]:
    """Return the files of demands. A network's own demands count only if no other file has any."""
    with_links = set(draft.sources_of("links"))
    with_demands = set(draft.sources_of("demands"))
    sources = [source for source in draft.sources if source.has_demands or source in with_demands]
    return [source for source in sources if source not in with_links] or sources


def note_likely_series(draft: Draft) -> None:
    """Point to ``--periods`` if several files of demands are matrices, are named after times or have the same pairs."""
    sources = _files_of_demands(draft)
    if len(sources) < 2 or any(source.periods for source in sources):
        return
    are_matrices = all(source.is_matrix or source.is_square for source in sources)
    if are_matrices or all(names_a_time(_short_name(source)) for source in sources) or _have_one_list(draft, sources):
        names = some_names([source.name for source in sources])
        draft.notes.append(f"the demands of {names} all count at once. If each is one period, give --periods.")


def period_files(draft: Draft, demand_file: str | None) -> list[Source]:
    """Return the files that ``--periods`` joins: with a `demand_file` only its sheets. There may be none."""
    if not draft.selection.periods:
        return []
    sources = [source for source in _files_of_demands(draft) if source.name.startswith(demand_file or "")]
    return sources if any(source.period_heading for source in sources) or _follow_each_other(sources) else []


def join_series(draft: Draft, sources: Sequence[Source]) -> None:
    """Replace the demands of the `period_files` by one for each that any period has. Their rates are in one unit."""
    if not sources:
        if not any(source.periods for source in draft.sources):
            draft.notes.append(
                "--periods is not used, since there is only one set of demands. If a column names each row's period, "
                "give --column period=HEADING."
            )
        return
    periods, rows = _periods_and_rows(draft, sources)
    if not periods:  # A table with a column of periods has no rows.
        return
    matched_by = "ids" if join_rows(draft, rows, len(periods)) else "ends"
    for source in draft.sources:
        source.periods = periods if source is sources[0] else ()
    _restate_columns(sources, periods)
    draft.notes[:] = _without_repeats(draft.notes, sources)
    demands = counted(len(draft.records["demands"]), "demand")
    draft.notes.append(
        f"--periods gives {counted(len(periods), 'period')} ({some_names(periods)}) of {demands}, matched by their "
        f"{matched_by}. One that a period lacks is 0 there."
    )


def _follow_each_other(sources: Sequence[Source]) -> bool:
    """Return whether files are for different times. Those with periods of their own must be named so, or add up."""
    if any(source.periods or source.period_heading for source in sources):
        return len(sources) > 1 and all(names_a_time(_short_name(source)) for source in sources)
    return len(sources) > 1


def _have_one_list(draft: Draft, sources: Sequence[Source]) -> bool:
    """Return whether the first two files list the same demands, but for their bandwidths."""
    first, second = sources[:2]
    counts = Counter(draft.origins["demands"])
    if counts[first] != counts[second]:
        return False
    pairs: dict[Source, set[tuple[str, str, str | None]]] = {first: set(), second: set()}
    for demand, origin in zip(draft.records["demands"], draft.origins["demands"], strict=True):
        if origin in pairs:
            pairs[origin].add((demand.source, demand.target, None if origin.lacks_ids else demand.id))
    return len(pairs[first]) > 1 and pairs[first] == pairs[second]


def _short_name(source: Source) -> str:
    """Return a sheet's title, or a file's name without its folder and its endings."""
    if source.name.endswith("]"):
        return source.name[:-1].rpartition("[")[2]
    name = PurePath(source.name).name
    return (_FILE_ENDINGS.sub("", name, count=1) or name).encode(errors="replace").decode()


def _names_of(sources: Sequence[Source]) -> list[str]:
    """Return the first kind of name that tells the files apart: their times, their short names or their paths."""
    times = [source.time or "" for source in sources]
    paths = [source.name.encode(errors="replace").decode() for source in sources]
    for names in (times, list(map(_short_name, sources)), paths):
        if all(map(str.strip, names)) and len(set(names)) == len(names):
            return names
    raise InputError(f"{Counter(paths).most_common(1)[0][0]}: the file is given twice. Give each period once.")


def _periods_and_rows(draft: Draft, sources: Sequence[Source]) -> tuple[tuple[str, ...], list[Row]]:
    """Return the names of all periods, and the rows of their demands. A file may have several periods of its own."""
    positions: dict[Source, list[int]] = defaultdict(list)
    for position, origin in enumerate(draft.origins["demands"]):
        positions[origin].append(position)
    are_successive = _follow_each_other(sources)
    periods: dict[str, int] = {}  # the position of each
    spellings: dict[str, str] = {}  # the first of each name in a column
    rows: list[Row] = []
    for source, name in zip(sources, _names_of(sources), strict=True):
        prefix = f"{name} " if are_successive else ""
        if source.period_heading is not None:
            for position in positions[source]:
                period = prefix + _take_period(draft, position, source.period_heading)
                period = spellings.setdefault(folded(period), period)
                rows.append(Row(position, periods.setdefault(period, len(periods))))
            continue
        if not are_successive:
            raise InputError(f"{source.name}: it has no column Period, as the other demands have. Give it one.")
        rows += [Row(position, len(periods)) for position in positions[source]]
        own = [prefix + period for period in source.periods] or [name]
        if not periods.keys().isdisjoint(own):
            raise InputError(f"{source.name}: another file has a period of the same name. Rename one.")
        periods |= {period: position for position, period in enumerate(own, len(periods))}
    return to_periods(periods.keys()), rows


def _take_period(draft: Draft, position: int, heading: str) -> str:
    """Remove a demand's cell under the heading of periods from its attributes, and return it."""
    demand = draft.records["demands"][position]
    attributes = dict(demand.attributes)
    where = draft.where("demands", position)
    if heading not in attributes:
        raise InputError(f"{where}: {quoted(heading)} is empty. Name the period in which the row counts.")
    if draft.origins["demands"][position].periods:
        raise InputError(f"{where}: there are periods both under {quoted(heading)} and in columns. Keep one kind.")
    period: str = attributes.pop(heading)
    draft.records["demands"][position] = replace(demand, attributes=attributes)
    return period


def _restate_columns(sources: Sequence[Source], periods: Sequence[str]) -> None:
    """Leave out the columns of periods that have been renamed. A plain bandwidth now shows the peak."""
    for source in sources:
        source.columns = [column for column in source.columns if column.period is None or column.period in periods]


def _without_repeats(notes: Sequence[str], sources: Sequence[Source]) -> list[str]:
    """Return the notes, with one for all that say the same of several files of the series."""
    names = {source.name for source in sources}
    alike: dict[object, list[str]] = defaultdict(list)
    for position, note in enumerate(notes):
        place = _PLACE_IN_NOTE.fullmatch(note)
        alike[place[2] if place and place[1] in names else position].append(note)
    return [
        f"{first} The same holds for {counted(len(others), 'more file')}." if others else first
        for first, *others in alike.values()
    ]
