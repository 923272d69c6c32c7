"""Each demand's own constraints as arrays, which say which generator it gets and what that must keep to."""

import math
from collections.abc import Callable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from planner.engine.admissible import listed_routes
from planner.engine.exact_network import ExactNetwork
from planner.graph.arrays import Arrays, group_by, node_positions, to_units
from planner.graph.budgets import limits_in_units
from planner.graph.constrained_paths import LeastToGo, least_to_go
from planner.graph.risks import LEVELS
from planner.problem.filters import LinkIndex
from planner.problem.numbers import exactly
from planner.problem.records import Demand
from planner.problem.vpns import Hose
from planner.runtime.compiled import Floats, Ints, Marks, Records, ints

# The kinds of generator. A PLAIN demand gets A*. A PATH is found by label setting, a PAIR is a path and its backup, and
# a LISTED demand has no routes but its listed ones. A HOSE is a tree whose links take different amounts.
PLAIN, PATH, PAIR, TREE, LISTED, HOSE = range(6)

RULE = np.dtype(
    [
        ("kind", np.int64),
        ("filter", np.int64),  # its row of closed arcs; row 0 is empty
        ("level", np.int64),  # of disjointness between its path and its backup
        ("first_node", np.int64),  # its waypoints, or all targets of its tree, begin here in `RouteRules.nodes`
        ("end_node", np.int64),
        ("max_hops", np.float64),
        ("max_delay", np.float64),
        ("is_pinned", np.int64),  # if so, it has no route but its old one
        ("is_uneven", np.int64),
        ("share_forth", np.float64),  # of its bandwidth, which it takes at least on the way to its target
    ]
)

_MOST_TOTAL_DELAY = 2**51  # so that floats hold every sum exactly


class ListedRoutes(NamedTuple):
    """Routes that a generator tries beside its own search: `paths`, old routes, and those that were hard to find."""

    first: Ints  # by demand: its first route
    start: Ints  # by route: where its arcs begin
    size: Ints
    is_old: Ints
    arcs: Ints


class RouteRules(NamedTuple):
    """The demands' own constraints, for kernels."""

    rule: Records  # by demand
    first_closed: Ints  # by filter: where its arcs begin in `closed`
    closed: Ints
    nodes: Ints
    listed: ListedRoutes


class Delays(NamedTuple):
    """The arcs' delays in the rules' unit. The two differ only if the instance's have too many digits."""

    to_go: LeastToGo  # has them rounded down, so that no true route is lost and bounds hold
    rounded_up: Floats  # so that every route that is found keeps its true limit


def with_listed_routes(listed: ListedRoutes, owners: Ints, sizes: Ints, arcs: Ints, *, is_old: bool) -> ListedRoutes:
    """Return `listed` with more routes, given each one's demand and size, and their arcs end to end."""
    demand_count = len(listed.first) - 1
    all_owners = np.append(np.arange(demand_count).repeat(np.diff(listed.first)), owners)
    first, order = group_by(all_owners, demand_count)
    starts = len(listed.arcs) + sizes.cumsum() - sizes
    return ListedRoutes(
        first=first,
        start=np.append(listed.start, starts)[order],
        size=np.append(listed.size, sizes)[order],
        is_old=np.append(listed.is_old, ints(len(sizes), int(is_old)))[order],
        arcs=np.append(listed.arcs, arcs),
    )


