"""How long is a demand's shortest route that keeps its own constraints, in the empty network?

Its own constraints are its filters, limits, waypoints, admissible paths, protection and targets. A route's length
includes its backup's. Every answer is an `Estimate`: a lower bound, which can confirm a claim, and the length of a true
route, which can refute one.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from planner.checking.constraints import passes_in_order
from planner.checking.filters import FILTERS, filters_of, first_closing
from planner.checking.network import Arc, Leaving, Pool, arcs_of, distances
from planner.checking.pair_search import PairSearch, StepsAtRisk, risks_along, steps_at_risk
from planner.checking.path_search import (
    ENDLESS,
    Effort,
    Estimate,
    Limits,
    Path,
    PathSearch,
    Step,
    Subgraph,
    estimate_of,
    shortest_path,
)
from planner.checking.toward import StepsToward, ToGo
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.records import Demand

# Whether an arc is wide enough for a demand. It may look only at the capacity and the bandwidth.
IsWide = Callable[[Arc, Demand], bool]


class _Round(NamedTuple):
    """The effort of one round of searches: for one demand and each arc of the network, and for all demands together."""

    per_arc: int
    total: int


# Effort is counted in steps and comparisons, of which plain Python takes a few million a second.
_SHARED_EFFORT = 20_000_000  # for one search that serves all demands from a source
_QUICK_ROUNDS = (_Round(per_arc=2_000, total=1_000_000),)
_THOROUGH_ROUNDS = (_Round(per_arc=2_000, total=200_000_000), _Round(per_arc=100_000, total=20_000_000))
_LEAST_ARCS = 100  # a smaller network gets the effort of one this size

_filter_values = attrgetter(*FILTERS)


def holds_it(arc: Arc, demand: Demand) -> bool:
    """Return whether an arc is wide enough where no capacity may be passed."""
    return arc.capacity >= (demand.bandwidth or 0)


def any_width(arc: Arc, demand: Demand) -> bool:
    """Return True: every arc is wide enough where capacities are ignored."""
    return True


def has_capacity(arc: Arc, demand: Demand) -> bool:
    """Return whether an arc is wide enough where it may be overloaded, but not without end."""
    return arc.capacity > 0 or not demand.bandwidth


class RouteSearch:
    """Searches under `lengths` over the arcs that `is_wide` accepts and that are not `closed`, within `reach` km."""

    def __init__(
        self,
        instance: Instance,
        is_wide: IsWide,
        lengths: Mapping[Pool, Number],
        *,
        closed: Collection[Pool] = (),
        reach: Number | None = None,
    ) -> None:
        self._is_wide = is_wide
        self._lengths = lengths
        self._reach = ENDLESS if reach is None else reach
        arcs = [arc for arc in arcs_of(instance) if arc.link.max_connections != 0 and arc.pool not in closed]
        # The steps are numbered from the narrowest, so those that are too narrow for a demand come first.
        arcs.sort(key=attrgetter("capacity"))
        self._steps = [
            Step(number, arc, arc.end, lengths.get(arc.pool, 0), arc.link.delay or 0, arc.link.length or 0)
            for number, arc in enumerate(arcs)
        ]
        self._leaving: dict[str, list[Step]] = {node.id: [] for node in instance.nodes}
        for step in self._steps:
            self._leaving[step.arc.start].append(step)
        self._too_narrow: dict[Number | None, int] = {}
        self._at_risk: dict[str, StepsAtRisk] = {}  # by the kind of protection
        self._to_go: dict[str, ToGo] = {}  # by target

    def estimates(
        self, demands: Sequence[Demand], *, thorough: bool, enough: Sequence[Number] | None = None
    ) -> Iterator[tuple[int, Estimate]]:
        """Yield a demand's position and a better estimate for it, the cheapest searches first.

        Each demand is yielded at least once. With `enough`, a demand is left alone once it is known whether its
        shortest route is that long.
        """
        known: dict[int, Estimate] = {}
        for position, estimate in self._shared_estimates(demands):
            known[position] = estimate
            yield position, estimate

        def is_open(position: int) -> bool:
            least, found = known[position]
            if enough is None:
                return least < found
            return least < enough[position] <= found

        waiting = sorted(filter(is_open, known), key=lambda position: demands[position].bandwidth or 0, reverse=True)
        for effort_per_arc, left in _THOROUGH_ROUNDS if thorough else _QUICK_ROUNDS:
            cut_short = []
            for position in waiting:
                allowed = min(left, effort_per_arc * max(len(self._steps), _LEAST_ARCS))
                if allowed <= 0:
                    return
                effort = Effort(allowed)
                least, found = self._own_estimate(demands[position], effort)
                left -= allowed - effort.left
                known[position] = Estimate(max(least, known[position].least), min(found, known[position].found))
                yield position, known[position]
                if effort.is_spent and is_open(position):
                    cut_short.append(position)
            waiting = cut_short

    def best_estimates(
        self, demands: Sequence[Demand], *, thorough: bool, enough: Sequence[Number] | None = None
    ) -> list[Estimate]:
        """Return the last of `estimates` for each demand."""
        last = dict(self.estimates(demands, thorough=thorough, enough=enough))
        return [last[position] for position in range(len(demands))]

    def _shared_estimates(self, demands: Sequence[Demand]) -> Iterator[tuple[int, Estimate]]:
        """Yield a first estimate of each demand, from one search for all that have the same arcs and source."""
        groups: dict[object, dict[object, list[int]]] = defaultdict(lambda: defaultdict(list))
        for position, demand in enumerate(demands):
            same_arcs = _filter_values(demand), self._count_too_narrow(demand)
            same_search = demand.source, demand.max_delay is None, demand.max_hops is None
            groups[same_arcs][same_search].append(position)
        for searches in groups.values():
            first = next(iter(searches.values()))[0]
            graph = self._open_to(demands[first])
            for positions in searches.values():
                members = [demands[position] for position in positions]
                limits = [self._limits_of(demand) for demand in members]
                loosest = Limits(*map(max, zip(*limits, strict=True)))
                search = PathSearch(graph, members[0].source, loosest, Effort(_SHARED_EFFORT))
                for position, demand, own in zip(positions, members, limits, strict=True):
                    yield position, _first_estimate(graph, search, demand, own)

    def _own_estimate(self, demand: Demand, effort: Effort) -> Estimate:
        """Return the estimate from a search for this demand alone."""
        graph = self._open_to(demand)
        limits = self._limits_of(demand)
        effort.left -= len(self._steps)
        if demand.targets:
            return _tree_estimate(graph, demand, limits, effort)
        to_go = self._to_go_to(demand.target)
        if demand.source not in to_go.length:
            return Estimate(ENDLESS)
        graph = graph._replace(leaving=StepsToward(self._leaving, to_go))
        if demand.max_delay is not None:
            limits = limits._replace(delay=demand.max_delay - to_go.delay[demand.source])
        direct = to_go.length[demand.source]
        if demand.protection:
            least, found = PairSearch(graph, self._steps_at_risk(demand.protection), demand, limits, effort).estimate()
            return Estimate(least + 2 * direct, found + 2 * direct)
        least, found = estimate_of(shortest_path(graph, (demand.source, *demand.via, demand.target), limits, effort))
        return Estimate(least + direct, found + direct)

    def _to_go_to(self, target: str) -> ToGo:
        if target not in self._to_go:
            by_length = distances(self._backward, target, lambda arc: self._lengths.get(arc.pool, 0))
            self._to_go[target] = ToGo(by_length, distances(self._backward, target, lambda arc: arc.link.delay or 0))
        return self._to_go[target]

    @cached_property
    def _backward(self) -> Leaving:
        """The arcs that enter each node, turned around. Each still draws on its own capacity."""
        backward: dict[str, list[Arc]] = {node: [] for node in self._leaving}
        for step in self._steps:
            backward[step.end].append(step.arc._replace(start=step.end, end=step.arc.start))
        return backward

    def _steps_at_risk(self, protection: str) -> StepsAtRisk:
        if protection not in self._at_risk:
            self._at_risk[protection] = steps_at_risk(self._steps, protection)
        return self._at_risk[protection]

    def _open_to(self, demand: Demand) -> Subgraph:
        closed = set(range(self._count_too_narrow(demand)))
        filters = filters_of(demand)
        if filters:
            closed.update(step.number for step in self._steps if first_closing(filters, step.arc.link))
        return Subgraph(self._leaving, frozenset(closed))

    def _count_too_narrow(self, demand: Demand) -> int:
        if demand.bandwidth not in self._too_narrow:
            count = bisect_left(self._steps, True, key=lambda step: self._is_wide(step.arc, demand))
            self._too_narrow[demand.bandwidth] = count
        return self._too_narrow[demand.bandwidth]

    def _limits_of(self, demand: Demand) -> Limits:
        delay = ENDLESS if demand.max_delay is None else demand.max_delay
        hops = ENDLESS if demand.max_hops is None else demand.max_hops
        return Limits(delay, hops, self._reach)


def _first_estimate(graph: Subgraph, search: PathSearch, demand: Demand, limits: Limits) -> Estimate:
    """Return what single paths from the demand's source say of it. That is exact for most demands."""
    if demand.paths:
        length = _shortest_listed(graph, demand, limits)
        return Estimate(length, length)
    if demand.targets:
        return Estimate(max(search.shortest(target, limits).length for target in (demand.target, *demand.targets)))
    path = search.shortest(demand.target, limits)
    if demand.protection:
        return Estimate(2 * path.length)
    if demand.via:
        return Estimate(path.length)
    return estimate_of(path)


