"""Can the plan's additions be bought, at the cost that it gives?"""

from msgspec.structs import replace

from planner.checking.certificates import FalseClaim
from planner.problem.errors import InputError, quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number, plain, to_amount
from planner.problem.plan import Addition, Plan
from planner.problem.records import Link


def expanded(instance: Instance, plan: Plan, errors: list[str]) -> Instance:
    """The instance with the capacities that the plan may use. What is false in its additions goes to `errors`."""
    links, added = {link.id: link for link in instance.links}, dict[str, Number]()
    for addition in plan.additions or ():
        try:
            if addition.link not in links or addition.link in added:
                raise FalseClaim("is listed twice." if addition.link in added else "is for no link of the instance.")
            added[addition.link] = _confirm(links[addition.link], addition)
        except (FalseClaim, InputError) as claim:
            errors.append(f"The addition to link {quoted(addition.link)} {claim}")
    try:
        share = 1 if plan.headroom is None else to_amount(plan.headroom, "headroom")
    except InputError:
        share = 0
    if not 0 < share <= 1:
        errors.append(f"The headroom is {quoted(plan.headroom)}, which is not a share from 0 to 1.")
        share = 1
    if plan.additions and plan.status != "feasible":
        errors.append(f"The status is {plan.status}, but there are additions.")
    widened = [
        replace(link, capacity=((link.capacity or 0) + added.get(link.id, 0)) * share) for link in links.values()
    ]
    return replace(instance, network=replace(instance.network, links=widened))


def _confirm(link: Link, addition: Addition) -> Number:
    capacity, count = to_amount(addition.capacity, "capacity"), sum(bought.count for bought in addition.modules)
    if link.max_modules is not None and max(count, 1) > link.max_modules:
        raise FalseClaim(f"passes its limit of {link.max_modules} modules.")
    cost: Number = 0 if link.capacity else link.setup_cost or 0
    if not link.modules:
        cost += capacity * (1 if link.expansion_cost is None else link.expansion_cost)
    held: Number = 0
    for bought in addition.modules:
        size = None if bought.capacity is None else to_amount(bought.capacity, "a module's capacity")
        offers = [module.cost for module in link.modules if module.capacity == size]
        if not offers or bought.count < 1:
            raise FalseClaim(f"has {bought.count} modules of {quoted(size)}, which cannot be bought there.")
        cost += bought.count * min(offers)
        held += capacity if size is None else bought.count * size
    if link.modules and held < capacity:
        raise FalseClaim(f"is {plain(capacity)}, but its modules hold {plain(held)}.")
    if to_amount(addition.cost, "cost") != cost:
        raise FalseClaim(f"costs {plain(cost)}, not {addition.cost}.")
    return capacity
