"""Candidate routes for the path formulation."""

import numpy as np

from planner.algorithms.congestion import NegotiationParameters
from planner.algorithms.negotiation import Negotiation
from planner.engine.goal import Goal
from planner.graph.arrays import resized
from planner.graph.routes import Routes, routes_as_tuples
from planner.runtime.clock import Clock
from planner.runtime.compiled import Floats


def candidate_routes(
    goal: Goal, prices: Floats, known: Routes | None, rounds: int, seed: int, clock: Clock
) -> list[dict[tuple[int, ...], None]]:
    """For each member: its route in `known`, and its shortest under the split LP's prices, ever more disturbed."""
    found: list[dict[tuple[int, ...], None]] = [{} for _ in goal.members]

    def keep(routes: Routes) -> None:
        for paths, path in zip(found, routes_as_tuples(routes, goal.members), strict=True):
            if path is not None:
                paths[path] = None

    if known:
        keep(known)
    lengths = prices + (goal.cost if goal.name == "min-cost" else 0)
    lengths = lengths / (lengths.mean() if lengths.any() else 1) + (1 if goal.name == "fit" else 0.1)
    roomy = resized(goal.arrays, np.full(len(lengths), 2**53))
    for turn in range(rounds):
        astar = Negotiation(roomy, seed + turn, members=goal.members, floor=lengths, widest=goal.widest)
        while not astar.sweeps and not clock.stopped():
            astar.sweep(NegotiationParameters(noise=0.01 * 2**turn, step=0.0), 1)
        keep(astar.routes)
        if clock.stopped():
            break
    return found
