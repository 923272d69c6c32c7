"""``--protect``, ``--shared`` and ``--survive``: what a plan must do about failures."""

from collections.abc import Iterable
from typing import NamedTuple, TypeVar

from msgspec.structs import replace

from planner.problem.elements import KINDS
from planner.problem.errors import Fault, InputError, quoted
from planner.problem.instance import Instance
from planner.problem.plan import Plan
from planner.problem.records import RULES, Demand
from planner.problem.routes import FailureKind
from planner.problem.vpns import Vpn

D = TypeVar("D", Demand, Vpn)


class Protection(NamedTuple):
    """The protection of each demand that names none, and whether every backup is shared."""

    kind: FailureKind | None = None
    shared: bool = False

    def applied_to(self, instance: Instance) -> Instance:
        """Return the instance in which the demands and VPNs say so themselves. Every record keeps its position.

        Raises:
            InputError: If a tree is to have a backup, or if there is no backup to share.
        """
        if self.kind is None and not self.shared:
            return instance
        if self.kind is not None:
            _refuse_trees(instance)
        demands = [self._protected(demand) for demand in instance.demands]
        vpns = [self._protected(vpn) for vpn in instance.vpns]
        if self.kind is None and not any(record.protection for records in (demands, vpns) for record in records):
            raise InputError("--shared is given, but no demand has a backup. Add --protect link, node or srlg.")
        return replace(instance, demands=demands, vpns=vpns)

    def _protected(self, record: D) -> D:
        protection = record.protection or self.kind
        if protection is None:
            return record
        return replace(record, protection=protection, shared=record.shared or self.shared)


class Restoration(NamedTuple):
    """The `kinds` of single failure in which cut demands get new routes, and the least priority that does."""

    kinds: tuple[FailureKind, ...] = ()
    least_priority: int = 0

    def restores(self, demand: Demand) -> bool:
        """Return whether a demand is to be carried in these failures."""
        return bool(self.kinds) and (demand.priority or 0) >= self.least_priority

    def recorded_in(self, plan: Plan) -> Plan:
        """Return the plan with these failures, to which `check` will hold it."""
        return replace(plan, survive=self.kinds, restore_priority=self.least_priority or None)


NO_RESTORATION = Restoration()


class Survival(NamedTuple):
    """All that the options ask about failures. `survival_for` makes it from a user's."""

    protection: Protection = Protection()
    restoration: Restoration = NO_RESTORATION

    def recorded_in(self, plan: Plan) -> Plan:
        """Return the plan with these options, to which `check` will hold it."""
        return self.restoration.recorded_in(replace(plan, protect=self.protection.kind, shared=self.protection.shared))


def survival_for(
    protect: str | None = None, shared: bool = False, survive: Iterable[str] = (), restore_priority: int | None = None
) -> Survival:
    """Return what the arguments of `solve` ask about failures.

    Raises:
        InputError: If a kind of failure is unknown, or a priority is to be restored from no failure.
    """
    kinds = to_kinds(survive, "--survive")
    if restore_priority is not None and not kinds:
        raise InputError("--restore-priority says which demands --survive restores. Add --survive link, node or srlg.")
    least_priority = RULES["priority"](restore_priority or 0, "--restore-priority")
    assert isinstance(least_priority, int)
    kind = None if protect is None else _to_kind(protect, "--protect")
    return Survival(Protection(kind, bool(shared)), Restoration(kinds, least_priority))


def protection_of(plan: Plan) -> Protection:
    """Return the protection that a true plan records."""
    return Protection(plan.protect, plan.shared)


def restoration_of(plan: Plan) -> Restoration:
    """Return the restoration that a true plan records."""
    return Restoration(plan.survive, plan.restore_priority or 0)


def to_kinds(given: Iterable[str], option: str) -> tuple[FailureKind, ...]:
    """Return kinds of failure in their usual order, given as a list or as one text with commas.

    >>> to_kinds("srlg, link", "--survive")
    ('link', 'srlg')
    """
    words = given.split(",") if isinstance(given, str) else given
    kinds = {_to_kind(word, option) for word in words}
    return tuple(kind for kind in KINDS if kind in kinds)


def _to_kind(word: str, option: str) -> FailureKind:
    for kind in KINDS:
        if str(word).strip().lower() == kind:
            return kind
    raise InputError(f"{option} has {quoted(word)}, which is no kind of failure. Use link, node or srlg.")


def _refuse_trees(instance: Instance) -> None:
    remedy = "and a tree can have no backup. Give the other demands their own protection, or use --survive."
    for position, demand in enumerate(instance.demands):
        if demand.targets:
            raise InputError(Fault(f"demand {quoted(demand.id)} is multipoint, {remedy}", "demands", position))
    for position, vpn in enumerate(instance.vpns):
        if vpn.model == "hose":
            raise InputError(Fault(f"VPN {quoted(vpn.id)} is a hose, {remedy}", "vpns", position))
