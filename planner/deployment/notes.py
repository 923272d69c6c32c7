"""What a user must know before applying a deployment."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from planner.deployment.equal_cost import MOST_PATHS
from planner.deployment.policies import Candidate, Deployment, Policy
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.phrases import counted, listed
from planner.problem.plan import Plan


def plan_notes(plan: Plan) -> Iterator[str]:
    """Yield what the plan takes for granted, and what of it no list can say."""
    if plan.status != "feasible":
        yield f"The plan's status is {plan.status}. It may reject demands, overload links or break constraints."
    if plan.additions:
        yield f"The plan needs the capacity that it buys on {counted(len(plan.additions), 'link')}."
    if plan.years:
        yield "The routes are those of the last year that is planned. The bandwidths are today's."
    if plan.down:
        yield f"The lists are for the network with {names(plan.down)} down."
    if plan.recovery:
        failures = counted(len(plan.recovery), "failure")
        yield f"The plan's new routes in {failures} are not written, since a list cannot depend on what has failed."


def list_notes(deployment: Deployment, unsteered: int) -> Iterator[str]:
    """Yield which lists are too long, cut short or missing."""
    candidates = _candidates(deployment)
    if too_long := [f"{_title(*pair)} has {len(pair[1].segments)}" for pair in candidates if pair[1].too_long]:
        limit = counted(deployment.max_segments, "segment")
        yield f"Over the limit of {limit}, in {counted(len(too_long), 'list')}: {listed(too_long)}."
    if capped := [policy.demand for policy, candidate in candidates if candidate.path_count > len(candidate.paths)]:
        yield f"Only the {MOST_PATHS} paths with the largest shares are listed for {names(capped)}."
    by_reason = defaultdict(list)
    for omission in deployment.left_out:
        by_reason[omission.reason].append(omission.demand)
    for reason, demands in by_reason.items():
        yield f"Not written, since {reason}: {names(demands)}."
    if unsteered:
        yield f"No list is needed for {counted(unsteered, 'demand')} that the plan leaves to the IGP."


def segment_notes(instance: Instance, deployment: Deployment) -> Iterator[str]:
    """Yield what the segment lists ask of the routers."""
    unknown = [link for link in instance.links if link.metric is None]
    if unknown and deployment.policies:
        yield (
            f"The metric of {counted(len(unknown), 'link')} is taken from the cost, or else is 1. "
            "The lists hold only if the routers have the same metrics."
        )
    if instance.segment_limits and instance.segment_limits.node_segments_only:
        pairs = _candidates(deployment)
        if needy := [_title(*pair) for pair in pairs if any(segment.link for segment in pair[1].segments)]:
            yield f"The network allows only node segments, but an adjacency is needed by {listed(needy)}."


def frr_notes(deployment: Deployment) -> Iterator[str]:
    """Yield what FRR's configuration does not do by itself."""
    routers = {policy.source for policy in deployment.policies} | {change.source for change in deployment.metrics}
    if len(routers) > 1:
        yield f"This configures {len(routers):,} routers. Give each only its own section, which --node writes alone."
    if any(len(policy.candidates) > 1 for policy in deployment.policies):
        yield "FRR chooses a candidate path by its preference, and does not probe it. A backup is no fast reroute."


def names(ids: Sequence[str]) -> str:
    """Return some ids as a list in a sentence, each once."""
    return listed([quoted(name) for name in dict.fromkeys(ids)])


def _candidates(deployment: Deployment) -> list[tuple[Policy, Candidate]]:
    return [(policy, candidate) for policy in deployment.policies for candidate in policy.candidates]


def _title(policy: Policy, candidate: Candidate) -> str:
    title = f"the backup of {quoted(policy.demand)}" if candidate.role == "backup" else quoted(policy.demand)
    return f"{title} in {names(policy.periods)}" if policy.periods else title
