"""An instance as integer arrays.

Kernels know *arcs*, not links. An arc is a capacity that routes share: an undirected or a directed
link is one arc, and a duplex link is two, numbered 2 × link and 2 × link + 1.
"""

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple, TypeVar, cast

import numpy as np

from planner.graph.uneven import FORTH, Scales, Uneven, new_scales, weigh_all
from planner.problem.instance import Instance, Network
from planner.problem.loads import capacity_from
from planner.problem.numbers import Number, decimal_places, exactly
from planner.problem.records import Link
from planner.problem.vpns import Hose
from planner.runtime.compiled import Ints, ints

A = TypeVar("A", bound="Arrays")


class Star(NamedTuple):
    """Adjacency: entries ``first[v]`` up to ``first[v + 1]`` are the neighbours of node v."""

    first: Ints
    neighbour: Ints
    arc: Ints


class Graph(NamedTuple):
    """The network. `out` follows arcs forward and `into` backward; undirected, they are the same."""

    out: Star
    into: Star
    tail: Ints
    head: Ints
    capacity: Ints
    undirected: bool


class Demands(NamedTuple):
    """The demands, in the instance's order."""

    source: Ints
    target: Ints
    bandwidth: Ints


class Takings(NamedTuple):
    """Resources that some routes take, each with its amount and with the number of its route."""

    resource: Ints
    amount: Ints
    owner: Ints


@dataclass(frozen=True)
class Arrays:
    """An instance and its arrays, which hold its numbers times 10 ** `shift`.

    `uneven` is None if every demand takes just its bandwidth of each arc of its route.
    """

    instance: Instance
    graph: Graph
    demands: Demands
    shift: int
    rounded: bool
    uneven: Uneven | None = field(default=None, kw_only=True)

    @property
    def node_count(self) -> int:
        return len(self.graph.out.first) - 1

    @property
    def arc_count(self) -> int:
        return len(self.graph.tail)

    @property
    def demand_count(self) -> int:
        return len(self.demands.source)

    @property
    def capacity(self) -> Ints:
        """The capacity of each resource. Here the arcs are the only resources."""
        return self.graph.capacity

    @property
    def holds_true_numbers(self) -> bool:
        """Whether nothing was rounded, and no capacity cut down."""
        return not self.rounded and int(self.graph.capacity.max(initial=0)) < _most_units(len(self.instance.links))

    @property
    def count_weight(self) -> int:
        """The amount that a route takes of a resource that is not an arc."""
        return 1

    @property
    def longest_route(self) -> int:
        """No route takes more resources than this."""
        return self.node_count

    @property
    def least_bandwidth(self) -> Ints:
        """What each demand takes at least of each arc on the way from its source to its target."""
        return self.demands.bandwidth if self.uneven is None else self.uneven.forth

    def sizes_of(self, demands: Ints) -> Ints:
        """Return numbers of which every load that `demands` put on an arc is a sum."""
        if self.uneven is None:
            return self.demands.bandwidth[demands]
        own = self.uneven.of(demands)
        return np.concatenate([own.forth, own.back, own.site_bandwidth])

    def scales_for(self, uneven: Uneven) -> Scales:
        """Return what a kernel needs to weigh the routes of demands of these sizes."""
        return new_scales(uneven, self.graph.tail, self.graph.head, self.node_count, self.count_weight)

    def weighed(self, demands: Ints, sizes: Ints, resources: Ints) -> Ints:
        """Return a row of amounts for each of `resources`, which are the routes of `demands` end to end."""
        amounts = np.zeros((len(resources), 2), np.int64)
        if self.uneven is not None:
            weigh_all(self.scales_for(self.uneven), np.ascontiguousarray(demands), sizes, resources, amounts)
        else:
            bandwidths = self.demands.bandwidth[demands].repeat(sizes)
            amounts[:, FORTH] = np.where(resources < self.arc_count, bandwidths, self.count_weight)
        return amounts

    def takings(self, demands: Ints, sizes: Ints, resources: Ints) -> Takings:
        """Return all that the routes take which `weighed` is given, with the opposite arcs of uneven demands."""
        owner = np.arange(len(demands)).repeat(sizes)
        forth, back = self.weighed(demands, sizes, resources).T
        goes_back = back > 0
        return Takings(
            resource=np.append(resources, resources[goes_back] ^ 1),
            amount=np.append(forth, back[goes_back]),
            owner=np.append(owner, owner[goes_back]),
        )

    @cached_property
    def tiers(self) -> Ints:
        """Each demand's rank among the priorities that occur, from 0 for the least important."""
        priorities = [demand.priority or 0 for demand in self.instance.demands]
        rank = {priority: at for at, priority in enumerate(sorted(set(priorities)))}
        return np.array([rank[priority] for priority in priorities], np.int64)

    @property
    def arcs_per_link(self) -> int:
        return 2 if self.instance.link_model == "duplex" else 1


