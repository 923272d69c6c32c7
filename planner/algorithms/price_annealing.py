"""``min-cost``, ``max-admitted`` and ``min-overload`` by negotiation, in cycles that each cool down to a solution.

============  ==========================================================================================
min-cost      an arc's length never falls below its cost
max-admitted  a demand waits while all its routes cost more than it is worth
min-overload  a length never passes the worth of a unit of overload, so that what cannot fit settles down
============  ==========================================================================================
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from planner.algorithms.congestion import NegotiationParameters
from planner.algorithms.negotiation import Negotiation
from planner.algorithms.polish import polishing
from planner.algorithms.swaps import exchanging
from planner.engine.board import Board
from planner.engine.goal import Goal
from planner.graph.routes import UNPLACED, Routes
from planner.runtime.compiled import Floats, Ints

_WORTH = 100.0  # of a unit of bandwidth or of overload, in hops
_FIRST_CYCLE = 4
_STAGES = 16
_SHORTEST_TO_EXCHANGE = 16  # sweeps in a cycle
_DESCENT = NegotiationParameters(fixed_penalty=0.0, proportional_penalty=1e6, noise=0.5, idle_reroutes=0.0, step=0.0)


class Cooling:
    """The engine. `advance` may run in a thread of its own; `report` runs between rounds."""

    def __init__(self, goal: Goal, seed: int, start: Routes | None) -> None:
        self._goal, self._seed, self._prices = goal, seed, np.zeros(len(goal.arrays.graph.tail))
        members, floor, worth, ceiling = goal.members, None, None, np.inf
        # `_rate` turns a loss for each unit of bandwidth into a length.
        if goal.name == "min-cost":
            self._rate = 1 / _typical(goal.cost)
            floor = goal.cost * self._rate + 1e-4
        elif goal.name == "max-admitted":
            bandwidth, own = goal.arrays.demands.bandwidth, goal.weight > 0
            density = goal.weight / np.maximum(bandwidth, 1)
            self._rate = _WORTH / _typical(density)
            worth = np.where(own & (bandwidth > 0), density * self._rate, np.inf)
            # Of the higher priorities, those that are placed must stay, and the others stay out.
            members = members[(own if start is None else own | (start.size != UNPLACED))[members]]
        else:
            self._rate = ceiling = _WORTH
        self.negotiation = Negotiation(
            goal.arrays, seed, members=members, worth=worth, floor=floor, ceiling=ceiling, widest=goal.widest
        )
        self._found: Routes | None = None
        self._steps = self._cycles()

    def advance(self) -> None:
        self._found = next(self._steps)

    def report(self, board: Board) -> None:
        board.offer(self._found, "negotiate")
        self._prices = board.prices

    def _cycles(self) -> Iterator[Routes | None]:
        goal, negotiation = self._goal, self.negotiation
        for cycle in count():
            length = int(_FIRST_CYCLE * 1.4 ** min(cycle, 20))
            # Where demands are small, the split relaxation's prices are nearly right, and need little heat.
            hottest = 1.0 if cycle % 3 == 2 else 0.1
            if hottest < 1:
                negotiation.set_prices(self._prices * self._rate)
                yield from self._sweeps(negotiation, self._temper(0, hottest)._replace(idle_reroutes=1.0), 1)
            stages = min(_STAGES, length)
            for stage in range(stages):
                yield from self._sweeps(negotiation, self._temper(stage / (stages - 1), hottest), length // stages)
            routes = negotiation.routes
            if goal.name == "min-overload":
                descent = Negotiation(goal.arrays, self._seed, members=goal.members, widest=goal.widest, start=routes)
                yield from self._sweeps(descent, _DESCENT, 2 + length // 32)
                if hottest == 1 and length >= _SHORTEST_TO_EXCHANGE:
                    seed, lengths = self._seed + cycle, negotiation.lengths
                    yield from exchanging(
                        goal.arrays, descent.routes, lengths, seed, patience=2 * cycle, widest=goal.widest
                    )
            else:
                # Press on until nothing is overloaded, with no demand moving that need not.
                for push in range(6 if goal.name == "min-cost" else 2):
                    if (negotiation.routes.residual < 0).any():
                        parameters = NegotiationParameters(
                            0.1 * 2**push, 0.1 * 2**push, 0.003 * 2**push, 0.0, 0.03 * 2**push
                        )
                        yield from self._sweeps(negotiation, parameters, length // 4, until_settled=True)
                yield from (routes if passed else None for routes, passed in polishing(goal, negotiation.routes))

    def _temper(self, progress: float, hottest: float) -> NegotiationParameters:
        heat = hottest * (0.03 / hottest) ** progress
        if self._goal.name == "min-overload":
            return NegotiationParameters(proportional_penalty=0.25 * 8**progress, step=heat, idle_reroutes=0.01)
        return NegotiationParameters(
            fixed_penalty=0.1 * heat + 0.03,
            proportional_penalty=0.1 * heat + 0.03,
            noise=0.01 * heat,
            idle_reroutes=0.3,
            step=heat,
        )

    def _sweeps(
        self, negotiation: Negotiation, parameters: NegotiationParameters, sweeps: int, *, until_settled: bool = False
    ) -> Iterator[Routes | None]:
        until = negotiation.sweeps + sweeps
        while negotiation.sweeps < until:
            settled = negotiation.sweep(parameters, until)
            yield negotiation.routes if settled or (self._goal.may_overload and negotiation.sweeps == until) else None
            if settled and until_settled:
                return


def _typical(values: Ints | Floats) -> float:
    return float(np.median(values[values > 0])) if values.any() else 1.0
