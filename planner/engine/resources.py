"""Counted resources: those of which a route takes one, whatever its bandwidth.

They are numbered after the arcs. First come the links' connections. Then come the diversity tokens: for each two
demands that must be disjoint, one for each link, node or risk group that they may not share. Capacities and loads are
counted in `weight`s, so that prices move as they do on an arc that holds so many mean demands.
"""

from bisect import bisect_right
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Arrays, group_by, node_positions
from planner.graph.risks import BY_LINK, BY_NODE, LEVELS, Risks, RiskSet, collect_risks, entries_of, link_of, risk_names
from planner.problem.constraints import may_share
from planner.problem.errors import quoted
from planner.problem.records import Demand
from planner.runtime.compiled import Floats, Ints, helper, ints

NO_RESOURCE = -1

_MOST_WEIGHT = 2**28
_MOST_CONNECTIONS = 2**31
_NO_EXEMPT_RISKS = (-1, -1)


class DiversePair(NamedTuple):
    """Two demands that must be disjoint. The token of risk r is the resource ``first_token + r``."""

    one: int
    other: int
    level: int
    first_token: int


class CountedTables(NamedTuple):
    """The counted resources, for kernels."""

    limited_arcs: Ints  # those whose link limits its connections
    connection: Ints  # by arc: the resource of its link's connections, or NO_RESOURCE
    first_pair: Ints  # by demand: where the diverse pairs that it is in begin, in the next two
    first_token: Ints
    level: Ints


@dataclass(frozen=True)
class CountedResources:
    """The counted resources of an instance. `capacity` is in units of `weight`, one of which a route takes."""

    capacity: Ints
    weight: int
    tables: CountedTables
    limited_links: list[int]
    pairs: list[DiversePair]

    def memberships(self, demand: int) -> list[tuple[int, int]]:
        """Return the first token and the level of each diverse pair that a demand is in."""
        tables = self.tables
        own = slice(tables.first_pair[demand], tables.first_pair[demand + 1])
        return list(zip(tables.first_token[own].tolist(), tables.level[own].tolist(), strict=True))

    def pair_of(self, resource: int) -> DiversePair | None:
        """Return the pair that a token belongs to. None for the connections of a link."""
        at = bisect_right(self.pairs, resource, key=lambda pair: pair.first_token)
        return self.pairs[at - 1] if at else None

    def name_of(self, arrays: Arrays, resource: int) -> str:
        """Return in words the constraint that a counted resource stands for."""
        instance = arrays.instance
        if pair := self.pair_of(resource):
            one, other = instance.demands[pair.one], instance.demands[pair.other]
            return f"the disjointness of {quoted(one.id)} and {quoted(other.id)}"
        link = instance.links[self.limited_links[resource - arrays.arc_count]]
        return f"the max_connections of link {quoted(link.id)}"


def links_that_count(arrays: Arrays) -> list[int]:
    """Return the links that take some connections, but not one for every demand. A demand takes a link once at most."""
    return [
        position
        for position, link in enumerate(arrays.instance.links)
        if link.max_connections and link.max_connections < arrays.demand_count
    ]


def to_counted_resources(arrays: Arrays, risks: Risks, diverse: list[int]) -> CountedResources:
    """Return the counted resources, given the positions of the demands that name others in `disjoint_from`."""
    instance = arrays.instance
    limited = links_that_count(arrays)
    limits = [min(instance.links[link].max_connections or 0, _MOST_CONNECTIONS) for link in limited]
    capacities = [np.array(limits, np.int64)]
    connection = ints(len(instance.links), NO_RESOURCE)
    connection[limited] = arrays.arc_count + np.arange(len(limited))
    connection = connection.repeat(arrays.arcs_per_link)
    pairs = []
    next_token = arrays.arc_count + len(limited)
    nodes = node_positions(instance.network)
    for one, other, level in _diverse_pairs(arrays, diverse):
        tokens = ints(_token_count(arrays, risks, level), 1)
        if level == BY_NODE:
            shared_ends = _ends_of(instance.demands[one]) & _ends_of(instance.demands[other])
            tokens[[len(instance.links) + nodes[end] for end in shared_ends]] = 2
        tokens[allowed_risks(arrays, one, other, len(tokens))] = 2
        pairs.append(DiversePair(one, other, level, next_token))
        capacities.append(tokens)
        next_token += len(tokens)
    columns = np.array(pairs, np.int64).reshape(-1, len(DiversePair._fields))
    first_pair, order = group_by(np.append(columns[:, 0], columns[:, 1]), arrays.demand_count)
    tables = CountedTables(
        limited_arcs=np.flatnonzero(connection != NO_RESOURCE),
        connection=connection,
        first_pair=first_pair,
        first_token=np.tile(columns[:, 3], 2)[order],
        level=np.tile(columns[:, 2], 2)[order],
    )
    mean_bandwidth = int(arrays.demands.bandwidth.sum()) // max(1, arrays.demand_count)
    weight = min(max(1, mean_bandwidth), _MOST_WEIGHT)
    return CountedResources(np.concatenate(capacities) * weight, weight, tables, limited, pairs)


