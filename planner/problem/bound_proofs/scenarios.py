"""The proof of a bound under periods and failures."""

from msgspec import Struct

from planner.problem.bound_proofs.by_link import ByLink
from planner.problem.bound_proofs.design import RoundedCutSet


class PricedScenario(Struct, frozen=True, omit_defaults=True):
    """The multipliers of the links' loads in one period and one failure.

    Attributes:
        prices: What a unit of bandwidth then pays on each link, in the objective's own units.
        period: The name of the period. None if the instance has no periods.
        failure: What is down, as ``link:NAME``, ``node:NAME`` or ``srlg:NAME``. None if nothing is.
        shared: Whether the loads are those of shared protection, in which the routes that are cut keep their bandwidth.
    """

    prices: ByLink
    period: str | None = None
    failure: str | None = None
    shared: bool = False


class Shortage(Struct, frozen=True, omit_defaults=True):
    """The cuts that lack capacity in one period and one failure, and have a multiplier.

    Attributes:
        cut_sets: Those cuts.
        period: The name of the period. None if the instance has no periods.
        failure: What is down. None if nothing is.
    """

    cut_sets: tuple[RoundedCutSet, ...]
    period: str | None = None
    failure: str | None = None


class ScenarioPrices(Struct, frozen=True, tag_field="kind", tag="scenario-prices", omit_defaults=True):
    """The multipliers of the links' loads in all scenarios.

    Attributes:
        scenarios: Those in which some link has a price.
        demand: Under ``min-utilization``, a demand that alone fills some link up to the bound, whichever its path.
        failure: The failure in which it does so. None if nothing need be down for that.
        shortages: In an expansion, what must be bought across cuts.
    """

    scenarios: tuple[PricedScenario, ...] = ()
    demand: str | None = None
    failure: str | None = None
    shortages: tuple[Shortage, ...] = ()
