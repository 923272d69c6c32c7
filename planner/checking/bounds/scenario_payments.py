"""What does each demand pay at least, under prices by scenario?

A demand has one way in a layer for all periods, so a link's length is the sum of its prices, each times what the
demand then sends. It pays for its route, and for a dedicated backup, in all layers that keep routes. In each other
layer whose failure may not interrupt it, it pays for a way around that failure. A shared backup pays only in the
failures that cut its route.

Its legs give a first lower bound. A demand with more constraints than filters also gets a search of its own.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from fractions import Fraction

from msgspec.structs import replace

from planner.checking.bounds.prices import least_payments
from planner.checking.bounds.scenario_layers import Layer, Layers, lengths_for
from planner.checking.bounds.scenario_legs import Legs, Profile, profile_of
from planner.checking.conditions import closed
from planner.checking.exposure import ExposureSearch
from planner.checking.failures import Failure, Failures, as_restored, gets_new_routes, has_shared_backup, is_guarded
from planner.checking.path_search import ENDLESS
from planner.checking.route_search import IsWide
from planner.problem.instance import Instance
from planner.problem.plan import Plan
from planner.problem.records import Demand
from planner.problem.vpns import Hose


class Payments:
    """Prices some `demands` of an unfolded instance, over the arcs that `is_wide` accepts.

    They must already avoid their outages. The `plan` gives only the conditions: which failures are survived, by whom.
    """

    def __init__(self, instance: Instance, plan: Plan, demands: Sequence[Demand], is_wide: IsWide) -> None:
        self._network = replace(instance, demands=(), routes=(), recovery=())
        self._plan = plan
        self._demands = demands
        self._is_wide = is_wide
        self._failures = Failures(instance)
        self._exposures = ExposureSearch(instance, self._failures, thorough=True)
        self._legs = Legs(instance, demands, is_wide, self._failures)
        self._gets_new_routes = [gets_new_routes(demand, plan) for demand in demands]
        self._protected = [position for position, demand in enumerate(demands) if demand.protection]
        self._constrained = [position for position, demand in enumerate(demands) if _is_more_than_legs(demand)]

    def least(self, layers: Layers) -> list[Fraction]:
        """Return for each demand a lower bound on what it pays in any plan that places it."""
        is_carried = {failure: self._is_carried_in(failure) for failure in layers.restored}
        on_routes = map(max, self._legs.on_routes(layers), self._on_own_routes(layers))
        around = map(max, self._legs.around_failures(layers, is_carried), self._on_own_ways(layers, is_carried))
        return [(first + second) * layers.unit for first, second in zip(on_routes, around, strict=True)]

    def _is_carried_in(self, failure: Failure) -> list[bool]:
        """Return whether a failure may not interrupt each demand, provided that it leaves its legs a path."""
        is_carried = [False] * len(self._demands)
        if failure.kind in self._plan.survive:
            is_carried = list(self._gets_new_routes)
            doubtful = [position for position in self._constrained if is_carried[position]]
            answers = self._exposures.are_exposed([self._demands[position] for position in doubtful], failure)
            for position, is_exposed in zip(doubtful, answers, strict=True):
                is_carried[position] = is_exposed is False
        for position in self._protected:
            is_carried[position] |= is_guarded(self._demands[position], failure)
        return is_carried

    def _on_own_routes(self, layers: Layers) -> list[Fraction]:
        """Return what the constrained demands and the dedicated pairs pay in the layers that keep routes."""
        dedicated = [position for position in self._protected if not self._demands[position].shared]
        held = {position: self._demands[position] for position in (*self._constrained, *dedicated)}
        held |= {position: replace(own, protection=None) for position, own in held.items() if has_shared_backup(own)}
        paid = [Fraction(0)] * len(self._demands)
        for position, payment in self._searched(self._network, held, layers.kept):
            paid[position] = payment
        return paid

    def _on_own_ways(self, layers: Layers, is_carried: Mapping[Failure, Sequence[bool]]) -> list[Fraction]:
        """Return what the constrained demands pay in the layers of restoration."""
        alone = {position: as_restored(self._demands[position]) for position in self._constrained}
        paid = [Fraction(0)] * len(self._demands)
        for failure, layer in layers.restored.items() if alone else ():
            carried = {position: demand for position, demand in alone.items() if is_carried[failure][position]}
            network = closed(self._network, self._failures.links[failure])
            for position, payment in self._searched(network, carried, layer):
                paid[position] += payment
        return paid

    def _searched(
        self, network: Instance, demands: Mapping[int, Demand], layer: Layer
    ) -> Iterator[tuple[int, Fraction]]:
        """Yield a demand's position and what its cheapest admissible route pays in a layer, if it has one."""
        by_profile: dict[Profile, list[int]] = defaultdict(list)
        priced = {period for period, _ in layer}
        demands = {position: _with_one_profile(demand, priced) for position, demand in demands.items() if priced}
        for position, demand in demands.items():
            by_profile[profile_of(demand, len(network.periods))].append(position)
        for profile, positions in by_profile.items():
            own = [demands[position] for position in positions]
            at_peaks = least_payments(network, own, self._is_wide, lengths_for(layer, profile))
            for position, payment in zip(positions, at_peaks, strict=True):
                if payment != ENDLESS:
                    yield position, Fraction(payment) / max(profile)


def _with_one_profile(demand: Demand, periods: Set[int]) -> Demand:
    """Return a two-way demand with its least traffic of some periods, since its way back is the same in all."""
    if not (demand.reverse_bandwidth and demand.bandwidths):
        return demand
    return replace(demand, bandwidth=min(demand.bandwidths[period] for period in periods), bandwidths=())


def _is_more_than_legs(demand: Demand) -> bool:
    """Return whether a single way of a demand must keep more than its filters."""
    has_limits = demand.max_hops is not None or demand.max_delay is not None
    return has_limits or bool(demand.via or demand.paths or demand.targets) or isinstance(demand, Hose)
