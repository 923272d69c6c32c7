"""An instance after a plan's additions."""

from msgspec.structs import replace

from planner.problem.errors import InputError, quoted
from planner.problem.instance import Instance
from planner.problem.numbers import exactly
from planner.problem.plan import Addition, Plan
from planner.problem.records import Link


def upgraded(instance: Instance, plan: Plan) -> Instance:
    """`instance` with the additions of `plan` installed. A candidate link that is not bought gets capacity 0."""
    additions = {addition.link: addition for addition in plan.additions or ()}
    links = [_upgraded(link, additions.pop(link.id, None)) for link in instance.links]
    if additions:
        raise InputError(f"the plan adds to link {quoted(min(additions))}, which is unknown. Pass the plan's instance.")
    return replace(instance, network=replace(instance.network, links=links))


def _upgraded(link: Link, addition: Addition | None) -> Link:
    if addition is None:
        return replace(link, capacity=link.capacity or 0)
    left = link.max_modules and max(0, link.max_modules - sum(bought.count for bought in addition.modules))
    with exactly():
        return replace(link, capacity=(link.capacity or 0) + addition.capacity, max_modules=left)
