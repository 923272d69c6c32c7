"""A batch of timed demands on an exact model."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planner.graph.compiled import Ints
from planner.graph.timetable import VARYING, Placement, nothing_placed
from planner.models.backend import Solving, deadline_of, prepare
from planner.models.program import Answer, Job
from planner.models.time_flow import TimeFlow, time_flow_size
from planner.problem.errors import InputError
from planner.scheduling.batch import Batch
from planner.search.run import Run

MOST_TERMS = 30_000_000


class Finding(NamedTuple):
    """A placement within capacity, if one was found, and a bound on the loss: infinite if there can be none."""

    placement: Placement | None
    bound: float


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

    def attempt(solver: str, whole: bool) -> tuple[TimeFlow, Answer]:
        model = TimeFlow(
            batch.arrays, batch.table, exact=solver == "cpsat", whole=whole, weight=weight, kept=kept, soonest=soonest
        )
        gap = 0.0 if soonest or weight is not None else 1e18
        job = Job(
            model.program.matrix(),
            solver,
            deadline_of(run.clock),
            gap=gap,
            threads=run.options.workers,
            seed=run.options.seed,
        )
        solving = Solving(job)
        while not solving.done(0.05) and not run.clock.stopped():
            run.tell(lambda: f"{solver} is at work on {len(job.matrix.lower):,} variables")
        return model, solving.wait(run.clock)

    model, answer = attempt(solver, True)
    placement = None
    if answer.values is not None:
        placement = batch.with_entries(nothing_placed(batch.arrays, batch.table), model.entries(answer.values))
        placement = placement if _is_sound(batch, placement) else None
    if placement and not soonest and weight is None:
        return Finding(placement, 0)
    if VARYING in batch.table.kind and not run.clock.stopped():
        # Rates need not be whole, so only the model that lets them be anything proves something.
        solver, answer = "highs", attempt("highs", False)[1]
    elif VARYING in batch.table.kind:
        return Finding(placement, 0)
    sizes = batch.arrays.demands.bandwidth[batch.arrays.demands.bandwidth > 0]
    if batch.arrays.rounded or (solver != "cpsat" and sizes.max(initial=0) > 1e9 * sizes.min(initial=1 << 60)):
        return Finding(placement, 0)
    if answer.status == "infeasible":
        return Finding(placement, 0 if placement else math.inf)
    if not math.isfinite(answer.bound) or not (soonest or weight is not None):
        return Finding(placement, 0)
    return Finding(placement, max(0, math.ceil(answer.bound - (solver != "cpsat") * (1e-5 + 2e-7 * abs(answer.bound)))))


def _is_sound(batch: Batch, placement: Placement) -> bool:
    """A floating-point solution may pass a capacity, or fall short of a volume, by a hair."""
    table, times = batch.table, placement.times
    volumes = np.flatnonzero((table.kind == VARYING) & (placement.routes.hops >= 0)).tolist()
    sent = (times.rates[table.first_rate[at] :][: times.duration[at]].sum() for at in volumes)
    return not (times.room < 0).any() and all(
        total >= batch.arrays.demands.bandwidth[at] for at, total in zip(volumes, sent, strict=True)
    )