def allowed_risks(arrays: Arrays, one: int, other: int, count: int | None = None) -> list[int]:
    """Return the risks that two diverse demands may share all the same, among the first `count` or among all."""
    two = arrays.instance.demands[one], arrays.instance.demands[other]
    if not (two[0].may_share or two[1].may_share):
        return []
    return [risk for risk, element in enumerate(risk_names(arrays)[:count]) if may_share(*two, *element)]


def _diverse_pairs(arrays: Arrays, diverse: list[int]) -> list[tuple[int, int, int]]:
    """Return each two demands that must be disjoint, and the level, once."""
    demands = arrays.instance.demands
    position = {demand.id: at for at, demand in enumerate(demands)} if diverse else {}
    pairs = set()
    for at in diverse:
        level = LEVELS[demands[at].disjoint_by or "link"]
        for name in demands[at].disjoint_from:
            pairs.add((min(at, position[name]), max(at, position[name]), level))
    return sorted(pairs)


def _token_count(arrays: Arrays, risks: Risks, level: int) -> int:
    if level == BY_LINK:
        return len(arrays.instance.links)
    if level == BY_NODE:
        return len(arrays.instance.links) + arrays.node_count
    return len(risks.first_arc) - 1


def _ends_of(demand: Demand) -> set[str]:
    return {demand.source, demand.target, *demand.targets}


class CountedPrices(NamedTuple):
    """What one search pays for counted resources."""

    length: Floats  # by resource
    residual: Ints
    weight: int
    surcharge: float  # for one that is full, in hops and as a share of its length


@helper
def add_counted_costs(tables: CountedTables, risks: Risks, demand: int, prices: CountedPrices, cost: Floats) -> int:
    """Add to each arc's cost that of the counted resources which a demand takes with it. Returns the work done."""
    for arc in tables.limited_arcs:
        cost[arc] += _price_of(prices, tables.connection[arc])
    work = len(tables.limited_arcs)
    for pair in range(tables.first_pair[demand], tables.first_pair[demand + 1]):
        first_token = tables.first_token[pair]
        for arc in range(len(cost)):
            cost[arc] += _price_of(prices, first_token + link_of(risks, arc))
            first, end = entries_of(risks, arc, tables.level[pair])
            for entry in range(first, end):
                cost[arc] += _price_of(prices, first_token + risks.risk[entry])
        work += len(cost)
    return work


@helper
def _price_of(prices: CountedPrices, resource: int) -> float:
    price: float = prices.length[resource]
    if prices.residual[resource] < prices.weight:
        price += (1 + price) * prices.surcharge
    return price


@helper
def append_counted(tables: CountedTables, risks: Risks, demand: int, route: Ints, arcs: int, found: RiskSet) -> int:
    """Put after the first `arcs` entries of `route` the counted resources that go with them. Returns its new size."""
    size = arcs
    for at in range(arcs):
        if tables.connection[route[at]] != NO_RESOURCE:
            route[size] = tables.connection[route[at]]
            size += 1
    for pair in range(tables.first_pair[demand], tables.first_pair[demand + 1]):
        collect_risks(risks, route[:arcs], tables.level[pair], _NO_EXEMPT_RISKS, found)
        for at in range(found.size[0]):
            route[size] = tables.first_token[pair] + found.members[at]
            size += 1
    return size
