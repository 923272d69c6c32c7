"""The objectives of the time-expanded flow. Each adds its own terms to the model."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planner.graph.timetable import OPEN, VARYING
from planner.models.formulations.time_flow import Flow, TimedPath, TimeFlow
from planner.runtime.compiled import Ints

_COST_LEVELS = 15  # an arc costs the largest demand this much more than the smallest


class FlowObjective(ABC):
    """What the model minimizes.

    Attributes:
        seeks_optimum: If not, its terms only guide the solver, and the first solution will do.
        may_leave_out: Whether demands may be left out.
    """

    seeks_optimum = True
    may_leave_out = False

    @abstractmethod
    def add_to(self, model: TimeFlow) -> None:
        """Add the costs, and any variables and rows that they need."""


class LeastLoad(FlowObjective):
    """Place every demand. Short paths for the large ones lead to a solution sooner."""

    seeks_optimum = False

    def add_to(self, model: TimeFlow) -> None:
        """Charge for each arc taken, by the demand's bandwidth."""
        bandwidth = model.arrays.demands.bandwidth
        costs = 1 + _COST_LEVELS * bandwidth // bandwidth.max(initial=1)
        for flow in model.flows:
            for path in flow.paths:
                model.program.minimize(path.taken, costs[flow.demand])


class WeightLimit(NamedTuple):
    """The demands that are left out may have at `most` this much of `weight`."""

    weight: Ints
    most: int


class LeastLeftOut(FlowObjective):
    """Leave out the least `weight`, within `limits` on other weights."""

    may_leave_out = True

    def __init__(self, weight: Ints, limits: Sequence[WeightLimit] = ()) -> None:
        self._weight = weight
        self._limits = limits

    def add_to(self, model: TimeFlow) -> None:
        """Charge for each demand that is left out, and add a row for each limit."""
        program = model.program
        program.minimize(model.left_out, self._weight)
        for limit in self._limits:
            program.measure(limit.weight)
            program.terms(program.rows(1, upper=limit.most), model.left_out, limit.weight)


class LeastMakespan(FlowObjective):
    """Place every demand, and minimize the slot by which all that have an end have arrived."""

    def add_to(self, model: TimeFlow) -> None:
        """Add the makespan as a variable that no path's finish exceeds."""
        makespan = model.program.variables(1, model.table.horizon)
        model.program.minimize(makespan, 1)
        for flow in model.flows:
            if model.table.kind[flow.demand] != OPEN:
                for path in flow.paths:
                    _finish_by(makespan, model, flow, path)


def _finish_by(makespan: Ints, model: TimeFlow, flow: Flow, path: TimedPath) -> None:
    """The makespan is past a path's arrival by its duration, and for a volume by each slot in which it sends."""
    program = model.program
    arrivals = model.table.earliest[flow.demand] + np.arange(len(path.ends))
    row = program.rows(1, upper=0)
    program.terms(row, path.ends, arrivals + flow.duration)
    program.terms(row, makespan, -1)
    if model.table.kind[flow.demand] != VARYING:
        return
    for slot, row in enumerate(program.rows(len(flow.sending), upper=0)):
        program.terms(row, path.ends, arrivals)
        program.terms(row, flow.sending[slot : slot + 1], slot + 1)
        program.terms(row, makespan, -1)
