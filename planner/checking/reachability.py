"""Has a demand no route, even with no other demand placed?"""

from collections.abc import Callable, Collection, Iterable, Sequence

from planner.checking.claims import FalseClaim, Unconfirmed
from planner.checking.hoses import is_uneven
from planner.checking.network import Arc, Pool, arcs_of
from planner.checking.path_search import ENDLESS, Estimate
from planner.checking.route_search import IsWide, RouteSearch
from planner.checking.uneven_search import UnevenSearch
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.records import Demand

TOO_MANY_ROUTES = "there are too many routes to try."


class Reachability:
    """Searches over the arcs that `is_wide` accepts, on paths no longer than `reach` km."""

    def __init__(
        self, instance: Instance, is_wide: IsWide, reach: Number | None = None, *, thorough: bool = True
    ) -> None:
        self._instance = instance
        self._is_wide = is_wide
        self._reach = reach
        self._thorough = thorough

    def require_no_route(self, demand: Demand) -> None:
        """Raise FalseClaim if `demand` has a route, and Unconfirmed if the search is too long to tell."""
        self.require_no_routes([demand])

    def require_no_routes(self, demands: Iterable[Demand]) -> None:
        """Do as `require_no_route` for many demands, which share their searches. Of a service, one will do."""
        listed = list(demands)
        pairs = list(zip(listed, self.with_all_links(listed), strict=True))
        excused = {demand.service for demand, estimate in pairs if estimate.least == ENDLESS} - {None}
        in_doubt = {demand.service for demand, estimate in pairs if estimate.found == ENDLESS} - {None}
        pairs = [(demand, estimate) for demand, estimate in pairs if demand.service not in excused]
        for demand, estimate in pairs:
            if estimate.found < ENDLESS and demand.service not in in_doubt:
                raise FalseClaim(f"demand {quoted(demand.id)} has a route in the empty network.")
        if any(estimate.least < ENDLESS for _, estimate in pairs):
            raise Unconfirmed(TOO_MANY_ROUTES)

    def must_take(self, demand: Demand, is_taken: Callable[[Arc], bool]) -> bool:
        """Return whether every route of `demand`, with its backup, has an arc that `is_taken` accepts."""
        (estimate,) = self._estimates([demand], {arc.pool for arc in arcs_of(self._instance) if is_taken(arc)})
        if not estimate.is_exact:
            raise Unconfirmed(TOO_MANY_ROUTES)
        return estimate.least == ENDLESS

    def with_all_links(self, demands: Sequence[Demand]) -> list[Estimate]:
        """Return an estimate for each demand, in which a route has length 0 and none is ENDLESS."""
        return self._estimates(demands, ())

    def without(self, links: Iterable[str], demands: Sequence[Demand]) -> list[Estimate]:
        """Return such estimates for the network without some links."""
        return self._estimates(demands, {(name, way) for name in links for way in (0, 1)})

    def _estimates(self, demands: Sequence[Demand], closed: Collection[Pool]) -> list[Estimate]:
        search = RouteSearch(self._instance, self._is_wide, {}, closed=closed, reach=self._reach)
        even = [demand for demand in demands if not is_uneven(demand)]
        found = iter(search.best_estimates(even, thorough=self._thorough))
        uneven = UnevenSearch(self._instance, self._is_wide, {}, closed, thorough=self._thorough)
        return [uneven.estimate(demand) if is_uneven(demand) else next(found) for demand in demands]
