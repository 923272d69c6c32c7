"""How much a hose or a two-way demand needs in the empty network: Σ amount × length over all that its route takes."""

from collections.abc import Collection, Mapping
from operator import attrgetter

from planner.checking.filters import FILTERS, filters_of, first_closing
from planner.checking.hoses import HoseSearch
from planner.checking.network import Arc, Pool, arcs_of
from planner.checking.path_search import Effort, Estimate
from planner.checking.route_search import IsWide, RouteSearch, any_width
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.records import Demand
from planner.problem.vpns import Hose

# For the trees of all hoses together, in the steps of `RouteSearch`.
_QUICK_EFFORT = 100_000
_THOROUGH_EFFORT = 10_000_000

_filter_values = attrgetter(*FILTERS)


class UnevenSearch:
    """Searches under `lengths` over the links that `is_wide` accepts both ways, and that are not `closed`."""

    def __init__(
        self,
        instance: Instance,
        is_wide: IsWide,
        lengths: Mapping[Pool, Number],
        closed: Collection[Pool],
        *,
        thorough: bool,
    ) -> None:
        self._instance = instance
        self._is_wide = is_wide
        self._lengths = lengths
        self._closed = set(closed)
        self._thorough = thorough
        self._effort = Effort(_THOROUGH_EFFORT if thorough else _QUICK_EFFORT)
        self._of_size: dict[Number, Demand] = {}
        self._hose_searches: dict[object, HoseSearch] = {}
        self._path_searches: dict[tuple[Number, Number], RouteSearch] = {}

    def least(self, demand: Demand) -> Number:
        """Return a lower bound on what a demand needs, without a search for a tree."""
        if isinstance(demand, Hose):
            return self._hose_search(demand).least(demand)
        return self.estimate(demand).least

    def estimate(self, demand: Demand) -> Estimate:
        """Return a lower bound on what a demand needs, and what a true route of it needs."""
        if isinstance(demand, Hose):
            return self._hose_search(demand).estimate(demand, self._effort)
        search = self._path_search(demand.bandwidth or 0, demand.reverse_bandwidth or 0)
        (estimate,) = search.best_estimates([demand], thorough=self._thorough)
        return estimate

    def _holds(self, arc: Arc, forth: Number, back: Number) -> bool:
        """Return whether a link is wide enough for one amount along an arc, and for another against it."""
        for amount in (forth, back):
            if amount not in self._of_size:
                self._of_size[amount] = Hose("-", "-", "-", amount)
        against = arc._replace(pool=arc.back_pool, back_pool=arc.pool)
        return self._is_wide(arc, self._of_size[forth]) and self._is_wide(against, self._of_size[back])

    def _hose_search(self, hose: Hose) -> HoseSearch:
        """Return the search that serves all hoses with the same filters."""
        key = _filter_values(hose)
        if key not in self._hose_searches:
            filters = filters_of(hose)
            leaving: dict[str, list[Arc]] = {node.id: [] for node in self._instance.nodes}
            for arc in arcs_of(self._instance):
                is_closed = arc.link.max_connections == 0 or not self._closed.isdisjoint((arc.pool, arc.back_pool))
                if not (is_closed or first_closing(filters, arc.link)):
                    leaving[arc.start].append(arc)
            self._hose_searches[key] = HoseSearch(leaving, lambda arc, own: self._holds(arc, own, own), self._lengths)
        return self._hose_searches[key]

    def _path_search(self, forth: Number, back: Number) -> RouteSearch:
        """Return the search in which an arc is as long as what these two amounts need of it and of its opposite."""
        if (forth, back) not in self._path_searches:
            arcs = list(arcs_of(self._instance))
            length = self._lengths.get
            needs = {arc.pool: forth * length(arc.pool, 0) + back * length(arc.back_pool, 0) for arc in arcs}
            closed = self._closed | {arc.pool for arc in arcs if not self._holds(arc, forth, back)}
            self._path_searches[forth, back] = RouteSearch(self._instance, any_width, needs, closed=closed)
        return self._path_searches[forth, back]