def _shortest_listed(graph: Subgraph, demand: Demand, limits: Limits) -> Number:
    """Return the least length among the demand's admissible `paths`, or among their disjoint pairs."""
    followed = (_follow(graph, demand, links, limits) for links in demand.paths)
    paths = [steps for steps in followed if steps is not None]
    routes = [steps for steps in paths if passes_in_order([demand.source, *(step.end for step in steps)], demand.via)]
    if not demand.protection:
        return min(map(_length_of, routes), default=ENDLESS)
    backups = [(_length_of(steps), risks_along(steps, demand)) for steps in paths]
    least: Number = ENDLESS
    for route in routes:
        on_route = risks_along(route, demand)
        backup = min((length for length, risks in backups if risks.isdisjoint(on_route)), default=ENDLESS)
        least = min(least, _length_of(route) + backup)
    return least


def _follow(graph: Subgraph, demand: Demand, links: Sequence[str], limits: Limits) -> list[Step] | None:
    """Return the steps along `links`, or None if they are no path that the demand may take."""
    nodes = [demand.source]
    steps = []
    for name in links:
        step = next((step for step in graph.leaving[nodes[-1]] if step.arc.link.id == name), None)
        if step is None or step.number in graph.closed or step.end in nodes:
            return None
        nodes.append(step.end)
        steps.append(step)
    if nodes[-1] != demand.target or len(steps) > limits.hops:
        return None
    if sum(step.delay for step in steps) > limits.delay or sum(step.km for step in steps) > limits.km:
        return None
    return steps


