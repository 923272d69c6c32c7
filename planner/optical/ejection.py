"""The ejection search: put a waiting lightpath where it evicts the least weight, and let those wait in turn.

One A* searches all wavelengths at once, over (wavelength, node). An arc costs its length, plus the weight of the
lightpath that it would evict.

To place all, a lightpath's weight grows with each insertion and decays slowly, so that the hard ones come to stay. To
place the most, a victim weighs the less the longer its route, and a move must not lose more than the temperature
allows.
"""

from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Demands, Graph
from planner.graph.fibres import BARRED, FREE, Light, Lights, Plant
from planner.graph.paths import pop, push
from planner.optical.lengths import Crowding, Map
from planner.problem.errors import InputError
from planner.runtime.compiled import SLICE, Floats, Ints, helper, ints, kernel
from planner.runtime.randomness import draw, new_random

_WAITING, _STAMP, _WORK, _CURSOR, _MOVES = range(5)
FIRST_FIT, ALL, MOST = range(3)
MOST_STATES = 20_000_000


class Tuning(NamedTuple):
    """For ALL, in units of a mean arc's length."""

    first: float = 0.3  # the weight of a lightpath that has never waited
    growth: float = 0.045
    decay: float = 0.993  # of what weights have grown, each time that as many moves are made as there are lightpaths
    noise: float = 1e-4
    haste: float = 1.01  # inflates the estimates, so that A* follows one of many equal ways to its end
    worth: float = 0.0  # for MOST: of a lightpath
    temperature: float = 0.0


class _State(NamedTuple):
    owner: Ints  # by wavelength and arc
    hops: Ints
    cells: Ints  # by lightpath and hop: wavelength × arcs + arc
    weight: Floats
    waiting: Ints
    counters: Ints
    random: Ints


class _Labels(NamedTuple):
    """By wavelength × nodes + node."""

    cost: Floats
    stamp: Ints
    before: Ints
    cell: Ints
    spent: Floats
    keys: Floats
    items: Ints


