"""The checker's reading of prices by scenario. A *layer* has the prices of one failure, or of none, in all periods."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from planner.checking.claims import FalseClaim
from planner.checking.failures import Failure, Failures
from planner.checking.metrics import lengths_of
from planner.checking.network import Pool
from planner.problem.bound_proofs.scenarios import PricedScenario, ScenarioPrices
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.plan import Plan

Layer = dict[tuple[int, Pool], int]  # by the position of a period, and by capacity
Lengths = dict[Pool, int]

_LINKS_AT_AN_INNER_NODE = 2  # of a path


class Layers(NamedTuple):
    """The prices of a proof, in whole numbers of a `unit`.

    Attributes:
        kept: The sum of the layers in which every route keeps its bandwidth: that of no failure, and the shared ones.
        shared: The layers of shared protection.
        restored: The layers in which a demand holds just one way around the failure.
    """

    unit: Fraction
    kept: Layer
    shared: dict[Failure, Layer]
    restored: dict[Failure, Layer]

    def totals(self) -> dict[Pool, Fraction]:
        """Return the sum of each capacity's prices over all scenarios."""
        totals: Lengths = defaultdict(int)
        for layer in (self.kept, *self.restored.values()):
            for (_, pool), price in layer.items():
                totals[pool] += price
        return defaultdict(Fraction, {pool: total * self.unit for pool, total in totals.items()})


def layers_of(instance: Instance, failures: Failures, plan: Plan, proof: ScenarioPrices) -> Layers:
    """Return the layers of a proof. Raises FalseClaim if it does not speak of this instance's scenarios and links.

    Each price is a multiple of `most_links_taken` of every shared layer's failure.
    """
    _require_suited(proof, plan)
    named = [None if own.failure is None else failures.named(own.failure) for own in proof.scenarios]
    given = [lengths_of(instance, own.prices) for own in proof.scenarios]
    shared = [failure for failure, own in zip(named, proof.scenarios, strict=True) if failure and own.shared]
    scale = math.lcm(*{price.as_integer_ratio()[1] for prices in given for price in prices.values()})
    scale *= math.lcm(*(most_links_taken(failures, failure) for failure in shared))
    layers = Layers(Fraction(1, scale), {}, {}, {})
    for scenario, failure, prices in zip(proof.scenarios, named, given, strict=True):
        period = _period_of(instance, scenario)
        whole = [((period, pool), int(price * scale)) for pool, price in prices.items() if price]
        if failure is None or scenario.shared:
            _add(layers.kept, whole)
        if failure is not None:
            _add((layers.shared if scenario.shared else layers.restored).setdefault(failure, {}), whole)
    return layers


def most_links_taken(failures: Failures, failure: Failure) -> int:
    """Return how many of a failure's links one path can take, if it does not end at a node that fails."""
    return _LINKS_AT_AN_INNER_NODE if failure.kind == "node" else len(failures.links[failure])


def lengths_for(layer: Layer, profile: Sequence[int]) -> Lengths:
    """Return what traffic of so much in each period pays on each capacity."""
    lengths: Lengths = defaultdict(int)
    for (period, pool), price in layer.items():
        lengths[pool] += profile[period] * price
    return lengths


def _require_suited(proof: ScenarioPrices, plan: Plan) -> None:
    """Raise FalseClaim if the proof has a part that means nothing, by itself or under the plan's objective."""
    name = plan.objective and plan.objective.name
    if proof.demand is not None and name != "min-utilization":
        raise FalseClaim("it names a demand, which only a bound on the utilization does.")
    if proof.failure is not None and proof.demand is None:
        raise FalseClaim("it names a failure, but no demand that then fills a link.")
    if proof.shortages and name != "min-expansion":
        raise FalseClaim("it has cut-sets, which only a bound on an expansion does.")
    if any(scenario.shared and scenario.failure is None for scenario in proof.scenarios):
        raise FalseClaim("a scenario of shared protection names no failure.")


def _period_of(instance: Instance, scenario: PricedScenario) -> int:
    if scenario.period is None and instance.periods:
        raise FalseClaim("one of its scenarios names no period.")
    if scenario.period is None:
        return 0
    if scenario.period not in instance.periods:
        raise FalseClaim(f"period {quoted(scenario.period)} is not in the instance.")
    return instance.periods.index(scenario.period)


def _add(layer: Layer, prices: Iterable[tuple[tuple[int, Pool], int]]) -> None:
    for key, price in prices:
        layer[key] = layer.get(key, 0) + price
