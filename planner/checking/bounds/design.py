"""The bound on an expansion's cost that follows from a `DesignProof`.

The demands pay for their routes, and the cut-sets for their modules. Each link, by itself, then makes the purchase
whose cost, less all that it can earn of those payments, is least. No plan costs less than the payments and those
net costs together, since its own purchases are among those that the links choose from.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from planner.checking.additions import fully_built
from planner.checking.bounds.design_cuts import Rounding, cut_set_prices
from planner.checking.bounds.design_potentials import Climbs, Earnings
from planner.checking.bounds.link_costs import Bulk, LinkCosts, Offer, link_costs, most_load
from planner.checking.bounds.prices import least_payments
from planner.checking.claims import Unconfirmed
from planner.checking.conditions import narrowed, usable_share
from planner.checking.metrics import lengths_of
from planner.checking.network import Arc, Pool, arcs_of
from planner.checking.path_search import ENDLESS
from planner.checking.route_search import holds_it
from planner.problem.bound_proofs.design import DesignProof
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.plan import Plan
from planner.problem.records import Demand


class LinkProblem(NamedTuple):
    """One link's choice. It has one of `earnings` for each of its capacities, and the sum of their prices."""

    costs: LinkCosts
    roundings: Sequence[Rounding]
    earnings: Sequence[Earnings]
    price: Fraction
    highest_load: Fraction

    def least_net_cost(self) -> Fraction:
        """Return a lower bound on the cost of any purchase, less the rebates and what the link then earns."""
        rebated = [Offer(size, cost - self._rebate(size)) for size, cost in self.costs.bundles]
        least = min(map(self._net_if_split, self._in_bulk(self.costs.bulk))) if self.costs.bulk else None
        for floor, offer in sorted((self._net_if_split(offer), offer) for offer in rebated):
            if least is not None and floor >= least:
                break
            net = self._net_if_whole(offer)
            least = net if least is None else min(least, net)
        assert least is not None
        return least

    def _rebate(self, size: Fraction) -> Fraction:
        return Fraction(sum(rounding.rebate(size) for rounding in self.roundings))

    def _in_bulk(self, bulk: Bulk) -> Iterator[Offer]:
        """Yield the purchases in bulk at which the net cost, which is convex, may be least."""
        if bulk.modules:
            rate = min((cost - self._rebate(size)) / size for size, cost in bulk.modules)
        else:
            rate = bulk.unit_cost - sum(rounding.price / rounding.remainder for rounding in self.roundings)
        capacities = {self.highest_load, *(kink for own in self.earnings for kink in own.kinks())}
        sizes = {capacity - self.costs.installed for capacity in capacities}
        for size in sizes | {bulk.least, bulk.most}:
            if bulk.least <= size <= bulk.most:
                yield Offer(size, bulk.setup + rate * size)

    def _net_if_split(self, offer: Offer) -> Fraction:
        capacity = self._capacity_with(offer)
        return offer.cost - self.price * capacity - sum(own.if_split(capacity) for own in self.earnings)

    def _net_if_whole(self, offer: Offer) -> Fraction:
        capacity = self._capacity_with(offer)
        return offer.cost - self.price * capacity - sum(own.if_whole(capacity) for own in self.earnings)

    def _capacity_with(self, offer: Offer) -> Fraction:
        return min(self.costs.installed + offer.size, self.highest_load)


def design_bound(instance: Instance, plan: Plan, proof: DesignProof) -> Fraction:
    """Return the bound for an instance with no scenarios, before any purchase and with its whole capacities."""
    prices = lengths_of(instance, proof.prices)
    climbs = Climbs(instance, proof.potentials)
    cuts = cut_set_prices(narrowed(instance, plan), proof.cut_sets)
    climbing = {demand.id for demand in climbs.demands}
    others = [demand for demand in instance.demands if demand.id not in climbing]
    bound = climbs.paid() + _paid_at_prices(fully_built(instance, plan), others, prices) + cuts.worth
    highest_load = most_load(instance)
    arcs_by_link = _one_arc_a_capacity(instance)
    for link in instance.links:
        costs = link_costs(link, usable_share(plan), highest_load)
        arcs = arcs_by_link[link.id]
        routing = link.routing_cost or 0
        earnings = [climbs.earnings(arc, Fraction(routing + prices[arc.pool]), costs.widest) for arc in arcs]
        price = Fraction(sum(prices[arc.pool] for arc in arcs))
        bound += LinkProblem(costs, cuts.by_link[link.id], earnings, price, highest_load).least_net_cost()
    return bound


def _paid_at_prices(built: Instance, demands: Sequence[Demand], prices: Mapping[Pool, Number]) -> Fraction:
    lengths = {arc.pool: prices[arc.pool] + (arc.link.routing_cost or 0) for arc in arcs_of(built)}
    payments = least_payments(built, demands, holds_it, lengths)
    if ENDLESS in payments:
        raise Unconfirmed("a demand has no route, whatever is bought.")
    return Fraction(sum(payments))


def _one_arc_a_capacity(instance: Instance) -> dict[str, list[Arc]]:
    by_link: dict[str, list[Arc]] = defaultdict(list)
    for arc in {arc.pool: arc for arc in arcs_of(instance)}.values():
        by_link[arc.link.id].append(arc)
    return by_link
