"""The bound that the proof of an expansion shows."""

from fractions import Fraction

from planner.checking.bounds.design import design_bound
from planner.checking.bounds.link_costs import cost_step
from planner.checking.bounds.prices import rounded_up
from planner.checking.bounds.scenario_expansion import least_expansion_cost
from planner.checking.claims import Unconfirmed
from planner.checking.conditions import usable_share
from planner.checking.held_loads import has_scenarios
from planner.problem.bound_proofs import BoundProof
from planner.problem.bound_proofs.design import DesignProof
from planner.problem.bound_proofs.scenarios import ScenarioPrices
from planner.problem.instance import Instance
from planner.problem.plan import Plan


def expansion_bound(instance: Instance, plan: Plan, proof: BoundProof) -> Fraction:
    """Return a cost that no expansion of `instance` is below. That has its whole capacities, with nothing bought."""
    if isinstance(proof, DesignProof) and not has_scenarios(instance, plan):
        return rounded_up(design_bound(instance, plan, proof), cost_step(instance, usable_share(plan)))
    if isinstance(proof, ScenarioPrices):
        return rounded_up(least_expansion_cost(instance, plan, proof), cost_step(instance, usable_share(plan)))
    raise Unconfirmed("it is of a kind that says nothing of this expansion.")
