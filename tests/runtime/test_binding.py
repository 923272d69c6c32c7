import gc
import weakref
from typing import NamedTuple

import numpy as np

from planner.runtime.binding import bind, invoke
from planner.runtime.compiled import ints, kernel


class Tally(NamedTuple):
    is_open: bool  # A bool is laid out differently in an array and in a kernel.
    totals: np.ndarray
    factor: float


def add(held, place, amount):
    tally = held[0]
    if tally.is_open:
        tally.totals[place] += int(tally.factor * amount)
    return tally.totals[place]


@kernel
def add_twice(bound, place, amount):
    invoke(bound, (place, amount))
    return invoke(bound, (place, amount))


def test_each_bound_kernel_works_on_its_own_state():
    tallies = Tally(True, ints(2), 2.0), Tally(True, ints(3), 10.0), Tally(False, ints(2), 1.0)
    bound = [bind(add, tally, (0, 0)) for tally in tallies]
    assert [add_twice(own, 1, 3) for own in bound] == [12, 60, 0]
    assert [tally.totals.tolist() for tally in tallies] == [[0, 12], [0, 60, 0], [0, 0]]


def test_a_state_lives_just_as_long_as_its_kernel():
    totals = ints(1)
    alive = weakref.ref(totals)
    bound = bind(add, Tally(True, totals, 1.0), (0, 0))
    del totals
    gc.collect()
    assert add_twice(bound, 0, 4) == alive()[0] == 8
    del bound
    gc.collect()
    assert alive() is None
