"""Capacity expansion, on top of the arc-flow formulation or the split relaxation.

    minimize    Σ cost[m] × n[l, m] + Σ rate[l] × u[l] + Σ setup[l] × built[l] + Σ routing[l] × load[c]
    subject to  load[c] ≤ installed[l] + Σ size[m] × n[l, m] + u[l],  for each resource c of link l
                x ≤ (its upper bound) × built[l],  for each flow x on a link with a set-up cost
                Σ n[l, m] ≤ the link's limit, if it has one

n counts modules and u units. The relaxation is weak, so each given cut adds a mixed-integer rounding of "the border
holds what must cross it", once for each of a few module sizes q. With r the remainder of the missing capacity D over q:

    Σ (r × ⌊size / q⌋ + min(size mod q, r)) × n + Σ u ≥ r × ⌈D / q⌉

For CP-SAT, costs are counted in the step that divides them all, so that every number is whole. It gets no cuts.
"""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from planner.engine.capacity_options import Offer, bundles
from planner.engine.goal import Goal
from planner.graph.arrays import each_group
from planner.graph.routes import Routes, routes_as_tuples
from planner.models.formulations.arc_flow import ArcFlow
from planner.models.formulations.path_flow import PathFlow
from planner.models.formulations.routing import Loading
from planner.models.formulations.split_flow import SplitFlow
from planner.runtime.compiled import Floats, Ints

Border = tuple[Ints, int]  # its links, and how much they lack

_DIVISORS = 3
_SURELY_WHOLE = 2.0**47  # up to here, a float that is a few roundings off a whole number is nearest to it
_ROUNDED_DOWN = 1 - 1e-14


