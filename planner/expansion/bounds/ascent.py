"""The search for the multipliers that prove the highest cost.

It has two stages. In the first, all demands pay prices, so their constraints count and a step is quick. In the second,
the largest demands have potentials instead. Each link then packs whole demands into whole modules, which gives at least
the bound of the strong formulation with all its linking, residual-capacity and cover inequalities.
"""

from collections.abc import Generator, Iterator
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from planner.algorithms.volume import Volume, average_in
from planner.engine.incumbent import Certified
from planner.engine.route_rules import TREE
from planner.expansion.bounds.inequalities import Inequalities
from planner.expansion.bounds.offers import to_offers
from planner.expansion.bounds.proof import design_proof, round_potentials
from planner.expansion.bounds.relaxation import DesignRelaxation
from planner.expansion.objective import MinExpansion
from planner.runtime.compiled import SLICE, Floats, Ints, ints


class DesignAscentParameters(NamedTuple):
    """How long the stages take, and how the kinds of multiplier move beside each other."""

    most_climbs: int = 300_000  # arcs × demands that have potentials
    steps_at_prices: int = 400
    steps_a_link: int = 10  # at prices, on a small network
    steps_with_potentials: int = 3_000
    steps_a_proof: int = 25
    steps_a_search: int = 50  # for violated inequalities
    scale_of_cut_sets: float = 0.7
    scale_of_prices: float = 10.0
    retreat: float = 0.97  # on all multipliers for the second stage, whose start is a corner that few steps leave


_PARAMETERS = DesignAscentParameters()
_WORK_A_STEP = SLICE // 20  # what the Python of one step is worth
_WORK_A_SEARCH = 2 * SLICE


