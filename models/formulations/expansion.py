"""Capacity expansion, on top of the loads of any formulation.

    minimize    Σ cost[m] × n[l, m] + Σ rate[l] × u[l] + Σ setup[l] × built[l] + Σ routing[l] × load[c]
    subject to  load[c] ≤ installed[l] + Σ size[m] × n[l, m] + u[l],  for each arc c of link l
                x ≤ (its upper bound) × built[l],  for each flow x on a link with a set-up cost
                Σ n[l, m] ≤ the link's limit, if it has one

n counts modules and u units. The relaxation is weak, so each given cut-set adds the roundings (``rounding.py``) of "it
holds what must cross it". ``arc_cuts.py`` has the inequalities that are added only where a relaxation violates them.

For CP-SAT, costs are counted in the step that divides them all, so that every number is whole. It gets no cuts.
"""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np

from planner.engine.capacity_options import CapacityOptions, bundles
from planner.engine.model_terms import ShortCutSet
from planner.graph.arrays import Arrays, each_group
from planner.graph.routes import Routes
from planner.models.formulations.rounding import Supply
from planner.models.formulations.scaling import Loads
from planner.models.program import Program
from planner.runtime.compiled import Floats, Ints, ints

_SURELY_WHOLE = 2.0**47  # up to here, a float that is a few roundings off a whole number is nearest to it
_ROUNDED_DOWN = 1 - 1e-14
_NO_VARIABLE = -1
_LINKS_REMEMBERED = 4096


