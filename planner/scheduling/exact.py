"""A batch of timed demands on an exact model.

Placements come from the batch's own model. Proofs come from its relaxation, which is another model if the numbers were
rounded or a rate may vary.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planner.engine.proven import Proven
from planner.engine.run import Run
from planner.graph.timetable import VARYING, Placement, finishes, nothing_placed
from planner.models.formulations.time_flow import TimeFlow, time_flow_size
from planner.models.program import Answer, Job
from planner.models.solvers.backend import Solving, deadline_of, prepare
from planner.models.solvers.proofs import EXACT_SOLVER, needs_exact_solver, proven_by
from planner.problem.errors import InputError
from planner.runtime.compiled import Ints
from planner.scheduling.batch import Batch

MOST_TERMS = 30_000_000
_ANY_GAP = 1e18  # the first solution will do
_POLL_SECONDS = 0.05
_CUT_SHORT = {"stopped": "time-limit", "failed": "solver-failed"}


class Finding(NamedTuple):
    """A placement within capacity, if one was found, and what is `proven` of the instance.

    `cut_short` says why a solver did not run to its end. If it is None, more time would find nothing more.
    """

    placement: Placement | None
    proven: Proven
    cut_short: str | None


def solve_timed(
    batch: Batch,
    run: Run,
    solver: str,
    *,
    weight: Ints | None = None,
    kept: Sequence[tuple[Ints, int]] = (),
    soonest: bool = False,
) -> Finding:
    """Fit everything; or as `soonest` as can be; or leave out the least `weight`."""
    if (size := time_flow_size(batch.arrays, batch.table)) > MOST_TERMS:
        raise InputError(f"the model would have {size:,} terms, over the limit of {MOST_TERMS:,}. Use --method auto.")
    prepare()
    optimizes = soonest or weight is not None

    def attempt(on: Batch, solver: str) -> tuple[TimeFlow, Job, Answer]:
        exact = solver == EXACT_SOLVER
        whole = exact or on is batch
        model = TimeFlow(on.arrays, on.table, exact=exact, whole=whole, weight=weight, kept=kept, soonest=soonest)
        return model, *_solved(model, run, solver, 0.0 if optimizes else _ANY_GAP)

    model, job, answer = attempt(batch, solver)
    placement = _placement_of(batch, model, answer)
    is_unsound = placement is None and answer.status == "solved"
    if needs_exact_solver(job, answer) or (is_unsound and solver != EXACT_SOLVER):
        solver = EXACT_SOLVER
        model, job, answer = attempt(batch, solver)
        placement = _placement_of(batch, model, answer)
    if placement and not optimizes:
        return Finding(placement, Proven(), None)
    cut_short = _CUT_SHORT.get(answer.status)
    if batch.relaxation is batch:
        return Finding(placement, proven_by(job, answer), cut_short)
    if run.clock.stopped():
        return Finding(placement, Proven(), _CUT_SHORT["stopped"])
    _, job, answer = attempt(batch.relaxation, solver if optimizes else EXACT_SOLVER)
    return Finding(placement, proven_by(job, answer), cut_short or _CUT_SHORT.get(answer.status))


def _solved(model: TimeFlow, run: Run, solver: str, gap: float) -> tuple[Job, Answer]:
    options = run.options
    job = Job(
        model.program.matrix(), solver, deadline_of(run.clock), gap=gap, threads=options.workers, seed=options.seed
    )
    solving = Solving(job)
    while not solving.done(_POLL_SECONDS) and not run.clock.stopped():
        run.tell(lambda: f"{solver} is at work on {len(job.matrix.lower):,} variables")
    return job, solving.wait(run.clock)


def _placement_of(batch: Batch, model: TimeFlow, answer: Answer) -> Placement | None:
    """The answer's placement, if it has a sound one."""
    if answer.values is None:
        return None
    entries = model.entries(answer.values)
    placement = batch.with_entries(nothing_placed(batch.arrays, batch.table), entries)
    # A floating-point solution may pass a capacity, a deadline or a delay limit, or fall short of a volume, by a hair.
    table = batch.table
    if (placement.times.room < 0).any() or (finishes(table, placement) > table.deadline).any():
        return None
    for demand, arcs, _, _, rates in entries:
        if np.any(table.budgets.spend[arcs].sum(axis=0) > table.budgets.limits[demand]):
            return None
        if table.kind[demand] == VARYING and sum(rates) < int(batch.arrays.demands.bandwidth[demand]):
            return None
    return placement
