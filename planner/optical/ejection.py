"""The ejection search: put a waiting lightpath where it evicts the least weight, and let its victims wait in turn.

To place all, a lightpath's weight grows with each insertion and decays slowly, so that the hard ones come to stay. To
place the most, a victim weighs the less the longer its route, and a move must not lose more than the temperature
allows.
"""

from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Demands, Graph
from planner.graph.fibres import BARRED, FREE, Assignment, Lightpath
from planner.optical.guide import AdaptiveGuide, Guide
from planner.optical.layered_search import (
    FIRST_FIT,
    NONE,
    PLACE_ALL,
    PLACE_MOST,
    WORK,
    EjectionParameters,
    Labels,
    Placement,
    Request,
    cheapest_lightpath,
    new_labels,
)
from planner.optical.requests import Requests
from planner.problem.errors import InputError
from planner.runtime.compiled import SLICE, Ints, inlined, ints, kernel
from planner.runtime.randomness import draw, new_random

# The entries of `_Queue.counters`: the lightpaths that wait, those that FIRST_FIT has passed over, and the insertions.
_WAITING, _PASSED_OVER, _MOVES = range(3)

_MOST_STATES = 20_000_000  # nodes and steps of the layered graph
_MOST_CELLS = 20_000_000  # stored for all routes, unless that leaves each fewer than the next
_LEAST_HOP_LIMIT = 40


class _Queue(NamedTuple):
    waiting: Ints  # the lightpaths that wait come first
    counters: Ints


class Ejection:
    """One search on so many `wavelengths`. The members that `start` leaves out, or puts above those, wait.

    If it is `adaptive`, its lengths follow the fibres' use.
    """

    def __init__(
        self, requests: Requests, guide: Guide, wavelengths: int, start: Assignment, seed: int, *, adaptive: bool
    ) -> None:
        network = requests.network
        node_count = network.arrays.node_count
        states = wavelengths * (node_count + len(network.arrays.graph.out.arc))
        if states > _MOST_STATES:
            raise InputError(
                f"wavelengths × fibres come to {states:,}, over the limit of {_MOST_STATES:,}. Split the instance."
            )
        self.wavelengths = wavelengths
        self._network = network
        self._arc_count = len(network.link)
        self._guide = guide
        self._adaptive_guide = AdaptiveGuide(network, guide) if adaptive else None
        self._placement = _placement_of(start, network.owners(wavelengths), node_count)
        self._labels = new_labels(wavelengths * node_count, states, network.spend.shape[1], new_random(seed))
        unplaced = requests.members[self._placement.hops[requests.members] == NONE]
        self._queue = _Queue(ints(len(start)), ints(3))
        self._queue.waiting[: len(unplaced)] = unplaced
        self._queue.counters[_WAITING] = len(unplaced)

    @property
    def waiting(self) -> int:
        """How many lightpaths wait."""
        return int(self._queue.counters[_WAITING])

    def advance(self, parameters: EjectionParameters, enough: int = 0) -> bool:
        """Work for one slice. Returns True once no more than `enough` wait, or FIRST_FIT has tried each."""
        if self._adaptive_guide:
            self._guide = self._adaptive_guide.for_next_slice(self._owners())
        graph = self._network.arrays.graph
        demands = self._network.arrays.demands
        return _eject(graph, demands, self._guide, self._placement, self._queue, self._labels, parameters, enough)

    def assignment(self) -> Assignment:
        """Return the lightpaths as they are placed."""
        longest = int(self._placement.hops.max(initial=0))
        wavelengths, arcs = np.divmod(self._placement.cells[:, :longest], max(1, self._arc_count))
        rows = zip(self._placement.hops.tolist(), arcs.tolist(), wavelengths.tolist(), strict=True)
        return [
            None if hops == NONE else Lightpath(tuple(its_arcs[:hops]), tuple(its_wavelengths[:hops]))
            for hops, its_arcs, its_wavelengths in rows
        ]

    def copy_from(self, other: "Ejection") -> None:
        """Take over the placement of a search that began with as many wavelengths."""
        for own, theirs in zip(self._placement, other._placement, strict=True):
            own[:] = theirs
        self._queue.waiting[:] = other._queue.waiting
        self._queue.counters[_WAITING] = other.waiting
        self.wavelengths = other.wavelengths

    def drop_a_wavelength(self) -> None:
        """Give up the highest wavelength, after swapping it with the emptiest if all are alike."""
        owners = self._owners()
        highest = self.wavelengths - 1
        if self._network.is_symmetric:
            used_length = (owners >= 0) @ self._guide.length
            self._swap_wavelengths(int(used_length.argmin()), highest)
        for victim in _lightpaths_in(owners[highest]).tolist():
            _evict(self._placement, self._queue, victim)
        owners[highest] = BARRED
        self.wavelengths -= 1

    def _owners(self) -> Ints:
        """Return a view of the owners, by wavelength and arc."""
        return self._placement.owner.reshape(-1, self._arc_count)[: self.wavelengths]

    def _swap_wavelengths(self, first: int, second: int) -> None:
        owners = self._owners()
        owners[[first, second]] = owners[[second, first]]
        movers = _lightpaths_in(owners[[first, second]])
        cells = self._placement.cells[movers]
        wavelengths = cells // self._arc_count
        shift = (second - first) * self._arc_count
        cells[wavelengths == first] += shift
        cells[wavelengths == second] -= shift
        self._placement.cells[movers] = cells


