"""Fibres and lightpaths as integer arrays. Each fibre of a link is an arc of its own, or two if it is duplex."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from planner.graph.arrays import Arrays, Demands, node_positions, to_graph
from planner.graph.budgets import budgets_of
from planner.problem.instance import Instance, Network, hold_limit
from planner.problem.numbers import exactly
from planner.problem.optics import Optics
from planner.runtime.compiled import Ints, ints

FREE, BARRED = -1, -2


class Light(NamedTuple):
    """A lightpath's arcs, and its wavelength on each."""

    arcs: tuple[int, ...]
    colours: tuple[int, ...]


Lights = list[Light | None]


class Plant:
    """`arrays` have a demand of 1 for each lightpath, and `demand` says whose it is.

    A route may spend no more than its lightpath's `limits`, where each arc costs `spend`: a column for each kind.
    Where those have too many digits, routes at their very limit are lost; or if `generous`, some just past it are kept.
    """

    def __init__(self, instance: Instance, optics: Optics, *, generous: bool = False) -> None:
        self.instance, self.optics, position = instance, optics, node_positions(instance.network)
        counts = [1 if link.fibres is None else link.fibres for link in instance.links]
        hold_limit("links", sum(counts))
        self.link = np.arange(len(counts)).repeat(counts)
        fibres = [replace(instance.links[link], id=str(at)) for at, link in enumerate(self.link.tolist())]
        graph = to_graph(Network(instance.nodes, fibres, instance.link_model), ints(len(fibres), 1))
        self.demand = np.arange(len(instance.demands)).repeat([optics.lightpaths(one) for one in instance.demands])
        ends = np.array([(position[one.source], position[one.target]) for one in instance.demands], np.int64).reshape(
            -1, 2
        )
        source, target = ends[self.demand].T.copy()
        self.arrays = Arrays(instance, graph, Demands(source, target, ints(len(self.demand), 1)), 0, False)
        sides = self.arrays.arcs_per_link
        self.link = self.link.repeat(sides)
        self.converter = np.array([node.converter for node in instance.nodes], np.int64)
        first = (np.cumsum(counts) - counts).tolist()
        self._lit = [
            (colour, (first[at] + fibre) * sides + side)
            for at, link in enumerate(instance.links)
            for colour, times in Counter(link.lit).items()
            for fibre in range(min(times, counts[at]))
            for side in range(sides)
        ]
        reach = [link.length or 0 for link in instance.links], [optics.reach] * len(instance.demands)
        budgets = budgets_of(instance, reach, generous=generous)
        self.spend, self.limits = budgets.spend[self.link], budgets.limits[self.demand]

    @property
    def is_symmetric(self) -> bool:
        """Whether all wavelengths are alike."""
        return not (self._lit or self.optics.set_aside)

    @property
    def highest_barred(self) -> int:
        """The highest wavelength that is lit or set aside anywhere, or -1."""
        return max([-1, *self.optics.set_aside, *(colour for colour, _ in self._lit)])

    def keeps_limits(self, lights: Lights) -> bool:
        spent = (self.spend[list(light.arcs if light else ())].sum(axis=0) for light in lights)
        return all((amounts <= limits).all() for amounts, limits in zip(spent, self.limits, strict=True))

    def within_true_limits(self, lights: Lights) -> Lights:
        """`lights`, without those that pass their reach or their delay limit in the instance's own numbers."""
        if not self.spend.size:
            return lights
        links, reach = [self.instance.links[at] for at in self.link.tolist()], self.optics.reach
        kept = list(lights)
        with exactly():
            for at, (demand, light) in enumerate(zip(self.demand.tolist(), lights, strict=True)):
                path = [links[arc] for arc in light.arcs] if light else []
                max_delay = self.instance.demands[demand].max_delay
                is_too_long = reach is not None and sum(link.length or 0 for link in path) > reach
                is_too_slow = max_delay is not None and sum(link.delay or 0 for link in path) > max_delay
                if is_too_long or is_too_slow:
                    kept[at] = None
        return kept

    def owners(self, wavelengths: int) -> Ints:
        """A row of arcs for each wavelength, all FREE or BARRED."""
        owners = np.full((wavelengths, len(self.link)), FREE, np.int64)
        owners[[colour for colour in self.optics.set_aside if colour < wavelengths]] = BARRED
        for colour, arc in self._lit:
            if colour < wavelengths:
                owners[colour, arc] = BARRED
        return owners


def wavelengths_of(lights: Lights) -> int:
    """One more than the highest wavelength in use."""
    return 1 + max((colour for light in lights if light for colour in light.colours), default=-1)
