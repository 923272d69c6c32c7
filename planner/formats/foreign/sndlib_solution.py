"""A plan as a solution file in SNDlib's native format.

SNDlib reads a solution beside its network file. A link may list only its installed capacity and the modules that the
network lists for it, each size once. A flow counts its demand's routing units.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import ROUND_CEILING
from fractions import Fraction

from planner.formats.plan_scope import require_known_names, require_static
from planner.problem.elements import NOUNS
from planner.problem.errors import InputError, quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number, plain, to_decimal
from planner.problem.plan import Addition, Plan
from planner.problem.records import Demand, Link
from planner.problem.routes import Recovery, Route
from planner.problem.scenarios import is_shared
from planner.problem.survival import protection_of

_HEADER = "?SNDlib native format; type: solution; version: 1.0"
_IDENTIFIER = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]*")
_OTHER_FORMATS = "Write JSON, CSV or Excel."

Installed = tuple[Number, Fraction]  # the size of a module, and how many there are


def write(instance: Instance, plan: Plan) -> bytes:
    """Return the solution file. Comments at its top give the plan's status, and name each demand with no path."""
    require_static(plan, "an SNDlib solution")
    if plan.follows_igp:
        raise InputError(f"an SNDlib solution holds explicit routes, which IGP routing lacks. {_OTHER_FORMATS}")
    _require_plain_demands(instance)
    require_known_names(instance, plan)
    demands = {demand.id: demand for demand in instance.demands}
    additions = {addition.link: addition for addition in plan.additions or ()}
    working = [(demands[route.demand], route.links) for route in plan.routes if route.links]
    backups = [(demands[route.demand], route.backup.links) for route in plan.routes if route.links and route.backup]

    lines = [_HEADER, *_comments(plan), *_comments_on_scenarios(instance, plan), "", "LINK-CONFIGURATIONS ("]
    lines += [_configuration(link, additions.get(link.id)) for link in instance.links]
    lines += [")", *_routings("NOS", working)]
    if backups:
        lines += _routings("DEFAULT_BACKUP", backups)
    for entry in plan.recovery:
        lines += _routings(_state_of(entry), [(_demand_of(route, demands), route.links) for route in entry.routes])
    return "\n".join([*lines, ""]).encode("ascii")


def _require_plain_demands(instance: Instance) -> None:
    """Refuse the kinds of traffic that no SNDlib network has."""
    for vpn in instance.vpns:
        raise InputError(f"an SNDlib solution cannot hold VPN {quoted(vpn.id)}. {_OTHER_FORMATS}")
    for demand in instance.demands:
        if demand.reverse_bandwidth or (demand.parts or 1) > 1:
            field = "reverse_bandwidth" if demand.reverse_bandwidth else "parts"
            raise InputError(
                f"an SNDlib solution cannot hold the {field} of demand {quoted(demand.id)}. {_OTHER_FORMATS}"
            )


def _comments(plan: Plan) -> Iterator[str]:
    yield f"# The status of the plan is {plan.status}."
    if plan.headroom is not None:
        yield f"# The highest utilization that a link may have is {plain(plan.headroom)}."
    for name in plan.down:
        yield f"# {name!a} is out of service."
    for rejection in plan.rejected:
        yield f"# Demand {rejection.demand!a} is rejected, and has no routing."
    for route in plan.routes:
        if not route.links:
            yield f"# Demand {route.demand!a} ends where it starts, and has no routing."


def _comments_on_scenarios(instance: Instance, plan: Plan) -> Iterator[str]:
    if instance.periods:
        yield "# Each flow is its demand's peak. The capacities are for one period at a time, and may hold less."
    protected = protection_of(plan).applied_to(instance).demands
    if any(map(is_shared, protected)):
        yield "# Shared backups take capacity only in the failures that call on them."
    if plan.survive:
        least = plan.restore_priority or 0
        yield f"# Demands of priority {least} or more are restored in single failures of: {', '.join(plan.survive)}."
    for exposure in plan.exposed:
        yield f"# Demand {exposure.demand!a} is exposed to {exposure.kind} {exposure.element!a}, and is lost there."


