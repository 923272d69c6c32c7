"""Bottlenecks that are no cut: links that demands cannot avoid because of their own constraints.

Give some arcs the length 1 and all others 0. A demand's distance is then how often it must cross them, and if those
crossings need more than the arcs hold, that is a metric certificate which anyone can read. The arcs to try are the
dearest under the prices: each by itself, and failing that the dearest few together.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from planner.algorithms.certificates.metrics import WholeDistances, to_metric
from planner.algorithms.greedy import GreedyTerms, routes_alone
from planner.diagnosis.bottlenecks import Load, fewest_to_give_up, largest_of
from planner.diagnosis.easing import routes_if_eased
from planner.engine.exact_network import ExactNetwork, Ways
from planner.engine.problem import Problem
from planner.engine.runner import run_slices
from planner.graph.routes import uses_of
from planner.problem.constraints import LIMITS, OWN_CONSTRAINTS, own_constraints_of
from planner.problem.loads import capacity_from
from planner.problem.numbers import Number, exactly
from planner.problem.plan import Bottleneck, Forced, Metric
from planner.problem.records import Demand, Link
from planner.runtime.clock import Clock
from planner.runtime.compiled import Floats, Ints

_TIE_BREAK = 1e-6  # the length of an arc with no price, or with no delay
_MOST_SINGLE_ARCS = 40
_GROUP_SIZES = (2, 3, 4, 5, 6, 8, 10, 12, 16, 24, 32)
_CLOSED = -1  # as an arc's widest demand


class _Shortage(NamedTuple):
    """Some arcs, the demands that must cross them and how often, and the capacity that is missing."""

    arcs: Ints
    demands: Ints
    crossings: Ints
    missing: int


def forced_bottlenecks(
    problem: Problem, prices: Floats, most: int, clock: Clock
) -> tuple[Metric, tuple[Bottleneck, ...]] | None:
    """Return up to `most` bottlenecks that constraints force, the worst first, with the certificate of the first."""
    finder = _ShortageFinder(problem.without_pins().with_move_penalty(0.0), prices, clock)
    shortages = list(finder.single_arcs()) or list(finder.group())
    if not shortages:
        return None
    shortages.sort(key=lambda shortage: -shortage.missing)
    lengths = np.zeros(problem.arc_count)
    lengths[shortages[0].arcs] = 1
    return to_metric(problem, lengths), tuple(_described(problem, shortage, clock) for shortage in shortages[:most])


class _ShortageFinder:
    """Only a demand whose cheapest route takes an arc can be forced over it, so one routing narrows every search.

    Uneven demands take no one amount of the arcs that they cross, and are not counted.
    """

    def __init__(self, problem: Problem, prices: Floats, clock: Clock) -> None:
        self._problem = problem
        self._clock = clock
        self._distances = WholeDistances(problem)
        bandwidth, capacity = problem.demands.bandwidth, problem.graph.capacity
        demands = np.flatnonzero((bandwidth > 0) & ~problem.is_uneven)
        lengths = prices / (prices.max(initial=0) or 1) + _TIE_BREAK
        resources, owner = uses_of(routes_alone(problem, demands, clock, GreedyTerms(lengths)), demands)
        is_arc = resources < problem.arc_count
        self._used_arcs = resources[is_arc]
        self._users = demands[owner[is_arc]]
        self._overload = np.bincount(self._used_arcs, bandwidth[self._users], len(capacity)) - capacity
        priced = np.flatnonzero((prices > 0) & (capacity > 0))
        self._dearest_first = priced[(-prices[priced]).argsort(kind="stable")]

    def single_arcs(self) -> Iterator[_Shortage]:
        """Yield each arc that is short by itself."""
        overloaded = self._dearest_first[self._overload[self._dearest_first] > 0]
        for arc in overloaded[:_MOST_SINGLE_ARCS]:
            if shortage := self._shortage_of(np.array([arc])):
                yield shortage

    def group(self) -> Iterator[_Shortage]:
        """Yield the fewest of the dearest arcs that are short together, without those that they can do without."""
        sizes = dict.fromkeys(min(size, len(self._dearest_first)) for size in _GROUP_SIZES)
        shortage = next(filter(None, (self._shortage_of(self._dearest_first[:size]) for size in sizes)), None)
        if shortage is None:
            return
        for arc in shortage.arcs[::-1]:
            shortage = self._shortage_of(shortage.arcs[shortage.arcs != arc]) or shortage
        yield shortage

    def _shortage_of(self, arcs: Ints) -> _Shortage | None:
        if self._overload[arcs].sum() <= 0 or self._clock.stopped():
            return None
        problem = self._problem
        capacity = problem.graph.capacity
        lengths = np.where(capacity > 0, 0.0, np.inf)
        lengths[arcs] = 1
        users = np.unique(self._users[np.isin(self._used_arcs, arcs)])
        if not run_slices(self._distances.measure(users, lengths), self._clock):
            return None
        crossings = self._distances.of(users).astype(np.int64)
        missing = int(crossings @ problem.demands.bandwidth[users]) - int(capacity[arcs].sum())
        return _Shortage(arcs, users[crossings > 0], crossings[crossings > 0], missing) if missing > 0 else None


def _described(problem: Problem, shortage: _Shortage, clock: Clock) -> Bottleneck:
    """Return the bottleneck in the instance's names and exact numbers."""
    instance = problem.instance
    arcs = np.sort(shortage.arcs)
    links = [problem.network.links[arc] for arc in arcs.tolist()]
    tails = [instance.nodes[node].id for node in problem.graph.tail[arcs].tolist()]
    remedies = _remedies(problem, shortage, clock)
    forced = []
    loads = []
    with exactly():
        for position, crossings in zip(shortage.demands.tolist(), shortage.crossings.tolist(), strict=True):
            demand = instance.demands[position]
            forced.append(Forced(demand.id, crossings, *remedies.get(position, (None, None))))
            loads.append(Load(demand, (demand.bandwidth or 0) * crossings))
        need = sum(load.amount for load in loads)
        capacity = sum(map(capacity_from, links, tails))
        give_up = fewest_to_give_up(loads, need - capacity)
    is_duplex = instance.link_model == "duplex"
    return Bottleneck(
        nodes=(),
        links=tuple(link.id for link in links),
        demand=need,
        capacity=capacity,
        largest=largest_of(loads),
        give_up=give_up,
        forced=tuple(forced),
        sources=tuple(tails) if is_duplex else (),
    )


