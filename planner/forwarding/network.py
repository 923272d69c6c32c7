"""An instance as routers see it, in arrays.

An *interface* is one direction of a link that is in the IGP. It loads one arc, which the two interfaces of an
undirected link share.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Star, group_by, in_units, node_positions, to_units
from planner.problem.constraints import constrained_positions
from planner.problem.elements import Element, links_by_element
from planner.problem.filters import LinkIndex
from planner.problem.igp import metric_of
from planner.problem.instance import Instance
from planner.problem.numbers import Number, exactly
from planner.problem.records import Demand, Link
from planner.runtime.compiled import Floats, Ints, Marks, ints

MOST_EXACT = 2**52  # A float holds every whole number up to this, and the sum of two.


class Routers(NamedTuple):
    """The interfaces, by the node that they leave and by the node that they reach."""

    out: Star
    into: Star
    tail: Ints
    head: Ints
    arc: Ints
    delay: Floats  # in whole units


class Traffic(NamedTuple):
    """The demands that have traffic between two nodes, the largest first."""

    source: Ints
    target: Ints
    bandwidth: Floats  # by period and demand


class Limits(NamedTuple):
    """The demands' constraints."""

    is_constrained: Marks
    filters: Ints  # by demand: its row of `is_closed`
    is_closed: Marks  # by row and arc
    most_delay: Floats
    most_hops: Floats


