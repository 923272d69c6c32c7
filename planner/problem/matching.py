"""An old plan in the ids of today's instance.

A file with no ids gets them from its row numbers, as L1, L2, ... and D1, D2, ..., so they shift when a row comes or
goes. Where the instance's ids look like that, an old route is matched to its demand by its ends, and to its links by
the nodes that it passes. All other ids are the user's own, and are taken for identity.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher
from typing import NamedTuple, TypeVar

from msgspec.structs import replace

from planner.problem.instance import Instance
from planner.problem.plan import Backup, Plan, Route
from planner.problem.records import Demand, Link

Way = TypeVar("Way", Route, Backup)
_Ends = tuple[str, str]

GONE = ""  # in place of a link that is no longer there; no link has this id

_MOST_TO_ALIGN = 2000  # rows, since aligning them can take quadratic time
_ROW_ID = re.compile(r"[DL]([1-9][0-9]{0,8})")


class OldRoutes(NamedTuple):
    """`routes` and `old_ids` are by the id of today's demand. `unmatched` has the old ids of those that have gone."""

    routes: dict[str, Route]
    old_ids: dict[str, str]
    unmatched: tuple[str, ...]
    is_renamed: bool  # whether any demand or link has another id now


def match_old_plan(instance: Instance, old: Plan) -> OldRoutes:
    """Return the routes of `old`, under the ids that their demands and links have in `instance`."""
    old_routes = list({route.demand: route for route in old.routes}.values())
    demand_ids = _match_demands(instance.demands, old_routes)
    matched = [route for route in old_routes if route.demand in demand_ids]
    multipoint = {demand.id for demand in instance.demands if demand.targets}
    trees = {old_id for old_id, new_id in demand_ids.items() if new_id in multipoint}
    link_ids = _match_links(instance, matched, trees)
    routes = {}
    for route in matched:
        new_id = demand_ids[route.demand]
        backup = None if route.backup is None else _with_link_ids(route.backup, link_ids)
        routes[new_id] = replace(_with_link_ids(route, link_ids), demand=new_id, backup=backup)
    id_pairs = [*demand_ids.items(), *link_ids.items()]
    return OldRoutes(
        routes=routes,
        old_ids={new_id: old_id for old_id, new_id in demand_ids.items()},
        unmatched=tuple(route.demand for route in old_routes if route.demand not in demand_ids),
        is_renamed=any(new_id not in (old_id, GONE) for old_id, new_id in id_pairs),
    )


def _with_link_ids(way: Way, link_ids: dict[str, str]) -> Way:
    return replace(way, links=tuple(link_ids.get(name, name) for name in way.links))


def _row_of(name: str) -> int:
    """Return the row number in an id that was made from one, and otherwise 0."""
    match = _ROW_ID.fullmatch(name)
    return int(match[1]) if match else 0


def _numbered(records: Sequence[Demand | Link]) -> set[str]:
    """Return the ids that may have been made from row numbers: none, if one such id is not that of its row."""
    rows = {record.id: row for row, record in enumerate(records, 1) if _row_of(record.id)}
    return set(rows) if all(_row_of(name) == row for name, row in rows.items()) else set()


def _match_demands(demands: Sequence[Demand], routes: Sequence[Route]) -> dict[str, str]:
    """Return today's id for the demand of each old route that still has one."""
    by_id = {demand.id: demand for demand in demands}
    numbered = _numbered(demands)
    doubtful = [route for route in routes if numbered and route.nodes and _row_of(route.demand)]
    if all(route.demand in by_id and _has_ends_of(route, by_id[route.demand]) for route in doubtful):
        doubtful = []  # No row has shifted.
    doubtful.sort(key=lambda route: _row_of(route.demand))
    in_doubt = {route.demand for route in doubtful}
    matches = {route.demand: route.demand for route in routes if route.demand in by_id and route.demand not in in_doubt}
    free = [demand for demand in demands if demand.id in numbered and demand.id not in matches]
    return matches | _match_by_ends(free, doubtful)


def _has_ends_of(route: Route, demand: Demand) -> bool:
    return route.nodes[0] == demand.source and route.nodes[-1] in (demand.target, *demand.targets)