def _remedies(problem: Problem, shortage: _Shortage, clock: Clock) -> dict[int, tuple[str, Number | None]]:
    """Return for each demand a constraint without which it avoids the arcs and, for a limit, the value it needs."""
    network, demands = problem.network, problem.instance.demands
    widest = problem.graph.capacity.copy()
    widest[shortage.arcs] = _CLOSED
    constraints = {position: own_constraints_of(demands[position]) for position in shortage.demands.tolist()}
    remedies: dict[int, tuple[str, Number | None]] = {}
    # A limit can be raised by a little, so limits come first.
    for name in sorted(OWN_CONSTRAINTS, key=lambda name: name not in LIMITS):
        positions = [position for position, own in constraints.items() if name in own and position not in remedies]
        amounts = [_amount_of(link, name) for link in network.links] if name in LIMITS and positions else None
        lengths = None if amounts is None else np.array(amounts, np.float64) + _TIE_BREAK
        for position, ways in routes_if_eased(problem, positions, [name], GreedyTerms(lengths, widest), clock).items():
            needs = None if amounts is None else _farthest(network, demands[position], ways, amounts)
            remedies[position] = name, needs
    return remedies


def _amount_of(link: Link, limit: str) -> Number:
    """Return what a link adds to the sum that a limit holds down."""
    return (link.delay or 0) if limit == "max_delay" else 1


def _farthest(network: ExactNetwork, demand: Demand, ways: Ways, amounts: Sequence[Number]) -> Number:
    """Return the greatest sum of `amounts` from the demand's source to any node of its route."""
    source = network.position[demand.source]
    farthest: Number = 0
    with exactly():
        for way in ways:
            sums: dict[int, Number] = {source: 0}
            for node, (parent, arc) in network.parents_of(source, way).items():
                sums[node] = sums[parent] + amounts[arc]
            farthest = max(farthest, *sums.values())
    return farthest
