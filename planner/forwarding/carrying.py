"""The loads of one routing in one scenario after another."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from planner.forwarding.ecmp import (
    CARRIED,
    NO_PATH,
    Flow,
    can_follow,
    closed_arc,
    end_of,
    new_flow,
    next_hop_count,
    trace,
    within_limits,
)
from planner.forwarding.network import IgpNetwork, Limits, Routers, Traffic
from planner.forwarding.next_hops import NextHops, ShortestPaths, new_next_hops
from planner.forwarding.routing import Routing
from planner.problem.elements import Element
from planner.runtime.compiled import Floats, Ints, Marks, expanded, ints, kernel


class Case(NamedTuple):
    """A scenario: the position of its period, and the element that has failed."""

    period: int
    failure: Element | None = None

    @property
    def failure_name(self) -> str | None:
        """The failure as a plan names it."""
        return None if self.failure is None else str(self.failure)


class Carried(NamedTuple):
    """What happens in one scenario. The next scenario overwrites it."""

    load: Floats  # by arc
    fate: Ints  # by demand: CARRIED, NO_PATH, or the constraint that is broken
    keeps_list: Marks  # by demand: whether its list is usable


class Forwarder:
    """Forwards the traffic under a routing. `hops` are those of the scenario that is being looked at."""

    def __init__(self, network: IgpNetwork, routing: Routing) -> None:
        self.network = network
        self.routing = routing
        self.hops = new_next_hops(network.routers)
        self._paths = ShortestPaths(network.routers, network.metrics(routing.metrics))
        waypoints = routing.lists[routing.is_steered(network)]
        is_target = np.isin(np.arange(network.node_count), np.append(network.traffic.target, waypoints))
        self._targets = np.flatnonzero(is_target)
        self._nearest_first = np.zeros(self.hops.distance.shape, np.int64)
        self._filled_for: bytes | None = None
        self._flow = new_flow(network.routers)
        self._entering = np.zeros((network.node_count, network.node_count))  # by target and node
        demand_count = len(network.demands)
        self._carried = Carried(np.zeros(network.arc_count), ints(demand_count), np.zeros(demand_count, bool))

    def in_every_case(self) -> Iterator[tuple[Case, Carried]]:
        """Yield what happens in each scenario. A period with nothing down comes before its failures."""
        periods_alike = defaultdict(list)
        for period in range(self.network.period_count):
            periods_alike[self.network.is_up(period).tobytes()].append(period)
        for periods in periods_alike.values():
            for failure in (None, *self.network.failures):
                with self._converged(Case(periods[0], failure)) as is_up:
                    for period in periods:
                        yield Case(period, failure), self._carry(period, is_up)

    @contextmanager
    def in_case(self, case: Case) -> Iterator[Carried]:
        """Give what happens in one scenario."""
        with self._converged(case) as is_up:
            yield self._carry(case.period, is_up)

    @contextmanager
    def _converged(self, case: Case) -> Iterator[Marks]:
        """Set `hops` for a scenario, and give the interfaces that are up. A failure redoes only the rows it cuts."""
        is_up = self.network.is_up(case.period)
        if is_up.tobytes() != self._filled_for:
            self._fill(self._targets, is_up)
            self._filled_for = is_up.tobytes()
        if case.failure is None:
            yield is_up
            return
        failed = self.network.failures[case.failure]
        cut = np.flatnonzero(self.hops.is_next[:, failed].any(axis=1))
        saved = [(table, table[cut]) for table in (*self.hops, self._nearest_first)]
        is_up[failed] = False
        self._fill(cut, is_up)
        try:
            yield is_up
        finally:
            for table, rows in saved:
                table[cut] = rows

    def _fill(self, targets: Ints, is_up: Marks) -> None:
        self._paths.fill(self.hops, targets, is_up)
        self._nearest_first[targets] = self.hops.distance[targets].argsort(axis=1)

    def _carry(self, period: int, is_up: Marks) -> Carried:
        network, carried = self.network, self._carried
        carried.load[:] = 0
        scenario = _Scenario(
            period, self.routing.lists[period], is_up, self._targets, self._nearest_first, self._entering
        )
        _carry_all(network.routers, network.traffic, network.limits, self.hops, scenario, self._flow, carried)
        return carried


class _Scenario(NamedTuple):
    period: int
    lists: Ints  # by demand
    is_up: Marks
    targets: Ints  # of all node segments
    nearest_first: Ints  # by target: the nodes
    entering: Floats  # by target and node: the traffic that starts there; zero between calls


@kernel
def _carry_all(
    routers: Routers,
    traffic: Traffic,
    limits: Limits,
    hops: NextHops,
    scenario: _Scenario,
    flow: Flow,
    carried: Carried,
) -> None:
    for demand in range(len(traffic.source)):
        source, target = traffic.source[demand], traffic.target[demand]
        carried.fate[demand] = CARRIED
        if traffic.bandwidth[scenario.period, demand] == 0:
            continue
        if hops.distance[target, source] == np.inf:
            carried.fate[demand] = NO_PATH
            continue
        carried.keeps_list[demand] = _is_usable(routers, traffic, hops, scenario, demand)
        _enter(routers, traffic, limits, hops, scenario, flow, carried, demand)
    for target in scenario.targets:
        _sweep(routers, hops, scenario, target, carried.load)


@expanded
def _sweep(routers: Routers, hops: NextHops, scenario: _Scenario, target: int, load: Floats) -> None:
    """Forward all traffic for one target. Nearly every node has some, so this is faster than `spread`."""
    out, entering = routers.out, scenario.entering
    for at in range(len(entering) - 1, -1, -1):
        node = scenario.nearest_first[target, at]
        amount = entering[target, node]
        entering[target, node] = 0.0
        ways = next_hop_count(out, hops, target, node) if amount else 0
        for entry in range(out.first[node], out.first[node + 1] if ways else 0):
            if hops.is_next[target, out.arc[entry]]:
                load[routers.arc[out.arc[entry]]] += amount / ways
                entering[target, out.neighbour[entry]] += amount / ways


@expanded
def _is_usable(routers: Routers, traffic: Traffic, hops: NextHops, scenario: _Scenario, demand: int) -> bool:
    """Return whether every segment of a demand's list can be followed."""
    node = traffic.source[demand]
    is_usable = True
    at = 0
    while is_usable and node != traffic.target[demand]:
        segment = scenario.lists[demand, at]
        is_usable = can_follow(hops, 0, scenario.is_up, node, segment)
        node = end_of(routers, segment)
        at += 1
    return is_usable


@expanded
def _enter(
    routers: Routers,
    traffic: Traffic,
    limits: Limits,
    hops: NextHops,
    scenario: _Scenario,
    flow: Flow,
    carried: Carried,
    demand: int,
) -> None:
    """Hand a demand's traffic to the node at which each of its segments starts, and hold it to its constraints."""
    node_count = len(scenario.entering)
    bandwidth = traffic.bandwidth[scenario.period, demand]
    node, target = traffic.source[demand], traffic.target[demand]
    delay = hop_count = 0.0
    at = 0
    while node != target:
        segment = scenario.lists[demand, at] if carried.keeps_list[demand] else target
        end = end_of(routers, segment)
        if segment < node_count:
            scenario.entering[segment, node] += bandwidth
        else:
            carried.load[routers.arc[segment - node_count]] += bandwidth
        if limits.is_constrained[demand] and carried.fate[demand] == CARRIED:
            count = trace(routers, hops, 0, node, segment, flow)
            carried.fate[demand] = closed_arc(routers, limits, demand, flow, count)
            delay += flow.delay[end]
            hop_count += flow.hops[end]
        node = end
        at += 1
    if carried.fate[demand] == CARRIED:
        carried.fate[demand] = within_limits(limits, demand, delay, hop_count)
