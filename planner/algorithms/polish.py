"""The last touches to a solution of a goal: place what still fits, and drop needless detours."""

from collections.abc import Iterator

import numpy as np

from planner.algorithms.greedy import tidying
from planner.engine.goal import Goal
from planner.graph.arrays import resized
from planner.graph.routes import Routes
from planner.runtime.clock import Clock
from planner.runtime.compiled import Ints


def polishing(goal: Goal, routes: Routes) -> Iterator[tuple[Routes, bool]]:
    """After each slice, a copy of `routes` that is no worse, and whether a pass over the members has ended.

    Unless the goal allows overload, demands are first evicted until there is none.
    """
    arrays, capacity = goal.arrays, goal.arrays.graph.capacity
    if goal.may_overload:
        if (loss := goal.loss(routes)) is None:
            limit = np.minimum(goal.widest, arrays.demands.bandwidth.sum())
        else:
            limit = (
                goal.capacities_at(loss) if goal.name == "min-utilization" else capacity - routes.residual.clip(None, 0)
            )
        arrays = resized(arrays, limit)
    lengths = goal.cost.astype(np.float64) + 1e-5 if goal.name == "min-cost" else None
    for found, passed in tidying(arrays, routes, _queue(goal), lengths):
        yield found._replace(residual=found.residual + capacity - arrays.graph.capacity), passed


def polished(goal: Goal, routes: Routes, clock: Clock, passes: int = 100) -> tuple[Routes, bool]:
    """The end of `polishing`, and whether every member had its turn before the clock stopped."""
    done, best = 0, routes
    for best, passed in polishing(goal, routes):  # noqa: B007
        done += passed
        if done == passes or clock.stopped():
            break
    before, after = goal.loss(routes), goal.loss(best)
    # A shorter route may cost a little more, where costs differ by less than a hop's tie-break.
    return routes if before is not None and (after is None or after > before) else best, done > 0


def _queue(goal: Goal) -> Ints:
    """The members, those that matter most first."""
    bandwidth, members = goal.arrays.demands.bandwidth[goal.members], goal.members
    if goal.name != "max-admitted":
        return members[(-bandwidth).argsort(kind="stable")]
    weight = sum((weight for weight, _ in goal.kept), goal.weight)[members]
    return members[np.lexsort((-bandwidth, -weight / np.maximum(bandwidth, 1e-9), -goal.arrays.tiers[members]))]