class PurchaseTerms:
    """Adds to a program what can be bought. The total cost is Σ `costs` × `variables`.

    Loads are counted in `unit`s, or are whole if that is None. `residual` is what the demands outside the program
    leave of each arc's installed capacity, and is negative where they need more.
    """

    def __init__(
        self,
        program: Program,
        arrays: Arrays,
        options: Sequence[CapacityOptions],
        loads: Loads,
        unit: float | None,
        residual: Ints,
    ) -> None:
        self._program = program
        self._arrays = arrays
        self._options = options
        self._is_exact = unit is None
        self._unit = unit or 1.0
        self._total = max(1, int(arrays.demands.bandwidth.sum()))
        modules = [(link, *module) for link, own in enumerate(options) for module in _worth_buying(own)]
        self._module_link = np.array([link for link, _, _ in modules], np.int64)
        self._module_size = np.array([size for _, size, _ in modules], np.int64)
        self._modules = program.variables(len(modules), -(-self._total // np.maximum(self._module_size, 1)))
        self._unit_link = np.flatnonzero([own.rate is not None for own in options])
        most_units = self._total if self._is_exact else np.inf
        self._units = program.variables(len(self._unit_link), most_units, whole=self._is_exact)
        self._setup_link = np.flatnonzero([own.setup > 0 for own in options])
        self._built = program.variables(len(self._setup_link), 1, lower=_needs(arrays, residual)[self._setup_link] > 0)
        self._cover_loads(loads, residual)
        self._build_before_use(loads)
        self._limit_modules()
        routing = np.array([own.routing for own in options]).repeat(arrays.arcs_per_link)
        self.variables = np.concatenate([loads.variable, self._modules, self._units, self._built])
        self.costs: Floats = np.concatenate(
            [
                routing[loads.arc] * loads.amount * self._unit,
                [cost for _, _, cost in modules],
                [(options[link].rate or 0.0) * self._unit for link in self._unit_link.tolist()],
                [options[link].setup for link in self._setup_link.tolist()],
            ]
        )

    def costs_in_steps(self, step: Fraction) -> Floats:
        """Return the costs as whole multiples of `step`. Those too large to be sure of round down."""
        steps = self.costs / float(step)
        return np.where(steps < _SURELY_WHOLE, np.rint(steps), np.floor(steps * _ROUNDED_DOWN))

    def add_rounded_cuts(self, cut_sets: Sequence[ShortCutSet]) -> None:
        """Each cut-set gets whole modules for what it lacks."""
        supply = self.supply
        for links, missing in cut_sets:
            for cut in supply.on(links).covering(missing):
                self._program.terms(self._program.rows(1, lower=cut.least), cut.variables, cut.coefficients)

    @property
    def supply(self) -> Supply:
        """The variables that add capacity."""
        return Supply(
            variable=np.append(self._modules, self._units),
            link=np.append(self._module_link, self._unit_link),
            size=np.append(self._module_size, ints(len(self._units))),
            unit=self._unit,
        )

    @property
    def options(self) -> Sequence[CapacityOptions]:
        """What can be bought for each link."""
        return self._options

    @property
    def usual_module(self) -> int:
        """The size in which most links are cheapest to expand. It is 1 where capacity is sold by the unit."""
        best = (min(own.modules, key=lambda module: module[1] / module[0])[0] for own in self._options if own.modules)
        sizes = Counter([*best, *[1] * len(self._unit_link)])
        return max(sizes, key=sizes.__getitem__, default=1)

    def bought(self, values: Floats) -> Floats:
        """Return the capacity that a solution buys for each link."""
        bought = np.zeros(len(self._options))
        np.add.at(bought, self._module_link, self._module_size * values[self._modules])
        bought[self._unit_link] += values[self._units] * self._unit
        return bought

    def set_hint(self, values: Floats, routes: Routes) -> None:
        """Set the variables to the cheapest purchases that `routes` need."""
        needs = _needs(self._arrays, routes.residual)
        values[self._units] = needs[self._unit_link] / self._unit
        values[self._built] = needs[self._setup_link] > 0
        for link, own in each_group(self._module_link, len(self._options)):
            options = self._options[link]
            cheapest = bundles(_worth_buying(options), options.most_modules, int(needs[link]))[-1]
            values[self._modules[own]] = cheapest.counts

    def _cover_loads(self, loads: Loads, capacity: Ints) -> None:
        """An arc carries no more than its residual `capacity` and what is bought on its link."""
        program, sides = self._program, self._arrays.arcs_per_link
        sizes = self._arrays.sizes_of(np.arange(self._arrays.demand_count))
        program.measure(sizes, np.append(self._module_size, capacity[capacity < self._total]))
        rows = program.rows(len(capacity), upper=capacity / self._unit)
        program.terms(rows[loads.arc], loads.variable, loads.amount)
        for side in range(sides):
            program.terms(rows[self._module_link * sides + side], self._modules, -self._module_size / self._unit)
            program.terms(rows[self._unit_link * sides + side], self._units, -1)

    def _build_before_use(self, loads: Loads) -> None:
        """No flow takes a link with a set-up cost unless it is built."""
        built_by_link = ints(len(self._options), _NO_VARIABLE)
        built_by_link[self._setup_link] = self._built
        built = built_by_link[loads.arc // self._arrays.arcs_per_link]
        is_bound = (built != _NO_VARIABLE) & (loads.amount > 0)
        flows = loads.variable[is_bound]
        most = self._program.upper()[flows]
        if not self._is_exact:
            most = np.minimum(most, self._total / self._unit / loads.amount[is_bound])
        rows = self._program.rows(len(flows), upper=0)
        self._program.terms(rows, flows, 1)
        self._program.terms(rows, built[is_bound], -most)

    def _limit_modules(self) -> None:
        """A link takes no more modules than it may."""
        most = np.array([np.inf if own.most_modules is None else own.most_modules for own in self._options])
        is_limited = np.isfinite(most[self._module_link])
        links, row = np.unique(self._module_link[is_limited], return_inverse=True)
        rows = self._program.rows(len(links), upper=most[links])
        self._program.terms(rows[row], self._modules[is_limited], 1)


def _needs(arrays: Arrays, residual: Ints) -> Ints:
    """Return how much must be bought for each link."""
    needs: Ints = (-residual[: arrays.arc_count]).reshape(-1, arrays.arcs_per_link).max(axis=1).clip(0)
    return needs


@lru_cache(maxsize=_LINKS_REMEMBERED)
def _worth_buying(options: CapacityOptions) -> tuple[tuple[int, float], ...]:
    """Return the modules, without those that smaller ones replace at no greater cost."""
    if options.most_modules is not None:
        return options.modules
    kept: tuple[tuple[int, float], ...] = ()
    sums_are_exact = all(cost.is_integer() and cost < _SURELY_WHOLE for _, cost in options.modules)
    for size, cost in sorted(options.modules):
        rival = bundles(kept, None, size)[-1]
        # A sum of several floats that only looks as cheap may be dearer in truth.
        highest_cost = cost * _ROUNDED_DOWN if sum(rival.counts) > 1 and not sums_are_exact else cost
        if rival.size < size or rival.cost > highest_cost:
            kept += ((size, cost),)
    return kept
