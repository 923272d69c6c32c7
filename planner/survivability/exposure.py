"""Whether a failure leaves a demand no route at any capacity."""

import math
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property

from planner.engine.enumeration import RouteEnumerator
from planner.engine.exact_network import ExactNetwork
from planner.graph.arrays import to_arrays
from planner.graph.simple_paths import OutOfSteps
from planner.problem.constraints import own_constraints_of
from planner.problem.instance import Instance
from planner.problem.records import Demand
from planner.problem.vpns import Hose
from planner.survivability.residuals import Residuals

_STEPS = 200_000  # of the complete search for one demand's route


class Exposures:
    """The links of an unfolded instance, whatever their capacity and their load."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._empty = Residuals(instance)

    def among(self, demands: Iterable[Demand], down: Collection[str]) -> Iterator[Demand]:
        """Yield the demands of which it is proven that no route clear of the `down` links keeps their constraints."""
        left = self._empty.copy(down)
        reached: dict[str, set[str]] = {}
        for demand in demands:
            if demand.source not in reached:
                nodes = left.reached(demand.source, left.constant(0))
                alike = [demand.source] if self._instance.link_model == "directed" else nodes
                reached |= dict.fromkeys(alike, nodes)
            is_joined = reached[demand.source].issuperset((demand.target, *demand.targets))
            if not is_joined or (own_constraints_of(demand) and self._has_no_route(demand, down)):
                yield demand

    @cached_property
    def _network(self) -> ExactNetwork:
        return ExactNetwork(to_arrays(Instance(self._empty.network())))

    def _has_no_route(self, demand: Demand, down: Collection[str]) -> bool:
        lengths = [math.inf if link.id in down else 1 for link in self._network.links]
        enumerator = RouteEnumerator(self._network, demand, lengths, _STEPS)
        try:
            # The limits of a hose hold between any two sites, and only the search for all its trees knows that.
            return (next(enumerator.every(), None) if isinstance(demand, Hose) else enumerator.some()) is None
        except OutOfSteps:
            return False