def to_arrays(
    instance: Instance, *, generous: bool = False, proportional: bool = False, also: Sequence[Number] = ()
) -> Arrays:
    """Return the arrays of an instance whose links all have a capacity and whose demands all have a bandwidth.

    Where the numbers have too many digits, bandwidths round up and capacities down, so that what fits in the
    arrays fits in the instance. `generous` rounds the other way, so that a proof carries over instead.
    A capacity that holds all demands at once may be cut down, unless it must stay `proportional`.
    The unit is fine enough for the numbers in `also` too.
    """
    capacities = cast(list[Number], [link.capacity for link in instance.links])
    if instance.link_model == "duplex":
        capacities = [capacity_from(link, end) for link in instance.links for end in (link.source, link.target)]
    bandwidths = cast(list[Number], [demand.bandwidth for demand in instance.demands])
    further = _further_sizes(instance)
    bandwidths += further
    ceiling = _most_units(len(instance.links))
    with exactly():
        total = max([sum(bandwidths), *(capacities if proportional else ())])
        shift, needed = _shift({*capacities, *bandwidths, *also}, total, ceiling - len(bandwidths))
        bandwidth = _to_units(bandwidths, shift, math.floor if generous else math.ceil, ceiling)
        capacity = _to_units(capacities, shift, math.ceil if generous else math.floor, ceiling)
    position = node_positions(instance.network)
    source = np.array([position[demand.source] for demand in instance.demands], np.int64)
    target = np.array([position[demand.target] for demand in instance.demands], np.int64)
    graph = to_graph(instance.network, capacity)
    uneven = _to_uneven(instance, bandwidth) if further else None
    if uneven is not None:
        bandwidth = _most_on_one_arc(uneven)
    return Arrays(instance, graph, Demands(source, target, bandwidth), shift, shift < needed, uneven=uneven)


def _further_sizes(instance: Instance) -> list[Number]:
    """Return each demand's bandwidth back, and then those of all sites of hoses. Empty if no demand is uneven."""
    demands = instance.demands
    if Hose not in map(type, demands) and not any(map(attrgetter("reverse_bandwidth"), demands)):
        return []
    of_sites = [size for demand in demands if isinstance(demand, Hose) for size in demand.site_bandwidths]
    return [demand.reverse_bandwidth or 0 for demand in demands] + of_sites


def _to_uneven(instance: Instance, sizes: Ints) -> Uneven:
    """Return the table of uneven demands, given all bandwidths and `_further_sizes` in the arrays' unit."""
    forth, back, site_bandwidth = np.split(sizes, [len(instance.demands), 2 * len(instance.demands)])
    position = node_positions(instance.network)
    sites = [list(demand.sites) if isinstance(demand, Hose) else [] for demand in instance.demands]
    first_site = np.append(0, np.cumsum([len(own) for own in sites]))
    site_node = np.array([position[node] for own in sites for node in own], np.int64)
    uneven = Uneven(forth, back, first_site, site_node, site_bandwidth, int(instance.link_model == "duplex"))
    source_site = first_site[:-1][uneven.is_hose]
    forth[uneven.is_hose] = np.minimum(site_bandwidth[source_site], site_bandwidth[source_site + 1])
    return uneven