class Ejection:
    """The engine, on so many `wavelengths`. Of `members`, those that `lights` leave out or put above them wait.

    If it is `adaptive`, its lengths follow the fibres' use.
    """

    def __init__(
        self, plant: Plant, chart: Map, wavelengths: int, lights: Lights, members: Ints, seed: int, *, adaptive: bool
    ) -> None:
        graph, size, arcs = plant.arrays.graph, plant.arrays.node_count, len(plant.link)
        if (states := wavelengths * (size + len(graph.out.arc))) > MOST_STATES:
            raise InputError(
                f"wavelengths × fibres come to {states:,}, over the limit of {MOST_STATES:,}. Split the instance."
            )
        self._plant, self._map, self.wavelengths = plant, chart, wavelengths
        self._crowding = Crowding(plant, chart) if adaptive else None
        longest = max(
            [min(size - 1, max(40, 20_000_000 // (len(lights) + 1))), *(len(one.arcs) for one in lights if one)]
        )
        owner, hops, cells = (
            plant.owners(wavelengths).ravel(),
            ints(len(lights), -1),
            np.zeros((len(lights), longest), np.int64),
        )
        for at, light in enumerate(lights):
            if light and max(light.colours, default=-1) < wavelengths:
                own = [colour * arcs + arc for arc, colour in zip(*light, strict=True)]
                hops[at], cells[at, : len(own)], owner[own] = len(own), own, at
        waiting, queue = ints(len(lights)), members[hops[members] < 0]
        waiting[: len(queue)] = queue
        counters = np.array([len(queue), 0, 0, 0, 0], np.int64)
        self._state = _State(owner, hops, cells, np.zeros(len(lights)), waiting, counters, new_random(seed))
        nodes, heap = wavelengths * size, 2 * states + 2
        spent = np.zeros((nodes, plant.spend.shape[1]))
        self._labels = _Labels(
            np.zeros(nodes), ints(nodes), ints(nodes), ints(nodes), spent, np.zeros(heap), ints(heap)
        )

    @property
    def waiting(self) -> int:
        return int(self._state.counters[_WAITING])

    def advance(self, mode: int, tuning: Tuning, enough: int = 0) -> bool:
        """Work for one slice. True once no more than `enough` wait, or FIRST_FIT has tried each."""
        arrays = self._plant.arrays
        if self._crowding:
            self._crowding.follow(self._state.owner.reshape(-1, len(self._plant.link))[: self.wavelengths])
            self._map = self._crowding.map
        return _eject(arrays.graph, arrays.demands, self._map, self._state, self._labels, mode, tuning, enough)

    def lights(self) -> Lights:
        longest = int(self._state.hops.max(initial=0))
        colours, arcs = (
            part.tolist() for part in np.divmod(self._state.cells[:, : max(longest, 0)], max(1, len(self._plant.link)))
        )
        rows = zip(self._state.hops.tolist(), arcs, colours, strict=True)
        return [None if hops < 0 else Light(tuple(way[:hops]), tuple(colour[:hops])) for hops, way, colour in rows]

    def copy_from(self, other: "Ejection") -> None:
        """Take over the placement of an engine with as many wavelengths."""
        for name in ("owner", "hops", "cells", "weight", "waiting"):
            getattr(self._state, name)[:] = getattr(other._state, name)
        self._state.counters[_WAITING], self.wavelengths = other.waiting, other.wavelengths

    def drop_a_wavelength(self) -> None:
        """Give up the highest wavelength, after swapping it with the emptiest if all are alike."""
        state, arcs, top = self._state, len(self._plant.link), self.wavelengths - 1
        owner = state.owner.reshape(-1, arcs)
        if self._plant.is_symmetric:
            emptiest = int(((owner[: top + 1] >= 0) @ self._map.length).argmin())
            owner[[emptiest, top]] = owner[[top, emptiest]]
            movers = np.unique(owner[[emptiest, top]])
            colours = state.cells[movers[movers >= 0]] // arcs
            state.cells[movers[movers >= 0]] += (top - emptiest) * arcs * ((colours == emptiest) * 1 - (colours == top))
        for evicted in np.unique(owner[top][owner[top] >= 0]).tolist():
            _evict(state, evicted)
        owner[top], self.wavelengths = BARRED, top


@kernel
def _eject(
    graph: Graph, demands: Demands, chart: Map, state: _State, labels: _Labels, mode: int, tuning: Tuning, enough: int
) -> bool:
    counters, until = state.counters, state.counters[_WORK] + SLICE
    while counters[_WORK] < until and counters[_WAITING] > enough:
        at = int(draw(state.random) * counters[_WAITING])
        if mode == FIRST_FIT:
            at = counters[_WAITING] - 1 - counters[_CURSOR]
            if at < 0:
                return True
        path, ceiling = state.waiting[at], np.inf
        if mode == MOST:
            ceiling = tuning.worth - tuning.temperature * np.log(draw(state.random))
        end = -1
        # With one label a node, a cheap way may use up a limit that a dearer one would keep. The thriftiest never does.
        for thrifty in range(1 + chart.spend.shape[1]):
            if end < 0 and (not thrifty or chart.limits[path, thrifty - 1] < np.inf):
                end = _cheapest(graph, demands, chart, state, labels, path, mode, tuning, ceiling, thrifty)
        if end < 0:
            counters[_CURSOR] += mode == FIRST_FIT
            continue
        counters[_WAITING] -= 1
        state.waiting[at] = state.waiting[counters[_WAITING]]
        _insert(state, labels, path, end)
        counters[_MOVES] += 1
        if mode == ALL:
            state.weight[path] += tuning.growth
            for other in range(len(state.weight) if counters[_MOVES] % len(state.weight) == 0 else 0):
                state.weight[other] *= tuning.decay
    return bool(counters[_WAITING] <= enough)


@helper
def _evict(state: _State, path: int) -> None:
    for hop in range(state.hops[path]):
        state.owner[state.cells[path, hop]] = FREE
    state.hops[path], state.waiting[state.counters[_WAITING]] = -1, path
    state.counters[_WAITING] += 1


@helper
def _insert(state: _State, labels: _Labels, path: int, end: int) -> None:
    hops, label = 0, end
    while labels.before[label] >= 0:
        hops, label = hops + 1, labels.before[label]
    state.hops[path], label = hops, end
    for hop in range(hops - 1, -1, -1):
        cell = state.cells[path, hop] = labels.cell[label]
        if state.owner[cell] >= 0:
            _evict(state, state.owner[cell])
        state.owner[cell], label = path, labels.before[label]


@helper
def _weight(chart: Map, state: _State, victim: int, mode: int, tuning: Tuning) -> float:
    if mode != MOST:
        return np.inf if mode == FIRST_FIT else tuning.first + state.weight[victim]
    weight = tuning.worth
    for hop in range(state.hops[victim]):
        weight -= chart.length[state.cells[victim, hop] % len(chart.length)]
    return max(weight, 0.5 * tuning.worth)


@helper
def _cheapest(
    graph: Graph,
    demands: Demands,
    chart: Map,
    state: _State,
    labels: _Labels,
    path: int,
    mode: int,
    tuning: Tuning,
    ceiling: float,
    thrifty: int,
) -> int:
    """The label at the end of the cheapest route and wavelengths, or -1 if none is under the ceiling."""
    star, size, arcs, keys, items = graph.out, len(chart.row), len(chart.length), labels.keys, labels.items
    source, target, colours = demands.source[path], demands.target[path], len(labels.cost) // len(chart.row)
    row, kinds, heap, work = chart.row[target], chart.spend.shape[1], 0, 8
    stamp = state.counters[_STAMP] = state.counters[_STAMP] + 2
    is_plain = not chart.converter.any()
    for colour in range(colours):
        # Whatever the route, it must enter the target, and may have to evict to do so.
        label, entry = colour * size + source, np.inf if is_plain else 0.0
        for entry in range(graph.into.first[target], graph.into.first[target + 1] if is_plain else 0):
            owner = state.owner[colour * arcs + graph.into.arc[entry]]
            entry = min(
                entry,
                0.0 if owner == FREE else np.inf if owner == BARRED else _weight(chart, state, owner, mode, tuning),
            )
        cost = colour * 0.02 if mode == FIRST_FIT else tuning.noise * draw(state.random)
        labels.cost[label], labels.stamp[label], labels.before[label], labels.cell[label] = cost, stamp, -1, -1
        for kind in range(kinds):
            labels.spent[label, kind] = 0.0
        bound = cost + entry + tuning.haste * chart.estimate[row, source]
        if bound < ceiling:
            push(keys, items, heap, bound, label)
            heap += 1
    state.counters[_WORK] += 4 * colours
    while heap:
        label = items[0]
        heap -= 1
        pop(keys, items, heap)
        if labels.stamp[label] != stamp:
            continue
        labels.stamp[label], own, node, cost = stamp + 1, label // size, label % size, labels.cost[label]
        if node == target:
            state.counters[_WORK] += work
            return int(label)
        last = FREE if labels.cell[label] < 0 else state.owner[labels.cell[label]]
        converts = chart.converter[node] and node != source
        for colour in range(0 if converts else own, colours if converts else own + 1):
            if converts and colour != own:
                if labels.stamp[colour * size + node] == stamp + 1 and not kinds:
                    continue
                labels.stamp[colour * size + node] = stamp + 1
            for entry in range(star.first[node], star.first[node + 1]):
                other, arc = star.neighbour[entry], star.arc[entry]
                cell, reached, work = colour * arcs + arc, colour * size + other, work + 1
                owner, further = state.owner[cell], cost + chart.length[arc]
                if owner == BARRED or labels.stamp[reached] == stamp + 1 or other == source:
                    continue
                if thrifty and _is_wasteful(chart, row, node, other, arc, thrifty - 1):
                    continue
                if owner >= 0 and owner != last:
                    further += _weight(chart, state, owner, mode, tuning)
                bound = further + tuning.haste * chart.estimate[row, other]
                if bound >= ceiling or (labels.stamp[reached] == stamp and further >= labels.cost[reached]):
                    continue
                if (kinds or not is_plain or state.cells.shape[1] < size - 1) and not _allowed(
                    chart, state, labels, path, label, other, arc, row
                ):
                    continue
                labels.cost[reached], labels.stamp[reached] = further, stamp
                labels.before[reached], labels.cell[reached] = label, cell
                for kind in range(kinds):
                    labels.spent[reached, kind] = labels.spent[label, kind] + chart.spend[arc, kind]
                ceiling = min(ceiling, bound + 1e-9) if other == target else ceiling
                if heap < len(keys) - 1:
                    push(keys, items, heap, bound, reached)
                    heap += 1
    state.counters[_WORK] += work
    return -1


@helper
def _is_wasteful(chart: Map, row: int, node: int, other: int, arc: int, kind: int) -> bool:
    return bool(chart.spend[arc, kind] + chart.to_spend[row, other, kind] > chart.to_spend[row, node, kind])


@helper
def _allowed(chart: Map, state: _State, labels: _Labels, path: int, label: int, node: int, arc: int, row: int) -> bool:
    """Whether a route can go on from `label` to `node`: within its limits and its storage, and to no node twice."""
    for kind in range(chart.spend.shape[1]):
        if (
            labels.spent[label, kind] + chart.spend[arc, kind] + chart.to_spend[row, node, kind]
            > chart.limits[path, kind]
        ):
            return False
    hops = 0
    while label >= 0:
        if label % len(chart.row) == node:
            return False
        hops, label = hops + 1, labels.before[label]
    return bool(hops <= state.cells.shape[1])
