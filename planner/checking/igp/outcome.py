"""What comes of some metrics and segment lists, in every period and every failure that is to be survived."""

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from planner.checking.claims import FalseClaim
from planner.checking.failures import Failure, Failures
from planner.checking.igp.amounts import PARTS, Amount
from planner.checking.igp.constraints import WorstPaths, constrained_among
from planner.checking.igp.demands import Demands, Lists
from planner.checking.igp.routers import Routers, RoutersInFailure
from planner.checking.igp.topology import Topology
from planner.checking.igp.traffic import Traffic
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.plan import Plan

_QUICK_WORK = 200_000  # nodes × arcs × scenarios: about a tenth of a second


class Scenario(NamedTuple):
    """One period, with one failure or none. The period is None if the instance has none."""

    period: str | None
    failure: Failure | None = None

    def in_words(self) -> str:
        """Return a clause with a space before it, or nothing if there is nothing to say."""
        down = "" if self.failure is None else f" with {self.failure.in_words()} down"
        return down if self.period is None else f"{down} in period {quoted(self.period)}"


class Setting:
    """All that a plan's lists and metrics do not change: the network with its purchases, the demands, the scenarios.

    Attributes:
        instance: It has one-way demands, and the plan's additions installed.
        periods: Their names, or None alone.
        failures: The arcs that each survived failure takes down.
    """

    def __init__(self, instance: Instance, plan: Plan, down: set[str]) -> None:
        self.instance = instance
        self.topology = Topology(instance, down)
        self.demands = Demands(instance, self.topology)
        self.periods: list[str | None] = list(instance.periods) or [None]
        self._all_failures = Failures(instance)
        self.failures = {
            failure: self.topology.arcs_of_links(links)
            for failure, links in self._all_failures.links.items()
            if failure.kind in plan.survive
        }

    def scenario(self, period: str | None, written: str | None) -> Scenario:
        """Return the scenario that a claim names. Raises FalseClaim if it is none of the plan's."""
        if period not in self.periods:
            problem = "it names no period" if period is None else f"period {quoted(period)} is not in the instance"
            raise FalseClaim(f"{problem}.")
        failure = None if written is None else self._all_failures.named(written)
        if failure is not None and failure not in self.failures:
            raise FalseClaim(f"the plan is not held to the failure of {failure.in_words()}.")
        return Scenario(period, failure)

    def is_quick(self, scenarios: int) -> bool:
        """Return whether so many scenarios take little time to work out."""
        return len(self.topology.nodes) * len(self.topology.arcs) * scenarios <= _QUICK_WORK


