"""How an expansion is annealed. That depends on whether its links carry a few demands each, or many."""

from typing import NamedTuple

import numpy as np

from planner.engine.cost_curves import EnergyParameters
from planner.engine.problem import Problem
from planner.expansion.annealing import AnnealingParameters, Heat
from planner.graph.routes import Routes, gather

_QUENCH = Heat(0.01, 0.0)
_QUENCH_FROM = 0.92  # the share of a cycle
_DEMANDS_ON_A_CROWDED_LINK = 15  # on average over the links in use


class Cooling(NamedTuple):
    """How a cycle cools. Temperatures are shares of a typical module's cost."""

    first: Heat
    last: Heat
    length: float  # of a reheat, in slices for each link of each route
    promise: float = 1.0  # its share of the work beside the others, while none has gained

    def heat_at(self, progress: float) -> Heat:
        """Return the heat after this share of a cycle."""
        if progress >= _QUENCH_FROM:
            return _QUENCH
        share = progress / _QUENCH_FROM
        return Heat(*(first ** (1 - share) * last**share for first, last in zip(self.first, self.last, strict=True)))


class Regime(NamedTuple):
    """The settings of the annealings, and the `coolings` that their cycles choose from."""

    energy: EnergyParameters
    annealing: AnnealingParameters
    coolings: tuple[Cooling, ...]


# One move can empty a link, and the question is which links to build.
SPARSE = Regime(
    EnergyParameters(charge_on_several_sizes=0.25, charge_beside_routing=0.12),
    AnnealingParameters(searching=0.2),
    (
        Cooling(Heat(0.4, 0.0), Heat(0.06, 0.0), length=0.15),
        Cooling(Heat(0.2, 0.0), Heat(0.05, 0.0), length=0.05),
        Cooling(Heat(0.9, 0.0), Heat(0.08, 0.0), length=0.6),  # as good as a new start
    ),
)
# It takes many moves to free a module, and ramps reward each of them.
CROWDED = Regime(
    EnergyParameters(charge=0.9, credit=0.15, charge_on_several_sizes=0.25, charge_beside_routing=0.12),
    AnnealingParameters(searching=0.03),
    (
        Cooling(Heat(0.5, 0.0), Heat(0.06, 0.0), length=0.15),
        Cooling(Heat(0.12, 0.3), Heat(0.03, 0.03), length=0.025, promise=4.0),
    ),
)


def is_crowded(problem: Problem, routes: Routes) -> bool:
    """Return whether the links that these routes take have many demands each."""
    resources = gather(routes.pool, routes.start, routes.size)
    links = resources[resources < problem.arc_count] // problem.arcs_per_link
    return len(links) > _DEMANDS_ON_A_CROWDED_LINK * len(np.unique(links))
