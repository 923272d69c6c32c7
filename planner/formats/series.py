"""``--periods``: each file or sheet of demands is one period, and a demand is followed from one to the next."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from operator import attrgetter
from pathlib import PurePath
from typing import Any, NamedTuple

from msgspec.structs import astuple, replace

from planner.formats.draft import Draft, Source
from planner.formats.tables.period_columns import some_names
from planner.problem.bulk import set_field
from planner.problem.errors import InputError, quoted
from planner.problem.instance import hold_limit
from planner.problem.numbers import Number
from planner.problem.period_headings import names_a_time
from planner.problem.phrases import counted
from planner.problem.records import Demand, from_fields, given_fields
from planner.problem.spellings import normal_form

Key = tuple[object, ...]  # what a demand has in all periods, and no other has

_PLAIN_FIELDS = ("id", "source", "target", "bandwidth")
_MAY_DIFFER = (*_PLAIN_FIELDS, "bandwidths", "attributes", "routing_unit", "reverse_bandwidth")
_FILE_ENDINGS = re.compile(r"(\.demands)?(\.[A-Za-z]\w*)?(\.gz)?$")
_PLACE_IN_NOTE = re.compile(r"(.*?)(?::[0-9]+)?: (.*)", re.DOTALL)


class _Row(NamedTuple):
    """A demand as one file has it: its position in the draft, and that of the first period for which it has a rate."""

    position: int
    period: int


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
    sources = [source for source in _files_of_demands(draft) if source.name.startswith(demand_file or "")]
    is_series = len(sources) > 1 or any(source.period_heading for source in sources)
    return sources if is_series and draft.selection.periods else []


def join_series(draft: Draft, sources: Sequence[Source]) -> None:
    """Replace the demands of the `period_files` by one for each that any period has. Their rates are in one unit."""
    if not sources:
        if not any(source.periods for source in draft.sources):
            draft.notes.append("--periods is not used, since it takes several files, sheets or columns of demands.")
        return
    periods, rows = _periods_and_rows(draft, sources)
    by_key, are_matched_by_id = _by_key(draft, rows)
    joined = [_joined(draft, own_rows, len(periods)) for own_rows in by_key]
    _note_reverse_bandwidths(draft, by_key)
    firsts = [own_rows[0].position for own_rows in by_key]
    draft.keep("demands", firsts)
    draft.records["demands"] = joined
    if not are_matched_by_id:
        _renumber(draft)
    for source in draft.sources:
        source.periods = periods if source is sources[0] else ()
    _restate_columns(sources, periods)
    draft.notes[:] = _without_repeats(draft.notes, sources)
    matched_by = "id" if are_matched_by_id else "ends"
    draft.notes.append(
        f"--periods gives {counted(len(periods), 'period')} ({some_names(periods)}) of "
        f"{counted(len(joined), 'demand')}, matched by their {matched_by}. One that a period lacks is 0 there."
    )


def _have_one_list(draft: Draft, sources: Sequence[Source]) -> bool:
    """Return whether the first two files list the same demands, but for their bandwidths."""
    first, second = sources[:2]
    pairs: dict[Source, set[Key]] = {first: set(), second: set()}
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


def _periods_and_rows(draft: Draft, sources: Sequence[Source]) -> tuple[tuple[str, ...], list[_Row]]:
    """Return the names of all periods, and the rows of their demands. A file may have several periods of its own."""
    positions: dict[Source, list[int]] = defaultdict(list)
    for position, origin in enumerate(draft.origins["demands"]):
        positions[origin].append(position)
    periods: list[str] = []
    rows: list[_Row] = []
    for source, name in zip(sources, _names_of(sources), strict=True):
        prefix = f"{name} " if len(sources) > 1 else ""
        if source.period_heading is None:
            rows += [_Row(position, len(periods)) for position in positions[source]]
            periods += [prefix + period for period in source.periods] or [name]
            continue
        own: dict[str, int] = {}
        for position in positions[source]:
            period = _take_period(draft, position, source.period_heading)
            rows.append(_Row(position, own.setdefault(period, len(periods) + len(own))))
        periods += [prefix + period for period in own]
    hold_limit("periods", len(periods))
    return tuple(periods), rows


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


def _by_key(draft: Draft, rows: Sequence[_Row]) -> tuple[list[list[_Row]], bool]:
    """Return the rows of each demand, and whether they were matched by id.

    They are if all have ids, and each id has the same ends throughout. Otherwise the nth row between two nodes in one
    period goes with the nth in another.
    """
    demands = draft.records["demands"]
    origins = draft.origins["demands"]
    has_ids = not any(source.lacks_ids for source in {origins[row.position] for row in rows})
    if has_ids:
        by_id: dict[str, list[_Row]] = defaultdict(list)
        for row in rows:
            by_id[normal_form(demands[row.position].id)].append(row)
        for own_rows in by_id.values():
            _refuse_repeat(draft, own_rows)
        if all(len({_ends(demands[row.position]) for row in own_rows}) == 1 for own_rows in by_id.values()):
            return list(by_id.values()), True
    by_ends: dict[Key, list[_Row]] = defaultdict(list)
    counts: Counter[Key] = Counter()
    for row in rows:
        ends = _ends(demands[row.position])
        counts[ends, row.period] += 1
        by_ends[ends, counts[ends, row.period]].append(row)
    return list(by_ends.values()), False


def _ends(demand: Demand) -> Key:
    return normal_form(demand.source), normal_form(demand.target)


def _refuse_repeat(draft: Draft, rows: Sequence[_Row]) -> None:
    seen = set()
    for position, period in rows:
        if period in seen:
            name = quoted(draft.records["demands"][position].id)
            raise InputError(f"{draft.where('demands', position)}: demand id {name} is used twice in one period.")
        seen.add(period)


def _joined(draft: Draft, rows: Sequence[_Row], period_count: int) -> Demand:
    """Return the one demand of these rows. Its other fields are those that any of them gives."""
    demands = draft.records["demands"]
    first: Demand = demands[rows[0].position]
    first_others = astuple(first)[len(_PLAIN_FIELDS) :]
    fields = given_fields(first)
    rates: list[Number] = [0] * period_count
    for position, period in rows:
        demand = demands[position]
        width = len(draft.origins["demands"][position].periods) or 1
        if demand.bandwidth is None or len(demand.bandwidths) not in (0, width):
            message = (
                f"demand {quoted(demand.id)} needs a bandwidth for each period of its file. Give it; 0 is allowed."
            )
            raise InputError(f"{draft.where('demands', position)}: {message}")
        rates[period : period + width] = demand.bandwidths or [demand.bandwidth] * width
        if astuple(demand)[len(_PLAIN_FIELDS) :] != first_others:
            _add_fields(fields, demand, draft.where("demands", position))
    return from_fields(Demand, fields | {"bandwidth": None, "bandwidths": rates})


def _add_fields(fields: dict[str, Any], demand: Demand, where: str) -> None:
    for name, value in given_fields(demand).items():
        earlier = fields.setdefault(name, value)
        if name == "attributes":
            fields[name] = {**value, **earlier}
        elif name == "reverse_bandwidth":
            fields[name] = max(earlier, value)
        elif earlier != value and name not in _MAY_DIFFER:
            raise InputError(
                f"{where}: demand {quoted(demand.id)} has the {name} {quoted(value)} here, but {quoted(earlier)} in "
                "an earlier period. It keeps one route, so only its bandwidth may differ."
            )


def _note_reverse_bandwidths(draft: Draft, by_key: Sequence[Sequence[_Row]]) -> None:
    demands = draft.records["demands"]
    if not any(map(attrgetter("reverse_bandwidth"), demands)):
        return
    for rows in by_key:
        if len({demands[row.position].reverse_bandwidth for row in rows}) > 1:
            message = "a reverse bandwidth is the same in all periods, so where they differ the highest counts."
            draft.notes.append(f"{draft.where('demands', rows[0].position)}: {message}")
            return


def _renumber(draft: Draft) -> None:
    """Call the demands D1, D2 and so on, unless each has an id of its own from its file."""
    demands = draft.records["demands"]
    has_ids = not any(source.lacks_ids for source in draft.sources_of("demands"))
    if has_ids and len({demand.id for demand in demands}) == len(demands):
        return
    for position, demand in enumerate(demands):
        if demand.disjoint_from:
            remedy = "Give each demand an id, which is the same in all periods."
            raise InputError(f"{draft.where('demands', position)}: disjoint_from needs ids that last. {remedy}")
    set_field(demands, "id", [f"D{number}" for number in range(1, len(demands) + 1)])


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
