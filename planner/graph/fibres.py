"""Fibres and lightpaths as integer arrays. Each fibre of a link is an arc of its own, or two if it is duplex."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from planner.graph.arrays import Arrays, Demands, Graph, node_positions, to_graph
from planner.graph.budgets import budgets_of
from planner.problem.instance import Instance, Network, hold_limit
from planner.problem.numbers import exactly
from planner.problem.optics import Optics, fibre_count
from planner.runtime.compiled import Ints, ints

# The owner of a wavelength on an arc is a lightpath's number, or one of these.
FREE = -1
BARRED = -2


class Lightpath(NamedTuple):
    """A lightpath's arcs, and its wavelength on each."""

    arcs: tuple[int, ...]
    wavelengths: tuple[int, ...]


Assignment = list[Lightpath | None]  # by lightpath; None where it is left out

NO_HOPS = Lightpath((), ())  # from a node to itself


class FibreNetwork:
    """An instance as arcs that each carry a wavelength once, and as lightpaths.

    `arrays` have a demand of 1 for each lightpath, and `demand` says whose it is. `link` has each arc's link, and
    `link_arc` the arc of the instance's own graph, which all fibres of a link's direction share.

    A route may spend no more than its lightpath's `limits`, where each arc costs `spend`: a column for each kind.
    Where those have too many digits, routes at their very limit are lost; or if `generous`, some just past it are kept.
    """

    def __init__(self, instance: Instance, optics: Optics, *, generous: bool = False) -> None:
        self.instance = instance
        self.optics = optics
        fibres = [fibre_count(link) for link in instance.links]
        hold_limit("links", sum(fibres))
        link_of_fibre = np.arange(len(fibres)).repeat(fibres)
        lightpaths = [optics.lightpaths(demand) for demand in instance.demands]
        self.demand = np.arange(len(lightpaths)).repeat(lightpaths)
        graph = _fibre_graph(instance, link_of_fibre)
        self.arrays = Arrays(instance, graph, _unit_demands(instance, self.demand), 0, False)

        sides = self.arrays.arcs_per_link
        self.link = link_of_fibre.repeat(sides)
        self.link_arc = self.link * sides + np.arange(len(self.link)) % sides
        self.converter = np.array([node.converter for node in instance.nodes], np.int64)
        self._lit = _lit_arcs(instance, sides)

        reach = [link.length or 0 for link in instance.links], [optics.reach] * len(instance.demands)
        budgets = budgets_of(instance, reach, generous=generous)
        self.spend = budgets.spend[self.link]
        self.limits = budgets.limits[self.demand]

    @property
    def is_symmetric(self) -> bool:
        """Whether all wavelengths are alike."""
        return not (self._lit or self.optics.set_aside)

    @property
    def highest_barred(self) -> int:
        """The highest wavelength that is lit or set aside anywhere, or -1."""
        return max([-1, *self.optics.set_aside, *(wavelength for wavelength, _ in self._lit)])

    def owners(self, wavelengths: int) -> Ints:
        """Return a row of arcs for each wavelength, all FREE or BARRED."""
        owners = np.full((wavelengths, len(self.link)), FREE, np.int64)
        owners[[wavelength for wavelength in self.optics.set_aside if wavelength < wavelengths]] = BARRED
        for wavelength, arc in self._lit:
            if wavelength < wavelengths:
                owners[wavelength, arc] = BARRED
        return owners

    def free_counts(self, wavelengths: int) -> Ints:
        """Return how many of so many wavelengths are free on each arc."""
        counts: Ints = (self.owners(wavelengths) == FREE).sum(axis=0)
        return counts

    def keeps_limits(self, assignment: Assignment) -> bool:
        """Return whether each lightpath keeps its `limits`."""
        for lightpath, limits in zip(assignment, self.limits, strict=True):
            if lightpath and (self.spend[list(lightpath.arcs)].sum(axis=0) > limits).any():
                return False
        return True

    def within_true_limits(self, assignment: Assignment) -> Assignment:
        """Return `assignment` without the lightpaths that pass their reach or delay in the instance's own numbers."""
        if not self.spend.size:
            return assignment
        links = [self.instance.links[link] for link in self.link.tolist()]
        reach = self.optics.reach
        kept = list(assignment)
        with exactly():
            for number, (demand, lightpath) in enumerate(zip(self.demand.tolist(), assignment, strict=True)):
                path = [links[arc] for arc in lightpath.arcs] if lightpath else []
                max_delay = self.instance.demands[demand].max_delay
                is_too_long = reach is not None and sum(link.length or 0 for link in path) > reach
                is_too_slow = max_delay is not None and sum(link.delay or 0 for link in path) > max_delay
                if is_too_long or is_too_slow:
                    kept[number] = None
        return kept


def wavelength_count(assignment: Assignment) -> int:
    """Return one more than the highest wavelength in use."""
    in_use = (wavelength for lightpath in assignment if lightpath for wavelength in lightpath.wavelengths)
    return 1 + max(in_use, default=-1)


def _fibre_graph(instance: Instance, link_of_fibre: Ints) -> Graph:
    """Return the graph that has each fibre as a link of its own."""
    fibres = [replace(instance.links[link], id=str(fibre)) for fibre, link in enumerate(link_of_fibre.tolist())]
    return to_graph(Network(instance.nodes, fibres, instance.link_model), ints(len(fibres), 1))


def _unit_demands(instance: Instance, demand_of_lightpath: Ints) -> Demands:
    """Return a demand of 1 for each lightpath."""
    position = node_positions(instance.network)
    source = np.array([position[demand.source] for demand in instance.demands], np.int64)
    target = np.array([position[demand.target] for demand in instance.demands], np.int64)
    return Demands(source[demand_of_lightpath], target[demand_of_lightpath], ints(len(demand_of_lightpath), 1))


def _lit_arcs(instance: Instance, sides: int) -> list[tuple[int, int]]:
    """Return the (wavelength, arc) pairs that are lit already. A link's first fibres are the ones taken."""
    lit: list[tuple[int, int]] = []
    first_arc = 0
    for link in instance.links:
        fibres = fibre_count(link)
        for wavelength, times in Counter(link.lit).items():
            lit += [(wavelength, first_arc + offset) for offset in range(min(times, fibres) * sides)]
        first_arc += fibres * sides
    return lit
