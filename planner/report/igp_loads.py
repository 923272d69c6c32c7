"""The loads that a plan under IGP routing states, and the tables that are made of them."""

from collections import defaultdict
from collections.abc import Sequence
from operator import attrgetter

from planner.problem.igp import LinkLoad
from planner.problem.instance import Instance
from planner.problem.numbers import Number, exactly, ratio
from planner.problem.one_way import one_way
from planner.problem.plan import Plan
from planner.problem.upgrades import upgraded
from planner.report.conditions import true_capacity
from planner.report.listings import Cell, Listing
from planner.report.scenarios import worst_cases
from planner.report.tables import between, with_unit

_MOST_IN_A_CELL = 3


class IgpLoads:
    """The loads of a true plan. A plan that was made elsewhere may state none.

    Attributes:
        instance: The instance with the demands that routers see, and with the plan's additions installed.
        plan: The plan.
        capacities: Each link's true capacity, by its id.
        busiest: Each link, or direction of a duplex link, in its own worst period, the fullest first.
        has_before: Whether the plan also states the loads under the given metrics with nothing steered.
    """

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance = upgraded(one_way(instance), plan)
        self.plan = plan
        self.capacities = {link.id: link.capacity or 0 for link in self.instance.links}
        self.has_before = any(entry.before is not None for entry in plan.loads)
        self._periods: dict[tuple[str, str], list[LinkLoad]] = defaultdict(list)
        for entry in plan.loads:
            self._periods[entry.link, entry.source].append(entry)
        worst = (max(entries, key=attrgetter("load")) for entries in self._periods.values())
        self.busiest = sorted(worst, key=attrgetter("utilization"), reverse=True)

    @property
    def peak(self) -> float:
        """The highest utilization."""
        return float(self.busiest[0].utilization) if self.busiest else 0.0

    @property
    def peak_before(self) -> float:
        """The highest utilization under the given metrics with nothing steered."""
        return max(map(self.used_before, self.plan.loads), default=0.0)

    def used_before(self, entry: LinkLoad) -> float:
        """Return an entry's utilization under the given metrics with nothing steered."""
        capacity = self.capacities[entry.link]
        return ratio(entry.before or 0, capacity) if capacity else 0.0

    def worst_before(self, entry: LinkLoad) -> float:
        """Return `used_before` for the entry's link and direction, in the period in which that was highest."""
        return max(map(self.used_before, self._periods[entry.link, entry.source]))

    def overloaded_links(self) -> set[str]:
        """Return the ids of the links that are filled beyond the plan's headroom."""
        return {entry.link for entry in self.busiest if entry.load > self._usable(entry.link)}

    def links(self, title: str, entries: Sequence[LinkLoad], before: Sequence[float]) -> Listing:
        """Return the table of some entries. It has their utilizations `before`, if the plan states such."""
        columns = self._places(entries)
        columns[with_unit("Load", self.instance)] = [entry.load for entry in entries]
        columns["Capacity"] = [self.capacities[entry.link] for entry in entries]
        if self.has_before:
            columns["Before"] = before
        columns["After" if self.has_before else "Used"] = [float(entry.utilization) for entry in entries]
        return Listing(title, columns)

    def shares(self, title: str, entries: Sequence[LinkLoad]) -> Listing:
        """Return the table of who loads some entries."""
        demands = {demand.id: demand for demand in self.instance.demands}
        pairs = [(entry, share) for entry in entries for share in entry.largest]
        own = [demands[share.demand] for _, share in pairs]
        columns: dict[str, Sequence[Cell]] = {
            "Demand": [demand.id for demand in own],
            "From > to": [f"{demand.source} > {demand.target}" for demand in own],
            with_unit("Load", self.instance): [share.load for _, share in pairs],
            "Of its load": [ratio(share.load, entry.load) for entry, share in pairs],
        }
        return Listing(title, columns)

    def all_shares(self) -> Listing:
        """Return the table of all demands that the plan lists for any link, the fullest link first."""
        listed = [entry for entry in self.plan.loads if entry.largest]
        listed.sort(key=attrgetter("utilization"), reverse=True)
        title, columns = self.shares("Who loads a link", listed)
        return Listing(title, self._places([entry for entry in listed for _ in entry.largest]) | columns)

    def bottlenecks(self) -> Listing:
        """Return the table of the bottlenecks of `diagnose`, with the true capacity that each lacks."""
        found = self.plan.bottlenecks
        share = self.plan.headroom or 1
        columns: dict[str, Sequence[Cell]] = {"Link": [", ".join(one.links) for one in found]}
        if any(one.sources for one in found):
            columns["From"] = [", ".join(one.sources) for one in found]
        columns |= {
            "Largest demands": [", ".join(one.largest[:_MOST_IN_A_CELL]) for one in found],
            **worst_cases(self.instance, found),
            "Used": [ratio(one.demand, one.capacity) * float(share) for one in found],
            with_unit("To add", self.instance): [true_capacity(max(0, one.missing), share) for one in found],
        }
        return Listing("Bottlenecks", columns)

    def _places(self, entries: Sequence[LinkLoad]) -> dict[str, Sequence[Cell]]:
        """Return the columns that say where and when each load occurs."""
        return {
            "Link": [entry.link for entry in entries],
            "Between": [between(self.instance, entry) for entry in entries],
            **worst_cases(self.instance, entries),
        }

    def _usable(self, link: str) -> Number:
        with exactly():
            return self.capacities[link] * (self.plan.headroom or 1)
