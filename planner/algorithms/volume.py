"""The volume algorithm of Barahona and Anbil: it maximizes a concave function from its subgradients.

Each step starts from the best multipliers so far, and goes along a running average of the subgradients. The same
average of the relaxation's own solutions nears a solution of the LP that the bound stands for.
"""

from typing import NamedTuple

import numpy as np

from planner.runtime.compiled import Floats


class VolumeParameters(NamedTuple):
    """A step's length is a share of that which would reach the target, if the function were linear."""

    first_share: float = 0.1
    longest_share: float = 2.0
    shortest_share: float = 1e-3  # at which the ascent has converged
    lengthening: float = 1.1  # after a gain, if the direction still leads up
    shortening: float = 0.66
    patience: int = 40  # steps without a gain, after which the next are shorter
    weight: float = 0.03  # of the latest subgradient in the average


_PARAMETERS = VolumeParameters()


class Volume:
    """The `best` multipliers, their `value`, and the average `direction`.

    Each multiplier moves in proportion to its `scale`, and not below its `lowest`.
    """

    def __init__(self, start: Floats, value: float, subgradient: Floats, scale: Floats, lowest: Floats) -> None:
        self.best = start.copy()
        self.value = value
        self.direction = subgradient.copy()
        self.scale = scale
        self._lowest = lowest
        self._share = _PARAMETERS.first_share
        self._idle_steps = 0

    @property
    def has_converged(self) -> bool:
        return self._share < _PARAMETERS.shortest_share

    def step(self, target: float) -> Floats:
        """Return the multipliers to try next, on the way to a `target` that is above the maximum."""
        trial = self.scale * self.direction
        trial *= (self.best > self._lowest) | (trial > 0)
        slope = float(np.einsum("i,i", trial, self.direction))
        trial *= self._share * (target - self.value) / slope if slope > 0 else 0.0
        trial += self.best
        return np.maximum(trial, self._lowest, out=trial)

    def take(self, trial: Floats, value: float, subgradient: Floats) -> None:
        """Take the function's value and subgradient at the multipliers of a step."""
        if value > self.value:
            self.best, self.value = trial, value
            self._idle_steps = 0
            if np.einsum("i,i,i", self.scale, self.direction, subgradient) >= 0:
                self._share = min(_PARAMETERS.longest_share, self._share * _PARAMETERS.lengthening)
        else:
            self._idle_steps += 1
        if self._idle_steps == _PARAMETERS.patience:
            self._share *= _PARAMETERS.shortening
            self._idle_steps = 0
        average_in(self.direction, subgradient)


def average_in(average: Floats, latest: Floats) -> None:
    """Bring a running average up to date, with the weights of the direction."""
    average *= 1 - _PARAMETERS.weight
    average += _PARAMETERS.weight * latest
