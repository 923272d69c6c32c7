"""The exact models' part in ``auto``: the split LP, the whole problem where it is small, and neighbourhoods."""

from collections.abc import Generator

import numpy as np

from planner.algorithms.exact import job_for, take_answer
from planner.algorithms.lagrangian_ascent import Ascent
from planner.algorithms.neighbourhoods import neighbourhood
from planner.engine.board import Board
from planner.engine.goal import Goal
from planner.models.formulations.arc_flow import ArcFlow, arc_flow_size
from planner.models.formulations.split_flow import SplitFlow, split_flow_size
from planner.models.program import Answer, Job
from planner.models.solvers.backend import Solving, deadline_of, prepare
from planner.runtime.clock import Clock

_MOST_FOR_LP = 10_000
_MOST_FOR_WHOLE = 30_000
_MOST_FOR_PART = 100_000
_REPAIRS_A_ROUND = 6
_ROUNDS_A_SECOND = 250  # of the other engines, which get as much time as the models

Jobs = Generator[Job, Answer, None]


class Repair:
    """Hands one job after another to the solvers' process, and puts their answers on the board.

    `alone`, it waits for each job, and gives out only those whose effort is counted in work, so that runs repeat.
    Otherwise the jobs run beside the caller. With `only_fit`, all that matters is whether the loss can be zero.
    """

    def __init__(
        self, board: Board, ascent: Ascent | None, clock: Clock, seed: int, *, alone: bool, only_fit: bool = False
    ) -> None:
        self.board, self._ascent, self._clock, self._alone, self._only_fit = board, ascent, clock, alone, only_fit
        self._random = np.random.default_rng(seed % 2**63)
        self._jobs = self._schedule()
        self._solving: Solving | None = None
        self._next: Job | None = None
        self._size, self._finished = 25.0, set[str]()
        self.optimal = False  # as far as the solvers' digits go
        self.rounds_to_wait, self.repairs, self.exhausted = 0, 0, False

    @property
    def busy(self) -> bool:
        return self._solving is not None

    def advance(self) -> None:
        """Start a job, or collect the one that has ended."""
        if self._solving is None and not self.exhausted:
            job = self._next or next(self._jobs, None)
            self.exhausted = job is None
            if job is not None:
                if self._alone:
                    prepare()
                self._solving = Solving(job._replace(deadline=deadline_of(self._clock)))
                self.rounds_to_wait = int(_ROUNDS_A_SECOND * job.effort) if job.effort < np.inf else 0
        if self._solving and (self._alone or self._solving.done()):
            self._collect(self._solving.wait(self._clock))
            if not (self._alone or self.board.closed or self._clock.stopped()):
                self.advance()

    def close(self) -> None:
        """End the running job, and keep what it has found if that can still matter."""
        self.exhausted = True
        if self._solving:
            self._collect(self._solving.stop(0.02 if self.board.closed else 0.1))

    def _collect(self, answer: Answer) -> None:
        self._solving = None
        try:
            self._next = self._jobs.send(answer)
        except StopIteration:
            self._next, self.exhausted = None, True

    def _schedule(self) -> Jobs:
        goal = self.board.goal
        if self._ascent and split_flow_size(goal) <= _MOST_FOR_LP:
            relaxation = SplitFlow(goal)
            answer = yield Job(relaxation.program.matrix(), "highs", 0)
            if answer.status == "solved" and (prices := relaxation.prices(answer)) is not None:
                self._ascent.conclude(prices)
        size = arc_flow_size(goal)
        effort = 0.3 + size / 5000
        while not self.exhausted:
            if size <= 1000:
                yield from self._whole("cpsat", effort)
            gained = True
            while gained and len(goal.members) > self._size and not self.exhausted:
                gained = False
                for _ in range(_REPAIRS_A_ROUND):
                    gained |= yield from self._part()
            if size <= _MOST_FOR_WHOLE:
                yield from self._whole("cpsat" if self._alone or "highs" in self._finished else "highs", 3 * effort)
                effort *= 3
            elif len(goal.members) <= self._size:
                return

    def _whole(self, solver: str, effort: float) -> Jobs:
        board = self.board
        if self.exhausted or solver in self._finished:
            return
        goal = Goal("fit", board.goal.arrays, board.goal.members) if self._only_fit else board.goal
        model = ArcFlow(goal, goal.members, exact=solver == "cpsat")
        matrix, engine = model.program.matrix(), "cpsat" if solver == "cpsat" else "mip"
        own = Board(goal, 0, self._clock) if self._only_fit else board
        job = job_for(own, model, matrix, solver, self._clock)._replace(effort=effort, seed=self._seed())
        answer = yield job
        take_answer(own, model, job, answer)
        if own.impossible:
            board.refute(engine)
        board.offer(own.routes, engine)
        if answer.status != "stopped":
            self._finished.add(solver)
            self.exhausted = "cpsat" in self._finished
            self.optimal = self.exhausted and answer.status == "solved"

    def _part(self) -> Generator[Job, Answer, bool]:
        """Reroute one neighbourhood. They grow while they are solved in time, and shrink while they are not."""
        board, goal = self.board, self.board.goal
        if board.routes is None or self.exhausted:
            return False
        size = max(2, min(int(self._size), _MOST_FOR_PART // max(1, len(goal.arrays.graph.out.arc))))
        free = neighbourhood(goal, board.routes, board.prices, size, self._random)
        solver = "cpsat" if self._alone else "highs"
        model = ArcFlow(goal, free, board.routes, exact=solver == "cpsat")
        effort = 0.15 if solver == "cpsat" else 0.5
        answer = yield Job(model.program.matrix(), solver, 0, effort, hint=model.hint(board.routes), seed=self._seed())
        self._size = max(5.0, size * (1.15 if answer.status == "solved" else 0.85) + 0.5)
        gained = board.offer(model.routes(answer), "repair")
        self.repairs += gained
        return gained

    def _seed(self) -> int:
        return int(self._random.integers(2**31))
