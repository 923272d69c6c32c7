"""The demands of a series of periods: each is followed from one period to the next, and its rows become one."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from operator import attrgetter
from typing import Any, NamedTuple

from msgspec.structs import astuple

from planner.formats.draft import Draft
from planner.problem.bulk import set_field
from planner.problem.errors import InputError, quoted
from planner.problem.numbers import Number
from planner.problem.records import Demand, from_fields, given_fields
from planner.problem.spellings import normal_form

_Key = tuple[object, ...]  # what a demand has in all periods, and no other has

_MOST_BANDWIDTHS = 100_000_000
_PLAIN_FIELDS = ("id", "source", "target", "bandwidth")
_MAY_DIFFER = (*_PLAIN_FIELDS, "bandwidths", "routing_unit")


class Row(NamedTuple):
    """A demand as one file has it: its position in the draft, and that of the first period for which it has a rate."""

    position: int
    period: int


def join_rows(draft: Draft, rows: Sequence[Row], period_count: int) -> bool:
    """Replace the draft's demands by one for each that any period has. Return whether they were matched by id."""
    by_key, are_matched_by_id = _by_key(draft, rows)
    if len(by_key) * period_count > _MOST_BANDWIDTHS:
        size = f"{len(by_key):,} demands in {period_count:,} periods"
        raise InputError(f"{size} are over the limit of {_MOST_BANDWIDTHS:,} bandwidths. Take fewer periods.")
    joined = [_joined(draft, own_rows, period_count) for own_rows in by_key]
    _note_reverse_bandwidths(draft, by_key)
    draft.keep("demands", [own_rows[0].position for own_rows in by_key])
    draft.records["demands"] = joined
    if not are_matched_by_id:
        _renumber(draft)
    return are_matched_by_id


def _by_key(draft: Draft, rows: Sequence[Row]) -> tuple[list[list[Row]], bool]:
    """Return the rows of each demand, and whether they were matched by id.

    They are if all have ids, and each id has the same ends throughout. Otherwise the nth row between two nodes in one
    period goes with the nth in another.
    """
    demands = draft.records["demands"]
    origins = draft.origins["demands"]
    has_ids = not any(source.lacks_ids for source in {origins[row.position] for row in rows})
    if has_ids:
        by_id: dict[str, list[Row]] = defaultdict(list)
        for row in rows:
            by_id[normal_form(demands[row.position].id)].append(row)
        for own_rows in by_id.values():
            _refuse_repeat(draft, own_rows)
        if all(len({_ends(demands[row.position]) for row in own_rows}) == 1 for own_rows in by_id.values()):
            return list(by_id.values()), True
    by_ends: dict[_Key, list[Row]] = defaultdict(list)
    counts: Counter[_Key] = Counter()
    for row in rows:
        ends = _ends(demands[row.position])
        counts[ends, row.period] += 1
        by_ends[ends, counts[ends, row.period]].append(row)
    return list(by_ends.values()), False


def _ends(demand: Demand) -> _Key:
    return normal_form(demand.source), normal_form(demand.target)


def _refuse_repeat(draft: Draft, rows: Sequence[Row]) -> None:
    seen = set()
    for position, period in rows:
        if period in seen:
            name = quoted(draft.records["demands"][position].id)
            message = f"demand id {name} is used twice in one period. Give each its own id."
            raise InputError(f"{draft.where('demands', position)}: {message}")
        seen.add(period)


def _joined(draft: Draft, rows: Sequence[Row], period_count: int) -> Demand:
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
    joined = from_fields(Demand, fields | {"bandwidth": max(rates), "bandwidths": ()})
    set_field([joined], "bandwidths", [tuple(rates)])  # They are checked already, and may be thousands.
    return joined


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


def _note_reverse_bandwidths(draft: Draft, by_key: Sequence[Sequence[Row]]) -> None:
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
