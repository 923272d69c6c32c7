"""The bound on an expansion's cost that follows from prices and cut-sets by scenario.

A link holds no less than its load in any scenario, so the sum of its prices, times what it holds, covers what the
demands pay there. Each link, by itself, then makes the purchase whose cost, less all that it can earn, is least.
"""

from collections import defaultdict
from fractions import Fraction

from planner.checking.additions import fully_built
from planner.checking.bounds.design import LinkProblem
from planner.checking.bounds.design_cuts import CutSetPrices, Rounding, cut_set_prices
from planner.checking.bounds.link_costs import link_costs, most_load
from planner.checking.bounds.scenario_layers import layers_of
from planner.checking.bounds.scenario_payments import Payments
from planner.checking.conditions import narrowed, usable_share
from planner.checking.failures import Failures
from planner.checking.network import arcs_of
from planner.checking.periods import avoiding_outages
from planner.checking.route_search import holds_it
from planner.checking.scenarios import Scenarios
from planner.problem.bound_proofs.scenarios import ScenarioPrices
from planner.problem.instance import Instance
from planner.problem.plan import Plan


def least_expansion_cost(instance: Instance, plan: Plan, proof: ScenarioPrices) -> Fraction:
    """Return the bound for an instance before any purchase, and with its whole capacities."""
    layers = layers_of(instance, Failures(instance), plan, proof)
    cuts = _cut_sets_of_all_scenarios(narrowed(instance, plan), plan, proof)
    built = avoiding_outages(fully_built(instance, plan))
    bound = sum(Payments(built, plan, built.demands, holds_it).least(layers), cuts.worth)
    totals = layers.totals()
    beyond_routing: dict[str, Fraction] = defaultdict(Fraction)
    for pool, link in {arc.pool: arc.link for arc in arcs_of(instance)}.items():
        beyond_routing[link.id] += max(Fraction(0), totals[pool] - Fraction(link.routing_cost or 0))
    highest_load = most_load(instance)
    for link in instance.links:
        costs = link_costs(link, usable_share(plan), highest_load)
        bound += LinkProblem(costs, cuts.by_link[link.id], (), beyond_routing[link.id], highest_load).least_net_cost()
    return bound


def _cut_sets_of_all_scenarios(usable: Instance, plan: Plan, proof: ScenarioPrices) -> CutSetPrices:
    scenarios = Scenarios(usable, plan, thorough=True)
    worth = Fraction(0)
    by_link: dict[str, list[Rounding]] = defaultdict(list)
    for shortage in proof.shortages:
        with scenarios.within(shortage.failure, shortage.period) as plain:
            own = cut_set_prices(plain, shortage.cut_sets)
        worth += own.worth
        for link, roundings in own.by_link.items():
            by_link[link] += roundings
    return CutSetPrices(worth, by_link)