def _state_of(entry: Recovery) -> str:
    """Return the name of a failure's operating state, which is that of its link. SNDlib has no other failures."""
    if entry.kind != "link" or entry.element in ("NOS", "DEFAULT_BACKUP"):
        failure = f"{NOUNS[entry.kind]} {quoted(entry.element)}"
        raise InputError(f"an SNDlib solution cannot hold the routes in the failure of {failure}. {_OTHER_FORMATS}")
    return _identifier(entry.element)


def _demand_of(route: Route, demands: Mapping[str, Demand]) -> Demand:
    if route.demand not in demands:
        raise InputError(f"plan and instance differ in demand {quoted(route.demand)}. Pass the plan's instance.")
    return demands[route.demand]


def _configuration(link: Link, addition: Addition | None) -> str:
    """Return a link's row: each size of module that it has, with its count."""
    counts: dict[Number, Fraction] = defaultdict(Fraction)
    for size, count in [*_installed(link, addition), *_bought(link, addition)]:
        counts[size] += count
    pairs = [f"{plain(size)} {_rounded_up(count)}" for size, count in counts.items() if size and count]
    return " ".join([" ", _identifier(link.id), "(", *pairs, ")"])


def _installed(link: Link, addition: Addition | None) -> list[Installed]:
    """Return the capacity that the link had before the plan."""
    if not link.capacity:
        return []
    if not link.capacity_is_assumed:
        return [(link.capacity, Fraction(1))]
    # The network file knows nothing of this capacity, so it must be made of modules that the file lists.
    if link.module_size:
        return [(link.module_size, Fraction(link.capacity) / Fraction(link.module_size))]
    bought = sum(purchase.count for purchase in addition.modules) if addition else 0
    sizes = sorted((module.capacity for module in link.modules if module.capacity), reverse=True)
    for size in sizes:
        count = Fraction(link.capacity) / Fraction(size)
        is_allowed = link.max_modules is None or count + bought <= link.max_modules
        if count.denominator == 1 and is_allowed:
            return [(size, count)]
    raise InputError(
        f"an SNDlib solution cannot hold the capacity of {plain(link.capacity)} that --capacity gave link "
        f"{quoted(link.id)}, since it cannot be bought there in modules of one size. The link offers "
        f"{', '.join(map(plain, sizes)) or 'none'}. Give a capacity that it can have, or write JSON, CSV or Excel."
    )


def _bought(link: Link, addition: Addition | None) -> Iterator[Installed]:
    """Yield the modules that the plan buys. Capacity that is sold by the unit is a fractional count of one module."""
    if addition is None:
        return
    if not addition.modules:
        size = link.module_size or 1
        yield size, Fraction(addition.capacity) / Fraction(size)
    for purchase in addition.modules:
        if purchase.capacity is None:
            raise InputError(
                f"an SNDlib solution cannot hold the unlimited module of link {quoted(link.id)}. {_OTHER_FORMATS}"
            )
        yield purchase.capacity, Fraction(purchase.count)


def _routings(state: str, paths: Sequence[tuple[Demand, Sequence[str]]]) -> Iterator[str]:
    """Yield the lines of the section that holds the paths of one operating state."""
    yield ""
    yield f"ROUTINGS {state} ("
    for demand, links in paths:
        if demand.targets:
            raise InputError(f"an SNDlib solution cannot hold the tree of demand {quoted(demand.id)}. {_OTHER_FORMATS}")
        flow = Fraction(demand.bandwidth or 0) / Fraction(demand.routing_unit or 1)
        yield f"  {_identifier(demand.id)} ("
        yield f"    {_rounded_up(flow)} ( {' '.join(links)} )"
        yield "  )"
    yield ")"


def _identifier(name: str) -> str:
    """Return `name`, or refuse it if the format cannot hold it."""
    if not _IDENTIFIER.fullmatch(name):
        raise InputError(
            f"an SNDlib solution cannot hold the name {quoted(name)}. Its names begin with an ASCII letter or a digit, "
            f"and have only those, '-', '_' and '.'. {_OTHER_FORMATS}"
        )
    return name


def _rounded_up(number: Fraction) -> str:
    return plain(to_decimal(number, ROUND_CEILING))
