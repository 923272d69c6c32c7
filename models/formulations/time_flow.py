"""The arc-flow formulation on the time-expanded slot graph.

x[d, a, t] is 1 if the head of demand d enters arc a in slot t; it reaches the arc's end travel[a] slots later, and
cannot wait there. s[d, t] and e[d, t] say when it leaves its source and when it reaches its target.

    flow is conserved at each (node, slot), from s to e;  Σ s[d, ·] = 1 − y[d];  no node is entered twice
    Σ bandwidth[d] × x[d, a, τ] ≤ free[c, t], over the arcs a of resource c and t − duration − guard < τ ≤ t

An open-ended demand has one such flow for each travel time that it may take, since that sets its duration. A volume's
flow only picks its path. It has a rate r[k] in the k-th slot of its window, a held rate h[k] ≥ r[k − guard..k], and
a load z ≥ h[k] − M (1 − x) on each arc; Σ r = volume × (1 − y).

It minimizes the total load (``fit``), Σ weight × y (``max-admitted``), or a slot F by which all have arrived.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Arrays
from planner.graph.timetable import OPEN, VARYING, Timetable
from planner.models.formulations.arcs import arcs_of
from planner.models.program import Program
from planner.runtime.compiled import Floats, Ints, ints


class _Flow(NamedTuple):
    demand: int
    duration: int
    arc: Ints
    slot: Ints
    taken: Ints
    starts: Ints  # the variables s, from the demand's earliest slot on
    ends: Ints
    rates: Ints


def time_flow_size(arrays: Arrays, table: Timetable) -> int:
    """About how many terms the formulation has."""
    window, travel = np.maximum(table.deadline - table.earliest, 1).astype(float), float(table.travel.sum())
    slots = np.minimum(window - table.duration + 1, table.latest - table.earliest + 1 + travel).clip(1)
    each = np.where(table.kind == OPEN, window * np.minimum(window, travel + 1), table.duration + table.guard)
    return int((slots * (np.where(table.kind == VARYING, 4 * window, each) + 3)).sum() * len(arrays.graph.out.arc))


class TimeFlow:
    """`weight` makes demands optional, and each of `kept` limits the weight left out. Rates are `whole`, or relaxed."""

    def __init__(
        self,
        arrays: Arrays,
        table: Timetable,
        *,
        exact: bool,
        whole: bool = True,
        weight: Ints | None = None,
        kept: Sequence[tuple[Ints, int]] = (),
        soonest: bool = False,
    ) -> None:
        self._arrays, self._table, self._arcs, self._whole = arrays, table, arcs_of(arrays.graph), whole
        self.program = program = Program()
        bandwidth = arrays.demands.bandwidth
        self._unit = 1.0 if exact else 2.0 ** max(0, int(bandwidth.max(initial=1)).bit_length() - 10)
        self._cells = program.rows(len(table.free), upper=np.minimum(table.free, bandwidth.sum()) / self._unit)
        program.measure(bandwidth, table.free[table.free < bandwidth.sum()])
        for amounts in (*table.budgets.spend.T.astype(np.int64), *(weights for weights, _ in kept)):
            program.measure(amounts)
        self._left_out = program.variables(len(bandwidth), int(weight is not None))
        self._placed = program.rows(len(bandwidth), lower=1, upper=1)
        program.terms(self._placed, self._left_out, 1)
        self._finish = program.variables(int(soonest), table.horizon)
        self._flows = [flow for demand in range(len(bandwidth)) for flow in self._flows_of(demand)]
        if weight is not None:
            program.minimize(self._left_out, weight)
            for weights, most in kept:
                program.terms(program.rows(1, upper=most), self._left_out, weights)
        elif soonest:
            program.minimize(self._finish, 1)
        else:
            for flow in self._flows:
                program.minimize(flow.taken, 1 + 15 * bandwidth[flow.demand] // bandwidth.max(initial=1).clip(1))

    def entries(self, values: Floats) -> list[tuple[int, list[int], int, int, list[int]]]:
        """Each placed demand, with its resources, start, duration and rates."""
        values, arcs, found = np.rint(values), self._arcs, []
        for flow in self._flows:
            if values[flow.starts].any():
                used = flow.arc[values[flow.taken] > 0]
                leaving, node, path = (
                    dict(zip(arcs.start[used].tolist(), used.tolist(), strict=True)),
                    self._arrays.demands.source[flow.demand],
                    [],
                )
                while node != self._arrays.demands.target[flow.demand]:
                    path.append(int(arcs.resource[arc := leaving.pop(node)]))
                    node = arcs.end[arc]
                rates = np.trim_zeros(values[flow.rates].astype(np.int64), "b").tolist() or [0][: len(flow.rates)]
                start = int(self._table.earliest[flow.demand] + values[flow.starts].argmax())
                found.append((flow.demand, path, start, len(rates) or flow.duration, rates))
        return found

    def _flows_of(self, demand: int) -> list[_Flow]:
        table = self._table
        window, travel = int(table.deadline[demand] - table.earliest[demand]), int(table.travel.sum())
        if table.kind[demand] == OPEN:
            return [self._flow(demand, window - taken, taken + 1, taken) for taken in range(min(window, travel + 1))]
        slots = min(window - table.duration[demand], table.latest[demand] - table.earliest[demand] + travel) + 1
        return [self._flow(demand, int(table.duration[demand]), int(slots), 0)] if slots > 0 else []

    def _flow(self, demand: int, duration: int, slots: int, soonest_end: int) -> _Flow:
        """One unit of flow through the first `slots` of the demand's window."""
        program, table, arcs, size = self.program, self._table, self._arcs, self._arrays.node_count
        source, target, bandwidth = (int(part[demand]) for part in self._arrays.demands)
        varying, travel = table.kind[demand] == VARYING, table.travel[arcs.resource]
        arc, slot = np.nonzero(
            ((arcs.end != source) & (arcs.start != target))[:, None] & (np.arange(slots) + travel[:, None] < slots)
        )
        held = table.earliest[demand] + slot[:, None] + np.arange(duration + table.guard)
        cells = arcs.resource[arc, None] * table.horizon + np.minimum(held, table.horizon - 1)
        if not varying:
            fits = (table.free[cells] >= bandwidth).all(axis=1)
            arc, slot, held, cells = arc[fits], slot[fits], held[fits], cells[fits]
        taken = program.variables(len(arc), 1)
        starts = program.variables(min(slots, int(table.latest[demand] - table.earliest[demand]) + 1), 1)
        ends = program.variables(slots, np.arange(slots) >= soonest_end)
        rows = program.rows(size * slots, lower=0, upper=0)
        program.terms(rows[arcs.start[arc] * slots + slot], taken, -1)
        program.terms(rows[arcs.end[arc] * slots + slot + travel[arc]], taken, 1)
        program.terms(rows[source * slots + np.arange(len(starts))], starts, 1)
        program.terms(rows[target * slots + np.arange(slots)], ends, -1)
        program.terms(self._placed[demand], starts, 1)
        program.terms(program.rows(size, upper=1)[arcs.end[arc]], taken, 1)
        for spend, limit in zip(table.budgets.spend.T, table.budgets.limits[demand].tolist(), strict=True):
            program.terms(program.rows(1, upper=min(limit, spend.sum())), taken, spend[arcs.resource[arc]])
        flow = _Flow(demand, duration, arc, slot, taken, starts, ends, ints(0))
        if table.kind[demand] != OPEN:
            self._finish_after(flow, duration, ints(0))
        if varying:
            return flow._replace(rates=self._send_volume(flow, bandwidth))
        loaded = held < table.horizon
        program.terms(self._cells[cells[loaded]], taken.repeat(loaded.sum(axis=1)), bandwidth / self._unit)
        return flow

    def _finish_after(self, flow: _Flow, slots: int, only_if: Ints) -> None:
        """F is at least `slots` past the flow's arrival: always, or where a variable is 1."""
        for row in self.program.rows(len(self._finish), upper=0):
            arrival = self._table.earliest[flow.demand] + np.arange(len(flow.ends))
            self.program.terms(row, flow.ends, arrival + (0 if len(only_if) else slots))
            self.program.terms(row, only_if, slots)
            self.program.terms(row, self._finish, -1)

    def _send_volume(self, flow: _Flow, volume: int) -> Ints:
        """Rates that add up to the volume, arrive in time, and load the arcs of the path."""
        program, table, unit = self.program, self._table, self._unit
        earliest = int(table.earliest[flow.demand])
        window, demands = int(table.deadline[flow.demand]) - earliest, self._arrays.demands
        stays = demands.source[flow.demand] == demands.target[flow.demand]
        most = volume if stays else min(volume, int(table.free.max(initial=0)))
        rates, sending = program.variables(window, most, whole=self._whole), program.variables(window, 1)
        total = program.rows(1, lower=0, upper=0)
        program.terms(total, rates, 1 / unit)
        program.terms(total, flow.starts, -volume / unit)
        self._at_most(rates, sending, most / unit)
        for slot in range(window):
            late = program.rows(1, upper=1)
            program.terms(late, np.append(sending[slot], flow.ends[window - slot :]), 1)
            self._finish_after(flow, slot + 1, sending[slot : slot + 1])
        held = program.variables(window + table.guard, most, whole=self._whole)
        for later in range(table.guard + 1):
            self._at_most(rates, held[later : later + window], 1 / unit)
        of, step = np.nonzero(earliest + flow.slot[:, None] + np.arange(len(held)) < table.horizon)
        loads, rows = program.variables(len(of), most, whole=self._whole), program.rows(len(of), upper=most / unit)
        program.terms(rows, held[step], 1 / unit)
        program.terms(rows, flow.taken[of], most / unit)
        program.terms(rows, loads, -1 / unit)
        cells = self._arcs.resource[flow.arc[of]] * table.horizon + earliest + flow.slot[of] + step
        program.terms(self._cells[cells], loads, 1 / unit)
        return rates

    def _at_most(self, rates: Ints, others: Ints, factor: float) -> None:
        rows = self.program.rows(len(rates), upper=0)
        self.program.terms(rows, rates, 1 / self._unit)
        self.program.terms(rows, others, -factor)
