"""The conditions that a plan sets for itself about failures: `protect`, `shared`, `survive` and `restore_priority`."""

from typing import TypeVar

from msgspec.structs import replace

from planner.checking.claims import Claims, FalseClaim
from planner.checking.failures import ELEMENTS, noun_of
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.plan import Plan
from planner.problem.records import Demand
from planner.problem.vpns import Vpn

D = TypeVar("D", Demand, Vpn)


def examine_survival(claims: Claims, instance: Instance, plan: Plan) -> Instance | None:
    """Note what the plan is held to in failures. Returns the `protected` instance, or None if that makes no sense."""
    if plan.protect is not None:
        claims.assume(f"each demand that names no protection has {plan.protect} protection", "protect")
    if plan.shared:
        claims.assume("every backup is shared", "shared")
    if plan.survive:
        restored = f"demands of priority {plan.restore_priority or 0} or more are restored"
        claims.assume(f"{restored} when {survived_in_words(plan)}", "survive", "restore_priority")
    with claims.examining("What the plan says of failures"):
        require_kinds(plan)
        return protected(instance, plan)
    return None


def protected(instance: Instance, plan: Plan) -> Instance:
    """Return the instance with the backups that the plan gives it. Raises FalseClaim if it can have none."""
    if plan.protect is None and not plan.shared:
        return instance
    trees = [demand.id for demand in instance.demands if demand.targets]
    trees += [vpn.id for vpn in instance.vpns if vpn.model == "hose"]
    if trees and plan.protect is not None:
        raise FalseClaim(f"it protects every demand, but {quoted(trees[0])} is a tree, which can have no backup.")
    demands = [_with_backup(demand, plan) for demand in instance.demands]
    vpns = [_with_backup(vpn, plan) for vpn in instance.vpns]
    has_backups = any(demand.protection for demand in demands) or any(vpn.protection for vpn in vpns)
    if plan.protect is None and not has_backups:
        raise FalseClaim("it shares backups, but no demand has one.")
    return replace(instance, demands=demands, vpns=vpns)


def _with_backup(record: D, plan: Plan) -> D:
    protection = record.protection or plan.protect
    shared = record.shared or plan.shared
    if protection is None or (protection, shared) == (record.protection, record.shared):
        return record
    return replace(record, protection=protection, shared=shared)


def survived_in_words(plan: Plan) -> str:
    """Return the clause that says which failures the plan survives."""
    return f"any one {' or '.join(map(noun_of, plan.survive))} fails"


def require_kinds(plan: Plan) -> None:
    """Raise FalseClaim if the plan names an unknown kind of failure."""
    for kind in (*plan.survive, plan.protect):
        if kind is not None and kind not in ELEMENTS:
            raise FalseClaim(f"{quoted(kind)} is not link, node or srlg.")
