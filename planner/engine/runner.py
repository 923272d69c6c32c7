"""The one loop that runs every search. It gives out turns and cores, and owns the deadline, progress and Ctrl-C.

A search is a generator of rounds. Each round is a list of turns, and a turn is one slice of one algorithm: a fixed
amount of work, which takes some milliseconds. The turns of a round run side by side, and the generator goes on when all
have ended. So algorithms exchange results only between rounds, and a run with one worker repeats exactly.

    def rounds():
        while not incumbent.is_closed:
            yield [one.advance, other.advance]
            incumbent.offer(one.routes, "one")

A search that works in the generator itself yields an empty round after each slice. When the runner stops a search, it
closes the generator, so a ``finally`` there may end what still runs in the background.
"""

import math
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, wait
from contextlib import closing
from typing import TypeVar

from planner.engine.run import Run
from planner.runtime.clock import Clock

T = TypeVar("T")

Turn = Callable[[], object]
Rounds = Generator[Sequence[Turn], None, None]

INCOMPLETE = "incomplete"  # in `stats.stopped`: the method has ended with no answer, though time was left


def run_rounds(
    rounds: Rounds, run: Run, progress: Callable[[], str] | None = None, most: float = math.inf
) -> str | None:
    """Run a search to its end, or until the run's clock stops, or for the `most` rounds that it may have.

    The first round always runs. Returns why the search was cut short, or None if it ended by itself.
    """
    with ThreadPoolExecutor(run.options.workers) as pool, closing(rounds):
        for done, turns in enumerate(rounds):
            if done and (why := run.clock.stopped()):
                return why
            if done >= most:
                return INCOMPLETE
            if progress:
                run.tell(progress)
            _take_turns(turns, pool, run.options.workers)
    return None


def in_slices(steps: Iterable[object]) -> Rounds:
    """Return the rounds of a search that does one slice of work for each item that it yields."""
    for _ in steps:
        yield ()


def in_a_row(turns: Sequence[Turn]) -> Turn:
    """Return one turn that takes all of `turns`, for a search that has left the other cores to a solver."""
    return lambda: [turn() for turn in turns]


def run_slices(steps: Iterable[object], clock: Clock) -> bool:
    """Do a short piece of work that needs neither workers nor progress. Returns whether it ended in time."""
    return not any(clock.stopped() for _ in steps)


def first_found(steps: Iterable[T | None], clock: Clock) -> T | None:
    """Return the first result of a search that yields None after each slice, unless the clock stops before."""
    for found in steps:
        if found is not None or clock.stopped():
            return found
    return None


def _take_turns(turns: Sequence[Turn], pool: Executor, workers: int) -> None:
    """Run the first turn on this thread and the next on one worker each. Any more run here too, afterward."""
    others = [pool.submit(turn) for turn in turns[1:workers]]
    try:
        for turn in (*turns[:1], *turns[workers:]):
            turn()
    finally:
        wait(others)  # Even after an error, the search is not closed while a turn is still at work on it.
    for other in others:
        other.result()
