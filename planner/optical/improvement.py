"""The searches that drive `Ejection`: first fit, ever fewer wavelengths, and ever more lightpaths."""

from abc import ABC, abstractmethod
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from planner.engine.incumbent import Incumbent
from planner.engine.options import Options
from planner.engine.runner import Rounds
from planner.graph.fibres import Assignment, wavelength_count
from planner.optical.ejection import Ejection
from planner.optical.guide import Guide
from planner.optical.layered_search import FIRST_FIT, PLACE_ALL, PLACE_MOST, EjectionParameters
from planner.optical.requests import Requests
from planner.runtime.randomness import seed_of_worker

_FIRST_FIT = EjectionParameters(FIRST_FIT, inflation=1.0)
_PLACE_ALL = EjectionParameters(PLACE_ALL)
_PLACE_MOST = EjectionParameters(PLACE_MOST, noise=0.1, inflation=1.0)

_GROWTH_DIVISOR = 6  # first fit adds a sixth more wavelengths, and one, when it has run out
_SLICES_A_TURN = 4  # while wavelengths are given up
_LEAST_SEARCHES = 2  # so that one follows the prices and one the fibres' use

_SEEDS_A_CYCLE = 64


class AnnealingParameters(NamedTuple):
    """The cycles in which the most lightpaths are placed."""

    first_cycle: int = 8  # slices
    most_doublings: int = 8  # of a cycle's length
    place_all_stretch: int = 3  # a cycle that tries to place all is so many times as long
    worth_in_routes: int = 3  # a lightpath is worth so many of the longest shortest routes,
    worth_in_arcs: int = 4  # and so many arcs more
    first_temperature: float = 0.6
    cooling: float = 0.2  # the factor by which the temperature falls over one cycle


_ANNEALING = AnnealingParameters()


class EjectionSearch(ABC):
    """Ejection searches that start from the incumbent's assignment, and offer it theirs."""

    def __init__(self, requests: Requests, guide: Guide, incumbent: Incumbent[Assignment], options: Options) -> None:
        self._requests = requests
        self._guide = guide
        self._incumbent = incumbent
        self._options = options

    @abstractmethod
    def rounds(self, slices: float) -> Rounds:
        """Improve a first fit for about so many slices, or until the incumbent is closed."""

    @abstractmethod
    def progress(self) -> str:
        """Return a few words on how far the search has come."""

    def first_fit(self, wavelengths: int) -> Rounds:
        """Place the longest lightpaths first and evict nothing. Add wavelengths, if allowed, while that helps."""
        network = self._requests.network
        while wavelengths and self._left_out():
            left_out_before = self._left_out()
            search = self._new_search(wavelengths)
            try:
                while not search.advance(_FIRST_FIT):
                    yield ()
            finally:
                self._incumbent.offer(search.assignment(), "first-fit")
            is_stuck = self._left_out() == left_out_before and wavelengths > network.highest_barred + 1
            if is_stuck or network.optics.wavelengths is not None:
                return
            wavelengths += 1 + wavelengths // _GROWTH_DIVISOR
            yield ()

    def _best(self) -> Assignment:
        return self._incumbent.solution or self._requests.empty_assignment()

    def _left_out(self) -> int:
        return self._requests.left_out(self._best())

    def _new_search(self, wavelengths: int, number: int = 0, *, adaptive: bool = False) -> Ejection:
        seed = seed_of_worker(self._options.seed, number)
        return Ejection(self._requests, self._guide, wavelengths, self._best(), seed, adaptive=adaptive)


class FewerWavelengths(EjectionSearch):
    """Gives up one wavelength after another. The first search to place all again hands its plan to the others."""

    _fewest = 0  # the wavelengths of the best plan
    _waiting = 0  # the lightpaths that wait, on one less

    def rounds(self, slices: float) -> Rounds:
        if self._left_out():
            return
        self._fewest = wavelength_count(self._best())
        best = self._new_search(self._fewest)
        numbers = range(max(_LEAST_SEARCHES, self._options.workers))
        searches = [self._new_search(self._fewest, number, adaptive=number % 2 == 1) for number in numbers]
        try:
            while slices > 0 and best.wavelengths > self._incumbent.bound:
                if searches[0].wavelengths == best.wavelengths:
                    for search in searches:
                        search.copy_from(best)
                        search.drop_a_wavelength()
                self._fewest = best.wavelengths
                self._waiting = searches[0].waiting
                yield [partial(_try_to_place_all, search) for search in searches]
                winner = next((search for search in searches if not search.waiting), None)
                if winner:
                    best.copy_from(winner)
                slices -= _SLICES_A_TURN
        finally:
            self._incumbent.offer(best.assignment(), "ejection")

    def progress(self) -> str:
        return f"{self._fewest} wavelengths, bound {self._incumbent.bound}; on one less, {self._waiting} wait"


class MoreLightpaths(EjectionSearch):
    """Anneals in cycles of growing length. Where all might fit, every other cycle tries to place all."""

    def rounds(self, slices: float) -> Rounds:
        might_all_fit = self._incumbent.bound == 0
        for cycle in count():
            if slices <= 0 or self._incumbent.is_closed:
                return
            doublings = cycle // 2 if might_all_fit else cycle
            length = _ANNEALING.first_cycle << min(doublings, _ANNEALING.most_doublings)
            if might_all_fit and cycle % 2 == 0:
                yield from self._cycle(cycle, [_PLACE_ALL] * (length * _ANNEALING.place_all_stretch))
            else:
                yield from self._cycle(cycle, self._cooling_schedule(length))
            slices -= length

    def progress(self) -> str:
        routable = self._requests.routable_count
        return f"{routable - self._left_out():,} lightpaths placed, of at most {routable - self._incumbent.bound:,}"

    def _cooling_schedule(self, slices: int) -> list[EjectionParameters]:
        """Return the parameters for each slice of a cycle that places the most."""
        longest = float(np.nan_to_num(self._guide.length_to_go, posinf=0).max(initial=0))
        worth = _ANNEALING.worth_in_routes * longest + _ANNEALING.worth_in_arcs
        temperatures = (_ANNEALING.first_temperature * _ANNEALING.cooling ** (done / slices) for done in range(slices))
        return [_PLACE_MOST._replace(worth=worth, temperature=temperature) for temperature in temperatures]

    def _cycle(self, cycle: int, schedule: list[EjectionParameters]) -> Rounds:
        """Run a search on each worker, a slice for each entry of the schedule, and offer the best that they end at."""
        wavelengths = self._requests.network.optics.wavelengths or 0
        enough = int(self._incumbent.bound)
        searches = []
        for worker in range(self._options.workers):
            adaptive = schedule[0].mode == PLACE_ALL and (worker + cycle // 2) % 2 == 1
            searches.append(self._new_search(wavelengths, cycle * _SEEDS_A_CYCLE + worker, adaptive=adaptive))
        try:
            for parameters in schedule:
                yield [partial(search.advance, parameters, enough) for search in searches]
                if any(search.waiting <= enough for search in searches):
                    break
        finally:
            best = min(searches, key=lambda search: search.waiting)
            self._incumbent.offer(best.assignment(), "ejection")


def _try_to_place_all(search: Ejection) -> None:
    for _ in range(_SLICES_A_TURN):
        if search.advance(_PLACE_ALL):
            return
