"""``--max-utilization`` and ``--down``, as a change to the instance that the engines plan on.

The engines know nothing of either. An entry point narrows the network, plans as usual, and records the conditions:

>>> import planner
>>> instance = planner.read("example:triangle")
>>> conditions = conditions_for("solve", max_utilization=0.95)
>>> plan = conditions.recorded_in(planner.solve(conditions.applied_to(instance)))
>>> planner.check(instance, plan).conditions
('no link is filled beyond 95%',)
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from msgspec.structs import replace

from planner.problem.elements import element_named, links_by_element
from planner.problem.errors import InputError
from planner.problem.instance import Instance
from planner.problem.numbers import Number, exactly, to_number
from planner.problem.plan import Objective, Plan, Stats
from planner.problem.records import Demand, Link, to_name
from planner.problem.scope import honours, require_option

_SHARES_OF_CAPACITY = ("min-utilization",)  # the objectives whose values are such shares


class Conditions(NamedTuple):
    """What a command plans under. `conditions_for` makes them from a user's options.

    Attributes:
        command: The command, as `scope.HONOURED` names it.
        share: No link is filled beyond this share of its capacity.
        down: The names of the links, nodes and risk groups that are out of service.
    """

    command: str = "solve"
    share: Number = 1
    down: tuple[str, ...] = ()

    @property
    def are_given(self) -> bool:
        """Whether they ask for anything."""
        return self.share != 1 or bool(self.down)

    @property
    def keywords(self) -> dict[str, Number]:
        """What the command itself must be told. ``expand`` keeps the share, since that also holds for what it buys."""
        if self.command == "expand" and self.share != 1:
            return {"headroom": self.share}
        return {}

    def run(self, search: Callable[..., Plan], instance: Instance, /, **options: object) -> Plan:
        """Return the plan of `search` under these conditions."""
        return self.recorded_in(search(self.applied_to(instance), **(options | self.keywords)))

    def applied_to(self, instance: Instance) -> Instance:
        """Return the instance with only the capacity that may be used. Every record keeps its id and its position.

        For ``expand`` the capacities of the links that are up stay whole.

        Raises:
            InputError: If a name in `down` is unknown or ambiguous.
        """
        if not self.are_given:
            return instance
        down = down_links(instance, self.down)
        links = [self._closed(link) if link.id in down else self._narrowed(link) for link in instance.links]
        demands = instance.demands
        if down and not honours(self.command, "max_connections"):
            demands = [_kept_off(demand, down) for demand in demands]
        return replace(instance, network=replace(instance.network, links=links), demands=demands)

    def applied_to_request(self, calendar: Instance, demand: Demand) -> Demand:
        """Return the demand that ``reserve`` should place, which is no part of its `calendar`."""
        if not self.down:
            return demand
        return _kept_off(demand, down_links(calendar, self.down))

    def recorded_in(self, plan: Plan) -> Plan:
        """Return a plan that was made on `applied_to(instance)` as a plan of `instance`.

        It states the conditions, and its utilizations are shares of the true capacities.
        """
        if self.down:
            plan = replace(plan, down=self.down)
        if self.share == 1 or plan.headroom is not None:
            return plan
        objective = plan.objective and _of_true_capacity(plan.objective, self.share)
        return replace(plan, headroom=self.share, objective=objective, stats=_true_tightness(plan.stats, self.share))

    def require_true_speeds(self) -> None:
        """Refuse a share where a delay is worked out from the links' capacities, which the share would falsify."""
        if self.share != 1:
            raise InputError("--burst takes a link's capacity for its speed. Leave out --max-utilization.")

    def _narrowed(self, link: Link) -> Link:
        if link.capacity is None or self.share == 1 or self.command == "expand":
            return link
        return replace(link, capacity=_product(link.capacity, self.share))

    def _closed(self, link: Link) -> Link:
        """Return the link with no capacity, no fibre and nothing to buy."""
        link = replace(link, capacity=0, fibres=0, lit=(), max_modules=0)
        if honours(self.command, "max_connections"):
            # A capacity of 0 would not keep out a demand of no bandwidth, nor an objective that may overload.
            return replace(link, max_connections=0)
        return link


def conditions_for(command: str, max_utilization: Number | float | None = None, down: Iterable[str] = ()) -> Conditions:
    """Return the conditions that a command's options give.

    Args:
        command: The command, as `scope.HONOURED` names it.
        max_utilization: A share above 0 and up to 1. None is 1.
        down: Names of links, nodes and risk groups, as `down_links` takes them.

    Raises:
        InputError: If the share is out of range, or the command does not honour an option.
    """
    share = 1 if max_utilization is None else to_number(max_utilization, "the highest utilization")
    if not 0 < share <= 1:
        raise InputError(f"the highest utilization is {share}. Give a share above 0 and up to 1, such as 0.8 or 80%.")
    given = [down] if isinstance(down, str) else down
    names = tuple(dict.fromkeys(to_name(name, "down") for name in given))
    if share != 1:
        require_option(command, "--max-utilization")
    if names:
        require_option(command, "--down")
    return Conditions(command, share, names)


def conditions_of(plan: Plan) -> Conditions:
    """Return the conditions that a true plan records, as ``solve`` would apply them."""
    return Conditions("solve", plan.headroom or 1, plan.down)


def down_links(instance: Instance, names: Iterable[str]) -> set[str]:
    """Return the ids of the links that are out of service if these links, nodes and risk groups are.

    A name may say which it is, as ``link:NAME``, ``node:NAME`` or ``srlg:NAME``.

    Raises:
        InputError: If a name is unknown or ambiguous.
    """
    elements = links_by_element(instance)
    return {link for name in names for link in elements[element_named(elements, name)]}


def _kept_off(demand: Demand, down: set[str]) -> Demand:
    """Return the demand with the `down` links among its `avoid_links`, if it needs no capacity."""
    if demand.bandwidth != 0 and demand.volume != 0:
        return demand
    return replace(demand, avoid_links=(*demand.avoid_links, *sorted(down.difference(demand.avoid_links))))


def _of_true_capacity(objective: Objective, share: Number) -> Objective:
    if objective.name not in _SHARES_OF_CAPACITY:
        return objective
    value = objective.value and _product(objective.value, share)
    bound = objective.bound and _product(objective.bound, share)
    certified = objective.certified_bound and _product(objective.certified_bound, share)
    return replace(objective, value=value, bound=bound, certified_bound=certified)


def _true_tightness(stats: Stats, share: Number) -> Stats:
    tightness = stats.tightness and stats.tightness * float(share)
    least = stats.min_required_tightness and stats.min_required_tightness * float(share)
    return replace(stats, tightness=tightness, min_required_tightness=least)


def _product(number: Number, share: Number) -> Number:
    """Return the exact product, as an int if it is whole."""
    with exactly():
        product = number * share
        if isinstance(product, int) or product == int(product):
            return int(product)
        return product.normalize()
