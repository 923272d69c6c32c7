"""One failure: what it cuts, and what becomes of each of those demands.

The cut demands give up all that they hold. They then take the routes of the plan's recovery, if that covers the
failure, and otherwise their backups. A search finds routes for the rest.
"""

from collections.abc import Sequence
from threading import Event

from msgspec.structs import replace

from planner.problem.elements import is_protected_against
from planner.problem.numbers import Number
from planner.problem.plan import Bottleneck, Route
from planner.problem.records import Demand
from planner.problem.scenarios import in_a_failure, is_shared
from planner.problem.unfolding import OF_PARTS, own_bandwidth
from planner.problem.vpns import Hose
from planner.survivability.cases import Case
from planner.survivability.rerouting import reroute
from planner.survivability.results import MULTIPLE, Failure, status_of
from planner.survivability.routes_in_use import RoutesInUse, ends_at, has_whole_backup

# The worst first. The exposed are lost too.
_FATES = ("lost", "exposed", "undecided", "unrestored", "stranded", "rerouted", "protected")
_LOST = ("lost", "exposed")


class Trial:
    """One failure, in which the demands of at least `restore_priority` are to be restored. Use it within `exactly`.

    Attributes:
        residuals: What is left of the links. After `run`, the new routes are booked in it.
    """

    def __init__(self, in_use: RoutesInUse, case: Case, restore_priority: int) -> None:
        self._in_use = in_use
        self._case = case
        self._restore_priority = restore_priority
        self._cut = in_use.cut_by(case.links)
        self._fates: dict[str, str] = {}
        self._bottleneck: Bottleneck | None = None
        self.residuals = in_use.residuals.copy(case.links)
        for demand, route in self._cut:
            self.residuals.release(demand, route.links)
            if route.backup is not None:
                self.residuals.release(demand, route.backup.links, is_idle=is_shared(demand))

    def run(self, seconds: float, seed: int, stop: Event) -> Failure:
        """Return what the failure does, with so many `seconds` for any search."""
        is_recovered = self._in_use.covers(self._case) and self._take_recovery()
        if not is_recovered:
            self._take_backups()
        movable = self._movable(is_recovered=is_recovered)
        if is_recovered:
            movable = self._not_exposed(movable)
        self._search(movable, seconds, seed, stop)
        return self._failure()

    def _take_recovery(self) -> bool:
        """Book the plan's new routes, and return True. Books none if the study's conditions rule out any of them."""
        recovery = self._in_use.recovery_in(self._case.elements[0])
        residuals = self.residuals.copy()
        fates = {}
        for demand, route in self._cut:
            if demand.id in recovery:
                links = recovery[demand.id].links
                if not residuals.take_if_it_fits(demand, links):
                    return False
                is_backup = route.backup is not None and links == route.backup.links
                fates[demand.id] = "protected" if is_backup else "rerouted"
        self.residuals = residuals
        self._fates |= fates
        return True

    def _take_backups(self) -> None:
        whole = [(demand, route) for demand, route in self._cut if has_whole_backup(route, self._case)]
        for demand, route in sorted(whole, key=self._claim_to_backup, reverse=True):
            if self.residuals.take_if_it_fits(demand, route.ways[-1].links):
                self._fates[demand.id] = "protected"

    def _claim_to_backup(self, entry: tuple[Demand, Route]) -> tuple[bool, bool, int, bool]:
        """Return what ranks the backups, of which the shared ones may not all fit."""
        demand, _ = entry
        is_promised = all(is_protected_against(demand, element) for element in self._case.elements)
        return not is_shared(demand), is_promised, demand.priority or 0, demand.pinned

    def _movable(self, *, is_recovered: bool) -> list[Demand]:
        """Return the demands that need a new route, as they are in a failure, and note the fates of the others."""
        failed_nodes = self._case.nodes
        movable: list[Demand] = []
        for demand, route in self._cut:
            if demand.id in self._fates:
                continue
            is_restored = (demand.priority or 0) >= self._restore_priority
            if ends_at(demand, failed_nodes):
                self._fates[demand.id] = "stranded"
                if isinstance(demand, Hose) and is_restored and not demand.pinned and not is_recovered:
                    movable += _without_sites(demand, failed_nodes)
            elif not is_restored:
                self._fates[demand.id] = "unrestored"
            elif demand.pinned:
                self._fates[demand.id] = "lost" if has_whole_backup(route, self._case) else "exposed"
            else:
                movable.append(demand)
        return [in_a_failure(demand) for demand in movable]

    def _not_exposed(self, demands: Sequence[Demand]) -> list[Demand]:
        """Note which of the demands no capacity could save, and return the others."""
        for demand in self._in_use.exposures.among(demands, self._case.links):
            self._fates[demand.id] = "exposed"
        return [demand for demand in demands if self._fates.get(demand.id) != "exposed"]

    def _search(self, movable: Sequence[Demand], seconds: float, seed: int, stop: Event) -> None:
        by_id = {demand.id: demand for demand in movable}
        rerouting = reroute(self.residuals, movable, seconds, seed, stop)
        for route in rerouting.routes:
            self.residuals.take(by_id[route.demand], route.links)
            self._fates.setdefault(route.demand, "rerouted")  # A hose that has lost a site stays stranded.
        self._fates |= dict.fromkeys(rerouting.lost, "lost") | dict.fromkeys(rerouting.undecided, "undecided")
        self._not_exposed([by_id[name] for name in (*rerouting.lost, *rerouting.undecided)])
        self._bottleneck = rerouting.bottleneck

    def _failure(self) -> Failure:
        """Return the result, with each demand under its own id, and only under the worst fate of its parts."""
        whole_of = self._in_use.unfolding.whole_of
        cut = [demand for demand, _ in self._cut]
        worst: dict[str, str] = {}
        for demand in cut:
            name, fate = whole_of(demand.id), self._fates[demand.id]
            worst[name] = min(fate, worst.get(name, fate), key=_FATES.index)

        def listed(*fates: str) -> tuple[str, ...]:
            return tuple(name for name, fate in worst.items() if fate in fates)

        lost = [demand for demand in cut if self._fates[demand.id] in _LOST]
        services = dict.fromkeys(demand.service for demand in lost)
        first, *others = self._case.elements
        return Failure(
            kind=MULTIPLE if others else first.kind,
            element=str(self._case) if others else first.name,
            status=status_of(is_refuted=bool(lost), is_open=bool(listed("undecided"))),
            cut_bandwidth=_bandwidth_of(cut),
            lost_bandwidth=_bandwidth_of(lost),
            cut=tuple(worst),
            protected=listed("protected"),
            rerouted=listed("rerouted"),
            lost=listed(*_LOST),
            stranded=listed("stranded"),
            bottleneck=self._bottleneck,
            undecided=listed("undecided"),
            lost_services=tuple(service for service in services if service and not service.endswith(OF_PARTS)),
            exposed=listed("exposed"),
            unrestored=listed("unrestored"),
            elements=tuple(map(str, self._case.elements)),
        )


def _bandwidth_of(demands: Sequence[Demand]) -> Number:
    return sum(map(own_bandwidth, demands))


def _without_sites(hose: Hose, nodes: set[str]) -> list[Hose]:
    """Return the hose over its other sites, or nothing if fewer than two are left."""
    sites = {site: bandwidth for site, bandwidth in hose.sites.items() if site not in nodes}
    if len(sites) <= 1:
        return []
    source, *others = sites
    return [replace(hose, source=source, target=others[0], targets=tuple(others), site_bandwidths=(*sites.values(),))]