def _match_by_ends(demands: Sequence[Demand], routes: Sequence[Route]) -> dict[str, str]:
    """Pair runs of rows that have the same ends, and then the remaining rows of the same ends in their order."""
    before = [(route.nodes[0], route.nodes[-1]) for route in routes]
    now = [(demand.source, demand.target) for demand in demands]
    matches = {routes[old].demand: demands[new].id for old, new in _aligned(before, now)}
    taken = set(matches.values())
    waiting: dict[_Ends, list[str]] = defaultdict(list)
    for demand in reversed(demands):
        for target in (demand.target, *demand.targets):
            waiting[demand.source, target].append(demand.id)
    for route, ends in zip(routes, before, strict=True):
        while route.demand not in matches and waiting[ends]:
            name = waiting[ends].pop()
            if name not in taken:
                matches[route.demand] = name
                taken.add(name)
    return matches


def _aligned(before: list[_Ends], now: list[_Ends]) -> list[tuple[int, int]]:
    """Return pairs of positions at which two lists agree."""
    longer = max(len(before), len(now))
    head = tail = 0
    # The longest runs are the likeliest, but in long lists only what lies between a common head and tail is searched.
    if longer > _MOST_TO_ALIGN:
        head = _common_prefix_length(before, now)
        tail = _common_prefix_length(reversed(before[head:]), reversed(now[head:]))
    old_tail_start = len(before) - tail
    new_tail_start = len(now) - tail
    runs = [(0, 0, head), (old_tail_start, new_tail_start, tail)]
    if longer - head - tail <= _MOST_TO_ALIGN:
        middle = SequenceMatcher(None, before[head:old_tail_start], now[head:new_tail_start], autojunk=False)
        runs += [(head + old, head + new, length) for old, new, length in middle.get_matching_blocks()]
    return [(old + step, new + step) for old, new, length in runs for step in range(length)]


def _common_prefix_length(before: Iterable[_Ends], now: Iterable[_Ends]) -> int:
    length = 0
    for old_ends, new_ends in zip(before, now, strict=False):
        if old_ends != new_ends:
            break
        length += 1
    return length


def _match_links(instance: Instance, routes: Sequence[Route], trees: set[str]) -> dict[str, str]:
    """Return today's id, or GONE, for each link of `routes` whose id may have shifted."""
    candidates = _candidate_links(instance, routes, trees)
    if all(old_id in found for old_id, found in candidates.items()):
        return {}
    shifts = {}  # by old row, of the links that have only one candidate
    for old_id, found in candidates.items():
        if len(found) == 1:
            (new_id,) = found
            shifts[_row_of(old_id)] = _row_of(new_id) - _row_of(old_id)
    pairs = []
    for old_id, found in candidates.items():
        row = _row_of(old_id)
        # Of parallel links, the likeliest has shifted as far as the nearest link that has no rival.
        expected_row = row + _nearest_shift(shifts, row) if len(found) > 1 else row
        pairs += [(abs(_row_of(new_id) - expected_row), row, old_id, new_id) for new_id in found]
    matches = dict.fromkeys(candidates, GONE)
    taken = set()
    for _, _, old_id, new_id in sorted(pairs):
        if matches[old_id] == GONE and new_id not in taken:
            matches[old_id] = new_id
            taken.add(new_id)
    return matches


def _nearest_shift(shifts: dict[int, int], row: int) -> int:
    """Return the shift of the nearest other row, or 0 if none is known."""
    nearest = min(shifts, key=lambda other: abs(other - row), default=row)
    return 0 if nearest == row else shifts[nearest]


def _candidate_links(instance: Instance, routes: Sequence[Route], trees: set[str]) -> dict[str, set[str]]:
    """Return, for each old link with a row's id, the links with such ids that join the nodes that it joined."""
    joining = _numbered_links_by_ends(instance)
    if not joining:
        return {}
    candidates: dict[str, set[str]] = {}
    for route in routes:
        for way in route.ways:
            if len(way.nodes) != len(way.links) + 1:
                continue
            for hop, old_id in enumerate(way.links):
                if not _row_of(old_id):
                    continue
                # In a tree, a link leads on from any node that was reached before.
                starts = way.nodes[: hop + 1] if route.demand in trees else [way.nodes[hop]]
                found = {link for start in starts for link in joining[start, way.nodes[hop + 1]]}
                candidates[old_id] = candidates.get(old_id, found) & found
    return candidates


def _numbered_links_by_ends(instance: Instance) -> defaultdict[_Ends, set[str]]:
    """Return the ids that may have been made from row numbers, by the nodes that their links lead from and to."""
    numbered = _numbered(instance.links)
    joining: defaultdict[_Ends, set[str]] = defaultdict(set)
    for link in instance.links:
        if link.id in numbered:
            joining[link.source, link.target].add(link.id)
            if instance.link_model != "directed":
                joining[link.target, link.source].add(link.id)
    return joining
