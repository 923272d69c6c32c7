"""An instance after a plan's additions."""

from msgspec.structs import replace

from planner.problem.errors import InputError, quoted
from planner.problem.instance import Instance
from planner.problem.numbers import exactly
from planner.problem.plan import Addition, Plan
from planner.problem.records import Link
from planner.problem.scenarios import has_scenarios
from planner.problem.survival import protection_of


def upgraded(instance: Instance, plan: Plan) -> Instance:
    """Return `instance` with the additions of `plan` installed.

    Args:
        instance: The instance that was expanded.
        plan: A plan of `expand`. Any other plan adds nothing.

    Returns:
        The instance in which each link has the capacity that was bought added, and the modules that were bought taken
        off its `max_modules`. A candidate link that is not bought has capacity 0. If the plan is for failures or
        periods, the instance also has its `routes` and `recovery`, since no others may fit what was bought.

    Raises:
        InputError: If the plan adds to a link that the instance does not have.

    >>> from planner import Demand, Network, Node, expand
    >>> network = Network([Node("A"), Node("B")], [Link("L1", "A", "B", 10)])
    >>> instance = Instance(network, [Demand("D1", "A", "B", 25)])
    >>> upgraded(instance, expand(instance)).links[0].capacity
    25
    """
    additions = {addition.link: addition for addition in plan.additions or ()}
    links = [_upgraded(link, additions.pop(link.id, None)) for link in instance.links]
    if additions:
        raise InputError(f"the plan adds to link {quoted(min(additions))}, which is unknown. Pass the plan's instance.")
    built = replace(instance, network=replace(instance.network, links=links))
    if plan.additions is None or not has_scenarios(protection_of(plan).applied_to(instance), plan.survive):
        return built
    return replace(built, routes=plan.routes, recovery=plan.recovery)


def _upgraded(link: Link, addition: Addition | None) -> Link:
    installed = link.capacity or 0
    if addition is None:
        return replace(link, capacity=installed)
    modules_left = link.max_modules
    if modules_left is not None:
        bought = sum(purchase.count for purchase in addition.modules)
        modules_left = max(0, modules_left - bought)
    with exactly():
        return replace(link, capacity=installed + addition.capacity, max_modules=modules_left)
