"""The exact model under ``auto``. Of many periods it starts with a few, and adds those that its solutions miss."""

import math
from collections.abc import Generator, Sequence

import numpy as np

from planner.algorithms.exact import job_for, take_answer
from planner.engine.model_terms import ShortCutSet
from planner.engine.run import Run
from planner.engine.scenarios.booking import book_all, new_booking
from planner.engine.scenarios.loads import new_loads
from planner.engine.scenarios.solution import ScenarioIncumbent, Solution
from planner.models.formulations.scenarios import ScenarioModel, scenario_model_size
from planner.models.program import Answer, Job, Matrix
from planner.models.solvers.proofs import EXACT_SOLVER
from planner.runtime.compiled import Floats

# Work that yields None after each slice, or else a job, for which it is sent the answer. Taking that in is a slice.
Jobs = Generator[Job | None, Answer | None, None]

FLOAT_SOLVER = "highs"
_MOST_VARIABLES = 20_000
_ROUNDED_DOWN = 1 - 1e-12
_PERIODS_AT_A_TIME = 4
_FEW_PERIODS = 5  # are all taken from the start


class ExactRounds:
    """Solves the model, with more periods or a finer solver each time. `is_exhausted` if it can add nothing more."""

    def __init__(self, incumbent: ScenarioIncumbent, run: Run) -> None:
        self._incumbent = incumbent
        self._run = run
        self.cut_sets: Sequence[ShortCutSet] = ()  # of an expansion, to strengthen its model
        objective = incumbent.objective
        count = objective.scenarios.bandwidths.shape[1]
        self._periods = list(range(count)) if count <= _FEW_PERIODS else []
        self.size = scenario_model_size(objective, len(self._periods) or _PERIODS_AT_A_TIME)
        self.is_exhausted = self.size > _MOST_VARIABLES
        # Where any solution will do, the question is mostly whether there is none. Only CP-SAT can prove that.
        self._solver = EXACT_SOLVER if objective.routing.takes_any_solution else FLOAT_SOLVER

    def prefer_periods(self, worth: Floats) -> None:
        """Start with the periods of the most `worth`, unless some are chosen."""
        if not self._periods:
            self._periods = (-worth).argsort(kind="stable")[:_PERIODS_AT_A_TIME].tolist()

    def solve(self, effort: float) -> Jobs:
        """Yield jobs of about so many seconds, until one of them runs out of time or there is no more to do."""
        incumbent, run = self._incumbent, self._run
        self.prefer_periods(incumbent.objective.scenarios.bandwidths.sum(axis=0).astype(np.float64))
        while not (self.is_exhausted or incumbent.is_closed):
            is_exact = self._solver == EXACT_SOLVER
            model = ScenarioModel(
                incumbent.objective, run.clock, exact=is_exact, cut_sets=self.cut_sets, periods=self._periods
            )
            if run.clock.stopped():
                return
            job = job_for(incumbent, model, self._matrix_of(model), self._solver, run.clock)
            job = job._replace(effort=effort, seed=run.options.seed)
            answer = yield job
            assert answer is not None
            solution = take_answer(incumbent, model, job, answer)
            missed = [] if solution is None else self._periods_missed_by(solution)
            self._periods += missed
            has_ended = answer.status != "stopped"
            if has_ended and not missed:
                self.is_exhausted = is_exact
                self._solver = EXACT_SOLVER
            yield None
            if not has_ended:
                return

    def _matrix_of(self, model: ScenarioModel) -> Matrix:
        """Return the program. Over a few periods, it would otherwise seek a utilization that all of them rule out."""
        matrix = model.program.matrix()
        if not model.objective.is_min_max:
            return matrix
        least = model.in_model_units(float(self._incumbent.exact_bound)) * _ROUNDED_DOWN
        least = math.floor(least) if model.exact else least
        return matrix._replace(lower=np.where(matrix.cost > 0, np.minimum(least, matrix.upper), matrix.lower))

    def _periods_missed_by(self, solution: Solution) -> list[int]:
        """Return some periods in which a solution loads the fullest arcs more than in the model's periods."""
        scenarios = self._incumbent.objective.scenarios
        loads = new_loads(scenarios)
        book_all(new_booking(loads), solution.blocks, 1)
        load = (loads.base + loads.excess)[:, : loads.periods]
        held = load.max(axis=1)
        missed = np.flatnonzero(held > load[:, self._periods].max(axis=1))
        fullest = missed[(-held / np.maximum(scenarios.problem.graph.capacity, 1))[missed].argsort(kind="stable")]
        return list(dict.fromkeys(load[fullest].argmax(axis=1).tolist()))[:_PERIODS_AT_A_TIME]
