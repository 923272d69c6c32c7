"""What the legs of demands pay under prices by scenario.

A *leg* is traffic from one node to another that keeps its demand's filters and no other constraint. A tree is a leg to
its first target, a two-way demand is two legs, and a hose has none. Legs that rise and fall together, and may take the
same arcs, share their searches.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from fractions import Fraction
from functools import cache
from heapq import heappop, heappush
from operator import attrgetter
from typing import NamedTuple

from planner.checking.bounds.scenario_layers import Layer, Layers, Lengths, lengths_for, most_links_taken
from planner.checking.failures import Failure, Failures, has_shared_backup, is_guarded
from planner.checking.filters import filters_of, first_closing
from planner.checking.network import Pool, arcs_of
from planner.checking.route_search import IsWide
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.records import Demand
from planner.problem.vpns import Hose

Profile = tuple[int, ...]  # traffic by period, in whole numbers that have no common divisor
_Leaving = list[list[tuple[int, Pool]]]  # by the number of a node: each arc's end and capacity


class _Leg(NamedTuple):
    position: int  # of its demand
    source: int
    target: int
    peak: Number


class _Group(NamedTuple):
    profile: Profile
    leaving: _Leaving
    legs: list[_Leg]


class _Trees:
    """The shortest paths under some lengths, without the links that are `down`.

    Each failure and source takes a search, so that has nodes by number and no call for a length.
    """

    def __init__(self, leaving: _Leaving, lengths: Lengths, down: Set[str] = frozenset()) -> None:
        self._steps = [[(end, lengths[pool]) for end, pool in own if pool[0] not in down] for own in leaving]
        self._unreached = 1 + sum(lengths.values())
        self._trees: dict[int, list[int]] = {}

    def distance(self, leg: _Leg) -> int:
        """Return the length of a leg's shortest path, or 0 if it has none."""
        if leg.source not in self._trees:
            self._trees[leg.source] = self._distances_from(leg.source)
        distance = self._trees[leg.source][leg.target]
        return distance if distance < self._unreached else 0

    def _distances_from(self, source: int) -> list[int]:
        distance = [self._unreached] * len(self._steps)
        distance[source] = 0
        heap = [(0, source)]
        while heap:
            so_far, node = heappop(heap)
            if so_far > distance[node]:
                continue
            for end, length in self._steps[node]:
                if (further := so_far + length) < distance[end]:
                    distance[end] = further
                    heappush(heap, (further, end))
        return distance


class Legs:
    """The legs of some `demands`, over the arcs that `is_wide` accepts. Payments are by demand, in the layers' unit."""

    def __init__(self, instance: Instance, demands: Sequence[Demand], is_wide: IsWide, failures: Failures) -> None:
        self._demands = demands
        self._failures = failures
        self._groups = list(_groups_of(instance, demands, is_wide))

    def on_routes(self, layers: Layers) -> list[Fraction]:
        """Return what routes and backups pay in the layers that keep routes."""
        paid = [Fraction(0)] * len(self._demands)
        for group in self._groups:
            lengths = lengths_for(layers.kept, group.profile)
            trees = _Trees(group.leaving, lengths)
            detours = {failure: self._around(group, failure, layer) for failure, layer in layers.shared.items()}
            for leg in group.legs:
                demand = self._demands[leg.position]
                if has_shared_backup(demand) and detours:
                    distance = _Trees(group.leaving, self._with_detours(leg, lengths, detours)).distance(leg)
                elif demand.protection and not demand.shared:
                    distance = 2 * trees.distance(leg)
                else:
                    distance = trees.distance(leg)
                paid[leg.position] += Fraction(leg.peak) * distance / max(group.profile)
        return paid

    def around_failures(self, layers: Layers, is_carried: Mapping[Failure, Sequence[bool]]) -> list[Fraction]:
        """Return what is paid in the layers of restoration, by the demands that each of them carries."""
        paid = [Fraction(0)] * len(self._demands)
        for group in self._groups:
            totals = [0] * len(group.legs)
            for failure, layer in layers.restored.items():
                trees, carried = self._around(group, failure, layer), is_carried[failure]
                for number, leg in enumerate(group.legs):
                    if carried[leg.position]:
                        totals[number] += trees.distance(leg)
            for leg, total in zip(group.legs, totals, strict=True):
                paid[leg.position] += Fraction(leg.peak) * total / max(group.profile)
        return paid

    def _around(self, group: _Group, failure: Failure, layer: Layer) -> _Trees:
        return _Trees(group.leaving, lengths_for(layer, group.profile), self._failures.links[failure])

    def _with_detours(self, leg: _Leg, lengths: Lengths, detours: Mapping[Failure, _Trees]) -> Lengths:
        """Return the lengths in which the links of a failure share what the leg's backup pays if that is called on."""
        longer = lengths.copy()
        for failure, trees in detours.items():
            if is_guarded(self._demands[leg.position], failure):
                share = trees.distance(leg) // most_links_taken(self._failures, failure)
                for link in self._failures.links[failure]:
                    longer[link, 0] += share
                    longer[link, 1] += share
        return longer


def profile_of(demand: Demand, periods: int) -> Profile:
    """Return the profile of what a demand sends toward its target, given the number of the instance's periods."""
    if not any(demand.bandwidths):
        return (1,) * max(1, periods)
    ratios = [bandwidth.as_integer_ratio() for bandwidth in demand.bandwidths]
    scale = math.lcm(*(bottom for _, bottom in ratios))
    amounts = [top * scale // bottom for top, bottom in ratios]
    divisor = math.gcd(*amounts)
    return tuple(amount // divisor for amount in amounts)


def _groups_of(instance: Instance, demands: Sequence[Demand], is_wide: IsWide) -> Iterator[_Group]:
    arcs = sorted((arc for arc in arcs_of(instance) if arc.link.max_connections != 0), key=attrgetter("capacity"))

    number = {node.id: position for position, node in enumerate(instance.nodes)}

    @cache
    def count_too_narrow(peak: Number) -> int:
        of_that_size = Hose("-", "-", "-", peak)
        return bisect_left(arcs, True, key=lambda arc: is_wide(arc, of_that_size))

    legs: dict[tuple[tuple[tuple[str, object], ...], int], dict[Profile, list[_Leg]]] = defaultdict(
        lambda: defaultdict(list)
    )
    for position, demand in enumerate(demands):
        for profile, leg in _legs_of(position, demand, number, len(instance.periods)):
            legs[tuple(filters_of(demand)), count_too_narrow(leg.peak)][profile].append(leg)
    for (filters, too_narrow), by_profile in legs.items():
        leaving: _Leaving = [[] for _ in number]
        for arc in arcs[too_narrow:]:
            if not first_closing(list(filters), arc.link):
                leaving[number[arc.start]].append((number[arc.end], arc.pool))
        yield from (_Group(profile, leaving, own) for profile, own in by_profile.items())


def _legs_of(position: int, demand: Demand, number: Mapping[str, int], periods: int) -> Iterator[tuple[Profile, _Leg]]:
    if isinstance(demand, Hose):
        return
    source, target = number[demand.source], number[demand.target]
    if demand.bandwidth:
        yield profile_of(demand, periods), _Leg(position, source, target, demand.bandwidth)
    if demand.reverse_bandwidth:
        yield (1,) * max(1, periods), _Leg(position, target, source, demand.reverse_bandwidth)