class IgpNetwork:
    """The arrays of an instance whose demands go one way. Links that have no capacity, or are `down`, are left out.

    Attributes:
        demands: Those of `traffic`, in its order.
        link_of: By interface, the position of its link.
        capacity: By arc.
        failures: The interfaces that each single failure of the kinds to `survive` takes down.
    """

    def __init__(self, instance: Instance, down: Collection[str] = (), survive: Collection[str] = ()) -> None:
        self.instance = instance
        self.node_count = len(instance.nodes)
        self.period_count = len(instance.periods) or 1
        self.arcs_per_link = 2 if instance.link_model == "duplex" else 1
        self.arc_count = len(instance.links) * self.arcs_per_link
        self.capacity = np.array([float(link.capacity or 0) for link in instance.links]).repeat(self.arcs_per_link)
        self.link_of, self._is_backward = _interfaces(instance, down)
        delays, self._delay_shift = _whole_delays(instance.links)
        self.routers = self._routers(delays)
        self.demands, self.traffic = _traffic(instance, self.period_count)
        self.limits = self._limits()
        self.failures = self._failures(survive)

    @cached_property
    def utilization_per_load(self) -> Floats:
        """By arc, 1 / capacity, or 0 if it has none."""
        return 1 / np.where(self.capacity > 0, self.capacity, np.inf)

    def metrics(self, changed: Mapping[int, int]) -> list[Number]:
        """Return the metric of each interface, given new ones by the position of their link."""
        links = self.instance.links
        sides = zip(self.link_of.tolist(), self._is_backward.tolist(), strict=True)
        return [changed.get(link) or metric_of(links[link], is_backward=is_backward) for link, is_backward in sides]

    def is_up(self, period: int, failure: Element | None = None) -> Marks:
        """Return whether each interface is in service in a period and a failure."""
        is_up: Marks = ~self._is_down[period, self.link_of]
        if failure is not None:
            is_up[self.failures[failure]] = False
        return is_up

    def link_at(self, arc: int) -> Link:
        """Return the link that an arc is, or is one direction of."""
        return self.instance.links[arc // self.arcs_per_link]

    def ends_of(self, arc: int) -> tuple[str, str]:
        """Return the node that an arc leaves and the node that it reaches."""
        link = self.link_at(arc)
        return (link.target, link.source) if arc % self.arcs_per_link else (link.source, link.target)

    def period_name(self, period: int) -> str | None:
        """Return a period's name, or None if the instance has no periods."""
        return self.instance.periods[period] if self.instance.periods else None

    @cached_property
    def _is_down(self) -> Marks:
        position = {name: period for period, name in enumerate(self.instance.periods)}
        is_down = np.zeros((self.period_count, len(self.instance.links)), bool)
        for at, link in enumerate(self.instance.links):
            for name in link.down:
                is_down[position[name], at] = True
        return is_down

    def _routers(self, delays: Ints) -> Routers:
        position = node_positions(self.instance.network)
        source = np.array([position[link.source] for link in self.instance.links], np.int64)[self.link_of]
        target = np.array([position[link.target] for link in self.instance.links], np.int64)[self.link_of]
        tail = np.where(self._is_backward, target, source)
        head = np.where(self._is_backward, source, target)
        arc = self.link_of * self.arcs_per_link + self._is_backward * (self.arcs_per_link - 1)
        first_out, leaving = group_by(tail, self.node_count)
        first_in, reaching = group_by(head, self.node_count)
        out = Star(first_out, head[leaving], leaving)
        into = Star(first_in, tail[reaching], reaching)
        return Routers(out, into, tail, head, arc, delays[self.link_of].astype(np.float64))

    def _limits(self) -> Limits:
        count = len(self.demands)
        limits = Limits(
            is_constrained=np.zeros(count, bool),
            filters=ints(count),
            is_closed=np.zeros((1, self.arc_count), bool),
            most_delay=np.full(count, np.inf),
            most_hops=np.full(count, np.inf),
        )
        constrained = {self.instance.demands[at].id for at in constrained_positions(self.instance)}
        if not constrained:
            return limits
        index = LinkIndex(self.instance.links)
        rows: dict[frozenset[int], int] = {frozenset(): 0}
        for at, demand in enumerate(self.demands):
            if demand.id not in constrained:
                continue
            limits.is_constrained[at] = True
            limits.filters[at] = rows.setdefault(index.closed_to(demand), len(rows))
            if demand.max_delay is not None:
                limits.most_delay[at] = in_units([demand.max_delay], self._delay_shift, math.floor)[0]
            if demand.max_hops is not None:
                limits.most_hops[at] = demand.max_hops
        is_closed = np.zeros((len(rows), len(self.instance.links)), bool)
        for closed, row in rows.items():
            is_closed[row, list(closed)] = True
        return limits._replace(is_closed=is_closed.repeat(self.arcs_per_link, axis=1))

    def _failures(self, kinds: Collection[str]) -> dict[Element, Ints]:
        if not kinds:
            return {}
        interfaces: dict[str, list[int]] = {link.id: [] for link in self.instance.links}
        for interface, link in enumerate(self.link_of.tolist()):
            interfaces[self.instance.links[link].id].append(interface)
        return {
            element: np.array(sorted(interface for link in links for interface in interfaces[link]), np.int64)
            for element, links in links_by_element(self.instance).items()
            if element.kind in kinds
        }


def _interfaces(instance: Instance, down: Collection[str]) -> tuple[Ints, Marks]:
    """Return the position of each interface's link, and whether it leads from that link's target."""
    is_in_igp = [bool(link.capacity) and link.source != link.target and link.id not in down for link in instance.links]
    links = np.flatnonzero(is_in_igp)
    if instance.link_model == "directed":
        return links, np.zeros(len(links), bool)
    return links.repeat(2), np.tile([False, True], len(links))


def _whole_delays(links: Sequence[Link]) -> tuple[Ints, int]:
    """Return the links' delays in whole units, and the power of ten that makes them so."""
    delays = [link.delay or 0 for link in links]
    with exactly():
        return to_units(delays, sum(delays), MOST_EXACT, math.ceil)


def _traffic(instance: Instance, period_count: int) -> tuple[list[Demand], Traffic]:
    carried = [demand for demand in instance.demands if demand.bandwidth and demand.source != demand.target]
    peak = np.array([demand.bandwidth for demand in carried], np.float64)
    order = (-peak).argsort(kind="stable")
    demands = [carried[at] for at in order.tolist()]
    bandwidth = np.tile(peak[order], (period_count, 1))
    for at, demand in enumerate(demands if instance.periods else ()):
        if demand.bandwidths:
            bandwidth[:, at] = demand.bandwidths
    position = node_positions(instance.network)
    source = np.array([position[demand.source] for demand in demands], np.int64)
    target = np.array([position[demand.target] for demand in demands], np.int64)
    return demands, Traffic(source, target, bandwidth)
