"""From an outcome to a plan, in the instance's names."""

from collections.abc import Collection, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from heapq import nlargest

import numpy as np

from planner.forwarding.carrying import Case
from planner.forwarding.ecmp import NO_SEGMENT, TOO_MANY_HOPS, TOO_SLOW
from planner.forwarding.outcome import Outcome
from planner.forwarding.shares import loads_on
from planner.problem.constraints import constraints_of, eased
from planner.problem.errors import quoted
from planner.problem.filters import FILTERS, LinkIndex
from planner.problem.igp import LinkLoad, Share, Violation
from planner.problem.numbers import Number, to_number
from planner.problem.plan import Bottleneck, Plan, Rejection
from planner.problem.records import Demand
from planner.problem.routes import Exposure, Route, Segment

_DIGITS = 12  # of a figure
_LINKS_WITH_SHARES = 5  # the busiest
_SHARES_A_LINK = 5
_LIMITS = {TOO_MANY_HOPS: "max_hops", TOO_SLOW: "max_delay"}


def figure(value: float | Fraction) -> Number:
    """Return a load or a utilization as a plan states it.

    >>> figure(2 / 3), figure(79.99999999999999)
    (Decimal('0.666666666667'), 80)
    """
    rounded = Decimal(f"{float(value):.{_DIGITS}g}")
    return int(rounded) if rounded == rounded.to_integral_value() else rounded


class Naming:
    """Puts an outcome in words."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome
        self._network = outcome.forwarder.network
        self._routing = outcome.forwarder.routing

    def plan(self, today: Outcome | None = None, links: Collection[str] = ()) -> Plan:
        """Return a plan with no verdict yet. It says what the loads are `today`, and all who load the `links`."""
        metrics = {
            self._network.instance.links[link].id: metric for link, metric in sorted(self._routing.metrics.items())
        }
        return Plan(
            status="unknown",
            routes=tuple(self._routes()),
            metrics=metrics or None,
            loads=tuple(self._loads(today, links)),
            rejected=tuple(self._rejected()),
            exposed=tuple(self._exposed()),
            violations=tuple(self._violations()),
        )

    def bottlenecks(self, most: int, share: Number) -> Iterator[Bottleneck]:
        """Yield the `most` busiest arcs, of which that `share` may be filled."""
        network = self._network
        for arc, case in self._outcome.busiest(most):
            link = network.link_at(arc)
            yield Bottleneck(
                nodes=(),
                links=(link.id,),
                demand=figure(self._outcome.load[case.period, arc]),
                capacity=to_number((link.capacity or 0) * share, "the capacity"),
                largest=tuple(share.demand for share in self._shares(arc, case, _SHARES_A_LINK)),
                sources=network.ends_of(arc)[:1] if network.arcs_per_link > 1 else (),
                failure=case.failure_name,
                period=network.period_name(case.period),
            )

    def _in_given_order(self, demands: Collection[int]) -> list[int]:
        return sorted(demands, key=lambda demand: self._position[self._network.demands[demand].id])

    @cached_property
    def _position(self) -> dict[str, int]:
        return {demand.id: at for at, demand in enumerate(self._network.instance.demands)}

    def _routes(self) -> Iterator[Route]:
        is_steered = self._routing.is_steered(self._network)
        for demand in self._in_given_order(np.flatnonzero(is_steered.any(axis=0)).tolist()):
            name = self._network.demands[demand].id
            lists = self._routing.lists[:, demand]
            if (lists == lists[0]).all():
                yield Route(name, (), segments=self._segments(lists[0].tolist()))
                continue
            for period in np.flatnonzero(is_steered[:, demand]).tolist():
                segments = self._segments(lists[period].tolist())
                yield Route(name, (), segments=segments, period=self._network.period_name(period))

    def _segments(self, segments: list[int]) -> tuple[Segment, ...]:
        network, instance = self._network, self._network.instance
        return tuple(
            Segment(node=instance.nodes[segment].id)
            if segment < network.node_count
            else Segment(link=instance.links[network.link_of[segment - network.node_count]].id)
            for segment in segments
            if segment != NO_SEGMENT
        )

    def _loads(self, today: Outcome | None, links: Collection[str]) -> Iterator[LinkLoad]:
        network, outcome = self._network, self._outcome
        busiest = {(arc, case.period) for arc, case in outcome.busiest(_LINKS_WITH_SHARES)}
        for (period, arc), utilization in np.ndenumerate(outcome.utilization):
            link, case = network.link_at(arc), outcome.case_of(period, arc)
            largest: tuple[Share, ...] = ()
            if link.id in links:
                largest = self._shares(arc, case, len(network.demands))
            elif (arc, period) in busiest:
                largest = self._shares(arc, case, _SHARES_A_LINK)
            yield LinkLoad(
                link.id,
                *network.ends_of(arc),
                load=figure(outcome.load.item(period, arc)),
                utilization=figure(utilization),
                period=network.period_name(period),
                failure=case.failure_name,
                before=None if today is None else figure(today.load.item(period, arc)),
                largest=largest,
            )

    def _shares(self, arc: int, case: Case, most: int) -> tuple[Share, ...]:
        loads = loads_on(self._outcome.forwarder, arc, case)
        largest = nlargest(most, loads, key=loads.__getitem__)
        return tuple(Share(self._network.demands[demand].id, figure(loads[demand])) for demand in largest)

    def _rejected(self) -> Iterator[Rejection]:
        for position in self._in_given_order(self._outcome.unreachable):
            demand = self._network.demands[position]
            period = self._network.period_name(self._outcome.unreachable[position])
            when = "" if period is None else f" in period {quoted(period)}"
            yield Rejection(demand.id, f"no path leads from {quoted(demand.source)} to {quoted(demand.target)}{when}")

    def _exposed(self) -> Iterator[Exposure]:
        for failure, demands in self._outcome.exposed.items():
            for demand in self._in_given_order(demands - self._outcome.unreachable.keys()):
                yield Exposure(self._network.demands[demand].id, failure.kind, failure.name)

    def _violations(self) -> Iterator[Violation]:
        index = LinkIndex(self._network.instance.links)
        for position in self._in_given_order(self._outcome.violations):
            demand = self._network.demands[position]
            case, fate = self._outcome.violations[position]
            constraint = _LIMITS.get(fate) or _filter_that_closes(index, demand, fate // self._network.arcs_per_link)
            yield Violation(demand.id, constraint, self._network.period_name(case.period), case.failure_name)


def _filter_that_closes(index: LinkIndex, demand: Demand, link: int) -> str:
    filters = [name for name in constraints_of(demand) if name in FILTERS]
    return next(name for name in filters if link in index.closed_to(eased(demand, set(filters) - {name})))
