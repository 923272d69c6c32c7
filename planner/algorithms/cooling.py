"""How an annealing cools: in cycles of growing length, so that it has a good answer whenever it is stopped."""

from collections.abc import Iterator
from typing import NamedTuple

from planner.runtime.clock import Clock

CHEAPER = 1 - 1e-9  # a cost must be this share of another, or less, to count as lower
FIRST_SLICES = 12  # of the first cycle

_HOT = 0.5  # a temperature, as a share of a typical module's cost
_COLD = 0.04
_FAST_GROWTH = 8  # of the slices, from one cycle to the next
_SLOW_GROWTH = 2
_SLICES_FOR_SLOW_GROWTH = 1000


class Slice(NamedTuple):
    """One call of an annealing's kernel."""

    temperature: float
    record: float  # the slice pauses as soon as the total cost is below this
    last_work: int


def cycle_lengths() -> Iterator[int]:
    """Yield the number of slices of each cycle, without end."""
    slices = FIRST_SLICES
    while True:
        yield slices
        slices *= _FAST_GROWTH if slices < _SLICES_FOR_SLOW_GROWTH else _SLOW_GROWTH


def temperatures(step: float, slices: int, clock: Clock) -> Iterator[float]:
    """Yield the temperature of each slice, where a typical module costs `step`. It falls faster if time is short."""
    for progress in progress_of_slices(slices, clock):
        yield step * _HOT * (_COLD / _HOT) ** progress


def progress_of_slices(slices: int, clock: Clock) -> Iterator[float]:
    """Yield for each slice the share of a cycle that is over: of its slices, or of the time that was left for it."""
    began = clock.seconds()
    for turn in range(slices):
        by_the_clock = (clock.seconds() - began) / (clock.limit - began) if clock.limit > began else 1.0
        yield max(turn / slices, by_the_clock)
