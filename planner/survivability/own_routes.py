"""The plan that an upgraded instance holds as its `routes` and `recovery`.

The instance does not say under which options that plan was made, so they are worked out from the routes. The checker
has the last word on each guess.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from planner.checking.checker import errors_in
from planner.problem.conditions import Conditions
from planner.problem.elements import KINDS
from planner.problem.errors import InputError
from planner.problem.instance import Instance
from planner.problem.plan import Exposure, Plan
from planner.problem.records import Demand
from planner.problem.routes import FailureKind
from planner.problem.scenarios import has_scenarios, in_a_failure
from planner.problem.services import all_demands
from planner.problem.survival import Protection, protection_of
from planner.survivability.cases import Case, Cases
from planner.survivability.routes_in_use import RoutesInUse, ends_at, has_whole_backup


class Outdated(Exception):
    """The instance's routes are no longer true of it. The message says why."""


class _Coverage(NamedTuple):
    """What a recovery does in the failures of one kind.

    Attributes:
        rerouted: The demands that get a new route other than their backup.
        exposed: Those that no capacity could save, each with the case.
        neglected: Those that are cut, and neither restored nor exposed.
    """

    rerouted: list[Demand]
    exposed: list[tuple[Demand, Case]]
    neglected: list[Demand]


def own_plan(instance: Instance, asked: Protection, conditions: Conditions) -> Plan:
    """Return the instance's routes and recovery as a plan that is true under the `conditions`.

    Raises:
        Outdated: If they make no such plan, with the protection that is `asked` for.
    """
    plain = conditions.recorded_in(Plan(status="feasible", routes=tuple(instance.routes)))
    errors: tuple[str, ...] = ()
    for kind, shared in _protections(instance, asked):
        plan = replace(plain, protect=kind, shared=shared)
        errors = _errors(instance, plan)
        if not errors:
            network = conditions.applied_to(protection_of(plan).applied_to(instance))
            plan = _with_recovery(network, plan)
            errors = _errors(instance, plan) if plan.survive else ()
        if not errors:
            return plan
    raise Outdated(errors[0])


def _errors(instance: Instance, plan: Plan) -> tuple[str, ...]:
    try:
        return errors_in(instance, plan)
    except InputError as error:
        return (str(error),)


def _protections(instance: Instance, asked: Protection) -> Iterator[Protection]:
    """Yield the protections that the routes may have been made under, the strongest first."""
    with_backup = {route.demand for route in instance.routes if route.backup is not None}
    kinds: list[FailureKind | None] = [asked.kind]
    if asked.kind is None and any(not one.protection and one.id in with_backup for one in all_demands(instance)):
        has_groups = any(link.srlgs for link in instance.links)
        kinds = ["node", "srlg", "link"] if has_groups else ["node", "link"]
    sharing = [False, True]
    if asked.shared or not with_backup:
        sharing = [asked.shared]
    elif not instance.recovery and not has_scenarios(instance):
        sharing = [True]  # Nothing else is a reason for an instance to hold routes.
    return (Protection(kind, shared) for shared in sharing for kind in kinds)


def _with_recovery(network: Instance, plan: Plan) -> Plan:
    """Return a plan with the network's recovery, and with the failures and the priorities that this is for."""
    plan = replace(plan, recovery=tuple(network.recovery))
    in_use = RoutesInUse(network, plan)
    listed = {entry.kind for entry in plan.recovery}
    coverage = {kind: _coverage(in_use, Cases(network, [kind]).first) for kind in KINDS}
    least = _least_priority(in_use, [coverage[kind] for kind in listed])
    # A failure that needs no new route is not listed, and that may be so for all of a kind.
    survive = tuple(kind for kind in KINDS if kind in listed or _needs_no_route(coverage[kind], least))
    exposed = tuple(
        Exposure(demand.id, kind, case.elements[0].name)
        for kind in survive
        for demand, case in coverage[kind].exposed
        if (demand.priority or 0) >= least
    )
    return replace(plan, survive=survive, restore_priority=least or None, exposed=exposed)


def _least_priority(in_use: RoutesInUse, coverages: Sequence[_Coverage]) -> int:
    """Return the least priority that a recovery restores. That is 0 unless it shows otherwise."""
    rerouted = [demand.priority or 0 for coverage in coverages for demand in coverage.rerouted]
    neglected = max((demand.priority or 0 for coverage in coverages for demand in coverage.neglected), default=-1)
    if neglected < 0:
        return min([0, *rerouted])
    higher = (demand.priority or 0 for demand in in_use.demands.values() if (demand.priority or 0) > neglected)
    return min(rerouted or higher, default=0)


def _needs_no_route(coverage: _Coverage, least_priority: int) -> bool:
    if not coverage.exposed and not coverage.neglected:
        return False  # Such failures cut nothing, so there is nothing to claim.
    return all(not demand.protection and (demand.priority or 0) < least_priority for demand in coverage.neglected)


def _coverage(in_use: RoutesInUse, cases: list[Case]) -> _Coverage:
    coverage = _Coverage([], [], [])
    for case in cases:
        recovery = in_use.recovery_in(case.elements[0])
        failed_nodes = case.nodes
        doubtful = {}
        for demand, route in in_use.cut_by(case.links):
            if has_whole_backup(route, case):
                coverage.neglected.extend(() if demand.id in recovery else [demand])
            elif demand.id in recovery:
                coverage.rerouted.append(demand)
            elif demand.pinned or ends_at(demand, failed_nodes):
                coverage.exposed.append((demand, case))
            else:
                doubtful[demand.id] = demand
        for demand in in_use.exposures.among(list(map(in_a_failure, doubtful.values())), case.links):
            coverage.exposed.append((doubtful.pop(demand.id), case))
        coverage.neglected.extend(doubtful.values())
    return coverage
