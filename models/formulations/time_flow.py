"""The arc-flow formulation on the time-expanded slot graph.

x[d, a, t] is 1 if the head of demand d enters arc a in slot t; it reaches the arc's end travel[a] slots later, and
cannot wait there. s[d, t] and e[d, t] say when it leaves its source and when it reaches its target.

    flow is conserved at each (node, slot), from s to e;  Σ s[d, ·] = 1 − y[d];  no node is entered twice
    Σ bandwidth[d] × x[d, a, τ] ≤ free[c, t], over the arcs a of resource c and t − duration − guard < τ ≤ t

With waypoints, the graph has a layer for each *stage*, the number of them that have been passed. Only an arc into the
next waypoint leads to the next layer, so a cycle apart from the path cannot stand in for a visit. A backup is a second
path with the same s. Each risk is given to one of the two paths, and the other keeps clear of it.

An open-ended demand has one such flow for each travel time that it may take, since that sets its duration. A volume's
flow only picks its paths. It has a rate r[k] in the k-th slot of its window, a held rate h[k] ≥ r[k − guard..k], and
a load z ≥ h[k] − M (1 − x) on each arc; Σ r = volume × (1 − y).

The objectives are in `time_objectives`.
"""

from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Arrays
from planner.graph.timetable import BY_NODE, BY_SRLG, OPEN, UNPROTECTED, VARYING, Entry, RouteShapes, Timetable
from planner.models.formulations.arcs import arcs_of
from planner.models.program import Program
from planner.runtime.compiled import Floats, Ints, Marks, ints

_SCALED_BITS = 10  # for a floating-point solver, the largest bandwidth is scaled to about 2 ** this
_TERMS_A_VARIABLE = 3  # beside its loads
_TERMS_A_RATE = 4


class Numbers(NamedTuple):
    """How the amounts enter the program. Rates that are not whole relax it."""

    are_scaled: bool
    has_whole_rates: bool


class TimedPath(NamedTuple):
    """The variables of one path. Slots count from the demand's earliest."""

    taken: Ints  # the variables x
    arc: Ints  # of each of them, like the next
    slot: Ints
    starts: Ints  # the variables s, by slot
    ends: Ints  # the variables e, by slot


class Flow(NamedTuple):
    """One way to carry a demand: its path, and its backup if it has one. Only a volume has the last two."""

    demand: int
    duration: int
    paths: list[TimedPath]
    rates: Ints  # the variables r
    sending: Ints  # by slot: 1 if the rate may be above 0


class _Steps(NamedTuple):
    """The places in the slot graph at which a path may enter an arc."""

    arc: Ints
    slot: Ints
    stage: Ints
    next_stage: Ints


def time_flow_size(arrays: Arrays, table: Timetable, shapes: RouteShapes) -> int:
    """Return about how many terms the formulation has."""
    window = np.maximum(table.deadline - table.earliest, 1).astype(float)
    travel = float(table.travel.sum())
    slots = np.minimum(window - table.duration + 1, table.latest - table.earliest + 1 + travel).clip(1)
    loads = np.where(table.kind == OPEN, window * np.minimum(window, travel + 1), table.duration + table.guard)
    loads = np.where(table.kind == VARYING, _TERMS_A_RATE * window, loads)
    layers = 1 + np.diff(shapes.first_waypoint) + (shapes.protection != UNPROTECTED)
    return int((layers * slots * (loads + _TERMS_A_VARIABLE)).sum() * len(arrays.graph.out.arc))