class _Buying(Loading):
    """Replaces a formulation's capacities and objective."""

    _offers: Sequence[Offer]
    _step: Fraction | None = None  # of all costs, if the program is to be exact

    def _capacities_and_objective(self, variables: Ints, resources: Ints, amounts: Floats) -> None:
        program, offers, arrays = self.program, self._offers, self.goal.arrays
        sides, total = arrays.arcs_per_link, max(1, int(self.bandwidth.sum()))
        items = [(link, size, cost) for link, offer in enumerate(offers) for size, cost in _worth_buying(offer)]
        self._link, self._size = (np.array([item[part] for item in items], np.int64) for part in (0, 1))
        self._modules = program.variables(len(items), -(-total // np.maximum(self._size, 1)))
        program.measure(self.bandwidth, np.append(self._size, arrays.graph.capacity[arrays.graph.capacity < total]))
        self._by_unit = np.flatnonzero([offer.rate is not None for offer in offers])
        self._units = program.variables(len(self._by_unit), total if self.exact else np.inf, whole=self.exact)
        self._set_up = np.flatnonzero([offer.setup > 0 for offer in offers])
        self._built = program.variables(len(self._set_up), 1)
        rows = program.rows(len(arrays.graph.tail), upper=arrays.graph.capacity / self.unit)
        program.terms(rows[resources], variables, amounts)
        for side in range(sides):
            program.terms(rows[self._link * sides + side], self._modules, -self._size / self.unit)
            program.terms(rows[self._by_unit * sides + side], self._units, -1)
        self._build_before_use(variables, resources // sides, amounts, total)
        self._limit_modules()
        routing = np.array([offer.routing for offer in offers])[resources // sides] * amounts * self.unit
        rates = np.array([offers[link].rate for link in self._by_unit.tolist()], np.float64) * self.unit
        costs = [routing, [item[2] for item in items], rates, [offers[link].setup for link in self._set_up.tolist()]]
        self._pay(np.concatenate([variables, self._modules, self._units, self._built]), np.concatenate(costs))

    def _pay(self, variables: Ints, costs: Floats) -> None:
        """Minimize the costs: in whole steps, if the program is exact."""
        if self._step is None:
            self._minimize(variables, costs)
            return
        steps = costs / float(self._step)
        self._minimize(variables, np.where(steps < _SURELY_WHOLE, np.rint(steps), np.floor(steps * _ROUNDED_DOWN)))
        self._scale *= self._step

    def _build_before_use(self, variables: Ints, links: Ints, amounts: Floats, total: int) -> None:
        """No flow takes a link with a set-up cost unless it is built."""
        built = np.full(len(self._offers), -1)
        built[self._set_up] = self._built
        bound = (built[links] >= 0) & (amounts > 0)
        rows = self.program.rows(int(bound.sum()), upper=0)
        self.program.terms(rows, variables[bound], 1)
        most = self.program.upper()[variables[bound]]
        if not self.exact:
            most = np.minimum(most, total / self.unit / amounts[bound])
        self.program.terms(rows, built[links[bound]], -most)

    def _limit_modules(self) -> None:
        """A link takes no more modules than it may."""
        most = np.array([np.inf if offer.most is None else offer.most for offer in self._offers])
        limited, row = np.unique(self._link[np.isfinite(most[self._link])], return_inverse=True)
        rows = self.program.rows(len(limited), upper=most[limited])
        self.program.terms(rows[row], self._modules[np.isfinite(most[self._link])], 1)

    def _round_cuts(self, borders: Sequence[Border]) -> None:
        """Each border gets whole modules for what it lacks."""
        for links, missing in () if self.exact else borders:
            modules, units = np.isin(self._link, links), self._units[np.isin(self._by_unit, links)]
            sizes = self._size[modules]
            for divisor, _ in Counter(sizes.tolist()).most_common(_DIVISORS):
                if rest := missing % divisor:
                    row = self.program.rows(1, lower=(wanted := -(-missing // divisor)))
                    worth = np.minimum(sizes // divisor + np.minimum(sizes % divisor, rest) / rest, wanted)
                    self.program.terms(row, self._modules[modules], worth)
                    self.program.terms(row, units, self.unit / rest)


class ArcExpansion(_Buying, ArcFlow):
    """The model of all routes. Given the `step` of all costs, it is in whole numbers."""

    def __init__(
        self, goal: Goal, offers: Sequence[Offer], borders: Sequence[Border], step: Fraction | None = None
    ) -> None:
        self._offers, self._step = offers, step
        ArcFlow.__init__(self, goal, goal.members, exact=step is not None)
        self._round_cuts(borders)

    def hint(self, routes: Routes) -> Floats:
        values = np.zeros(self.program.variable_count)
        self._fill(values, routes_as_tuples(routes, self.free))
        needs = (-routes.residual).reshape(len(self._offers), -1).max(axis=1).clip(0)
        values[self._units], values[self._built] = needs[self._by_unit] / self.unit, needs[self._set_up] > 0
        for link, own in each_group(self._link, len(self._offers)):
            offer = self._offers[link]
            values[self._modules[own]] = bundles(_worth_buying(offer), offer.most, int(needs[link]))[-1].counts
        return values


class PathExpansion(_Buying, PathFlow):
    """Over given routes, which is how constraints come in."""

    def __init__(
        self,
        goal: Goal,
        offers: Sequence[Offer],
        borders: Sequence[Border],
        candidates: Sequence[Sequence[tuple[int, ...]]],
        step: Fraction | None = None,
    ) -> None:
        self._offers, self._step = offers, step
        PathFlow.__init__(self, goal, goal.members, candidates, exact=step is not None)
        self._round_cuts(borders)


class SplitExpansion(_Buying, SplitFlow):
    """Whole modules under split flows: a bound, for networks too large for the exact model."""

    def __init__(self, goal: Goal, offers: Sequence[Offer], borders: Sequence[Border]) -> None:
        self._offers = offers
        SplitFlow.__init__(self, goal)
        self._round_cuts(borders)


def _worth_buying(offer: Offer) -> tuple[tuple[int, float], ...]:
    """The modules, without those that smaller ones replace at no greater cost."""
    if offer.most is not None:
        return offer.modules
    kept: tuple[tuple[int, float], ...] = ()
    for size, cost in sorted(offer.modules):
        rival = bundles(kept, None, size)[-1]
        if rival.size < size or rival.cost > cost or (sum(rival.counts) > 1 and rival.cost > cost * _ROUNDED_DOWN):
            kept += ((size, cost),)
    return kept
