"""Why each demand that a schedule leaves out is left out."""

import numpy as np

from planner.graph.timetable import VARYING, Placement
from planner.problem.plan import Cut, Proof, Rejection
from planner.problem.request import Request
from planner.problem.timing import timing_of
from planner.runtime.compiled import Marks
from planner.scheduling.batch import Batch
from planner.scheduling.fitting import Fitting
from planner.scheduling.horizon import Horizon
from planner.scheduling.obstacles import NOT_FREE, Obstacles, explaining_clock
from planner.scheduling.shortage import Shortage

_EXPLAINING_SECONDS = 0.25


def rejections_of(fitting: Fitting, placement: Placement) -> tuple[Rejection, ...]:
    """Return a rejection for each demand that `placement` leaves out, once earliest fit has tried to add them all."""
    batch = fitting.batch
    left_out = placement.left_out.tolist()
    if not left_out:
        return ()
    was_stopped = bool(fitting.run.clock.stopped())
    clock = explaining_clock(fitting.run.clock, _EXPLAINING_SECONDS)
    obstacles = Obstacles(batch.instance, Horizon(batch.table.horizon, batch.table.horizon), clock)
    crosses_the_cut = _counted_by(batch, fitting.proof)
    rejections = []
    for position in left_out:
        if position in fitting.stranded:
            reason = _why_stranded(batch, position, obstacles)
        else:
            reason = _why_not_placed(batch, position, was_stopped=was_stopped)
            if crosses_the_cut[position]:
                reason = f"crosses the overloaded cut: {reason}"
        rejections.append(Rejection(batch.instance.demands[position].id, reason))
    return tuple(rejections)


def _why_stranded(batch: Batch, position: int, obstacles: Obstacles) -> str:
    demand = batch.instance.demands[position]
    obstacle = obstacles.at_any_time(Request(demand)) or obstacles.in_its_window(batch.request_for(position))
    reason = obstacle.reason_for(demand)
    if obstacle == NOT_FREE:
        return f"{reason} {_window(batch, position)}, even with no other demand placed"
    return reason


def _why_not_placed(batch: Batch, position: int, *, was_stopped: bool) -> str:
    timing = timing_of(batch.instance.demands[position], batch.table.horizon)
    window = _window(batch, position)
    if timing.deadline - timing.earliest < timing.duration:
        return f"it does not fit {window}, which are too few"
    if was_stopped:
        return f"no room was found for it {window} before the search was stopped"
    if _earliest_fit_is_complete(batch, position):
        return f"no path has room for it {window}"
    return f"no room was found for it {window}"


def _window(batch: Batch, position: int) -> str:
    timing = timing_of(batch.instance.demands[position], batch.table.horizon)
    return f"between slots {timing.earliest} and {timing.deadline}"


def _counted_by(batch: Batch, proof: Proof | None) -> Marks:
    """Return which demands must cross a cut within its interval. None do if the proof is no cut."""
    if not isinstance(proof, Cut):
        return np.zeros(len(batch.instance.demands), bool)
    return Shortage(batch, batch.table.deadline).slots_across(proof) > 0


def _earliest_fit_is_complete(batch: Batch, position: int) -> bool:
    """Return whether the kernel, which keeps one label for each node, finds a route whenever the demand has one."""
    demand = batch.instance.demands[position]
    if demand.max_hops is not None or demand.max_delay is not None or demand.via or demand.protection:
        return False
    return not (batch.profiles.total_travel or batch.table.kind[position] == VARYING or batch.arrays.rounded)
