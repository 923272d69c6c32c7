"""Whether an outcome fits, how good it is, and the proof if nothing could."""

from fractions import Fraction

import numpy as np
from msgspec.structs import replace

from planner.forwarding.bounds import Bound
from planner.forwarding.naming import figure
from planner.forwarding.outcome import ROUNDING, Outcome
from planner.forwarding.shares import exact_load
from planner.problem.numbers import Number
from planner.problem.plan import NoRoute, Objective, Plan, Proof, Unsteered

_OBJECTIVE = "min-utilization"


def is_overloaded(outcome: Outcome, share: Number) -> bool:
    """Return whether some link is filled beyond `share`. Close calls are worked out in exact fractions."""
    utilization = outcome.utilization
    if outcome.peak > float(share) * (1 + ROUNDING):
        return True
    network = outcome.forwarder.network
    for period, arc in np.argwhere(utilization > float(share) * (1 - ROUNDING)).tolist():
        usable = Fraction(network.link_at(arc).capacity or 0) * Fraction(share)
        if exact_load(outcome.forwarder, arc, outcome.case_of(period, arc)) > usable:
            return True
    return False


def with_verdict(plan: Plan, outcome: Outcome, bound: Bound, share: Number) -> Plan:
    """Return the plan of an outcome with its status, its certificate and its objective."""
    plan = replace(plan, objective=_objective(outcome.peak, bound))
    certificate: Proof | None = None
    if plan.rejected:
        certificate = NoRoute(plan.rejected[0].demand)
    elif not plan.violations and not is_overloaded(outcome, share):
        return replace(plan, status="feasible")
    elif plan.igp and plan.igp.optimize is None:
        certificate = Unsteered()
    elif bound.value > Fraction(share):
        certificate = bound.proof
    return replace(plan, status="unknown" if certificate is None else "infeasible", certificate=certificate)


def _objective(peak: float, bound: Bound) -> Objective:
    if bound.proof is None:
        return Objective(_OBJECTIVE, figure(peak))
    if peak <= bound.value * (1 + ROUNDING):
        return Objective(_OBJECTIVE, figure(peak), figure(peak), optimal=True, gap=0.0, proof=bound.proof)
    gap = 1 - float(bound.value) / peak
    return Objective(_OBJECTIVE, figure(peak), figure(bound.value), gap=gap, proof=bound.proof)
