"""Routing and wavelength assignment, as flows in one copy of the network for each wavelength.

x[k, a, w] is 1 if commodity k takes arc a on wavelength w, and e[p, w] if lightpath p ends on w. A commodity is all the
lightpaths from one source; with converters or limits on routes, each lightpath is its own. y[p] is 1 if p is left out,
and u[w] if w is in use.

    inflow − outflow = Σ e[p, w] over the lightpaths that end there,  at each node and wavelength but the source's
                                                                     (summed over w, at a converter)
    Σ e[p, ·] = 1 − y[p];   Σ x[·, a, w] over the arcs of a fibre ≤ u[w];   u[w] ≥ u[w + 1]

It minimizes Σ u, or Σ y. Where all wavelengths are alike, the p-th lightpath ends on one of the first p, and equal
lightpaths are taken in order. That breaks most of the symmetry.
"""

import numpy as np

from planner.graph.arrays import each_group
from planner.graph.fibres import FREE, Assignment, FibreNetwork, Lightpath
from planner.models.formulations.arcs import arcs_of, decompose
from planner.models.program import Program
from planner.runtime.compiled import Floats, Ints


def wavelength_flow_size(network: FibreNetwork, members: Ints, wavelengths: int) -> int:
    """Return about how many variables the formulation has."""
    roots, _ = _commodities(network, members)
    return len(roots) * len(network.arrays.graph.out.arc) * wavelengths


