"""The proof of a bound on what `solve` admits."""

from msgspec import Struct

from planner.problem.bound_proofs.by_link import ByLink
from planner.problem.bound_proofs.scenarios import PricedScenario
from planner.problem.numbers import Number


class TierPrices(Struct, frozen=True, omit_defaults=True):
    """The multipliers that bound what is admitted of one priority.

    Attributes:
        priority: The demands' priority.
        prices: What a unit of bandwidth pays on each link, in units of what is admitted.
        rates: For each higher priority, the highest first, what a unit of it is worth in units of this one.
        scenarios: Under periods and failures, the prices in each scenario. They take the place of `prices`.
    """

    priority: int
    prices: ByLink
    rates: tuple[Number, ...] = ()
    scenarios: tuple[PricedScenario, ...] = ()


class AdmissionPrices(Struct, frozen=True, tag_field="kind", tag="admission", omit_defaults=True):
    """The multipliers of each priority that has a bound below what is requested of it.

    Attributes:
        tiers: Those priorities, the highest first.
        pinned: In a replanning, the demands that may not move. The bound is for plans that do not move them.
    """

    tiers: tuple[TierPrices, ...]
    pinned: tuple[str, ...] = ()
