"""Large-neighbourhood search, and the other jobs of the exact models under ``auto``.

First comes the split LP, for its prices. Then neighbourhoods are rerouted for as long as that gains, and in between the
whole problem is tried, if it is small, with ever more effort.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from planner.algorithms.exact import job_for, method_of, take_answer
from planner.algorithms.lagrangian_ascent import LagrangianAscent
from planner.algorithms.neighbourhoods import neighbourhood
from planner.engine.objectives.base import RoutingObjective
from planner.engine.routing_incumbent import RoutingIncumbent
from planner.engine.run import Run
from planner.models.formulations.routing import RoutingModel, arc_model_size
from planner.models.formulations.split_flow import SplitFlow, split_flow_size
from planner.models.program import Answer, Job
from planner.models.solvers.backend import Solving, deadline_of, prepare
from planner.models.solvers.proofs import EXACT_SOLVER

Jobs = Generator[Job, Answer, None]

_FLOAT_SOLVER = "highs"
_NO_DEADLINE_YET = 0.0  # a job gets its deadline when it starts
_GRACE_WHEN_CLOSED = 0.02  # seconds
_GRACE_WHEN_OPEN = 0.1


class LnsParameters(NamedTuple):
    """Which models are tried. Sizes count variables, and efforts about seconds."""

    most_for_lp: int = 10_000
    most_for_exact_first: int = 1_000  # CP-SAT tries the whole of such a problem before any neighbourhood
    most_for_whole: int = 30_000
    most_for_neighbourhood: int = 100_000
    least_effort: float = 0.3  # on the whole problem
    variables_an_effort: int = 5_000
    effort_growth: int = 3
    exact_effort: float = 0.15  # on one neighbourhood
    float_effort: float = 0.5
    neighbourhoods_a_batch: int = 6  # the whole problem is tried after a batch that gains nothing
    first_demands: float = 25.0  # in a neighbourhood
    least_demands: float = 5.0
    growth: float = 1.15  # of a neighbourhood that was solved in time
    shrinking: float = 0.85  # of one that was not
    rounds_a_second: int = 250  # of the other algorithms, which get as much time as the models


_PARAMETERS = LnsParameters()


class LargeNeighbourhoodSearch:
    """Hands one job after another to the solvers' process, and gives their answers to the incumbent.

    With one worker it waits for each job, and gives out only those whose effort is counted in work, so that runs
    repeat. Otherwise the jobs run beside the caller. The whole problem is tried under the objective `whole`, which
    by default is the incumbent's.
    """

    def __init__(
        self,
        incumbent: RoutingIncumbent,
        run: Run,
        ascent: LagrangianAscent | None = None,
        whole: RoutingObjective | None = None,
    ) -> None:
        self.incumbent = incumbent
        self._clock = run.clock
        self._is_alone = run.options.workers == 1
        self._ascent = ascent
        self._whole_objective = whole
        self._random = np.random.default_rng(run.options.seed % 2**63)
        self._jobs = self._schedule()
        self._solving: Solving | None = None
        self._next_job: Job | None = None
        self._demands_a_neighbourhood = _PARAMETERS.first_demands
        self._finished_solvers: set[str] = set()
        self.is_exhausted = False  # there are no more jobs
        self.is_optimal = False  # as far as the solvers' digits go
        self.rounds_to_wait = 0  # that a caller with one worker should give the other algorithms after a job
        self.repairs = 0

    @property
    def is_busy(self) -> bool:
        """Whether a job is running, and so takes a core."""
        return self._solving is not None

    def advance(self) -> None:
        """Start a job, or collect the one that has ended."""
        if self._solving is None and not self.is_exhausted:
            self._start(self._next_job or next(self._jobs, None))
        if self._solving and (self._is_alone or self._solving.done()):
            self._collect(self._solving.wait(self._clock))
            if not (self._is_alone or self.incumbent.is_closed or self._clock.stopped()):
                self.advance()

    def wait(self, seconds: float) -> None:
        """Wait up to so long for the running job, where the caller has nothing else to do."""
        if self._solving:
            self._solving.done(seconds)

    def close(self) -> None:
        """End the running job, and keep what it has found if that can still matter."""
        self.is_exhausted = True
        if self._solving:
            self._collect(self._solving.stop(_GRACE_WHEN_CLOSED if self.incumbent.is_closed else _GRACE_WHEN_OPEN))

    def _start(self, job: Job | None) -> None:
        if job is None:
            self.is_exhausted = True
            return
        if self._is_alone:
            prepare()
        self._solving = Solving(job._replace(deadline=deadline_of(self._clock)))
        self.rounds_to_wait = int(_PARAMETERS.rounds_a_second * job.effort) if job.effort < np.inf else 0

    def _collect(self, answer: Answer) -> None:
        self._solving = None
        try:
            self._next_job = self._jobs.send(answer)
        except StopIteration:
            self._next_job = None
            self.is_exhausted = True

    def _schedule(self) -> Jobs:
        objective = self.incumbent.objective
        if self._ascent and split_flow_size(objective) <= _PARAMETERS.most_for_lp:
            yield from self._solve_split_lp(self._ascent)
        size = arc_model_size(objective)
        effort = _PARAMETERS.least_effort + size / _PARAMETERS.variables_an_effort
        while not self.is_exhausted:
            if size <= _PARAMETERS.most_for_exact_first:
                yield from self._solve_whole(EXACT_SOLVER, effort)
            yield from self._repair_while_it_gains()
            if size <= _PARAMETERS.most_for_whole:
                effort *= _PARAMETERS.effort_growth
                is_exact = self._is_alone or _FLOAT_SOLVER in self._finished_solvers
                yield from self._solve_whole(EXACT_SOLVER if is_exact else _FLOAT_SOLVER, effort)
            elif not self._has_neighbourhoods():
                return

    def _solve_split_lp(self, ascent: LagrangianAscent) -> Jobs:
        model = SplitFlow(self.incumbent.objective)
        answer = yield Job(model.program.matrix(), _FLOAT_SOLVER, _NO_DEADLINE_YET)
        prices = model.prices(answer)
        if answer.status == "solved" and prices is not None:
            ascent.take_lp_prices(prices)

    def _solve_whole(self, solver: str, effort: float) -> Jobs:
        if self.is_exhausted or solver in self._finished_solvers:
            return
        own = self.incumbent
        if self._whole_objective:
            own = RoutingIncumbent(self._whole_objective, 0, self._clock)
        model = RoutingModel(own.objective, own.objective.members, exact=solver == EXACT_SOLVER)
        job = job_for(own, model, model.program.matrix(), solver, self._clock)
        job = job._replace(effort=effort, seed=self._new_seed())
        answer = yield job
        take_answer(own, model, job, answer)
        if own.has_no_solution:
            self.incumbent.refute(method_of(solver))
        self.incumbent.offer(own.solution, method_of(solver))
        if answer.status != "stopped":
            self._finished_solvers.add(solver)
            self.is_exhausted = solver == EXACT_SOLVER
            self.is_optimal = self.is_exhausted and answer.status == "solved"

    def _has_neighbourhoods(self) -> bool:
        """Return whether there is a solution to repair, of which a neighbourhood is only a part."""
        is_a_part = len(self.incumbent.objective.members) > self._demands_a_neighbourhood
        return is_a_part and self.incumbent.solution is not None and not self.is_exhausted

    def _repair_while_it_gains(self) -> Jobs:
        repairs_before = -1
        while self.repairs > repairs_before and self._has_neighbourhoods():
            repairs_before = self.repairs
            for _ in range(_PARAMETERS.neighbourhoods_a_batch):
                yield from self._repair()

    def _repair(self) -> Jobs:
        """Reroute one neighbourhood. They grow while they are solved in time, and shrink while they are not."""
        objective, routes = self.incumbent.objective, self.incumbent.solution
        if routes is None or self.is_exhausted:
            return
        problem = objective.problem
        most_demands = _PARAMETERS.most_for_neighbourhood // max(1, len(problem.graph.out.arc))
        size = max(2, min(int(self._demands_a_neighbourhood), most_demands))
        prices = self._ascent.relaxation.prices if self._ascent else np.zeros(problem.arc_count)
        free = neighbourhood(objective, routes, prices, size, self._random)
        model = RoutingModel(objective, free, routes, exact=self._is_alone)
        solver = EXACT_SOLVER if model.exact else _FLOAT_SOLVER
        effort = _PARAMETERS.exact_effort if model.exact else _PARAMETERS.float_effort
        job = Job(model.program.matrix(), solver, _NO_DEADLINE_YET, effort)
        answer = yield job._replace(hint=model.hint(routes), seed=self._new_seed())
        factor = _PARAMETERS.growth if answer.status == "solved" else _PARAMETERS.shrinking
        self._demands_a_neighbourhood = max(_PARAMETERS.least_demands, size * factor + 0.5)
        self.repairs += self.incumbent.offer(model.routes(answer), "repair")

    def _new_seed(self) -> int:
        return int(self._random.integers(2**31))
