"""A lower bound on the peak utilization of any routing, even one that splits demands at will.

Under any lengths, the traffic needs Σ bandwidth × distance, and links at a utilization of u hold u × Σ capacity ×
length. The Lagrangian ascent of `solve` finds the lengths, for one scenario at a time.
"""

import math
from collections import defaultdict
from fractions import Fraction
from operator import mul
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from planner.algorithms.split_bounds import least_utilization
from planner.engine.run import Run
from planner.forwarding.carrying import Case
from planner.forwarding.ecmp import NO_PATH
from planner.forwarding.network import IgpNetwork
from planner.forwarding.next_hops import fill_rows, new_next_hops
from planner.forwarding.outcome import Outcome
from planner.graph.arrays import to_arrays
from planner.graph.paths import scratch_over
from planner.problem.instance import Instance
from planner.problem.numbers import Number, exactly
from planner.problem.plan import Metric
from planner.problem.records import Demand
from planner.problem.scenarios import bandwidth_in
from planner.runtime.compiled import Floats, Ints

# Prices are rounded to so many steps. The coarse ones give the exact bound of a cut, which the ascent only nears.
_STEPS = (1, 12, 2**20)
_BUSIEST_ARCS = 4


class Bound(NamedTuple):
    """A utilization that no routing stays below, and the lengths that show it."""

    value: Fraction
    proof: Metric | None = None


NO_BOUND = Bound(Fraction(0))


class SplitBounds:
    """The `best` bound of the scenarios that have been tried."""

    def __init__(self) -> None:
        self.best = NO_BOUND
        self._tried: set[Case] = set()

    def try_busiest(self, outcome: Outcome, run: Run) -> None:
        """Try the worst scenarios of an outcome's busiest arcs, as far as the run's time goes."""
        network = outcome.forwarder.network
        for _, case in outcome.busiest(_BUSIEST_ARCS):
            if case in self._tried or run.clock.stopped():
                continue
            self._tried.add(case)
            with outcome.forwarder.in_case(case) as carried:
                demands = np.flatnonzero((carried.fate != NO_PATH) & (network.traffic.bandwidth[case.period] > 0))
            self.best = max(self.best, _bound_in(network, case, demands, run), key=lambda bound: bound.value)


def _bound_in(network: IgpNetwork, case: Case, demands: Ints, run: Run) -> Bound:
    """Return the bound of one scenario, in which those `demands` have traffic and a path."""
    is_up = np.zeros(network.arc_count, bool)
    is_up[network.routers.arc[network.is_up(*case)]] = True
    bandwidths = [bandwidth_in(network.demands[demand], case.period) for demand in demands.tolist()]
    plain = _plain_instance(network, is_up[:: network.arcs_per_link].tolist(), demands, bandwidths)
    _, prices = least_utilization(to_arrays(plain, proportional=True), run)
    prices = np.where(is_up, prices, 0)
    if not 0 < prices.max() < math.inf:
        return NO_BOUND
    candidates = [np.round(prices / prices.max() * steps) for steps in _STEPS]
    distances = [_distances(network, case, lengths, demands) for lengths in candidates]
    traffic = network.traffic.bandwidth[case.period, demands]
    estimates = [
        traffic @ own / (network.capacity @ lengths) for own, lengths in zip(distances, candidates, strict=True)
    ]
    best = int(np.argmax(estimates))
    lengths = candidates[best].astype(np.int64).tolist()
    with exactly():
        needed = sum(map(mul, bandwidths, distances[best].astype(np.int64).tolist()))
        held = sum((network.link_at(arc).capacity or 0) * length for arc, length in enumerate(lengths))
    return Bound(Fraction(needed) / Fraction(held), _named(network, case, lengths))


def _plain_instance(network: IgpNetwork, is_up: list[bool], demands: Ints, bandwidths: list[Number]) -> Instance:
    """Return the instance of one scenario, with one demand for each pair of nodes and no constraints."""
    between: dict[tuple[str, str], Number] = defaultdict(int)
    with exactly():
        for position, bandwidth in zip(demands.tolist(), bandwidths, strict=True):
            between[network.demands[position].source, network.demands[position].target] += bandwidth
    links = [
        replace(link, down=()) if up else replace(link, down=(), capacity=0, max_connections=0)
        for link, up in zip(network.instance.links, is_up, strict=True)
    ]
    pairs = [Demand(str(at), *ends, bandwidth) for at, (ends, bandwidth) in enumerate(between.items())]
    return Instance(replace(network.instance.network, links=links), pairs)


def _distances(network: IgpNetwork, case: Case, lengths: Floats, demands: Ints) -> Floats:
    routers = network.routers
    source, target = network.traffic.source[demands], network.traffic.target[demands]
    hops = new_next_hops(routers)
    length = np.where(network.is_up(*case), lengths[routers.arc], np.inf)
    fill_rows(routers, length, np.unique(target), hops, scratch_over(routers.out))
    distances: Floats = hops.distance[target, source]
    return distances


def _named(network: IgpNetwork, case: Case, lengths: list[int]) -> Metric:
    by_link: dict[str, Number | tuple[Number, Number]] = {}
    for at, link in enumerate(network.instance.links):
        forth, back = lengths[at * network.arcs_per_link], lengths[(at + 1) * network.arcs_per_link - 1]
        if forth or back:
            by_link[link.id] = forth if forth == back else (forth, back)
    return Metric(by_link, failure=case.failure_name, period=network.period_name(case.period))