class TimeFlow:
    """The constraints, to which an objective adds its terms.

    Attributes:
        left_out: The variables y, which are held at 0 unless the model `may_leave_out` demands.
        flows: The flows of all demands. Each demand that is placed takes one of its own.
    """

    def __init__(
        self, arrays: Arrays, table: Timetable, shapes: RouteShapes, numbers: Numbers, *, may_leave_out: bool
    ) -> None:
        bandwidth = arrays.demands.bandwidth
        program = Program()
        self.program = program
        self.arrays = arrays
        self.table = table
        self._shapes = shapes
        self._arcs = arcs_of(arrays.graph)
        self._has_whole_rates = numbers.has_whole_rates
        self._unit = 1.0
        if numbers.are_scaled:
            self._unit = 2.0 ** max(0, int(bandwidth.max(initial=1)).bit_length() - _SCALED_BITS)
        self._cells = program.rows(len(table.free), upper=np.minimum(table.free, bandwidth.sum()) / self._unit)
        program.measure(bandwidth, table.free[table.free < bandwidth.sum()])
        for amounts in table.budgets.spend.T.astype(np.int64):
            program.measure(amounts)
        self.left_out = program.variables(len(bandwidth), int(may_leave_out))
        self._placed = program.rows(len(bandwidth), lower=1, upper=1)
        program.terms(self._placed, self.left_out, 1)
        self.flows = [flow for demand in range(len(bandwidth)) for flow in self._flows_of(demand)]

    def entries(self, values: Floats) -> list[Entry]:
        """Return an entry for each demand that a solution places."""
        values = np.rint(values)
        entries = []
        for flow in self.flows:
            starts = values[flow.paths[0].starts]
            if not starts.any():
                continue
            path, *backups = (self._resources_along(path, flow.demand, values) for path in flow.paths)
            start = int(self.table.earliest[flow.demand] + starts.argmax())
            rates = values[flow.rates].astype(np.int64).tolist()
            while len(rates) > 1 and not rates[-1]:
                rates.pop()
            backup = backups[0] if backups else []
            entries.append(Entry(flow.demand, path, backup, start, len(rates) or flow.duration, rates))
        return entries

    def _resources_along(self, path: TimedPath, demand: int, values: Floats) -> list[int]:
        """Return the resources from the source to the target. Cycles apart from that path are dropped."""
        arcs, demands = self._arcs, self.arrays.demands
        used = path.arc[values[path.taken] > 0]
        leaving = dict(zip(arcs.start[used].tolist(), used.tolist(), strict=True))
        node = demands.source[demand]
        resources = []
        while node != demands.target[demand]:
            arc = leaving.pop(node)
            resources.append(int(arcs.resource[arc]))
            node = arcs.end[arc]
        return resources

    def _flows_of(self, demand: int) -> list[Flow]:
        table = self.table
        window = int(table.deadline[demand] - table.earliest[demand])
        most_travel = int(table.travel.sum())
        if table.kind[demand] == OPEN:
            travels = range(min(window, most_travel + 1))
            return [self._flow(demand, window - travel, travel + 1) for travel in travels]
        duration = int(table.duration[demand])
        slots = min(window - duration, int(table.latest[demand] - table.earliest[demand]) + most_travel) + 1
        return [self._flow(demand, duration, slots)] if slots > 0 else []

    def _flow(self, demand: int, duration: int, slots: int) -> Flow:
        """Add a way to carry a demand whose head arrives within the first `slots` of its window."""
        shapes = self._shapes
        waypoints = shapes.waypoints[shapes.first_waypoint[demand] : shapes.first_waypoint[demand + 1]]
        paths = [self._path(demand, duration, slots, waypoints)]
        self.program.terms(self._placed[demand], paths[0].starts, 1)
        if shapes.protection[demand] != UNPROTECTED:
            paths.append(self._path(demand, duration, slots, ints(0)))
            self._start_together(*paths)
            self._keep_apart(demand, *paths)
        flow = Flow(demand, duration, paths, ints(0), ints(0))
        if self.table.kind[demand] == OPEN:
            self._arrive_in_last_slot(flow)
        if self.table.kind[demand] == VARYING:
            return self._send_volume(flow)
        for path in paths:
            self._load_cells(flow, path)
        return flow

    def _path(self, demand: int, duration: int, slots: int, waypoints: Ints) -> TimedPath:
        """Add one unit of flow along a simple path that passes the waypoints and keeps the demand's limits."""
        program, table, arcs = self.program, self.table, self._arcs
        node_count = self.arrays.node_count
        source, target = self.arrays.demands.source[demand], self.arrays.demands.target[demand]
        steps = self._steps(demand, duration, slots, waypoints)
        resources = arcs.resource[steps.arc]
        taken = program.variables(len(steps.arc), 1)
        starts = program.variables(min(slots, int(table.latest[demand] - table.earliest[demand]) + 1), 1)
        ends = program.variables(slots, 1)

        stages = len(waypoints) + 1
        balance = program.rows(stages * node_count * slots, lower=0, upper=0).reshape(stages, node_count, slots)
        program.terms(balance[steps.stage, arcs.start[steps.arc], steps.slot], taken, -1)
        program.terms(balance[steps.next_stage, arcs.end[steps.arc], steps.slot + table.travel[resources]], taken, 1)
        program.terms(balance[0, source, : len(starts)], starts, 1)
        program.terms(balance[-1, target], ends, -1)

        entered_once = program.rows(node_count, upper=1)
        program.terms(entered_once[arcs.end[steps.arc]], taken, 1)
        for spend, limit in zip(table.budgets.spend.T, table.budgets.limits[demand].tolist(), strict=True):
            program.terms(program.rows(1, upper=min(limit, spend.sum())), taken, spend[resources])
        return TimedPath(taken, steps.arc, steps.slot, starts, ends)

    def _steps(self, demand: int, duration: int, slots: int, waypoints: Ints) -> _Steps:
        """Return where a path may enter each arc: in time, in the waypoints' order, and with its bandwidth free."""
        table, arcs, demands = self.table, self._arcs, self.arrays.demands
        source, target = demands.source[demand], demands.target[demand]
        leads_on = (arcs.end != source) & (arcs.start != target)
        is_in_time = np.arange(slots) + table.travel[arcs.resource, None] < slots
        arc, slot = np.nonzero(leads_on[:, None] & is_in_time)
        if table.kind[demand] != VARYING:
            cells, _ = self._held_cells(demand, duration, arc, slot)
            fits = (table.free[cells] >= demands.bandwidth[demand]).all(axis=1)
            arc, slot = arc[fits], slot[fits]
        stops = np.append(waypoints, target)
        enters_waypoint = np.isin(arcs.end[arc], waypoints)
        is_in_turn = arcs.end[arc] == stops[:, None]
        is_in_turn[:-1] &= arcs.end[arc] != target
        is_in_turn[-1] &= ~enters_waypoint
        stage, step = np.nonzero(is_in_turn | ~np.isin(arcs.end[arc], stops))
        return _Steps(arc[step], slot[step], stage, stage + enters_waypoint[step])

    def _held_cells(self, demand: int, duration: int, arc: Ints, slot: Ints) -> tuple[Ints, Marks]:
        """Return a row of cells for each step, and which of them are within the horizon. Only those are held."""
        table = self.table
        held = table.earliest[demand] + slot[:, None] + np.arange(duration + table.guard)
        cells = self._arcs.resource[arc, None] * table.horizon + np.minimum(held, table.horizon - 1)
        return cells, held < table.horizon

    def _load_cells(self, flow: Flow, path: TimedPath) -> None:
        """A path takes its demand's bandwidth in each cell that it holds."""
        cells, is_loaded = self._held_cells(flow.demand, flow.duration, path.arc, path.slot)
        amount = int(self.arrays.demands.bandwidth[flow.demand]) / self._unit
        self.program.terms(self._cells[cells[is_loaded]], path.taken.repeat(is_loaded.sum(axis=1)), amount)

    def _arrive_in_last_slot(self, flow: Flow) -> None:
        """The slower path of an open-ended flow takes just the travel time that its duration leaves."""
        row = self.program.rows(1, lower=0)
        self.program.terms(row, flow.paths[0].starts, -1)
        for path in flow.paths:
            self.program.terms(row, path.ends[-1:], 1)

    def _start_together(self, path: TimedPath, backup: TimedPath) -> None:
        """A backup starts when its path does."""
        rows = self.program.rows(len(path.starts), lower=0, upper=0)
        self.program.terms(rows, path.starts, 1)
        self.program.terms(rows, backup.starts, -1)

    def _keep_apart(self, demand: int, path: TimedPath, backup: TimedPath) -> None:
        """A path and its backup share no link, and by their protection no inner node or no risk group."""
        program, shapes = self.program, self._shapes
        protection = shapes.protection[demand]
        members = len(shapes.member_arc) if protection == BY_SRLG else self.arrays.arc_count
        resources, risks = shapes.member_arc[:members], shapes.member_risk[:members]
        is_for_path = program.variables(int(risks.max(initial=-1)) + 1, 1)
        path_rows = program.rows(members, upper=0)
        program.terms(path_rows, self._resources_taken(path)[resources], 1)
        program.terms(path_rows, is_for_path[risks], -1)
        backup_rows = program.rows(members, upper=1)
        program.terms(backup_rows, self._resources_taken(backup)[resources], 1)
        program.terms(backup_rows, is_for_path[risks], 1)
        if protection == BY_NODE:
            is_target = np.arange(self.arrays.node_count) == self.arrays.demands.target[demand]
            entered = program.rows(len(is_target), upper=1 + is_target)
            for side in (path, backup):
                program.terms(entered[self._arcs.end[side.arc]], side.taken, 1)

    def _resources_taken(self, path: TimedPath) -> Ints:
        """Add and return a variable for each resource, which is 1 if the path takes it in any slot."""
        is_taken = self.program.variables(self.arrays.arc_count, 1)
        rows = self.program.rows(len(is_taken), lower=0, upper=0)
        self.program.terms(rows, is_taken, -1)
        self.program.terms(rows[self._arcs.resource[path.arc]], path.taken, 1)
        return is_taken

    def _send_volume(self, flow: Flow) -> Flow:
        """Return the flow with rates that add up to the volume, arrive in time, and load the arcs of its paths."""
        program, table, demands = self.program, self.table, self.arrays.demands
        volume = int(demands.bandwidth[flow.demand])
        window = int(table.deadline[flow.demand] - table.earliest[flow.demand])
        takes_no_link = demands.source[flow.demand] == demands.target[flow.demand]
        most = volume if takes_no_link else min(volume, int(table.free.max(initial=0)))
        rates = program.variables(window, most, whole=self._has_whole_rates)
        sending = program.variables(window, 1)
        total = program.rows(1, lower=0, upper=0)
        program.terms(total, rates, 1 / self._unit)
        program.terms(total, flow.paths[0].starts, -volume / self._unit)
        self._at_most(rates, sending, most)
        for path in flow.paths:
            for slot in range(window):
                too_late = path.ends[window - slot :]
                program.terms(program.rows(1, upper=1), np.append(sending[slot], too_late), 1)
        held = program.variables(window + table.guard, most, whole=self._has_whole_rates)
        for later in range(table.guard + 1):
            self._at_most(rates, held[later : later + window], 1)
        for path in flow.paths:
            self._load_cells_with_rates(flow.demand, path, held, most)
        return flow._replace(rates=rates, sending=sending)

    def _load_cells_with_rates(self, demand: int, path: TimedPath, held: Ints, most: int) -> None:
        """Where a path enters an arc, each later cell of it takes the rate that is `held` then, which is at `most`."""
        program, unit = self.program, self._unit
        cells, is_loaded = self._held_cells(demand, len(held) - self.table.guard, path.arc, path.slot)
        step, later = np.nonzero(is_loaded)
        loads = program.variables(len(step), most, whole=self._has_whole_rates)
        rows = program.rows(len(step), upper=most / unit)
        program.terms(rows, held[later], 1 / unit)
        program.terms(rows, path.taken[step], most / unit)
        program.terms(rows, loads, -1 / unit)
        program.terms(self._cells[cells[is_loaded]], loads, 1 / unit)

    def _at_most(self, rates: Ints, others: Ints, factor: int) -> None:
        """Each rate is at most `factor` times the variable beside it."""
        rows = self.program.rows(len(rates), upper=0)
        self.program.terms(rows, rates, 1 / self._unit)
        self.program.terms(rows, others, -factor / self._unit)
