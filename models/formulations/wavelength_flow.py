"""Routing and wavelength assignment, as flows in one copy of the network for each wavelength.

x[k, a, w] is 1 if commodity k takes arc a on wavelength w, and e[p, w] if lightpath p ends on w. A commodity is all the
lightpaths from one source; with converters or limits on routes, each lightpath is its own.

    inflow − outflow = Σ e[p, w] over the lightpaths that end there,  at each node and wavelength but the source's
                                                                     (summed over w, at a converter)
    Σ e[p, ·] = 1 − y[p];   Σ x[·, a, w] over the arcs of a fibre ≤ u[w];   u[w] ≥ u[w + 1]

It minimizes Σ u, or Σ y. Where all wavelengths are alike, the p-th lightpath ends on one of the first p, and equal
lightpaths are taken in order. That breaks most of the symmetry.
"""

import numpy as np
from planner.models.formulations.arcs import arcs_of, decompose
from planner.models.program import Program

from planner.graph.arrays import each_group
from planner.graph.fibres import FREE, Light, Lights, Plant
from planner.runtime.compiled import Floats, Ints


def wavelength_flow_size(plant: Plant, members: Ints, wavelengths: int) -> int:
    """About how many variables the formulation has."""
    return len(_commodities(plant, members)[0]) * len(plant.arrays.graph.out.arc) * wavelengths


def _commodities(plant: Plant, members: Ints) -> tuple[Ints, Ints]:
    """Each commodity's source, and each member's commodity."""
    sources = plant.arrays.demands.source[members]
    if plant.converter.any() or plant.spend.size:
        return sources, np.arange(len(members))
    roots, commodity = np.unique(sources, return_inverse=True)
    return roots, commodity


class WavelengthFlow:
    """Up to so many `wavelengths`: the fewest, but `at_least` some; or else the most of `members`."""

    def __init__(self, plant: Plant, members: Ints, wavelengths: int, at_least: int | None) -> None:
        self._plant, self._members, self._colours, self.program = plant, members, wavelengths, Program()
        program, arcs, size = self.program, arcs_of(plant.arrays.graph), plant.arrays.node_count
        self._arcs, (self._roots, self._commodity) = arcs, _commodities(plant, members)
        is_open = (arcs.end != self._roots[:, None])[:, :, None] & (plant.owners(wavelengths).T[arcs.resource] == FREE)
        self._of, self._arc, self._colour = np.nonzero(is_open)
        self._taken = program.variables(len(self._of), 1)
        path, colour = np.divmod(np.arange(len(members) * wavelengths), max(1, wavelengths))
        self._ends = program.variables(len(path), (colour <= path) | (not plant.is_symmetric))
        left_out = program.variables(len(members), int(at_least is None))
        used = program.variables(
            wavelengths, 1, lower=np.arange(wavelengths) < (wavelengths if at_least is None else at_least)
        )

        def row_of(commodity: Ints, node: Ints, colour: Ints) -> Ints:
            row: Ints = (commodity * size + node) * wavelengths + colour * (1 - plant.converter[node])
            return row

        rows, target = (
            program.rows(len(self._roots) * size * wavelengths, lower=0, upper=0),
            plant.arrays.demands.target[members],
        )
        onward = arcs.start[self._arc] != self._roots[self._of]
        program.terms(rows[row_of(self._of, arcs.end[self._arc], self._colour)], self._taken, 1)
        program.terms(rows[row_of(self._of, arcs.start[self._arc], self._colour)][onward], self._taken[onward], -1)
        program.terms(rows[row_of(self._commodity[path], target[path], colour)], self._ends, -1)
        once = program.rows(len(members), lower=1, upper=1)
        program.terms(once[path], self._ends, 1)
        program.terms(once, left_out, 1)
        self._no_clash(used)
        self._keep_limits()
        self._in_order(used[1:], used[:-1])
        equal = np.flatnonzero(plant.demand[members][1:] == plant.demand[members][:-1])
        self._in_order(left_out[equal], left_out[equal + 1])
        program.minimize(left_out if at_least is None else used, 1)

    def lights(self, values: Floats) -> Lights:
        plant, arcs, lights = self._plant, self._arcs, list[Light | None]([None] * len(self._plant.demand))
        taken = np.flatnonzero(values[self._taken] > 0.5)
        path, colour = np.nonzero(values[self._ends].reshape(len(self._members), self._colours) > 0.5)
        converts = bool(plant.converter.any())
        for layer, group in each_group(
            self._commodity[path] * self._colours + colour, len(self._roots) * self._colours
        ):
            commodity, own = divmod(layer, self._colours)
            flow = taken[(self._of[taken] == commodity) & (converts | (self._colour[taken] == own))]
            colours = dict(zip(arcs.resource[self._arc[flow]].tolist(), self._colour[flow].tolist(), strict=True))
            paths = self._members[path[group]]
            found = decompose(
                arcs,
                ((arc, 1) for arc in self._arc[flow].tolist()),
                int(self._roots[commodity]),
                plant.arrays.demands.target[paths].tolist(),
            )
            for at, resources in zip(paths.tolist(), found, strict=True):
                lights[at] = (
                    None if resources is None else Light(tuple(resources), tuple(map(colours.__getitem__, resources)))
                )
        return lights

    def _no_clash(self, used: Ints) -> None:
        """A fibre carries each wavelength once, and only if it is in use."""
        resources = len(self._plant.link)
        rows = self.program.rows(self._colours * resources, upper=0)
        self.program.terms(rows[self._colour * resources + self._arcs.resource[self._arc]], self._taken, 1)
        self.program.terms(rows, used.repeat(resources), -1)

    def _keep_limits(self) -> None:
        """A lightpath that is its own commodity enters no node twice, and spends no more than it may."""
        plant, size = self._plant, self._plant.arrays.node_count
        if plant.converter.any() or plant.spend.size:
            rows = self.program.rows(len(self._roots) * size, upper=1)
            self.program.terms(rows[self._of * size + self._arcs.end[self._arc]], self._taken, 1)
            for spend, limits in zip(plant.spend.T, plant.limits[self._members].T, strict=True):
                most = np.minimum(limits, spend.sum())
                rows = self.program.rows(len(limits), upper=most)
                self.program.measure(spend.astype(np.int64), most.astype(np.int64))
                self.program.terms(rows[self._of], self._taken, spend[self._arcs.resource[self._arc]])

    def _in_order(self, lower: Ints, higher: Ints) -> None:
        rows = self.program.rows(len(lower), upper=0)
        self.program.terms(rows, lower, 1)
        self.program.terms(rows, higher, -1)
