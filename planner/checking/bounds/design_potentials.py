"""What demands pay for going from one potential to another, and what a link could earn by carrying them."""

import math
from fractions import Fraction
from operator import sub
from typing import NamedTuple

from planner.checking.bounds.knapsack import Knapsack
from planner.checking.bounds.prices import load_step
from planner.checking.claims import FalseClaim
from planner.checking.filters import filters_of, first_closing
from planner.checking.hoses import is_uneven
from planner.checking.network import Arc
from planner.problem.bound_proofs.design import Potentials
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.records import Demand


class Earnings(NamedTuple):
    """The demands that would pay to take an arc. A weight of 1 is so much `bandwidth`, and a profit of 1 `money`."""

    knapsack: Knapsack
    bandwidth: Fraction
    money: Fraction

    def if_split(self, capacity: Fraction) -> Fraction:
        """Return the most that a capacity earns if demands may be split."""
        return self.knapsack.split_profit(capacity / self.bandwidth) * self.money

    def if_whole(self, capacity: Fraction) -> Fraction:
        """Return a sum that a capacity does not earn more than."""
        return self.knapsack.whole_profit(capacity / self.bandwidth) * self.money

    def kinks(self) -> list[Fraction]:
        """Return the capacities between which `if_split` is linear."""
        return [weight * self.bandwidth for weight in self.knapsack.weights_before]


class Climbs:
    """The demands that have potentials. Along any path, the climbs add up to the difference between its ends."""

    def __init__(self, instance: Instance, potentials: Potentials | None) -> None:
        stated = potentials or Potentials((), 1, {})
        self.demands = _demands_of(instance, stated)
        self._is_undirected = instance.link_model == "undirected"
        self._unit = Fraction(stated.unit)
        self._step = load_step(self.demands) or Fraction(1)
        self._weights = [int(Fraction(demand.bandwidth or 0) / self._step) for demand in self.demands]
        self._filters = [filters_of(demand) for demand in self.demands]
        self._at = dict(zip(stated.nodes, zip(*stated.by_demand.values(), strict=True), strict=False))
        self._zeros = (0,) * len(self.demands)

    def paid(self) -> Fraction:
        """Return what all of them pay: the climb from source to target, and again for a backup."""
        total = 0
        for position, demand in enumerate(self.demands):
            climb = self._potentials_at(demand.target)[position] - self._potentials_at(demand.source)[position]
            total += 2 * climb if demand.protection else climb
        return total * self._unit

    def earnings(self, arc: Arc, charge: Fraction, widest: Fraction) -> Earnings:
        """Return what the demands would pay for an arc, less a `charge` on each unit of their bandwidth."""
        charge_a_step = charge * self._step
        scale = math.lcm(self._unit.denominator, charge_a_step.denominator)
        worth, cost = int(self._unit * scale), int(charge_a_step * scale)
        heaviest = 0 if arc.link.max_connections == 0 else widest // self._step
        climbs = map(sub, self._potentials_at(arc.end), self._potentials_at(arc.start))
        items = []
        for climb, weight, filters in zip(climbs, self._weights, self._filters, strict=True):
            profit = (abs(climb) if self._is_undirected else climb) * worth - weight * cost
            if profit > 0 and weight <= heaviest and not first_closing(filters, arc.link):
                items.append((weight, profit))
        return Earnings(Knapsack(items), self._step, Fraction(1, scale))

    def _potentials_at(self, node: str) -> tuple[int, ...]:
        return self._at.get(node, self._zeros)


def _demands_of(instance: Instance, potentials: Potentials) -> list[Demand]:
    """Return the demands that have potentials, in their order. Raises FalseClaim if those are malformed."""
    if potentials.unit <= 0:
        raise FalseClaim("the unit of its potentials is not above 0.")
    unknown = set(potentials.nodes) - {node.id for node in instance.nodes}
    if unknown:
        raise FalseClaim(f"node {quoted(min(unknown))} is not in the instance.")
    if len(set(potentials.nodes)) < len(potentials.nodes):
        raise FalseClaim("its potentials list a node twice.")
    by_id = {demand.id: demand for demand in instance.demands}
    for name, row in potentials.by_demand.items():
        if name not in by_id:
            raise FalseClaim(f"demand {quoted(name)} is not in the instance.")
        if len(row) != len(potentials.nodes) or not all(isinstance(potential, int) for potential in row):
            raise FalseClaim(f"demand {quoted(name)} does not have one whole potential for each node.")
        if is_uneven(by_id[name]) or not by_id[name].bandwidth:
            raise FalseClaim(f"demand {quoted(name)} has potentials, but is a hose, goes both ways or is empty.")
    return [by_id[name] for name in potentials.by_demand]
