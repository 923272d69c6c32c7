"""The plain instance of one period and one failure, of which a certificate or a bottleneck may speak.

It holds only what every plan must carry at once, so whatever does not fit in it fits in no plan.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

from msgspec.structs import replace

from planner.checking.claims import FalseClaim, Unconfirmed
from planner.checking.conditions import closed
from planner.checking.exposure import ExposureSearch
from planner.checking.failures import Failure, Failures, as_restored, gets_new_routes, has_shared_backup, is_guarded
from planner.checking.held_loads import has_scenarios
from planner.checking.path_search import ENDLESS, Estimate
from planner.checking.periods import avoiding_outages, has_traffic, peaks_coincide
from planner.checking.reachability import TOO_MANY_ROUTES, Reachability
from planner.checking.route_search import IsWide
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.plan import Plan
from planner.problem.records import Demand


class Scenarios:
    """The scenarios of an unfolded instance, under the conditions of a plan."""

    def __init__(self, instance: Instance, plan: Plan, *, thorough: bool) -> None:
        self._given = instance
        self._plan = plan
        self._thorough = thorough
        self._carried: dict[Failure, list[tuple[Demand, bool | None]]] = {}

    @cached_property
    def whole(self) -> Instance:
        """The instance with all its backups and peaks, in which each demand avoids its outages."""
        return avoiding_outages(self._given)

    @contextmanager
    def within(self, failure: str | None, period: str | None) -> Iterator[Instance]:
        """Give a rule the plain instance of the scenario that a claim names. Raises FalseClaim if there is none."""
        if period is not None and period not in self._given.periods:
            raise FalseClaim(f"period {quoted(period)} is not in the instance.")
        if period is None and not peaks_coincide(self._given):
            raise FalseClaim("it names no period, and the demands' peaks are in different ones.")
        if failure is None:
            yield self._in_period(self._with_nothing_down, period)
            return
        with self.in_failure(failure) as instance:
            yield self._in_period(instance, period)

    @contextmanager
    def in_failure(self, written: str) -> Iterator[Instance]:
        """Give a rule what must be carried in a failure: each demand once, at its peak.

        A demand that may be exposed is left out. What the rule then confirms still holds, but it can refute nothing.
        """
        failure = self._failures.named(written)
        carried = self._carried_in(failure)
        demands = [as_restored(demand) for demand, is_exposed in carried if is_exposed is False]
        try:
            yield closed(replace(self.whole, demands=demands), self._failures.links[failure])
        except FalseClaim:
            if any(is_exposed is None for _, is_exposed in carried):
                raise Unconfirmed(TOO_MANY_ROUTES) from None
            raise

    def reachability(self, is_wide: IsWide) -> Reachability:
        """Return the search by which a demand has no route if it has none in a failure from which it is restored."""
        if not self._plan.survive:
            return Reachability(self.whole, is_wide)
        return _InEveryFailure(self.whole, is_wide, self._plan, self._failures, self._exposures)

    @cached_property
    def _failures(self) -> Failures:
        return Failures(self._given)

    @cached_property
    def _exposures(self) -> ExposureSearch:
        return ExposureSearch(self.whole, self._failures, thorough=self._thorough)

    @cached_property
    def _with_nothing_down(self) -> Instance:
        if not has_scenarios(self._given, self._plan):
            return self._given
        demands = [replace(own, protection=None) if has_shared_backup(own) else own for own in self.whole.demands]
        return replace(self.whole, demands=demands)

    def _carried_in(self, failure: Failure) -> list[tuple[Demand, bool | None]]:
        """Return the demands that a failure may not interrupt, each with whether it is exposed to that."""
        if failure not in self._carried:
            is_survived = failure.kind in self._plan.survive
            demands = [
                demand
                for demand in self.whole.demands
                if is_guarded(demand, failure) or (is_survived and gets_new_routes(demand, self._plan))
            ]
            self._carried[failure] = list(zip(demands, self._exposures.are_exposed(demands, failure), strict=True))
        return self._carried[failure]

    def _in_period(self, instance: Instance, name: str | None) -> Instance:
        if name is None:
            return instance
        period = instance.periods.index(name)
        demands = [
            replace(demand, bandwidth=demand.bandwidths[period], bandwidths=()) if demand.bandwidths else demand
            for demand in instance.demands
            if has_traffic(demand, period)
        ]
        return closed(replace(instance, demands=demands), {link.id for link in instance.links if name in link.down})


class _InEveryFailure(Reachability):
    """A demand has a route only if it also has one in each survived failure that does not expose it."""

    def __init__(
        self, instance: Instance, is_wide: IsWide, plan: Plan, failures: Failures, exposures: ExposureSearch
    ) -> None:
        super().__init__(instance, is_wide)
        self._plan = plan
        self._survived = {failure: links for failure, links in failures.links.items() if failure.kind in plan.survive}
        self._exposures = exposures

    def with_all_links(self, demands: Sequence[Demand]) -> list[Estimate]:
        estimates = super().with_all_links(demands)
        restored = [at for at, demand in enumerate(demands) if gets_new_routes(demand, self._plan)]
        alone = {at: as_restored(demands[at]) for at in restored}
        for failure, down in self._survived.items():
            waiting = [at for at in restored if estimates[at].least < ENDLESS]
            if not waiting:
                break
            left = zip(waiting, self.without(down, [alone[at] for at in waiting]), strict=True)
            stuck = {at: estimate for at, estimate in left if estimate.found == ENDLESS}
            answers = self._exposures.are_exposed([demands[at] for at in stuck], failure)
            for (at, estimate), is_exposed in zip(stuck.items(), answers, strict=True):
                if is_exposed is False:
                    estimates[at] = estimate
                elif is_exposed is None:
                    estimates[at] = Estimate(0)
        return estimates