def _most_on_one_arc(uneven: Uneven) -> Ints:
    """Return the most that each demand can take of one arc."""
    most: Ints = np.maximum(uneven.forth, uneven.back)
    source_site = uneven.first_site[:-1][uneven.is_hose]
    if len(source_site):
        total = np.add.reduceat(uneven.site_bandwidth, source_site)
        largest = np.maximum.reduceat(uneven.site_bandwidth, source_site)
        most[uneven.is_hose] = np.minimum(total // 2, total - largest)
    return most


def _most_units(link_count: int) -> int:
    """Return the largest number in the arrays. A float holds it exactly, and no sum over all arcs overflows."""
    return min(2**52, 2**61 // (link_count + 1))


def resized(arrays: A, capacity: Ints) -> A:
    """Return the same arrays with another capacity for each arc."""
    other = copy.copy(arrays)
    object.__setattr__(other, "graph", arrays.graph._replace(capacity=capacity))
    return other


def is_out_of_service(link: Link) -> bool:
    """Return whether a link can carry nothing at all, not even a demand of no bandwidth."""
    return link.max_connections == 0 and not link.capacity


def to_graph(network: Network, capacity: Ints) -> Graph:
    """Return the graph of `network`, given an integer capacity for each link or for each arc."""
    position = node_positions(network)
    tail = np.array([position[link.source] for link in network.links], np.int64)
    head = np.array([position[link.target] for link in network.links], np.int64)
    is_down = np.array([is_out_of_service(link) for link in network.links], bool)
    if network.link_model == "duplex":
        is_down = is_down.repeat(2)
        tail, head = np.column_stack([tail, head]).ravel(), np.column_stack([head, tail]).ravel()
        if len(capacity) < len(tail):
            capacity = capacity.repeat(2)
    arc = np.flatnonzero((tail != head) & ~is_down)
    start, end = tail[arc], head[arc]
    size = len(position)
    if network.link_model == "undirected":
        both = _star(np.append(start, end), np.append(end, start), np.append(arc, arc), size)
        return Graph(both, both, tail, head, capacity, True)
    out, into = _star(start, end, arc, size), _star(end, start, arc, size)
    return Graph(out, into, tail, head, capacity, False)


def steps_of(star: Star) -> list[list[tuple[int, int]]]:
    """Return each node's (neighbour, arc) pairs, for searches in plain Python."""
    steps = list(zip(star.neighbour.tolist(), star.arc.tolist(), strict=True))
    return [steps[first:end] for first, end in pairwise(star.first.tolist())]


def node_positions(network: Network) -> dict[str, int]:
    """Return the number of each node, by its id."""
    return {node.id: position for position, node in enumerate(network.nodes)}


def group_by(keys: Ints, size: int) -> tuple[Ints, Ints]:
    """Return where the positions of each key begin, and all positions sorted by key. Keys are below `size`."""
    first = ints(size + 1)
    np.cumsum(np.bincount(keys, minlength=size), out=first[1:])
    return first, keys.argsort(kind="stable")


def each_group(keys: Ints, size: int) -> Iterator[tuple[int, Ints]]:
    """Yield each key that occurs, with its positions."""
    first, member = group_by(keys, size)
    for key, (start, end) in enumerate(pairwise(first.tolist())):
        if start < end:
            yield key, member[start:end]


def _star(start: Ints, end: Ints, arc: Ints, size: int) -> Star:
    first, order = group_by(start, size)
    return Star(first, end[order], arc[order])


def to_units(
    values: Sequence[Number], total: Number, ceiling: int, rounding: Callable[[Number], int]
) -> tuple[Ints, int]:
    """Return `values` in whole units, and the power of ten by which they were multiplied.

    That is the least power that makes them whole, unless `total` would then pass `ceiling`.
    """
    with exactly():
        shift = _shift(set(values), total, ceiling)[0]
        return _to_units(values, shift, rounding, 2**62), shift


def in_units(values: Sequence[Number], shift: int, rounding: Callable[[Number], int]) -> Ints:
    """Return `values` times 10 ** `shift`, in whole units."""
    with exactly():
        return _to_units(values, shift, rounding, 2**62)


def _shift(values: set[Number], total: Number, ceiling: int) -> tuple[int, int]:
    """Return how many decimal places keep `total` under `ceiling`, and how many `values` need."""
    shift = needed = max(map(decimal_places, values), default=0)
    while total * Decimal(1).scaleb(shift) > ceiling:
        shift -= 1
    return shift, needed


def _to_units(values: Sequence[Number], shift: int, rounding: Callable[[Number], int], ceiling: int) -> Ints:
    factor = 10**shift if shift >= 0 else Decimal(1).scaleb(shift)
    # A capacity above the ceiling holds all demands at once, and still does when it is cut down to it.
    units = {value: min(rounding(value * factor), ceiling) for value in set(values)}
    return np.array([units[value] for value in values], np.int64)
