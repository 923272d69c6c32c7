"""An instance under IGP routing, with its conditions. Each command that asks about one begins and ends here."""

from collections.abc import Iterable

from msgspec.structs import replace

from planner.engine.checked_plans import checked
from planner.engine.run import Run
from planner.forwarding.carrying import Forwarder
from planner.forwarding.network import IgpNetwork
from planner.forwarding.outcome import Outcome, outcome_of
from planner.forwarding.routing import as_today
from planner.problem.conditions import conditions_for, down_links
from planner.problem.igp import Igp
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.one_way import one_way
from planner.problem.plan import Plan, Stats
from planner.problem.scope import require_capacities
from planner.problem.survival import to_kinds

ENGINE_OF_TODAY = "ecmp"  # in `stats.engine`, where nothing is optimized

_CHECKING_SLOWER = 4  # times than working out the loads
_SECONDS_A_DEMAND = 2e-5  # to name and check its list


class Question:
    """What is asked.

    Attributes:
        instance: The instance as it was given.
        terms: What may be changed.
        one_way: The instance with demands that go one way.
        share: No link may be filled beyond this share of its capacity.
        down: The names of the elements that are out of service.
        down_links: The ids of the links that are so.
        survive: The kinds of single failure.

    Raises:
        InputError: If IGP routing cannot honour the instance, or a condition is bad.
    """

    def __init__(
        self,
        instance: Instance,
        terms: Igp,
        max_utilization: Number | float | None,
        down: Iterable[str],
        survive: Iterable[str],
    ) -> None:
        conditions = conditions_for("igp", max_utilization, down)
        self.instance = instance
        self.share = conditions.share
        self.down = conditions.down
        self.down_links = down_links(instance, self.down) if self.down else set()
        self.survive = to_kinds(survive, "--survive")
        self.one_way = one_way(instance)
        self.terms = terms

    def today(self, run: Run) -> Outcome:
        """Return the outcome with nothing steered. Raises `Interrupted` if the user does not wait for it."""
        require_capacities(self.instance)
        return self.unsteered(self.one_way, run)

    def unsteered(self, instance: Instance, run: Run) -> Outcome:
        """Return that outcome for another version of `one_way`."""
        network = IgpNetwork(instance, self.down_links, self.survive)
        return outcome_of(Forwarder(network, as_today(network)), lambda: run.clock.stopped() == "interrupted")

    def finishing_seconds(self, seconds_for_today: float) -> float:
        """Return about how long it takes to name and check an optimized plan."""
        return _CHECKING_SLOWER * seconds_for_today + _SECONDS_A_DEMAND * len(self.one_way.demands)

    def recorded_in(self, plan: Plan) -> Plan:
        """Return the plan with the terms and conditions, to which `check` will hold it."""
        headroom = None if self.share == 1 else self.share
        return replace(plan, igp=self.terms, headroom=headroom, down=self.down, survive=self.survive)

    def checked(self, plan: Plan, run: Run, decided: float | None, stats: Stats) -> Plan:
        """Return the plan with its times, once the checker has passed it."""
        return checked(self.instance, plan, run, decided, stats)

    def interrupted(self, run: Run) -> Plan:
        """Return the plan that claims nothing."""
        stats = Stats(stopped="interrupted", seconds=run.clock.seconds())
        return self.recorded_in(Plan(status="unknown", link_model=self.instance.link_model, stats=stats))
