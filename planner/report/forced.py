"""A bottleneck that the demands' own constraints make: who is forced over it, by what, and both remedies."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from planner.problem.instance import Instance
from planner.problem.numbers import Number, exactly
from planner.problem.phrases import counted
from planner.problem.plan import Bottleneck, Forced
from planner.problem.records import Demand
from planner.report.conditions import to_add, usable
from planner.report.text import amount, some

NO_REGION = "(by constraints)"  # in a table, where a cut has its nodes

_MOST_LINKS = 6
_MOST_DEMANDS = 5
_OUTAGES = "outages in other periods"  # in place of a constraint


class _Limit(NamedTuple):
    """How to speak of a limit: the unit of its values, and an increase by one and by any other `{amount}`."""

    unit: str | None
    one_more: str
    more: str


_LIMITS = {
    "max_delay": _Limit("ms", "1 ms more delay", "{amount} ms more delay"),
    "max_hops": _Limit(None, "1 more hop", "{amount} more hops"),
}


def short_links(bottleneck: Bottleneck) -> list[str]:
    """Return the links' ids. That of a duplex link comes with the node that its short direction leaves."""
    if not bottleneck.sources:
        return list(bottleneck.links)
    return [f"{link} from {source}" for link, source in zip(bottleneck.links, bottleneck.sources, strict=True)]


def describe_forced(instance: Instance, bottleneck: Bottleneck, share: Number) -> Iterator[str]:
    """Yield a heading, and the lines below it. The bottleneck's capacity is a `share` of the true one."""
    unit = instance.unit
    demands = {demand.id: demand for demand in instance.demands}
    noun = "link" if len(bottleneck.links) == 1 else "links"
    yield f"{noun} {some(short_links(bottleneck), _MOST_LINKS)}, holding {usable(bottleneck.capacity, share, unit)}"
    forced = counted(len(bottleneck.forced), "demand")
    yield f"  {forced} cannot avoid the {noun}. That takes {amount(bottleneck.demand, unit)}."
    for constraint, entries in _by_constraint(bottleneck.forced, demands).items():
        cause = f"By {constraint}" if constraint else "By no single constraint"
        yield f"    {cause}: {_largest_first(entries, demands)}."
    capacity = f"at least {to_add(bottleneck.missing, share, unit)} there"
    give_up = set(bottleneck.give_up)
    leaving = [entry for entry in bottleneck.forced if entry.demand in give_up]
    if not leaving:
        yield f"  Add {capacity}."
        return
    yield f"  Either add {capacity}, or take {counted(len(leaving), 'demand')} off the {noun}:"
    for constraint, entries in _by_constraint(leaving, demands).items():
        yield from _remedies(constraint, entries, demands)


def _by_constraint(entries: Iterable[Forced], demands: Mapping[str, Demand]) -> dict[str | None, list[Forced]]:
    groups = defaultdict(list)
    for entry in entries:
        # A demand avoids the links that are down in a period of its traffic, although it names none.
        is_by_outages = entry.constraint == "avoid_links" and not demands[entry.demand].avoid_links
        groups[_OUTAGES if is_by_outages else entry.constraint].append(entry)
    return groups


def _largest_first(entries: list[Forced], demands: Mapping[str, Demand]) -> str:
    listed = [demands[entry.demand] for entry in entries]
    listed.sort(key=lambda demand: demand.bandwidth or 0, reverse=True)
    return some([f"{demand.id} ({amount(demand.bandwidth or 0)})" for demand in listed], _MOST_DEMANDS)


def _remedies(constraint: str | None, entries: list[Forced], demands: Mapping[str, Demand]) -> Iterator[str]:
    """Yield what would let demands that one constraint forces go another way."""
    if constraint is None:
        yield f"    Give up {_largest_first(entries, demands)}."
        return
    if constraint == _OUTAGES:
        yield f"    Move the outages to periods that have no traffic of {_largest_first(entries, demands)}."
        return
    needs = {entry.demand: entry.needs for entry in entries if entry.needs is not None}
    if needs:
        yield f"    {_raised_limits(constraint, needs, demands)}."
    others = [entry for entry in entries if entry.needs is None]
    if others:
        yield f"    Drop the {constraint} of {_largest_first(others, demands)}."


def _raised_limits(field: str, needs: Mapping[str, Number], demands: Mapping[str, Demand]) -> str:
    """Return the advice to raise a limit to what each demand `needs`, the largest increase first."""
    limit = _LIMITS[field]
    present = {name: getattr(demands[name], field) or 0 for name in needs}
    with exactly():
        increases = {name: needs[name] - present[name] for name in needs}
    names = sorted(needs, key=increases.__getitem__, reverse=True)
    most = increases[names[0]]
    increase = limit.one_more if most == 1 else limit.more.format(amount=amount(most))
    if increases[names[-1]] < most:
        increase = f"up to {increase}"
    changes = [f"{name} (from {amount(present[name])} to {amount(needs[name], limit.unit)})" for name in names]
    return f"Allow {increase} for {some(changes, _MOST_DEMANDS)}"
