"""Why each demand that a schedule leaves out is left out."""

import numpy as np

from planner.graph.routes import UNPLACED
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
    """A rejection for each demand that `placement` leaves out, once earliest fit has tried to add them all."""
    batch, horizon = fitting.batch, fitting.batch.table.horizon
    left_out = np.flatnonzero(placement.routes.size == UNPLACED).tolist()
    if not left_out:
        return ()
    was_stopped = fitting.run.clock.stopped()
    clock = explaining_clock(fitting.run.clock, _EXPLAINING_SECONDS)
    obstacles = Obstacles(batch.instance, Horizon(horizon, horizon), clock)
    in_the_cut = _counted_by(batch, fitting.proof)
    rejections = []
    for at in left_out:
        demand = batch.instance.demands[at]
        timing = timing_of(demand, horizon)
        window = f"between slots {timing.earliest} and {timing.deadline}"
        if at in fitting.stranded:
            obstacle = obstacles.at_any_time(Request(demand)) or obstacles.in_its_window(batch.request_for(at))
            reason = obstacle.reason + (f" {window}, even with no other demand placed" if obstacle == NOT_FREE else "")
        elif timing.deadline - timing.earliest < timing.duration:
            reason = f"it does not fit {window}, which are too few"
        elif was_stopped:
            reason = f"no room was found for it {window} before the search was stopped"
        elif _earliest_fit_is_complete(batch, at):
            reason = f"no path has room for it {window}"
        else:
            reason = f"no room was found for it {window}"
        if in_the_cut[at] and at not in fitting.stranded:
            reason = f"crosses the overloaded cut: {reason}"
        rejections.append(Rejection(demand.id, reason))
    return tuple(rejections)


def _counted_by(batch: Batch, proof: Proof | None) -> Marks:
    """The demands that must cross the border of a cut within its interval. None do if the proof is no cut."""
    if not isinstance(proof, Cut):
        return np.zeros(len(batch.instance.demands), bool)
    return Shortage(batch, batch.table.deadline).slots_across(proof) > 0


def _earliest_fit_is_complete(batch: Batch, at: int) -> bool:
    """Whether the kernel, which keeps one label for each node, finds a route for a demand whenever there is one."""
    demand = batch.instance.demands[at]
    has_limit = demand.max_hops is not None or demand.max_delay is not None
    return not (has_limit or batch.profiles.travels or batch.table.kind[at] == VARYING or batch.arrays.rounded)