def _lightpaths_in(owners: Ints) -> Ints:
    """Return the distinct lightpaths among some owners."""
    return np.unique(owners[owners >= 0])


def _placement_of(assignment: Assignment, owners: Ints, node_count: int) -> Placement:
    """Return the placement of those lightpaths that lie on the wavelengths of the free `owners`."""
    wavelengths, arc_count = owners.shape
    count = len(assignment)
    affordable = max(_LEAST_HOP_LIMIT, _MOST_CELLS // (count + 1))
    longest = max((len(lightpath.arcs) for lightpath in assignment if lightpath), default=0)
    hop_limit = max(min(node_count - 1, affordable), longest)
    placement = Placement(owners.ravel(), ints(count, NONE), np.zeros((count, hop_limit), np.int64), np.zeros(count))
    for number, lightpath in enumerate(assignment):
        if lightpath and max(lightpath.wavelengths, default=-1) < wavelengths:
            cells = [wavelength * arc_count + arc for arc, wavelength in zip(*lightpath, strict=True)]
            placement.hops[number] = len(cells)
            placement.cells[number, : len(cells)] = cells
            placement.owner[cells] = number
    return placement


@kernel
def _eject(
    graph: Graph,
    demands: Demands,
    guide: Guide,
    placement: Placement,
    queue: _Queue,
    labels: Labels,
    parameters: EjectionParameters,
    enough: int,
) -> bool:
    """Insert waiting lightpaths for one slice. Returns whether there is no more to do."""
    counters = queue.counters
    until = labels.counters[WORK] + SLICE
    while labels.counters[WORK] < until and counters[_WAITING] > enough:
        place = int(draw(labels.random) * counters[_WAITING])
        if parameters.mode == FIRST_FIT:
            place = counters[_WAITING] - 1 - counters[_PASSED_OVER]
            if place < 0:
                return True
        lightpath = queue.waiting[place]
        ceiling = np.inf
        if parameters.mode == PLACE_MOST:
            ceiling = parameters.worth - parameters.temperature * np.log(draw(labels.random))

        # With one label a node, a cheap way may use up a limit that a dearer one would keep. So if the plain search
        # fails, each limit in turn is spared.
        end = NONE
        for spared in range(NONE, guide.spend.shape[1]):
            if end == NONE and (spared == NONE or guide.limits[lightpath, spared] < np.inf):
                request = Request(lightpath, demands.source[lightpath], demands.target[lightpath], ceiling, spared)
                end = cheapest_lightpath(graph, guide, placement, labels, request, parameters)
        if end == NONE:
            if parameters.mode == FIRST_FIT:
                counters[_PASSED_OVER] += 1
            continue

        counters[_WAITING] -= 1
        queue.waiting[place] = queue.waiting[counters[_WAITING]]
        _insert(placement, queue, labels, lightpath, end)
        counters[_MOVES] += 1
        if parameters.mode == PLACE_ALL:
            placement.weight[lightpath] += parameters.growth
            if counters[_MOVES] % len(placement.weight) == 0:
                for other in range(len(placement.weight)):
                    placement.weight[other] *= parameters.decay
    return bool(counters[_WAITING] <= enough)


@inlined
def _evict(placement: Placement, queue: _Queue, lightpath: int) -> None:
    """Free a lightpath's cells, and let it wait."""
    for hop in range(placement.hops[lightpath]):
        placement.owner[placement.cells[lightpath, hop]] = FREE
    placement.hops[lightpath] = NONE
    queue.waiting[queue.counters[_WAITING]] = lightpath
    queue.counters[_WAITING] += 1


@inlined
def _insert(placement: Placement, queue: _Queue, labels: Labels, lightpath: int, end: int) -> None:
    """Put a lightpath on the route that ends at the label `end`, and evict those in its way."""
    hops = 0
    label = end
    while labels.before[label] != NONE:
        hops += 1
        label = labels.before[label]
    placement.hops[lightpath] = hops
    label = end
    for hop in range(hops - 1, -1, -1):
        cell = labels.cell[label]
        if placement.owner[cell] >= 0:
            _evict(placement, queue, placement.owner[cell])
        placement.owner[cell] = lightpath
        placement.cells[lightpath, hop] = cell
        label = labels.before[label]
