"""``min-utilization`` by negotiation: shrink every capacity to a target level, and make the demands fit.

Routes and prices carry over from one target to the next. A target that is met is followed by a bolder one, and one
that is missed by a more modest one with more patience.
"""

from fractions import Fraction

from planner.algorithms.congestion import NegotiationParameters
from planner.algorithms.negotiation import Negotiation
from planner.engine.board import Board
from planner.engine.goal import Goal, Loss


class Levelling:
    """The engine. `advance` may run in a thread of its own; `report` runs between rounds."""

    def __init__(self, goal: Goal, seed: int) -> None:
        self._goal, self.negotiation = goal, Negotiation(goal.arrays, seed, members=goal.members)
        self._boldness, self._patience, self._began = 0.7, 24.0, 0
        self._target: Loss | None = None
        self._met = False

    def advance(self) -> None:
        if self._target is not None:
            spent = min(1.0, (self.negotiation.sweeps - self._began) / self._patience)
            parameters = NegotiationParameters(proportional_penalty=0.25 * 4**spent, step=0.3**spent)
            self._met = self.negotiation.sweep(parameters, self._began + int(self._patience) + 1)

    def report(self, board: Board) -> None:
        negotiation = self.negotiation
        missed = negotiation.sweeps > self._began + self._patience
        if self._met or missed:
            board.offer(negotiation.routes_under(self._goal.arrays), "negotiate")
            self._boldness = min(0.8, self._boldness * 1.5) if self._met else self._boldness / 2
            self._patience *= 1.0 if self._met else 1.3
            if self._boldness < 0.04:
                self._boldness = 0.8
        elif self._target is not None and board.loss is not None and board.bound <= self._target < board.loss:
            return
        if board.loss is None or board.closed:
            return
        target = board.loss - Fraction(self._boldness) * (board.loss - board.bound)
        if board.bound <= 1 < board.loss and abs(target - 1) < (board.loss - board.bound) / 5:
            target = Fraction(1)
        self._target, self._began, self._met = target, negotiation.sweeps, False
        negotiation.resize(self._goal.capacities_at(target))