class DesignAscent:
    """Raises the `certified` bound from that of some `prices`, until it has `converged`."""

    def __init__(self, objective: MinExpansion, prices: Floats, seed: int) -> None:
        self._objective = objective
        self._offers = to_offers(objective)
        self._inequalities = Inequalities(objective, self._offers, seed)
        self._relaxation = DesignRelaxation(objective, self._offers, self._inequalities, ints(0))
        self._first = self._relaxation.start_from(prices, np.zeros(len(self._inequalities.places)))
        self._amounts = np.zeros(len(self._offers.size))  # of each offer, on average
        self._known_cost = np.inf
        self._work = 0
        self._steps = self._stages()
        self.certified: Certified | None = None
        self.converged = False

    @property
    def use(self) -> Floats:
        """For each link, how much of a purchase the relaxation makes on average, from 0 to 1."""
        offers = self._offers
        return np.bincount(offers.link, self._amounts * (offers.size > 0), len(offers.setup)).clip(0, 1)

    def prove_prices(self) -> Iterator[None]:
        """Certify the bound of the first prices, and yield after each slice."""
        return self._certify(self._first)

    def advance(self, known_cost: float) -> None:
        """Work for one slice, given the cost of some expansion."""
        self._known_cost = known_cost
        while not self.converged and self._work < SLICE:
            self._work += next(self._steps)
        self._work -= SLICE

    def _stages(self) -> Iterator[int]:
        """Yield the work of each part of a step."""
        steps_at_prices = min(_PARAMETERS.steps_at_prices, _PARAMETERS.steps_a_link * len(self._objective.options))
        best = yield from self._climb(self._first, steps_at_prices)
        prices, of_cut_sets, _ = self._relaxation.parts_of(self._relaxation.capped(best))
        climbing = self._climbing()
        if len(climbing):
            self._relaxation = DesignRelaxation(self._objective, self._offers, self._inequalities, climbing)
            start = self._relaxation.start_from(prices, of_cut_sets) * _PARAMETERS.retreat
            yield from self._climb(start, _PARAMETERS.steps_with_potentials)
        self.converged = True
        yield 0

    def _climbing(self) -> Ints:
        """Return the demands that get potentials: the largest paths, unless all capacity is sold by the unit."""
        problem = self._objective.problem
        if not any(own.modules or own.setup for own in self._objective.options):
            return ints(0)
        is_path = (problem.demands.bandwidth > 0) & ~problem.is_uneven
        if problem.constraints is not None:
            is_path &= problem.constraints.rules.rule["kind"] != TREE
        paths = np.flatnonzero(is_path)
        most = _PARAMETERS.most_climbs // max(problem.arc_count, problem.node_count)
        return np.sort(paths[np.argsort(-problem.demands.bandwidth[paths], kind="stable")[:most]])

    def _climb(self, start: Floats, most_steps: int) -> Generator[int, None, Floats]:
        """Run the volume algorithm. Returns its best multipliers."""
        relaxation = self._relaxation
        yield from self._counted(relaxation.evaluate(start))
        lowest = relaxation.zeros()
        relaxation.parts_of(lowest).potentials[:] = -np.inf
        volume = Volume(start, relaxation.value, relaxation.subgradient, self._scales(), lowest)
        self._amounts = relaxation.amounts.copy()
        for step in range(most_steps if np.isfinite(volume.value) else 0):
            if volume.has_converged:
                break
            if step % _PARAMETERS.steps_a_search == 0 and self._inequalities.places:
                self._add_inequalities(volume)
                yield _WORK_A_SEARCH
            trial = volume.step(self._known_cost)
            yield from self._counted(relaxation.evaluate(trial))
            volume.take(trial, relaxation.value, relaxation.subgradient)
            average_in(self._amounts, relaxation.amounts)
            if step % _PARAMETERS.steps_a_proof == 0:
                yield from self._counted(self._certify(volume.best))
        yield from self._counted(self._certify(volume.best))
        return volume.best

    def _counted(self, slices: Iterator[None]) -> Iterator[int]:
        """Yield the work of each slice of one evaluation."""
        work = self._relaxation.cheapest.work
        before = int(work[0])
        for _ in slices:
            yield int(work[0]) - before
            before = int(work[0])
        yield _WORK_A_STEP + self._relaxation.subgradient.size + self._inequalities.entries

    def _scales(self) -> Floats:
        """Return for each multiplier its natural size, over that of its subgradient. A unit of capacity costs 1."""
        relaxation = self._relaxation
        bandwidth = relaxation.problem.demands.bandwidth
        vector = relaxation.zeros()
        scales = relaxation.parts_of(vector)
        scales.prices[:] = _PARAMETERS.scale_of_prices / max(1, int(bandwidth.sum()))
        scales.cut_sets[:] = _PARAMETERS.scale_of_cut_sets * self._inequalities.scales()
        scales.potentials[:] = bandwidth[relaxation.climbing]
        return vector

    def _add_inequalities(self, volume: Volume) -> None:
        parts_of = self._relaxation.parts_of
        self._inequalities.renew(parts_of(volume.best).cut_sets, self._amounts)
        parts_of(volume.direction).cut_sets[:] = self._inequalities.shortfalls(self._amounts)
        volume.scale = self._scales()

    def _certify(self, multipliers: Floats) -> Iterator[None]:
        """Work out the bound of the multipliers as a plan would state them, and keep it if it is the best."""
        relaxation, objective = self._relaxation, self._objective
        stated = relaxation.capped(multipliers)
        given = relaxation.parts_of(stated)
        unit = round_potentials(given.potentials)
        yield from relaxation.evaluate(stated, as_proof=True)
        if not np.isfinite(relaxation.value):
            return
        # Where the arrays' numbers are rounded, the checker has a finer step to round up to.
        bound = Fraction(relaxation.value) - objective.value_step * objective.problem.rounded
        if bound > (self.certified.bound if self.certified else 0):
            places = list(self._inequalities.places)
            proof = partial(design_proof, objective.problem, relaxation.climbing, places, given, unit)
            self.certified = Certified(bound, proof)
