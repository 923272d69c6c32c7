"""A plan's `recovery` and `exposed` as rows: one for each demand in each failure that moves it or loses it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from msgspec.structs import replace

from planner.formats.plan_tables.route_cells import names_in, path_cells
from planner.problem.elements import KINDS, Element
from planner.problem.errors import InputError, quoted
from planner.problem.plan import Plan
from planner.problem.routes import Exposure, Recovery, Route

RESTORED = "restored"
EXPOSED = "exposed"
STATUSES = (RESTORED, EXPOSED)


def rows_of(plan: Plan) -> Iterator[dict[str, str]]:
    """Yield the cells of each row, by column: the new routes first, and then the demands that are exposed."""
    for entry in plan.recovery:
        failure = str(Element(entry.kind, entry.element))
        for route in entry.routes:
            yield {"failure": failure, "demand": route.demand, "status": RESTORED, **path_cells(route)}
    for exposure in plan.exposed:
        yield {"failure": str(Element(exposure.kind, exposure.element)), "demand": exposure.demand, "status": EXPOSED}


class RecoveryRows:
    """Gathers such rows, in whatever order they have been sorted."""

    def __init__(self) -> None:
        self._routes: dict[Element, list[Route]] = defaultdict(list)
        self._exposed: list[Exposure] = []

    def add(self, cells: Mapping[str, str]) -> None:
        """Take one row."""
        status = cells["status"].lower()
        if status not in STATUSES:
            raise InputError(f"status is {quoted(cells['status'])}. Use {RESTORED} or {EXPOSED}.")
        if not cells["demand"]:
            raise InputError("the demand is empty. Give its id.")
        failure = _failure(cells["failure"])
        if status == RESTORED:
            self._routes[failure].append(Route(cells["demand"], names_in(cells["links"]), names_in(cells["nodes"])))
        elif cells["links"]:
            raise InputError(f"demand {quoted(cells['demand'])} is exposed, but has links. Clear them, or restore it.")
        else:
            self._exposed.append(Exposure(cells["demand"], *failure))

    def added_to(self, plan: Plan) -> Plan:
        """Return the plan with the rows so far."""
        recovery = tuple(Recovery(*failure, tuple(routes)) for failure, routes in self._routes.items())
        return replace(plan, recovery=plan.recovery + recovery, exposed=(*plan.exposed, *self._exposed))


def _failure(cell: str) -> Element:
    prefix, _, name = cell.partition(":")
    for kind in KINDS:
        if prefix.strip().lower() == kind and name:
            return Element(kind, name)
    raise InputError(f"failure is {quoted(cell)}. Write it as link:NAME, node:NAME or srlg:NAME.")
