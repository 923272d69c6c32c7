"""The one proof of a plan's bounds under ``max-admitted``, from those of its priorities."""

from collections.abc import Mapping, Sequence

from planner.engine.certified_bounds import pinned_ids
from planner.engine.incumbent import Certified, Value
from planner.engine.objectives.max_admitted import MaxAdmitted
from planner.graph.routes import Routes, is_left_out
from planner.problem.bound_proofs.admission import AdmissionPrices, TierPrices


def joint_proof(
    objective: MaxAdmitted, routes: Routes, bounds: Sequence[Value], by_tier: Mapping[int, Certified]
) -> Certified | None:
    """Return what the checker can confirm of the `bounds`, summed over the priorities.

    It is None if there is nothing to prove, or if a pinned demand is left out: the plan then lacks that one's route.
    """
    problem, is_out = objective.problem, is_left_out(routes)
    if not any(bounds) or (is_out & problem.is_pinned).any():
        return None
    left_out = objective.weights.by_tier(is_out)
    confirmed: list[Certified] = []
    # As in `settle_priorities`, but only what the checker can confirm counts as proven.
    since_last_proven = 0
    for tier in reversed(range(len(bounds))):
        certified = by_tier.get(tier) if bounds[tier] and since_last_proven <= 1 else None
        if certified:
            confirmed.append(certified)
        if since_last_proven or (certified.bound if certified else 0) < left_out[tier]:
            since_last_proven += 1

    def proof() -> AdmissionPrices:
        return AdmissionPrices(tuple(map(_tier_of, confirmed)), pinned_ids(problem))

    return Certified(sum(certified.bound for certified in confirmed), proof)


def _tier_of(certified: Certified) -> TierPrices:
    proof = certified.proof()
    assert isinstance(proof, AdmissionPrices)
    return proof.tiers[0]
