"""Is a demand exposed to a failure: does that leave it no route that keeps its own constraints, at any capacity?

A plan may list many exposures, so two quick tests come before the general search. The failure may part the network. Or
no path may be left within the demand's filters and limits, which a search shows in few steps if it drops each walk that
could not reach the target in time even with nothing down.
"""

import heapq
from collections import defaultdict
from collections.abc import Mapping, Sequence, Set
from typing import NamedTuple

from planner.checking.failures import Failure, Failures, as_restored
from planner.checking.filters import filters_of, first_closing
from planner.checking.network import Arc, arcs_of, distances, ends_of
from planner.checking.path_search import ENDLESS
from planner.checking.reachability import Reachability
from planner.checking.route_search import any_width
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.records import Demand


class _ToGo(NamedTuple):
    """The least delay and the fewest hops to one target, from each node that reaches it with nothing down."""

    delay: Mapping[str, Number]
    hops: Mapping[str, Number]


class ExposureSearch:
    """Tells which demands of an unfolded instance a failure exposes. They must already avoid their outages."""

    def __init__(self, instance: Instance, failures: Failures, *, thorough: bool) -> None:
        self._failures = failures
        self._is_directed = instance.link_model == "directed"
        self._general = Reachability(instance, any_width, thorough=thorough)
        self._leaving: dict[str, list[Arc]] = {node.id: [] for node in instance.nodes}
        self._backward: dict[str, list[Arc]] = {node.id: [] for node in instance.nodes}
        for arc in arcs_of(instance):
            if arc.link.max_connections != 0:
                self._leaving[arc.start].append(arc)
                self._backward[arc.end].append(arc._replace(start=arc.end, end=arc.start))
        self._to_go: dict[str, _ToGo] = {}

    def are_exposed(self, demands: Sequence[Demand], failure: Failure) -> list[bool | None]:
        """Return for each demand whether the failure exposes it, or None if there are too many routes to tell."""
        down = self._failures.links[failure]
        part_of = self._parts(down)
        answers: list[bool | None] = []
        for demand in demands:
            ends = ends_of(demand)
            is_parted = len({part_of[end] for end in ends}) > 1
            loses_an_end = failure.kind == "node" and failure.name in ends
            if is_parted or loses_an_end or not self._has_paths(demand, down):
                answers.append(True)
            else:
                answers.append(None if demand.via or demand.paths or demand.targets else False)
        waiting = [position for position, answer in enumerate(answers) if answer is None]
        if waiting:
            estimates = self._general.without(down, [as_restored(demands[position]) for position in waiting])
            for position, estimate in zip(waiting, estimates, strict=True):
                answers[position] = estimate.least == ENDLESS if estimate.is_exact else None
        return answers

    def _parts(self, down: Set[str]) -> dict[str, str]:
        """Return for each node a name of its part of the network, whichever way the links lead."""
        part_of: dict[str, str] = {}
        for root in self._leaving:
            waiting = [root]
            while waiting:
                node = waiting.pop()
                if node not in part_of:
                    part_of[node] = root
                    waiting += [
                        arc.end for arc in self._leaving[node] + self._backward[node] if arc.link.id not in down
                    ]
        return part_of

    def _has_paths(self, demand: Demand, down: Set[str]) -> bool:
        """Return whether a demand whose ends are in one part has a path to each target."""
        has_limits = demand.max_delay is not None or demand.max_hops is not None
        if not (self._is_directed or has_limits or filters_of(demand)):
            return True
        return all(self._has_path(demand, end, down) for end in ends_of(demand))

    def _has_path(self, demand: Demand, target: str, down: Set[str]) -> bool:
        """Return whether a path from the demand's source keeps its filters and limits."""
        if target == demand.source:
            return True
        delay_to_go, hops_to_go = self._to(target)
        most_delay, most_hops = demand.max_delay, demand.max_hops
        filters = filters_of(demand)
        spent_at: dict[str, list[tuple[Number, int]]] = defaultdict(list)
        # Of each walk: the least that it can end with, its delay, its hops, and its node. With no limit, either is 0.
        heap: list[tuple[Number, Number, int, str]] = [(0, 0, 0, demand.source)]
        while heap:
            _, so_far, hops, node = heapq.heappop(heap)
            if any(delay <= so_far and count <= hops for delay, count in spent_at[node]):
                continue
            spent_at[node].append((so_far, hops))
            if most_hops is not None:
                hops += 1
            for link, _, end, _, _ in self._leaving[node]:
                if link.id in down or end not in hops_to_go:
                    continue
                delay = 0 if most_delay is None else so_far + (link.delay or 0)
                if most_delay is not None and delay + delay_to_go[end] > most_delay:
                    continue
                if most_hops is not None and hops + hops_to_go[end] > most_hops:
                    continue
                if filters and first_closing(filters, link):
                    continue
                if end == target:
                    return True
                promise = hops + hops_to_go[end] if most_delay is None else delay + delay_to_go[end]
                heapq.heappush(heap, (promise, delay, hops, end))
        return False

    def _to(self, target: str) -> _ToGo:
        if target not in self._to_go:
            delay = distances(self._backward, target, lambda arc: arc.link.delay or 0)
            self._to_go[target] = _ToGo(delay, distances(self._backward, target, lambda arc: 1))
        return self._to_go[target]
