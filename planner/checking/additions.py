"""Can the plan's additions be bought, at the cost that it gives?"""

from msgspec.structs import replace

from planner.checking.claims import Claims, FalseClaim, members
from planner.checking.conditions import usable_share
from planner.checking.cut_sets import paths_needed
from planner.checking.network import with_links
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number, plain
from planner.problem.plan import Addition, Plan, Purchase
from planner.problem.records import Link
from planner.problem.vpns import Hose

_FIELDS = ("additions", *members("additions", "link", "capacity", "cost", "modules.capacity", "modules.count"))


def examine_additions(claims: Claims, instance: Instance, plan: Plan) -> Instance:
    """Examine each addition. Returns the instance with the true ones installed."""
    links = {link.id: link for link in instance.links}
    added: dict[str, Number] = {}
    for addition in plan.additions or ():
        with claims.examining(f"The addition to link {quoted(addition.link)}"):
            if addition.link not in links:
                raise FalseClaim("there is no such link.")
            if addition.link in added:
                raise FalseClaim("it is listed twice.")
            _require_for_sale(links[addition.link], addition)
            added[addition.link] = addition.capacity
    if plan.additions and plan.status != "feasible":
        claims.errors.append(f"The status is {plan.status}, but there are additions.")
    claims.examine(_FIELDS)
    return with_links(instance, lambda link: replace(link, capacity=(link.capacity or 0) + added.get(link.id, 0)))


def fully_built(instance: Instance, plan: Plan) -> Instance:
    """Return the instance with all bought that can be, and with the share of that which the plan may use.

    A link that can grow without end holds all demands at once.
    """
    share = usable_share(plan)
    ample = sum(demand.bandwidth or 0 for demand in paths_needed(instance))
    ample += sum(demand.bandwidth or 0 for demand in instance.demands if isinstance(demand, Hose))

    def built(link: Link) -> Link:
        most = most_for_sale(link)
        if most is None:
            return replace(link, capacity=ample)
        return replace(link, capacity=((link.capacity or 0) + most) * share)

    return with_links(instance, built)


def most_for_sale(link: Link) -> Number | None:
    """Return the most capacity that can be bought for a link. None is unlimited."""
    sizes = [module.capacity for module in link.modules]
    if link.max_modules == 0 or (sizes and all(size == 0 for size in sizes)):
        return 0
    if not sizes or None in sizes or link.max_modules is None:
        return None
    return link.max_modules * max(size or 0 for size in sizes)


def _require_for_sale(link: Link, addition: Addition) -> None:
    """Raise FalseClaim unless the link's capacity options give the addition, at its cost."""
    count = sum(purchase.count for purchase in addition.modules)
    if addition.capacity < 0:
        raise FalseClaim("its capacity is negative.")
    if link.max_modules is not None and max(count, 1) > link.max_modules:
        raise FalseClaim(f"it passes its limit of {link.max_modules} modules.")
    cost = _total_cost(link, addition)
    held = sum(purchase.count * (purchase.capacity or 0) for purchase in addition.modules)
    is_unlimited = any(purchase.capacity is None for purchase in addition.modules)
    if link.modules and not is_unlimited and held != addition.capacity:
        raise FalseClaim(f"it is {plain(addition.capacity)}, but its modules hold {plain(held)}.")
    if addition.cost != cost:
        raise FalseClaim(f"it costs {plain(cost)}, not {plain(addition.cost)}.")


def _total_cost(link: Link, addition: Addition) -> Number:
    cost = sum(_cost_of_modules(link, purchase) for purchase in addition.modules)
    if not link.modules:
        unit_cost = 1 if link.expansion_cost is None else link.expansion_cost
        cost += addition.capacity * unit_cost
    if not link.capacity:
        cost += link.setup_cost or 0
    return cost


def _cost_of_modules(link: Link, purchase: Purchase) -> Number:
    prices = [module.cost for module in link.modules if module.capacity == purchase.capacity]
    if not prices or purchase.count < 1:
        raise FalseClaim(f"{purchase.count} modules of {quoted(purchase.capacity)} cannot be bought there.")
    return purchase.count * min(prices)