def _length_of(steps: Collection[Step]) -> Number:
    return sum(step.length for step in steps)


def _tree_estimate(graph: Subgraph, demand: Demand, limits: Limits, effort: Effort) -> Estimate:
    """Return the distance to the farthest target, and the length of some tree.

    The paths to the targets form a tree unless two enter a node by different steps. Any tree lacks one of those two,
    so the search goes on without each in turn.
    """
    least: Number = 0
    untried = [graph]
    while untried:
        subgraph = untried.pop()
        search = PathSearch(subgraph, demand.source, limits, effort)
        paths = [search.shortest(target, limits) for target in (demand.target, *demand.targets)]
        farthest = max(path.length for path in paths)
        if subgraph is graph:
            least = farthest
        if farthest == ENDLESS:
            continue
        if any(path.steps is None for path in paths):
            return Estimate(least)
        entering = _steps_by_end(paths)
        rivals = next((steps for steps in entering.values() if len(steps) > 1), None)
        if rivals is None:
            return Estimate(least, _length_of([steps[0] for steps in entering.values()]))
        untried += [subgraph.without(frozenset([step.number])) for step in rivals[:2]]
    return Estimate(ENDLESS)


def _steps_by_end(paths: Sequence[Path]) -> dict[str, list[Step]]:
    entering: dict[str, list[Step]] = defaultdict(list)
    for step in {step.number: step for path in paths for step in path.steps or ()}.values():
        entering[step.end].append(step)
    return entering
