"""The two questions of `rwa`: the fewest wavelengths for all lightpaths, and the most lightpaths on so many."""

import math
from abc import abstractmethod
from fractions import Fraction
from typing import ClassVar

import numpy as np

from planner.engine.incumbent import Incumbent, SearchObjective, Value
from planner.engine.proven import Proven
from planner.engine.run import Run
from planner.graph.fibres import Assignment, wavelength_count
from planner.models.formulations.wavelength_flow import WavelengthFlow
from planner.optical.bounds import Bounds
from planner.optical.improvement import EjectionSearch, FewerWavelengths, MoreLightpaths
from planner.optical.requests import Requests
from planner.runtime.compiled import Floats

_BOUND = "lagrangian bound"
_LEFT_OUT = 2**32  # in wavelengths: more than any plan has


class WavelengthObjective(SearchObjective[Assignment]):
    """What a search for a wavelength plan must know of its objective.

    A bound up to `evident_bound` needs no proof.
    """

    name: ClassVar[str]
    evident_bound: ClassVar[int]
    ejection_search: ClassVar[type[EjectionSearch]]

    def __init__(self, requests: Requests) -> None:
        self._requests = requests

    @abstractmethod
    def reported(self, value: Value) -> int | None:
        """Return a value or a bound as a plan states it, or None if an assignment of this value has none."""

    @abstractmethod
    def prove_bound(self, incumbent: Incumbent[Assignment], bounds: Bounds, run: Run) -> Floats:
        """Give the incumbent the bound of the split LP. Returns the prices of the arcs behind it."""

    @abstractmethod
    def first_wavelengths(self, bound: Value) -> int:
        """Return on how many wavelengths a first plan should be tried."""

    @abstractmethod
    def wavelengths_to_beat(self, value: Value, bound: Value) -> int | None:
        """Return on how many wavelengths placing all would beat `value`, or None if that is not worth a try."""

    @abstractmethod
    def model(self, value: Value, bound: Value) -> WavelengthFlow:
        """Return the exact model, given the best value and bound so far."""

    @abstractmethod
    def proven_by_model(self, proven: Proven, value: Value) -> Proven:
        """Return what holds of the problem, given what is proven of the model that was made for `value`."""

    def round_bound(self, bound: Value | float) -> Value:
        return math.ceil(bound)

    def shows_fit(self, solution: Assignment) -> bool:
        return None not in solution


class MinWavelengths(WavelengthObjective):
    """The wavelengths in use. An assignment that leaves members out is valued above all that do not."""

    name = "min-wavelengths"
    evident_bound = 1
    ejection_search = FewerWavelengths

    def value(self, solution: Assignment) -> Value:
        return self._requests.left_out(solution) * _LEFT_OUT + wavelength_count(solution)

    def reported(self, value: Value) -> int | None:
        return int(value) if value < _LEFT_OUT else None

    def prove_bound(self, incumbent: Incumbent[Assignment], bounds: Bounds, run: Run) -> Floats:
        incumbent.certify(bounds.fewest_wavelengths, _BOUND, bounds.proof_of_fewest)
        return bounds.prices

    def first_wavelengths(self, bound: Value) -> int:
        return max(1, int(bound))

    def wavelengths_to_beat(self, value: Value, bound: Value) -> int | None:
        wavelengths = self.reported(value)
        return None if wavelengths is None else wavelengths - 1

    def model(self, value: Value, bound: Value) -> WavelengthFlow:
        members = np.sort(self._requests.members)
        model = WavelengthFlow(self._requests.network, members, int(value) - 1, in_use=int(bound), may_leave_out=False)
        model.program.minimize(model.used, 1)
        return model

    def proven_by_model(self, proven: Proven, value: Value) -> Proven:
        # The model has one wavelength less than the best plan. If it is infeasible, that plan is optimal.
        least = value if proven.infeasible else min(proven.whole_bound, value)
        return Proven(bound=Fraction(least), exact=proven.exact)


class MaxLightpaths(WavelengthObjective):
    """The members that are left out, on the wavelengths that are given."""

    name = "max-lightpaths"
    evident_bound = 0
    ejection_search = MoreLightpaths

    def __init__(self, requests: Requests, wavelengths: int) -> None:
        super().__init__(requests)
        self._wavelengths = wavelengths

    def value(self, solution: Assignment) -> Value:
        return self._requests.left_out(solution)

    def rules_out_fit(self, bound: Value) -> bool:
        return bound > 0

    def reported(self, value: Value) -> int:
        return self._requests.routable_count - int(value)

    def prove_bound(self, incumbent: Incumbent[Assignment], bounds: Bounds, run: Run) -> Floats:
        if bounds.fewest_wavelengths <= self._wavelengths:
            return bounds.prices
        left_out, prices = bounds.least_left_out(self._wavelengths, run)
        incumbent.certify(left_out.bound, _BOUND, left_out.proof)
        return prices

    def first_wavelengths(self, bound: Value) -> int:
        return self._wavelengths

    def wavelengths_to_beat(self, value: Value, bound: Value) -> int | None:
        return None if self.rules_out_fit(bound) else self._wavelengths

    def model(self, value: Value, bound: Value) -> WavelengthFlow:
        members = np.sort(self._requests.members)
        wavelengths = self._wavelengths
        model = WavelengthFlow(self._requests.network, members, wavelengths, in_use=wavelengths, may_leave_out=True)
        model.program.minimize(model.left_out, 1)
        return model

    def proven_by_model(self, proven: Proven, value: Value) -> Proven:
        return Proven(bound=Fraction(proven.whole_bound), exact=proven.exact)


def objective_for(requests: Requests) -> WavelengthObjective:
    """Return the most lightpaths if the wavelengths are given, and else the fewest wavelengths."""
    wavelengths = requests.network.optics.wavelengths
    if wavelengths is None:
        return MinWavelengths(requests)
    return MaxLightpaths(requests, wavelengths)
