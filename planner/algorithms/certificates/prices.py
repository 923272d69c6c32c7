"""Certificates where no negotiation has left its prices: from those of the least utilization."""

import numpy as np

from planner.algorithms.certificates.prover import Prover
from planner.algorithms.lagrangian_ascent import LagrangianAscent
from planner.checking.checker import is_confirmed
from planner.engine.objectives.min_utilization import MinUtilization
from planner.engine.problem import Problem
from planner.engine.runner import first_found
from planner.problem.plan import Plan, Proof
from planner.runtime.clock import Clock
from planner.runtime.compiled import Floats

_ASCENT_SLICES = 300


def tightest_prices(problem: Problem, clock: Clock) -> Floats:
    """Return the prices that best bound the utilization, as far as half of the time that is left can tell."""
    return utilization_ascent(problem).run(clock.until((clock.seconds() + clock.limit) / 2), _ASCENT_SLICES).prices


def utilization_ascent(problem: Problem) -> LagrangianAscent:
    """Return the ascent toward the prices that best bound the utilization."""
    members = np.setdiff1d(np.arange(problem.demand_count), problem.stranded)
    return LagrangianAscent(MinUtilization(problem.without_pins(), members))


def has_certificate(problem: Problem, clock: Clock) -> bool:
    """Return whether a cut, a packing argument or a metric is found which shows that not everything fits."""
    proof = first_found(Prover(problem).examine(tightest_prices(problem, clock), problem.capacity), clock)
    return proof is not None and holds_in_truth(problem, proof)


def holds_in_truth(problem: Problem, proof: Proof) -> bool:
    """Return whether a proof about the arrays is one about the instance. If they are rounded, it may not be."""
    return not problem.rounded or is_confirmed(problem.instance, Plan(status="infeasible", certificate=proof))
