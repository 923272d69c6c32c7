"""The network as it runs under a plan that a user hands in, with what that buys and under the run's conditions."""

from planner.checking.given_plans import network_under
from planner.problem.conditions import Conditions, down_links
from planner.problem.errors import InputError, quoted
from planner.problem.explicit_plans import require_explicit
from planner.problem.instance import Instance
from planner.problem.plan import Plan


def in_service(instance: Instance, plan: Plan | None, conditions: Conditions) -> Instance:
    """Return the instance with the plan's additions installed, and with only the capacity that may be used.

    The plan's routes may fill a link beyond the share, which then has no residual capacity.

    Raises:
        InputError: If the plan is false or follows the IGP, or if a route takes a link that is down.
    """
    if plan is None:
        return conditions.applied_to(instance)
    require_explicit(plan, "to take off the capacities")
    network = conditions.applied_to(network_under(instance, plan))
    down = down_links(instance, conditions.down)
    for route in plan.routes if down else ():
        taken = [name for way in route.ways for name in way.links if name in down]
        if taken:
            raise InputError(
                f"the plan routes demand {quoted(route.demand)} over link {quoted(taken[0])}, which is down. "
                "First move it with planner solve --from-plan and the same --down."
            )
    return network
