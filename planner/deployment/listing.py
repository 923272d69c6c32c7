"""What the lists of an explicit plan and those of an IGP plan are gathered in."""

from collections import Counter
from collections.abc import Iterator, Sequence

from planner.deployment.policies import Candidate, Omission, Policy
from planner.deployment.topology import topologies_of
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.plan import Plan
from planner.problem.records import Demand
from planner.problem.scenarios import bandwidth_in

IS_REJECTED = "the plan rejects it"
IS_IDLE = "it has no traffic"
IS_LOCAL = "it ends at the node where it starts"


class Listing:
    """The policies and the omissions of some one-way `demands`, for one period and one head-end or for all.

    Attributes:
        periods: The periods that are written. An instance with none has the one period None.
        topologies: The IGP in each period.
        unsteered: How many demands follow the IGP, and so have no segment list.
    """

    def __init__(
        self, instance: Instance, plan: Plan, demands: Sequence[Demand], period: str | None, node: str | None
    ) -> None:
        self.demands = demands
        self.periods: Sequence[str | None] = instance.periods if instance.periods and period is None else [period]
        self.topologies = topologies_of(instance, plan)
        self.policies: list[Policy] = []
        self.left_out: list[Omission] = []
        self.unsteered = 0
        self._node = node
        self._positions: dict[str | None, int] = {name: position for position, name in enumerate(instance.periods)}
        self._colors = dict(_colors(demands))

    def chosen(self) -> list[Demand]:
        """Return the demands of the head-ends that are written."""
        return [demand for demand in self.demands if self._node in (None, demand.source)]

    def busy_periods(self, demand: Demand) -> list[str | None]:
        """Return those of the periods in which a demand has traffic."""
        return [period for period in self.periods if self._bandwidth(demand, period)]

    def add(self, demand: Demand, candidates: Sequence[Candidate], only_in: Sequence[str | None] = ()) -> None:
        """Add a policy, which may hold only in some periods."""
        bandwidth = max(self._bandwidth(demand, period) for period in only_in or self.periods)
        color = self._colors[demand.id]
        periods = tuple(filter(None, only_in))
        policy = Policy(demand.id, demand.source, demand.target, bandwidth, color, tuple(candidates), periods)
        self.policies.append(policy)

    def leave_out(self, demand: Demand, reason: str) -> None:
        """Note why a demand is not written."""
        self.left_out.append(Omission(demand.id, demand.source, demand.target, reason))

    def _bandwidth(self, demand: Demand, period: str | None) -> Number:
        return bandwidth_in(demand, self._positions.get(period))


def _colors(demands: Sequence[Demand]) -> Iterator[tuple[str, int]]:
    """Number the demands of each two ends. All count, so that no color depends on which are written."""
    seen: Counter[tuple[str, str]] = Counter()
    for demand in demands:
        seen[demand.source, demand.target] += 1
        yield demand.id, seen[demand.source, demand.target]
