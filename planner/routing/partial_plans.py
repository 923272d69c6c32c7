"""The best partial plan, when not everything fits."""

import numpy as np

from planner.algorithms.congestion import NegotiationParameters
from planner.algorithms.greedy import tidy
from planner.algorithms.negotiation import Negotiation
from planner.graph.arrays import Arrays
from planner.graph.routes import UNPLACED, Routes, no_routes
from planner.runtime.clock import Clock

_ROUNDS = 24
_SWEEPS_A_ROUND = 8
_MOST_WORK = 100_000_000
_WORTH = 30.0


def salvage(arrays: Arrays, start: Routes, seed: int, clock: Clock) -> Routes:
    """The best of `start`, the greedy plan, and a short negotiation in which demands may drop out.

    Plans are compared by the bandwidth that they place, the highest priority first.
    """
    best = tidy(arrays, start, clock)
    best = max(best, tidy(arrays, no_routes(arrays), clock), key=lambda routes: _admitted(arrays, routes))
    worth = _WORTH * 1000.0 ** (arrays.tiers / max(1, int(arrays.tiers.max())))
    negotiation = Negotiation(arrays, seed, worth=worth)
    for turn in range(1, _ROUNDS + 1):
        parameters, settled = NegotiationParameters(idle_reroutes=0.02, step=0.2 ** (turn / _ROUNDS)), False
        while not settled and negotiation.sweeps < turn * _SWEEPS_A_ROUND:
            if clock.stopped():
                return best
            settled = negotiation.sweep(parameters, turn * _SWEEPS_A_ROUND)
        best = max(best, tidy(arrays, negotiation.routes, clock), key=lambda routes: _admitted(arrays, routes))
        if settled or negotiation.work > _MOST_WORK:
            break
    return best


def _admitted(arrays: Arrays, routes: Routes) -> list[float]:
    placed = routes.size != UNPLACED
    by_tier = np.bincount(arrays.tiers, arrays.demands.bandwidth * placed)
    return [*by_tier[::-1].tolist(), int(placed.sum())]
