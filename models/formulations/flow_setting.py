"""What the flow formulations of one model share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.engine.problem import Problem
from planner.models.formulations.arcs import Arcs, arcs_of
from planner.models.program import Program
from planner.runtime.compiled import Floats, Ints, Marks

NO_VARIABLE = -1


@dataclass(frozen=True)
class FlowSetting:
    """The program, the network, and the ways in which a demand may be excused from its flow."""

    program: Program
    problem: Problem
    exact: bool
    unit: float  # of bandwidth
    widest: Ints  # by arc: the largest demand that may take it
    excuses: tuple[Ints, ...]  # each has, by demand, a binary variable that excuses it, or NO_VARIABLE

    @cached_property
    def directions(self) -> Arcs:
        """Each direction in which an arc may be taken."""
        return arcs_of(self.problem.graph)

    @cached_property
    def direction_of(self) -> dict[tuple[int, int], int]:
        """The direction that leaves a node by an arc."""
        steps = zip(self.directions.start.tolist(), self.directions.resource.tolist(), strict=True)
        return {step: direction for direction, step in enumerate(steps)}

    def excuse(self, demands: Ints, rows: Ints) -> None:
        """Let each demand's excuses stand in for the unit of flow that ends in its row."""
        for variable_by_demand in self.excuses:
            variables = variable_by_demand[demands]
            self.program.terms(rows[variables != NO_VARIABLE], variables[variables != NO_VARIABLE], 1)

    def is_excused(self, values: Floats) -> Marks:
        """Return, for each demand, whether a solution excuses it."""
        is_excused = np.zeros(self.problem.demand_count, bool)
        for variables in self.excuses:
            is_excused[variables != NO_VARIABLE] |= values[variables[variables != NO_VARIABLE]] > 0
        return is_excused
