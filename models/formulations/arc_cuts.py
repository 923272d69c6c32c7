"""The inequalities that tie the flows on one arc to what is bought for its link.

Let commodity k put a load f[k] ≤ most[k] on an arc. For any set S of commodities, the arc's capacity gives

    Σ size × n + u + Σ (most[k] − f[k]) over S ≥ Σ most[k] over S − installed

and ``rounding.py`` rounds that. For one commodity that a module can hold, the result is the linking row of the strong
formulation: a demand takes a link, in either direction, no more than modules are bought for it. For several it is the
residual capacity inequality of Magnanti, Mirchandani and Vachani. Where demands do not split, most[k] − f[k] comes in
whole demands and is rounded too, which gives it the strength of a cover inequality.
"""

from collections.abc import Iterator

import numpy as np

from planner.graph.arrays import each_group
from planner.models.formulations.loads import LoadModel
from planner.models.formulations.rounding import Rounding, Supply
from planner.models.program import Cut, Floats, Ints

_NO_FLOW = 1e-6  # as a share of a commodity
_MOST_IN_A_SET = 200  # commodities


class ArcCuts:
    """Finds the inequalities that a solution of a model's relaxation violates by more than `least_violation`.

    A flow is one commodity on one arc.
    """

    def __init__(self, model: LoadModel, least_violation: float) -> None:
        assert model.purchases
        owners, arc_count = model.owners(), model.problem.arc_count
        self._least_violation = least_violation
        self._residual = model.residual
        self._sides = model.problem.arcs_per_link
        self._variable = model.loads.variable
        self._bandwidth = model.loads.amount * model.unit
        cells, self._flow_of_term = np.unique(owners.of_term * arc_count + model.loads.arc, return_inverse=True)
        commodity, self._arc = np.divmod(cells, arc_count)
        self._most = owners.most[commodity]
        self._step = owners.step[commodity]
        self._terms = np.argsort(self._flow_of_term, kind="stable")
        self._first_term = self._flow_of_term[self._terms].searchsorted(np.arange(len(cells) + 1))
        supply = model.purchases.supply
        self._supplies = {link: supply.only(own) for link, own in each_group(supply.link, arc_count // self._sides)}

    def linking(self, values: Floats) -> Iterator[Cut]:
        """Yield the violated inequalities of single commodities."""
        for arc, supply, flows, unused in self._loaded_arcs(values):
            need = self._most[flows] - self._residual[arc]
            rounding = Rounding.of(need[:, None], np.maximum(need[:, None], 1))
            slack = rounding.worth_of_a_unit(self._step[flows, None])[:, 0] * unused
            violation = (need > 0) - slack - supply.coefficients(rounding) @ values[supply.variable]
            for place in np.flatnonzero(violation > self._least_violation).tolist():
                yield self._cut(arc, supply, flows[place : place + 1], int(need[place]))

    def residual_capacity(self, values: Floats) -> Iterator[Cut]:
        """Yield for each arc and divisor the most violated inequality among the sets of its fullest commodities."""
        for arc, supply, flows, unused in self._loaded_arcs(values):
            fullest = np.argsort(unused / self._most[flows], kind="stable")[:_MOST_IN_A_SET]
            need = self._most[flows[fullest]].cumsum() - self._residual[arc]
            for divisor in supply.divisors():
                rounding = Rounding.of(need[:, None], divisor)
                slack = np.tril(rounding.worth_of_a_unit(self._step[flows[fullest]])) @ unused[fullest]
                violation = rounding.parts[:, 0] - slack - supply.coefficients(rounding) @ values[supply.variable]
                last = int(violation.argmax())
                if violation[last] > self._least_violation:
                    yield self._cut(arc, supply, flows[fullest[: last + 1]], divisor)

    def _loaded_arcs(self, values: Floats) -> Iterator[tuple[int, Supply, Ints, Floats]]:
        """Yield each arc with a load and with modules for sale, those, its flows, and what each lacks of its most."""
        load = np.bincount(self._flow_of_term, self._bandwidth * values[self._variable], len(self._arc))
        loaded = np.flatnonzero((load > _NO_FLOW * self._most) & (self._most > 0))
        unused: Floats = (self._most - load).astype(np.float64)
        for arc, own in each_group(self._arc[loaded], len(self._residual)):
            supply = self._supplies.get(arc // self._sides)
            if len(own) and supply and supply.size.any():
                yield arc, supply, loaded[own], unused[loaded[own]]

    def _cut(self, arc: int, supply: Supply, flows: Ints, divisor: int) -> Cut:
        rounding = Rounding.of(self._most[flows].sum() - self._residual[arc], divisor)
        worth = rounding.worth_of_a_unit(self._step[flows])
        terms = [self._terms[self._first_term[flow] : self._first_term[flow + 1]] for flow in flows.tolist()]
        every = np.concatenate(terms)
        coefficients = -worth.repeat(list(map(len, terms))) * self._bandwidth[every]
        return Cut.of(
            np.append(supply.variable, self._variable[every]),
            np.append(supply.coefficients(rounding), coefficients),
            float(rounding.parts - worth @ self._most[flows]),
        )