class WavelengthFlow:
    """The program for the lightpaths `members` on so many `wavelengths`, of which the first `in_use` count as used.

    It has no objective yet. An objective minimizes the sum of the variables `used` or, if it `may_leave_out`
    lightpaths, of `left_out`.
    """

    def __init__(
        self, network: FibreNetwork, members: Ints, wavelengths: int, *, in_use: int, may_leave_out: bool
    ) -> None:
        self.program = Program()
        self._network = network
        self._members = members
        self._wavelengths = wavelengths
        self._arcs = arcs_of(network.arrays.graph)
        self._roots, self._commodity = _commodities(network, members)

        leads_away = self._arcs.end != self._roots[:, None]  # by commodity and arc
        is_free = network.owners(wavelengths).T[self._arcs.resource] == FREE  # by arc and wavelength
        self._x_commodity, self._x_arc, self._x_wavelength = np.nonzero(leads_away[:, :, None] & is_free)
        self._x = self.program.variables(len(self._x_arc), 1)

        self._e_member, self._e_wavelength = np.divmod(np.arange(len(members) * wavelengths), max(1, wavelengths))
        may_end = self._e_wavelength <= self._e_member if network.is_symmetric else True
        self._e = self.program.variables(len(self._e_member), may_end)

        self.left_out = self.program.variables(len(members), int(may_leave_out))
        self.used = self.program.variables(wavelengths, 1, lower=np.arange(wavelengths) < in_use)

        self._conserve_flow()
        self._end_each_once()
        self._forbid_clashes()
        if _has_a_commodity_each(network):
            self._keep_limits()
        self._break_symmetry()

    def assignment(self, values: Floats) -> Assignment:
        """Return the lightpaths of a solution of the program."""
        network = self._network
        assignment: Assignment = [None] * len(network.demand)
        taken = np.flatnonzero(values[self._x] > 0.5)
        ends = np.flatnonzero(values[self._e] > 0.5)
        member = self._e_member[ends]
        layers = self._commodity[member] * self._wavelengths + self._e_wavelength[ends]
        for layer, group in each_group(layers, len(self._roots) * self._wavelengths):
            commodity, wavelength = divmod(layer, self._wavelengths)
            flow = taken[self._x_commodity[taken] == commodity]
            if not network.converter.any():
                flow = flow[self._x_wavelength[flow] == wavelength]
            lightpaths = self._members[member[group]]
            found = self._decompose(flow, int(self._roots[commodity]), network.arrays.demands.target[lightpaths])
            for number, lightpath in zip(lightpaths.tolist(), found, strict=True):
                assignment[number] = lightpath
        return assignment

    def _decompose(self, flow: Ints, root: int, targets: Ints) -> Assignment:
        """Return a lightpath from `root` to each target, along the variables x at the positions `flow`."""
        arcs = self._x_arc[flow]
        wavelength_on = dict(zip(self._arcs.resource[arcs].tolist(), self._x_wavelength[flow].tolist(), strict=True))
        paths = decompose(self._arcs, ((arc, 1) for arc in arcs.tolist()), root, targets.tolist())
        return [
            None if path is None else Lightpath(tuple(path), tuple(wavelength_on[arc] for arc in path))
            for path in paths
        ]

    def _conserve_flow(self) -> None:
        """What enters a node on a wavelength leaves it or ends there. A converter has one row for all wavelengths."""
        network = self._network
        node_count = network.arrays.node_count
        rows = self.program.rows(len(self._roots) * node_count * self._wavelengths, lower=0, upper=0)

        def row_of(commodity: Ints, node: Ints, wavelength: Ints) -> Ints:
            layer = np.where(network.converter[node], 0, wavelength)
            row: Ints = rows[(commodity * node_count + node) * self._wavelengths + layer]
            return row

        start = self._arcs.start[self._x_arc]
        end = self._arcs.end[self._x_arc]
        onward = start != self._roots[self._x_commodity]
        target = network.arrays.demands.target[self._members[self._e_member]]
        self.program.terms(row_of(self._x_commodity, end, self._x_wavelength), self._x, 1)
        self.program.terms(row_of(self._x_commodity, start, self._x_wavelength)[onward], self._x[onward], -1)
        self.program.terms(row_of(self._commodity[self._e_member], target, self._e_wavelength), self._e, -1)

    def _end_each_once(self) -> None:
        """A lightpath ends on one wavelength, or is left out."""
        rows = self.program.rows(len(self._members), lower=1, upper=1)
        self.program.terms(rows[self._e_member], self._e, 1)
        self.program.terms(rows, self.left_out, 1)

    def _forbid_clashes(self) -> None:
        """A fibre carries each wavelength once, and only if it is in use."""
        resources = len(self._network.link)
        rows = self.program.rows(self._wavelengths * resources, upper=0)
        self.program.terms(rows[self._x_wavelength * resources + self._arcs.resource[self._x_arc]], self._x, 1)
        self.program.terms(rows, self.used.repeat(resources), -1)

    def _keep_limits(self) -> None:
        """A lightpath that is its own commodity enters no node twice, and spends no more than it may."""
        network = self._network
        node_count = network.arrays.node_count
        rows = self.program.rows(len(self._roots) * node_count, upper=1)
        self.program.terms(rows[self._x_commodity * node_count + self._arcs.end[self._x_arc]], self._x, 1)
        for spend, limits in zip(network.spend.T, network.limits[self._members].T, strict=True):
            most = np.minimum(limits, spend.sum())
            rows = self.program.rows(len(limits), upper=most)
            self.program.measure(spend.astype(np.int64), most.astype(np.int64))
            self.program.terms(rows[self._x_commodity], self._x, spend[self._arcs.resource[self._x_arc]])

    def _break_symmetry(self) -> None:
        """Wavelengths come into use in order, and a demand's last lightpaths are the first to be left out."""
        self._require_at_most(self.used[1:], self.used[:-1])
        demand = self._network.demand[self._members]
        twins = np.flatnonzero(demand[1:] == demand[:-1])
        self._require_at_most(self.left_out[twins], self.left_out[twins + 1])

    def _require_at_most(self, lower: Ints, higher: Ints) -> None:
        rows = self.program.rows(len(lower), upper=0)
        self.program.terms(rows, lower, 1)
        self.program.terms(rows, higher, -1)


def _has_a_commodity_each(network: FibreNetwork) -> bool:
    """Return whether each lightpath needs a flow of its own: with converters, or with limits on routes."""
    return bool(network.converter.any() or network.spend.size)


def _commodities(network: FibreNetwork, members: Ints) -> tuple[Ints, Ints]:
    """Return each commodity's source, and each member's commodity."""
    sources = network.arrays.demands.source[members]
    if _has_a_commodity_each(network):
        return sources, np.arange(len(members))
    roots, commodity = np.unique(sources, return_inverse=True)
    return roots, commodity
