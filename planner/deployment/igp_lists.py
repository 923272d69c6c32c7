"""The lists of a plan under IGP routing: its own segment lists, or the equal-cost paths of all its demands."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cache

from planner.deployment.equal_cost import EqualCostPaths
from planner.deployment.listing import IS_IDLE, IS_LOCAL, Listing
from planner.deployment.policies import Candidate
from planner.problem.instance import Instance
from planner.problem.one_way import one_way
from planner.problem.plan import Plan
from planner.problem.records import Demand
from planner.problem.routes import Segment

_Lists = Mapping[str | None, tuple[Segment, ...]]  # those of one demand, by period; None is every period

_HAS_NO_PATH = "it has no path"


def igp_lists(instance: Instance, plan: Plan, period: str | None, node: str | None, *, as_hops: bool) -> Listing:
    """Return the lists of the demands that are steered or, if `as_hops`, the paths of all that have traffic."""
    listing = Listing(instance, plan, one_way(instance).demands, period, node)
    lists: dict[str, dict[str | None, tuple[Segment, ...]]] = defaultdict(dict)
    for route in plan.routes:
        lists[route.demand][route.period] = route.segments
    rejected = {rejection.demand for rejection in plan.rejected}
    lister = _Lister(listing, as_hops=as_hops)
    for demand in listing.chosen():
        own = lists.get(demand.id, {})
        is_steered = any(_list_in(own, period) for period in listing.periods)
        if demand.source == demand.target:
            listing.leave_out(demand, IS_LOCAL)
        elif as_hops and not listing.busy_periods(demand):
            listing.leave_out(demand, IS_IDLE)
        elif as_hops or is_steered or demand.id in rejected:
            lister.add(demand, own)
        else:
            listing.unsteered += 1
    return listing


class _Lister:
    """Follows the lists of demands through each period."""

    def __init__(self, listing: Listing, *, as_hops: bool) -> None:
        self._listing = listing
        self._as_hops = as_hops
        self._paths_in = cache(EqualCostPaths)

    def add(self, demand: Demand, lists: _Lists) -> None:
        """Add one policy for each way in which a demand is sent, with the periods of that."""
        listing = self._listing
        busy = listing.busy_periods(demand)
        periods_of: dict[Candidate | None, list[str | None]] = defaultdict(list)
        for period in busy if self._as_hops else listing.periods:
            periods_of[self._candidate(demand, _list_in(lists, period), period)].append(period)
        if len(periods_of) > 1 and set(busy).isdisjoint(periods_of.get(None, ())):
            periods_of.pop(None, None)  # A demand needs no path while it has no traffic.
        is_always = len(periods_of) == 1
        for candidate, own in periods_of.items():
            if candidate is None:
                listing.leave_out(demand, _HAS_NO_PATH if is_always else f"{_HAS_NO_PATH} in some periods")
            elif candidate.segments or candidate.paths:
                listing.add(demand, [candidate], () if is_always else own)

    def _candidate(self, demand: Demand, segments: tuple[Segment, ...], period: str | None) -> Candidate | None:
        """Return how a demand is sent in one period, or None if it does not arrive."""
        paths_then = self._paths_in(self._listing.topologies[period])
        spread = paths_then.along(demand.source, segments or (Segment(node=demand.target),))
        if spread is None:
            return None
        count, paths = spread
        return Candidate("primary", paths=paths, path_count=count) if self._as_hops else Candidate("primary", segments)


def _list_in(lists: _Lists, period: str | None) -> tuple[Segment, ...]:
    return lists.get(period) or lists.get(None, ())