class Outcome:
    """The loads of a setting, and the demands that are not served as they ask. Demands go by their positions.

    Attributes:
        traffic: That of each period.
        rejected: The demands that have no path in a period of their traffic, each with the first such period.
        exposed: Each other demand, with each failure that leaves it no path.
        violated: The demands whose constraints are broken, each with one field and one scenario.
    """

    def __init__(self, setting: Setting, metrics: Mapping[str, int], lists: Mapping[str | None, Lists]) -> None:
        self.setting = setting
        self.traffic: dict[str | None, Traffic] = {}
        self.rejected: dict[int, str | None] = {}
        self.exposed: set[tuple[int, Failure]] = set()
        self.violated: dict[int, tuple[str, Scenario]] = {}
        self._unit = setting.demands.steps * PARTS
        self._unbroken = constrained_among(setting.demands.records)
        self._changes: dict[Scenario, dict[int, Amount]] = {}
        self._rises: dict[str | None, dict[int, tuple[Amount, Failure]]] = {period: {} for period in setting.periods}
        self._paths: dict[Routers, WorstPaths] = {}  # with nothing failed
        groups = self._periods_by_routers(metrics)
        for routers, periods in groups:
            self._paths[routers] = WorstPaths(routers)
            for period in periods:
                self._add_period(period, routers, lists.get(period, {}))
        for failure, arcs in setting.failures.items():
            for routers, periods in groups:
                self._add_failure(failure, RoutersInFailure(routers, arcs), periods)

    def load(self, pool: int, scenario: Scenario) -> Fraction:
        """Return the load on a capacity in one scenario."""
        change = 0 if scenario.failure is None else self._changes[scenario].get(pool, 0)
        return Fraction(self.traffic[scenario.period].loads[pool] + change, self._unit)

    def worst_in(self, pool: int, period: str | None) -> Scenario:
        """Return the scenario of a period in which a capacity has its highest load."""
        _, failure = self._rises[period].get(pool, (0, None))
        return Scenario(period, failure)

    @cached_property
    def worst(self) -> list[tuple[Fraction, Scenario]]:
        """The highest load on each capacity, and a scenario that gives it."""
        worst = []
        for pool in range(len(self.setting.topology.pools)):
            scenario = self.worst_in(pool, max(self.setting.periods, key=lambda period: self._highest(pool, period)))
            worst.append((self.load(pool, scenario), scenario))
        return worst

    def utilization(self, pool: int, load: Fraction) -> Fraction:
        """Return a load as a share of a capacity. What has no capacity has no load."""
        return load and load / self.setting.topology.capacities[pool]

    @cached_property
    def peak(self) -> Fraction:
        """The highest utilization."""
        return max((self.utilization(pool, load) for pool, (load, _) in enumerate(self.worst)), default=Fraction(0))

    def overloaded(self, share: Fraction) -> list[int]:
        """Return the capacities whose load passes a share of them."""
        capacities = self.setting.topology.capacities
        return [pool for pool, (load, _) in enumerate(self.worst) if load > capacities[pool] * share]

    def shares(self, pool: int, scenario: Scenario) -> dict[int, Amount]:
        """Return what each demand puts on a capacity in one scenario. `as_load` gives an amount's meaning."""
        return self.traffic[scenario.period].shares_of(pool, self._routers_in(scenario))

    def as_load(self, amount: Amount) -> Fraction:
        """Return an amount in the instance's unit."""
        return Fraction(amount, self._unit)

    def broken(self, demand: int, scenario: Scenario) -> Iterator[str]:
        """Yield the fields of a demand that are broken in one scenario."""
        routers = self._routers_in(scenario)
        paths = self._paths.get(routers) or WorstPaths(routers)
        legs = self.traffic[scenario.period].legs_of(demand, routers)
        return paths.broken(self.setting.demands.records[demand], legs)

    def _periods_by_routers(self, changed: Mapping[str, int]) -> list[tuple[Routers, list[str | None]]]:
        """Return the periods in groups that have the same links down, each with its IGP."""
        topology = self.setting.topology
        periods: dict[frozenset[int], list[str | None]] = {}
        for period in self.setting.periods:
            periods.setdefault(topology.absent_in(period), []).append(period)
        metrics = topology.metrics(changed)
        return [(Routers(topology, metrics, absent), own) for absent, own in periods.items()]

    def _add_period(self, period: str | None, routers: Routers, lists: Lists) -> None:
        traffic = self.traffic[period] = Traffic(self.setting.demands, routers, period, lists)
        for demand in traffic.pathless:
            self.rejected.setdefault(demand, period)
        self._add_violations(self._unbroken, Scenario(period), routers, self._paths[routers])

    def _add_failure(self, failure: Failure, routers: RoutersInFailure, periods: Iterable[str | None]) -> None:
        paths = WorstPaths(routers)
        for period in periods:
            traffic, rises, scenario = self.traffic[period], self._rises[period], Scenario(period, failure)
            interrupted = traffic.interrupted_by(routers)
            cut_off = [demand for demand in interrupted if not traffic.legs_of(demand, routers)]
            self.exposed.update((demand, failure) for demand in cut_off if demand not in self.rejected)
            self._changes[scenario] = traffic.changes_in(routers, interrupted)
            for pool, change in self._changes[scenario].items():
                if change > (rises[pool][0] if pool in rises else 0):
                    rises[pool] = change, failure
            if self._unbroken:
                self._add_violations(traffic.moved_by(routers) & self._unbroken, scenario, routers, paths)

    def _add_violations(self, demands: Iterable[int], scenario: Scenario, routers: Routers, paths: WorstPaths) -> None:
        for demand in sorted(demands):
            legs = self.traffic[scenario.period].legs_of(demand, routers)
            field = next(paths.broken(self.setting.demands.records[demand], legs), None)
            if field is not None:
                self.violated[demand] = field, scenario
                self._unbroken.remove(demand)

    def _highest(self, pool: int, period: str | None) -> Amount:
        rise, _ = self._rises[period].get(pool, (0, None))
        return self.traffic[period].loads[pool] + rise

    def _routers_in(self, scenario: Scenario) -> Routers:
        routers = self.traffic[scenario.period].routers
        if scenario.failure is None:
            return routers
        return RoutersInFailure(routers, self.setting.failures[scenario.failure])