def end_to_end(routes: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
    """Return the size of each route, and all their entries in one array."""
    return np.array([len(route) for route in routes], np.int64), np.fromiter(chain.from_iterable(routes), np.int64)


def is_limited(rule: Records) -> Marks:
    """Return, for each rule, whether it limits hops or delay."""
    marks: Marks = np.isfinite(rule["max_hops"]) | np.isfinite(rule["max_delay"])
    return marks


def links_closed_to_all(arrays: Arrays) -> frozenset[int]:
    """Return the links that have a capacity but take no connection. They are a filter on every demand."""
    links = enumerate(arrays.instance.links)
    return frozenset(position for position, link in links if link.max_connections == 0 and link.capacity)


def to_route_rules(
    arrays: Arrays, constrained: Sequence[int], network: Callable[[], ExactNetwork]
) -> tuple[RouteRules, Delays]:
    """Return the rules of all demands, given the positions of those that set a constraint.

    A limit that no simple path could pass is dropped, so a demand with nothing else stays PLAIN.
    """
    rule = np.zeros(arrays.demand_count, RULE)
    demands = [arrays.instance.demands[position] for position in constrained]
    positions = np.array(constrained, np.int64)
    rounded_down, rounded_up, shift = _arc_delays(arrays)
    rule["max_hops"] = rule["max_delay"] = np.inf
    rule["max_hops"][positions] = limits_in_units([demand.max_hops for demand in demands], 0)
    rule["max_delay"][positions] = limits_in_units([demand.max_delay for demand in demands], shift)
    rule["max_hops"][rule["max_hops"] >= arrays.node_count - 1] = np.inf
    rule["max_delay"][rule["max_delay"] >= rounded_up[:: arrays.arcs_per_link].sum()] = np.inf
    rule["filter"][positions], first_closed, closed = _filters(arrays, demands)
    rule["kind"][is_limited(rule) | (rule["filter"] > 0)] = PATH
    rule["share_forth"] = 1.0
    if arrays.uneven is not None:
        is_uneven = rule["is_uneven"] = arrays.uneven.is_uneven
        rule["kind"][is_uneven] = PATH
        rule["share_forth"][is_uneven] = (arrays.uneven.forth / np.maximum(arrays.demands.bandwidth, 1))[is_uneven]
    nodes, listed = _set_route_forms(arrays, constrained, rule, network)
    hop_targets = _targets_of(arrays, rule, nodes, np.isfinite(rule["max_hops"]))
    delay_targets = _targets_of(arrays, rule, nodes, np.isfinite(rule["max_delay"]))
    to_go = least_to_go(arrays.graph, rounded_down, hop_targets, delay_targets)
    return RouteRules(rule, first_closed, closed, nodes, listed), Delays(to_go, rounded_up)


def _arc_delays(arrays: Arrays) -> tuple[Floats, Floats, int]:
    """Return the delays in whole units, rounded down and up, and the power of ten that made them so."""
    delays = [link.delay or 0 for link in arrays.instance.links]
    with exactly():
        total = sum(delays)
    down, shift = to_units(delays, total, _MOST_TOTAL_DELAY, math.floor)
    up, _ = to_units(delays, total, _MOST_TOTAL_DELAY, math.ceil)
    sides = arrays.arcs_per_link
    return down.astype(np.float64).repeat(sides), up.astype(np.float64).repeat(sides), shift


def _filters(arrays: Arrays, demands: Sequence[Demand]) -> tuple[list[int], Ints, Ints]:
    """Return each demand's row of closed arcs, where each row begins, and the arcs of all rows."""
    index = LinkIndex(arrays.instance.links)
    rows: dict[frozenset[int], int] = {frozenset(): 0}
    closed_sets = [index.closed_to(demand) for demand in demands]
    closed_to_all = links_closed_to_all(arrays)
    row_of = {closed: rows.setdefault(closed | closed_to_all, len(rows)) for closed in dict.fromkeys(closed_sets)}
    own_rows = [row_of[closed] for closed in closed_sets]
    sizes, links = end_to_end([list(links) for links in rows])
    sides = arrays.arcs_per_link
    arcs = (links[:, None] * sides + np.arange(sides)).ravel()
    return own_rows, np.append(0, sizes.cumsum() * sides), arcs


def _set_route_forms(
    arrays: Arrays, constrained: Sequence[int], rule: Records, network: Callable[[], ExactNetwork]
) -> tuple[Ints, ListedRoutes]:
    """Fill in the rules of the demands with a backup, waypoints, targets or paths. Returns their nodes and routes."""
    position_of = node_positions(arrays.instance.network)
    nodes: list[int] = []
    owners: list[int] = []
    routes: list[tuple[int, ...]] = []
    for position in constrained:
        demand = arrays.instance.demands[position]
        if not (demand.protection or demand.via or demand.targets or demand.paths):
            continue
        kind, own_nodes = _route_form(demand)
        own = rule[position]
        own["kind"] = kind
        own["level"] = LEVELS[demand.protection or "link"]
        own["first_node"] = len(nodes)
        nodes += [position_of[node] for node in own_nodes]
        own["end_node"] = len(nodes)
        for ways in listed_routes(network(), demand) if demand.paths else ():
            owners.append(position)
            routes.append(sum(ways, ()))
    none = ListedRoutes(ints(arrays.demand_count + 1), ints(0), ints(0), ints(0), ints(0))
    listed = with_listed_routes(none, np.array(owners, np.int64), *end_to_end(routes), is_old=False)
    return np.array(nodes, np.int64), listed


def _route_form(demand: Demand) -> tuple[int, Sequence[str]]:
    """Return a demand's kind of generator, and its waypoints between its ends or else the targets of its tree."""
    if demand.paths:
        return LISTED, ()
    if isinstance(demand, Hose):
        return HOSE, ()
    if demand.targets:
        return TREE, (demand.target, *demand.targets)
    waypoints = list(demand.via)
    if waypoints[:1] == [demand.source]:
        del waypoints[0]
    if waypoints[-1:] == [demand.target]:
        del waypoints[-1]
    stops = [demand.source, *waypoints, demand.target]
    passes_a_node_twice = len(set(demand.via)) < len(demand.via) or (waypoints and len(set(stops)) < len(stops))
    if passes_a_node_twice:
        return LISTED, ()
    return PAIR if demand.protection else PATH, waypoints


def _targets_of(arrays: Arrays, rule: Records, nodes: Ints, is_chosen: Marks) -> Ints:
    """Return the targets of the chosen demands, with all those of their trees."""
    trees = rule[is_chosen & (rule["kind"] == TREE)]
    further = [nodes[first:end] for first, end in zip(trees["first_node"], trees["end_node"], strict=True)]
    return np.concatenate([arrays.demands.target[is_chosen], *further])
