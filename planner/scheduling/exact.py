"""A batch of timed demands on an exact model.

Placements come from the batch's own model. Proofs come from its relaxation, which is another model if the numbers were
rounded or a rate may vary.
"""

from typing import NamedTuple

import numpy as np

from planner.engine.proven import Proven
from planner.engine.run import Run
from planner.engine.runner import Rounds, run_rounds
from planner.graph.timetable import VARYING, Entry, Placement, finishes, nothing_placed
from planner.models.formulations.time_flow import Numbers, TimeFlow, time_flow_size
from planner.models.formulations.time_objectives import FlowObjective
from planner.models.program import Answer, Job
from planner.models.solvers.backend import Solving, deadline_of, prepare
from planner.models.solvers.proofs import EXACT_SOLVER, needs_exact_solver, proven_by
from planner.problem.errors import InputError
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


def solve_timed(batch: Batch, run: Run, solver: str, objective: FlowObjective) -> Finding:
    """Return what a solver finds for an objective. Raises InputError if the model would be too large."""
    size = time_flow_size(batch.arrays, batch.table, batch.shapes)
    if size > MOST_TERMS:
        raise InputError(f"the model would have {size:,} terms, over the limit of {MOST_TERMS:,}. Use --method auto.")
    prepare()

    def attempt(version: Batch, solver: str) -> tuple[TimeFlow, Job, Answer]:
        is_exact = solver == EXACT_SOLVER
        numbers = Numbers(are_scaled=not is_exact, has_whole_rates=is_exact or version is batch)
        model = TimeFlow(version.arrays, version.table, version.shapes, numbers, may_leave_out=objective.may_leave_out)
        objective.add_to(model)
        job, answer = _solved(model, run, solver, 0.0 if objective.seeks_optimum else _ANY_GAP)
        return model, job, answer

    model, job, answer = attempt(batch, solver)
    placement = _placement_of(batch, model, answer)
    is_unsound = placement is None and answer.status == "solved"
    if needs_exact_solver(job, answer) or (is_unsound and solver != EXACT_SOLVER):
        solver = EXACT_SOLVER
        model, job, answer = attempt(batch, solver)
        placement = _placement_of(batch, model, answer)
    if placement and not objective.seeks_optimum:
        return Finding(placement, Proven(), None)
    cut_short = _CUT_SHORT.get(answer.status)
    if batch.relaxation is batch:
        return Finding(placement, proven_by(job, answer), cut_short)
    if run.clock.stopped():
        return Finding(placement, Proven(), _CUT_SHORT["stopped"])
    _, job, answer = attempt(batch.relaxation, solver if objective.seeks_optimum else EXACT_SOLVER)
    return Finding(placement, proven_by(job, answer), cut_short or _CUT_SHORT.get(answer.status))


def _solved(model: TimeFlow, run: Run, solver: str, gap: float) -> tuple[Job, Answer]:
    """Run a solver until it ends or the clock stops."""
    options = run.options
    matrix = model.program.matrix()
    job = Job(matrix, solver, deadline_of(run.clock), gap=gap, threads=options.workers, seed=options.seed)
    solving = Solving(job)
    run_rounds(_waiting_for(solving), run, lambda: f"{solver} is at work on {len(matrix.lower):,} variables")
    return job, solving.wait(run.clock)


def _waiting_for(solving: Solving) -> Rounds:
    while not solving.done(_POLL_SECONDS):
        yield ()


def _placement_of(batch: Batch, model: TimeFlow, answer: Answer) -> Placement | None:
    """Return the answer's placement, if it has a sound one.

    A floating-point solution may pass a capacity, a deadline or a delay limit, or fall short of a volume, by a hair.
    """
    if answer.values is None:
        return None
    entries = model.entries(answer.values)
    placement = batch.with_entries(nothing_placed(batch.arrays, batch.table), entries)
    is_late = (finishes(batch.table, placement) > batch.table.deadline).any()
    if placement.overloaded_cells or is_late or not all(_is_sound(batch, entry) for entry in entries):
        return None
    return placement


def _is_sound(batch: Batch, entry: Entry) -> bool:
    """Return whether an entry keeps its demand's limits, and sends all of a volume."""
    spend, limits = batch.table.budgets
    for arcs in (entry.path, entry.backup):
        if np.any(spend[list(arcs)].sum(axis=0) > limits[entry.demand]):
            return False
    if batch.table.kind[entry.demand] != VARYING:
        return True
    return sum(entry.rates) >= int(batch.arrays.demands.bandwidth[entry.demand])
