"""The local search over metrics."""

import math
from collections.abc import Sequence

import numpy as np

from planner.forwarding.annealer import Cooling
from planner.forwarding.carrying import Case
from planner.forwarding.ecmp import new_flow
from planner.forwarding.judging import Phase, new_loads
from planner.forwarding.metrics.incremental import Converged, Journal, Rerouting, Rows, load_all
from planner.forwarding.metrics.moves import AS_GIVEN, Groups, MoveParameters, make_moves
from planner.forwarding.metrics.starts import groups_of_interfaces, symmetric_metrics
from planner.forwarding.network import MOST_EXACT, IgpNetwork
from planner.forwarding.next_hops import fill_rows, new_next_hops
from planner.forwarding.routing import Routing, as_today
from planner.forwarding.working_set import Cases, to_cases
from planner.graph.arrays import group_by, to_units
from planner.graph.paths import scratch_over
from planner.problem.igp import HIGHEST_METRIC, Igp
from planner.problem.numbers import Number
from planner.runtime.compiled import Floats, ints
from planner.runtime.randomness import new_random

_ODDS = MoveParameters()
_MOST_STEPS = 4  # of one move


class MetricSearch:
    """Metrics under the `terms`, and their loads in some scenarios."""

    cooling = Cooling(
        first_squarings=5,
        last_squarings=9,
        hot=0.08,
        cold=0.015,
        first_price=1e-4,
        last_price=1e-7,
        ranks=24,
        share_for_the_peak=0.6,
    )

    def __init__(self, network: IgpNetwork, terms: Igp, cases: Sequence[Case], seed: int) -> None:
        self._network = network
        self.cases = to_cases(network, cases)
        self._given = network.metrics({})
        self._evened_out = symmetric_metrics(network, terms)  # A metric that is put back goes back to these.
        self._groups = _new_groups(network, terms, network.metrics(self._evened_out))
        self._net = _new_converged(network, self.cases)
        self._random = new_random(seed)
        self._lists = as_today(network).lists

    @property
    def utilization(self) -> Floats:
        """By resource."""
        return self._net.loads.utilization

    @property
    def violations(self) -> int:
        """How often a demand's constraints are broken in a scenario."""
        return int(self._net.rows.violations.sum())

    @property
    def changes(self) -> tuple[int, ...]:
        """How many links have another metric."""
        return (int(self._groups.changed_links[0]),)

    def routing(self) -> Routing:
        """Return a copy of the metrics that change."""
        metric = self._groups.metric[self._groups.group_of].tolist()
        interfaces = zip(self._network.link_of.tolist(), metric, self._given, strict=True)
        changed: dict[int, int] = {}
        for link, new, given in interfaces:
            final = self._evened_out.get(link) if new == AS_GIVEN else new
            if final is not None and final != given:
                changed[link] = final
        return Routing(self._lists, changed)

    def start_from(self, routing: Routing) -> None:
        """Take these metrics in place of the present ones."""
        groups, net, network = self._groups, self._net, self._network
        groups.metric[:] = AS_GIVEN
        for link, group in zip(network.link_of.tolist(), groups.group_of.tolist(), strict=True):
            groups.metric[group] = routing.metrics.get(link, groups.metric[group])
        groups.changed_links[0] = groups.links[groups.metric != AS_GIVEN].sum()
        metric = groups.metric[groups.group_of]
        lengths = np.where(metric == AS_GIVEN, groups.given, metric * groups.unit)
        net.length[:] = np.where(self.cases.is_up, lengths, np.inf)
        for topology, length in enumerate(net.length):
            fill_rows(net.routers, length, net.targets, net.rows.hops.of_topology(topology), net.space.scratch)
        net.rows.through[:] = net.loads.utilization[:] = net.rows.violations[:] = 0
        for case, period in enumerate(self.cases.period):
            rows = case * network.node_count + network.traffic.target
            np.add.at(net.rows.through, (rows, network.traffic.source), network.traffic.bandwidth[period])
        load_all(net)
        net.journal.counts[:] = net.loads.is_touched[:] = net.loads.touched_count[:] = 0

    def advance(self, phase: Phase) -> None:
        """Work for one slice."""
        make_moves(self._net, self._groups, _ODDS, phase, self._random)


def _new_groups(network: IgpNetwork, terms: Igp, metrics: Sequence[Number]) -> Groups:
    group_of = groups_of_interfaces(network, symmetric=terms.symmetric)
    count = int(group_of.max(initial=-1)) + 1
    first, interface = group_by(group_of, count)
    # Where the given metrics have too many digits, the search works on rounded ones.
    given, _ = to_units([*metrics, 1], len(metrics) * max(*metrics, HIGHEST_METRIC), MOST_EXACT, math.ceil)
    interfaces = np.arange(len(group_of))
    of_arc = np.zeros((network.arc_count, 2), np.int64)
    of_arc[network.routers.arc[::-1], 0] = interfaces[::-1]
    of_arc[network.routers.arc, 1] = interfaces
    interfaces_a_link = 1 if network.instance.link_model == "directed" else 2
    link_count = len(network.instance.links)
    return Groups(
        first=first,
        interface=interface,
        group_of=group_of,
        of_arc=of_arc,
        given=given[:-1].astype(np.float64),
        unit=float(given[-1]),
        metric=ints(count),
        links=np.diff(first) // interfaces_a_link,
        changed_links=ints(1),
        most_changes=link_count if terms.max_changes is None else min(terms.max_changes, link_count),
        steps=np.zeros((_MOST_STEPS, 2), np.int64),
    )


def _new_converged(network: IgpNetwork, cases: Cases) -> Converged:
    routers, node_count = network.routers, network.node_count
    topologies, case_count = len(cases.is_up), len(cases.period)

    def new_rows() -> Rows:
        through = np.zeros((case_count * node_count, node_count))
        return Rows(new_next_hops(routers, topologies), through, ints(len(through)))

    constrained = np.flatnonzero(network.limits.is_constrained)
    first_constrained, by_target = group_by(network.traffic.target[constrained], node_count)
    space = Rerouting(
        was_next=np.zeros(len(routers.tail), bool),
        turned=ints(node_count),
        forwarded=np.zeros(node_count),
        scratch=scratch_over(routers.out),
        flow=new_flow(routers),
    )
    return Converged(
        length=np.zeros(cases.is_up.shape),
        rows=new_rows(),
        journal=Journal(new_rows(), np.zeros(topologies * node_count, bool), ints(topologies * node_count), ints(3)),
        loads=new_loads(case_count * network.arc_count),
        targets=np.unique(network.traffic.target),
        first_constrained=first_constrained,
        constrained=constrained[by_target],
        routers=routers,
        cases=cases,
        traffic=network.traffic,
        limits=network.limits,
        space=space,
    )
